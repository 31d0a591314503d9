//! Problems at the edge of a presolve or of floating point, each with an optimum that is known in closed form.

use approx::assert_relative_eq;
use drsub::multilinear::Partition;
use drsub::objective::{Coverage, Features, Function, Kernel, LogDet, Properties, WithCost};
use drsub::offline::{Knapsack, LinearConstraint};
use drsub::{Algorithm, Facilities, Options, Rows, generate, maximize};

const NONE: f64 = f64::INFINITY;

fn diagonal(entries: &[f64]) -> Rows<'static> {
    let triplets = entries.iter().enumerate().map(|(id, &entry)| (id, id, entry));
    Rows::from_triplets(entries.len(), entries.len(), triplets).unwrap()
}

fn constraints<const N: usize>(rows: &[([f64; N], f64, f64)]) -> LinearConstraint {
    let coefficients: Vec<f64> = rows.iter().flat_map(|row| row.0).collect();
    let lower: Vec<f64> = rows.iter().map(|row| row.1).collect();
    let upper: Vec<f64> = rows.iter().map(|row| row.2).collect();
    LinearConstraint::new(Rows::dense(rows.len(), N, coefficients).unwrap(), &lower, &upper).unwrap()
}

#[test]
fn a_constraint_that_only_an_unaffordable_element_meets_is_refused() {
    let options = Options::new().discrete(true).weights(&[1.0, 5.0]).total(4.0);
    let options = options.constraints(constraints(&[([-1.0, 2.0], 1.0, NONE)]));
    let error = maximize(&Coverage::new(1.0).unwrap(), &diagonal(&[1.0, 1.0]), &options).unwrap_err();
    assert!(error.to_string().contains("cannot be met"), "{error}");
}

#[test]
fn an_equation_of_unlike_coefficients_keeps_its_integer_point() {
    for coefficients in [[-2e-6, 3e-3, 100.0], [0.1, 0.3, 1e6]] {
        let sum = coefficients.iter().sum();
        for kind in [Options::new().discrete(true), Options::new().integer(true)] {
            let options = kind.lower_per_element(&[0.0, 0.0, 1.0]).constraints(constraints(&[(
                coefficients,
                sum,
                sum,
            )]));
            let found = maximize(&Features::new(), &diagonal(&[1.0; 3]), &options).unwrap();
            assert_eq!(found.x, [1.0; 3]);
        }
    }
}

#[test]
fn what_a_large_given_element_leaves_buys_its_whole_units_and_no_more() {
    let rows = diagonal(&[1.0, 1.0]);
    for (price, large, units) in [(0.01, 1e5, 1.0), (0.05, 1e6, 2.0), (7e-12, 0.25, 1.0), (1.0, 1e12, 3.0)] {
        let options = Options::new().integer(true).weights(&[price, large]).total(large + units * price);
        let options = options.upper_per_element(&[10.0, 1.0]).given([(rows.get(1).unwrap(), 1.0)]).gap(0.0);
        let found = maximize(&Features::new(), &rows, &options).unwrap();
        assert_eq!(found.x, [units, 1.0]);
        assert_relative_eq!(found.upper_bound.unwrap(), 1.0 + f64::sqrt(units), max_relative = 1e-8);
    }
}

#[test]
fn a_stream_does_not_overdraw_its_total_beside_a_large_element() {
    let rows = diagonal(&[100.0, 1.0, 1.0, 1.0]);
    let options = Options::new().k(4).discrete(true).algorithm(Algorithm::Stream).buffer(0).bound(true);
    let options = options.weights(&[1e12, 1.0, 1.0, 1.0]).total(1e12 + 1.0);
    let beside_given = options.clone().given([(rows.get(0).unwrap(), 1.0)]);
    assert_eq!(maximize(&Features::new(), &rows, &beside_given).unwrap().value, 11.0);
    assert!(maximize(&Features::new(), &rows, &options).unwrap().value <= 11.0);
}

