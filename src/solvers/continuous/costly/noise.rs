//! How far a value may be off: as declared, and as measured.
//!
//! A measurement chooses steps, and may widen a bound or withdraw it. It never narrows one.

use crate::rounding::EVALUATION_ERROR;

/// A value that so many digits spell exactly has most likely been printed.
const PRINTED_DIGITS: usize = 11;
/// The few values of a measurement can show a deviation that is several times too small. A proof allows for this many
/// of them, and a step is chosen for this many.
const DEVIATIONS_IN_A_PROOF: f64 = 8.0;
const DEVIATIONS_IN_A_STEP: f64 = 2.0;

#[derive(Clone, Copy)]
pub(crate) struct Noise {
    /// That of the functions, with the rounding that any other terms know of.
    pub declared: f64,
    /// The standard deviation, if it was measured.
    measured: f64,
    pub(super) is_declared: bool,
    is_beyond_rounding: bool,
}

impl Noise {
    pub(super) fn new(declared: f64, is_declared: bool) -> Self {
        Self { declared, is_declared, measured: 0.0, is_beyond_rounding: false }
    }

    /// Takes note of a measured standard deviation.
    pub(super) fn record(&mut self, deviation: f64, is_beyond_rounding: bool) {
        self.measured = deviation;
        self.is_beyond_rounding = is_beyond_rounding;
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
pub(crate) fn has_few_digits(value: f64) -> bool {
    f64::from(value as f32) == value || format!("{value:.0$e}", PRINTED_DIGITS - 1).parse() == Ok(value)
}
