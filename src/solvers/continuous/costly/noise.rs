//! How far a value may be off: as declared, and as measured.
//!
//! Along a line so short that a smooth function is a parabola to its last digit, whatever a fitted parabola misses is
//! noise (after Moré and Wild, *Estimating computational noise*, 2011). The points are spaced unevenly, as values that are
//! rounded to a few digits would otherwise often fall on a line by themselves.
//!
//! A measurement chooses steps, and may widen a bound or withdraw it. It never narrows one.

use nalgebra::{Matrix3, Vector3};

use super::sampler::{Sampler, Valued};
use crate::error::Result;
use crate::rounding::EVALUATION_ERROR;

/// The line runs from the point towards 0, for this share of the way. A cubic term is then 10⁻¹⁴ of the value.
const SHORTEST_LINE: f64 = 1e-4;
/// If values repeat, the line is too short for their digits, and one so many times longer is tried.
const LENGTHENING: f64 = 30.0;
const LENGTHS: i32 = 3;
/// Noise is measured only if so many calls are left.
const LEAST_CALLS: usize = 16;
/// A value that so many digits spell exactly has most likely been printed.
const PRINTED_DIGITS: usize = 11;
/// Places on the line. The first show whether there is noise, and the further ones how much.
const FIRST_PLACES: [f64; 4] = [0.19, 0.47, 0.71, 1.0];
const FURTHER_PLACES: [f64; 4] = [0.08, 0.31, 0.59, 0.86];
/// A standard deviation up to this share of the value is the rounding of a long computation in double precision.
const MOST_ROUNDING: f64 = 1e-11;
/// So few values can show a deviation that is several times too small. A proof allows for this many of them, and a step
/// is chosen for this many.
const DEVIATIONS_IN_A_PROOF: f64 = 8.0;
const DEVIATIONS_IN_A_STEP: f64 = 2.0;

#[derive(Clone, Copy)]
pub(crate) struct Noise {
    /// That of the functions, with the rounding that any other terms know of.
    pub declared: f64,
    /// The standard deviation, if it was measured.
    measured: f64,
    is_declared: bool,
    is_beyond_rounding: bool,
}

impl Noise {
    pub(super) fn new(declared: f64, is_declared: bool) -> Self {
        Self { declared, is_declared, measured: 0.0, is_beyond_rounding: false }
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

impl Sampler<'_, '_> {
    /// Names a point at which the noise may be measured, unless it is declared. It should lie on no kink.
    pub fn may_measure_noise_at(&mut self, point: &Valued) {
        if !self.noise.is_declared {
            self.unmeasured = Some(point.clone());
        }
    }

    /// Measures the noise unless that is done, for four calls if there is none. Says whether it has just found some.
    pub fn measure_noise(&mut self) -> Result<bool> {
        if self.calls_left() < LEAST_CALLS {
            return Ok(false);
        }
        let Some(point) = &self.unmeasured.take() else { return Ok(false) };
        for lengthenings in 0..LENGTHS {
            let length = SHORTEST_LINE * LENGTHENING.powi(lengthenings);
            let mut line = vec![(0.0, 0.0)];
            if !self.extend_line(&mut line, point, length, &FIRST_PLACES)? {
                break;
            }
            let mut rises: Vec<f64> = line.iter().map(|&(_, rise)| rise).collect();
            rises.dedup();
            if rises.len() < line.len() && lengthenings + 1 < LENGTHS {
                continue;
            }

            // The value's terms are at least as large as the value, and as its change along the whole ray.
            let size = point.value.abs() + rises[rises.len() - 1].abs() / length;
            if deviation(&line) > MOST_ROUNDING * size {
                self.extend_line(&mut line, point, length, &FURTHER_PLACES)?;
            }
            self.noise.measured = deviation(&line);
            self.noise.is_beyond_rounding = self.noise.measured > MOST_ROUNDING * size;
            break;
        }
        Ok(self.noise.is_beyond_rounding)
    }

    /// Adds (place, value less the point's) for each place, unless one is undefined.
    fn extend_line(
        &mut self,
        line: &mut Vec<(f64, f64)>,
        point: &Valued,
        length: f64,
        places: &[f64],
    ) -> Result<bool> {
        let shrunk = |place: &f64| point.x.iter().map(|x| x * (1.0 - place * length)).collect();
        let values = self.values(places.iter().map(shrunk))?;
        let is_defined = values.iter().all(|value| value.is_finite());
        if is_defined {
            line.extend(places.iter().zip(values).map(|(&place, value)| (place, value - point.value)));
        }
        Ok(is_defined)
    }
}

/// Whether a value looks as if it had passed through text, or through single precision.
pub(crate) fn has_few_digits(value: f64) -> bool {
    f64::from(value as f32) == value || format!("{value:.0$e}", PRINTED_DIGITS - 1).parse() == Ok(value)
}

/// The standard deviation of (place, value) about their least-squares parabola.
fn deviation(line: &[(f64, f64)]) -> f64 {
    let powers = |place: f64| Vector3::new(1.0, place, place * place);
    let mut normal_matrix = Matrix3::zeros();
    let mut right_side = Vector3::zeros();
    for &(place, value) in line {
        normal_matrix += powers(place) * powers(place).transpose();
        right_side += powers(place) * value;
    }
    let parabola = normal_matrix.try_inverse().unwrap_or_default() * right_side;
    let squares: f64 =
        line.iter().map(|&(place, value)| (value - parabola.dot(&powers(place))).powi(2)).sum();
    (squares / (line.len() - 3) as f64).sqrt()
}
