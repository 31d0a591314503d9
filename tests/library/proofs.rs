//! Annealing, the relaxations' bounds, and branch and bound, on problems that need them.

use drsub::multilinear::Partition;
use drsub::objective::*;
use drsub::offline::Offline;
use drsub::{Algorithm, Options, Rows, Status, generate, maximize};
use proptest::prelude::*;

use crate::formulas::instance;
use crate::{optimum, seeded};

const WITH_FORMS: [&str; 7] =
    ["cut", "quadratic", "facility-location", "coverage", "entropy", "rbf", "precomputed"];

type Fits<'f> = &'f dyn Fn(&[usize]) -> bool;

fn offline(k: usize) -> Options {
    Options::new().k(k).algorithm(Algorithm::Offline).threads(1)
}

proptest! {
    #![proptest_config(seeded(120))]

    /// Greedy leaves the search something to find, and the unasked search out.
    #[test]
    fn bounds_hold_and_a_gap_closes(name in proptest::sample::select(&WITH_FORMS[..]), seed: u64, k in 2usize..7, limits in 0..4, cost in 0..2) {
        let f = instance(name, 13, seed).less_cost(0.15 * f64::from(cost));
        let weights: Vec<f64> = (0..13).map(|id| 1.0 + f64::from(id % 4)).collect();
        let (options, fits): (_, Fits<'_>) = match limits {
            0 => (offline(k), &|_| true),
            1 => (offline(k).exactly(true), &|set| set.len() == k),
            2 => (offline(k).total(7.0).weights(&weights), &|set| set.iter().map(|&id| weights[id]).sum::<f64>() <= 7.0),
            _ => (offline(k).groups(Partition::new((0..13).map(|id| id / 7).collect::<Vec<_>>(), [1, 4]).unwrap()), &|set| set.iter().filter(|&&id| id < 7).count() <= 1 && set.iter().filter(|&&id| id >= 7).count() <= 4),
        };
        let best = optimum::sets(13, k).iter().filter(|set| fits(set)).map(|set| (f.formula)(&optimum::indicator(13, set))).fold(f64::MIN, f64::max);
        let solve = |options: Options| maximize(&f.objective, &f.rows, &options.discrete(true).offline(Offline::Greedy)).unwrap();
        let (bounded, cut_short, proven) = (solve(options.clone().bound(true)), solve(options.clone().gap(0.0).search_limit(20_000)), solve(options.gap(0.0)));
        prop_assert!([&bounded, &cut_short].iter().all(|found| fits(&found.indices) && found.upper_bound.unwrap() >= best - 1e-10), "{best} {bounded:?} {cut_short:?}");
        prop_assert!(proven.guarantee == Some(1.0) && approx::abs_diff_eq!(proven.value, best, epsilon = 1e-10) && fits(&proven.indices), "{best} {proven:?}");
    }
}

proptest! {
    #![proptest_config(seeded(24))]

    #[test]
    fn the_exact_solver_takes_amounts(name in proptest::sample::select(&["quadratic", "revenue", "rbf", "features"][..]), seed: u64, k in 1usize..4) {
        let f = instance(name, 7, seed).less_cost(if ["rbf", "features"].contains(&name) { 0.8 } else { 0.0 });
        let (found, best) = (maximize(&f.objective, &f.rows, &offline(k).offline(Offline::Exact).bound(true).effort(0.0)).unwrap(), optimum::of_supports(&*f.formula, 7, k));
        prop_assert!(found.status == Status::Complete && found.upper_bound.unwrap() >= best - 1e-10 && found.upper_bound.unwrap() <= found.value * (1.0 + 1.1e-6) + 1e-10, "{best} {found:?}");
    }

    #[test]
    fn more_effort_never_gives_less(name in proptest::sample::select(&["cut", "quadratic", "facility-location", "revenue", "rbf"][..]), seed: u64, k in 5usize..45) {
        let f = instance(name, 90, seed);
        let values = [0.0, 0.1, 0.5, 1.0, 2.0].map(|effort| maximize(&f.objective, &f.rows, &offline(k).discrete(true).effort(effort)).unwrap().value);
        prop_assert!(values.is_sorted_by(|a, b| *a <= b + 1e-12 * b), "{values:?}");
    }
}

/// Each ratio is out of reach of the bounds from gains alone.
#[test]
fn the_relaxations_are_tight() {
    let (points, kernel) = (generate::clusters(150, 3, 8, 0).unwrap(), Kernel::rbf(0.1).unwrap());
    let (distances, arcs) = (
        Kernel::euclidean().similarities(&points, &points).unwrap(),
        generate::graph(150, 150, 8.0, 0).unwrap(),
    );
    let cases = [
        (
            AnyObjective::new(FacilityLocation::new().on_distances(&distances).unwrap()),
            distances.clone(),
            12,
            0.01,
        ),
        (AnyObjective::new(Cut::new()), arcs, 75, 0.1),
        (AnyObjective::new(LogDet::new(kernel, 0.1).unwrap()), points, 20, 0.02),
    ];
    for (objective, rows, k, gap) in cases {
        let found = maximize(&objective, &rows, &offline(k).discrete(true).bound(true)).unwrap();
        assert!(found.upper_bound.unwrap() - found.value <= gap * found.value.abs(), "{found:?}");
    }
}

/// Each of 40 cliques of 5 can be cut by 6 edges, with 2 members, or by 4 with 1.
#[test]
fn annealing_finds_a_known_cut_under_any_k() {
    let arcs = (0..200).flat_map(|u| (u / 5 * 5..u / 5 * 5 + 5).map(move |v| (u, v, 1.0)));
    let graph = Rows::from_triplets(200, 200, arcs).unwrap();
    for (options, best) in [(offline(100), 240.0), (offline(50), 180.0), (offline(130).exactly(true), 220.0)]
    {
        let found = maximize(&Cut::new(), &graph, &options).unwrap();
        assert_eq!(found.value, best);
    }
}
