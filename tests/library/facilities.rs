//! Kernels by products, single precision, distances, and the search that needs no table.

use drsub::multilinear::Partition;
use drsub::objective::*;
use drsub::offline::Offline;
use drsub::{Algorithm, Facilities, Options, Rows, Solution, generate, maximize};
use ndarray::Array2;
use proptest::prelude::*;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::{assert_close, optimum, seeded};

type Formula = fn(&[f64], &[f64]) -> f64;

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

fn distance(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - b) * (a - b)).sum::<f64>().sqrt()
}

/// Each kernel, its formula, and the sign that makes that a score.
fn kernels() -> [(Kernel, Formula, f64); 4] {
    [
        (Kernel::rbf(0.05).unwrap(), |a, b| (-0.05 * distance(a, b).powi(2)).exp(), 1.0),
        (Kernel::euclidean(), distance, -1.0),
        (Kernel::cosine(), |a, b| (dot(a, b) / (dot(a, a) * dot(b, b)).sqrt()).max(0.0), 1.0),
        (Kernel::linear(), dot, 1.0),
    ]
}

fn changed(rows: &Rows<'_>, change: impl Fn(usize, f64) -> f64) -> Array2<f64> {
    Array2::from_shape_fn((rows.len(), rows.width()), |(row, column)| {
        change(row, rows.get(row).unwrap().get(column))
    })
}

fn sparse(table: &Array2<f64>) -> Rows<'static> {
    let entries = table
        .indexed_iter()
        .filter(|entry| *entry.1 != 0.0)
        .map(|((row, column), &value)| (row, column, value));
    Rows::from_triplets(table.nrows(), table.ncols(), entries).unwrap()
}

proptest! {
    #![proptest_config(seeded(12))]

    /// Two clusters far apart defeat any one centre.
    #[test]
    fn a_table_is_its_formula_wherever_the_data_lies(seed: u64, width in prop_oneof![1usize..9, 96usize..99], apart in prop_oneof![Just(0.0), Just(1e9)], is_sparse: bool) {
        let table = changed(&generate::features(800, width, 0.3, seed).unwrap(), |row, value| if value < 0.01 && width > 9 { 0.0 } else { value + 1e-3 + apart * (row % 2) as f64 });
        let rows = if is_sparse { sparse(&table) } else { Rows::from(table.view()) };
        for (kernel, formula, _) in kernels() {
            let found = kernel.similarities(&rows, &rows).unwrap();
            for (a, b) in (0..800).step_by(13).flat_map(|a| (0..800).step_by(7).map(move |b| (a, b))) {
                assert_close(found.get(a).unwrap().get(b), formula(table.row(a).as_slice().unwrap(), table.row(b).as_slice().unwrap()), 1e-10);
            }
        }
    }

    /// Nearly certain members cut the clients' lists short, and certain ones overtake them.
    #[test]
    fn gains_at_a_fractional_point_are_expectations(seed: u64, width in 1usize..70, is_sparse: bool, amounts in proptest::collection::vec(prop_oneof![Just(1.0), Just(0.9999), Just(1.0 - 1e-9), 0.0..1.0], 12)) {
        let table = changed(&generate::features(12, width, 0.3, seed).unwrap(), |_, value| (4.0 * value).round());
        let rows = if is_sparse { sparse(&table) } else { Rows::from(table.view()) };
        let demand: Vec<f64> = (0..width).map(|client| (client % 3) as f64).collect();
        let objective = FacilityLocation::new().with_demand(&demand).unwrap();
        let mut state = objective.empty();
        for (last, row) in rows.iter().enumerate() {
            objective.add(&mut state, row, amounts[last]);
            let expected = |client: usize| {
                let mut offers: Vec<(f64, f64)> = (0..=last).map(|at| (table[(at, client)], amounts[at])).collect();
                offers.sort_by(|a, b| a.0.total_cmp(&b.0));
                demand[client] * offers.iter().fold(0.0, |worse, (similarity, x)| x * similarity + (1.0 - x) * worse)
            };
            assert_close(objective.value(&state), (0..width).map(expected).sum(), 1e-13);
        }
    }

    #[test]
    fn single_precision_gives_what_its_values_give_in_double(seed: u64, algorithm in prop_oneof![Just(Algorithm::Stream), Just(Algorithm::Offline)]) {
        let single = changed(&generate::features(2500, 70, 0.3, seed).unwrap(), |_, value| value).mapv(|value| value as f32);
        let (double, options) = (Rows::from(single.mapv(f64::from)), Options::new().k(5).algorithm(algorithm).buffer(0));
        let [narrow, wide] = [Rows::from_f32(single.view()), double].map(|rows| maximize(&Features::new(), &rows, &options).unwrap());
        prop_assert_eq!((narrow.indices, narrow.value), (wide.indices, wide.value));
    }

    #[test]
    fn a_cosine_log_det_is_the_linear_one_on_unit_rows(seed: u64, is_sparse: bool) {
        let rows = generate::clusters(60, 5, 4, seed).unwrap();
        let length = |row: usize| dot(rows.get(row).unwrap().values(), rows.get(row).unwrap().values()).sqrt();
        let (unit, raw) = (Rows::from(changed(&rows, |row, value| value / length(row))), changed(&rows, |row, value| value * (1 + row) as f64));
        let solve = |kernel, rows: &Rows<'_>| maximize(&WithCost::new(LogDet::new(kernel, 0.2).unwrap(), 1.0).unwrap(), rows, &Options::new().k(6).gap(1e-7)).unwrap().value;
        assert_close(solve(Kernel::cosine(), &if is_sparse { sparse(&raw) } else { raw.into() }), solve(Kernel::linear(), &unit), 1e-6);
    }
}

