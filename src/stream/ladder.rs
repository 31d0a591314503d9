//! The guesses τ of the optimum that are alive.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use super::Parameters;

/// One guess, with the solutions that are not empty. Those fill in order, so the rest are.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Level {
    /// h in τ = (1 + ε′)ʰ.
    exponent: i64,
    pub tau: f64,
    pub threshold: f64,
    /// Places in the store.
    pub solutions: Vec<usize>,
}

/// The thesis's T, by ascending τ.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Ladder {
    pub levels: VecDeque<Level>,
    /// The thesis's m: the best value of a singleton or a solution.
    pub best: f64,
}

impl Level {
    fn new(parameters: &Parameters, exponent: i64) -> Self {
        let tau = parameters.tau.unwrap_or_else(|| (exponent as f64 * parameters.spacing.ln_1p()).exp());
        let threshold = parameters.accepted_share() * tau / parameters.k as f64;
        Self { exponent, tau, threshold, solutions: Vec::new() }
    }
}

impl Ladder {
    pub fn new(parameters: &Parameters) -> Self {
        let given = parameters.tau.filter(|_| parameters.k > 0).map(|_| Level::new(parameters, 0));
        Self { levels: given.into_iter().collect(), best: 0.0 }
    }

    /// Whether these parameters can have led to this ladder.
    pub fn is_sound(&self, parameters: &Parameters) -> bool {
        let mut expected = Self::new(parameters);
        expected.raise(parameters, self.best);
        // Another machine's exponential may differ in the last digit, and so move an end by a rung.
        let first = self.levels.front().map_or(0, |level| level.exponent);
        let starts_alike = expected.levels.front().is_none_or(|level| level.exponent.abs_diff(first) <= 1);
        let is_in_place = |(level, exponent): (&Level, i64)| {
            let threshold = Level::new(parameters, exponent).threshold;
            level.exponent == exponent
                && approx::relative_eq!(level.threshold, threshold, epsilon = 0.0, max_relative = 1e-9)
                && level.solutions.len() <= parameters.solutions_per_rung
        };
        self.best.is_finite()
            && starts_alike
            && expected.levels.is_empty() == self.levels.is_empty()
            && expected.levels.len().abs_diff(self.levels.len()) <= 1
            && self.levels.iter().zip(first..).all(is_in_place)
    }

    /// How many of the lowest rungs drop off when m becomes `value`.
    pub fn first_kept(&self, parameters: &Parameters, value: f64) -> usize {
        self.levels.iter().take_while(|level| is_low(parameters, level.exponent, value)).count()
    }

    /// Raises m to `value` if that is higher, and returns the solutions of the rungs that drop off.
    ///
    /// The rungs are those with m/(1 + ε′) ≤ τ and a threshold of at most m, so that a rung added
    /// later would have rejected every element so far.
    pub fn raise(&mut self, parameters: &Parameters, value: f64) -> Vec<usize> {
        let is_higher = value > self.best && value.is_finite();
        if !is_higher || parameters.tau.is_some() || parameters.k == 0 {
            return Vec::new();
        }
        self.best = value;
        let low = self.levels.drain(..self.first_kept(parameters, value));
        let dropped = low.flat_map(|level| level.solutions).collect();
        let below_all = (value.ln() / parameters.spacing.ln_1p()) as i64 - 3;
        let first = self.levels.back().map_or(below_all, |level| level.exponent + 1);
        let new = (first..).skip_while(|&h| is_low(parameters, h, value)).map(|h| Level::new(parameters, h));
        self.levels.extend(new.take_while(|level| level.threshold <= value));
        dropped
    }
}

fn is_low(parameters: &Parameters, exponent: i64, best: f64) -> bool {
    // Once m passes c·τ, that rung has nothing left to prove.
    let least = if parameters.low_memory { best / parameters.threshold_constant } else { best };
    Level::new(parameters, exponent + 1).tau < least
}
