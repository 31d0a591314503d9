//! The guesses τ of the optimum that are alive.

use std::collections::VecDeque;

use super::parameters::{Bottom, Parameters};
use crate::fault::Fault;

/// One guess, with the solutions that are not empty. Those fill in order, so the rest are.
#[derive(Clone, Debug)]
pub(super) struct Level {
    /// h in τ = (1 + ε′)ʰ.
    pub exponent: i64,
    pub tau: f64,
    pub threshold: f64,
    /// Places in the store.
    pub solutions: Vec<usize>,
}

/// The thesis's T, by ascending τ.
#[derive(Clone, Debug, Default)]
pub(super) struct Ladder {
    pub levels: VecDeque<Level>,
    pub reach: Reach,
}

/// How much the solutions are worth, which sets the ladder's ends.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Reach {
    /// The thesis's m: the best value of a singleton or a solution.
    pub best: f64,
    /// The most that a solution has gained apart from its largest step.
    pub beyond_largest: f64,
}

impl Reach {
    pub fn max(self, other: Self) -> Self {
        Self {
            best: self.best.max(other.best),
            beyond_largest: self.beyond_largest.max(other.beyond_largest),
        }
    }

    /// The lowest rung is the last one below this.
    fn least_guess(self, parameters: &Parameters) -> f64 {
        match parameters.bottom {
            Bottom::Printed => self.best,
            Bottom::Highest => self.best / parameters.threshold_constant,
            Bottom::Saturating { depth } => self
                .beyond_largest
                .min(self.best)
                .max(self.best / depth)
                .max(f64::MIN_POSITIVE.min(self.best)),
        }
    }
}

impl Level {
    fn new(parameters: &Parameters, exponent: i64) -> Self {
        let tau = parameters.tau.unwrap_or_else(|| (exponent as f64 * parameters.spacing.ln_1p()).exp());
        let fault = Fault::LowThreshold.factor(0.2) * Fault::HighThreshold.factor(4.0);
        let threshold = fault * parameters.accepted_share() * tau / parameters.k as f64;
        Self { exponent, tau, threshold, solutions: Vec::new() }
    }
}

impl Ladder {
    pub fn new(parameters: &Parameters) -> Self {
        let given = parameters.tau.filter(|_| parameters.k > 0).map(|_| Level::new(parameters, 0));
        Self { levels: given.into_iter().collect(), reach: Reach::default() }
    }

    /// Whether these parameters can have led to this ladder.
    pub fn is_sound(&self, parameters: &Parameters) -> bool {
        let mut expected = Self::new(parameters);
        expected.raise(parameters, self.reach);
        // Another machine's exponential may differ in the last digit, and so move an end by a rung.
        let first = self.levels.front().map_or(0, |level| level.exponent);
        let starts_alike = expected.levels.front().is_none_or(|level| level.exponent.abs_diff(first) <= 1);
        let is_in_place = |(level, exponent): (&Level, i64)| {
            let threshold = Level::new(parameters, exponent).threshold;
            level.exponent == exponent
                && approx::relative_eq!(level.threshold, threshold, epsilon = 0.0, max_relative = 1e-9)
                && level.solutions.len() <= parameters.solutions_per_rung
        };
        expected.reach == self.reach
            && starts_alike
            && expected.levels.is_empty() == self.levels.is_empty()
            && expected.levels.len().abs_diff(self.levels.len()) <= 1
            && self.levels.iter().zip(first..).all(is_in_place)
    }

    /// How many of the lowest rungs drop off when the ladder is raised to `reach`.
    pub fn first_kept(&self, parameters: &Parameters, reach: Reach) -> usize {
        let least = self.reach.max(reach).least_guess(parameters);
        self.levels.iter().take_while(|level| is_low(parameters, level.exponent, least)).count()
    }

    /// Takes note of a solution, and returns the solutions of the rungs that drop off.
    ///
    /// The highest rung has a threshold of at most m, so that a rung added later would have
    /// rejected every element so far.
    pub fn raise(&mut self, parameters: &Parameters, reach: Reach) -> Vec<usize> {
        let reach = self.reach.max(reach);
        if reach == self.reach
            || reach.best <= 0.0
            || !reach.best.is_finite()
            || parameters.tau.is_some()
            || parameters.k == 0
        {
            return Vec::new();
        }
        let low = self.levels.drain(..self.first_kept(parameters, reach));
        let (dropped, least) =
            (low.flat_map(|level| level.solutions).collect(), reach.least_guess(parameters));
        let below_all = (least.ln() / parameters.spacing.ln_1p()) as i64 - 3;
        let first = self.levels.back().map_or(below_all, |level| level.exponent + 1);
        let new = (first..).skip_while(|&h| is_low(parameters, h, least)).map(|h| Level::new(parameters, h));
        self.levels.extend(new.take_while(|level| level.threshold <= reach.best));
        self.reach = reach;
        dropped
    }
}

fn is_low(parameters: &Parameters, exponent: i64, least_guess: f64) -> bool {
    Level::new(parameters, exponent + 1).tau < least_guess
}
