//! Ending a run early.

use std::sync::Arc;
use std::time::{Duration, Instant};

use crate::solution::Status;

pub(crate) type Interrupt = Arc<dyn Fn() -> bool + Send + Sync>;

/// Seconds from a front end. Thirty years stand for any longer time.
#[cfg(any(feature = "cli", feature = "capi", feature = "python"))]
pub(crate) fn duration(name: &'static str, seconds: f64) -> crate::Result<Duration> {
    crate::error::require_non_negative(name, seconds).map(|()| Duration::from_secs_f64(seconds.min(1e9)))
}

/// Polled between small pieces of work, always on the thread that called the solver.
#[derive(Clone, Default)]
pub(crate) struct Stop {
    deadline: Option<Instant>,
    interrupt: Option<Interrupt>,
}

impl Stop {
    pub fn new(time_limit: Option<Duration>, interrupt: Option<Interrupt>) -> Self {
        Self { deadline: time_limit.and_then(|limit| Instant::now().checked_add(limit)), interrupt }
    }

    pub fn reason(&self) -> Option<Status> {
        if self.interrupt.as_ref().is_some_and(|interrupt| interrupt()) {
            return Some(Status::Interrupted);
        }
        self.deadline.filter(|&deadline| Instant::now() >= deadline).map(|_| Status::TimeLimit)
    }
}
