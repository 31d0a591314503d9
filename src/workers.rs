//! The threads of one run.

use std::num::NonZeroUsize;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

use rayon::prelude::*;

/// A pool that starts at its first use. It is not rayon's global one, which a forked process
/// would wait on for ever.
#[derive(Clone, Debug)]
pub(crate) struct Workers {
    threads: usize,
    pool: Arc<OnceLock<(u32, Option<rayon::ThreadPool>)>>,
}

impl Workers {
    /// `None` means one thread for each processor.
    pub fn new(threads: Option<usize>) -> Self {
        let threads =
            threads.unwrap_or_else(|| std::thread::available_parallelism().map_or(1, NonZeroUsize::get));
        Self { threads, pool: Arc::default() }
    }

    /// `work` on each block of `0..len`, with the results in order. The blocks do not depend on the
    /// number of threads, so neither do the results.
    pub fn map_blocks<T: Send>(
        &self,
        len: usize,
        block: usize,
        work: impl Fn(Range<usize>) -> T + Sync,
    ) -> Vec<T> {
        let ranges = (0..len).step_by(block).map(|start| start..len.min(start + block));
        self.map(ranges.collect(), work)
    }

    pub fn map<I: Send, T: Send>(&self, jobs: Vec<I>, work: impl Fn(I) -> T + Sync) -> Vec<T> {
        match (self.threads > 1 && jobs.len() > 1).then(|| self.pool()).flatten() {
            Some(pool) => pool.install(|| jobs.into_par_iter().with_max_len(1).map(&work).collect()),
            None => jobs.into_iter().map(work).collect(),
        }
    }

    fn pool(&self) -> Option<&rayon::ThreadPool> {
        let start =
            || (std::process::id(), rayon::ThreadPoolBuilder::new().num_threads(self.threads).build().ok());
        let (process, pool) = self.pool.get_or_init(start);
        pool.as_ref().filter(|_| *process == std::process::id())
    }
}
