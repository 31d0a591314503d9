//! A basis in which a table's mean information is I, where its columns' units and near-dependencies cost no digits.

use ndarray::linalg::general_mat_mul;
use ndarray::{Array2, ArrayView2, ArrayViewMut2};

use crate::data::Rows;
use crate::error::{Error, Result};
use crate::linalg::cholesky::{InverseFactor, inverse_factor};
use crate::runtime::workers::{Workers, blocks};
use crate::runtime::{limits, memory};
use crate::simd;

/// Added to the unit diagonal of a Gram matrix, so that it can be factored however dependent the columns are.
const SHIFT: f64 = 1e-11;
/// A round of whitening whose pivots are all above this has left well-conditioned columns.
const SOUND_PIVOT: f64 = 0.03;
const MOST_ROUNDS: usize = 4;
/// A column with a smaller share of its length outside the span of the earlier ones depends on them.
const LEAST_INDEPENDENCE: f64 = 1e-11;
/// Sums of squares of numbers in this range neither overflow nor vanish.
const USUAL_UNITS: std::ops::Range<f64> = 1e-100..1e100;
/// A thread takes this many rows at a time.
const BLOCK: usize = 2048;

fn rank_error(reason: String) -> Error {
    Error::InvalidParameter {
        name: "the rank of the candidates' table",
        reason: format!("{reason}, so every design is singular"),
    }
}

/// Rows in another basis.
pub(super) struct Table<'w> {
    pub values: Vec<f64>,
    width: usize,
    /// What that change has taken from every design's ln det.
    pub log_det: f64,
    workers: &'w Workers,
}

impl<'w> Table<'w> {
    /// The `candidates`, each with some rows of this `width` side by side, and after them the rows of the `prior`.
    pub fn whitened(
        candidates: &Rows<'_>,
        prior: &[f64],
        width: usize,
        workers: &'w Workers,
    ) -> Result<Self> {
        limits::DENSE_ENTRIES.check(candidates.len() as u128 * candidates.width() as u128)?;
        let entries = candidates.len() * candidates.width();
        let mut table = Self { values: memory::zeros(entries + prior.len())?, width, log_det: 0.0, workers };
        if width == 0 {
            return Ok(table);
        }
        let len = table.values.len() / width;
        if len < width {
            return Err(rank_error(format!("is at most its {len} rows, below its {width} columns")));
        }
        table.copy(candidates)?;
        table.values[entries..].copy_from_slice(prior);
        table.whiten()?;
        Ok(table)
    }

    /// Shifted Cholesky QR (Fukaya et al. 2020): each round takes a Gram matrix and a product.
    fn whiten(&mut self) -> Result<()> {
        let width = self.width;
        let dependent = |column: usize, cause: &str| {
            rank_error(format!("is below its {width} columns: column {column}, counted from 0, {cause}"))
        };
        let units = self.units()?;
        if let Some(column) = units.iter().position(|&unit| unit == 0.0) {
            return Err(dependent(column, "is all 0"));
        }
        if units.iter().any(|unit| !USUAL_UNITS.contains(unit)) {
            self.divide_columns(&units);
        }

        // The share of each column's first length that is outside the span of the earlier ones.
        let mut independence = vec![1.0; width];
        for round in 0..MOST_ROUNDS {
            if let Some(column) = independence.iter().position(|&share| share < LEAST_INDEPENDENCE) {
                return Err(dependent(column, "is a combination of those before it"));
            }

            // Factor the columns' correlations.
            let gram = self.mean_information()?;
            let lengths: Vec<f64> =
                gram.diag().iter().map(|square| square.sqrt().max(f64::MIN_POSITIVE.sqrt())).collect();
            let correlation = |(row, column): (usize, usize)| {
                if row == column {
                    1.0 + SHIFT
                } else {
                    gram[(row, column)] / (lengths[row] * lengths[column])
                }
            };
            let Some(InverseFactor { pivots, upper: mut basis }) =
                inverse_factor(Array2::from_shape_fn((width, width), correlation).view())
            else {
                return Err(rank_error(format!("is below its {width} columns")));
            };

            // Change the basis.
            for ((row, _), entry) in basis.indexed_iter_mut() {
                *entry /= lengths[row];
            }
            self.multiply_by(&basis)?;
            for column in 0..width {
                independence[column] *= pivots[column] * if round == 0 { 1.0 } else { lengths[column] };
                self.log_det += 2.0 * (pivots[column] * lengths[column]).ln();
            }
            if pivots.iter().all(|&pivot| pivot > SOUND_PIVOT)
                && independence.iter().all(|&share| share >= LEAST_INDEPENDENCE)
            {
                return Ok(());
            }
        }
        Err(rank_error(format!("is below its {width} columns, to within rounding")))
    }

    /// Copies and checks the candidates.
    fn copy(&mut self, candidates: &Rows<'_>) -> Result<()> {
        let width = candidates.width();
        let jobs = self.values.chunks_mut(BLOCK * width).zip(blocks(candidates.len(), BLOCK)).collect();
        self.workers.try_map(jobs, |(values, block): (&mut [f64], std::ops::Range<usize>)| {
            let part = candidates.slice(block.clone());
            for (row, copy) in part.iter().zip(values.chunks_exact_mut(width)) {
                row.write_dense(copy);
            }
            if !simd::all_within(values, f64::MIN, f64::MAX) {
                for (row, at) in part.iter().zip(block) {
                    row.with_id(candidates.id(at)).check_finite()?;
                }
            }
            Ok(())
        })?;
        Ok(())
    }

    /// Each column's largest absolute value.
    fn units(&self) -> Result<Vec<f64>> {
        let width = self.width;
        let by_block =
            self.workers.try_map(self.values.chunks(BLOCK * width).collect(), |rows: &[f64]| {
                let mut largest = vec![0.0f64; width];
                for row in rows.chunks_exact(width) {
                    for (largest, value) in largest.iter_mut().zip(row) {
                        *largest = if value.abs() > *largest { value.abs() } else { *largest };
                    }
                }
                Ok(largest)
            })?;
        let of_column = |column: usize| by_block.iter().map(|largest| largest[column]).fold(0.0, f64::max);
        Ok((0..width).map(of_column).collect())
    }

    fn divide_columns(&mut self, units: &[f64]) {
        for row in self.values.chunks_exact_mut(self.width) {
            for (value, unit) in row.iter_mut().zip(units) {
                *value /= unit;
            }
        }
        self.log_det += 2.0 * units.iter().map(|unit| unit.ln()).sum::<f64>();
    }

    fn mean_information(&self) -> Result<Array2<f64>> {
        let width = self.width;
        let len = self.values.len() / width;
        let parts = self.workers.try_map(self.values.chunks(BLOCK * width).collect(), |rows: &[f64]| {
            let rows =
                ArrayView2::from_shape((rows.len() / width, width), rows).expect("a block has whole rows");
            Ok(rows.t().dot(&rows) / len as f64)
        })?;
        Ok(parts.into_iter().fold(Array2::zeros((width, width)), |sum: Array2<f64>, part| sum + part))
    }

    fn multiply_by(&mut self, basis: &Array2<f64>) -> Result<()> {
        let width = self.width;
        self.workers.try_map(self.values.chunks_mut(BLOCK * width).collect(), |rows: &mut [f64]| {
            let mut rows =
                ArrayViewMut2::from_shape((rows.len() / width, width), rows).expect("a block has whole rows");
            general_mat_mul(1.0, &rows.to_owned(), basis, 0.0, &mut rows);
            Ok(())
        })?;
        Ok(())
    }
}
