use drsub::objective::*;
use drsub::offline::Offline;
use drsub::{Algorithm, Options, Rows, Status, maximize};
use nalgebra::{DMatrix, DVector};
use proptest::prelude::*;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::formulas::{NAMES, instance};
use crate::optimum::{self, indicator};
use crate::{assert_close, seeded};

const SOLVERS: [Offline; 6] = [
    Offline::Auto,
    Offline::Greedy,
    Offline::Stochastic,
    Offline::RandomGreedy,
    Offline::Guided,
    Offline::Exact,
];

fn offline(k: usize, solver: Offline) -> Options {
    Options::new().k(k).algorithm(Algorithm::Offline).offline(solver).discrete(true).threads(1)
}

proptest! {
    #![proptest_config(seeded(80))]

    #[test]
    fn exact_equals_brute_force(name in proptest::sample::select(&NAMES[..]), seed: u64, k in 1usize..12) {
        let f = instance(name, 11, seed).less_cost(0.15 * (seed % 3) as f64);
        let found = maximize(&f.objective, &f.rows, &offline(k, Offline::Exact)).unwrap();
        f.point_of(&found);
        assert_close(found.value, optimum::of_sets(&*f.formula, 11, k), 1e-10);
        prop_assert_eq!(found.guarantee, Some(1.0));
    }

    #[test]
    fn lazy_greedy_equals_plain_greedy_and_stops_when_nothing_gains(name in proptest::sample::select(&NAMES[..]), seed: u64) {
        prop_assume!(name != "rbf", "its first choice is a tie");
        let (f, mut set) = (instance(name, 40, seed), Vec::new());
        let f = if name == "precomputed" { f } else { f.less_cost(0.2) };
        let value = |set: &[usize], extra: Option<usize>| (f.formula)(&indicator(40, &[set, extra.as_slice()].concat()));
        while let Some(best) = (0..40).max_by(|&a, &b| value(&set, Some(a)).total_cmp(&value(&set, Some(b)))).filter(|&e| set.len() < 12 && value(&set, Some(e)) > value(&set, None)) {
            set.push(best);
        }
        set.sort_unstable();
        prop_assert_eq!(maximize(&f.objective, &f.rows, &offline(12, Offline::Greedy)).unwrap().indices, set);
    }
}

#[test]
fn tracking_all_gains_changes_no_choice() {
    let mut with_gaps = instance("precomputed", 700, 3);
    with_gaps.rows = Rows::indices(500).with_ids((0..300).chain((300..700).step_by(2)).collect()).unwrap();
    for f in [instance("rbf", 700, 0), instance("rbf", 700, 1), instance("precomputed", 700, 2), with_gaps] {
        fn chosen(objective: &impl drsub::objective::Objective, rows: &Rows<'_>) -> Vec<usize> {
            maximize(objective, rows, &offline(45, Offline::Greedy)).unwrap().indices
        }
        let plain = chosen(&crate::wrappers::FourMethods(f.objective.clone()), &f.rows);
        assert_eq!(chosen(&f.objective, &f.rows), plain);
        assert_eq!(chosen(&f.clone().less_cost(1e-9).objective, &f.rows), plain);
    }
}

#[test]
fn each_solver_meets_its_ratio_on_average() {
    for (name, solver) in ["cut", "revenue", "coverage", "rbf"]
        .into_iter()
        .flat_map(|name| SOLVERS.map(|solver| (name, solver)))
    {
        let f = instance(name, 12, 7);
        let runs: Vec<_> = (0..30)
            .map(|seed| maximize(&f.objective, &f.rows, &offline(4, solver).seed(seed)).unwrap())
            .collect();
        let is_unproven =
            matches!(name, "cut" | "revenue") && matches!(solver, Offline::Greedy | Offline::Stochastic);
        assert_eq!(runs[0].guarantee.is_none(), is_unproven, "{name} {solver:?}");
        let mean = runs.iter().map(|run| run.value).sum::<f64>() / 30.0;
        assert!(
            mean >= runs[0].guarantee.unwrap_or(0.5) * optimum::of_sets(&*f.formula, 12, 4) - 1e-9,
            "{name} {solver:?}"
        );
    }
}

