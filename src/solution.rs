//! What every solver returns.

use crate::error::{Result, require_known};
use crate::runtime::stop::Status;
use crate::vector::SparseVector;

/// The share of a bound that is added for the rounding of its own last sums.
const LAST_DIGITS: f64 = 1e-12;

/// A point, its value, and what is proven about it.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Solution {
    /// The ids of the non-zero coordinates, ascending.
    pub indices: Vec<usize>,
    /// `x[i]` is the coordinate of `indices[i]`.
    pub x: Vec<f64>,
    /// The same ids in greedy order: each next one has the largest gain, given those before it. It is empty where
    /// it would multiply a closure's calls: with over 64 non-zero coordinates, or with a gradient and no k.
    /// It is also empty where it would have delayed a stopped run, and for the amounts of a frontier or a cheapest point.
    pub order: Vec<usize>,
    /// `gains[i]` is the gain of `order[i]`.
    pub gains: Vec<f64>,
    /// For facility location on sets: the id that serves each client best, if any can.
    pub representatives: Vec<Option<usize>>,
    /// `loads[i]` is the demand of the clients that `indices[i]` represents, which is its weight in a coreset.
    pub loads: Vec<f64>,
    /// The objective at the point, recomputed from it.
    pub value: f64,
    /// The proven ratio of the value to the optimum; in expectation, where the solver is random.
    pub guarantee: Option<f64>,
    /// Why there is no guarantee.
    pub guarantee_note: Option<String>,
    /// A proven upper bound on the optimum, if one was asked for and applies. A concave objective without
    /// k always has one, as the certificate of its ascent.
    pub upper_bound: Option<f64>,
    /// For a [`Design`](crate::objective::Design) with d columns: its D-efficiency against the bound,
    /// exp((value − upper_bound)/d).
    pub efficiency: Option<f64>,
    /// `gradient[i]` is the marginal return of `x[i]`: the objective's slope along that amount. Sets, whole amounts and
    /// a stopped run have none. For a [`Function`](crate::objective::Function) without a gradient it is what the
    /// ascent's last differences have measured, if it has made any.
    pub gradient: Option<Vec<f64>>,
    /// What a unit more of each limit is worth. There are none where there is no gradient or it is infinite, nor for a
    /// stream.
    pub multipliers: Option<Multipliers>,
    /// For [`cheapest`](crate::cheapest): Σ weight·amount.
    pub spent: Option<f64>,
    /// For [`cheapest`](crate::cheapest): no feasible point that reaches the target spends less.
    pub spent_bound: Option<f64>,
    /// How many elements were read.
    pub elements_seen: u64,
    /// The most elements that were held at once.
    pub elements_stored: usize,
    /// How many gains were evaluated or bounded. For a stream this depends on the batch sizes.
    pub oracle_calls: u64,
    /// At how many points the caller's [`Function`](crate::objective::Function) was evaluated, those from a journal included.
    /// It is 0 for other objectives and for a [`Stream`](crate::Stream).
    pub calls: u64,
    /// How the run ended.
    pub status: Status,
    /// What may surprise the caller, such as a budget that the default box leaves unspent.
    pub notes: Vec<String>,
    /// (nodes, value, bound) as branch and bound went on.
    pub(crate) closing: Vec<(u64, f64, f64)>,
    pub(crate) is_guarantee_in_expectation: bool,
    /// The note that most likely shows a mistake, which a front may raise as a warning.
    pub(crate) warning: Option<String>,
    /// Whether the value leaves out a client that has no representative.
    pub(crate) must_serve_all: bool,
    /// Whether its method has allowed for declared noise throughout.
    pub(crate) allows_for_noise: bool,
    /// How far rounding may have moved the value and the bounds, beyond their last digits.
    pub(crate) rounding_error: f64,
    /// The least bound as it was computed, which the value is checked against.
    pub(crate) least_bound: Option<f64>,
}

/// By how much the value rises for each unit by which a constraint's binding limit is raised: 0 if neither binds, and
/// negative for a lower limit.
///
/// Where constraints bind that say the same, several choices of multipliers are right, and this is one of them.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Multipliers {
    /// For the total, if there is one.
    pub total: Option<f64>,
    /// For each group's capacity.
    pub groups: Vec<f64>,
    /// For each linear constraint.
    pub constraints: Vec<f64>,
    /// Whether they hold for the chosen elements only, as k is used up or there is a minimum.
    pub is_support_fixed: bool,
}

impl Solution {
    /// Notes a bound that some claim rests on, whether or not it is reported.
    pub(crate) fn rests_on(&mut self, bound: f64) {
        if bound.is_finite() {
            self.least_bound = Some(self.least_bound.map_or(bound, |least| least.min(bound)));
        }
    }

    /// Lowers the upper bound to `bound`, widened by its rounding error, unless that is infinite.
    pub(crate) fn limit_optimum(&mut self, bound: f64) {
        self.rests_on(bound);
        if bound.is_finite() {
            let widened = (bound + LAST_DIGITS * bound.abs()).max(self.value) + self.rounding_error;
            self.upper_bound = Some(self.upper_bound.map_or(widened, |least| least.min(widened)));
        }
    }

    /// Whether the value counts every client that must be served.
    pub(crate) fn serves_all(&self) -> bool {
        !self.must_serve_all || self.representatives.iter().all(Option::is_some)
    }

    pub(crate) fn amount_of(&self, id: usize) -> f64 {
        self.indices.binary_search(&id).map_or(0.0, |place| self.x[place])
    }

    /// The amounts of the ids from 0 to below `len`, in any box.
    ///
    /// # Errors
    /// If a chosen id is not below `len`.
    pub fn to_dense(&self, len: usize) -> Result<Vec<f64>> {
        let mut dense = crate::runtime::memory::zeros(len)?;
        for (&id, &x) in self.indices.iter().zip(&self.x) {
            require_known(id, len)?;
            dense[id] = x;
        }
        Ok(dense)
    }

    /// The point as a vector of the unit box. For any other box, see [`to_dense`](Self::to_dense).
    ///
    /// # Errors
    /// If an amount is outside \[0, 1\].
    pub fn point(&self) -> Result<SparseVector> {
        SparseVector::new(self.indices.iter().copied().zip(self.x.iter().copied()))
    }
}
