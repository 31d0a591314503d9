//! The gradient as Frank-Wolfe needs it: finite, and exact only where its oracle looks.
//!
//! By diminishing returns the gradient only falls as a point rises, so that at a lower point bounds it. A vertex that is
//! best under such bounds, and whose own entries are exact, is best under the true gradient: no other can gain more
//! than its bounds say.
//!
//! Infinite slopes cannot tell a large gain from a small one, so secants stand in for them.

use crate::error::Result;
use crate::objective::gradient::{Line, Purpose};
use crate::solvers::continuous::minimand::Minimand;

/// With fewer elements, a whole gradient costs little more than the search for what is needed of it.
const LEAST_LAZY: usize = 1024;
/// A batch that was too small grows by this factor, and one that sufficed shrinks by one part in so many.
const LEAST_BATCH: usize = 256;
const BATCH_GROWTH: usize = 4;
const BATCH_SHRINKAGE: usize = 8;

pub(super) struct LazyGradient<'m> {
    minimand: &'m Minimand<'m>,
    /// Empty until it is first needed.
    at_zero: Vec<Line>,
    /// The last point, and the bounds that hold from there up.
    point: Vec<f64>,
    bounds: Vec<Line>,
    /// How many of the highest bounds are renewed before the oracle is asked; `None` for all.
    batch: Option<usize>,
}

/// Upper bounds on the gradient at a point, exact on its support and on that of the best vertex.
pub(super) struct Tangent {
    pub gradient: Vec<f64>,
    /// How far F may rise above the plane, anywhere above the point: 0 if the gradient is exact.
    pub intercept: f64,
    /// Some true slope is +∞, so the tangent bounds nothing.
    pub is_vertical: bool,
}

impl<'m> LazyGradient<'m> {
    pub fn new(minimand: &'m Minimand<'m>, len: usize) -> Self {
        // A caller's gradient comes whole or not at all.
        let batch = (len >= LEAST_LAZY && !minimand.properties().has_gradient).then_some(LEAST_BATCH);
        Self { minimand, bounds: Vec::new(), at_zero: Vec::new(), point: vec![0.0; len], batch }
    }

    /// The tangent at x, with secants over `reach`, for an oracle whose answer to a gradient is `vertex`.
    pub fn at(
        &mut self,
        x: &[f64],
        reach: f64,
        purpose: Purpose,
        vertex: impl Fn(&[f64]) -> Result<Vec<f64>>,
    ) -> Result<Tangent> {
        self.move_to(x)?;
        let gradient = self.bounds.iter().map(|line| line.slope).collect();
        let mut tangent = Tangent { gradient, intercept: 0.0, is_vertical: false };
        let mut is_exact = vec![false; x.len()];
        let mut best_vertex = vec![0.0; x.len()];
        loop {
            // Renew some bounds.
            let listed = self.to_renew(&is_exact, &best_vertex);
            for (&at, line) in listed.iter().zip(self.minimand.lines(x, &listed, purpose)?) {
                self.bounds[at] = line;
                tangent.gradient[at] = line.slope;
                is_exact[at] = true;
            }
            tangent.intercept = self.bounds.iter().map(|line| line.intercept).sum();

            // Put secants in the place of infinite slopes at 0.
            let mut infinite = listed;
            infinite.retain(|&at| self.bounds[at].slope == f64::INFINITY);
            tangent.is_vertical |= !infinite.is_empty();
            infinite.retain(|&at| x[at] == 0.0);
            for (&at, secant) in infinite.iter().zip(self.minimand.secants(x, &infinite, reach)?) {
                tangent.gradient[at] = secant;
            }

            // End once the best vertex uses only exact entries.
            let Some(batch) = self.batch else { return Ok(tangent) };
            best_vertex = vertex(&tangent.gradient)?;
            if best_vertex.iter().zip(&is_exact).all(|(&amount, &is_exact)| is_exact || amount == 0.0) {
                self.batch = Some((batch - batch / BATCH_SHRINKAGE).max(LEAST_BATCH));
                return Ok(tangent);
            }
            self.batch = Some((BATCH_GROWTH * batch).min(x.len()));
        }
    }

    /// Keeps the bounds if x is above the last point, and otherwise goes back to those at 0.
    fn move_to(&mut self, x: &[f64]) -> Result<()> {
        if self.at_zero.len() < x.len() {
            self.at_zero = if self.batch.is_some() {
                self.minimand.lines(&self.point, &(0..x.len()).collect::<Vec<_>>(), Purpose::Proof)?
            } else {
                vec![Line { slope: f64::INFINITY, intercept: 0.0 }; x.len()]
            };
        }
        if self.bounds.is_empty() || self.point.iter().zip(x).any(|(old, new)| new < old) {
            self.bounds.clone_from(&self.at_zero);
        }
        self.point.copy_from_slice(x);
        Ok(())
    }

    /// The support, what the vertex uses, and a batch of the highest bounds with all that tie.
    fn to_renew(&self, is_exact: &[bool], vertex: &[f64]) -> Vec<usize> {
        let len = is_exact.len();
        let mut stale: Vec<f64> =
            (0..len).filter(|&at| !is_exact[at]).map(|at| self.bounds[at].slope).collect();
        let least = match self.batch {
            Some(batch) if 2 * batch < stale.len() => {
                *stale.select_nth_unstable_by(batch, |a, b| b.total_cmp(a)).1
            }
            _ => f64::NEG_INFINITY,
        };
        let is_due = |at: usize| !is_exact[at] && (vertex[at] > 0.0 || self.bounds[at].slope >= least);
        (0..len).filter(|&at| self.point[at] > 0.0 || is_due(at)).collect()
    }
}
