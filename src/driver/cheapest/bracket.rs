//! What the trials have shown, and which total to try next.
//!
//! The next total is where V is estimated to meet the target: by Newton's method if the total has a multiplier, and
//! otherwise by a secant. It keeps half a width away from both ends, so that an estimate which has converged is crossed.
//! If two trials have not halved the bracket, the third bisects it (as in Dekker's and Brent's methods).

use std::rc::Rc;

use super::spending::Spending;
use crate::driver::series::{ends_the_series, on_the_line};
use crate::error::{Error, Result};
use crate::model::options::Start;
use crate::runtime::stop::Status;
use crate::solution::Solution;

/// Until the target is reached, the rise above the least spending grows by a factor in this range.
const GROWTH: (f64, f64) = (1.5, 64.0);
const GROWTH_WITHOUT_AN_ESTIMATE: f64 = 4.0;
/// A trial keeps this share of the final width away from the bracket's ends.
const MARGIN: f64 = 0.5;
/// The proof that closes the gap leaves the rest of the width to rounding.
const CLOSING_SHARE: f64 = 0.9;

#[derive(Clone)]
pub(super) struct Trial {
    pub total: f64,
    /// `None` if no point with a value was found.
    pub solution: Option<Rc<Solution>>,
    /// On V(total). It is −∞ if surely no point is feasible.
    pub bound: f64,
}

impl Trial {
    /// A value that leaves clients out reaches nothing.
    pub fn of(total: f64, solution: Solution) -> Self {
        let bound = solution.upper_bound.unwrap_or(f64::INFINITY);
        Self { total, bound, solution: solution.serves_all().then(|| Rc::new(solution)) }
    }

    pub fn without_a_point(total: f64, is_proven: bool) -> Self {
        Self { total, solution: None, bound: if is_proven { f64::NEG_INFINITY } else { f64::INFINITY } }
    }

    pub fn value(&self) -> f64 {
        self.solution.as_ref().map_or(f64::NEG_INFINITY, |solution| solution.value)
    }

    /// dV/dB.
    fn slope(&self) -> Option<f64> {
        self.solution.as_ref()?.multipliers.as_ref()?.total
    }
}

pub(super) struct Bracket<'s> {
    pub spending: Spending<'s>,
    stated_target: f64,
    /// The least value that counts as reaching it.
    pub target: f64,
    /// The share of the spending at which it is narrow enough.
    width: f64,
    /// The point that has reached the target for the least, with what it spends.
    pub cheapest: Option<(f64, Rc<Solution>)>,
    /// By ascending total, each once.
    misses: Vec<Trial>,
    /// The bracket's length after each trial since the target was reached.
    lengths: Vec<f64>,
}

impl<'s> Bracket<'s> {
    pub fn new(spending: Spending<'s>, stated_target: f64, slack: f64, width: f64) -> Self {
        let target = stated_target - slack;
        Self {
            spending,
            stated_target,
            target,
            width,
            cheapest: None,
            misses: Vec::new(),
            lengths: Vec::new(),
        }
    }

    pub fn add(&mut self, trial: Trial) -> Result<()> {
        self.misses.retain(|miss| miss.total != trial.total);
        match &trial.solution {
            Some(solution) if solution.value >= self.target => {
                let spent = self.spending.of(solution)?;
                if spent < self.spent() {
                    self.cheapest = Some((spent, solution.clone()));
                }
            }
            _ => {
                let place = self.misses.partition_point(|miss| miss.total < trial.total);
                self.misses.insert(place, trial);
            }
        }

        // A search that is not exact may have missed under a total that is now known to reach.
        let spent = self.spent();
        self.misses.retain(|miss| miss.total < spent);
        if spent.is_finite() {
            self.lengths.push(spent - self.nearest_miss().map_or(self.spending.least, |miss| miss.total));
        }
        Ok(())
    }

    fn spent(&self) -> f64 {
        self.cheapest.as_ref().map_or(f64::INFINITY, |(spent, _)| *spent)
    }

    pub fn nearest_miss(&self) -> Option<&Trial> {
        self.misses.last()
    }

    fn nearest_proven(&self) -> Option<&Trial> {
        self.misses.iter().rfind(|miss| miss.bound < self.target)
    }

    pub fn spent_bound(&self) -> f64 {
        let bound =
            self.nearest_proven().map_or(self.spending.least, |miss| self.spending.next_above(miss.total));
        // Two sums of the same weights differ by their rounding at most.
        if self.spending.next_below(self.spent()) < self.spending.at_most(bound) {
            self.spent()
        } else {
            bound.min(self.spent())
        }
    }

    fn is_within_the_width(&self, low: f64, high: f64) -> bool {
        high - low <= self.width * high
    }

    pub fn is_closed(&self) -> bool {
        self.is_within_the_width(self.spent_bound(), self.spent())
    }

