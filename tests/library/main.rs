//! The library, against independent formulas, literal transcriptions and brute force.

mod any_constraints;
mod bad_input;
mod bounds;
mod checkpoints;
mod claims;
mod constraints;
mod continuous;
mod costly;
mod determinants;
mod edges;
mod every_combination;
mod facilities;
mod formulas;
mod header;
mod line_searches;
mod literal;
mod multipliers;
mod objectives;
mod offline;
mod optimum;
mod prices;
mod proofs;
mod results;
mod roundings;
mod sieve;
mod stopping;
mod vectors;
mod verification;
mod walls;
mod wrappers;

use proptest::test_runner::{Config, RngSeed};

/// Property tests are seeded, and leave no files behind.
fn seeded(cases: u32) -> Config {
    Config {
        cases,
        rng_seed: RngSeed::Fixed(0),
        failure_persistence: None,
        max_shrink_iters: 0,
        ..Config::default()
    }
}

#[track_caller]
fn assert_close(found: f64, expected: f64, tolerance: f64) {
    approx::assert_abs_diff_eq!(found, expected, epsilon = tolerance * expected.abs().max(1.0));
}
