//! What a set uses of k and of the rows, kept up to date as elements come and go.

use super::FeasibleSet;
use super::sum::Sum;
use crate::objective::sweep::Member;

/// Under whole amounts an element is a member once for each unit of it.
pub(crate) struct Load<'f> {
    set: &'f FeasibleSet,
    sums: Vec<Sum>,
    counts: Vec<u32>,
    support: usize,
    /// How many rows are not met.
    broken: usize,
}

impl FeasibleSet {
    pub fn load(&self, members: &[Member]) -> Load<'_> {
        let broken = (0..self.rows.len()).filter(|&row| self.excess(row, Sum::default()) > 0.0).count();
        let mut load = Load {
            set: self,
            sums: vec![Sum::default(); self.rows.len()],
            counts: vec![0; self.len],
            support: 0,
            broken,
        };
        members.iter().for_each(|member| load.change(member.at, 1));
        load
    }
}

impl Load<'_> {
    /// Adds an element for 1, and drops it for −1.
    pub fn change(&mut self, at: usize, by: i32) {
        (self.broken, self.support) = (self.broken_after(at, by), self.support_after(at, by));
        for &(row, coefficient) in self.set.column(at) {
            self.sums[row] = self.sums[row].changed(coefficient, f64::from(by));
        }
        self.counts[at] = self.counts[at].saturating_add_signed(by);
    }

    /// Each of the element's rows, with its excess now and after the change.
    #[inline]
    fn excesses(&self, at: usize, by: i32) -> impl Iterator<Item = (usize, f64, f64)> {
        self.set.column(at).iter().map(move |&(row, coefficient)| {
            (
                row,
                self.set.excess(row, self.sums[row]),
                self.set.excess(row, self.sums[row].changed(coefficient, f64::from(by))),
            )
        })
    }

    #[inline]
    fn broken_after(&self, at: usize, by: i32) -> usize {
        self.excesses(at, by).fold(self.broken, |broken, (_, before, after)| {
            broken + usize::from(after > 0.0) - usize::from(before > 0.0)
        })
    }

    #[inline]
    fn support_after(&self, at: usize, by: i32) -> usize {
        let is_counted = self.set.copies.get(at).is_some_and(|copies| copies.1);
        let crosses_zero = !is_counted && self.counts[at] == u32::from(by < 0);
        self.support.saturating_add_signed(if crosses_zero { by as isize } else { 0 })
    }

    fn support_excess(&self, support: usize) -> usize {
        if self.set.is_exactly { support.abs_diff(self.set.k) } else { support.saturating_sub(self.set.k) }
    }

    /// Whether the element, or another unit of it, is there to be taken.
    #[inline]
    pub fn is_available(&self, at: usize) -> bool {
        self.counts[at] < self.set.copies.get(at).map_or(1, |copies| copies.0)
    }

    pub fn is_feasible(&self) -> bool {
        self.broken == 0 && self.support_excess(self.support) == 0
    }

    #[inline]
    pub fn is_feasible_after(&self, at: usize, by: i32) -> bool {
        (by < 0 || self.is_available(at))
            && self.broken_after(at, by) == 0
            && self.support_excess(self.support_after(at, by)) == 0
    }

    /// Whether the set is feasible with `joining` in the place of `leaving`.
    pub fn allows_swap(&mut self, leaving: usize, joining: usize) -> bool {
        self.change(leaving, -1);
        let is_allowed = self.is_feasible_after(joining, 1);
        self.change(leaving, 1);
        is_allowed
    }

    /// Whether the element can be added without taking k or a row further past its limits.
    #[inline]
    pub fn fits(&self, at: usize) -> bool {
        self.is_available(at)
            && self.support_after(at, 1) <= self.set.k
            && self.excesses(at, 1).all(|(_, before, after)| after <= before)
    }

    /// Whether exactly k elements are wanted, and there are fewer.
    pub fn is_short(&self) -> bool {
        self.set.is_exactly && self.support < self.set.k
    }

    /// Whether no further element can fit, as far as k tells.
    pub fn is_full(&self) -> bool {
        self.support >= self.set.k && !self.set.has_copies()
    }

    pub fn enlarges_support(&self, at: usize) -> bool {
        self.support_after(at, 1) > self.support
    }

    /// How much nearer to feasible the change brings the set, in `units` of each row.
    pub fn repairs(&self, at: usize, by: i32, units: &[f64]) -> f64 {
        let of_k =
            self.support_excess(self.support) as f64 - self.support_excess(self.support_after(at, by)) as f64;
        self.excesses(at, by).fold(of_k, |sum, (row, before, after)| sum + (before - after) / units[row])
    }
}
