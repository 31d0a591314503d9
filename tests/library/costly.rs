//! The caller's own function: its calls, its box, its limits and its proofs.

use std::collections::HashSet;
use std::sync::{Arc, Mutex};

use approx::{assert_abs_diff_eq, assert_relative_eq};
use drsub::multilinear::Multilinear;
use drsub::objective::{Features, Function, Properties, WeightedSum, WithCost};
use drsub::offline::{LinearConstraint, Offline};
use drsub::{Algorithm, Options, Rows, Solution, Status, generate, maximize, verify};
use proptest::prelude::*;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::seeded;

fn concave() -> Properties {
    Properties::new().non_negative().monotone().concave()
}

/// Σ top·x/(x + half), whose optimum under a total is known in closed form for each multiplier.
#[derive(Clone)]
struct Hill(Vec<(f64, f64)>);

impl Hill {
    fn new(len: usize, seed: u64) -> Self {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        Self((0..len).map(|_| (random.random_range(1.0..9.0), random.random_range(0.5..5.0))).collect())
    }

    fn value(&self, x: &[f64]) -> f64 {
        self.0.iter().zip(x).map(|((top, half), x)| top * x / (x + half)).sum()
    }

    fn gradient(&self, x: &[f64]) -> Vec<f64> {
        self.0.iter().zip(x).map(|((top, half), x)| top * half / (x + half).powi(2)).collect()
    }

    /// On the elements of a mask.
    fn optimum(&self, total: f64, mask: u64) -> f64 {
        let amounts = |price: f64| -> Vec<f64> {
            let amount = |(at, (top, half)): (usize, &(f64, f64))| {
                ((top * half / price).sqrt() - half).max(0.0) * (mask >> at & 1) as f64
            };
            self.0.iter().enumerate().map(amount).collect()
        };
        let mut prices = [1e-9f64, 1e3];
        for _ in 0..100 {
            let middle = (prices[0] * prices[1]).sqrt();
            prices[usize::from(amounts(middle).iter().sum::<f64>() <= total)] = middle;
        }
        self.value(&amounts(prices[1]))
    }
}

/// Every point that a function was called at.
#[derive(Clone, Default)]
struct Log(Arc<Mutex<Vec<Call>>>);

type Call = (Vec<f64>, f64);

impl Log {
    fn of<'a>(&self, len: usize, function: impl Fn(&[f64]) -> f64 + Send + Sync + 'a) -> Function<'a> {
        let log = self.clone();
        Function::new(len, move |x| {
            let value = function(x);
            log.0.lock().unwrap().push((x.to_vec(), value));
            value
        })
    }

    fn take(&self) -> Vec<Call> {
        std::mem::take(&mut self.0.lock().unwrap())
    }
}

fn solve(function: &Function<'_>, len: usize, options: &Options) -> Solution {
    maximize(function, &Rows::indices(len), options).unwrap()
}

fn under(total: f64) -> Options {
    Options::new().total(total).upper(f64::INFINITY)
}

/// Σⱼ √(Σₑ xₑ·aₑⱼ), as `Features` has it.
fn features<'r>(rows: &'r Rows<'_>) -> impl Fn(&[f64]) -> f64 + Send + Sync + 'r {
    |x| {
        (0..rows.width())
            .map(|column| rows.iter().zip(x).map(|(row, x)| row.get(column) * x).sum::<f64>().sqrt())
            .sum()
    }
}

