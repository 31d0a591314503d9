//! Branch and bound with no good set to start from, against enumeration.

use super::*;
use crate::bounds::relaxations;
use crate::fault::Fault;
use crate::feasible::FeasibleSet;
use crate::objective::{
    AnyObjective, Coverage, Cut, Entropy, FacilityLocation, Features, Kernel, LogDet, WithCost, evaluate,
};
use crate::vector::SparseVector;
use crate::{Options, Rows, generate};

const LEN: usize = 11;

fn instance(seed: u64) -> (AnyObjective<'static>, Rows<'static>) {
    let table = generate::features(LEN, 14, 0.3, seed).unwrap();
    let points = generate::clusters(LEN, 3, 4, seed).unwrap();
    let changed = |rows: &Rows<'_>, change: fn(f64) -> f64| {
        Rows::dense(
            LEN,
            rows.width(),
            rows.iter().flat_map(|row| row.values()).map(|&value| change(value)).collect::<Vec<_>>(),
        )
        .unwrap()
    };
    let kernel = Kernel::rbf(0.05).unwrap();
    let (objective, rows) = match seed % 8 {
        0 => (AnyObjective::new(Cut::new()), generate::graph(LEN, LEN, 4.0, seed).unwrap()),
        1 => (AnyObjective::new(Features::new()), table),
        2 => (AnyObjective::new(FacilityLocation::new()), table),
        3 => (AnyObjective::new(FacilityLocation::new()), changed(&table, |value| (5.0 * value).round())),
        4 => (AnyObjective::new(Coverage::new(1.0).unwrap()), changed(&table, |value| value.min(1.0))),
        5 => {
            (AnyObjective::new(Coverage::new(1.0).unwrap()), changed(&table, |value| f64::from(value > 0.4)))
        }
        6 => (AnyObjective::new(LogDet::new(kernel, 0.3).unwrap()), points),
        _ => (
            AnyObjective::new(
                Entropy::new(changed(&kernel.similarities(&points, &points).unwrap(), |value| 4.0 * value))
                    .unwrap(),
            ),
            Rows::indices(LEN),
        ),
    };
    (AnyObjective::new(WithCost::new(objective, (seed / 8 % 2) as f64).unwrap()), rows)
}

/// How many searches from the empty set, with no good set to prune by, miss the optimum.
fn misses(fault: Option<Fault>, is_asked_for: bool) -> usize {
    Fault::plant(fault);
    let is_missed = |&seed: &u64| {
        let (objective, rows) = instance(seed);
        let k = 2 + seed as usize % 5;
        let elements: Vec<_> = rows.iter().collect();
        let sets = (0..1u32 << LEN).filter(|mask| mask.count_ones() as usize <= k);
        let set = |mask: u32| SparseVector::indicator((0..LEN).filter(|id| mask >> id & 1 == 1));
        let optimum = sets.map(|mask| evaluate(&objective, &rows, &set(mask)).unwrap()).fold(0.0, f64::max);
        let settings = Options::new().k(k).discrete(true).threads(1).settings(&objective);
        let problem = Problem::new(objective, &elements, FeasibleSet::under_k(LEN, k), settings);
        let goal = Goal { gap: 0.0, work_limit: u64::MAX, grid: Grid::Sets, is_asked_for };
        let proof = search(&problem, Vec::new(), goal).unwrap();
        assert!(
            proof.status == Status::Complete
                && proof.members.len() <= k
                && (proof.is_optimal() || fault.is_some()),
            "{seed}"
        );
        assert!(relaxations::least(&problem, &[]).unwrap() >= optimum * (1.0 - 1e-12), "{seed}");
        problem.value(&proof.members).unwrap() < optimum * (1.0 - 1e-11)
    };
    (0..240).filter(is_missed).count()
}

#[test]
fn the_search_alone_finds_the_optimum_and_eager_pruning_does_not() {
    assert_eq!((misses(None, false), misses(None, true)), (0, 0));
    assert!(misses(Some(Fault::EagerPruning), false) > 0);
}
