//! The one result that every method, search and proof returns.

use super::Problem;
use crate::error::Result;
use crate::guarantee::Guarantee;
use crate::objective::Objective;
use crate::objective::sweep::Member;
use crate::runtime::stop::Status;

/// A feasible point of a problem, and what is proven of it.
#[derive(Clone)]
pub(crate) struct Found {
    pub members: Vec<Member>,
    pub guarantee: Guarantee,
    /// The bound on the optimum that came with it, which may be infinite.
    pub bound: f64,
    /// [`Status::SearchLimit`] if a search that was asked for has not finished. The problem knows of stops.
    pub status: Status,
    /// What the caller should be told.
    pub notes: Vec<String>,
    /// The slopes that differences have measured at the point, as (position, slope). Mostly there are none.
    pub slopes: Vec<(usize, f64)>,
    /// The constraints' multipliers, if a solver has found those of the caller's own box. The problem is then convex, so
    /// they belong to every optimum.
    pub multipliers: Option<Vec<f64>>,
}

impl Found {
    pub fn new(members: Vec<Member>, guarantee: Guarantee) -> Self {
        Self {
            members,
            guarantee,
            bound: f64::INFINITY,
            status: Status::Complete,
            notes: Vec::new(),
            slopes: Vec::new(),
            multipliers: None,
        }
    }

    /// A point of which its solver claims nothing.
    pub fn unproven(members: Vec<Member>) -> Self {
        Self::new(members, Guarantee::None(Guarantee::NO_OFFLINE_RATIO.into()))
    }

    /// A point with the ratio that a bound shows of it.
    pub fn within(problem: &Problem<'_>, members: Vec<Member>, bound: f64) -> Result<Self> {
        let guarantee = Guarantee::by_bound(problem.value(&members)?, bound);
        Ok(Self { bound, ..Self::new(members, guarantee) })
    }

    pub fn is_optimal(&self) -> bool {
        self.guarantee == Guarantee::Optimal
    }

    /// Whether a method that proves this ratio would add to the guarantee, and there is time to run it.
    pub fn falls_short_of(&self, ratio: f64, problem: &Problem<'_>) -> bool {
        let is_weaker = self.guarantee.ratio().unwrap_or(0.0) < ratio;
        problem.objective().properties().non_negative && is_weaker && !problem.should_stop()
    }

    /// The better point, the stronger guarantee and the lower bound of the two. A ratio that holds for one point
    /// holds for a better one.
    pub fn combined_with(self, other: Self, problem: &Problem<'_>) -> Result<Self> {
        let is_stronger = other.guarantee.ratio() > Some(self.guarantee.ratio().unwrap_or(0.0));
        let is_better = problem.value(&other.members)? > problem.value(&self.members)?;
        let (members, slopes) =
            if is_better { (other.members, other.slopes) } else { (self.members, self.slopes) };
        Ok(Self {
            members,
            slopes,
            multipliers: self.multipliers,
            guarantee: if is_stronger { other.guarantee } else { self.guarantee },
            bound: self.bound.min(other.bound),
            status: self.status,
            notes: self.notes,
        })
    }
}