proptest! {
    #![proptest_config(seeded(150))]

    /// Whatever the method: no point twice, none outside the box, no more than allowed, and the best of them in the end.
    #[test]
    fn every_method_keeps_the_account(seed: u64, kind in 0..9usize, has_gradient: bool, lower in prop::sample::select(&[0.0, 0.1][..]), limit in prop::option::of(1..150u64)) {
        let hill = Hill::new(6, seed);
        let log = Log::default();
        let mut function = log.of(6, |x| hill.value(x)).declare(concave().serial());
        if has_gradient {
            function = function.with_gradient(|x| hill.gradient(x));
        }
        let cost = if seed % 2 == 0 { 0.0 } else { 1.1 };
        let objective = WithCost::new(function, cost).unwrap();
        let base = Options::new().lower(lower).upper(0.7).bound(seed % 3 == 0);
        let (mut options, k, total) = [
            (base.clone(), 6, f64::INFINITY),
            (base.clone().total(2.0), 6, 2.0),
            (base.clone().k(2), 2, f64::INFINITY),
            (base.clone().k(2).total(1.5).gap(1e-3), 2, 1.5),
            (base.clone().k(2).algorithm(Algorithm::Stream), 2, f64::INFINITY),
            (base.clone().k(2).offline(Offline::Exact).search_limit(3000), 2, f64::INFINITY),
            (base.clone().algorithm(Algorithm::DoubleGreedy), 6, f64::INFINITY),
            (base.clone().total(2.0).steps(5), 6, 2.0),
            (base.clone().total(2.0).k(3).discrete(true), 3, 2.0),
        ][kind].clone();
        if let Some(limit) = limit {
            options = options.max_calls(limit);
        }
        let outcome = maximize(&objective, &Rows::indices(6), &options);

        let calls = log.take();
        let distinct: HashSet<Vec<u64>> = calls.iter().map(|(x, _)| x.iter().map(|x| x.to_bits()).collect()).collect();
        prop_assert_eq!(distinct.len(), calls.len());
        prop_assert!(calls.len() as u64 <= limit.unwrap_or(u64::MAX));
        prop_assert!(calls.iter().all(|(x, _)| x.iter().all(|x| (lower..=0.7).contains(x))));

        let is_feasible = |x: &[f64]| {
            let is_a_set = x.iter().all(|&x| x == lower || x == 0.7);
            x.iter().sum::<f64>() <= total && x.iter().filter(|&&x| x > lower).count() <= k && (kind != 8 || is_a_set)
        };
        let values = calls.iter().filter(|(x, _)| is_feasible(x)).map(|(x, value)| value - cost * x.iter().sum::<f64>());
        let Some(best) = values.reduce(f64::max) else { return Ok(()) };
        let found = outcome.unwrap();
        prop_assert_eq!(found.calls, calls.len() as u64);
        let x = found.to_dense(6).unwrap();
        prop_assert!(approx::abs_diff_eq!(found.value, hill.value(&x) - cost * x.iter().sum::<f64>(), epsilon = 1e-12));
        prop_assert!(found.upper_bound.is_none_or(|bound| bound >= best - 1e-12));
        if found.status == Status::CallLimit {
            prop_assert!(Some(found.calls) == limit && found.value >= best - 1e-12, "{found:?} {best}");
        }
    }

    #[test]
    fn a_bound_from_noisy_differences_is_true(seed: u64, len in 1..12usize, digits in 3..14i32) {
        let hill = Hill::new(len, seed);
        let optimum = hill.optimum(len as f64, u64::MAX);
        let noise = optimum * 10f64.powi(-digits);
        // The error is always at its largest, with a sign that depends on the point.
        let sign = |x: &[f64]| if x.iter().fold(seed, |sum, x| sum ^ x.to_bits()).count_ones() % 2 == 0 { 1.0 } else { -1.0 };
        let function = Function::new(len, |x| hill.value(x) + noise * sign(x)).declare(concave()).noise(noise).unwrap();
        let found = solve(&function, len, &under(len as f64));
        let true_value = hill.value(&found.to_dense(len).unwrap());
        prop_assert!(found.upper_bound.unwrap() >= optimum && found.guarantee.unwrap() * optimum <= true_value);
        prop_assert!(found.upper_bound.unwrap() <= optimum * (1.0 + 1e-4 + 30.0 * (noise / optimum).sqrt()), "{found:?}");
    }

    /// The built-in objective's own branch and bound knows the optimum.
    #[test]
    fn the_curves_bound_a_coupled_function(seed: u64, k in 2..8usize, has_total: bool, cost in prop::sample::select(&[0.0, 0.6][..])) {
        let rows = generate::features(7, 6, 0.3, seed).unwrap();
        let mut options = Options::new().k(k);
        if has_total {
            options = options.total(1.7);
        }
        let built_in = maximize(&WithCost::new(Features::new(), cost).unwrap(), &rows, &options.clone().gap(1e-6)).unwrap();
        let function = Function::new(7, features(&rows)).declare(Properties::new().non_negative().monotone());
        let found = maximize(&WithCost::new(function, cost).unwrap(), &Rows::indices(7), &options.bound(true)).unwrap();
        prop_assert!(found.upper_bound.unwrap() >= built_in.value * (1.0 - 1e-9) && found.notes.len() <= built_in.notes.len(), "{found:?}");
        prop_assert!(found.value >= 0.98 * built_in.value && found.guarantee.unwrap_or(0.0) * built_in.value <= found.value);
    }
}

