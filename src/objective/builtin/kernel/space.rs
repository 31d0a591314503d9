//! The coordinates in which rows are compared with some clients.
//!
//! Products give a *closeness*, which rises with the similarity: minus the squared distance, or the inner
//! product. A search compares closenesses, and converts only those that it keeps.

use super::{Formula, Kernel};
use crate::data::Rows;
use crate::simd::{exp_of_negative, widest};

/// The centre and the spread are taken from so many evenly spaced rows.
const SAMPLE: usize = 2048;
/// The square of a power of two up to this is finite.
const LARGEST_EXPONENT: f64 = 500.0;

#[derive(Clone, Debug)]
pub(crate) struct Space {
    pub kernel: Kernel,
    /// Distances are taken from rows less this, so that data far from the origin keeps its digits.
    pub(super) centre: Vec<f64>,
    /// Rows are divided by this power of two, so that any scale of data fits `f32`.
    pub(super) unit: f64,
    pub(super) is_sparse: bool,
}

fn sample(rows: &Rows<'_>) -> impl ExactSizeIterator<Item = usize> + Clone + use<> {
    (0..rows.len()).step_by((rows.len() / SAMPLE) | 1)
}

impl Space {
    pub fn around(kernel: Kernel, clients: &Rows<'_>) -> Self {
        let is_sparse = clients.is_sparse();
        let mut scratch = Vec::new();

        // Only distances can be centred, and only dense rows.
        let mut centre = vec![0.0; if is_sparse { 0 } else { clients.width() }];
        if kernel.is_radial() && !is_sparse {
            let share = (sample(clients).len() as f64).recip();
            for at in sample(clients) {
                crate::simd::add_scaled(&mut centre, share, clients.read(at, &mut scratch).values());
            }
        }

        let mut largest = 0.0f64;
        for at in sample(clients) {
            for (column, value) in clients.read(at, &mut scratch).entries() {
                largest = largest.max((value - centre.get(column).unwrap_or(&0.0)).abs());
            }
        }
        let exponent = if largest > 0.0 { largest.log2().round() } else { 0.0 };
        Self { kernel, centre, unit: exponent.clamp(-LARGEST_EXPONENT, LARGEST_EXPONENT).exp2(), is_sparse }
    }

    /// The similarity, or the distance.
    #[inline(always)]
    pub fn entry(&self, closeness: f64) -> f64 {
        match self.kernel.0 {
            Formula::Linear => closeness * self.unit * self.unit,
            Formula::Cosine => closeness.clamp(0.0, 1.0),
            Formula::Rbf { gamma } => exp_of_negative(closeness * self.unit * self.unit * gamma),
            Formula::Euclidean => self.unit * closeness.abs().sqrt(),
        }
    }

    /// Turns closenesses into entries. The exponential has a loop of its own, so that it vectorizes.
    pub(super) fn convert(&self, line: &mut [f64]) {
        widest(
            line.len(),
            #[inline(always)]
            || {
                if let Formula::Rbf { gamma } = self.kernel.0 {
                    let unit = self.unit;
                    for closeness in line {
                        *closeness = exp_of_negative(*closeness * unit * unit * gamma);
                    }
                } else {
                    for closeness in line {
                        *closeness = self.entry(*closeness);
                    }
                }
            },
        );
    }

    /// The similarity, or minus the distance.
    #[inline]
    pub fn score(&self, closeness: f32) -> f64 {
        let entry =
            self.entry(if closeness.is_nan() { 0.0 } else { closeness.clamp(f32::MIN, f32::MAX).into() });
        if self.kernel.0 == Formula::Euclidean { -entry } else { entry }
    }

    /// One over the mean squared distance between two rows, to three digits: the γ at which a usual pair has
    /// similarity 1/e.
    #[cfg(any(feature = "cli", feature = "capi", feature = "python"))]
    pub fn usual_gamma(rows: &Rows<'_>) -> f64 {
        let space = Self::around(Kernel::euclidean(), rows);
        let share = (sample(rows).len() as f64).recip();

        // That mean is twice the variance. Sparse rows are not centred, so their means are taken off afterwards.
        let mut scratch = Vec::new();
        let mut means = rustc_hash::FxHashMap::<usize, f64>::default();
        let mut square = 0.0;
        for at in sample(rows) {
            for (column, value) in rows.read(at, &mut scratch).entries() {
                square += share * (value - space.centre.get(column).unwrap_or(&0.0)).powi(2);
                if space.is_sparse {
                    *means.entry(column).or_default() += share * value;
                }
            }
        }
        let gamma = 0.5 / (square - means.values().map(|mean| mean * mean).sum::<f64>());
        let rounded: f64 = format!("{gamma:.2e}").parse().unwrap_or(f64::NAN);
        if rounded.is_normal() && rounded > 0.0 { rounded } else { 1.0 }
    }

    /// No two clients are further apart than this.
    pub fn diameter(&self, clients: &Rows<'_>) -> f64 {
        let centre = crate::Element::dense(0, &self.centre);
        let mut scratch = Vec::new();
        let squares = (0..clients.len()).map(|at| clients.read(at, &mut scratch).squared_distance(centre));
        2.0 * squares.fold(0.0, f64::max).sqrt()
    }
}