proptest! {
    #![proptest_config(seeded(150))]

    /// As many clients as can be are served, and then at the least distance.
    #[test]
    fn distances_give_the_enumerated_optimum(seed: u64, k in 1usize..4, missing in prop_oneof![Just(0.0), Just(0.2)]) {
        let table = changed(&generate::features(9, 12, 0.5, seed).unwrap(), |_, value| if value < missing { f64::INFINITY } else { (4.0 * value).round() });
        let entries = table.indexed_iter().filter(|entry| entry.1.is_finite()).map(|((site, client), &value)| (site, client, value));
        let (rows, demand): (_, Vec<f64>) = (Rows::from_triplets(9, 12, entries).unwrap(), (0..12).map(|client| f64::from(1 + client % 3)).collect());
        let judged = |set: &[usize]| {
            let nearest = |client: usize| set.iter().map(|&site| table[(site, client)]).fold(f64::INFINITY, f64::min);
            (0..12).filter(|&client| nearest(client).is_finite()).fold((0.0, 0.0), |sums, client| (sums.0 + demand[client], sums.1 - demand[client] * nearest(client)))
        };
        let best = optimum::sets(9, k).iter().map(|set| judged(set)).fold((0.0, 0.0), |best, other| if other > best { other } else { best });
        let objective = FacilityLocation::new().with_demand(&demand).unwrap().on_distances(&rows).unwrap();
        let found = maximize(&objective, &rows, &Options::new().k(k).gap(0.0)).unwrap();
        prop_assert_eq!((judged(&found.indices), found.value, found.loads.iter().sum::<f64>()), (best, best.1, best.0));
        let is_served = best.0 == 24.0;
        prop_assert_eq!((found.guarantee == Some(1.0), found.notes.iter().any(|note| note.contains("unserved"))), (is_served, !is_served));
    }
}

/// Checks the value, the gains and the representatives against the formula.
fn judge(found: &Solution, points: &Array2<f64>, (formula, sign): (Formula, f64)) {
    let score = |a: usize, b: usize| {
        sign * formula(points.row(a).as_slice().unwrap(), points.row(b).as_slice().unwrap())
    };
    let (mut best, mut total) = (vec![f64::NEG_INFINITY; points.nrows()], 0.0);
    for (&id, gain) in found.order.iter().zip(&found.gains) {
        best.iter_mut().enumerate().for_each(|(client, best)| *best = best.max(score(id, client)));
        total += gain;
        assert_close(total, best.iter().sum(), 1e-9);
    }
    assert_close(found.value, total, 1e-9);
    found
        .representatives
        .iter()
        .enumerate()
        .for_each(|(client, id)| assert_close(score(id.unwrap(), client), best[client], 1e-9));
    assert_eq!(found.loads.iter().sum::<f64>(), points.nrows() as f64);
}

#[test]
fn the_large_search_reports_true_values_and_is_as_good_as_greedy() {
    let points = changed(&generate::clusters(8300, 4, 30, 0).unwrap(), |_, value| value);
    let rows = Rows::from(points.view());
    for (kernel, formula, sign) in kernels().into_iter().take(3) {
        let problem = Facilities::new(rows.clone(), kernel).unwrap();
        let [found, alone] = [2, 1].map(|threads| {
            problem.maximize(&rows, &Options::new().k(40).bound(true).threads(threads)).unwrap()
        });
        judge(&found, &points, (formula, sign));
        let greedy = problem.maximize(&rows, &Options::new().k(40).offline(Offline::Greedy)).unwrap();
        assert!(
            found == alone && found.value >= greedy.value && found.upper_bound.unwrap() >= found.value,
            "{found:?}"
        );
    }
}