#[test]
fn differences_reach_the_optimum_and_prove_it() {
    for (len, seed) in [(1, 0), (2, 1), (8, 2), (40, 3)] {
        let hill = Hill::new(len, seed);
        let optimum = hill.optimum(len as f64, u64::MAX);
        let function = Function::new(len, |x| hill.value(x)).declare(concave());
        let found = solve(&function, len, &under(len as f64));
        assert_relative_eq!(found.value, optimum, max_relative = 1e-7);
        assert!(
            (optimum..optimum * (1.0 + 1e-4)).contains(&found.upper_bound.unwrap()) && found.notes.is_empty()
        );
        let limited = solve(&function, len, &under(len as f64).max_calls(10 * len as u64));
        assert_relative_eq!(limited.value, optimum, max_relative = 1e-4);
    }
}

#[test]
fn a_separable_function_under_k_is_proven_against_every_support() {
    for seed in 0..12 {
        let hill = Hill::new(11, seed);
        let supports = (0..1u64 << 11).filter(|mask| mask.count_ones() == 4);
        let optimum = supports.map(|mask| hill.optimum(9.0, mask)).fold(0.0, f64::max);
        let mut function = Function::new(11, |x| hill.value(x));
        if seed % 2 == 0 {
            function = function.with_gradient(|x| hill.gradient(x));
        }
        // With no effort there are no exchanges, and the search has to find the support by itself.
        let found = solve(&function, 11, &under(9.0).k(4).gap(1e-5).effort(0.0).max_calls(1000));
        assert!(found.status == Status::Complete && found.notes.is_empty(), "{found:?}");
        assert!((optimum..=found.value * (1.0 + 1e-5)).contains(&found.upper_bound.unwrap()), "{seed}");
    }
}

#[test]
fn the_usual_guarantees_hold_without_concavity() {
    let rows = generate::features(9, 6, 0.3, 1).unwrap();
    let monotone = Function::new(9, features(&rows)).declare(Properties::new().non_negative().monotone());
    assert!(solve(&monotone, 9, &Options::new().total(2.0)).guarantee.unwrap() >= 0.62);

    // A cut on a ring, whose middle is a saddle.
    let ring = |x: &[f64]| (0..8).map(|at| x[at] + x[(at + 1) % 8] - 2.0 * x[at] * x[(at + 1) % 8]).sum();
    let cut = Function::new(8, ring).declare(Properties::new().non_negative());
    for (options, optimum, ratio) in [
        (Options::new(), 8.0, 0.499),
        (Options::new().k(3), 6.0, 0.36),
        (Options::new().total(2.0), 4.0, 0.35),
    ] {
        let found = solve(&cut, 8, &options);
        assert_abs_diff_eq!(found.value, optimum, epsilon = 1e-6);
        assert!(found.guarantee.unwrap() >= ratio);
    }
}

