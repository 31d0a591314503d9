//! The guesses τ of the optimum that are alive: a geometric sequence that rises with the best value seen.

use std::collections::VecDeque;

use super::parameters::{Bottom, Parameters};
use super::store::EMPTY;
use crate::fault::Fault;

/// One guess, with the solutions that are not empty. Those fill in order, so the rest are.
#[derive(Clone, Debug)]
pub(super) struct LiveRung {
    /// h in τ = (1 + ε′)ʰ.
    pub exponent: i64,
    pub tau: f64,
    pub threshold: f64,
    /// Places in the store.
    pub solutions: Vec<usize>,
}

/// The thesis's T, by ascending τ.
#[derive(Clone, Debug)]
pub(super) struct Ladder {
    pub parameters: Parameters,
    pub rungs: VecDeque<LiveRung>,
    pub records: Records,
    /// The place of the best singleton or solution of a dropped rung.
    pub retired: usize,
    /// The empty solution's [targets](super::store::HeldSolution::targets) at this ladder's prices.
    pub empty_targets: [usize; 2],
}

/// How much the solutions are worth, which sets the ladder's ends.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Records {
    /// The thesis's m: the best value of a singleton or a solution.
    pub best: f64,
    /// The most that a solution has gained apart from its largest step.
    pub beyond_largest: f64,
}

impl Records {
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

impl LiveRung {
    fn new(parameters: &Parameters, exponent: i64) -> Self {
        let tau = parameters.tau.unwrap_or_else(|| (exponent as f64 * parameters.spacing.ln_1p()).exp());
        let fault = Fault::LowThreshold.factor(0.2) * Fault::HighThreshold.factor(4.0);
        let threshold = fault * parameters.accepted_share() * tau / parameters.k as f64;
        Self { exponent, tau, threshold, solutions: Vec::new() }
    }

    /// Its solutions in order. Of those that are still empty, only the first need be asked.
    #[inline]
    pub fn places_to_ask(&self, parameters: &Parameters) -> impl Iterator<Item = usize> {
        let empty = if Fault::OverlappingSolutions.is_planted() { parameters.solutions_per_rung } else { 1 };
        self.solutions
            .iter()
            .copied()
            .chain(std::iter::repeat_n(EMPTY, empty))
            .take(parameters.solutions_per_rung)
    }
}

impl Ladder {
    pub fn new(parameters: Parameters) -> Self {
        let given = (parameters.tau.is_some() && parameters.k > 0).then(|| LiveRung::new(&parameters, 0));
        Self {
            parameters,
            rungs: given.into_iter().collect(),
            records: Records::default(),
            retired: EMPTY,
            empty_targets: [0; 2],
        }
    }

    /// The places of the rungs' solutions, and of the retired one.
    pub fn places(&self) -> impl Iterator<Item = usize> {
        self.rungs.iter().flat_map(|rung| rung.solutions.iter().copied()).chain([self.retired])
    }

    /// Whether its parameters can have led to this ladder.
    pub fn is_sound(&self) -> bool {
        let parameters = &self.parameters;
        let mut expected = Self::new(self.parameters);
        expected.raise(self.records);
        // Another machine's exponential may differ in the last digit, and so move an end by a rung.
        let first = self.rungs.front().map_or(0, |rung| rung.exponent);
        let starts_alike = expected.rungs.front().is_none_or(|rung| rung.exponent.abs_diff(first) <= 1);
        let is_in_place = |(rung, exponent): (&LiveRung, i64)| {
            let expected = LiveRung::new(parameters, exponent);
            let is_near =
                |stored: f64, own: f64| approx::relative_eq!(stored, own, epsilon = 0.0, max_relative = 1e-9);
            rung.exponent == exponent
                && is_near(rung.threshold, expected.threshold)
                && is_near(rung.tau, expected.tau)
                && rung.solutions.len() <= parameters.solutions_per_rung
        };
        expected.records == self.records
            && starts_alike
            && expected.rungs.is_empty() == self.rungs.is_empty()
            && expected.rungs.len().abs_diff(self.rungs.len()) <= 1
            && self.rungs.iter().zip(first..).all(is_in_place)
    }

    /// Takes note of a solution, and returns the solutions of the rungs that drop off.
    ///
    /// The highest rung has a threshold of at most m, so that a rung added later would have
    /// rejected every element so far.
    pub fn raise(&mut self, records: Records) -> Vec<usize> {
        let parameters = &self.parameters;
        let records = self.records.max(records);
        let is_fixed = parameters.tau.is_some() || parameters.k == 0;
        if records == self.records || records.best <= 0.0 || !records.best.is_finite() || is_fixed {
            return Vec::new();
        }

        // Drop the rungs below the last one that is under the least guess.
        let least = records.least_guess(parameters);
        let is_low = |exponent: i64| LiveRung::new(parameters, exponent + 1).tau < least;
        let low = self.rungs.iter().take_while(|rung| is_low(rung.exponent)).count();
        let dropped = self.rungs.drain(..low).flat_map(|rung| rung.solutions).collect();

        // Add rungs on top. A first ladder is looked for from a few rungs below where rounding could put its end.
        let below_all = (least.ln() / parameters.spacing.ln_1p()) as i64 - 3;
        let first = self.rungs.back().map_or(below_all, |rung| rung.exponent + 1);
        let new = (first..)
            .skip_while(|&exponent| is_low(exponent))
            .map(|exponent| LiveRung::new(parameters, exponent));
        self.rungs.extend(new.take_while(|rung| rung.threshold <= records.best));
        self.records = records;
        dropped
    }
}
