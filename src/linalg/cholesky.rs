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
