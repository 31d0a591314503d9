//! Cholesky factors and their inverses, by blocks, so that nearly all the work is in matrix products.
//!
//! All split a triangle as L = [L₁ 0; B L₂]. For M = L·Lᵀ that gives B = M₂₁·L₁⁻ᵀ and L₂·L₂ᵀ = M₂₂ − B·Bᵀ, and the
//! corner of L⁻¹ is −L₂⁻¹·B·L₁⁻¹.

use nalgebra::DMatrix;
use ndarray::linalg::general_mat_mul;
use ndarray::{Array2, ArrayView2, s};

/// Up to these sizes a matrix is factored, and a triangle inverted, entry by entry.
const SMALL_MATRIX: usize = 48;
const SMALL_TRIANGLE: usize = 16;
/// A product takes this many columns of a triangle at a time, and skips the zeros below them.
const STRIP: usize = 128;
/// A test takes this many columns between two looks at its `halt`.
const PANEL: usize = 128;

/// For M = L·Lᵀ.
pub(crate) struct InverseFactor {
    /// The diagonal of L.
    pub pivots: Vec<f64>,
    /// L⁻ᵀ.
    pub upper: Array2<f64>,
}

impl InverseFactor {
    /// ln det M.
    pub fn log_det(&self) -> f64 {
        2.0 * self.pivots.iter().map(|pivot| pivot.ln()).sum::<f64>()
    }
}

/// Only M's lower triangle is read. `None` if M is not positive definite.
pub(crate) fn inverse_factor(matrix: ArrayView2<'_, f64>) -> Option<InverseFactor> {
    let size = matrix.nrows();
    if size <= SMALL_MATRIX {
        let factor =
            DMatrix::from_fn(size, size, |row, column| matrix[(row, column)]).cholesky()?.unpack_dirty();
        let inverse = factor.solve_lower_triangular(&DMatrix::identity(size, size))?;
        // nalgebra stores column after column, which read as rows is the transpose.
        let upper = Array2::from_shape_vec((size, size), inverse.data.into()).ok()?;
        return Some(InverseFactor { pivots: factor.diagonal().data.into(), upper });
    }

    // Factor the first half, and what it leaves of the second.
    let half = size / 2;
    let first = inverse_factor(matrix.slice(s![..half, ..half]))?;
    let below = times_triangle(matrix.slice(s![half.., ..half]), first.upper.view());
    let mut complement = matrix.slice(s![half.., half..]).to_owned();
    general_mat_mul(-1.0, &below, &below.t(), 1.0, &mut complement);
    let second = inverse_factor(complement.view())?;

    // Join the two.
    let mut upper = Array2::zeros((size, size));
    let corner = times_triangle(below.t(), second.upper.view());
    general_mat_mul(-1.0, &first.upper, &corner, 0.0, &mut upper.slice_mut(s![..half, half..]));
    upper.slice_mut(s![..half, ..half]).assign(&first.upper);
    upper.slice_mut(s![half.., half..]).assign(&second.upper);
    Some(InverseFactor { pivots: [first.pivots, second.pivots].concat(), upper })
}

/// Some rows times an upper triangle, row after row.
pub(crate) fn times_triangle(rows: ArrayView2<'_, f64>, triangle: ArrayView2<'_, f64>) -> Array2<f64> {
    let mut product = Array2::zeros(rows.dim());
    for start in (0..triangle.ncols()).step_by(STRIP) {
        let end = triangle.ncols().min(start + STRIP);
        let strip = triangle.slice(s![..end, start..end]);
        general_mat_mul(
            1.0,
            &rows.slice(s![.., ..end]),
            &strip,
            0.0,
            &mut product.slice_mut(s![.., start..end]),
        );
    }
    product
}

/// The squared length of each row of a product.
pub(crate) fn squared_rows(product: &Array2<f64>) -> impl Iterator<Item = f64> {
    product.rows().into_iter().map(|row| {
        let row = row.to_slice().expect("a product is stored row after row");
        crate::simd::dot(row, row)
    })
}

/// What is above the diagonal is not read.
pub(crate) fn inverse_of_lower(factor: &DMatrix<f64>) -> DMatrix<f64> {
    let size = factor.nrows();
    if size <= SMALL_TRIANGLE {
        return factor.solve_lower_triangular_unchecked(&DMatrix::identity(size, size));
    }
    let half = size / 2;
    let first = inverse_of_lower(&factor.view_range(..half, ..half).into());
    let second = inverse_of_lower(&factor.view_range(half.., half..).into());

    let mut inverse = DMatrix::zeros(size, size);
    inverse.view_range_mut(half.., ..half).gemm(
        -1.0,
        &second,
        &(factor.view_range(half.., ..half) * &first),
        0.0,
    );
    inverse.view_range_mut(..half, ..half).copy_from(&first);
    inverse.view_range_mut(half.., half..).copy_from(&second);
    inverse
}

/// Whether a Cholesky factorization succeeds before `halt`. It inverts nothing, so it is backward stable.
pub(crate) fn is_positive_definite(mut matrix: DMatrix<f64>, halt: &dyn Fn() -> bool) -> bool {
    while matrix.nrows() > PANEL {
        let Some(first) = matrix.view_range(..PANEL, ..PANEL).clone_owned().cholesky() else { return false };
        let Some(panel) = first.l().solve_lower_triangular(&matrix.view_range(PANEL.., ..PANEL).transpose())
        else {
            return false;
        };
        if halt() {
            return false;
        }
        matrix = matrix.view_range(PANEL.., PANEL..).clone_owned();
        matrix.gemm(-1.0, &panel.transpose(), &panel, 1.0);
    }
    matrix.cholesky().is_some()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The least eigenvalue of σ·I less a matrix of ones is σ − n.
    #[test]
    fn a_matrix_is_factored_just_if_it_is_positive_definite() {
        for len in [PANEL, PANEL + 1, 2 * PANEL + 9] {
            let matrix =
                |margin: f64| DMatrix::identity(len, len).scale(len as f64 + margin).add_scalar(-1.0);
            assert!(
                is_positive_definite(matrix(1e-6), &|| false)
                    && !is_positive_definite(matrix(-1e-6), &|| false)
            );
            assert_eq!(is_positive_definite(matrix(1.0), &|| true), len == PANEL);
        }
    }
}
