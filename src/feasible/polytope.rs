//! Down-closed polytopes, each known by the point of it that is best in a direction.

use std::any::Any;

use crate::data::Element;
use crate::error::{Error, Place, Result, require_non_negative, require_size};
use crate::multilinear::Partition;
use crate::objective::PerElement;

/// A knapsack sorts this many of its best elements first, and each further part is larger by a factor.
const FIRST_PART: usize = 1024;
const PART_GROWTH: usize = 8;

/// A polytope in \[0,1\]ⁿ that holds, with any point, every point below it.
///
/// Coordinate i belongs to row i. On another box, 0 and 1 stand for the box's ends. Given
/// elements use the polytope up: solvers ask only for points that hold them.
pub trait LinearOracle: Any + Send + Sync {
    /// A point v of the polytope with the largest Σ directionᵢ·vᵢ. The direction is finite.
    ///
    /// # Errors
    /// If the direction has another length than the polytope, or the polytope is empty.
    fn best(&self, direction: &[f64]) -> Result<Vec<f64>>;
}

/// A budget: Σ weightₑ·xₑ ≤ total.
#[derive(Clone, Debug, PartialEq)]
pub struct Knapsack {
    pub(crate) weights: PerElement,
    pub(crate) total: f64,
}

impl Knapsack {
    /// Σ xₑ ≤ `total`.
    ///
    /// # Errors
    /// If the total is negative or not finite.
    pub fn total(total: f64) -> Result<Self> {
        require_non_negative("total", total)?;
        Ok(Self { weights: PerElement::Uniform(1.0), total })
    }

    /// Σ `weights[e]`·xₑ ≤ `total`, with a non-negative weight for each id.
    ///
    /// # Errors
    /// If a weight or the total is negative or not finite.
    pub fn weighted(weights: &[f64], total: f64) -> Result<Self> {
        for (id, weight) in weights.iter().enumerate() {
            Element::dense(id, std::slice::from_ref(weight))
                .check_non_negative("a knapsack's weights are prices")?;
        }
        Ok(Self { weights: PerElement::Each(weights.into()), ..Self::total(total)? })
    }
}

impl LinearOracle for Knapsack {
    fn best(&self, direction: &[f64]) -> Result<Vec<f64>> {
        require_elements(direction.len(), self.weights.size())?;
        let items = (0..direction.len()).map(|id| (0, self.weights.get(id))).collect();
        GroupedKnapsacks { items, totals: vec![self.total] }.best(direction)
    }
}

impl LinearOracle for Partition {
    fn best(&self, direction: &[f64]) -> Result<Vec<f64>> {
        require_elements(direction.len(), self.size())?;
        let items = (0..direction.len()).map(|id| Ok((self.group_of(id)?, 1.0))).collect::<Result<_>>()?;
        GroupedKnapsacks {
            items,
            totals: self.capacities().iter().map(|&capacity| capacity as f64).collect(),
        }
        .best(direction)
    }
}

pub(crate) fn require_elements(len: usize, size: Option<usize>) -> Result<()> {
    size.map_or(Ok(()), |size| require_size("the constraint's number of elements", len, size))
}

/// Disjoint groups with a knapsack each, whose best point is found by sorting.
pub(crate) struct GroupedKnapsacks {
    /// (group, weight) of each coordinate.
    pub items: Vec<(usize, f64)>,
    pub totals: Vec<f64>,
}

impl LinearOracle for GroupedKnapsacks {
    fn best(&self, direction: &[f64]) -> Result<Vec<f64>> {
        let useful = (0..direction.len()).filter(|&at| direction[at] > 0.0);
        let mut order: Vec<(f64, usize)> = useful.map(|at| (direction[at] / self.items[at].1, at)).collect();
        let by_rank = |a: &(f64, usize), b: &(f64, usize)| b.0.total_cmp(&a.0).then(a.1.cmp(&b.1));
        let mut point = vec![0.0; direction.len()];
        let mut left = self.totals.clone();

        // The budgets are mostly spent on the first few, so the order is found a part at a time.
        let mut rest = &mut order[..];
        let mut part_len = FIRST_PART;
        while !rest.is_empty() {
            if part_len < rest.len() {
                rest.select_nth_unstable_by(part_len, by_rank);
            }
            let (part, later) = rest.split_at_mut(part_len.min(rest.len()));
            part.sort_unstable_by(by_rank);
            for &(_, at) in part.iter() {
                let (group, weight) = self.items[at];
                let room = left[group].max(0.0);
                point[at] = if weight <= room { 1.0 } else { room / weight };
                left[group] -= weight;
            }

            // Free elements have an infinite rank, and are taken whatever is left.
            let has_all_the_free = part.last().is_some_and(|(rank, _)| rank.is_finite());
            if has_all_the_free && left.iter().all(|&left| left <= 0.0) {
                break;
            }
            rest = later;
            part_len *= PART_GROWTH;
        }
        Ok(point)
    }
}

/// The oracle's answer, if it is a point of the box.
pub(crate) fn checked_best(oracle: &dyn LinearOracle, direction: &[f64]) -> Result<Vec<f64>> {
    let point = oracle.best(direction)?;
    require_size("the length of the linear oracle's point", direction.len(), point.len())?;
    match point.iter().position(|x| !(0.0..=1.0).contains(x)) {
        None => Ok(point),
        Some(at) => Err(Error::OutOfRange {
            what: "a coordinate from the linear oracle",
            value: point[at],
            place: Place::element(at),
            range: "in [0, 1]",
        }),
    }
}