    /// The next total while none has reached the target. `None` once the highest has missed.
    pub fn next_higher(&self) -> Option<f64> {
        let Spending { least, most, unit, .. } = self.spending;
        let Some(last) = self.nearest_miss() else { return Some(least.min(most)) };
        if last.total >= most {
            return None;
        }
        let rise = last.total - least;
        let next_rise = match self.estimate_from_below() {
            _ if rise == 0.0 => unit,
            Some(total) if total.is_infinite() => f64::INFINITY,
            Some(total) => (total - least).clamp(GROWTH.0 * rise, GROWTH.1 * rise),
            None => GROWTH_WITHOUT_AN_ESTIMATE * rise,
        };
        let next_rise =
            if self.spending.is_open { next_rise.min(GROWTH.1 * rise.max(unit)) } else { next_rise };
        let total = self.spending.at_most(least + next_rise).max(self.spending.next_above(last.total));
        Some(total.min(most))
    }

    /// Where the tangent at the nearest miss, or the secant of the two nearest, meets the target. Infinite if it is level.
    fn estimate_from_below(&self) -> Option<f64> {
        let last = self.nearest_miss()?;
        let secant = || match &self.misses[..] {
            [.., earlier, _] => Some((last.value() - earlier.value()) / (last.total - earlier.total)),
            _ => None,
        };
        let slope = last.slope().or_else(secant).filter(|slope| slope.is_finite())?;
        Some(last.total + (self.target - last.value()) / slope.max(0.0))
    }

    /// The next total between the nearest miss and the cheapest point. `None` once they are near enough.
    pub fn next_within(&self) -> Option<f64> {
        let (spent, cheapest) = self.cheapest.as_ref()?;
        let miss = self.nearest_miss()?;
        let lowest = self.spending.next_above(miss.total);
        let highest = self.spending.next_below(*spent);
        if lowest > highest || self.is_within_the_width(lowest, *spent) {
            return None;
        }

        let secant = miss.total
            + (spent - miss.total) * (self.target - miss.value()) / (cheapest.value - miss.value());
        let newton = miss.slope().and(self.estimate_from_below()).filter(|total| total < spent);
        let is_slow = matches!(self.lengths[..], [.., before, _, now] if now > 0.5 * before);
        let estimate = newton.unwrap_or(secant);
        let estimate = if is_slow || !estimate.is_finite() { 0.5 * (miss.total + spent) } else { estimate };

        let margin = MARGIN * self.width * spent;
        let total = estimate.max(miss.total + margin).min(spent - margin);
        Some(self.spending.at_most(total).max(lowest).min(highest))
    }

    /// The lowest total whose proven miss would close the gap. The lower it is, the easier is that proof.
    pub fn total_that_closes(&self) -> f64 {
        let spent = self.spent();
        let total = self.spending.at_most(spent * (1.0 - CLOSING_SHARE * self.width));
        total.min(self.spending.next_below(spent)).max(self.spending.least)
    }

    /// The total halfway between the nearest proven miss and the miss above it. `None` if no bound could gain much.
    pub fn next_for_a_bound(&self) -> Option<f64> {
        let proven = self.nearest_proven().map_or(self.spending.least, |miss| miss.total);
        let unproven = self.misses.iter().find(|miss| miss.total > proven)?.total;
        let total = self.spending.at_most(0.5 * (proven + unproven)).max(self.spending.next_above(proven));
        let has_room =
            total <= self.spending.next_below(unproven) && !self.is_within_the_width(proven, unproven);
        (has_room && !self.is_closed()).then_some(total)
    }

    /// The best point that is known to fit. For a convex problem, the point between that and the cheapest which just fits.
    pub fn start_for(&self, total: f64, is_convex: bool) -> Option<Start> {
        let miss = self.misses.iter().rfind(|miss| miss.total <= total)?;
        let fitting = miss.solution.as_deref()?;
        Some(match &self.cheapest {
            Some((spent, cheapest)) if is_convex => {
                on_the_line(fitting, cheapest, (total - miss.total) / (spent - miss.total))
            }
            _ => Start::of(fitting),
        })
    }

    /// The error for a target that no trial has reached.
    pub fn unreachable(&self, status: Status) -> Error {
        let target = self.stated_target;
        let best = self.misses.iter().map(Trial::value).fold(f64::NEG_INFINITY, f64::max);
        let found = if best.is_finite() {
            format!("the best value found is {best}")
        } else {
            "no value was found".into()
        };
        let highest = self.nearest_miss().filter(|miss| miss.total >= self.spending.most);
        let reason = match highest {
            Some(miss) if miss.bound < self.target && self.spending.is_open => format!(
                "{target} cannot be reached with a total of up to {:e}: {found}, and it is proven that none there is above {}",
                miss.total, miss.bound
            ),
            Some(miss) if miss.bound < self.target => {
                format!(
                    "{target} cannot be reached: {found}, and it is proven that none is above {}",
                    miss.bound
                )
            }
            _ if ends_the_series(status) => {
                format!("{target} was not reached before the run was stopped ({}): {found}", status.name())
            }
            _ => format!(
                "{target} was not reached: {found}, but it is not proven that there is no better; maximize with a gap can tell"
            ),
        };
        Error::InvalidParameter { name: "the target", reason }
    }
}
