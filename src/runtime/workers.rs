//! The threads of one run.

use std::num::NonZeroUsize;
use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, OnceLock};

use super::helpers::Helpers;
use crate::error::Result;
use crate::runtime::stop::Stop;

/// The calling thread, and helpers that start at their first use.
#[derive(Clone)]
pub struct Workers {
    /// What ends the run that these threads work for.
    pub(crate) stop: Stop,
    threads: usize,
    helpers: Arc<OnceLock<Option<Helpers>>>,
}

impl Workers {
    /// `None` means one thread for each processor.
    pub fn new(threads: Option<usize>) -> Self {
        let threads =
            threads.unwrap_or_else(|| std::thread::available_parallelism().map_or(1, NonZeroUsize::get));
        Self { stop: Stop::default(), threads, helpers: Arc::default() }
    }

    /// The same threads, under another stop.
    pub(crate) fn until(&self, stop: Stop) -> Self {
        Self { stop, ..self.clone() }
    }

    /// Only the calling thread, under the same stop.
    pub(crate) fn on_one_thread(&self) -> Self {
        Self::new(Some(1)).until(self.stop.clone())
    }

    /// `work` on each block of `0..len`, with the results in order. The blocks do not depend on the
    /// number of threads, so neither do the results.
    pub fn map_blocks<T: Send>(
        &self,
        len: usize,
        block: usize,
        work: impl Fn(Range<usize>) -> T + Sync,
    ) -> Vec<T> {
        self.map(blocks(len, block), work)
    }

    pub fn map<I: Send, T: Send>(&self, jobs: Vec<I>, work: impl Fn(I) -> T + Sync) -> Vec<T> {
        if jobs.len() <= 1 {
            jobs.into_iter().map(work).collect()
        } else {
            self.map_beside(|| (), jobs, work).1
        }
    }

    /// [`Self::map`] up to the first job that fails, or until the run is stopped, which is an error too.
    pub fn try_map<I: Send, T: Send>(
        &self,
        jobs: Vec<I>,
        work: impl Fn(I) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        let watch = self.stop.watch();
        self.map_until_failure(jobs, |job| watch.check().and_then(|()| work(job)))
    }

    /// [`Self::map`] up to the first job that fails. No later one is started after that.
    pub fn map_until_failure<I: Send, T: Send>(
        &self,
        jobs: Vec<I>,
        work: impl Fn(I) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        let first_failure = AtomicUsize::new(usize::MAX);
        let attempt = |(at, job): (usize, I)| {
            (at < first_failure.load(Ordering::Relaxed))
                .then(|| work(job).inspect_err(|_| _ = first_failure.fetch_min(at, Ordering::Relaxed)))
        };
        self.map(jobs.into_iter().enumerate().collect(), attempt).into_iter().flatten().collect()
    }

    /// [`Self::map`], which the calling thread joins once it has done `own`.
    pub fn map_beside<A, I: Send, T: Send>(
        &self,
        own: impl FnOnce() -> A,
        jobs: Vec<I>,
        work: impl Fn(I) -> T + Sync,
    ) -> (A, Vec<T>) {
        match self.helpers() {
            Some(helpers) => helpers.map_beside(own, jobs, work),
            None => (own(), jobs.into_iter().map(work).collect()),
        }
    }

    fn helpers(&self) -> Option<&Helpers> {
        let start = || if self.threads > 1 { Helpers::start(self.threads - 1) } else { None };
        self.helpers.get_or_init(start).as_ref().filter(|helpers| helpers.are_in_this_process())
    }
}

pub(crate) fn blocks(len: usize, block: usize) -> Vec<Range<usize>> {
    (0..len).step_by(block).map(|start| start..len.min(start + block)).collect()
}
