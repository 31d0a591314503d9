//! What a set uses of k and of the constraints, kept up to date as elements come and go.

use super::FeasibleSet;
use super::sum::Sum;
use crate::objective::sweep::Member;

/// In a problem on units, an element is a member once for each unit of it.
///
/// A change `by` 1 adds an element, and one by −1 drops it.
pub(crate) struct Load<'f> {
    set: &'f FeasibleSet,
    sums: Vec<Sum>,
    counts: Vec<u32>,
    support: usize,
    /// How many constraints are not met.
    broken: usize,
}

/// How far one constraint is past its limits, before a change and after it.
struct Excess {
    number: usize,
    before: f64,
    after: f64,
}

impl FeasibleSet {
    pub fn load(&self, members: &[Member]) -> Load<'_> {
        let count = self.constraints.len();
        let broken = (0..count).filter(|&number| self.excess(number, Sum::default()) > 0.0).count();
        let mut load = Load {
            set: self,
            sums: vec![Sum::default(); count],
            counts: vec![0; self.len],
            support: 0,
            broken,
        };
        load.change_all(members, 1);
        load
    }
}

impl Load<'_> {
    pub fn change(&mut self, at: usize, by: i32) {
        self.broken = self.broken_after(at, by);
        self.support = self.support_after(at, by);
        for &(number, coefficient) in self.set.column(at) {
            self.sums[number] = self.sums[number].changed(coefficient, f64::from(by));
        }
        self.counts[at] = self.counts[at].saturating_add_signed(by);
    }

    pub fn change_all(&mut self, members: &[Member], by: i32) {
        for member in members {
            self.change(member.at, by);
        }
    }

    /// For each of the element's constraints.
    #[inline]
    fn excesses(&self, at: usize, by: i32) -> impl Iterator<Item = Excess> {
        self.set.column(at).iter().map(move |&(number, coefficient)| {
            let sum = self.sums[number];
            Excess {
                number,
                before: self.set.excess(number, sum),
                after: self.set.excess(number, sum.changed(coefficient, f64::from(by))),
            }
        })
    }

    #[inline]
    fn broken_after(&self, at: usize, by: i32) -> usize {
        let mut broken = self.broken;
        for excess in self.excesses(at, by) {
            broken += usize::from(excess.after > 0.0);
            broken -= usize::from(excess.before > 0.0);
        }
        broken
    }

    #[inline]
    fn support_after(&self, at: usize, by: i32) -> usize {
        let is_counted = self.set.copies.get(at).is_some_and(|copies| copies.is_counted);
        let is_first_or_last_unit = self.counts[at] == u32::from(by < 0);
        if is_first_or_last_unit && !is_counted {
            self.support.saturating_add_signed(by as isize)
        } else {
            self.support
        }
    }

    fn support_excess(&self, support: usize) -> usize {
        if self.set.is_exactly { support.abs_diff(self.set.k) } else { support.saturating_sub(self.set.k) }
    }

    /// Whether the element, or another unit of it, is there to be taken.
    #[inline]
    pub fn is_available(&self, at: usize) -> bool {
        self.counts[at] < self.set.copies.get(at).map_or(1, |copies| copies.most)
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

    /// Whether the element can be added without taking k or a constraint further past its limits.
    #[inline]
    pub fn fits(&self, at: usize) -> bool {
        self.is_available(at)
            && self.support_after(at, 1) <= self.set.k
            && self.excesses(at, 1).all(|excess| excess.after <= excess.before)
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

    /// How much nearer to feasible the change brings the set, in elements and in `units` of each constraint.
    pub fn repairs(&self, at: usize, by: i32, units: &[f64]) -> f64 {
        let mut repair =
            self.support_excess(self.support) as f64 - self.support_excess(self.support_after(at, by)) as f64;
        for excess in self.excesses(at, by) {
            repair += (excess.before - excess.after) / units[excess.number];
        }
        repair
    }
}
