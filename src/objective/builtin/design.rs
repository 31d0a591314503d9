//! D-optimal design, as a log-det with a tiny prior on whitened rows.
//!
//! For any invertible B, ln det Σ xₑ·aₑaₑᵀ is that of the rows aₑ·B, less 2·ln|det B|. So the rows are first given a
//! basis in which their mean information is I, where the columns' units and near-dependencies cost no digits.

use std::sync::Arc;

use ndarray::linalg::general_mat_mul;
use ndarray::{Array2, ArrayView2, ArrayViewMut2};

use crate::data::Rows;
use crate::error::{Error, Result};
use crate::linalg::cholesky::{InverseFactor, inverse_factor};
use crate::objective::any::objective_by_forwarding;
use crate::objective::combinators::composite::{Composite, CompositeState};
use crate::objective::{AnyObjective, LogDet, Properties};
use crate::runtime::workers::{Workers, blocks};
use crate::runtime::{limits, memory};
use crate::simd;

/// The prior that keeps gains finite at singular points, for rows whose mean information is I.
const NOISE: f64 = 1e-10;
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

/// D-optimal design: F(x) = ln det Σ xₑ·aₑaₑᵀ, for a table with a candidate run aₑ in each row.
///
/// The objective holds the table, and an element is just a row number ([`Rows::indices`]). Under a
/// total the answer is an approximate design, whose amounts have no upper end unless one is given. Under
/// k, or with whole amounts, it is an exact one. The best design does not depend on the columns' units.
/// A run reports its [D-efficiency](crate::Solution::efficiency), and a singular design is an error.
///
/// ```
/// use drsub::{Options, Rows, objective::Design};
///
/// // A parabola is best fitted from both ends and the middle, equally.
/// let levels = (0..=20).map(|step| f64::from(step) / 10.0 - 1.0);
/// let runs = Rows::dense(21, 3, levels.flat_map(|t| [1.0, t, t * t]).collect::<Vec<_>>())?;
/// let best = drsub::maximize(&Design::new(runs)?, &Rows::indices(21), &Options::new().total(1.0))?;
/// assert!(best.indices == [0, 10, 20] && best.efficiency.unwrap() > 0.999999);
/// # Ok::<(), drsub::Error>(())
/// ```
#[derive(Clone)]
pub struct Design<'a>(Composite<'a>);

objective_by_forwarding!(Design, CompositeState);

impl Design<'_> {
    /// The objective for a table of candidate runs.
    ///
    /// # Errors
    /// If an entry is not finite, the columns are linearly dependent, or the table is too large to hold dense.
    pub fn new<'r>(candidates: impl Into<Rows<'r>>) -> Result<Self> {
        Self::built_by(&Workers::new(None), &candidates.into())
    }

    pub(crate) fn built_by(workers: &Workers, candidates: &Rows<'_>) -> Result<Self> {
        let len = candidates.len();
        let width = candidates.width();
        if len < width {
            return Err(rank_error(format!("is at most its {len} rows, below its {width} columns")));
        }
        limits::DENSE_ENTRIES.check(len as u128 * width as u128)?;
        let mut table = Table { values: memory::zeros(len * width)?, width, log_det: 0.0, workers };
        if width > 0 {
            table.whiten(candidates)?;
        }

        let declare = |inner: Properties| {
            inner.maybe_negative("ln det can be negative; a design is judged by its D-efficiency")
        };
        let name = |design: &Composite<'_>| {
            format!("design(rows={:08x})", design.rows.as_ref().map_or(0, Rows::checksum))
        };
        Ok(Self(Composite {
            rows: Some(Rows::dense(len, width, table.values)?),
            size: Some(len),
            // The log-det inside divides the information by the noise.
            constant: table.log_det + width as f64 * NOISE.ln(),
            declare: Arc::new(declare),
            name: Arc::new(name),
            ..Composite::around(AnyObjective::new(LogDet::in_design(width, NOISE)))
        }))
    }
}

fn rank_error(reason: String) -> Error {
    Error::InvalidParameter {
        name: "the rank of the candidates' table",
        reason: format!("{reason}, so every design is singular"),
    }
}

/// The candidates in another basis.
struct Table<'w> {
    values: Vec<f64>,
    width: usize,
    /// What that change has taken from every design's ln det.
    log_det: f64,
    workers: &'w Workers,
}

impl Table<'_> {
    /// Shifted Cholesky QR (Fukaya et al. 2020): each round takes a Gram matrix and a product.
    fn whiten(&mut self, candidates: &Rows<'_>) -> Result<()> {
        let width = self.width;
        let dependent = |column: usize, cause: &str| {
            rank_error(format!("is below its {width} columns: column {column}, counted from 0, {cause}"))
        };
        let units = self.copy(candidates)?;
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

    /// Copies and checks the candidates, and returns each column's largest absolute value.
    fn copy(&mut self, candidates: &Rows<'_>) -> Result<Vec<f64>> {
        let width = self.width;
        let jobs = self.values.chunks_mut(BLOCK * width).zip(blocks(candidates.len(), BLOCK)).collect();
        let largest_by_block =
            self.workers.try_map(jobs, |(values, block): (&mut [f64], std::ops::Range<usize>)| {
                let part = candidates.slice(block.clone());
                let mut largest = vec![0.0f64; width];
                for (row, copy) in part.iter().zip(values.chunks_exact_mut(width)) {
                    row.write_dense(copy);
                    for (largest, value) in largest.iter_mut().zip(copy) {
                        *largest = if value.abs() > *largest { value.abs() } else { *largest };
                    }
                }
                if !simd::all_within(values, f64::MIN, f64::MAX) {
                    for (row, at) in part.iter().zip(block) {
                        row.with_id(candidates.id(at)).check_finite()?;
                    }
                }
                Ok(largest)
            })?;
        let of_column =
            |column: usize| largest_by_block.iter().map(|largest| largest[column]).fold(0.0, f64::max);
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