#[test]
fn the_large_search_keeps_to_its_constraints_and_orders_many_members() {
    let points = changed(&generate::clusters(8300, 3, 30, 1).unwrap(), |_, value| value + 1e7);
    let (rows, (kernel, formula, sign)) = (Rows::from(points.view()), kernels()[1]);
    let (problem, groups) = (
        Facilities::new(rows.clone(), kernel).unwrap(),
        Partition::new((0..8300).map(|id| id % 2).collect::<Vec<_>>(), [3, 2000]).unwrap(),
    );
    let found = problem
        .maximize(&rows, &Options::new().k(1100).groups(groups).given([(rows.get(76).unwrap(), 1.0)]))
        .unwrap();
    judge(&found, &points, (formula, sign));
    let even: Vec<_> = found.indices.iter().filter(|&id| id % 2 == 0).collect();
    assert!(
        found.indices.len() == 1100 && even.len() <= 3 && even.contains(&&76) && found.guarantee.is_none()
    );
}

#[test]
fn bad_rows_are_named() {
    let mut table = Array2::<f32>::ones((3000, 100));
    table.row_mut(7).fill(0.0);
    table[(2900, 3)] = f32::NAN;
    let (rows, negative) = (Rows::from_f32(table.view()), Rows::dense(1, 2, vec![0.0, -1.0]).unwrap());
    let mut stream = drsub::Stream::new(Features::new(), &Options::new().k(2)).unwrap();
    let cases = [
        (Facilities::new(rows.clone(), Kernel::cosine()).map(drop), "is 0 at element 7"),
        (Facilities::new(rows.clone(), Kernel::linear()).map(drop), "NaN at element 2900, column 3"),
        (stream.push_batch(&rows).map(drop), "NaN at element 2900, column 3"),
        (
            FacilityLocation::new().on_distances(&negative).map(drop),
            "element 0, column 1: a distance cannot be negative",
        ),
        (LogDet::new(Kernel::euclidean(), 1.0).map(drop), "no kernel"),
    ];
    for (found, part) in cases {
        assert!(found.as_ref().is_err_and(|error| error.to_string().contains(part)), "{found:?}");
    }
    assert_eq!(stream.elements_seen(), 0);
}

#[test]
fn fractional_sites_on_distances_get_a_note() {
    let distances = Rows::dense(2, 2, vec![0.0, 1.0, 1.0, 0.0]).unwrap();
    let objective = FacilityLocation::new().on_distances(&distances).unwrap();
    for (total, is_noted) in [(0.5, true), (2.0, false)] {
        let found = maximize(&objective, &distances, &Options::new().discrete(false).total(total)).unwrap();
        assert_eq!(found.notes.iter().any(|note| note.contains("wholly open")), is_noted, "{found:?}");
    }
}

/// Without clusters, a row's clients lie in the cells of all the members.
fn scattered(len: usize, width: usize) -> Array2<f64> {
    let mut random = ChaCha8Rng::seed_from_u64(0);
    Array2::from_shape_simple_fn((len, width), || random.random_range(-1.0..1.0))
}

#[test]
fn the_large_search_beats_greedy_in_many_dimensions() {
    let points = scattered(8300, 48);
    let (rows, (kernel, formula, sign)) = (Rows::from(points.view()), kernels()[2]);
    let problem = Facilities::new(rows.clone(), kernel).unwrap();
    let found = problem.maximize(&rows, &Options::new().k(200)).unwrap();
    let greedy = problem.maximize(&rows, &Options::new().k(200).offline(Offline::Greedy)).unwrap();
    judge(&found, &points, (formula, sign));
    assert!(found.value > greedy.value, "{} {}", found.value, greedy.value);
}

#[test]
fn many_wide_rows_are_annealed_with_more_than_the_default_effort() {
    let points = scattered(800, 96);
    let rows = Rows::from(points.view());
    let problem = Facilities::new(rows.clone(), Kernel::cosine()).unwrap();
    let table = Kernel::cosine().similarities(&rows, &rows).unwrap();
    for effort in [1.0, 2.0] {
        let options = Options::new().k(30).algorithm(Algorithm::Offline);
        let found = problem.maximize(&rows, &options.clone().effort(effort)).unwrap();
        let on_the_table = maximize(&FacilityLocation::new(), &table, &options.effort(effort - 1.0)).unwrap();
        assert_eq!((found.indices, found.oracle_calls), (on_the_table.indices, on_the_table.oracle_calls));
    }
}
