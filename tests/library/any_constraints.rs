//! Several constraints at once: known answers, notes and refusals. `every_combination` has the random ones.

use std::time::Duration;

use drsub::multilinear::Partition;
use drsub::objective::*;
use drsub::offline::{Knapsack, LinearConstraint};
use drsub::{Algorithm, Options, Rows, Stream, generate, maximize};

use crate::assert_close;
use crate::formulas::instance;

fn row(coefficients: &[f64], lower: f64, upper: f64) -> LinearConstraint {
    LinearConstraint::new(
        Rows::dense(1, coefficients.len(), coefficients.to_vec()).unwrap(),
        &[lower],
        &[upper],
    )
    .unwrap()
}

/// Σ √(aₑ·xₑ), whose best amounts under a total are in proportion to a.
fn separate_roots(a: &[f64]) -> Rows<'static> {
    Rows::from_triplets(a.len(), a.len(), (0..).zip(a).map(|(id, &a)| (id, id, a))).unwrap()
}

#[test]
fn k_channels_share_a_budget_at_any_scale() {
    for (total, algorithm) in [1e-9, 2e6, 1e12]
        .into_iter()
        .flat_map(|total| [(total, Algorithm::Stream), (total, Algorithm::Offline)])
    {
        let options = Options::new().k(2).total(total).upper(f64::INFINITY).algorithm(algorithm);
        let found = maximize(&Features::new(), &separate_roots(&[1.0, 6.0, 0.5, 2.0]), &options).unwrap();
        assert_eq!(found.indices, [1, 3]);
        assert_close(found.x[0] / total, 0.75, 1e-3);
        assert_close(found.value / (8.0 * total).sqrt(), 1.0, 1e-7);
    }
}

#[test]
fn thirteen_runs_from_nine_candidates_are_the_known_design() {
    let levels = [-1.0, 0.0, 1.0];
    let model =
        levels.iter().flat_map(|&a| levels.iter().flat_map(move |&b| [1.0, a, b, a * a, a * b, b * b]));
    let (rows, objective) =
        (Rows::dense(9, 6, model.collect::<Vec<_>>()).unwrap(), LogDet::new(Kernel::linear(), 1e-6).unwrap());
    for options in
        [Options::new().integer(true).upper(f64::INFINITY), Options::new().discrete(true).upper(3.0)]
    {
        let found = maximize(&objective, &rows, &options.total(13.0)).unwrap();
        assert_close(found.value + 6.0 * 1e-6f64.ln(), 10.9041, 1e-5);
        assert!(found.x.iter().all(|x| x.fract() == 0.0) && found.x.iter().sum::<f64>() == 13.0);
    }
}

#[test]
fn exactly_k_takes_elements_that_lose() {
    let (objective, rows) =
        (WithCost::new(Features::new(), 2.0).unwrap(), separate_roots(&[1.0, 9.0, 0.25, 2.25]));
    let found = maximize(&objective, &rows, &Options::new().k(3).discrete(true)).unwrap();
    assert!(found.indices == [1] && found.notes[0].contains("exactly"));
    for algorithm in [Algorithm::Stream, Algorithm::Offline] {
        let found =
            maximize(&objective, &rows, &Options::new().k(3).exactly(true).algorithm(algorithm)).unwrap();
        assert!(found.indices == [0, 1, 3] && found.value == -0.5 && found.notes.is_empty());
    }
}

#[test]
fn frozen_coordinates_stay_and_an_unspent_budget_is_noted() {
    let (rows, ends) = (separate_roots(&[1.0, 4.0]), [4.0, 9.0]);
    let found = maximize(
        &Features::new(),
        &rows,
        &Options::new().lower_per_element(&ends).upper_per_element(&ends).total(13.0),
    )
    .unwrap();
    assert!(found.x == ends && found.value == 8.0 && found.guarantee == Some(1.0));
    let notes = |options: Options| maximize(&Features::new(), &rows, &options.total(100.0)).unwrap().notes;
    assert!(
        notes(Options::new())[0].contains("only 2 of the total 100")
            && notes(Options::new().upper(f64::INFINITY)).is_empty()
    );
}

