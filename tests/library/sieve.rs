use drsub::objective::*;
use drsub::offline::{Answer, Offline, OfflineSolver, Problem, ProblemKind};
use drsub::{Algorithm, LineSearch, Options, Rows, Rung, Status, Stream, generate, maximize};
use proptest::prelude::*;

use crate::formulas::{Instance, NAMES, instance};
use crate::literal::{Constants, Point, Printed};
use crate::{assert_close, optimum, seeded};

/// Greedy, said to have the ratio α.
struct Declared(f64);

impl OfflineSolver for Declared {
    fn ratio(&self, _: &ProblemKind) -> Option<f64> {
        Some(self.0)
    }

    fn solve(&self, problem: &Problem<'_>) -> drsub::Result<Answer> {
        Ok(Answer::new(Offline::Greedy.solve(problem)?.point().clone()))
    }
}

pub fn part(rows: &Rows<'_>, positions: impl Iterator<Item = usize> + Clone) -> Rows<'static> {
    let (ids, row) = (positions.clone().collect::<Vec<_>>(), |at| rows.get(at).unwrap());
    let part = match rows.get(0).unwrap().columns() {
        None => Rows::dense(
            ids.len(),
            rows.width(),
            positions.flat_map(|at| row(at).values().to_vec()).collect::<Vec<_>>(),
        ),
        Some(_) => Rows::from_triplets(
            ids.len(),
            rows.width(),
            positions.enumerate().flat_map(|(new, at)| row(at).entries().map(move |(c, v)| (new, c, v))),
        ),
    };
    part.unwrap().with_ids(ids).unwrap()
}

pub fn streamed<'a>(
    objective: &AnyObjective<'a>,
    rows: &Rows<'_>,
    options: &Options,
    batch: usize,
) -> Stream<'a> {
    let mut stream = Stream::new(objective.clone(), options).unwrap();
    for start in (0..rows.len()).step_by(batch) {
        match batch {
            1 => stream.push(rows.get(start).unwrap()).unwrap(),
            _ => assert_eq!(
                stream.push_batch(&part(rows, start..rows.len().min(start + batch))).unwrap(),
                Status::Complete
            ),
        }
    }
    stream
}

fn assert_same(rungs: &[Rung], literal: &[(f64, Vec<Point>)]) {
    assert_eq!(rungs.len(), literal.len());
    for (rung, (tau, solutions)) in rungs.iter().zip(literal) {
        assert_close(rung.tau, *tau, 1e-10);
        assert_eq!(rung.solutions.len(), solutions.len());
        for (found, expected) in rung.solutions.iter().zip(solutions) {
            assert_eq!(
                found.support(),
                expected.iter().map(|member| member.0).collect::<Vec<_>>(),
                "at τ = {tau}"
            );
            expected.iter().for_each(|&(id, amount)| assert_close(found.get(id), amount, 1e-4));
        }
    }
}

