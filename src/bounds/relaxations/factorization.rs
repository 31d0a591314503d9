//! The factorization bound (Nikolov 2015; Li and Xie 2024; Chen, Fampa and Lee 2023).
//!
//! A set of k has at most k eigenvalues. So those of Diag(x)·C are merged into k: the largest stay, and the rest
//! share the remaining places equally. The sum of their logarithms is concave in x. Two things are added here. A known
//! floor of C's spectrum is taken off first, and put back inside the logarithm. And for *at most* k, elements of
//! variance 1 fill the places that x leaves.

use std::rc::Rc;

use nalgebra::{DMatrix, SymmetricEigen};

use super::covariance::Covariance;
use super::majorant::{Majorant, lowest_plane};
use super::{Plane, Relaxation, Request};
use crate::error::Result;
use crate::problem::Problem;
use crate::solvers::continuous::lbfgs::Surface;

/// A point with a larger support is not evaluated, since one decomposition would take too long to be stopped.
const LARGEST_SUPPORT: usize = 500;

pub(super) struct Factorization(pub Rc<Covariance>);

struct Merged<'m> {
    problem: &'m Problem<'m>,
    /// Less its floor.
    covariance: Covariance,
    places: usize,
    /// The variance of the elements that fill places, less the floor; 0 if there are none.
    filler: f64,
    rounding: f64,
}

impl Relaxation for Factorization {
    fn plane(&mut self, request: Request<'_>, prices: &mut Vec<f64>) -> Result<Option<Plane>> {
        let Request { problem, region, .. } = request;
        let Some(mut covariance) = self.0.within(region) else { return Ok(None) };
        (0..region.free.len()).for_each(|at| covariance.matrix[(at, at)] -= covariance.floor);
        let (filler, mut start) =
            (if region.is_exactly { 0.0 } else { 1.0 - covariance.floor }, region.guesses());
        if start.len() > LARGEST_SUPPORT / 2 {
            start.iter_mut().for_each(|guess| *guess = guess.round());
        }
        lowest_plane(
            request,
            &mut Merged { problem, covariance, places: region.room.min(start.len()), filler, rounding: 0.0 },
            &start,
            prices,
        )
    }
}

impl Merged<'_> {
    fn evaluate(&mut self, x: &[f64]) -> Option<(f64, Vec<f64>)> {
        let (Covariance { matrix, floor, .. }, places) = (&self.covariance, self.places);
        let support: Vec<usize> = (0..x.len()).filter(|&at| x[at] > 0.0).collect();
        let (len, roots): (usize, Vec<f64>) =
            (support.len(), support.iter().map(|&at| x[at].sqrt()).collect());
        if !(1..=LARGEST_SUPPORT).contains(&len) {
            return None;
        }
        self.problem.spend((2.0 * len as f64 + 0.1 * x.len() as f64) * (len * len) as f64);
        let halves =
            DMatrix::from_fn(x.len(), len, |row, column| matrix[(row, support[column])] * roots[column]);
        let gram = DMatrix::from_fn(len, len, |row, column| roots[row] * halves[(support[row], column)]);
        let SymmetricEigen { eigenvalues, eigenvectors } =
            SymmetricEigen::try_new(gram, f64::EPSILON, 100 * len)?;
        let filled = self.filler * (1.0 - x.iter().sum::<f64>() / places as f64).max(0.0);
        let mut spectrum: Vec<f64> =
            eigenvalues.iter().map(|value| value.max(0.0)).chain(vec![filled; places]).collect();
        spectrum.sort_unstable_by(|a, b| a.total_cmp(b));
        let tails: Vec<f64> =
            spectrum.iter().scan(0.0, |sum, value| Some(*sum + value).inspect(|next| *sum = *next)).collect();
        let mean_after = |kept: usize| tails[spectrum.len() - 1 - kept] / (places - kept) as f64;
        let kept = (0..places).find(|&kept| spectrum[spectrum.len() - 1 - kept] <= mean_after(kept))?;
        let (mean, projections) = (mean_after(kept), halves * eigenvectors);
        let slope_at = |value: f64| (value.max(mean) + floor).recip();
        let value = spectrum[spectrum.len() - kept..]
            .iter()
            .fold((places - kept) as f64 * (mean + floor).ln(), |sum, value| sum + (value + floor).ln());
        let mut slopes: Vec<f64> = matrix
            .diagonal()
            .iter()
            .map(|variance| variance * slope_at(0.0) - self.filler * slope_at(filled))
            .collect();
        for (projections, &value) in
            projections.column_iter().zip(&eigenvalues).filter(|(_, value)| **value > mean)
        {
            let saved = (slope_at(0.0) - slope_at(value)) / value;
            slopes
                .iter_mut()
                .zip(&projections)
                .for_each(|(slope, projection)| *slope -= saved * projection * projection);
        }
        let condition = spectrum[spectrum.len() - 1].max(matrix.diagonal().max()) * slope_at(0.0);
        let rounding = 4.0 * ((len + 4) * places) as f64 * f64::EPSILON * (1.0 + condition).powi(2);
        self.rounding = self.rounding.max(Some(rounding).filter(|&rounding| rounding < 1e-3)?);
        Some((value, slopes))
    }
}

impl Surface for Merged<'_> {
    fn probe(&mut self, x: &[f64]) -> Result<(f64, Vec<f64>)> {
        let found = self.evaluate(x);
        Ok(self.covariance.completed(x, found))
    }
}

impl Majorant for Merged<'_> {
    fn rounding(&self) -> f64 {
        self.covariance.weight * self.rounding
    }
}
