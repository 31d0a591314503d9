//! The inverse of a Cholesky factor, by halves, so that nearly all the work is in matrix products.

use nalgebra::DMatrix;
use ndarray::linalg::general_mat_mul;
use ndarray::{Array2, ArrayView2, s};

/// A matrix of up to this size is factored entry by entry.
const SMALL: usize = 48;
/// A product takes this many columns of a triangle at a time, and skips the zeros below them.
const STRIP: usize = 128;

/// For M = L·Lᵀ, of which only the lower triangle is read: the diagonal of L, and the upper triangle L⁻ᵀ.
/// `None` if M is not positive definite.
pub(crate) fn inverse_root(matrix: ArrayView2<'_, f64>) -> Option<(Vec<f64>, Array2<f64>)> {
    let (size, half) = (matrix.nrows(), matrix.nrows() / 2);
    if size <= SMALL {
        let factor =
            DMatrix::from_fn(size, size, |row, column| matrix[(row, column)]).cholesky()?.unpack_dirty();
        let inverse = factor.solve_lower_triangular(&DMatrix::identity(size, size))?;
        // nalgebra stores column after column, which read as rows is the transpose.
        let root = Array2::from_shape_vec((size, size), inverse.data.into()).ok()?;
        return Some((factor.diagonal().data.into(), root));
    }
    let (mut diagonal, first) = inverse_root(matrix.slice(s![..half, ..half]))?;
    let below = times_triangle(matrix.slice(s![half.., ..half]), first.view());
    let mut complement = matrix.slice(s![half.., half..]).to_owned();
    general_mat_mul(-1.0, &below, &below.t(), 1.0, &mut complement);
    let (rest, second) = inverse_root(complement.view())?;
    diagonal.extend(rest);
    let (mut root, corner) = (Array2::zeros((size, size)), times_triangle(below.t(), second.view()));
    general_mat_mul(-1.0, &first, &corner, 0.0, &mut root.slice_mut(s![..half, half..]));
    root.slice_mut(s![..half, ..half]).assign(&first);
    root.slice_mut(s![half.., half..]).assign(&second);
    Some((diagonal, root))
}

/// Some rows times an upper triangle, row after row.
pub(crate) fn times_triangle(rows: ArrayView2<'_, f64>, triangle: ArrayView2<'_, f64>) -> Array2<f64> {
    let mut product = Array2::zeros(rows.dim());
    for start in (0..triangle.ncols()).step_by(STRIP) {
        let end = triangle.ncols().min(start + STRIP);
        let (left, right) = (rows.slice(s![.., ..end]), triangle.slice(s![..end, start..end]));
        general_mat_mul(1.0, &left, &right, 0.0, &mut product.slice_mut(s![.., start..end]));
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

const PANEL: usize = 128;

/// By halves, so that most of the work is matrix products. What is above the diagonal is not read.
pub(crate) fn inverse_of_lower(factor: &DMatrix<f64>) -> DMatrix<f64> {
    let (len, half) = (factor.nrows(), factor.nrows() / 2);
    if len <= 16 {
        return factor.solve_lower_triangular_unchecked(&DMatrix::identity(len, len));
    }
    let [first, second] = [(0, half), (half, len - half)]
        .map(|(start, len)| inverse_of_lower(&factor.view((start, start), (len, len)).into()));
    let mut inverse = DMatrix::zeros(len, len);
    inverse.view_mut((half, 0), (len - half, half)).gemm(
        -1.0,
        &second,
        &(factor.view((half, 0), (len - half, half)) * &first),
        0.0,
    );
    inverse.view_mut((0, 0), (half, half)).copy_from(&first);
    inverse.view_mut((half, half), (len - half, len - half)).copy_from(&second);
    inverse
}

/// Whether a Cholesky factorization succeeds before `halt`. By panels, most of its work is in matrix products.
pub(crate) fn is_positive_definite(mut matrix: DMatrix<f64>, halt: &dyn Fn() -> bool) -> bool {
    while matrix.nrows() > PANEL {
        let factor = matrix.view_range(..PANEL, ..PANEL).clone_owned().cholesky();
        let below = matrix.view_range(PANEL.., ..PANEL).transpose();
        let Some(panel) =
            factor.and_then(|factor| factor.l().solve_lower_triangular(&below)).filter(|_| !halt())
        else {
            return false;
        };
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
