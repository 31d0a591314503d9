//! Multipliers, against solving again with a moved limit.

use approx::assert_abs_diff_eq;
use drsub::multilinear::Partition;
use drsub::objective::{Features, WithCost};
use drsub::offline::LinearConstraint;
use drsub::{Options, Rows, Solution, generate, maximize};

const LEN: usize = 8;
const INF: f64 = f64::INFINITY;
const STEP: f64 = 1e-3;

/// A total, and three constraints: one that is written with negative signs, one on a single amount, which the presolve
/// turns into an end of the box, and one that never binds.
fn solve(seed: u64, total: f64, limits: [f64; 3]) -> Solution {
    let mut matrix = vec![0.0; 3 * LEN];
    matrix[..3].copy_from_slice(&[-200.0, -100.0, -300.0]);
    matrix[LEN + 6] = 0.01;
    matrix[2 * LEN..].fill(1.0);
    let rows = Rows::dense(3, LEN, matrix).unwrap();
    let constraints = LinearConstraint::new(rows, &[limits[0], -INF, -INF], &[INF, limits[1], limits[2]]);
    let weights: Vec<f64> = (0..LEN).map(|id| 1.0 + (id % 3) as f64).collect();
    let options = Options::new().upper(INF).total(total).weights(&weights).constraints(constraints.unwrap());
    maximize(&Features::new(), &generate::features(LEN, 20, 0.3, seed).unwrap(), &options.gap(1e-11)).unwrap()
}

#[test]
fn each_is_the_slope_of_the_optimum_in_its_limit() {
    let mut binding = [0; 3];
    for seed in 0..12 {
        let limits = [-150.0, 0.002, 1000.0];
        let found = solve(seed, 20.0, limits).multipliers.unwrap();
        let rise = solve(seed, 20.0 + STEP, limits).value - solve(seed, 20.0 - STEP, limits).value;
        assert_abs_diff_eq!(found.total.unwrap(), rise / (2.0 * STEP), epsilon = 1e-4);

        for at in 0..3 {
            let step = STEP * limits[at].abs();
            let moved = |by: f64| {
                let mut limits = limits;
                limits[at] += by;
                solve(seed, 20.0, limits).value
            };
            assert_abs_diff_eq!(
                found.constraints[at] * step,
                0.5 * (moved(step) - moved(-step)),
                epsilon = 1e-7
            );
            binding[at] += usize::from(found.constraints[at] != 0.0);
        }
        assert!(found.constraints[0] <= 0.0 && found.constraints[1] >= 0.0);
    }
    assert!(binding[0] > 3 && binding[1] > 3 && binding[2] == 0, "{binding:?}");
}

/// Each group has one column of its own, so its best amount is all in its largest entry a, and √(a·c) − c/4 has the
/// slope ½·√(a/c) − ¼ in the capacity c.
#[test]
fn a_groups_is_its_marginal_return_and_0_where_it_has_room() {
    let rows = Rows::dense(4, 2, vec![9.0, 0.0, 4.0, 0.0, 0.0, 1.0, 0.0, 0.5]).unwrap();
    let options =
        Options::new().upper(INF).groups(Partition::new([0, 0, 1, 1], [4, 100]).unwrap()).gap(1e-11);
    let found = maximize(&WithCost::new(Features::new(), 0.25).unwrap(), &rows, &options).unwrap();
    let multipliers = found.multipliers.as_ref().unwrap();
    assert_abs_diff_eq!(multipliers.groups[..], [0.5, 0.0], epsilon = 1e-5);
    assert!(multipliers.total.is_none() && multipliers.constraints.is_empty());

    assert_abs_diff_eq!(found.to_dense(5).unwrap()[..], [4.0, 0.0, 4.0, 0.0, 0.0], epsilon = 1e-4);
    assert!(found.point().is_err() && found.to_dense(2).is_err());
}

#[test]
fn sets_and_whole_amounts_have_none() {
    let rows = generate::features(LEN, 5, 0.3, 0).unwrap();
    for options in [Options::new().discrete(true), Options::new().integer(true).upper(3.0)] {
        assert_eq!(maximize(&Features::new(), &rows, &options.total(2.0)).unwrap().multipliers, None);
    }
}
