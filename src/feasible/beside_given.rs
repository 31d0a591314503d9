//! What a caller's polytope leaves for the other elements, once the given ones are in it.

use std::sync::Arc;

use super::polytope::{LinearOracle, checked_best};
use crate::error::{Error, Result};
use crate::objective::sweep::Member;
use crate::simd::dot;

/// The factors by which the given elements outweigh all others, tried in turn.
const PRIORITIES: [f64; 3] = [1e3, 1e9, 1e15];
/// The share by which the oracle's own arithmetic may miss an amount or a value.
const TOLERANCE: f64 = 1e-9;

const OUTSIDE: &str = "the given elements are not within the linear oracle's polytope";
const PARTLY_GIVEN: &str = "a linear oracle cannot set aside part of a coordinate: give whole elements, or fix the amounts by lower = upper and leave room for them in the oracle";

/// An oracle knows no constraint but its own, so the given elements get slopes that outweigh all
/// others. A best point that then holds them whole is also the best of the points that do.
pub(crate) struct BesideGiven {
    polytope: Arc<dyn LinearOracle>,
    len: usize,
    /// The polytope's coordinates that solvers move, and those that are given.
    free: Vec<usize>,
    given: Vec<Member>,
}

impl BesideGiven {
    pub fn new(
        polytope: Arc<dyn LinearOracle>,
        len: usize,
        free: Vec<usize>,
        given: Vec<Member>,
    ) -> Result<Self> {
        let beside = Self { polytope, len, free, given };
        if !beside.given.is_empty() {
            beside.best(&vec![0.0; beside.free.len()])?;
        }
        Ok(beside)
    }

    /// The polytope's best point, if the given elements have the slope `priority`.
    fn best_with(&self, direction: &[f64], priority: f64) -> Result<Vec<f64>> {
        let mut whole = vec![priority; self.len];
        for (&at, &slope) in self.free.iter().zip(direction) {
            whole[at] = slope;
        }
        checked_best(&*self.polytope, &whole)
    }

    fn free_part(&self, point: &[f64]) -> Vec<f64> {
        self.free.iter().map(|&at| point[at]).collect()
    }
}

impl LinearOracle for BesideGiven {
    fn best(&self, direction: &[f64]) -> Result<Vec<f64>> {
        let size: f64 = direction.iter().map(|slope| slope.abs()).sum();
        let size = if size > 0.0 { size } else { 1.0 };
        for priority in PRIORITIES {
            let point = self.best_with(direction, (priority * size).min(f64::MAX))?;
            if self.given.iter().any(|given| point[given.at] < given.amount * (1.0 - TOLERANCE)) {
                continue;
            }
            // The point may hold more of an element than is given, which must not cost the others.
            let has_excess =
                self.given.iter().any(|given| point[given.at] > given.amount * (1.0 + TOLERANCE));
            let point = self.free_part(&point);
            if !has_excess {
                return Ok(point);
            }
            let without_them = self.free_part(&self.best_with(direction, 0.0)?);
            if dot(direction, &without_them) <= dot(direction, &point) + TOLERANCE * size {
                return Ok(point);
            }
        }
        let are_whole = self.given.iter().all(|given| given.amount == 1.0);
        Err(Error::unsupported(if are_whole { OUTSIDE } else { PARTLY_GIVEN }))
    }
}