#[test]
fn a_polytope_replaces_only_an_earlier_polytope() {
    let (rows, groups) = (separate_roots(&[1.0, 4.0, 9.0]), || Partition::new([0, 1, 1], [1, 1]).unwrap());
    let chosen = |options: Options| {
        maximize(&Features::new(), &rows, &options.discrete(true).constraint(Knapsack::total(2.0).unwrap()))
            .unwrap()
            .indices
    };
    assert_eq!(chosen(Options::new().constraint(groups())), [1, 2]);
    assert_eq!(chosen(Options::new().groups(groups())), [0, 2]);
}

#[test]
fn bad_constraints_are_named() {
    let (rows, infinity, new) = (separate_roots(&[1.0, 4.0, 9.0]), f64::INFINITY, Options::new);
    let three = Rows::dense(3, 3, vec![1.0, 1.0, 0.0, 0.0, 0.0, 1.0, 1.0, 1.0, 1.0]).unwrap();
    let cases = [
        (
            new().constraints(LinearConstraint::new(three, &[1.5, 0.0, 0.0], &[2.0, 1.0, 1.0]).unwrap()),
            "row 0 and the constraint in row 2",
        ),
        (
            new().total(1.0).constraints(row(&[1.0, 1.0, 0.0], 1.5, infinity)),
            "the total and the constraint in row 0",
        ),
        (new().k(1).constraints(row(&[1.0; 3], 2.0, infinity)), "at most 1"),
        (
            new().integer(true).upper(9.0).constraints(row(&[2.0, 4.0, 2.0], 5.0, 5.0)),
            "whole amounts meets the constraint in row 0",
        ),
        (new().upper(infinity).total(1.0).weights(&[1.0, 0.0, 1.0]), "at element 1"),
        (new().upper(infinity).constraints(row(&[1.0, -1.0, 1.0], 0.0, 1.0)), "no constraint bounds"),
        (new().upper(infinity).k(2), "no constraint bounds"),
        (new().total(f64::NAN), "NaN"),
        (new().total(1.0).weights(&[1.0, f64::NAN, 1.0]), "NaN at element 1"),
        (new().weights(&[1.0; 3]), "need a total"),
        (new().constraints(row(&[1.0; 2], 0.0, 1.0)), "3 is expected"),
        (new().k(4).exactly(true), "the 3 elements"),
        (new().k(2).exactly(true).total(1.5), "exactly 2"),
        (new().integer(true).lower(0.2).upper(0.8), "whole number"),
    ];
    for (options, part) in cases {
        let message = maximize(&Features::new(), &rows, &options).unwrap_err().to_string();
        assert!(message.contains(part), "{message} lacks {part}");
    }
    assert!(LinearConstraint::new(Rows::dense(1, 1, vec![f64::NAN]).unwrap(), &[0.0], &[1.0]).is_err());
    for options in [
        new().groups(Partition::cardinality(1)),
        new().integer(true),
        new().constraints(row(&[1.0], 0.0, 1.0)),
    ] {
        assert!(
            Stream::new(Features::new(), &options.k(1))
                .err()
                .unwrap()
                .to_string()
                .contains("offline algorithm")
        );
    }
}

#[test]
fn a_stopped_run_returns_a_feasible_point() {
    let (f, prices) = (instance("features", 300, 0), generate::features(1, 300, 2.0, 1).unwrap());
    let prices = prices.get(0).unwrap().values();
    let rows = Options::new().k(20).constraints(row(prices, 20.0, 25.0)).time_limit(Duration::ZERO);
    for options in [rows.clone(), rows.clone().exactly(true), rows.clone().integer(true).upper(3.0)] {
        let found = maximize(&f.objective, &f.rows, &options).unwrap();
        let spent: f64 = found.indices.iter().zip(&found.x).map(|(&id, x)| prices[id] * x).sum();
        assert!(
            found.status == drsub::Status::TimeLimit
                && found.x.len() <= 20
                && (20.0 - 1e-8..=25.0 + 1e-8).contains(&spent),
            "{found:?}"
        );
    }
}

