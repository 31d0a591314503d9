//! ln det of the information matrix M = ridge·I + precision·Σ xₑ·aₑaₑᵀ, and its slopes aᵀM⁻¹a, by matrix products.

use ndarray::Array2;
use ndarray::linalg::general_mat_mul;

use crate::data::Element;
use crate::linalg::cholesky::{inverse_factor, squared_rows, times_triangle};
use crate::objective::structure::Linearization;
use crate::simd::{self, LANES};

/// Forming M cancels digits that adding one member at a time keeps. A pivot below this share of its
/// diagonal has lost too many.
const LEAST_PIVOT: f64 = 1e-5;
/// Rows are gathered this many at a time, which keeps them in the cache.
const BLOCK: usize = 512;
/// With no more columns than this, a matrix product spends most of its time on packing them.
const NARROW: usize = 24;

pub(super) struct Information {
    /// The upper triangle T with T·Tᵀ = precision·M⁻¹, so that a slope is ‖a·T‖².
    root: Array2<f64>,
    value: f64,
}

/// Some dense rows, each times its factor.
fn gathered<'e>(rows: impl ExactSizeIterator<Item = (Element<'e>, f64)>, width: usize) -> Array2<f64> {
    let mut table = Array2::zeros((rows.len(), width));
    for ((row, factor), copy) in rows.zip(table.rows_mut()) {
        let copy = copy.into_slice().expect("a row is contiguous");
        if row.columns().is_none() {
            for (entry, value) in copy.iter_mut().zip(row.values()) {
                *entry = factor * value;
            }
        } else {
            for (column, value) in row.entries_in(&(0..width)) {
                copy[column] = factor * value;
            }
        }
    }
    table
}

impl Information {
    /// `None` if M is too near to singular for this way.
    pub fn new(members: &[(Element<'_>, f64)], width: usize, ridge: f64, precision: f64) -> Option<Self> {
        let mut matrix = Array2::from_diag_elem(width, ridge);
        for block in members.chunks(BLOCK) {
            let rows = gathered(block.iter().map(|&(row, amount)| (row, amount.sqrt())), width);
            general_mat_mul(precision, &rows.t(), &rows, 1.0, &mut matrix);
        }
        let factor = inverse_factor(matrix.view())?;
        let is_accurate = factor
            .pivots
            .iter()
            .zip(matrix.diag())
            .all(|(pivot, entry)| pivot * pivot >= LEAST_PIVOT * entry);
        let value = factor.log_det();
        (is_accurate && value.is_finite()).then(|| Self { root: factor.upper * precision.sqrt(), value })
    }

    /// The slopes of narrow, dense rows, one row in each lane.
    #[inline(always)]
    fn narrow_slopes(&self, elements: &[Element<'_>], slopes: &mut [f64]) {
        let width = self.root.nrows();
        let mut columns = [[0.0; LANES]; NARROW];
        let lower: Vec<f64> = self.root.t().iter().copied().collect();
        for (elements, slopes) in elements.chunks(LANES).zip(slopes.chunks_mut(LANES)) {
            // Transpose the rows. Spare lanes repeat the first.
            let mut rows = [&elements[0].values()[..width]; LANES];
            for (row, element) in rows.iter_mut().zip(elements) {
                *row = &element.values()[..width];
            }
            for (at, column) in columns[..width].iter_mut().enumerate() {
                *column = rows.map(|row| row[at]);
            }

            // Multiply by the triangle, and add up the squares.
            let mut squares = [0.0; LANES];
            for (last, factors) in lower.chunks_exact(width.max(1)).enumerate() {
                let mut whitened = [0.0; LANES];
                for (factor, column) in factors[..=last].iter().zip(&columns) {
                    for lane in 0..LANES {
                        whitened[lane] += factor * column[lane];
                    }
                }
                for lane in 0..LANES {
                    squares[lane] += whitened[lane] * whitened[lane];
                }
            }
            slopes.copy_from_slice(&squares[..slopes.len()]);
        }
    }
}

impl Linearization for Information {
    fn value(&self) -> f64 {
        self.value
    }

    fn slopes(&self, elements: &[Element<'_>], slopes: &mut [f64]) {
        let width = self.root.nrows();
        if width <= NARROW
            && elements.iter().all(|row| row.columns().is_none() && row.values().len() == width)
        {
            return simd::widest(
                elements.len(),
                #[inline(always)]
                || self.narrow_slopes(elements, slopes),
            );
        }
        for (elements, slopes) in elements.chunks(BLOCK).zip(slopes.chunks_mut(BLOCK)) {
            let rows = gathered(elements.iter().map(|&row| (row, 1.0)), width);
            let whitened = times_triangle(rows.view(), self.root.view());
            for (slope, square) in slopes.iter_mut().zip(squared_rows(&whitened)) {
                *slope = square;
            }
        }
    }
}
