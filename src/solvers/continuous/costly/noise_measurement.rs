//! Measures the noise in a function's values.
//!
//! Along a line so short that a smooth function is a parabola to its last digit, whatever a fitted parabola misses is
//! noise (after Moré and Wild, *Estimating computational noise*, 2011). The points are spaced unevenly, as values that are
//! rounded to a few digits would otherwise often fall on a line by themselves.

use nalgebra::{Matrix3, Vector3};

use super::sampler::{Sampler, Valued};
use crate::error::Result;

/// The line runs from the point towards 0, for this share of the way. A cubic term is then 10⁻¹⁴ of the value.
const SHORTEST_LINE: f64 = 1e-4;
/// If values repeat, the line is too short for their digits, and one so many times longer is tried.
const LENGTHENING: f64 = 30.0;
const LENGTHS: i32 = 3;
/// Noise is measured only if so many calls are left.
const LEAST_CALLS: usize = 16;
/// Places on the line. The first show whether there is noise, and the further ones how much.
const FIRST_PLACES: [f64; 4] = [0.19, 0.47, 0.71, 1.0];
const FURTHER_PLACES: [f64; 4] = [0.08, 0.31, 0.59, 0.86];
/// A standard deviation up to this share of the value is the rounding of a long computation in double precision.
const MOST_ROUNDING: f64 = 1e-11;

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
            let measured = deviation(&line);
            self.noise.record(measured, measured > MOST_ROUNDING * size);
            break;
        }
        Ok(self.noise.undeclared().is_some())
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
