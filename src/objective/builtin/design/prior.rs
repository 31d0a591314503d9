//! Information that is already held, as rows that would have given it.

use nalgebra::DMatrix;

use crate::data::Rows;
use crate::error::{Error, Result};

/// On a unit diagonal: a difference from symmetry or a negative eigenvalue within this is taken for rounding in the
/// caller's own sums.
const ROUNDING: f64 = 1e-9;
/// An eigenvalue below this many times the width is the rounding of the decomposition.
const LEAST_EIGENVALUE: f64 = 4.0 * f64::EPSILON;

fn refused(reason: String) -> Error {
    Error::InvalidParameter { name: "the prior", reason }
}

/// Rows r, one after another, with Σ r·rᵀ = `prior`. They are as many as its rank.
///
/// With D the roots of the diagonal and D⁻¹·prior·D⁻¹ = Σ λ·v·vᵀ, each is √λ·D·v. So the columns' units do not matter.
pub(super) fn as_rows(prior: &Rows<'_>, width: usize) -> Result<Vec<f64>> {
    if prior.len() != width || prior.width() != width {
        let shape = format!("{} x {}", prior.len(), prior.width());
        return Err(refused(format!(
            "must be {width} x {width}, as the design has {width} columns, and is {shape}"
        )));
    }
    let mut matrix = DMatrix::zeros(width, width);
    for (at, row) in prior.iter().enumerate() {
        for (column, value) in row.entries() {
            if !value.is_finite() {
                return Err(refused(format!("has {value} in row {at}, column {column}; it must be finite")));
            }
            matrix[(at, column)] = value;
        }
    }

    // Scale to a unit diagonal.
    let unit_of = |entry: &f64| if *entry == 0.0 { 1.0 } else { entry.abs().sqrt() };
    let units: Vec<f64> = matrix.diagonal().iter().map(unit_of).collect();
    let scaled =
        DMatrix::from_fn(width, width, |row, column| matrix[(row, column)] / units[row] / units[column]);
    let pairs = || (0..width).flat_map(|row| (0..row).map(move |column| (row, column)));
    if let Some((row, column)) = pairs().find(|&(a, b)| (scaled[(a, b)] - scaled[(b, a)]).abs() > ROUNDING) {
        return Err(refused(format!(
            "is not symmetric: row {row}, column {column} differs from its mirror image"
        )));
    }

    // No entry of a semidefinite matrix is above its diagonal, which also keeps the decomposition finite.
    let indefinite = || refused("is indefinite, and information must be positive semidefinite".into());
    if scaled.amax() > 1.0 + ROUNDING {
        return Err(indefinite());
    }
    let eigen = scaled.symmetric_eigen();
    if eigen.eigenvalues.min() < -ROUNDING * width as f64 {
        return Err(indefinite());
    }

    let mut rows = Vec::new();
    for (&eigenvalue, vector) in eigen.eigenvalues.iter().zip(eigen.eigenvectors.column_iter()) {
        if eigenvalue > LEAST_EIGENVALUE * width as f64 {
            rows.extend(vector.iter().zip(&units).map(|(entry, unit)| eigenvalue.sqrt() * unit * entry));
        }
    }
    Ok(rows)
}
