//! Measures the noise in a function's values.
//!
//! Along a line so short that a smooth function is a parabola to its last digit, whatever a fitted parabola misses is
//! noise (after Moré and Wild, *Estimating computational noise*, 2011). The points are at irrational places. At multiples
//! of 1/m, rounded values fall on a line by themselves whenever the whole rise is a multiple of m units of their last digit.
//!
//! The first measurement is in the middle of the feasible set, where a kink or a peak is unlikely. The error of printed
//! digits changes with the value, and large values hide a constant error. So it is repeated where they have changed much.

use nalgebra::{Matrix3, Vector3};

use super::noise::{Measurement, has_few_digits};
use super::sampler::{Sampler, Valued};
use crate::error::Result;

/// The line runs from the point towards 0, for this share of the way. A cubic term is then 10⁻¹⁴ of the value.
const SHORTEST_LINE: f64 = 1e-4;
/// If values repeat, the line is too short for their digits, and one so many times longer is tried.
const LENGTHENING: f64 = 30.0;
const MOST_LENGTHENINGS: usize = 2;
/// Noise is measured only if so many calls are left.
const LEAST_CALLS: usize = 16;
/// The squares of the places on the line. The first show whether there is noise, and the further ones how much.
const FIRST_SQUARES: [f64; 4] = [0.05, 0.21, 0.53, 1.0];
const FURTHER_SQUARES: [f64; 4] = [0.007, 0.11, 0.34, 0.74];
/// A half of the line shows this share of the whole line's noise, or less, about once in a million measurements.
const QUIET_HALF: f64 = 1e-3;

impl Sampler<'_, '_> {
    /// Differences need to know the noise. A gradient does not, and puts those calls off unless the value looks suspect.
    pub(super) fn look_for_noise_at(&mut self, point: &Valued) -> Result<()> {
        if self.noise.is_declared || self.noise.is_measured() {
            return Ok(());
        }
        self.unmeasured = Some(point.clone());
        if !self.has_gradient || has_few_digits(point.value) {
            self.measure_noise()?;
        }
        Ok(())
    }

    /// Measures the noise unless that is done, for four calls if there is none. Says whether it has just found some.
    pub(super) fn measure_noise(&mut self) -> Result<bool> {
        let Some(point) = self.unmeasured.take() else { return Ok(false) };
        if let Some(found) = self.measurement_at(&point)? {
            self.noise.record(found, point.value.abs());
        }
        Ok(self.noise.undeclared().is_some())
    }

    /// Measures it again at a point where the values have this size, if the last measurement says little of those.
    pub(super) fn follow_the_noise(&mut self, point: &Valued, size: f64) -> Result<()> {
        if !self.has_gradient && self.noise.is_outdated(size) {
            let found = self.measurement_at(point)?;
            self.noise.revise(found.unwrap_or_default(), size);
        }
        Ok(())
    }

    /// `None` if too few calls are left, or a value on the line is undefined.
    fn measurement_at(&mut self, point: &Valued) -> Result<Option<Measurement>> {
        if self.calls_left() < LEAST_CALLS {
            return Ok(None);
        }
        let mut length = SHORTEST_LINE;
        let Some(mut line) = self.line_from(point, length)? else { return Ok(None) };
        for _ in 0..MOST_LENGTHENINGS {
            if !repeats(&line) {
                break;
            }
            length *= LENGTHENING;
            let Some(longer) = self.line_from(point, length)? else { return Ok(None) };
            line = longer;
        }
        let found = self.measurement_on(line, point, length)?;
        if length == SHORTEST_LINE || !found.is_beyond_rounding() {
            return Ok(Some(found));
        }

        // Values repeat on a plateau too, and its edge looks like noise. But beyond that edge they repeat no more.
        let beyond = self.at(shrunk(&point.x, length))?;
        match self.line_from(&beyond, SHORTEST_LINE)? {
            Some(line) if !repeats(&line) => self.measurement_on(line, &beyond, SHORTEST_LINE).map(Some),
            _ => Ok(Some(found)),
        }
    }

    fn line_from(&mut self, point: &Valued, length: f64) -> Result<Option<Vec<(f64, f64)>>> {
        let mut line = vec![(0.0, 0.0)];
        Ok(self.extend_line(&mut line, point, length, FIRST_SQUARES.map(f64::sqrt))?.then_some(line))
    }

    /// If the line shows noise, it gets more points.
    fn measurement_on(
        &mut self,
        mut line: Vec<(f64, f64)>,
        point: &Valued,
        length: f64,
    ) -> Result<Measurement> {
        // The value's terms are at least as large as the value, and as its change along the whole ray.
        let (_, whole_rise) = line[line.len() - 1];
        let size_of_terms = point.value.abs() + whole_rise.abs() / length;
        let mut found = Measurement { deviation: deviation(&line), size_of_terms };
        if found.is_beyond_rounding() {
            self.extend_line(&mut line, point, length, FURTHER_SQUARES.map(f64::sqrt))?;
            found.deviation = deviation_beside_any_kink(line);
        }
        Ok(found)
    }

    /// Adds (place, value less the point's) for each place, unless one is undefined.
    fn extend_line(
        &mut self,
        line: &mut Vec<(f64, f64)>,
        point: &Valued,
        length: f64,
        places: [f64; 4],
    ) -> Result<bool> {
        let values = self.values(places.iter().map(|place| shrunk(&point.x, place * length)))?;
        let is_defined = values.iter().all(|value| value.is_finite());
        if is_defined {
            line.extend(places.iter().zip(values).map(|(&place, value)| (place, value - point.value)));
        }
        Ok(is_defined)
    }
}

fn shrunk(x: &[f64], share: f64) -> Vec<f64> {
    x.iter().map(|x| x * (1.0 - share)).collect()
}

/// Whether two neighbours on a line have the same value.
fn repeats(line: &[(f64, f64)]) -> bool {
    line.windows(2).any(|pair| pair[0].1 == pair[1].1)
}

/// Noise is all along a line. A kink is in one half of it, and leaves the other a parabola.
fn deviation_beside_any_kink(mut line: Vec<(f64, f64)>) -> f64 {
    let whole = deviation(&line);
    line.sort_by(|a, b| a.0.total_cmp(&b.0));
    let middle = line.len() / 2;
    let halves = [&line[..=middle], &line[middle..]];
    // Values that repeat hide their noise, and a parabola fits any three.
    let telling = halves.into_iter().filter(|half| half.len() > 3 && !repeats(half));
    telling.map(deviation).find(|&half| half < QUIET_HALF * whole).unwrap_or(whole)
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