/// Σⱼ min(aⱼ·x, 1) on a ring of 9 with two neighbours in each term. An odd ring has no whole cover, so the optimum of 9 is
/// only at x = ½, on all nine kinks. Less a cost of 1.5 it is 2.25.
#[test]
fn a_bundle_closes_the_gap_at_a_kink() {
    let covered = |x: &[f64], at: usize| x[at] + x[(at + 1) % 9];
    let supergradient = |x: &[f64]| {
        (0..9)
            .map(|at| f64::from(covered(x, at) < 1.0) + f64::from(covered(x, (at + 8) % 9) < 1.0) - 1.5)
            .collect()
    };
    let value = |x: &[f64]| (0..9).map(|at| covered(x, at).min(1.0) - 1.5 * x[at]).sum();
    let function = Function::new(9, value).with_gradient(supergradient).declare(Properties::new().concave());
    let found = solve(&function, 9, &Options::new().gap(1e-7));
    assert!(
        found.value >= 2.25 - 1e-6 && (2.25..2.25 + 1e-6).contains(&found.upper_bound.unwrap()),
        "{found:?}"
    );
}

#[test]
fn undefined_values_are_survived_and_nan_at_a_feasible_point_is_named() {
    let weights = [1.0, 2.0, 3.0, 4.0];
    let utility = |x: &[f64]| x.iter().zip(weights).map(|(x, weight)| weight * x.ln()).sum::<f64>();
    let optimum = utility(&weights);
    let sum = |x: &[f64]| x.iter().sum::<f64>();
    let equation = LinearConstraint::new(Rows::dense(1, 4, vec![1.0; 4]).unwrap(), &[10.0], &[10.0]).unwrap();

    let within = Function::new(4, |x| if sum(x) > 10.0 + 1e-8 { f64::NAN } else { utility(x) });
    let found = solve(&within.declare(Properties::new().concave()), 4, &under(10.0));
    assert!(found.value >= optimum - 1e-7 && found.upper_bound.unwrap() >= optimum && found.order.is_empty());
    let on = Function::new(4, |x| if (sum(x) - 10.0).abs() > 1e-7 { f64::NAN } else { utility(x) });
    assert_abs_diff_eq!(
        solve(&on, 4, &Options::new().upper(10.0).constraints(equation)).value,
        optimum,
        epsilon = 1e-6
    );

    // The empty set is at −∞, so no gain from it proves anything.
    let set = Function::of_set(|set| set.iter().map(|&id| weights[id]).sum::<f64>().ln());
    let found = solve(&set, 4, &Options::new().k(2).bound(true));
    assert!(found.indices == [2, 3] && found.upper_bound.is_none() && found.guarantee.is_none());

    let rescued = Arc::new(Mutex::new(None));
    let keeper = rescued.clone();
    let options = under(10.0).on_failure(move |best| *keeper.lock().unwrap() = Some(best));
    let broken = Function::new(4, |x| if x[3] > 3.0 { f64::NAN } else { utility(x) });
    let message = maximize(&broken, &Rows::indices(4), &options).unwrap_err().to_string();
    assert!(message.contains("NaN at the point {"), "{message}");
    assert!(rescued.lock().unwrap().as_ref().unwrap().value >= utility(&[2.5; 4]));
}

#[test]
fn noise_that_is_not_declared_is_found_and_costs_little() {
    let hill = Hill::new(10, 0);
    let optimum = hill.optimum(10.0, u64::MAX);
    let roundings: [fn(f64) -> f64; 2] =
        [|value| format!("{value:.5e}").parse().unwrap(), |value| f64::from(value as f32)];
    for (rounded, has_gradient) in
        roundings.into_iter().flat_map(|rounded| [(rounded, false), (rounded, true)])
    {
        let mut function = Function::new(10, |x| rounded(hill.value(x))).declare(concave());
        if has_gradient {
            function = function.with_gradient(|x| hill.gradient(x));
        }
        let found = solve(&function, 10, &under(10.0));
        assert_relative_eq!(hill.value(&found.to_dense(10).unwrap()), optimum, max_relative = 1e-4);
        assert!(
            found.notes[0].contains("noise of about")
                && found.upper_bound.is_none()
                && found.guarantee.is_none()
        );
    }
}

