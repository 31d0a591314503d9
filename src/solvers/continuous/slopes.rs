//! The gradient as Frank-Wolfe needs it: finite, and exact only where its oracle looks.
//!
//! Slopes only fall as a point rises, so those at a lower point bound them. A vertex that is best
//! under such bounds, and whose own slopes are exact, is best under the true gradient.
//!
//! Infinite slopes cannot tell a large gain from a small one, so secants stand in for them.

use super::minimand::Minimand;
use crate::error::Result;
use crate::objective::gradient::Line;

const LEAST_BATCH: usize = 256;
/// With fewer elements, a whole gradient costs little more than the search for what is needed of it.
const LEAST_LAZY: usize = 1024;

pub(crate) struct Slopes<'m> {
    minimand: &'m Minimand<'m>,
    /// Empty until it is first needed.
    at_zero: Vec<Line>,
    /// The last point, and the bounds that hold from there up.
    point: Vec<f64>,
    bounds: Vec<Line>,
    /// How many of the highest bounds are renewed before the oracle is asked; `None` for all.
    batch: Option<usize>,
}

/// Upper bounds on the slopes at a point, exact on its support and on that of the best vertex.
pub(crate) struct Tangent {
    pub slopes: Vec<f64>,
    /// How far F may rise above the plane, anywhere above the point: 0 if the slopes are exact.
    pub intercept: f64,
    /// Some slope is +∞, so the tangent bounds nothing.
    pub is_vertical: bool,
}

impl<'m> Slopes<'m> {
    pub fn new(minimand: &'m Minimand<'m>, len: usize) -> Self {
        // A caller's gradient comes whole or not at all.
        let batch = (len >= LEAST_LAZY && !minimand.properties().has_gradient).then_some(LEAST_BATCH);
        Self { minimand, bounds: Vec::new(), at_zero: Vec::new(), point: vec![0.0; len], batch }
    }

    /// The tangent at x, with secants over `reach`, for an oracle that picks `vertex`. Finite
    /// differences prove something only if `proof` is asked for.
    pub fn at(
        &mut self,
        x: &[f64],
        reach: f64,
        proof: bool,
        vertex: impl Fn(&[f64]) -> Result<Vec<f64>>,
    ) -> Result<Tangent> {
        if self.at_zero.len() < x.len() {
            self.at_zero = match self.batch {
                Some(_) => self.minimand.lines(&self.point, &(0..x.len()).collect::<Vec<_>>(), true)?,
                None => vec![Line { slope: f64::INFINITY, intercept: 0.0 }; x.len()],
            };
        }
        if self.bounds.is_empty() || self.point.iter().zip(x).any(|(old, new)| new < old) {
            self.bounds.clone_from(&self.at_zero);
        }
        self.point.copy_from_slice(x);
        let (mut is_exact, mut wanted) = (vec![false; x.len()], vec![0.0; x.len()]);
        let slopes = self.bounds.iter().map(|line| line.slope).collect();
        let mut tangent = Tangent { slopes, intercept: 0.0, is_vertical: false };
        loop {
            let listed = self.to_renew(&is_exact, &wanted);
            for (&at, line) in listed.iter().zip(self.minimand.lines(x, &listed, proof)?) {
                (self.bounds[at], tangent.slopes[at], is_exact[at]) = (line, line.slope, true);
            }
            tangent.intercept = self.bounds.iter().map(|line| line.intercept).sum();
            let vertical: Vec<usize> =
                listed.into_iter().filter(|&at| self.bounds[at].slope == f64::INFINITY).collect();
            tangent.is_vertical |= !vertical.is_empty();
            let outside: Vec<usize> = vertical.into_iter().filter(|&at| x[at] == 0.0).collect();
            for (&at, secant) in outside.iter().zip(self.minimand.secants(x, &outside, reach)?) {
                tangent.slopes[at] = secant;
            }
            let Some(batch) = self.batch else { return Ok(tangent) };
            wanted = vertex(&tangent.slopes)?;
            if wanted.iter().zip(&is_exact).all(|(&amount, &is_exact)| is_exact || amount == 0.0) {
                self.batch = Some((batch - batch / 8).max(LEAST_BATCH));
                return Ok(tangent);
            }
            self.batch = Some((4 * batch).min(x.len()));
        }
    }

    /// The support, what the oracle has wanted, and a batch of the highest bounds with all that tie.
    fn to_renew(&self, is_exact: &[bool], wanted: &[f64]) -> Vec<usize> {
        let len = is_exact.len();
        let mut stale: Vec<f64> =
            (0..len).filter(|&at| !is_exact[at]).map(|at| self.bounds[at].slope).collect();
        let least = match self.batch.filter(|batch| 2 * batch < stale.len()) {
            Some(batch) => *stale.select_nth_unstable_by(batch, |a, b| b.total_cmp(a)).1,
            None => f64::NEG_INFINITY,
        };
        let is_due = |at: usize| !is_exact[at] && (wanted[at] > 0.0 || self.bounds[at].slope >= least);
        (0..len).filter(|&at| self.point[at] > 0.0 || is_due(at)).collect()
    }
}
