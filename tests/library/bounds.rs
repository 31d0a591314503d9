use drsub::objective::Properties;
use drsub::{Algorithm, Options, maximize};
use proptest::prelude::*;

use crate::formulas::{NAMES, instance};
use crate::sieve::streamed;
use crate::{optimum, seeded};

proptest! {
    #![proptest_config(seeded(250))]

    #[test]
    fn no_bound_is_below_the_optimum(name in proptest::sample::select(&NAMES[..]), seed: u64, k in 1usize..4, discrete: bool, cost in 0..3) {
        let f = instance(name, 8, seed).less_cost(0.25 * f64::from(cost));
        let best = if discrete { optimum::of_sets(&*f.formula, 8, k) } else { optimum::of_supports(&*f.formula, 8, k) };
        // A weak solver and a coarse sieve leave the bounds room to be wrong in.
        let options = Options::new().k(k).discrete(discrete).bound(true).offline(drsub::offline::Offline::RandomGreedy).epsilon(0.3).threads(1);
        let closure = f.as_closure().declare(if cost == 0 && name != "entropy" { Properties::new().non_negative() } else { Properties::new() });
        let results = [
            maximize(&f.objective, &f.rows, &options),
            maximize(&f.objective, &f.rows, &options.clone().algorithm(Algorithm::Offline)),
            maximize(&closure, &drsub::Rows::indices(8), &options),
            streamed(&f.objective, &f.rows, &options, 3).result(),
            streamed(&f.objective, &f.rows, &options.clone().tau(0.1 + 2.0 * best), 3).result(),
            streamed(&f.objective, &f.rows, &options.clone().thesis_parameters(true), 3).result(),
            streamed(&f.objective, &f.rows, &options.low_memory(true), 3).result(),
        ];
        for (index, found) in results.into_iter().enumerate() {
            // A single rung that is full knows nothing of what it turned away.
            let bound = found.unwrap().upper_bound.or((index == 4).then_some(f64::INFINITY)).unwrap();
            prop_assert!(bound >= best - 1e-9, "run {index}: {bound} < {best}");
        }
    }
}

#[test]
fn a_second_pass_tightens_the_bound_of_the_first() {
    for (name, least_share) in [("features", 0.97), ("log-det", 0.93), ("budget", 0.95), ("revenue", 0.85)] {
        let (f, options) = (instance(name, 300, 0).less_cost(0.1), Options::new().k(10).bound(true));
        let (once, twice) = (
            streamed(&f.objective, &f.rows, &options, 300).result().unwrap(),
            maximize(&f.objective, &f.rows, &options).unwrap(),
        );
        assert!(
            twice.upper_bound < once.upper_bound && twice.value >= least_share * twice.upper_bound.unwrap(),
            "{name}: {twice:?}"
        );
    }
}