#[test]
fn false_declarations_are_refuted_by_check_and_by_the_run() {
    let hill = Hill::new(5, 0);
    let rows = Rows::indices(5);
    let options = Options::new().upper(5.0).max_calls(400);
    let check = |function: &Function<'_>| verify::check_within(function, &rows, &options, 2000).unwrap();
    let refutes = |property: &Option<verify::Property>| property.as_ref().unwrap().witness.is_some();

    let honest = Function::new(5, |x| hill.value(x)).with_gradient(|x| hill.gradient(x)).declare(concave());
    let found = check(&honest);
    assert!(
        found.passed
            && found.calls == 400
            && found.gradient.unwrap().trials > 5
            && found.concave.unwrap().trials > 5
    );

    // One entry of the gradient is off by a percent.
    let slipped =
        |x: &[f64]| hill.gradient(x).iter().zip([1.0, 1.0, 1.0, 1.01, 1.0]).map(|(a, b)| a * b).collect();
    let found = check(&Function::new(5, |x| hill.value(x)).with_gradient(slipped).declare(concave()));
    assert!(!found.passed && refutes(&found.gradient) && !refutes(&found.concave));

    // Convex along one direction only, and only slightly.
    let saddle = |x: &[f64]| 300.0 - x.iter().map(|x| x * x).sum::<f64>() - 2.05 * x[0] * x[1];
    let found = check(&Function::new(5, saddle).declare(Properties::new().concave()));
    assert!(!found.passed && refutes(&found.concave) && !refutes(&found.diminishing_returns));

    let noisy = || {
        Function::new(5, |x| (hill.value(x) * 1e3).round() / 1e3)
            .with_gradient(|x| hill.gradient(x))
            .declare(concave())
    };
    assert!(!check(&noisy()).passed && check(&noisy().noise(5e-4).unwrap()).passed);

    let halved = Function::new(5, |x| hill.value(x))
        .with_gradient(|x| hill.gradient(x).iter().map(|slope| 0.5 * slope).collect());
    let falling = Function::new(5, |x| 100.0 + hill.value(x) - 3.0 * x[0]);
    for (function, why) in [(halved, "tangent planes"), (falling, "declared monotone")] {
        let found = solve(&function.declare(concave()), 5, &under(5.0));
        assert!(
            found.guarantee.is_none()
                && found.upper_bound.is_none()
                && found.notes.iter().any(|note| note.contains(why)),
            "{found:?}"
        );
    }
}

#[test]
fn batches_and_threads_change_nothing() {
    let rows = generate::features(12, 9, 0.3, 0).unwrap();
    let value = features(&rows);
    for options in [
        Options::new().total(3.0),
        Options::new().total(3.0).k(4),
        Options::new().k(4),
        Options::new().total(3.0).max_calls(33),
    ] {
        let largest = Mutex::new(0);
        let batched = Function::batched(12, |points, values| {
            let mut largest = largest.lock().unwrap();
            *largest = values.len().max(*largest);
            for (x, result) in points.chunks(12).zip(values) {
                *result = value(x);
            }
        });
        let plain = Function::new(12, &value).declare(concave());
        let alone = solve(&plain, 12, &options.clone().threads(1));
        assert_eq!(solve(&batched.declare(concave()), 12, &options), alone);
        assert_eq!(solve(&plain, 12, &options.threads(4)), alone);
        assert!(*largest.lock().unwrap() >= 12);
    }
}

#[test]
fn the_limit_reaches_through_sums_and_extensions_and_is_refused_elsewhere() {
    let rows = generate::features(6, 4, 0.3, 0).unwrap();
    let hill = Hill::new(6, 0);
    let log = Log::default();
    let options = Options::new().total(2.0).max_calls(9);

    let sum = WeightedSum::new()
        .plus(2.0, log.of(6, |x| hill.value(x)))
        .unwrap()
        .plus(1.0, Features::new())
        .unwrap();
    let found = maximize(&sum, &rows, &options).unwrap();
    let x = found.to_dense(6).unwrap();
    assert_relative_eq!(found.value, 2.0 * hill.value(&x) + features(&rows)(&x), max_relative = 1e-12);
    assert_eq!((log.take().len(), found.status), (9, Status::CallLimit));

    let function = log.of(6, |x| hill.value(x));
    let found = maximize(&Multilinear::new(&function), &Rows::indices(6), &options).unwrap();
    assert_eq!((log.take().len(), found.status), (9, Status::CallLimit));

    assert!(maximize(&Features::new(), &rows, &options).unwrap_err().to_string().contains("max_calls"));
    assert!(drsub::Stream::new(function, &options.k(2)).is_err());
}

