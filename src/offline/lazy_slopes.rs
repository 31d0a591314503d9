//! Only as much of a gradient as a linear oracle needs.
//!
//! Slopes only fall as a point rises, so those at a lower point bound them. A vertex that is best
//! under such bounds, and whose own slopes are exact, is best under the true gradient.

use crate::error::Result;

/// The slopes at a point along the coordinates listed, which include its support and ascend.
pub(super) type Partials<'p> = &'p dyn Fn(&[f64], &[usize]) -> Result<Vec<f64>>;

const LEAST_BATCH: usize = 256;

pub(super) struct LazySlopes<'p> {
    partials: Partials<'p>,
    at_zero: Vec<f64>,
    /// The last point, and the bounds that hold from there up.
    point: Vec<f64>,
    bounds: Vec<f64>,
    /// How many of the highest bounds are renewed before the oracle is asked.
    batch: usize,
}

impl<'p> LazySlopes<'p> {
    pub fn new(partials: Partials<'p>, len: usize) -> Result<Self> {
        let point = vec![0.0; len];
        let at_zero = partials(&point, &(0..len).collect::<Vec<_>>())?;
        Ok(Self { partials, bounds: at_zero.clone(), at_zero, point, batch: LEAST_BATCH })
    }

    /// Upper bounds on the slopes at x, which are exact on its support and on that of their `vertex`.
    pub fn at(&mut self, x: &[f64], vertex: impl Fn(&[f64]) -> Result<Vec<f64>>) -> Result<Vec<f64>> {
        if self.point == x && x.iter().all(|&x| x == 0.0) {
            return Ok(self.at_zero.clone());
        } else if self.point.iter().zip(x).any(|(old, new)| new < old) {
            self.bounds.clone_from(&self.at_zero);
        }
        self.point.copy_from_slice(x);
        let (mut is_exact, mut wanted) = (vec![false; x.len()], vec![0.0; x.len()]);
        loop {
            let listed = self.to_renew(&is_exact, &wanted);
            for (&at, slope) in listed.iter().zip((self.partials)(x, &listed)?) {
                (self.bounds[at], is_exact[at]) = (slope, true);
            }
            wanted = vertex(&self.bounds)?;
            if wanted.iter().zip(&is_exact).all(|(&amount, &is_exact)| is_exact || amount == 0.0) {
                self.batch = (self.batch - self.batch / 8).max(LEAST_BATCH);
                return Ok(self.bounds.clone());
            }
            self.batch = (4 * self.batch).min(x.len());
        }
    }

    /// The support, what the oracle has wanted, and a batch of the highest bounds with all that tie.
    fn to_renew(&self, is_exact: &[bool], wanted: &[f64]) -> Vec<usize> {
        let len = is_exact.len();
        let mut stale: Vec<f64> = (0..len).filter(|&at| !is_exact[at]).map(|at| self.bounds[at]).collect();
        let least = match 2 * self.batch < stale.len() {
            true => *stale.select_nth_unstable_by(self.batch, |a, b| b.total_cmp(a)).1,
            false => f64::NEG_INFINITY,
        };
        let is_due = |at: usize| !is_exact[at] && (wanted[at] > 0.0 || self.bounds[at] >= least);
        (0..len).filter(|&at| self.point[at] > 0.0 || is_due(at)).collect()
    }
}
