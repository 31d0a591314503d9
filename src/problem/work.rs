//! Counting a problem's work, limiting it, and telling the caller of it.
//!
//! Work is counted in gains. Anything else is estimated in nanoseconds, and divided by the cost of a gain. A *work
//! limit* is the count at which a search ends. Only a time limit or an interrupt, a *stop*, depends on the clock.

use std::cell::Cell;
use std::sync::{Arc, OnceLock};

use super::{Problem, effort};
use crate::error::Result;
use crate::runtime::meter::{Meter, Unit};
use crate::runtime::stop::{GRACE, Status, Stop, Stopped};

/// A phase stands for this portion of what is left of the run's progress.
const PORTION_OF_A_PHASE: f64 = 0.6;

/// What a search that proves nothing is limited by.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Rationing {
    /// Its estimated time.
    ByTime,
    /// The calls of the caller's function, whose time is unknown. A short branch and bound keeps its estimated time, as it
    /// may prove an optimum.
    LocalSearchByCalls,
    AllByCalls,
}

#[derive(Default)]
pub(super) struct Work {
    calls: Cell<u64>,
    /// Work other than gains, in their units.
    other: Cell<f64>,
    /// The work that the meter has been told of.
    metered: Cell<u64>,
    /// The work at which the stop is next looked at.
    next_poll: Cell<u64>,
    /// Shared by all the problems of a run.
    stopped_by: Arc<OnceLock<Status>>,
}

impl Work {
    /// A new count, which the same stop ends.
    pub fn within_the_same_run(&self) -> Self {
        Self { stopped_by: self.stopped_by.clone(), ..Self::default() }
    }
}

/// Counting.
impl Problem<'_> {
    pub(crate) fn calls(&self) -> u64 {
        self.work.calls.get()
    }

    pub(crate) fn count(&self, calls: u64) {
        self.work.calls.set(self.calls() + calls);
    }

    /// Counts work that is no gain.
    pub(crate) fn spend(&self, nanoseconds: f64) {
        self.work.other.set(self.work.other.get() + nanoseconds / self.gain_cost);
    }

    /// Counts what adding so many members to states costs beyond the gains that were counted for it. For the caller's
    /// function they cost nothing.
    pub(crate) fn spend_on_additions(&self, additions: usize, counted: usize) {
        if !self.is_black_box {
            self.spend((additions as f64 * self.gains_per_addition - counted as f64) * self.gain_cost);
        }
    }

    /// Counts the work of a derived problem.
    pub(crate) fn absorb(&self, derived: &Problem<'_>) {
        self.count(derived.calls());
        let surcharge = (derived.gain_cost - self.gain_cost).max(0.0);
        self.spend(derived.calls() as f64 * surcharge + derived.work.other.get() * derived.gain_cost);
    }

    /// All the work so far, in gains.
    pub(crate) fn work(&self) -> u64 {
        self.calls() + self.work.other.get() as u64
    }
}

/// Limits.
impl Problem<'_> {
    /// The [work](Self::work) once about `nanoseconds` more have been spent.
    pub(crate) fn work_limit(&self, nanoseconds: f64) -> u64 {
        self.work().saturating_add((nanoseconds / self.gain_cost) as u64)
    }

    /// The same for a search that proves nothing. Of the caller's function, exchanges under k get about a call for each
    /// pair of a member and an outsider, and other searches as many more as they get more time.
    pub(crate) fn limit_of_a_search(&self, nanoseconds: f64) -> u64 {
        let by_time = self.work_limit(nanoseconds);
        if self.settings.rationing == Rationing::ByTime {
            return by_time;
        }
        let pairs = (self.elements.len() * self.feasible.usual_support()) as f64;
        let calls = nanoseconds / effort::EXCHANGES * pairs.max(effort::LEAST_CALLS_OF_EXCHANGES);
        by_time.min(self.work().saturating_add(calls as u64))
    }

    /// Begins a local search that by default takes so many nanoseconds, and returns its work limit.
    pub(crate) fn begin_search(&self, nanoseconds: f64) -> u64 {
        let nanoseconds = nanoseconds * self.settings.effort;
        self.begin(Unit::Work, nanoseconds);
        self.limit_of_a_search(nanoseconds)
    }

    /// The work limit of a branch and bound that was asked for.
    pub(crate) fn search_limit(&self) -> u64 {
        self.work().saturating_add(self.settings.search_limit)
    }

    /// How much work is left before a limit.
    pub(crate) fn work_left(&self, work_limit: u64) -> u64 {
        work_limit.saturating_sub(self.work())
    }

    /// How many failures in a row a local search bears, if by default so many.
    pub(crate) fn patience(&self, failures: usize) -> usize {
        (failures as f64 * self.settings.effort) as usize
    }

    /// Whether the limit is reached, or the run is stopped.
    pub(crate) fn is_spent(&self, work_limit: u64) -> bool {
        self.work() >= work_limit || self.should_stop()
    }
}

/// Stops.
impl Problem<'_> {
    /// Whether the run is out of time or was interrupted, so that the solver should return its best.
    pub fn should_stop(&self) -> bool {
        if !self.was_stopped() {
            let untold = self.work() - self.work.metered.replace(self.work());
            self.meter().advance(Unit::Work, untold as f64 * self.gain_cost);
            self.note_stop(self.settings.workers.stop.reason());
        }
        self.was_stopped()
    }

    /// [`should_stop`](Self::should_stop), for a loop whose rounds may take only nanoseconds.
    pub(crate) fn is_due(&self) -> bool {
        if self.work() < self.work.next_poll.get() {
            return self.was_stopped();
        }
        self.work.next_poll.set(self.work_limit(effort::BETWEEN_POLLS));
        self.should_stop()
    }

    /// A stop as an error, for work that has no partial result.
    pub(crate) fn check_stop(&self) -> Result<()> {
        self.should_stop();
        self.stopped_by().map_or(Ok(()), |reason| Err(Stopped::error(reason)))
    }

    /// Whether a stop has been seen. This does not look at the clock.
    pub(crate) fn was_stopped(&self) -> bool {
        self.stopped_by().is_some()
    }

    pub(crate) fn stopped_by(&self) -> Option<Status> {
        self.work.stopped_by.get().copied()
    }

    pub(crate) fn note_stop(&self, reason: Option<Status>) {
        if let Some(reason) = reason {
            self.work.stopped_by.get_or_init(|| reason);
        }
    }

    /// Notes a stop that has cut some work short, which then has no result.
    pub(crate) fn unless_stopped<T: Default>(&self, outcome: Result<T>) -> Result<T> {
        outcome.or_else(|error| {
            self.note_stop(Some(Stopped::reason_or(error)?));
            Ok(T::default())
        })
    }

    /// What ends the search for a feasible point. A stopped run must still return one, and gets a little longer.
    pub(crate) fn stop_with_grace(&self) -> Stop {
        if self.should_stop() { Stop::new(Some(GRACE), None) } else { self.settings.workers.stop.clone() }
    }
}

/// Progress. Only a problem whose values are the caller's tells of it.
impl Problem<'_> {
    pub(crate) fn meter(&self) -> &Meter {
        &self.settings.workers.stop.meter
    }

    /// Starts a phase of so many units.
    pub(crate) fn begin(&self, unit: Unit, total: f64) {
        if self.is_callers {
            self.work.metered.set(self.work());
            self.meter().begin(unit, PORTION_OF_A_PHASE, total);
        }
    }

    /// Tells of a feasible point's value.
    pub(crate) fn found(&self, value: f64) {
        if self.is_callers {
            self.meter().found(value, f64::INFINITY);
        }
    }
}