#[test]
fn exact_search_at_its_limit_claims_only_what_is_proven() {
    let f = instance("cut", 60, 0);
    let options = offline(30, Offline::Exact).search_limit(1000);
    let found = maximize(&f.objective, &f.rows, &options).unwrap();
    assert_eq!((found.status, found.guarantee), (Status::SearchLimit, Some(0.385)));
    let streamed = maximize(&f.objective, &f.rows, &options.algorithm(Algorithm::Stream)).unwrap();
    assert!(streamed.status == Status::SearchLimit && streamed.guarantee.unwrap() < 0.2);
    let small = instance("cut", 12, 0);
    let solved =
        maximize(&small.objective, &small.rows, &Options::new().k(4).offline(Offline::Exact)).unwrap();
    assert_close(solved.guarantee.unwrap(), 0.45, 1e-9);
}

#[test]
fn every_solver_starts_from_the_given_elements() {
    for name in ["cut", "rbf", "entropy", "facility-location"] {
        let f = instance(name, 10, 1);
        let given = [2, 7].map(|id| (f.rows.get(id).unwrap(), 1.0));
        let with_given = |x: &[f64]| {
            (f.formula)(&(0..10).map(|id| if id == 2 || id == 7 { 1.0 } else { x[id] }).collect::<Vec<_>>())
        };
        let best = optimum::of_sets(&with_given, 10, 2);
        let streams = [Algorithm::Stream, Algorithm::Multilinear]
            .map(|algorithm| offline(4, Offline::Auto).algorithm(algorithm));
        let total = Options::new().discrete(true).constraint(drsub::offline::Knapsack::total(4.0).unwrap());
        for options in SOLVERS.map(|solver| offline(4, solver)).into_iter().chain(streams).chain([total]) {
            let found = maximize(&f.objective, &f.rows, &options.given(given)).unwrap();
            let x = f.point_of(&found);
            assert!(x[2] == 1.0 && x[7] == 1.0 && found.indices.len() <= 4);
            assert!(
                found.value <= best + 1e-9 && found.value >= found.guarantee.unwrap_or(0.5) * best - 1e-9
            );
        }
        assert_eq!(
            maximize(&f.objective, &f.rows, &Options::new().k(2).given(given)).unwrap().indices,
            [2, 7]
        );
        assert_eq!(
            f.point_of(
                &maximize(
                    &f.objective,
                    &f.rows,
                    &Options::new().algorithm(Algorithm::DoubleGreedy).given(given)
                )
                .unwrap()
            )[7],
            1.0
        );
    }
}

#[test]
fn the_default_is_near_the_exact_optimum_of_small_quadratics() {
    let (mut shares, mut interior) = (Vec::new(), 0);
    for seed in 0..40 {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let coupling = [0.05, 0.2, 0.5, 1.0][seed as usize % 4];
        let half = DMatrix::<f64>::from_fn(20, 20, |i, j| {
            -random.random_range(if i == j { 0.5..1.5 } else { 0.0..0.5 * coupling })
        });
        let (h, linear) =
            (&half + half.transpose(), DVector::<f64>::from_fn(20, |_, _| random.random_range(0.5..1.5)));
        let constant: f64 = (0..20).map(|i| (-linear[i] - 0.5 * h.row(i).sum()).max(0.0)).sum();
        let found = maximize(
            &Quadratic::new(&h, linear.as_slice(), constant).unwrap(),
            &Rows::indices(20),
            &Options::new().k(4),
        )
        .unwrap();
        let (best, x) = optimum::of_quadratic(&h, &linear, 4);
        assert!(found.guarantee.is_some());
        // The constant is left out, as it would make any answer look good.
        shares.push((found.value - constant) / best);
        interior += usize::from(x.iter().any(|&x| x > 0.01 && x < 0.99));
    }
    let (mean, least) = (shares.iter().sum::<f64>() / 40.0, shares.iter().copied().fold(1.0, f64::min));
    println!("mean {mean}, least {least}");
    assert!(interior == 40 && mean >= 0.995 && least >= 0.97 && mean <= 1.0 + 1e-9);
}
