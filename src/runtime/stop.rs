//! Ending a run early.

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, OnceLock};
use std::thread::ThreadId;
use std::time::{Duration, Instant};

use crate::error::{Error, Result};
use crate::runtime::meter::Meter;

/// How long a stopped run may still spend on making an answer of what it has.
pub(crate) const GRACE: Duration = Duration::from_millis(200);
/// A [`Watch`] asks for the stop this often.
const WATCH_INTERVAL_MILLISECONDS: u64 = 5;

/// How a run ended.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Status {
    /// All the input was read and the solver finished.
    #[default]
    Complete,
    /// The caller interrupted the run. The answer is the best so far.
    Interrupted,
    /// The time limit passed. The answer is the best so far.
    TimeLimit,
    /// The exact search reached its limit before it had proven its answer optimal.
    SearchLimit,
    /// The caller's function has been called as often as was allowed. The answer is the best so far.
    CallLimit,
}

impl Status {
    /// The name used in JSON and Python: `complete`, `interrupted`, `time-limit`, `search-limit` or `call-limit`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Complete => "complete",
            Self::Interrupted => "interrupted",
            Self::TimeLimit => "time-limit",
            Self::SearchLimit => "search-limit",
            Self::CallLimit => "call-limit",
        }
    }
}

pub(crate) type Interrupt = Arc<dyn Fn() -> bool + Send + Sync>;

/// Seconds from a front end. Thirty years stand for any longer time.
#[cfg(any(feature = "cli", feature = "capi", feature = "python"))]
pub(crate) fn duration(name: &'static str, seconds: f64) -> Result<Duration> {
    crate::error::require_non_negative(name, seconds).map(|()| Duration::from_secs_f64(seconds.min(1e9)))
}

/// A deadline and an interrupt. The interrupt is called only on the thread that called the solver.
#[derive(Clone, Default)]
pub(crate) struct Stop {
    deadline: Option<Instant>,
    interrupt: Option<Interrupt>,
    /// Whoever may stop a run is also who watches it.
    pub meter: Meter,
}

impl Stop {
    pub fn new(time_limit: Option<Duration>, interrupt: Option<Interrupt>) -> Self {
        Self {
            deadline: time_limit.and_then(|limit| Instant::now().checked_add(limit)),
            interrupt,
            meter: Meter::default(),
        }
    }

    pub fn watched_by(self, meter: Meter) -> Self {
        Self { meter, ..self }
    }

    pub fn reason(&self) -> Option<Status> {
        if self.interrupt.as_ref().is_some_and(|interrupt| interrupt()) {
            return Some(Status::Interrupted);
        }
        self.deadline.filter(|&deadline| Instant::now() >= deadline).map(|_| Status::TimeLimit)
    }

    /// A stop as an error, for work that has no partial result.
    pub fn check(&self) -> Result<()> {
        self.reason().map_or(Ok(()), |reason| Err(Stopped::error(reason)))
    }

    /// Starts watching one pass over many elements, from the thread that called the solver.
    pub fn watch(&self) -> Watch {
        Watch {
            stop: self.clone(),
            caller: std::thread::current().id(),
            started: Instant::now(),
            interval: AtomicU64::new(0),
            reason: OnceLock::new(),
        }
    }
}

/// Lets every thread of a long pass see a stop. A pass of a few milliseconds always finishes.
pub(crate) struct Watch {
    stop: Stop,
    caller: ThreadId,
    started: Instant,
    /// The last interval in which the stop was asked.
    interval: AtomicU64,
    reason: OnceLock<Status>,
}

impl Watch {
    /// Whether the pass should end. It costs about as much as reading the clock.
    pub fn is_due(&self) -> bool {
        if self.reason().is_none() && std::thread::current().id() == self.caller {
            let interval = self.started.elapsed().as_millis() as u64 / WATCH_INTERVAL_MILLISECONDS;
            if self.interval.swap(interval, Ordering::Relaxed) != interval
                && let Some(reason) = self.stop.reason()
            {
                self.reason.get_or_init(|| reason);
            }
        }
        self.reason().is_some()
    }

    /// The stop that [`is_due`](Self::is_due) has seen.
    pub fn reason(&self) -> Option<Status> {
        self.reason.get().copied()
    }

    /// A stop as an error, for work that has no partial result.
    pub fn check(&self) -> Result<()> {
        self.is_due();
        self.reason().map_or(Ok(()), |reason| Err(Stopped::error(reason)))
    }
}

/// The error of a pass that was cut short. A solver catches it, and returns its best point.
#[derive(Debug, thiserror::Error)]
#[error("the run was stopped ({}) before it had a point to return", .0.name())]
pub(crate) struct Stopped(Status);

impl Stopped {
    pub fn error(reason: Status) -> Error {
        Error::Other(Self(reason).into())
    }

    /// The stop that the error stands for. Any other error is passed on.
    pub fn reason_or(error: Error) -> Result<Status> {
        Self::reason_of(&error).ok_or(error)
    }

    pub fn reason_of(error: &Error) -> Option<Status> {
        let Error::Other(other) = error else { return None };
        other.downcast_ref().map(|Self(reason)| *reason)
    }
}
