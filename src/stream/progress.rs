//! What a stream remembers of the elements that it does not hold.

use crate::error::{Result, require_size};

const MOST_HISTORY: usize = 256;
/// Counters stop here, so that sums of them cannot overflow.
pub(super) const MOST_COUNTED: u64 = u64::MAX / 4;

#[derive(Clone, Debug, Default)]
pub(super) struct Progress {
    pub seen: u64,
    /// One past the largest id so far.
    pub id_extent: usize,
    /// The length of every dense row.
    pub width: Option<usize>,
    /// The longest chunk that the last screen has shown to be worthwhile.
    pub look_ahead: usize,
    /// (elements seen, best value in the sieve), thinned as it grows.
    pub history: Vec<(u64, f64)>,
}

impl Progress {
    pub fn next_id(&self) -> usize {
        self.id_extent.max(self.seen as usize)
    }

    pub fn check_width(&self, width: Option<usize>) -> Result<()> {
        match (self.width, width) {
            (Some(expected), Some(found)) => require_size("the number of columns", expected, found),
            _ => Ok(()),
        }
    }

    pub fn advance(&mut self, count: u64, id_extent: usize, width: Option<usize>) {
        self.seen = self.seen.saturating_add(count).min(MOST_COUNTED);
        self.id_extent = self.id_extent.max(id_extent);
        self.width = self.width.or(width);
    }

    pub fn record(&mut self, seen: u64, value: f64) {
        if self.history.len() == MOST_HISTORY {
            // The point whose neighbours are nearest, on a log scale, is missed least.
            let gap = |at: usize| self.history[at + 1].0 as f64 / self.history[at - 1].0 as f64;
            let nearest = (1..MOST_HISTORY - 1).min_by(|&a, &b| gap(a).total_cmp(&gap(b)));
            self.history.remove(nearest.unwrap_or(1));
        }
        self.history.push((seen, value));
    }

    /// Whether stored bytes have given a possible state.
    pub fn is_sound(&self) -> bool {
        let is_plottable = self.history.iter().all(|&(seen, value)| seen > 0 && value.is_finite());
        self.seen <= MOST_COUNTED && self.history.len() <= MOST_HISTORY && is_plottable
    }
}
