//! The threads of one run.

use std::num::NonZeroUsize;
use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, OnceLock};
use std::time::{Duration, Instant};

use crate::error::Result;
use crate::runtime::stop::Stop;

/// Helpers stay awake for this long after their last work. Work comes in bursts of a millisecond or
/// less, and waking a sleeping processor for each can take as long, above all in a virtual machine.
const AWAKE: Duration = Duration::from_millis(2);

/// The calling thread, and helpers that start at their first use. They are not rayon's global pool,
/// which a forked process would wait on for ever.
#[derive(Clone)]
pub struct Workers {
    /// What ends the run that these threads work for.
    pub(crate) stop: Stop,
    threads: usize,
    helpers: Arc<OnceLock<Option<Helpers>>>,
}

#[derive(Debug)]
struct Helpers {
    pool: rayon::ThreadPool,
    process: u32,
    activity: Arc<Activity>,
}

#[derive(Debug, Default)]
struct Activity {
    bursts: AtomicUsize,
    awake: AtomicUsize,
}

/// Counts a helper as finished, even if its work panics.
struct Finished<'c>(&'c AtomicUsize);

impl Drop for Finished<'_> {
    fn drop(&mut self) {
        self.0.fetch_add(1, Ordering::Release);
    }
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
        let Some(helpers) = self.helpers() else { return (own(), jobs.into_iter().map(work).collect()) };
        let count = jobs.len().min(self.threads - 1);
        let finished = AtomicUsize::new(0);
        let queue = Mutex::new(jobs.into_iter().enumerate());
        let results = Mutex::new(Vec::new());
        let take_jobs = || {
            let next = || queue.lock().ok()?.next();
            let done: Vec<(usize, T)> = std::iter::from_fn(next).map(|(at, job)| (at, work(job))).collect();
            results.lock().unwrap_or_else(|poisoned| poisoned.into_inner()).extend(done);
        };
        helpers.keep_awake();
        let own = helpers.pool.in_place_scope(|scope| {
            for _ in 0..count {
                scope.spawn(|_| {
                    let _finished = Finished(&finished);
                    take_jobs();
                });
            }
            let own = own();
            take_jobs();
            let started = Instant::now();
            while finished.load(Ordering::Acquire) < count && started.elapsed() < AWAKE {
                std::thread::yield_now();
            }
            own
        });
        let mut results = results.into_inner().unwrap_or_else(|poisoned| poisoned.into_inner());
        results.sort_unstable_by_key(|result| result.0);
        (own, results.into_iter().map(|result| result.1).collect())
    }

    fn helpers(&self) -> Option<&Helpers> {
        let start = || {
            let pool = (self.threads > 1)
                .then(|| rayon::ThreadPoolBuilder::new().num_threads(self.threads - 1).build().ok())??;
            Some(Helpers { pool, process: std::process::id(), activity: Arc::default() })
        };
        self.helpers.get_or_init(start).as_ref().filter(|helpers| helpers.process == std::process::id())
    }
}

pub(crate) fn blocks(len: usize, block: usize) -> Vec<Range<usize>> {
    (0..len).step_by(block).map(|start| start..len.min(start + block)).collect()
}

impl Helpers {
    fn keep_awake(&self) {
        self.activity.bursts.fetch_add(1, Ordering::Relaxed);
        let threads = self.pool.current_num_threads();
        if self.activity.awake.compare_exchange(0, threads, Ordering::Relaxed, Ordering::Relaxed).is_err() {
            return;
        }
        let activity = self.activity.clone();
        self.pool.spawn_broadcast(move |_| {
            let mut bursts = 0;
            let mut since = Instant::now();
            while since.elapsed() < AWAKE {
                let has_worked = rayon::yield_now() == Some(rayon::Yield::Executed);
                let latest = activity.bursts.load(Ordering::Relaxed);
                if has_worked || std::mem::replace(&mut bursts, latest) != latest {
                    since = Instant::now();
                }
                std::thread::yield_now();
            }
            activity.awake.fetch_sub(1, Ordering::Relaxed);
        });
    }
}
