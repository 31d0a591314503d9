//! Tables from ndarray and nalgebra.

use std::borrow::Cow;

use nalgebra::DMatrix;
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

impl From<&DMatrix<f64>> for Rows<'static> {
    fn from(matrix: &DMatrix<f64>) -> Self {
        Self::unchecked(matrix.nrows(), matrix.ncols(), Vec::from(matrix.transpose().data).into())
    }
}
