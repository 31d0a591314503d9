//! Tables from ndarray and nalgebra.

use std::borrow::Cow;

use nalgebra::{DMatrix, Dim, Matrix, RawStorage, SMatrix};
use ndarray::{Array2, ArrayView2};

use super::rows::Rows;

impl<'a> Rows<'a> {
    /// A table in single precision, which is borrowed if it is row-major.
    ///
    /// Streams and [`Facilities`](crate::Facilities) read it a block at a time. An offline solver, and
    /// [`get`](Self::get) or [`iter`](Self::iter), make one copy in `f64`. Values are computed in `f64` either way.
    pub fn from_f32(array: ArrayView2<'a, f32>) -> Self {
        let values = array.to_slice().map_or_else(|| array.iter().copied().collect(), Cow::Borrowed);
        Self::single(array.nrows(), array.ncols(), values.into())
    }
}

impl<'a> From<ArrayView2<'a, f64>> for Rows<'a> {
    fn from(array: ArrayView2<'a, f64>) -> Self {
        let values = array.to_slice().map_or_else(|| array.iter().copied().collect(), Cow::Borrowed);
        Self::unchecked(array.nrows(), array.ncols(), values)
    }
}

impl<'a> From<&'a Array2<f64>> for Rows<'a> {
    fn from(array: &'a Array2<f64>) -> Self {
        Self::from(array.view())
    }
}

impl From<Array2<f64>> for Rows<'static> {
    fn from(array: Array2<f64>) -> Self {
        let (len, width) = array.dim();
        if !array.is_standard_layout() {
            return Rows::from(array.view()).into_owned();
        }
        let (mut values, offset) = array.into_raw_vec_and_offset();
        values.drain(..offset.unwrap_or(0));
        values.truncate(len * width);
        Self::unchecked(len, width, values.into())
    }
}

/// nalgebra stores column after column, so its matrices are copied.
fn row_after_row<R: Dim, C: Dim, S: RawStorage<f64, R, C>>(matrix: &Matrix<f64, R, C, S>) -> Rows<'static> {
    let (len, width) = matrix.shape();
    let values: Vec<f64> =
        (0..len).flat_map(|row| (0..width).map(move |column| matrix[(row, column)])).collect();
    Rows::unchecked(len, width, values.into())
}

impl From<&DMatrix<f64>> for Rows<'static> {
    fn from(matrix: &DMatrix<f64>) -> Self {
        row_after_row(matrix)
    }
}

impl<const R: usize, const C: usize> From<&SMatrix<f64, R, C>> for Rows<'static> {
    fn from(matrix: &SMatrix<f64, R, C>) -> Self {
        row_after_row(matrix)
    }
}

/// Any of nalgebra's matrices and views, of which a copy is made row after row.
impl<R: Dim, C: Dim, S: RawStorage<f64, R, C>> From<Matrix<f64, R, C, S>> for Rows<'static> {
    fn from(matrix: Matrix<f64, R, C, S>) -> Self {
        row_after_row(&matrix)
    }
}
