//! Which sieve runs on a case, and what is recorded of it.

use crate::stream::{Parameters, Rung};
use crate::vector::SparseVector;

/// How an element's amount is found.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Steps {
    /// Algorithms 1 and 2.
    Whole,
    /// Algorithm 3.
    Fraction,
    /// Algorithm 4.
    Exact,
    /// Algorithm 6.
    Grid,
}

/// Where the constants come from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Tuning {
    /// The case's p and ε′, and any τ up to the optimum.
    Free,
    /// The thesis's for the case's ε, and τ as close to the optimum as its theorems ask.
    Thesis,
    /// The crate's defaults for the case's ε.
    Tight,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Variant {
    pub steps: Steps,
    pub tuning: Tuning,
    pub has_ladder: bool,
}

pub(super) struct Run {
    pub parameters: Parameters,
    /// The thesis's c for these constants, whatever the sieve has used.
    pub c: f64,
    pub tau: f64,
    pub optimum: f64,
    /// The ladder and m after each element.
    pub history: Vec<(Vec<Rung>, f64)>,
    /// The first rung's at the end.
    pub solutions: Vec<SparseVector>,
    pub is_full: bool,
    /// The optimum's coordinates outside the first rung's elements (o), and the others.
    pub rejected: SparseVector,
    pub kept: SparseVector,
    pub b: f64,
    /// The best solution of the sieve itself.
    pub held: f64,
    /// The exact expectations of the offline solver's value, and of the algorithm's.
    pub offline: f64,
    pub output: f64,
    pub guarantee: Option<f64>,
    pub stored: usize,
    /// The most for any one element.
    pub calls: u64,
    pub searches: u64,
}
