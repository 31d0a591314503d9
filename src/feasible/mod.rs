//! The feasible points of a problem, in the unit box on its elements' positions. Solvers ask it
//! whether an element fits, for the best vertex in a direction, and for the nearest point.

mod beside_given;
mod constraint;
mod enumeration;
mod first_point;
mod infeasibility;
mod linear_program;
mod load;
mod polytope;
mod projection;
mod propagation;
mod stated;
mod sum;

pub(crate) use beside_given::BesideGiven;
pub(crate) use constraint::{Name, ROUNDING, Row};
pub(crate) use first_point::require_a_point;
pub(crate) use infeasibility::{is_infeasibility, require_each_reachable};
pub(crate) use linear_program::{Outcome, Support};
pub(crate) use load::Load;
pub(crate) use polytope::checked_best;
pub use polytope::{Knapsack, LinearOracle};
pub(crate) use projection::{Cardinality, Projection};
pub(crate) use propagation::{bound_jointly, propagate, unbounded_coordinate};
pub(crate) use stated::Constraints;
pub use stated::LinearConstraint;

use crate::multilinear::Partition;
use std::sync::Arc;

use crate::objective::sweep::Member;
use crate::runtime::stop::Stop;
use constraint::TOLERANCE;
use polytope::GroupedKnapsacks;
use sum::Sum;

#[derive(Clone, Default)]
pub(crate) struct FeasibleSet {
    len: usize,
    /// The most coordinates that may leave 0; at most `len`.
    pub k: usize,
    /// No fewer may, either.
    pub is_exactly: bool,
    rows: Vec<Row>,
    /// Each row's slack for any amounts, and for an answer.
    slacks: Vec<f64>,
    strict_slacks: Vec<f64>,
    /// (row, coefficient), coordinate after coordinate.
    entries: Vec<(usize, f64)>,
    /// Where each coordinate's entries start. Empty if there are no rows.
    starts: Vec<usize>,
    usual_support: std::sync::OnceLock<usize>,
    /// For whole amounts: how often each element may be taken, and whether it counts towards k already.
    copies: Vec<(u32, bool)>,
    /// A point that meets the rows where 0 does not, if one is known. It may exceed k, and be fractional.
    pub first_point: Option<Vec<Member>>,
    /// The caller's own polytope.
    pub oracle: Option<Arc<dyn LinearOracle>>,
}

impl FeasibleSet {
    pub fn under_k(len: usize, k: usize) -> Self {
        Self { len, k: k.min(len), ..Self::default() }
    }

    /// Limits that rounding alone has taken past 0 are moved back to it.
    pub fn with_rows(self, rows: Vec<Row>) -> Self {
        let mut rows: Vec<Row> = rows.into_iter().map(Row::oriented).collect();
        let mut starts = vec![0; if rows.is_empty() { 0 } else { self.len + 2 }];
        rows.iter().flat_map(|row| &row.entries).for_each(|&(at, _)| starts[at + 2] += 1);
        (2..starts.len()).for_each(|at| starts[at] += starts[at - 1]);
        let mut entries = vec![(0, 0.0); starts.last().copied().unwrap_or(0)];
        let slacks: Vec<f64> = rows.iter().map(Row::slack).collect();
        let strict_slacks: Vec<f64> = rows.iter().map(Row::strict_slack).collect();
        for (index, (row, &slack)) in rows.iter_mut().zip(&strict_slacks).enumerate() {
            row.upper = if (-slack..0.0).contains(&row.upper) { 0.0 } else { row.upper };
            row.lower = if (0.0..=slack).contains(&row.lower) { 0.0 } else { row.lower };
            for &(at, coefficient) in &row.entries {
                entries[starts[at + 1]] = (index, coefficient);
                starts[at + 1] += 1;
            }
        }
        Self { rows, slacks, strict_slacks, entries, starts, usual_support: Default::default(), ..self }
    }

    /// For sets, a packing row with one coefficient for all elements is only another k.
    pub fn with_counts_as_k(mut self) -> Self {
        let mut k = self.k;
        let mut rows = Vec::new();
        for row in std::mem::take(&mut self.rows) {
            let is_uniform = row.entries.len() == self.len && row.entries.is_sorted_by(|a, b| a.1 == b.1);
            // A negative limit is no count: not even the empty set meets it.
            let is_count = is_uniform && row.is_packing() && row.upper >= 0.0 && !self.is_exactly;
            match row.entries.first() {
                Some(&(_, weight)) if is_count => {
                    k = k.min(((row.upper + row.strict_slack()) / weight) as usize);
                }
                _ => rows.push(row),
            }
        }
        Self { k, ..self }.with_rows(rows)
    }

