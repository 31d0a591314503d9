//! What an offline solver is, and the check of its answer.

use rustc_hash::FxHashMap;

use super::{Found, Problem, ProblemKind};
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
    ///
    /// # Errors
    /// If the solver cannot take this kind.
    fn check(&self, _kind: &ProblemKind) -> Result<()> {
        Ok(())
    }

    /// A point with at most k of the problem's elements.
    ///
    /// # Errors
    /// Those of the objective, or the solver's own. They end the run as they are.
    fn solve(&self, problem: &Problem<'_>) -> Result<Answer>;
}

/// What an [`OfflineSolver`] returns.
#[derive(Clone, Debug)]
pub struct Answer {
    point: SparseVector,
    /// `None` for the ratio that the solver declares.
    guarantee: Option<Guarantee>,
    bound: f64,
    status: Status,
}

impl Answer {
    /// An answer for which the solver's declared ratio holds.
    pub fn new(point: SparseVector) -> Self {
        Self { point, guarantee: None, bound: f64::INFINITY, status: Status::Complete }
    }

    /// An answer for which another ratio is proven, or none: the solver was cut short, or was lucky.
    pub fn with_ratio(self, ratio: Option<f64>) -> Self {
        Self { guarantee: Some(in_expectation(ratio)), ..self }
    }

    /// The point.
    pub fn point(&self) -> &SparseVector {
        &self.point
    }

    /// What a built-in solver has found, by ids.
    pub(crate) fn of(problem: &Problem<'_>, found: Found) -> Result<Self> {
        let by_id = found.members.iter().map(|member| (problem.elements[member.at].id(), member.amount));
        Ok(Self {
            point: SparseVector::new(by_id)?,
            guarantee: Some(found.guarantee),
            bound: found.bound,
            status: found.status,
        })
    }
}

fn in_expectation(ratio: Option<f64>) -> Guarantee {
    ratio.map_or_else(|| Guarantee::None(Guarantee::NO_OFFLINE_RATIO.into()), Guarantee::Expected)
}

impl Problem<'_> {
    /// Runs a solver, and refuses an answer that is not feasible.
    pub(crate) fn solve_with(&self, solver: &dyn OfflineSolver) -> Result<Found> {
        solver.check(&self.kind())?;
        let answer = solver.solve(self)?;

        // A declared ratio is for a solver that has run to its end.
        let mut guarantee = match answer.guarantee {
            Some(own) => own,
            None if self.was_stopped() => in_expectation(None),
            None => in_expectation(solver.ratio(&self.kind())),
        };
        if checked_ratio(guarantee.ratio())? == Some(1.0) || self.k() == 0 {
            guarantee = Guarantee::Optimal;
        }

        let mut members = self.checked_members(&answer.point)?;
        if members.is_empty() && self.was_stopped() && self.k() > 0 {
            members.extend(self.best_known_singleton());
        }
        Ok(Found { bound: answer.bound, status: answer.status, ..Found::new(members, guarantee) })
    }

    fn checked_members(&self, point: &SparseVector) -> Result<Vec<Member>> {
        let size = point.support_size();
        require(size <= self.k(), "the offline solver's support", "at most k", size)?;

        let chosen = self.elements.iter().enumerate().filter(|(_, element)| point.get(element.id()) > 0.0);
        let positions: FxHashMap<usize, usize> = chosen.map(|(at, element)| (element.id(), at)).collect();
        let mut members = Vec::new();
        for (id, amount) in point.iter() {
            require(amount == 1.0 || !self.settings.discrete, "an amount in a discrete answer", "1", amount)?;
            let at = *positions.get(&id).ok_or(Error::UnknownElement { id, len: self.elements.len() })?;
            members.push(Member { at, amount });
        }
        Ok(members)
    }

    /// For a run that was stopped in its first pass.
    fn best_known_singleton(&self) -> Option<Member> {
        let useful = self.singletons.get()?.iter().enumerate().filter(|(_, step)| step.value > 0.0);
        let (at, step) = useful.max_by(|a, b| a.1.value.total_cmp(&b.1.value))?;
        Some(Member { at, amount: step.argument })
    }
}

pub(crate) fn checked_ratio(ratio: Option<f64>) -> Result<Option<f64>> {
    if let Some(ratio) = ratio {
        require(ratio > 0.0 && ratio <= 1.0, "the offline solver's ratio", "in (0, 1]", ratio)?;
    }
    Ok(ratio)
}
