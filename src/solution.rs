//! What every solver returns.

use crate::error::Result;
use crate::vector::SparseVector;

/// How a run ended.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Status {
    /// All the input was read and the solver finished.
    #[default]
    Complete,
    /// The caller interrupted the run. The answer is the best so far.
    Interrupted,
    /// The time limit passed. The answer is the best so far.
    TimeLimit,
    /// The exact search reached its limit before it had proven its answer optimal.
    SearchLimit,
}

impl Status {
    /// The name used in JSON and Python: `complete`, `interrupted`, `time-limit` or `search-limit`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Complete => "complete",
            Self::Interrupted => "interrupted",
            Self::TimeLimit => "time-limit",
            Self::SearchLimit => "search-limit",
        }
    }
}

/// A point, its value, and what is proven about it.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Solution {
    /// The ids of the non-zero coordinates, ascending.
    pub indices: Vec<usize>,
    /// `x[i]` is the coordinate of `indices[i]`.
    pub x: Vec<f64>,
    /// The objective at the point, recomputed from it.
    pub value: f64,
    /// The proven ratio of the value to the optimum; in expectation, where the solver is random.
    pub guarantee: Option<f64>,
    /// Why there is no guarantee.
    pub guarantee_note: Option<String>,
    /// A proven upper bound on the optimum, if one was asked for and applies.
    pub upper_bound: Option<f64>,
    /// How many elements were read.
    pub elements_seen: u64,
    /// The most elements that were held at once.
    pub elements_stored: usize,
    /// How many gains were evaluated or bounded. For a stream this depends on the batch sizes.
    pub oracle_calls: u64,
    /// How the run ended.
    pub status: Status,
}

impl Solution {
    /// Lowers the upper bound to `bound`, widened by its rounding error, unless that is infinite.
    pub(crate) fn limit_optimum(&mut self, bound: f64) {
        let bound = bound.is_finite().then(|| (bound + 1e-12 * bound.abs()).max(self.value));
        self.upper_bound = self.upper_bound.into_iter().chain(bound).reduce(f64::min);
    }

    /// The point as a vector. An error only if the run's box reached outside \[0, 1\].
    pub fn point(&self) -> Result<SparseVector> {
        SparseVector::new(self.indices.iter().copied().zip(self.x.iter().copied()))
    }
}