/// Compares the sieve with the transcription, which derives the thesis's constants by itself.
fn compare(
    f: &Instance,
    algorithm: Printed,
    k: usize,
    (is_printed, has_tau): (bool, bool),
    (batch, threads): (usize, usize),
) {
    let (len, alpha, epsilon) = (f.rows.len(), 0.6, if is_printed { 0.7 } else { 0.25 });
    let options = Options::new()
        .k(k)
        .epsilon(epsilon)
        .thesis_parameters(is_printed)
        .threads(threads)
        .offline(Declared(alpha));
    let options = match algorithm {
        Printed::One => options.discrete(true),
        Printed::Three(_) => options.algorithm(Algorithm::Multilinear),
        Printed::Four => options.discrete(false),
        Printed::Six => options.discrete(false).line_search(LineSearch::Grid),
    };
    let origin = if is_printed { 0.0 } else { (f.formula)(&vec![0.0; len]) };
    let oracle = |point: &[(usize, f64)]| {
        let mut x = vec![0.0; len];
        point.iter().for_each(|&(id, amount)| x[id] = amount);
        (f.formula)(&x) - origin
    };
    let used = Stream::new(f.objective.clone(), &options).unwrap().parameters();
    let (c, own) = (alpha / (1.0 + alpha), (used.solutions_per_rung, used.threshold_constant, used.spacing));
    let (algorithm, (p, c, spacing)) = match (algorithm, is_printed) {
        (Printed::Three(_), true) => {
            (Printed::Three(epsilon / 2.0), (1, c * (1.0 - epsilon / 2.0), epsilon / 8.0))
        }
        (Printed::Three(_), false) => (Printed::Three(used.fraction.unwrap()), own),
        (_, true) => (algorithm, ((4.0 / epsilon).ceil() as usize, c, epsilon / 2.0)),
        (_, false) => (algorithm, own),
    };
    let literal = Constants { algorithm, k, p, c };
    if has_tau {
        let tau = 0.1 + 0.8 * maximize(&f.objective, &f.rows, &options).unwrap().value;
        assert_same(
            &streamed(&f.objective, &f.rows, &options.tau(tau), batch).rungs(),
            &[(tau, literal.with_tau(&oracle, len, tau))],
        );
    } else {
        // By default there may be rungs below the printed ladder, each again as printed for its τ.
        let (rungs, ladder) = (
            streamed(&f.objective, &f.rows, &options, batch).rungs(),
            literal.with_ladder(&oracle, len, spacing),
        );
        let below = rungs.iter().take(if is_printed { 0 } else { rungs.len() - ladder.len() });
        let below: Vec<_> = below.map(|rung| (rung.tau, literal.with_tau(&oracle, len, rung.tau))).collect();
        assert_same(&rungs, &[below, ladder].concat());
    }
}

fn feeding() -> impl Strategy<Value = (usize, usize)> {
    (prop_oneof![Just(1), 2usize..40, 40usize..200], 1usize..4)
}

fn name() -> impl Strategy<Value = &'static str> {
    proptest::sample::select(&NAMES[..])
}

proptest! {
    #![proptest_config(seeded(48))]

    #[test]
    fn equals_algorithms_1_and_2(name in name(), seed: u64, k in 1usize..6, mode: (bool, bool), feeding in feeding()) {
        compare(&instance(name, 100, seed).less_cost(0.1 * (seed % 3) as f64), Printed::One, k, mode, feeding);
    }

    #[test]
    fn equals_algorithm_3(name in proptest::sample::select(&["cut", "coverage", "facility-location"][..]), seed: u64, k in 1usize..5, mode: (bool, bool), feeding in feeding()) {
        compare(&instance(name, 60, seed), Printed::Three(0.0), k, mode, feeding);
    }

    #[test]
    fn equals_algorithm_4(name in name(), seed: u64, k in 1usize..5, mode: (bool, bool), feeding in feeding()) {
        compare(&instance(name, 50, seed).less_cost(0.3 * (seed % 3) as f64), Printed::Four, k, mode, feeding);
    }

    #[test]
    fn equals_algorithm_6(name in name(), seed: u64, k in 1usize..5, mode: (bool, bool), feeding in feeding()) {
        compare(&instance(name, 50, seed).less_cost(0.3 * (seed % 3) as f64), Printed::Six, k, mode, feeding);
    }

    #[test]
    fn vectorized_screens_change_nothing(kind in 0..5, seed: u64, width in prop_oneof![1usize..40, 65usize..80], power in -1..2, cost in 0..3, discrete: bool, offset: bool, upper in proptest::sample::select(&[1.0, 0.9999, 0.98, 0.6][..]), feeding in feeding()) {
        let scale = 1e9f64.powi(power);
        let (objective, rows, size) = match kind {
            0 => (AnyObjective::new(Features::new()), generate::features(1500, width, 0.3, seed), scale.sqrt() * width as f64 / 6.0),
            1 => (AnyObjective::new(LogDet::new(Kernel::linear(), 1.0).unwrap()), generate::clusters(1500, width, 9, seed), (scale * scale).min(1.0)),
            2 => (AnyObjective::new(LogDet::new(Kernel::cosine(), 0.1).unwrap()), generate::clusters(1500, width, 9, seed), 0.5),
            3 => (AnyObjective::new(FacilityLocation::new().with_demand(&(0..width).map(|at| (at % 4) as f64).collect::<Vec<_>>()).unwrap()), generate::features(1500, width, 0.3, seed), scale),
            _ => (AnyObjective::new(LogDet::new(Kernel::rbf(0.1 / width as f64 / scale / scale).unwrap(), 0.3).unwrap()), generate::clusters(1500, width, 9, seed), 0.5),
        };
        let values = rows.unwrap().iter().flat_map(|row| row.values().to_vec()).map(|value| scale * (value + if offset { 1e3 } else { 0.0 })).collect::<Vec<_>>();
        let rows = Rows::dense(1500, width, values).unwrap();
        let objective = AnyObjective::new(WithCost::new(objective, f64::from(cost) * size).unwrap());
        let options = Options::new().k(if kind == 1 && width > 64 { 45 } else if kind == 4 && discrete { 150 } else { 9 }).buffer(0).epsilon(0.1).discrete(discrete).upper(if discrete { 1.0 } else { upper }).offline(Offline::Greedy);
        let plain = streamed(&objective, &rows, &options.clone().threads(1), 1);
        let fast = streamed(&objective, &rows, &options.threads(feeding.1), 32 + 8 * feeding.0);
        prop_assert!(fast.rungs() == plain.rungs());
        prop_assert_eq!(fast.result().unwrap().value, plain.result().unwrap().value);
    }

    #[test]
    fn the_reported_ratio_is_met(name in name(), seed: u64, k in 1usize..4, mode in 0..5) {
        let f = instance(name, 8, seed);
        let options = Options::new().k(k).discrete(mode == 0);
        let options = match mode {
            1 => options.algorithm(Algorithm::Multilinear).samples(16),
            2 => options.line_search(LineSearch::Grid),
            3 => options.low_memory(true),
            _ => options,
        };
        // The default would hold all of so short a stream.
        let found = maximize(&f.objective, &f.rows, &options.thesis_parameters(mode != 3).epsilon(0.1)).unwrap();
        f.point_of(&found);
        let best = if mode < 2 { optimum::of_sets(&*f.formula, 8, k) } else { optimum::of_supports(&*f.formula, 8, k) };
        prop_assert!(found.indices.len() <= k && found.guarantee.is_some() != (name == "entropy" && seed.is_multiple_of(2)));
        prop_assert!(found.value >= found.guarantee.unwrap_or(0.0) * best && found.value <= best + 1e-3);
    }
}

