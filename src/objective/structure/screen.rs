//! Testing many rows against many states at once. A screen only rejects: an exact test decides the rest.

use std::ops::Range;
use std::sync::Arc;

use crate::data::Element;
use crate::simd::Pack;

/// The square of such a number, and its reciprocal, are far from overflow.
pub(crate) const USUAL: Range<f64> = 1e-100..1e100;

/// A state, and the least gain on it that is of interest.
pub struct Target<'s, S> {
    pub(crate) state: &'s S,
    pub(crate) threshold: f64,
    /// Gains count less this times the amount. It is not negative.
    pub(crate) price: f64,
    /// An amount that this state has accepted, as a first guess at the best one.
    pub(crate) typical_amount: f64,
}

/// Amounts run from 0 to 1 here, where 1 stands for the objective's `most_amount`.
pub struct ScreenRequest<'s, 'r, S> {
    /// The empty state at the lowest price first, then the others by ascending threshold. Thresholds
    /// are positive.
    pub(crate) targets: Vec<Target<'s, S>>,
    /// All dense and equally wide, or all sparse.
    pub(crate) rows: Arc<[Element<'r>]>,
    pub(crate) most_amount: f64,
    /// If each row has only one amount: the least of those. Otherwise each takes its best.
    pub(crate) least_whole_amount: Option<f64>,
}

impl<'s, 'r, S> ScreenRequest<'s, 'r, S> {
    /// The same request on a part of each state, if every state has that part.
    pub(crate) fn project<T>(
        &self,
        part: impl Fn(&'s S) -> Option<&'s T>,
    ) -> Option<ScreenRequest<'s, 'r, T>> {
        let target = |&Target { state, threshold, price, typical_amount }: &Target<'s, S>| {
            Some(Target { state: part(state)?, threshold, price, typical_amount })
        };
        let Self { most_amount, least_whole_amount, .. } = *self;
        let targets = self.targets.iter().map(target).collect::<Option<_>>()?;
        Some(ScreenRequest { targets, rows: self.rows.clone(), most_amount, least_whole_amount })
    }

    pub(crate) fn is_whole(&self) -> bool {
        self.least_whole_amount.is_some()
    }

    /// Screens count gains in this unit, which keeps them inside the range of `f32`.
    pub(crate) fn unit(&self) -> f64 {
        self.targets[0].threshold
    }

    /// The rows' width, if they are dense and no number is so extreme that `f32` could not scale it.
    pub(crate) fn dense_width(&self) -> Option<usize> {
        let is_usual = |number: f64| USUAL.contains(&number);
        let are_usual =
            is_usual(self.most_amount) && self.targets.iter().all(|target| is_usual(target.threshold));
        let first = self.rows.first().filter(|row| are_usual && row.columns().is_none());
        first.map(|row| row.values().len()).filter(|&width| width > 0)
    }
}

pub trait Screen: Send + Sync {
    /// Lists every pair whose gain reaches the threshold, and perhaps some others, in any order. Rows
    /// are counted from the start of `span`, which is a part of the request's.
    fn run(&self, span: Range<usize>, hits: &mut Hits);
}

/// A row that may reach a target's threshold.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Hit {
    pub(crate) row: u32,
    pub(crate) target: u32,
}

#[derive(Debug, Default)]
pub struct Hits {
    pub(crate) pairs: Vec<Hit>,
    /// How many gains were evaluated or bounded.
    pub(crate) evaluations: u64,
}

impl Hits {
    /// Records the first `count` lanes, but for those whose `bound` is below their `limit`.
    #[inline(always)]
    pub(crate) fn record<S: pulp::Simd>(
        &mut self,
        (first_row, count): (usize, usize),
        target: usize,
        bound: Pack<S>,
        limit: Pack<S>,
    ) {
        self.evaluations += count as u64;
        if bound.all_below(limit) {
            return;
        }
        for (lane, (bound, limit)) in bound.lanes()[..count].iter().zip(limit.lanes()).enumerate() {
            if bound.partial_cmp(limit) != Some(std::cmp::Ordering::Less) {
                self.pairs.push(Hit { row: (first_row + lane) as u32, target: target as u32 });
            }
        }
    }
}
