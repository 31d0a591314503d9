//! Down-closed polytopes, each known by the point of it that is best in a direction.

use std::any::Any;

use crate::data::Element;
use crate::error::{Error, Place, Result, require, require_non_negative, require_size};
use crate::multilinear::Partition;
use crate::objective::PerElement;

/// The share of a budget by which the rounding of a long sum may exceed it.
const FEASIBILITY: f64 = 1e-10;

/// A polytope in \[0,1\]ⁿ that holds, with any point, every point below it.
///
/// Coordinate i belongs to row i. On another box, 0 and 1 stand for the box's ends. Given
/// elements use the polytope up: solvers ask only for points that hold them.
pub trait LinearOracle: Any + Send + Sync {
    /// A point v of the polytope with the largest Σ directionᵢ·vᵢ. The direction is finite.
    fn best(&self, direction: &[f64]) -> Result<Vec<f64>>;
}

/// A budget: Σ weightₑ·xₑ ≤ total.
#[derive(Clone, Debug, PartialEq)]
pub struct Knapsack {
    weights: PerElement,
    total: f64,
}

impl Knapsack {
    /// Σ xₑ ≤ `total`.
    pub fn total(total: f64) -> Result<Self> {
        require_non_negative("total", total)?;
        Ok(Self { weights: PerElement::Uniform(1.0), total })
    }

    /// Σ `weights[e]`·xₑ ≤ `total`, with a non-negative weight for each id.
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
        Budgets::of(self, Some(direction.len()))?.expect("a knapsack is a budget").on_unit_box(direction)
    }
}

impl LinearOracle for Partition {
    fn best(&self, direction: &[f64]) -> Result<Vec<f64>> {
        Budgets::of(self, Some(direction.len()))?.expect("a partition is budgets").on_unit_box(direction)
    }
}

/// What the built-in polytopes have in common: disjoint groups, each with a knapsack.
pub(crate) struct Budgets {
    partition: Partition,
    weights: PerElement,
    totals: Vec<f64>,
    /// What is set aside of each total.
    spent: Vec<f64>,
}

impl Budgets {
    /// The constraint on `len` elements, unless it is the caller's own.
    pub fn of(constraint: &dyn LinearOracle, len: Option<usize>) -> Result<Option<Self>> {
        let constraint: &dyn Any = constraint;
        let budgets = if let Some(Knapsack { weights, total }) = constraint.downcast_ref() {
            Self {
                partition: Partition::cardinality(*total as usize),
                weights: weights.clone(),
                totals: vec![*total],
                spent: vec![0.0],
            }
        } else if let Some(partition) = constraint.downcast_ref::<Partition>() {
            let totals = partition.capacities().iter().map(|&capacity| capacity as f64).collect();
            let spent = vec![0.0; partition.capacities().len()];
            Self { partition: partition.clone(), weights: PerElement::Uniform(1.0), totals, spent }
        } else {
            return Ok(None);
        };
        let size = budgets.weights.size().or(budgets.partition.size());
        len.zip(size)
            .map_or(Ok(()), |(len, size)| require_size("the constraint's number of elements", len, size))?;
        Ok(Some(budgets))
    }

    /// Sets aside what `amount` of an element takes.
    pub fn spend(&mut self, id: usize, amount: f64) -> Result<()> {
        self.weights.check(id)?;
        let (group, share) = (self.partition.group_of(id)?, amount * self.weights.get(id));
        self.totals[group] -= share;
        self.spent[group] += share.abs();
        Ok(())
    }

    /// The matroid that a discrete run is under, if the budgets count elements.
    pub fn matroid(&self) -> Option<Partition> {
        let capacities = self.totals.iter().map(|&total| total as usize).collect();
        self.weights.is_all(1.0).then(|| self.partition.with_capacities(capacities))
    }

    /// Whole elements cannot use a total's fraction.
    pub fn round_down(&mut self) {
        self.totals.iter_mut().for_each(|total| *total = total.floor());
    }

    /// The polytope whose coordinate i moves element `moves[i].0` by up to `moves[i].1`.
    pub fn polytope(&self, moves: impl Iterator<Item = (usize, f64)>) -> Result<GroupedKnapsacks> {
        let exceeded =
            self.totals.iter().zip(&self.spent).filter(|&(left, spent)| -left > FEASIBILITY * spent);
        let shortfall = exceeded.fold(0.0, |most: f64, (left, _)| most.max(-left));
        let excess = format_args!("exceeded by {shortfall} at the start");
        require(
            shortfall == 0.0,
            "the constraint",
            "met by the box's lower end and the given elements",
            excess,
        )?;
        let item = |(id, span): (usize, f64)| {
            self.weights.check(id)?;
            Ok((self.partition.group_of(id)?, span * self.weights.get(id)))
        };
        Ok(GroupedKnapsacks { items: moves.map(item).collect::<Result<_>>()?, totals: self.totals.clone() })
    }

    fn on_unit_box(&self, direction: &[f64]) -> Result<Vec<f64>> {
        self.polytope((0..direction.len()).map(|id| (id, 1.0)))?.best(direction)
    }
}

pub(crate) struct GroupedKnapsacks {
    /// (group, weight) of each coordinate.
    items: Vec<(usize, f64)>,
    totals: Vec<f64>,
}

impl LinearOracle for GroupedKnapsacks {
    fn best(&self, direction: &[f64]) -> Result<Vec<f64>> {
        let useful = (0..direction.len()).filter(|&at| direction[at] > 0.0);
        let mut order: Vec<(f64, usize)> = useful.map(|at| (direction[at] / self.items[at].1, at)).collect();
        let by_rank = |a: &(f64, usize), b: &(f64, usize)| b.0.total_cmp(&a.0).then(a.1.cmp(&b.1));
        let (mut point, mut left) = (vec![0.0; direction.len()], self.totals.clone());
        // The budgets are mostly spent on the first few, so the order is found a part at a time.
        let (mut rest, mut part) = (&mut order[..], 1024);
        while !rest.is_empty() {
            if part < rest.len() {
                rest.select_nth_unstable_by(part, by_rank);
            }
            let first;
            (first, rest) = rest.split_at_mut(part.min(rest.len()));
            first.sort_unstable_by(by_rank);
            for &(_, at) in &*first {
                let (group, weight) = self.items[at];
                point[at] = if weight <= left[group].max(0.0) { 1.0 } else { left[group].max(0.0) / weight };
                left[group] -= weight;
            }
            // Free elements have an infinite rank, and are taken whatever is left.
            if left.iter().all(|&left| left <= 0.0) && first.last().is_some_and(|last| last.0.is_finite()) {
                break;
            }
            part *= 8;
        }
        Ok(point)
    }
}

/// The oracle's answer, if it is a point of the box.
pub(super) fn checked_best(oracle: &dyn LinearOracle, direction: &[f64]) -> Result<Vec<f64>> {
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