#[test]
fn the_parameters_are_the_cheapest_for_the_ratio() {
    for (alpha, epsilon, p, spacing) in
        [(0.385, 0.1, 5, 0.249), (0.385, 0.05, 11, 0.108), (1.0, 0.05, 20, 0.056)]
    {
        let options = Options::new().k(5).epsilon(epsilon).offline(Declared(alpha));
        let stream = Stream::new(Cut::new(), &options).unwrap();
        assert_eq!(stream.parameters().solutions_per_rung, p);
        assert_close(stream.parameters().spacing, spacing, 1e-3);
        assert_close(stream.result().unwrap().guarantee.unwrap(), alpha / (1.0 + alpha) - epsilon, 1e-9);
    }
}

#[test]
fn a_result_does_not_disturb_the_stream_and_threads_do_not_change_it() {
    let (f, options) = (instance("revenue", 600, 1).less_cost(0.3), Options::new().k(8));
    let mut stream = streamed(&f.objective, &part(&f.rows, 0..300), &options.clone().threads(3), 300);
    let early = stream.result().unwrap();
    stream.push_batch(&part(&f.rows, 300..600)).unwrap();
    assert_eq!(
        stream.result().unwrap(),
        streamed(&f.objective, &f.rows, &options.threads(1), 300).result().unwrap()
    );
    assert_eq!((early.elements_seen, stream.elements_seen()), (300, 600));
}

#[test]
fn screening_elsewhere_gives_the_sequential_result() {
    for name in ["features", "revenue", "rbf"] {
        let (f, options) = (instance(name, 1200, 2), Options::new().k(4).buffer(0));
        let mut driver = streamed(&f.objective, &part(&f.rows, 0..600), &options, 600);
        let survivors = driver.clone().screen(&part(&f.rows, 600..1200)).unwrap();
        assert!(survivors.len() < 200, "{name}: {}", survivors.len());
        driver.push_batch(&part(&f.rows, survivors.iter().map(|at| 600 + at))).unwrap();
        driver.skip(600 - survivors.len() as u64);
        assert_eq!(driver.result().unwrap().value, maximize(&f.objective, &f.rows, &options).unwrap().value);
        assert!(
            driver.rungs() == streamed(&f.objective, &f.rows, &options, 1).rungs()
                && driver.elements_seen() == 1200
        );
    }
}

