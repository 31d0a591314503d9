//! Streams with a total or a cost, against a literal transcription of the priced sieve.

use drsub::objective::*;
use drsub::{Algorithm, Options, Rows, Stream, generate, maximize};
use proptest::prelude::*;

use crate::formulas::{NAMES, instance};
use crate::literal::{Oracle, Point, arg_max};
use crate::sieve::{part, streamed};
use crate::{assert_close, optimum, seeded};

/// One rung's solutions under k and a total of 1, with nothing shared, pruned or cached.
fn literal(f: Oracle<'_>, weights: &[f64], (k, p): (usize, usize), tau: f64, is_set: bool) -> Vec<Point> {
    let (threshold, price) =
        if is_set { (tau / (4 * k) as f64, tau / 2.0) } else { (tau / (3 * k) as f64, tau / 3.0) };
    let mut solutions = vec![Point::new(); p];
    for (e, &weight) in weights.iter().enumerate() {
        for x in &mut solutions {
            let left = 1.0 - x.iter().map(|&(id, amount)| weights[id] * amount).sum::<f64>();
            let net = |q: f64| f(&[&x[..], &[(e, q)]].concat()) - f(x) - price * weight * q;
            let most = weight.recip().min(1.0);
            let q = if is_set { 1.0 } else { most * arg_max(&|share| net(most * share)) };
            if x.len() < k && left > 1e-12 && net(q) >= threshold && (!is_set || weight <= left) {
                x.push((e, q.min(left / weight)));
                break;
            }
        }
    }
    solutions
}

fn weights(len: usize, seed: u64) -> Vec<f64> {
    generate::features(len, 1, 1.5, seed).unwrap().iter().map(|row| 0.25 * row.get(0)).collect()
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn the_priced_sieve_is_its_transcription(name in proptest::sample::select(&NAMES[..]), seed: u64, is_set: bool, batch in prop_oneof![Just(1), Just(70)]) {
        let (f, weights, k) = (instance(name, 70, seed), weights(70, seed), 4);
        let options = Options::new().k(k).total(1.0).weights(&weights).discrete(is_set).epsilon(0.15);
        let oracle = |x: &[(usize, f64)]| (f.formula)(&(0..70).map(|id| x.iter().find(|m| m.0 == id).map_or(0.0, |m| m.1)).collect::<Vec<_>>());
        let rungs = streamed(&f.objective, &f.rows, &options, batch).rungs();
        prop_assert!(!rungs.is_empty());
        for rung in rungs.iter().step_by(2) {
            for (found, expected) in rung.solutions.iter().zip(literal(&oracle, &weights, (k, rung.solutions.len()), rung.tau, is_set)) {
                prop_assert_eq!(found.support(), expected.iter().map(|member| member.0).collect::<Vec<_>>());
                // A rung's amounts are shares of what the total allows of each element.
                expected.iter().for_each(|&(id, amount)| assert_close(found.get(id) / weights[id].max(1.0), amount, 1e-4));
            }
        }
    }

    #[test]
    fn screens_threads_and_checkpoints_leave_a_priced_stream_as_it_is(name in proptest::sample::select(&["features", "log-det", "rbf", "budget", "revenue"][..]), seed: u64, kind in 0..5) {
        let (len, f) = (900, instance(name, 900, seed));
        let (weights, options) = (weights(len, seed), Options::new().k(5).epsilon(0.1).discrete(kind == 1));
        let (objective, options) = match kind {
            0 | 1 => (f.objective.clone(), options.total(1.0).weights(&weights)),
            2 => (f.objective.clone(), options.total(1.5)),
            3 => (f.clone().less_cost(0.1).objective, options),
            _ => (AnyObjective::new(WithCost::per_element(f.objective.clone(), weights).unwrap()), options),
        };
        let plain = streamed(&objective, &f.rows, &options.clone().threads(1), 1);
        let mut resumed = Stream::new(objective.clone(), &options.clone().threads(2)).unwrap();
        resumed.restore(&streamed(&objective, &part(&f.rows, 0..400), &options, 400).checkpoint()).unwrap();
        resumed.push_batch(&part(&f.rows, 400..len)).unwrap();
        prop_assert!(plain.rungs() == resumed.rungs());
        let [plain, resumed] = [plain, resumed].map(|stream| stream.result().unwrap());
        prop_assert_eq!((plain.indices, plain.x, plain.elements_stored), (resumed.indices, resumed.x, resumed.elements_stored));
    }

    #[test]
    fn the_guarantee_with_a_cost_is_stated_and_met(name in proptest::sample::select(&["features", "coverage", "rbf", "facility-location"][..]), seed: u64, is_offline: bool) {
        let (f, costs) = (instance(name, 9, seed), weights(9, seed));
        let options = Options::new().k(3).low_memory(!is_offline).algorithm(if is_offline { Algorithm::Offline } else { Algorithm::Stream });
        let found = maximize(&WithCost::per_element(f.objective.clone(), costs.clone()).unwrap(), &f.rows, &options).unwrap();
        let share = if is_offline { 0.632 } else { 0.331 };
        assert!(found.guarantee == Some(1.0) || found.guarantee_note.unwrap().contains(&format!("at least {share}")));
        let promised = |x: &[f64]| share * (f.formula)(x) - x.iter().zip(&costs).map(|(x, cost)| x * cost).sum::<f64>();
        prop_assert!(found.value >= optimum::of_sets(&promised, 9, 3) - 1e-12);
    }
}

#[test]
fn dear_sets_do_not_hide_the_free_ones() {
    let dear = (0..300).flat_map(|set| (0..50).map(move |target| (set, target, 1.0)));
    let rows =
        Rows::from_triplets(350, 50, dear.chain((0..50).map(|target| (300 + target, target, 1.0)))).unwrap();
    let objective =
        WithCost::per_element(Coverage::new(1.0).unwrap(), [vec![48.99; 300], vec![0.0; 50]].concat())
            .unwrap();
    for algorithm in [Algorithm::Stream, Algorithm::Offline] {
        assert_close(
            maximize(&objective, &rows, &Options::new().k(50).algorithm(algorithm)).unwrap().value,
            50.0,
            1e-12,
        );
    }
}

#[test]
fn weights_and_costs_may_come_with_the_rows() {
    let (rows, weights, costs) =
        (generate::features(3000, 6, 0.4, 0).unwrap(), weights(3000, 1), weights(3000, 2));
    let options = Options::new().k(6).total(1.0).algorithm(Algorithm::Stream);
    let by_id = maximize(
        &WithCost::per_element(Features::new(), costs.clone()).unwrap(),
        &rows,
        &options.clone().weights(&weights),
    )
    .unwrap();
    let mut checkpoint = Stream::new(WithCost::from_rows(Features::new()), &options).unwrap().checkpoint();
    for span in [0..1000, 1000..3000] {
        let mut stream = Stream::new(WithCost::from_rows(Features::new()), &options).unwrap();
        stream.restore(&checkpoint).unwrap();
        stream
            .push_batch(
                &part(&rows, span.clone())
                    .with_weights(&weights[span.clone()])
                    .unwrap()
                    .with_costs(&costs[span.clone()])
                    .unwrap(),
            )
            .unwrap();
        checkpoint = stream.checkpoint();
        if span.end == 3000 {
            let found = stream.result().unwrap();
            assert_eq!((found.indices, found.x), (by_id.indices.clone(), by_id.x.clone()));
        }
    }
    let mut other = Stream::new(WithCost::from_rows(Features::new()), &options.total(2.0)).unwrap();
    assert!(other.restore(&checkpoint).unwrap_err().to_string().contains("total"));
}