    /// Whether the only limits are quotas on disjoint groups.
    pub fn is_matroid(&self) -> bool {
        self.is_partitioned() && self.rows.iter().all(|row| row.entries.iter().all(|entry| entry.1 == 1.0))
    }

    /// The matroid whose polytope this is, on elements with these ids, if it is one.
    pub fn matroid(&self, ids: impl Iterator<Item = usize> + Clone) -> Option<Partition> {
        if !self.is_matroid() {
            return None;
        }
        let group = |at: usize| self.column(at).first().map_or(self.rows.len(), |entry| entry.0);
        let capacities: Vec<usize> =
            self.rows.iter().map(|row| row.upper as usize).chain([self.len]).collect();
        if (0..self.len).all(|at| group(at) == group(0)) {
            return Some(Partition::cardinality(capacities[group(0)]));
        }
        // Several groups come from a table by id, so no id is beyond such a table.
        let mut groups = vec![self.rows.len(); ids.clone().max()? + 1];
        ids.enumerate().for_each(|(at, id)| groups[id] = group(at));
        Partition::new(groups, capacities).ok()
    }

    pub fn exactly(self, is_exactly: bool) -> Self {
        Self { is_exactly, ..self }
    }

    /// The set in whole steps from `start` to `end`, where coordinate i has `levels[i]` steps from 0 to 1.
    pub fn in_steps(&self, levels: &[f64], start: &[f64], end: &[f64]) -> Self {
        let mut rows = self.rows.clone();
        for row in &mut rows {
            row.stretch(|at| levels[at].max(1.0).recip());
            row.set_aside(row.entries.iter().map(|&(at, coefficient)| coefficient * start[at]).sum());
        }
        let copies = end.iter().zip(start).map(|(end, &start)| ((end - start) as u32, start > 0.0)).collect();
        let k = self.k - start.iter().filter(|&&start| start > 0.0).count();
        Self { k, copies, first_point: None, ..self.clone() }.with_rows(rows)
    }

    pub fn rows(&self) -> &[Row] {
        &self.rows
    }

    /// Whether nothing but an upper limit on the support restricts a set.
    pub fn is_only_k(&self) -> bool {
        self.rows.is_empty() && !self.is_exactly && self.copies.is_empty()
    }

    pub fn limits_support(&self) -> bool {
        self.k < self.len
    }

    /// How k enters the polytope that relaxes the set.
    pub fn cardinality(&self) -> Cardinality {
        match (self.is_exactly, self.limits_support()) {
            (true, _) => Cardinality::Exactly,
            (false, true) => Cardinality::AtMost,
            (false, false) => Cardinality::Ignored,
        }
    }

    /// About how many members a point has: k, or fewer if a budget fills sooner.
    pub fn usual_support(&self) -> usize {
        *self.usual_support.get_or_init(|| self.estimate_support())
    }

    fn estimate_support(&self) -> usize {
        let filling = |row: &Row| row.upper * row.entries.len() as f64 / row.range(|_| 1.0).1;
        let budgets = self.rows.iter().filter(|row| row.is_packing() && row.entries.len() == self.len);
        let in_groups = self
            .rows
            .iter()
            .filter(|row| matches!(row.name, Name::Group(_)))
            .map(|row| row.upper)
            .reduce(|a, b| a + b);
        // Each copy that is taken is a member of its own.
        let copies = self.copies.iter().map(|copies| copies.0 as usize).sum::<usize>() / self.len.max(1);
        let most = if self.limits_support() { self.k * copies.max(1) } else { self.k };
        budgets
            .map(filling)
            .chain(in_groups)
            .fold(most, |least, count| least.min(((2.0 * count) as usize).saturating_add(8)))
    }

    pub fn has_copies(&self) -> bool {
        !self.copies.is_empty()
    }

    /// Whether every point below a feasible one is feasible.
    pub fn is_down_closed(&self) -> bool {
        !self.is_exactly && self.rows.iter().all(|row| row.is_packing() && row.upper >= 0.0)
    }

    /// Whether the rows are knapsacks on disjoint groups, and there is no k.
    pub fn is_partitioned(&self) -> bool {
        !self.limits_support() && self.is_down_closed() && (0..self.len).all(|at| self.column(at).len() <= 1)
    }

    #[inline]
    pub fn column(&self, at: usize) -> &[(usize, f64)] {
        if self.starts.is_empty() { &[] } else { &self.entries[self.starts[at]..self.starts[at + 1]] }
    }

