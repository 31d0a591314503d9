//! NumPy's and SciPy's arrays as rows.

use std::sync::Arc;

use ndarray::ArrayView2;
use numpy::{PyArrayMethods, PyReadonlyArray1, PyReadonlyArray2, PyUntypedArrayMethods};
use pyo3::prelude::*;

use crate::data::Rows;

/// The arrays that some rows borrow from. Whatever holds those rows holds these too.
pub(super) type Owners = Vec<Arc<Py<PyAny>>>;

#[pyclass(frozen, module = "drsub._native")]
pub(super) struct Table {
    pub rows: Rows<'static>,
    pub owners: Owners,
}

fn copied<T: numpy::Element + Copy>(array: &PyReadonlyArray1<'_, T>) -> PyResult<Vec<T>> {
    Ok(crate::runtime::memory::collected(array.as_slice()?.iter().copied())?)
}

/// The array's own values, which may be read for as long as the owners are held.
#[allow(unsafe_code, reason = "the boundary with NumPy's C arrays")]
fn borrowed<T: numpy::Element>(
    array: &PyReadonlyArray2<'_, T>,
) -> PyResult<(ArrayView2<'static, T>, Owners)> {
    crate::error::require(array.is_c_contiguous(), "the array", "C-contiguous", "strided")?;
    let values = array.as_slice()?;
    // SAFETY: NumPy neither moves nor frees the data of an array that has a reference, and
    // the owners keep one for as long as any copy of these rows lives.
    let values: &'static [T] = unsafe { std::slice::from_raw_parts(values.as_ptr(), values.len()) };
    let view = ArrayView2::from_shape((array.shape()[0], array.shape()[1]), values)
        .expect("the shape is the array's own");
    Ok((view, vec![Arc::new(array.as_any().clone().unbind())]))
}

impl Table {
    fn new(rows: Rows<'static>, ids: Option<PyReadonlyArray1<'_, usize>>, owners: Owners) -> PyResult<Self> {
        Ok(Self { rows: if let Some(ids) = ids { rows.with_ids(ids.to_vec()?)? } else { rows }, owners })
    }
}

#[pymethods]
impl Table {
    /// Borrows a C-contiguous array.
    #[staticmethod]
    fn dense(array: PyReadonlyArray2<'_, f64>, ids: Option<PyReadonlyArray1<'_, usize>>) -> PyResult<Self> {
        let (view, owners) = borrowed(&array)?;
        Self::new(view.into(), ids, owners)
    }

    #[staticmethod]
    fn single(array: PyReadonlyArray2<'_, f32>, ids: Option<PyReadonlyArray1<'_, usize>>) -> PyResult<Self> {
        let (view, owners) = borrowed(&array)?;
        Self::new(Rows::from_f32(view), ids, owners)
    }

    #[staticmethod]
    fn sparse(
        width: usize,
        starts: PyReadonlyArray1<'_, usize>,
        columns: PyReadonlyArray1<'_, usize>,
        values: PyReadonlyArray1<'_, f64>,
        ids: Option<PyReadonlyArray1<'_, usize>>,
    ) -> PyResult<Self> {
        Self::new(
            Rows::sparse(width, copied(&starts)?, copied(&columns)?, copied(&values)?)?,
            ids,
            Vec::new(),
        )
    }

    fn with_terms(
        &self,
        weights: Option<PyReadonlyArray1<'_, f64>>,
        costs: Option<PyReadonlyArray1<'_, f64>>,
    ) -> PyResult<Self> {
        let mut rows = self.rows.clone();
        if let Some(weights) = weights {
            rows = rows.with_weights(weights.as_slice()?)?;
        }
        if let Some(costs) = costs {
            rows = rows.with_costs(costs.as_slice()?)?;
        }
        Ok(Self { rows, owners: self.owners.clone() })
    }

    #[staticmethod]
    fn indices(len: usize, ids: Option<PyReadonlyArray1<'_, usize>>) -> PyResult<Self> {
        Self::new(Rows::indices(len), ids, Vec::new())
    }
}
