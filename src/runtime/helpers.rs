//! The threads that work beside the calling one.
//!
//! Work comes in *bursts*, often of a millisecond or less, and each must wait until every helper has looked at it.
//!
//! - On an idle machine, waking a helper can take as long as the burst. So helpers stay awake between bursts.
//! - On a busy one, a helper may come a whole time slice late. Then they *rest*, and the calling thread works alone.
//!
//! The clock decides only which thread does a job, and never its result.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

/// Helpers stay awake for this long after their last work.
const AWAKE: Duration = Duration::from_millis(2);
/// A longer wait for a helper that has nothing to do shows that other programs have its processor.
const LATE: Duration = Duration::from_millis(2);
/// Such a wait is a debt, which this many times as long pays off. Helpers rest while the debt is above the credit. So an
/// occasional wait causes no rest, and frequent ones take about a twentieth of a run.
const TIME_FOR_A_WAIT: u32 = 20;
const CREDIT: Duration = Duration::from_millis(200);
/// A longer wait is a pause of the whole process, and counts only as this.
const LONGEST_WAIT: Duration = Duration::from_millis(10);

/// They are not rayon's global pool, which a forked process would wait on for ever.
pub(super) struct Helpers {
    pool: rayon::ThreadPool,
    process: u32,
    activity: Arc<Activity>,
    paid_off_at: Mutex<Instant>,
}

#[derive(Default)]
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

/// A job that panics leaves nothing half written under these locks.
fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Helpers {
    /// `None` if the system gives no threads.
    pub fn start(count: usize) -> Option<Self> {
        Some(Self {
            pool: rayon::ThreadPoolBuilder::new().num_threads(count).build().ok()?,
            process: std::process::id(),
            activity: Arc::default(),
            paid_off_at: Mutex::new(Instant::now()),
        })
    }

    /// A forked process has none of its parent's threads.
    pub fn are_in_this_process(&self) -> bool {
        self.process == std::process::id()
    }

    /// `work` on each job, with the results in order. The calling thread joins in once it has done `own`.
    pub fn map_beside<A, I: Send, T: Send>(
        &self,
        own: impl FnOnce() -> A,
        jobs: Vec<I>,
        work: impl Fn(I) -> T + Sync,
    ) -> (A, Vec<T>) {
        if !self.are_resting() {
            return self.share(own, jobs, work);
        }

        // A long burst may outlast the rest.
        let own = own();
        let mut results = Vec::with_capacity(jobs.len());
        let mut jobs = jobs.into_iter();
        while self.are_resting() {
            let Some(job) = jobs.next() else { return (own, results) };
            results.push(work(job));
        }
        results.extend(self.share(|| (), jobs.collect(), work).1);
        (own, results)
    }

    fn are_resting(&self) -> bool {
        Instant::now() + CREDIT < *locked(&self.paid_off_at)
    }

    fn share<A, I: Send, T: Send>(
        &self,
        own: impl FnOnce() -> A,
        jobs: Vec<I>,
        work: impl Fn(I) -> T + Sync,
    ) -> (A, Vec<T>) {
        // Every thread takes jobs from one queue until it is empty.
        let count = jobs.len().min(self.pool.current_num_threads());
        let queue = Mutex::new(jobs.into_iter().enumerate());
        let results = Mutex::new(Vec::new());
        let end_of_the_work = Mutex::new(Instant::now());
        let take_jobs = || {
            let next = || locked(&queue).next();
            let done: Vec<(usize, T)> = std::iter::from_fn(next).map(|(at, job)| (at, work(job))).collect();
            if !done.is_empty() {
                *locked(&end_of_the_work) = Instant::now();
            }
            locked(&results).extend(done);
        };

        // The calling thread stays awake too, while it waits for the others.
        let finished = AtomicUsize::new(0);
        self.keep_awake();
        let (own, idle_since) = self.pool.in_place_scope(|scope| {
            for _ in 0..count {
                scope.spawn(|_| {
                    let _finished = Finished(&finished);
                    take_jobs();
                });
            }
            let own = own();
            take_jobs();
            let idle_since = Instant::now();
            while finished.load(Ordering::Acquire) < count && idle_since.elapsed() < AWAKE {
                std::thread::yield_now();
            }
            (own, idle_since)
        });

        // Note how long it has waited after all the work was done.
        let wait = idle_since.max(*locked(&end_of_the_work)).elapsed();
        if wait > LATE {
            let mut paid_off_at = locked(&self.paid_off_at);
            *paid_off_at = Instant::now().max(*paid_off_at) + TIME_FOR_A_WAIT * wait.min(LONGEST_WAIT);
        }

        let mut results = std::mem::take(&mut *locked(&results));
        results.sort_unstable_by_key(|result| result.0);
        (own, results.into_iter().map(|result| result.1).collect())
    }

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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_rest_that_ends_within_a_burst_leaves_the_results_in_order() {
        let helpers = Helpers::start(2).unwrap();
        *locked(&helpers.paid_off_at) = Instant::now() + Duration::from_secs(3600);
        let work = |job: usize| {
            if job == 4 {
                *locked(&helpers.paid_off_at) = Instant::now();
            }
            (job, std::thread::current().id())
        };
        let (caller, results) = helpers.map_beside(|| std::thread::current().id(), (0..50).collect(), work);

        assert!(results.iter().map(|result| result.0).eq(0..50));
        assert!(results[..5].iter().all(|result| result.1 == caller));
    }
}
