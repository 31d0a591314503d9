//! A point of the unit box that lists every coordinate.

use nalgebra::DVector;
use ndarray::{Array1, ArrayView1};

use super::{SparseVector, check_coordinate};
use crate::error::{Error, Result, require_known};

/// A point of \[0,1\]ⁿ with every coordinate written out.
///
/// Coordinates past the end count as 0, so vectors of different lengths combine as points of the
/// larger box.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct DenseVector {
    coordinates: Vec<f64>,
}

impl DenseVector {
    /// A vector from coordinates in \[0, 1\].
    ///
    /// # Errors
    /// If a coordinate is outside \[0, 1\].
    pub fn new(coordinates: impl Into<Vec<f64>>) -> Result<Self> {
        let coordinates = coordinates.into();
        coordinates.iter().enumerate().try_for_each(|(id, &x)| check_coordinate(id, x))?;
        Ok(Self { coordinates })
    }

    /// 1_S among `len` coordinates.
    ///
    /// # Errors
    /// If an id is not below `len`.
    pub fn indicator(len: usize, ids: impl IntoIterator<Item = usize>) -> Result<Self> {
        SparseVector::indicator(ids).to_dense(len)
    }

    /// The coordinate of `id`.
    pub fn get(&self, id: usize) -> f64 {
        self.coordinates.get(id).copied().unwrap_or(0.0)
    }

    /// Every coordinate, zeros included.
    pub fn as_slice(&self) -> &[f64] {
        &self.coordinates
    }

    /// The non-zero coordinates as (id, coordinate), by ascending id.
    pub fn iter(&self) -> impl Iterator<Item = (usize, f64)> + '_ {
        self.coordinates.iter().copied().enumerate().filter(|&(_, x)| x > 0.0)
    }

    /// The number of non-zero coordinates.
    pub fn support_size(&self) -> usize {
        self.iter().count()
    }

    fn pairs<'a>(&'a self, other: &'a Self) -> impl Iterator<Item = (f64, f64)> + 'a {
        (0..self.coordinates.len().max(other.coordinates.len())).map(|id| (self.get(id), other.get(id)))
    }

    fn combine(&self, other: &Self, merge: fn(f64, f64) -> f64) -> Self {
        Self { coordinates: self.pairs(other).map(|(x, y)| merge(x, y)).collect() }
    }

    fn all_pairs(&self, other: &Self, close: impl Fn(f64, f64) -> bool) -> bool {
        self.pairs(other).all(|(x, y)| close(x, y))
    }

    fn map(&self, change: impl Fn(usize, f64) -> f64) -> Self {
        Self { coordinates: self.coordinates.iter().enumerate().map(|(id, &x)| change(id, x)).collect() }
    }
}

super::lattice_vector!(DenseVector);

impl TryFrom<ArrayView1<'_, f64>> for DenseVector {
    type Error = Error;
    fn try_from(array: ArrayView1<'_, f64>) -> Result<Self> {
        Self::new(array.to_vec())
    }
}

impl TryFrom<&DVector<f64>> for DenseVector {
    type Error = Error;
    fn try_from(vector: &DVector<f64>) -> Result<Self> {
        Self::new(vector.as_slice())
    }
}

impl From<DenseVector> for Array1<f64> {
    fn from(vector: DenseVector) -> Self {
        Self::from_vec(vector.coordinates)
    }
}

impl From<DenseVector> for DVector<f64> {
    fn from(vector: DenseVector) -> Self {
        Self::from_vec(vector.coordinates)
    }
}

impl SparseVector {
    /// The same point with `len` coordinates written out.
    ///
    /// # Errors
    /// If an id is not below `len`.
    pub fn to_dense(&self, len: usize) -> Result<DenseVector> {
        let mut coordinates = vec![0.0; len];
        for (id, x) in self.iter() {
            require_known(id, len)?;
            coordinates[id] = x;
        }
        DenseVector::new(coordinates)
    }
}

impl From<&DenseVector> for SparseVector {
    fn from(dense: &DenseVector) -> Self {
        Self::from_sorted(dense.iter())
    }
}