#[test]
fn a_journal_is_replayed_from_any_byte_at_which_it_was_torn() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("calls.csv");
    let hill = Hill::new(3, 0);
    let log = Log::default();
    for has_gradient in [false, true] {
        let run = || {
            let mut function = log.of(3, |x| hill.value(x)).declare(concave().serial());
            if has_gradient {
                function = function.with_gradient(|x| hill.gradient(x));
            }
            solve(&function.journal(&path).unwrap(), 3, &under(4.0))
        };
        std::fs::write(&path, "").unwrap();
        let first = run();
        let calls = log.take();
        let whole = std::fs::read(&path).unwrap();
        for end in (0..whole.len()).step_by(17).chain([whole.len()]) {
            std::fs::write(&path, &whole[..end]).unwrap();
            assert_eq!(run(), first);
            assert_eq!(std::fs::read(&path).unwrap(), whole);

            // Only the points that the whole lines lack are evaluated again.
            let kept = String::from_utf8_lossy(&whole[..end]).into_owned();
            let lines = kept.split_inclusive('\n').skip(1).filter(|line| line.ends_with('\n'));
            let points: HashSet<Vec<&str>> =
                lines.map(|line| line.split(',').skip(2).take(3).collect()).collect();
            assert_eq!(log.take(), calls[points.len()..]);
        }
    }
}

#[test]
fn a_file_that_is_not_this_functions_journal_is_refused_and_left_alone() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("calls.csv");
    for (contents, why) in [
        ("drsub_journal_1,value,x0,x1,x2\n", "3 coordinates, and the function 2"),
        ("drsub_journal_1,value,x0,x1,gradient0,gradient1\n", "has a gradient"),
        ("drsub_journal_2,value,x0,x1\n", "format 2"),
        ("drsub_journal_1,value,x0,x1\n1,2.0,0.5\n2,1.0,0.5,0.5\n", "line 2 has 3 fields"),
        ("drsub_journal_1,value,x0,x1\n1,2.0,0.5,half\n", "line 2 has \"half\""),
        ("my only copy, with no newline", "no journal"),
    ] {
        std::fs::write(&path, contents).unwrap();
        let message = Function::new(2, |x| x[0]).journal(&path).err().unwrap().to_string();
        assert!(message.contains(why) && message.contains("calls.csv"), "{message}");
        assert_eq!(std::fs::read_to_string(&path).unwrap(), contents);
    }

    // Format 1, as every later release must read it.
    std::fs::write(&path, "drsub_journal_1,value,x0,x1\n1,7.25,1.0,1e-7\n").unwrap();
    let function = Function::new(2, |_| f64::NAN).journal(&path).unwrap();
    let x = drsub::vector::SparseVector::new([(0, 1.0), (1, 1e-7)]).unwrap();
    assert_eq!(drsub::objective::evaluate(&function, &Rows::indices(2), &x).unwrap(), 7.25);
}

#[test]
fn threads_that_ask_for_one_point_call_the_function_once() {
    let rows = generate::features(12, 9, 0.3, 0).unwrap();
    let value = features(&rows);
    let log = Log::default();
    // A slow call lets the other threads arrive meanwhile.
    let slow = log.of(12, |x| {
        std::thread::sleep(std::time::Duration::from_millis(1));
        value(x)
    });
    let found = solve(&slow.declare(concave()), 12, &Options::new().k(4).threads(4));
    let mut points = log.take();
    assert_eq!(points.len() as u64, found.calls);
    points.sort_by(|a, b| a.partial_cmp(b).unwrap());
    points.dedup();
    assert_eq!(points.len() as u64, found.calls);
}
