//! The least spending Σ weight·amount that reaches a target.
//!
//! Let V(B) be the optimum under the total B. It never falls, so this is a search for the root of V(B) = target, in which
//! each *trial* maximizes under one total.
//!
//! 1. Raise the total until a trial reaches the target.
//! 2. Narrow the [`Bracket`] between the totals that have missed and the spending that has reached.
//! 3. Prove. A trial whose bound is below the target shows that every point which reaches it spends more than that total.
//!    So does a total under which no point is feasible. With a gap, one miss is solved further until it is decided.

mod bracket;
mod spending;

use bracket::{Bracket, Trial};
use spending::Spending;

use super::Data;
use super::proofs::OPEN_GAP;
use super::series::{Series, ends_the_series};
use crate::data::Rows;
use crate::error::{Error, Place, Result, finite};
use crate::feasible::{is_infeasibility, is_proven_infeasibility};
use crate::guarantee::Guarantee;
use crate::methods::costly;
use crate::model::options::{Options, Start};
use crate::objective::{AnyObjective, Objective};
use crate::runtime::stop::{Status, Stopped};
use crate::solution::Solution;

/// For progress: about so many trials are usual.
const USUAL_TRIALS: usize = 20;
/// Bisection alone would need no more on any scale.
const MOST_TRIALS: usize = 300;
/// Unless the problem is convex or a gap is asked for, the bracket is narrowed to this share of the spending.
const USUAL_WIDTH: f64 = 1e-3;
/// A narrower one is lost in the tolerances of the constraints.
const LEAST_WIDTH: f64 = 1e-9;
/// Where the nearest miss is not proven, so many bisections look for one that is.
const TRIALS_FOR_A_BOUND: usize = 6;
/// A miss is solved again with this share of the gap that would just decide it, at most so many times.
const SHARE_OF_THE_GAP: f64 = 0.5;
const MOST_ROUNDS: usize = 30;
/// A set's value is a sum, which may be below the caller's own sum for the target by this share.
const ROUNDING_OF_SUMS: f64 = 1e-12;

const NO_RATIO: &str = "the spending was minimized, and spent_bound says how well";
const OPEN_SPENDING: &str = "the gap of the spending is still open, so a cheaper point may exist";

/// The feasible point with the least Σ weight·amount whose value is at least `target`.
///
/// The weights are those of [`Options::weights`] or of the rows, by default 1. A total in the options is the most that may
/// be spent, and every other constraint holds as usual. An objective that extends sets gives a set, unless
/// [`discrete`](Options::discrete) is false. [`Solution::spent`] has the sum, and [`Solution::spent_bound`] a proven lower
/// bound on it, which a [`gap`](Options::gap) brings to within that share.
///
/// ```
/// use drsub::objective::Coverage;
/// use drsub::{Options, Rows};
///
/// // The fewest sites that cover all three towns.
/// let rows = Rows::dense(3, 3, vec![1.0, 1.0, 0.0, 0.0, 1.0, 0.0, 0.0, 1.0, 1.0])?;
/// let cover = drsub::cheapest(&Coverage::new(1.0)?, &rows, 3.0, &Options::new().gap(0.0))?;
/// assert_eq!(cover.indices, [0, 2]);
/// assert_eq!((cover.spent, cover.spent_bound), (Some(2.0), Some(2.0)));
/// # Ok::<(), drsub::Error>(())
/// ```
///
/// # Errors
/// Those of [`maximize`](crate::maximize); if a lower end is negative; or if the target is not reached, which says what can
/// be, and whether that is proven.
pub fn cheapest(
    objective: &impl Objective,
    rows: &Rows<'_>,
    target: f64,
    options: &Options,
) -> Result<Solution> {
    solve(AnyObjective::borrow(objective), Data::Rows(rows), target, options)
}

pub(crate) fn solve<'s>(
    objective: AnyObjective<'s>,
    data: Data<'s>,
    target: f64,
    options: &Options,
) -> Result<Solution> {
    finite("the target", target, Place::default())?;
    let properties = objective.properties();
    let most = options.constraints.total.unwrap_or(f64::INFINITY);
    options.clone().total(options.constraints.total.unwrap_or(0.0)).offline_by_default().check()?;

    // Every trial has a total, and its own gap.
    let gap = options.gap;
    let mut options = options.clone().total(0.0).sets_by_default(properties).for_objective(properties)?;
    options.gap = None;
    let spending = Spending::new(data.rows(), &options, properties, most)?;
    let is_convex = options.is_convex(properties);
    let gap = gap.or(is_convex.then(|| costly::default_gap(properties)));
    let slack = if options.is_discrete(properties) { ROUNDING_OF_SUMS * target.abs() } else { 0.0 };
    let mut search = Search {
        series: Series::new(objective, data, &options, USUAL_TRIALS),
        bracket: Bracket::new(spending, target, slack, gap.unwrap_or(USUAL_WIDTH).max(LEAST_WIDTH)),
        is_convex,
        status: Status::Complete,
        trials: 0,
        oracle_calls: 0,
    };

    search.reach()?;
    search.narrow()?;
    if gap.is_some() {
        search.close()?;
    }
    search.raise_the_bound()?;
    search.solution(gap.is_some())
}

