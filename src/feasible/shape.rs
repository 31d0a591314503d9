//! What kind of set a feasible set is, which decides the solvers that suit it.

use std::sync::Arc;

use super::linear_program::Vertices;
use super::polytope::GroupedKnapsacks;
use super::{Cardinality, Constraint, FeasibleSet, LinearOracle, Name};
use crate::multilinear::Partition;
use crate::runtime::stop::Stop;

/// A point may have this many times as many members as fill a budget at their mean size, and a few more.
const SUPPORT_FACTOR: f64 = 2.0;
const FEW_MORE: usize = 8;

impl FeasibleSet {
    /// Whether nothing but an upper limit on the support restricts a set.
    pub fn is_only_k(&self) -> bool {
        self.constraints.is_empty() && !self.is_exactly && !self.has_copies()
    }

    pub fn limits_support(&self) -> bool {
        self.k < self.len
    }

    pub fn has_copies(&self) -> bool {
        !self.copies.is_empty()
    }

    /// How k enters the polytope that relaxes the set.
    pub fn cardinality(&self) -> Cardinality {
        if self.is_exactly {
            Cardinality::Exactly
        } else if self.limits_support() {
            Cardinality::AtMost
        } else {
            Cardinality::Ignored
        }
    }

    /// Whether every point below a feasible one is feasible.
    pub fn is_down_closed(&self) -> bool {
        !self.is_exactly
            && self.constraints.iter().all(|constraint| constraint.is_packing() && constraint.upper >= 0.0)
    }

    /// Whether the constraints are knapsacks on disjoint groups, and there is no k.
    fn is_partitioned(&self) -> bool {
        !self.limits_support() && self.is_down_closed() && (0..self.len).all(|at| self.column(at).len() <= 1)
    }

    /// Whether the only limits are quotas on disjoint groups.
    pub fn is_matroid(&self) -> bool {
        self.is_partitioned() && self.entries.iter().all(|&(_, coefficient)| coefficient == 1.0)
    }

    /// In a partitioned set: a coordinate's group and weight. Those in no constraint are in one more group, for free.
    fn item(&self, at: usize) -> (usize, f64) {
        self.column(at).first().copied().unwrap_or((self.constraints.len(), 0.0))
    }

    /// The matroid whose polytope this is, on elements with these ids, if it is one.
    pub fn matroid(&self, ids: impl Iterator<Item = usize> + Clone) -> Option<Partition> {
        if !self.is_matroid() {
            return None;
        }
        let group_of = |at: usize| self.item(at).0;
        let capacities: Vec<usize> =
            self.constraints.iter().map(|constraint| constraint.upper as usize).chain([self.len]).collect();
        if (0..self.len).all(|at| group_of(at) == group_of(0)) {
            return Some(Partition::cardinality(capacities[group_of(0)]));
        }

        // Several groups come from a table by id, so no id is beyond such a table.
        let mut groups = vec![self.constraints.len(); ids.clone().max()? + 1];
        for (at, id) in ids.enumerate() {
            groups[id] = group_of(at);
        }
        Partition::new(groups, capacities).ok()
    }

    /// The best vertex of the constraints' polytope in each direction. k is left out.
    pub fn vertices(&self, stop: &Stop) -> Arc<dyn LinearOracle> {
        if let Some(oracle) = &self.oracle {
            return oracle.clone();
        }
        if !self.is_partitioned() {
            return Arc::new(Vertices {
                len: self.len,
                constraints: self.constraints.clone(),
                stop: stop.clone(),
            });
        }
        let items = (0..self.len).map(|at| self.item(at)).collect();
        let totals = self.constraints.iter().map(|constraint| constraint.upper).chain([0.0]).collect();
        Arc::new(GroupedKnapsacks { items, totals })
    }

    /// About how many members a point has: k, or fewer if a budget fills sooner.
    pub fn usual_support(&self) -> usize {
        *self.usual_support.get_or_init(|| self.estimate_support())
    }

    fn estimate_support(&self) -> usize {
        // Each copy that is taken is a member of its own.
        let mean_copies =
            self.copies.iter().map(|copies| copies.most as usize).sum::<usize>() / self.len.max(1);
        let under_k = if self.limits_support() { self.k * mean_copies.max(1) } else { self.k };

        let is_budget_for_all =
            |constraint: &&Constraint| constraint.is_packing() && constraint.entries.len() == self.len;
        let filling = |budget: &Constraint| budget.upper * self.len as f64 / budget.range(|_| 1.0).1;
        let fillings = self.constraints.iter().filter(is_budget_for_all).map(filling);
        let groups = self.constraints.iter().filter(|constraint| constraint.is_group());
        let all_capacities = groups.map(|group| group.upper).reduce(|sum, capacity| sum + capacity);

        let generous = |count: f64| ((SUPPORT_FACTOR * count) as usize).saturating_add(FEW_MORE);
        fillings.chain(all_capacities).map(generous).fold(under_k, usize::min)
    }

    /// The largest share of a dense point, up to 1, that is within every budget.
    pub fn share_that_fits(&self, x: &[f64]) -> f64 {
        let budgets = self.constraints.iter().filter(|constraint| constraint.is_packing());
        budgets.map(|budget| budget.upper / budget.range(|at| x[at]).1).fold(1.0, f64::min)
    }

    /// Multipliers under which each budget is worth 1.
    pub fn reciprocal_budgets(&self) -> Vec<f64> {
        let is_budget = |constraint: &Constraint| constraint.is_packing() && constraint.upper > 0.0;
        self.constraints
            .iter()
            .map(|constraint| if is_budget(constraint) { constraint.upper.recip() } else { 0.0 })
            .collect()
    }

    /// What each coordinate takes of the upper limits, as the sum of its shares of them.
    pub fn shares_of_upper_limits(&self) -> Vec<f64> {
        self.shares_of(|_| true)
    }

    /// The same without the groups, in which all elements are of one size.
    pub fn shares_of_budgets(&self) -> Vec<f64> {
        self.shares_of(|constraint| !constraint.is_group())
    }

    fn shares_of(&self, counts: impl Fn(&Constraint) -> bool) -> Vec<f64> {
        let share = |&(number, coefficient): &(usize, f64)| {
            let constraint = &self.constraints[number];
            if constraint.upper > 0.0 && counts(constraint) {
                coefficient.max(0.0) / constraint.upper
            } else {
                0.0
            }
        };
        (0..self.len).map(|at| self.column(at).iter().map(share).sum()).collect()
    }
}

impl Constraint {
    pub fn is_group(&self) -> bool {
        matches!(self.name, Name::Group(_))
    }
}