#[test]
fn a_large_facility_location_meets_the_quota_of_a_group_of_one() {
    let len = 10_000;
    let groups: Vec<usize> = (0..len).map(|id| if id == len - 1 { 9 } else { id % 9 }).collect();
    let rows = generate::clusters(len, 4, 5, 0).unwrap();
    let problem = Facilities::new(rows.clone(), Kernel::cosine()).unwrap();
    let options = Options::new().k(10).exactly(true).groups(Partition::new(groups, vec![1; 10]).unwrap());
    let found = problem.maximize(&rows, &options.effort(0.0)).unwrap();
    assert_eq!((found.indices.len(), found.indices.last()), (10, Some(&(len - 1))));
}

#[test]
fn a_total_that_is_set_again_keeps_its_weights() {
    let weighted = Options::new().weights(&[10.0, 10.0]).total(5.0);
    for options in [weighted.clone().total(2.0), weighted.constraint(Knapsack::total(2.0).unwrap())] {
        let found = maximize(&Features::new(), &diagonal(&[1.0, 1.0]), &options).unwrap();
        assert_relative_eq!(10.0 * found.x.iter().sum::<f64>(), 2.0, max_relative = 1e-9);
    }
}

#[test]
fn spending_stops_where_the_marginal_return_is_the_cost_however_far_the_box_ends() {
    let (ceilings, halves) = ([800.0, 1500.0, 400.0], [250.0, 700.0, 100.0]);
    let sales = move |x: &[f64]| (0..3).map(|at| ceilings[at] * x[at] / (x[at] + halves[at])).sum::<f64>();
    let best: Vec<f64> = (0..3).map(|at| f64::sqrt(ceilings[at] * halves[at]) - halves[at]).collect();
    let optimum = sales(&best) - best.iter().sum::<f64>();

    let declared = Properties::new().non_negative().monotone().concave();
    let returns =
        move |x: &[f64]| (0..3).map(|at| ceilings[at] * halves[at] / (x[at] + halves[at]).powi(2)).collect();
    let profit =
        WithCost::new(Function::new(3, sales).with_gradient(returns).declare(declared), 1.0).unwrap();
    let roots = WithCost::new(Features::new(), 1.0).unwrap();
    for upper in [1e6, 1e8, 1e13, 1e20, 1e300, NONE] {
        let found = maximize(&profit, &Rows::indices(3), &Options::new().upper(upper)).unwrap();
        assert_relative_eq!(found.value, optimum, max_relative = 1e-6);
        assert!(found.upper_bound.unwrap() >= optimum, "{found:?}");

        // √(a·x) − x is highest at a/4.
        let found = maximize(&roots, &diagonal(&[400.0, 8.0]), &Options::new().upper(upper)).unwrap();
        assert_relative_eq!(found.value, 102.0, max_relative = 1e-6);
        assert!(found.upper_bound.unwrap() >= 102.0, "{found:?}");
    }
    let error = maximize(&Features::new(), &diagonal(&[1.0]), &Options::new().upper(NONE)).unwrap_err();
    assert!(error.to_string().contains("no constraint bounds"), "{error}");
}

#[test]
fn a_tiny_coefficient_or_a_narrow_band_does_not_stall_a_concave_problem() {
    for tiny in [0.0, 1e-7, 1e-9, 1e-12] {
        let band =
            constraints(&[([2.0, -2.0, -1.0], -1.0 - tiny, -1.0 + tiny), ([1.0, 3.0, 0.0], 2.0, NONE)]);
        let log_det = LogDet::new(Kernel::linear(), 1.0).unwrap();
        let found =
            maximize(&log_det, &diagonal(&[2.0, 1.0, 1.0]), &Options::new().constraints(band)).unwrap();
        assert_relative_eq!(found.value, 20f64.ln(), max_relative = 1e-6);

        let rows =
            constraints(&[([1.0, 1.0], 0.3, NONE), ([tiny, 1.0], -NONE, 0.5), ([1.0, 0.0], -NONE, 0.5)]);
        let found =
            maximize(&Features::new(), &diagonal(&[1.0, 1.0]), &Options::new().constraints(rows)).unwrap();
        assert_relative_eq!(found.value, 2f64.sqrt(), max_relative = 1e-6);

        let options = Options::new().weights(&[1.0, tiny]).total(0.5);
        let found = maximize(&Features::new(), &diagonal(&[1.0, 1.0]), &options).unwrap();
        assert_relative_eq!(found.value, 1.0 + 0.5f64.sqrt(), max_relative = 1e-6);
    }
}
