//! Options that are out of range, or do not go together.

use super::{Algorithm, Options};
use crate::error::{Error, Result, require, require_non_negative, require_positive};
use crate::feasible::Constraints;
use crate::runtime::limits;

const MOST_EFFORT: f64 = 1e6;
const MOST_THREADS: usize = 1024;
const MOST_STEPS: usize = 1_000_000;

impl Options {
    pub(crate) fn check(&self) -> Result<()> {
        if let Some(k) = self.k {
            require(k > 0, "k", "at least 1", k)?;
            limits::SUPPORT.check(k as u128)?;
            require(k >= self.given.len(), "k", "at least the number of given elements", k)?;
        }
        let epsilon = self.epsilon_in_use();
        require(epsilon > 0.0 && epsilon <= 1.0, "epsilon", "in (0, 1]", epsilon)?;
        limits::INVERSE_EPSILON.check(epsilon.recip().round() as u128)?;
        if let Some(tau) = self.tau {
            require_positive("tau", tau)?;
        }
        let threads = self.threads.unwrap_or(1);
        require((1..=MOST_THREADS).contains(&threads), "threads", "from 1 to 1024", threads)?;
        require(
            (1..=MOST_STEPS).contains(&self.steps_in_use()),
            "steps",
            "from 1 to 1000000",
            self.steps_in_use(),
        )?;
        require(self.max_calls != Some(0), "max_calls", "at least 1", 0)?;
        if let Some(gap) = self.gap {
            require_non_negative("gap", gap)?;
        }
        require((0.0..=MOST_EFFORT).contains(&self.effort), "effort", "from 0 to 1000000", self.effort)?;
        self.constraints.check()?;
        self.conflict().map_or(Ok(()), |conflict| Err(Error::unsupported(conflict)))
    }

    /// Why a stream cannot take these constraints, if it cannot.
    pub(crate) fn beyond_a_stream(&self) -> Option<&'static str> {
        let Constraints { total, groups, linear, oracle, .. } = &self.constraints;
        Some(if groups.is_some() || linear.is_some() || oracle.is_some() || self.is_integer() {
            "a stream takes k and a total; groups, linear constraints and whole amounts need all the data, so use the offline algorithm"
        } else if self.gap.is_some() {
            "closing a gap needs all the data, so use the offline algorithm"
        } else if self.start.is_some() || self.has_minimums() {
            "a start and a minimum need all the data, so use the offline algorithm"
        } else if self.k.is_none() {
            "a stream needs k, the most coordinates that may be non-zero; without it, use the offline algorithm"
        } else if self.exactly && total.is_some() {
            "exactly k within a total needs all the data, so use the offline algorithm"
        } else if total.is_some() && (self.follows_thesis() || self.is_multilinear()) {
            "tau, the thesis's parameters, the grid search and the multilinear algorithm take k alone, and no total"
        } else {
            return None;
        })
    }

    fn conflict(&self) -> Option<&'static str> {
        let kinds = self.constraints.count();
        let has_k = self.k.is_some();
        let asks_for = |algorithm: Algorithm| self.algorithm == Some(algorithm);
        Some(if self.exactly && !has_k {
            "exactly needs k"
        } else if self.exactly && (self.discrete == Some(false) || self.integer) {
            "exactly k is for sets, and goes with neither continuous nor integer amounts"
        } else if self.constraints.oracle.is_some()
            && (has_k || kinds > 1 || self.integer || self.has_minimums())
        {
            "a linear oracle goes with no other constraint; state the polytope as linear constraints"
        } else if self.has_minimums() && !self.lower.is_all(0.0) {
            "minimum means nothing or at least that much, so it needs lower = 0"
        } else if self.is_streaming() {
            return self.beyond_a_stream();
        } else if self.tunes_stream() {
            "tau, the thesis's parameters, low memory and the grid search apply only to a stream, under k"
        } else if asks_for(Algorithm::FrankWolfe) && (has_k || self.integer) {
            "Frank-Wolfe takes a total or another constraint, not k or whole amounts; leave the algorithm out"
        } else if asks_for(Algorithm::FrankWolfe) && kinds == 0 {
            "Frank-Wolfe needs a total or another constraint"
        } else if asks_for(Algorithm::DoubleGreedy) && (has_k || kinds > 0) {
            "double greedy searches the whole box and takes no k or other constraint; leave the algorithm out"
        } else {
            return None;
        })
    }
}
