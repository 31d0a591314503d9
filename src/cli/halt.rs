//! Ctrl-C and the time limit.

use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use crate::error::Result;
use crate::runtime::stop::{Status, Stop, duration};

/// After a stop, the rows that are already parsed get this long.
pub(super) const GRACE: Duration = Duration::from_millis(200);

#[derive(Clone)]
pub(super) struct Halt {
    signalled: Arc<OnceLock<Instant>>,
    deadline: Option<Instant>,
}

impl Halt {
    pub fn new(seconds: Option<f64>) -> Result<Self> {
        let limit = seconds.map(|seconds| duration("the time limit", seconds)).transpose()?;
        let deadline = limit.map(|limit| Instant::now() + limit);
        let halt = Self { signalled: Arc::default(), deadline };
        let signalled = halt.signalled.clone();
        // Without a handler Ctrl-C just ends the process, which is no reason to refuse the run.
        let _ = ctrlc::set_handler(move || {
            // Some tools signal both a process and its group, which is not a second request.
            if signalled.get_or_init(Instant::now).elapsed() > GRACE {
                std::process::exit(130);
            }
        });
        Ok(halt)
    }

    pub fn has_passed(&self, grace: Duration) -> bool {
        self.signalled.get().into_iter().chain(&self.deadline).any(|&moment| Instant::now() >= moment + grace)
    }

    pub fn stop(&self, grace: Duration) -> Stop {
        let halt = self.clone();
        Stop::new(None, Some(Arc::new(move || halt.has_passed(grace))))
    }

    pub fn status(&self) -> Status {
        if self.signalled.get().is_some() { Status::Interrupted } else { Status::TimeLimit }
    }
}