struct Search<'s> {
    series: Series<'s>,
    bracket: Bracket<'s>,
    is_convex: bool,
    status: Status,
    trials: usize,
    oracle_calls: u64,
}

impl Search<'_> {
    fn may_go_on(&self) -> bool {
        !ends_the_series(self.status) && self.trials < MOST_TRIALS
    }

    /// Maximizes under a total, to within a `gap` if there is one.
    fn try_total(&mut self, total: f64, gap: Option<f64>, start: Option<Start>) -> Result<Trial> {
        let mut options = self.series.options.clone().total(total);
        options.gap = gap;
        self.trials += 1;
        let trial = match self.series.solve(options, start) {
            Ok(solution) => {
                self.oracle_calls += solution.oracle_calls;
                if solution.status != Status::Complete {
                    self.status = solution.status;
                }
                Trial::of(total, solution)
            }
            // A small total may allow no point, or none with a finite value. What is wrong under the highest is an error.
            Err(error) if self.may_be_from_the_total(&error) => {
                if total >= self.bracket.spending.most {
                    return Err(error);
                }
                Trial::without_a_point(total, is_proven_infeasibility(&error))
            }
            Err(error) => {
                self.status = Stopped::reason_or(error)?;
                Trial::without_a_point(total, false)
            }
        };
        self.bracket.add(trial.clone())?;
        Ok(trial)
    }

    fn may_be_from_the_total(&self, error: &Error) -> bool {
        match error {
            Error::Unsupported(_) => true,
            Error::InvalidParameter { .. } | Error::OutOfRange { .. }
                if self.series.properties().is_singular() =>
            {
                true
            }
            _ => is_infeasibility(error),
        }
    }

    fn reach(&mut self) -> Result<()> {
        while self.bracket.cheapest.is_none() {
            let total = match self.bracket.next_higher() {
                Some(total) if self.may_go_on() => total,
                _ => return Err(self.bracket.unreachable(self.status)),
            };
            // The caller's start has its turn until it fits.
            let has_a_start = self.series.options.start.is_some();
            let start = if has_a_start { None } else { self.bracket.start_for(total, self.is_convex) };
            self.try_total(total, None, start)?;
        }
        Ok(())
    }

    fn narrow(&mut self) -> Result<()> {
        while self.may_go_on()
            && let Some(total) = self.bracket.next_within()
        {
            self.try_total(total, None, self.bracket.start_for(total, self.is_convex))?;
        }
        Ok(())
    }

    /// Decides the lowest total that would close the gap. If that turns out to reach, the search goes on below it.
    fn close(&mut self) -> Result<()> {
        while self.may_go_on() && !self.bracket.is_closed() {
            let total = self.bracket.total_that_closes();
            let trial = match self.bracket.nearest_miss() {
                Some(miss) if miss.total == total => miss.clone(),
                _ => self.try_total(total, None, self.bracket.start_for(total, self.is_convex))?,
            };
            if !self.decide(trial)? {
                break;
            }
            self.narrow()?;
        }
        Ok(())
    }

    /// A gap of less than (target − value)/value can only be closed by a bound below the target, or by a better value.
    /// Says whether one of those has settled it.
    fn decide(&mut self, mut trial: Trial) -> Result<bool> {
        let target = self.bracket.target;
        let is_decided = |trial: &Trial| trial.value() >= target || trial.bound < target;
        for _ in 0..MOST_ROUNDS {
            if is_decided(&trial) || self.status != Status::Complete {
                break;
            }
            let value = trial.value();
            let gap = if value.is_finite() { (target - value) / value.abs().max(target.abs()) } else { 0.0 };
            let start = trial.solution.as_deref().map(Start::of);
            trial = self.try_total(trial.total, Some(SHARE_OF_THE_GAP * gap), start)?;
            if trial.value() <= value {
                break;
            }
        }
        Ok(is_decided(&trial))
    }

    fn raise_the_bound(&mut self) -> Result<()> {
        for _ in 0..TRIALS_FOR_A_BOUND {
            if self.may_go_on()
                && let Some(total) = self.bracket.next_for_a_bound()
            {
                self.try_total(total, None, self.bracket.start_for(total, self.is_convex))?;
            }
        }
        Ok(())
    }

    fn solution(self, has_a_gap: bool) -> Result<Solution> {
        let Some((spent, cheapest)) = &self.bracket.cheapest else {
            return Err(self.bracket.unreachable(self.status));
        };
        let mut solution = Solution {
            spent: Some(*spent),
            spent_bound: Some(self.bracket.spent_bound()),
            status: self.status,
            oracle_calls: self.oracle_calls,
            calls: self.series.options.ledger.as_ref().map_or(0, |ledger| ledger.calls()),
            efficiency: None,
            closing: Vec::new(),
            ..Solution::clone(cheapest)
        };
        Guarantee::withdraw(&mut solution, NO_RATIO);

        // What a trial has said of its own total and gap is not about this answer.
        let warning = solution.warning.take();
        solution.notes.retain(|note| note != OPEN_GAP && Some(note) != warning.as_ref());
        if has_a_gap && !self.bracket.is_closed() && !ends_the_series(self.status) {
            solution.notes.push(OPEN_SPENDING.into());
        }
        self.series.finish(solution.value);
        Ok(solution)
    }
}