#[test]
fn the_pool_does_not_grow_with_the_stream() {
    let stored = |len: usize, low_memory: bool| {
        let rising =
            Rows::dense(len, 1, (0..len).map(|at| 1.01f64.powi(at as i32)).collect::<Vec<_>>()).unwrap();
        let found = maximize(&Features::new(), &rising, &Options::new().k(5).low_memory(low_memory)).unwrap();
        assert_eq!(found.indices.last(), Some(&(len - 1)));
        found.elements_stored as f64
    };
    assert!(
        stored(20_000, false) <= 1.1 * stored(2_000, false) && stored(2_000, true) < stored(2_000, false)
    );
}

#[test]
fn an_objective_that_saturates_at_once_still_gets_a_useful_pool() {
    // Any site serves every client at about 100, and each of eight serves its own at 130.
    let similarity =
        |at: usize| 100.0 + 30.0 * f64::from(at / 8 == 400 + 50 * (at % 8)) + 0.03 * (at % 7) as f64;
    let values: Vec<f64> = (0..8000).map(similarity).collect();
    let found =
        maximize(&FacilityLocation::new(), &Rows::dense(1000, 8, values).unwrap(), &Options::new().k(8))
            .unwrap();
    assert_eq!(found.indices, (0..8).map(|client| 400 + 50 * client).collect::<Vec<_>>());
}

#[test]
fn a_closure_gets_the_answer_of_the_built_in_objective_and_a_ratio_only_if_declared() {
    let (f, options) = (instance("quadratic", 40, 3), Options::new().k(4).algorithm(Algorithm::Stream));
    let (exact, found) = (
        maximize(&f.objective, &f.rows, &options).unwrap(),
        maximize(&f.as_closure(), &f.rows, &options).unwrap(),
    );
    assert_close(found.value, exact.value, 1e-5);
    assert!(found.guarantee.is_none());
    let declared =
        maximize(&f.as_closure().declare(Properties::new().non_negative()), &f.rows, &options).unwrap();
    assert!(declared.guarantee.unwrap() < exact.guarantee.unwrap());
    let false_claim = f.clone().less_cost(5.0).as_closure().declare(Properties::new().non_negative());
    assert!(
        maximize(&false_claim, &f.rows, &options).unwrap().guarantee_note.unwrap().contains("negative value")
    );
    assert!(
        maximize(&f.objective, &f.rows, &options.clone().tau(1.0))
            .unwrap()
            .guarantee_note
            .unwrap()
            .contains("tau")
    );
    assert!(maximize(&f.objective, &f.rows, &options.offline(Offline::Greedy)).unwrap().guarantee.is_none());
}

#[test]
fn a_stopped_run_covers_what_it_read_and_claims_nothing() {
    let polls = std::sync::atomic::AtomicUsize::new(0);
    let options = Options::new()
        .k(3)
        .bound(true)
        .interrupt(move || polls.fetch_add(1, std::sync::atomic::Ordering::Relaxed) > 2);
    let (rows, mut stream) =
        (generate::features(5000, 4, 0.3, 0).unwrap(), Stream::new(Features::new(), &options).unwrap());
    assert_eq!(stream.push_batch(&rows).unwrap(), Status::Interrupted);
    let found = stream.result().unwrap();
    assert!(
        found.elements_seen < 5000
            && found.indices.len() == 3
            && found.indices[2] < found.elements_seen as usize
    );
    assert_eq!((found.status, found.guarantee, found.upper_bound), (Status::Interrupted, None, None));
    let timed = maximize(&Features::new(), &rows, &Options::new().k(3).time_limit(std::time::Duration::ZERO))
        .unwrap();
    assert_eq!((timed.status, timed.elements_seen), (Status::TimeLimit, 0));
}