#[test]
fn a_demand_counts_a_target_so_many_times() {
    let table = generate::features(8, 2, 0.2, 3).unwrap();
    let entries = |columns: &'static [usize]| {
        table.iter().flat_map(|row| columns.iter().map(move |&at| row.get(at).min(0.9))).collect::<Vec<_>>()
    };
    let (once, repeated) =
        (Rows::dense(8, 2, entries(&[0, 1])).unwrap(), Rows::dense(8, 4, entries(&[0, 1, 1, 1])).unwrap());
    let (budget, coverage, demand) =
        (|| Budget::new(1.0, 2.0).unwrap(), || Coverage::new(1.0).unwrap(), [1.0, 3.0]);
    let pairs = [
        (AnyObjective::new(budget().with_demand(&demand).unwrap()), AnyObjective::new(budget())),
        (AnyObjective::new(coverage().with_demand(&demand).unwrap()), AnyObjective::new(coverage())),
        (
            AnyObjective::new(FacilityLocation::new().with_demand(&demand).unwrap()),
            AnyObjective::new(FacilityLocation::new()),
        ),
    ];
    for ((weighted, plain), options) in
        pairs.iter().flat_map(|pair| [(pair, Options::new().k(2)), (pair, Options::new().total(1.5))])
    {
        assert_close(
            maximize(weighted, &once, &options).unwrap().value,
            maximize(plain, &repeated, &options).unwrap().value,
            1e-5,
        );
    }
}

/// Each of `len` elements gains 1.
fn counting(len: usize) -> Rows<'static> {
    separate_roots(&vec![1.0; len])
}

#[test]
fn greedy_finds_which_of_several_budgets_is_scarce() {
    // The even elements take little of the first budget, and the odd ones nothing of the other three.
    let of_parity = |even: f64, odd: f64| (0..400).flat_map(move |_| [even, odd]);
    let coefficients: Vec<f64> =
        of_parity(0.5, 1.0).chain((0..3).flat_map(|_| of_parity(0.45, 0.0))).collect();
    let budgets = LinearConstraint::new(
        Rows::dense(4, 800, coefficients).unwrap(),
        &[f64::NEG_INFINITY; 4],
        &[50.0; 4],
    );
    // Greedy by gain prefers the odd ones too, and takes 50 of them, where 100 even ones fit.
    let rows = separate_roots(&of_parity(1.0, 1.1).collect::<Vec<_>>());
    let options =
        Options::new().discrete(true).constraints(budgets.unwrap()).offline(drsub::offline::Offline::Greedy);
    assert_close(maximize(&Features::new(), &rows, &options).unwrap().value, 100.0, 1e-12);
}

#[test]
fn a_stopped_run_on_many_elements_meets_k_and_a_lower_limit() {
    // Only the three large coefficients together reach the limit, and no even sample has them.
    let needed = [1001, 2503, 4999];
    let coefficients: Vec<f64> = (0..5000).map(|id| if needed.contains(&id) { 1.0 } else { 0.01 }).collect();
    let options = Options::new().k(4).constraints(row(&coefficients, 2.9, 10.0)).time_limit(Duration::ZERO);
    for options in [options.clone(), options.clone().discrete(true), options.integer(true)] {
        let found = maximize(&Features::new(), &counting(5000), &options).unwrap();
        let sum: f64 = found.indices.iter().zip(&found.x).map(|(&id, x)| coefficients[id] * x).sum();
        assert!(found.indices.len() <= 4 && sum >= 2.9 * (1.0 - 1e-9), "{found:?}");
    }
}