    /// What each coordinate takes of the budgets, as shares of their limits. A group is no budget here,
    /// unless `with_groups`.
    pub fn shares(&self, with_groups: bool) -> Vec<f64> {
        let is_budget = |row: &Row| row.upper > 0.0 && (with_groups || !matches!(row.name, Name::Group(_)));
        let share = |&(row, coefficient): &(usize, f64)| {
            if is_budget(&self.rows[row]) { coefficient.max(0.0) / self.rows[row].upper } else { 0.0 }
        };
        (0..self.len).map(|at| self.column(at).iter().map(share).sum()).collect()
    }

    /// What `prices` on the rows charge each coordinate, and the most that they can charge a feasible point.
    pub fn charges(&self, prices: &[f64]) -> (Vec<f64>, f64) {
        let charge = |at| self.column(at).iter().map(|&(row, coefficient)| prices[row] * coefficient).sum();
        let limit = |(row, &price): (&Row, &f64)| {
            if price == 0.0 { 0.0 } else { price * if price > 0.0 { row.upper } else { row.lower } }
        };
        ((0..self.len).map(charge).collect(), self.rows.iter().zip(prices).map(limit).sum())
    }

    /// [`charges`](Self::charges) by the first so many rows, with room for their rounding. Prices that would give no
    /// bound count as 0.
    pub fn row_charges(&self, prices: &[f64], rows: usize) -> (Vec<f64>, f64) {
        let own: Vec<f64> =
            (0..self.rows.len()).map(|row| if row < rows { prices[row] } else { 0.0 }).collect();
        let (charges, most) = self.charges(&own);
        let size = charges.iter().fold(most.abs(), |size, charge| size + charge.abs());
        if size.is_finite() { (charges, most + 1e-14 * size) } else { (vec![0.0; self.len], 0.0) }
    }

    /// Whether a sum that runs from `least` to `most` can meet a row. `size` is at least its terms' absolute values.
    pub fn can_meet(&self, row: usize, least: f64, most: f64, size: f64) -> bool {
        let slack = 2.0 * (self.slacks[row] + TOLERANCE * size);
        least <= self.rows[row].upper + slack && most >= self.rows[row].lower - slack
    }

    fn sums(&self, members: &[Member]) -> Vec<Sum> {
        let mut sums = vec![Sum::default(); self.rows.len()];
        for member in members {
            for &(row, coefficient) in self.column(member.at) {
                sums[row] = sums[row].plus(coefficient * member.amount);
            }
        }
        sums
    }

    fn meets_rows(&self, members: &[Member]) -> bool {
        let meets =
            |(row, sum): (usize, Sum)| self.violation(row, sum) <= self.slacks[row] + TOLERANCE * sum.size;
        self.sums(members).into_iter().enumerate().all(meets)
    }

    /// Whether a point with any amounts meets k and the rows.
    pub fn admits(&self, members: &[Member]) -> bool {
        members.len() <= self.k && self.meets_rows(members)
    }

    /// Whether an integer point meets k, exactly if so asked, and the rows to within their strict slack.
    pub fn admits_as_answer(&self, members: &[Member]) -> bool {
        let meets_k = if self.is_exactly { members.len() == self.k } else { members.len() <= self.k };
        meets_k && self.sums(members).into_iter().enumerate().all(|(row, sum)| self.excess(row, sum) == 0.0)
    }

    /// How far a sum is past a row's limits. It is negative within them.
    #[inline]
    fn violation(&self, row: usize, sum: Sum) -> f64 {
        (sum.value() - self.rows[row].upper).max(self.rows[row].lower - sum.value())
    }

    #[inline]
    fn strict_slack(&self, row: usize, sum: Sum) -> f64 {
        self.strict_slacks[row] + ROUNDING * sum.size.abs()
    }

    /// How far an integer point's sum is past a row's limits and their slack.
    #[inline]
    fn excess(&self, row: usize, sum: Sum) -> f64 {
        (self.violation(row, sum) - self.strict_slack(row, sum)).max(0.0)
    }

    /// The best vertex of the rows' polytope in each direction. k is left out.
    pub fn vertices(&self, stop: &Stop) -> Arc<dyn LinearOracle> {
        if let Some(oracle) = &self.oracle {
            return oracle.clone();
        } else if !self.is_partitioned() {
            return Arc::new(linear_program::Vertices {
                len: self.len,
                rows: self.rows.clone(),
                stop: stop.clone(),
            });
        }
        let items = (0..self.len)
            .map(|at| self.column(at).first().copied().unwrap_or((self.rows.len(), 0.0)))
            .collect();
        Arc::new(GroupedKnapsacks {
            items,
            totals: self.rows.iter().map(|row| row.upper).chain([0.0]).collect(),
        })
    }
}
