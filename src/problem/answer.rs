//! What an offline solver is, and the check of its answer.

use crate::objective::Objective;
use rustc_hash::FxHashMap;

use super::{Problem, ProblemKind};
use crate::error::{Error, Result, require};
use crate::guarantee::Guarantee;
use crate::objective::sweep::Member;
use crate::runtime::stop::Status;
use crate::vector::SparseVector;

/// An algorithm for maximizing a DR-submodular function with at most k non-zero coordinates:
/// the thesis's OfflineAlg.
///
/// ```
/// use drsub::offline::{Answer, Offline, OfflineSolver, Problem, ProblemKind};
///
/// /// Greedy, for objectives on which the caller has proven it a ½-approximation.
/// struct Trusted;
///
/// impl OfflineSolver for Trusted {
///     fn ratio(&self, _: &ProblemKind) -> Option<f64> { Some(0.5) }
///     fn solve(&self, problem: &Problem<'_>) -> drsub::Result<Answer> {
///         Ok(Answer::new(Offline::Greedy.solve(problem)?.point().clone()))
///     }
/// }
///
/// let options = drsub::Options::new().k(10).offline(Trusted);
/// ```
pub trait OfflineSolver: Send + Sync {
    /// α in (0, 1\]: the proven ratio of the expected value to the optimum, for non-negative
    /// objectives of this kind. A stream chooses its parameters from it.
    fn ratio(&self, kind: &ProblemKind) -> Option<f64>;

    /// Refuses a kind of problem, before a stream has been read for nothing.
    fn check(&self, _kind: &ProblemKind) -> Result<()> {
        Ok(())
    }

    /// A point with at most k of the problem's elements.
    fn solve(&self, problem: &Problem<'_>) -> Result<Answer>;
}

/// What an [`OfflineSolver`] returns.
#[derive(Clone, Debug)]
pub struct Answer {
    point: SparseVector,
    /// `None` for the ratio that the solver declares.
    ratio: Option<Option<f64>>,
    pub(crate) status: Status,
    /// The ratio holds for every seed, and not only in expectation.
    is_certain: bool,
    /// For g less a cost: the share of g that is proven.
    pub(crate) share_with_cost: Option<f64>,
    /// A bound on the optimum, which may be infinite.
    pub(crate) bound: f64,
}

impl Answer {
    /// An answer for which the solver's declared ratio holds.
    pub fn new(point: SparseVector) -> Self {
        Self {
            point,
            ratio: None,
            status: Status::Complete,
            is_certain: false,
            share_with_cost: None,
            bound: f64::INFINITY,
        }
    }

    /// An answer for which another ratio is proven, or none: the solver was cut short, or was lucky.
    pub fn with_ratio(self, ratio: Option<f64>) -> Self {
        Self { ratio: Some(ratio), ..self }
    }

    pub(crate) fn certain(self, is_certain: bool) -> Self {
        Self { is_certain, ..self }
    }

    /// The point.
    pub fn point(&self) -> &SparseVector {
        &self.point
    }
}

/// A feasible point of a problem, and what its method has proven.
pub(crate) struct Found {
    pub members: Vec<Member>,
    pub guarantee: Guarantee,
    /// The bound on the optimum that came for free, which may be infinite.
    pub bound: f64,
    pub status: Status,
}

impl Found {
    pub fn new(members: Vec<Member>, guarantee: Guarantee) -> Self {
        Self { members, guarantee, bound: f64::INFINITY, status: Status::Complete }
    }

    /// If this ratio is below the `other_ratio` that `proven` aims at, also runs that, and keeps the best of both.
    pub fn or_proven_by(
        self,
        problem: &Problem<'_>,
        other_ratio: f64,
        proven: impl FnOnce() -> Result<Option<Self>>,
    ) -> Result<Self> {
        let (properties, ratio) = (problem.objective().properties(), self.guarantee.ratio().unwrap_or(0.0));
        let is_weak = properties.non_negative && ratio < other_ratio;
        let Some(other) = (is_weak && !problem.should_stop()).then(proven).transpose()?.flatten() else {
            return Ok(self);
        };
        let guarantee = if other.guarantee.ratio() > Some(ratio) { other.guarantee } else { self.guarantee };
        Ok(Self {
            members: problem.better(self.members, other.members)?,
            guarantee,
            bound: self.bound.min(other.bound),
            ..self
        })
    }
}

impl Problem<'_> {
    pub(crate) fn answer(&self, members: &[Member], ratio: Option<f64>) -> Result<Answer> {
        let point =
            SparseVector::new(members.iter().map(|member| (self.elements[member.at].id(), member.amount)))?;
        Ok(Answer::new(point).with_ratio(ratio))
    }

    /// Runs a solver, and refuses an answer that is not feasible.
    pub(crate) fn solve_with(&self, solver: &dyn OfflineSolver) -> Result<Found> {
        solver.check(&self.kind())?;
        let Answer { point, ratio, status, is_certain, share_with_cost, bound } = solver.solve(self)?;
        let ratio = checked_ratio(
            ratio.unwrap_or_else(|| solver.ratio(&self.kind()).filter(|_| !self.was_stopped())),
        )?;
        let size = point.support_size();
        require(size <= self.k(), "the offline solver's support", "at most k", size)?;
        let chosen = self.elements.iter().enumerate().filter(|(_, element)| point.get(element.id()) > 0.0);
        let positions: FxHashMap<usize, usize> = chosen.map(|(at, element)| (element.id(), at)).collect();
        let members = point.iter().map(|(id, amount)| {
            require(amount == 1.0 || !self.settings.discrete, "an amount in a discrete answer", "1", amount)?;
            let at = *positions.get(&id).ok_or(Error::UnknownElement { id, len: self.elements.len() })?;
            Ok(Member { at, amount })
        });
        let mut members: Vec<Member> = members.collect::<Result<_>>()?;
        if members.is_empty() && self.was_stopped() && self.k() > 0 {
            members.extend(self.best_known_singleton());
        }
        let guarantee = match share_with_cost {
            _ if ratio == Some(1.0) || self.k() == 0 => Guarantee::Optimal,
            Some(share) => Guarantee::WithCost { limit: share, share },
            None => Guarantee::of(ratio, Guarantee::NO_OFFLINE_RATIO).certain_if(is_certain),
        };
        Ok(Found { status, bound, ..Found::new(members, guarantee) })
    }

    /// For a run that was stopped in its first pass.
    fn best_known_singleton(&self) -> Option<Member> {
        let steps = self.singletons.get()?.iter().enumerate().filter(|(_, step)| step.value > 0.0);
        steps
            .max_by(|a, b| a.1.value.total_cmp(&b.1.value))
            .map(|(at, step)| Member { at, amount: step.argument })
    }
}

pub(crate) fn checked_ratio(ratio: Option<f64>) -> Result<Option<f64>> {
    ratio.map_or(Ok(()), |ratio| {
        require(ratio > 0.0 && ratio <= 1.0, "the offline solver's ratio", "in (0, 1]", ratio)
    })?;
    Ok(ratio)
}
