//! The thesis's binary search on a grid.

use super::{Maximum, checked};
use crate::error::{Result, require};

/// Algorithm 5: the best of the points 0, δ, 2δ, …, 1, by binary search on the discrete slope.
///
/// - Needs: a concave function and δ in \[10⁻¹⁵, ½\]. Where 1/δ is no integer, 1/⌈1/δ⌉ is used.
/// - Guarantees: at least (1 − δ) of the maximum, if the function is non-negative on all of
///   \[0, 1\]. Otherwise a maximum near an end can be missed entirely; see [`certified`](super::certified()).
/// - Costs: at most 2⌈log₂(1/δ)⌉ + 3 evaluations.
///
/// ```
/// let best = drsub::line_search::grid(|q| q * (0.6 - q) + 1.0, 0.1)?;
/// assert_eq!(best.argument, 0.3);
/// # Ok::<(), drsub::Error>(())
/// ```
///
/// # Errors
/// If δ is outside its range, or a value is not finite.
pub fn grid(function: impl FnMut(f64) -> f64, delta: f64) -> Result<Maximum> {
    grid_with_cells(function, GridSearch::cells(delta)?)
}

pub(crate) fn grid_with_cells(mut function: impl FnMut(f64) -> f64, cells: u64) -> Result<Maximum> {
    let mut search = GridSearch::new(cells);
    while !search.is_narrow() {
        search.halve(&mut function)?;
    }
    search.best(&mut function)
}

/// Algorithm 5 between two iterations.
#[derive(Clone, Debug)]
pub(crate) struct GridSearch {
    cells: u64,
    low: u64,
    high: u64,
    known: Vec<(u64, f64)>,
}

impl GridSearch {
    pub fn cells(delta: f64) -> Result<u64> {
        require((1e-15..=0.5).contains(&delta), "delta", "in [1e-15, 0.5]", delta)?;
        // 1/(1/49) is just above 49, which must not become 50 cells.
        Ok((delta.recip() * (1.0 - 2.0 * f64::EPSILON)).ceil() as u64)
    }

    pub fn new(cells: u64) -> Self {
        Self { cells, low: 0, high: cells - 1, known: Vec::new() }
    }

    pub fn is_narrow(&self) -> bool {
        self.high - self.low <= 1
    }

    pub fn halve(&mut self, function: &mut impl FnMut(f64) -> f64) -> Result<()> {
        let middle = self.low + (self.high - self.low).div_ceil(2);
        if self.value(function, middle + 1)? > self.value(function, middle)? {
            self.low = middle;
        } else {
            self.high = middle;
        }
        Ok(())
    }

    /// The best of the points from `low` to `high` + 1, once the search is narrow.
    pub fn best(&mut self, function: &mut impl FnMut(f64) -> f64) -> Result<Maximum> {
        let mut best = (self.low, self.value(function, self.low)?);
        for point in self.low + 1..=self.high + 1 {
            let value = self.value(function, point)?;
            if value > best.1 {
                best = (point, value);
            }
        }
        Ok(Maximum::exact(best.0 as f64 / self.cells as f64, best.1, self.known.len() as u64))
    }

    /// The best point evaluated so far.
    pub fn best_known(&self) -> Maximum {
        let best = self.known.iter().max_by(|a, b| a.1.total_cmp(&b.1));
        let &(point, value) = best.unwrap_or(&(0, f64::NEG_INFINITY));
        Maximum::exact(point as f64 / self.cells as f64, value, self.known.len() as u64)
    }

    fn value(&mut self, function: &mut impl FnMut(f64) -> f64, point: u64) -> Result<f64> {
        if let Some(&(_, value)) = self.known.iter().find(|known| known.0 == point) {
            return Ok(value);
        }
        let value = checked(function(point as f64 / self.cells as f64))?;
        self.known.push((point, value));
        Ok(value)
    }
}
