//! The types of [`Objective`](super::Objective)'s hidden methods. They cannot be named outside the
//! crate, so those methods are no promise.

use super::{AnyObjective, PerElement};

/// Work on one element that later gains, against a grown state, can reuse.
#[derive(Clone, Debug, Default)]
pub struct Memo {
    pub(crate) values: Vec<f64>,
    /// How many of the state's members `values` accounts for.
    pub(crate) members: usize,
}

impl Memo {
    /// The memo of an element that has not been seen, with the storage of this one.
    pub(crate) fn cleared(&mut self) -> &mut Self {
        self.values.clear();
        self.members = 0;
        self
    }
}

pub struct Effort(pub(crate) f64);

pub struct GainError(pub(crate) f64);

pub struct Erased<'a>(pub(crate) AnyObjective<'a>);

/// F(x) ≤ monotone(x) − Σ costₑ·xₑ.
pub struct Envelope<'a> {
    pub(crate) monotone: AnyObjective<'a>,
    pub(crate) cost: PerElement,
    /// Whether the two sides are equal.
    pub(crate) is_exact: bool,
}

/// F(x) = Σ_j (Σₑ xₑ·aₑⱼ)^exponent over the columns j, for rows a.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PowerSum {
    pub(crate) exponent: f64,
    /// A row's entry in the column of its own id does not count.
    pub(crate) skips_loops: bool,
}

/// A state, and the least gain on it that is of interest.
pub struct Target<'s, S> {
    pub(crate) state: &'s S,
    pub(crate) threshold: f64,
    /// An amount that this state has accepted, as a first guess at the best one.
    pub(crate) typical_amount: f64,
}

pub struct ScreenRequest<'s, S> {
    /// The empty state first, then the others by ascending threshold. Thresholds are positive.
    pub(crate) targets: Vec<Target<'s, S>>,
    pub(crate) width: usize,
    /// Gains count less `price` times the amount.
    pub(crate) price: f64,
    /// Whether the amount is 1, rather than the best in \[0, 1\].
    pub(crate) whole: bool,
}

impl<'s, S> ScreenRequest<'s, S> {
    /// The same request on a part of each state, if every state has that part.
    pub(crate) fn project<T>(&self, part: impl Fn(&'s S) -> Option<&'s T>) -> Option<ScreenRequest<'s, T>> {
        let target = |t: &Target<'s, S>| {
            Some(Target { state: part(t.state)?, threshold: t.threshold, typical_amount: t.typical_amount })
        };
        let targets = self.targets.iter().map(target).collect::<Option<_>>()?;
        Some(ScreenRequest { targets, width: self.width, price: self.price, whole: self.whole })
    }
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

/// Follows a set that grows from nothing, for all the elements of a list at once.
pub trait Tracker {
    /// Adds the element at a position, whole, and lowers each element's bound towards its new gain.
    fn add(&mut self, at: usize, bounds: &mut [f64], workers: &crate::workers::Workers);
}

pub trait Screen: Send + Sync {
    /// Lists every pair whose gain reaches the threshold, and perhaps some others, in any order.
    /// `rows` holds finite dense rows, one after the other.
    fn run(&self, rows: &[f64], hits: &mut Hits);
}

impl Hits {
    /// Records the first `count` lanes, but for those whose `bound` is below their `limit`.
    #[inline(always)]
    pub(crate) fn record<S: pulp::Simd>(
        &mut self,
        (first_row, count): (usize, usize),
        target: usize,
        bound: crate::simd::Pack<S>,
        limit: crate::simd::Pack<S>,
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

impl<'a> Envelope<'a> {
    /// The objective's envelope, which for a monotone one is itself.
    pub(crate) fn of(objective: &'a AnyObjective<'_>) -> Option<Self> {
        use super::Objective;
        let own = || Self { monotone: objective.clone(), cost: PerElement::Uniform(0.0), is_exact: true };
        objective.properties().monotone.then(own).or_else(|| objective.envelope())
    }
}
