//! How far a value may be off: as declared, and as measured.
//!
//! A measurement chooses steps, and may widen a bound or withdraw it. No bound is narrower than it would be without one.

use crate::rounding::EVALUATION_ERROR;

/// A value that so many digits spell exactly has most likely been printed.
const PRINTED_DIGITS: usize = 11;
/// The few values of a measurement can show a deviation that is several times too small. A proof allows for this many
/// of them, and a step is chosen for this many.
const DEVIATIONS_IN_A_PROOF: f64 = 8.0;
const DEVIATIONS_IN_A_STEP: f64 = 2.0;
/// A measurement holds for values that are within this factor of those that it was made at.
const REACH_OF_A_MEASUREMENT: f64 = 8.0;
/// A standard deviation up to this share of a value's terms is the rounding of a long computation in double precision.
const MOST_ROUNDING: f64 = 1e-11;

/// A standard deviation, and how large the terms are that the values were added up from.
#[derive(Clone, Copy, Default)]
pub(super) struct Measurement {
    pub deviation: f64,
    pub size_of_terms: f64,
}

impl Measurement {
    pub fn is_beyond_rounding(self) -> bool {
        self.deviation > MOST_ROUNDING * self.size_of_terms
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Noise {
    /// That of the functions, with the rounding that any other terms know of.
    pub declared: f64,
    /// The standard deviation, if it was measured.
    measured: f64,
    /// The size of the values where that was.
    measured_at: Option<f64>,
    pub(super) is_declared: bool,
    is_beyond_rounding: bool,
}

impl Noise {
    pub(super) fn new(declared: f64, is_declared: bool) -> Self {
        Self { declared, is_declared, measured: 0.0, measured_at: None, is_beyond_rounding: false }
    }

    /// Takes note of the first measurement, among values of this size.
    pub(super) fn record(&mut self, found: Measurement, size: f64) {
        self.measured = found.deviation;
        self.measured_at = Some(size);
        self.is_beyond_rounding = found.is_beyond_rounding();
    }

    pub(super) fn is_measured(self) -> bool {
        self.measured_at.is_some()
    }

    /// Whether values of this size may have another deviation than the measured one, and that would matter.
    pub(super) fn is_outdated(self, size: f64) -> bool {
        let Some(then) = self.measured_at else { return false };
        let matters =
            self.is_beyond_rounding || DEVIATIONS_IN_A_PROOF * self.measured > EVALUATION_ERROR * size;
        matters && size > 0.0 && size.max(then) > REACH_OF_A_MEASUREMENT * size.min(then)
    }

    /// Takes note of a later measurement. Noise lies between a constant amount and a constant share of the value. So a
    /// deviation above that range is from a kink, and one of 0 from values that did not change.
    pub(super) fn revise(&mut self, mut found: Measurement, size: f64) {
        let growth = self.measured_at.replace(size).map_or(1.0, |then| size / then);
        if found.deviation > 0.0 {
            let least = self.measured * growth.min(1.0);
            let most = self.measured * growth.max(1.0);
            found.deviation = found.deviation.max(least).min(most);
            self.measured = found.deviation;
            self.is_beyond_rounding |= found.is_beyond_rounding();
        }
    }

    /// The standard deviation, if it is more than rounding and none was declared. No difference then proves anything.
    pub fn undeclared(self) -> Option<f64> {
        self.is_beyond_rounding.then_some(self.measured)
    }

    /// Whether there is none but rounding, as far as is known.
    pub(super) fn is_rounding(self) -> bool {
        !self.is_beyond_rounding && !self.is_declared
    }

    /// How far a value may be off, whose terms have this size.
    pub fn error(self, size: f64) -> f64 {
        let deviations = if self.is_beyond_rounding { DEVIATIONS_IN_A_STEP } else { DEVIATIONS_IN_A_PROOF };
        self.declared + (EVALUATION_ERROR * size).max(deviations * self.measured)
    }
}

/// Whether a value looks as if it had passed through text, or through single precision.
pub(super) fn has_few_digits(value: f64) -> bool {
    f64::from(value as f32) == value || format!("{value:.0$e}", PRINTED_DIGITS - 1).parse() == Ok(value)
}
