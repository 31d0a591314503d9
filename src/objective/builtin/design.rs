use std::sync::Arc;

use ndarray::linalg::general_mat_mul;
use ndarray::{Array2, ArrayView2, ArrayViewMut2};

use crate::data::Rows;
use crate::error::{Error, Result};
use crate::linalg::cholesky::inverse_root;
use crate::objective::any::objective_by_forwarding;
use crate::objective::combinators::composite::{Composite, CompositeState};
use crate::objective::{AnyObjective, LogDet, Properties};
use crate::runtime::workers::Workers;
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
    /// The objective for a table whose columns are linearly independent.
    pub fn new<'r>(candidates: impl Into<Rows<'r>>) -> Result<Self> {
        Self::built_by(&Workers::new(None), &candidates.into())
    }

    pub(crate) fn built_by(workers: &Workers, candidates: &Rows<'_>) -> Result<Self> {
        let (len, width) = (candidates.len(), candidates.width());
        if len < width {
            return Err(rank_error(format!("is at most its {len} rows, below its {width} columns")));
        }
        limits::DENSE_ENTRIES.check(len as u128 * width as u128)?;
        let (values, log_det) = if width == 0 { (Vec::new(), 0.0) } else { whitened(workers, candidates)? };
        let declare = |inner: Properties| {
            inner.maybe_negative("ln det can be negative; a design is judged by its D-efficiency")
        };
        let name = |design: &Composite<'_>| {
            format!("design(rows={:08x})", design.rows.as_ref().map_or(0, Rows::checksum))
        };
        Ok(Self(Composite {
            rows: Some(Rows::dense(len, width, values)?),
            size: Some(len),
            constant: log_det + width as f64 * NOISE.ln(),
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

/// The rows in a basis in which their mean information is about I, and ln det of the old basis in it,
/// squared. This is shifted Cholesky QR (Fukaya et al. 2020): each round takes a Gram matrix and a product.
fn whitened(workers: &Workers, candidates: &Rows<'_>) -> Result<(Vec<f64>, f64)> {
    let (len, width) = (candidates.len(), candidates.width());
    let mut values = memory::zeros(len * width)?;
    let largest = workers.try_map(
        values.chunks_mut(BLOCK * width).enumerate().collect(),
        |(block, values): (usize, &mut [f64])| {
            let part = candidates.slice(block * BLOCK..len.min((block + 1) * BLOCK));
            let mut largest = vec![0.0f64; width];
            for (row, copy) in part.iter().zip(values.chunks_exact_mut(width)) {
                match row.columns() {
                    None => copy.copy_from_slice(row.values()),
                    Some(_) => row.entries().for_each(|(column, value)| copy[column] = value),
                }
                for (most, value) in largest.iter_mut().zip(copy) {
                    *most = if value.abs() > *most { value.abs() } else { *most };
                }
            }
            if !simd::all_within(values, f64::MIN, f64::MAX) {
                (0..part.len()).try_for_each(|at| {
                    part.at(at).with_id(candidates.id(block * BLOCK + at)).check_finite()
                })?;
            }
            Ok(largest)
        },
    )?;
    // Squares of columns in extreme units would overflow, so those are scaled first.
    let units: Vec<f64> = (0..width)
        .map(|column| largest.iter().fold(0.0, |most: f64, block| most.max(block[column])))
        .collect();
    let (mut log_det, mut independence) =
        (0.0, units.iter().map(|&unit| f64::from(unit > 0.0)).collect::<Vec<_>>());
    if units.iter().all(|&unit| unit > 0.0) && units.iter().any(|unit| !(1e-100..1e100).contains(unit)) {
        values
            .chunks_exact_mut(width)
            .for_each(|row| row.iter_mut().zip(&units).for_each(|(value, unit)| *value /= unit));
        log_det = 2.0 * units.iter().map(|unit| unit.ln()).sum::<f64>();
    }
    for round in 0..MOST_ROUNDS {
        if let Some(column) = independence.iter().position(|&share| share < LEAST_INDEPENDENCE) {
            let cause = if units[column] == 0.0 { "is all 0" } else { "is a combination of those before it" };
            return Err(rank_error(format!(
                "is below its {width} columns: column {column}, counted from 0, {cause}"
            )));
        }
        let gram_of = |rows: &[f64]| {
            let rows =
                ArrayView2::from_shape((rows.len() / width, width), rows).expect("a block has whole rows");
            Ok(rows.t().dot(&rows) / len as f64)
        };
        let gram = workers
            .try_map(values.chunks(BLOCK * width).collect(), gram_of)?
            .into_iter()
            .fold(Array2::zeros((width, width)), |sum: Array2<f64>, part| sum + part);
        let lengths: Vec<f64> =
            gram.diag().iter().map(|square| square.sqrt().max(f64::MIN_POSITIVE.sqrt())).collect();
        let unit = |(row, column): (usize, usize)| {
            if row == column { 1.0 + SHIFT } else { gram[(row, column)] / (lengths[row] * lengths[column]) }
        };
        let (pivots, mut basis) = inverse_root(Array2::from_shape_fn((width, width), unit).view())
            .ok_or_else(|| rank_error(format!("is below its {width} columns")))?;
        basis.indexed_iter_mut().for_each(|((row, _), entry)| *entry /= lengths[row]);
        workers.try_map(values.chunks_mut(BLOCK * width).collect(), |rows: &mut [f64]| {
            let mut rows =
                ArrayViewMut2::from_shape((rows.len() / width, width), rows).expect("a block has whole rows");
            general_mat_mul(1.0, &rows.to_owned(), &basis, 0.0, &mut rows);
            Ok(())
        })?;
        for ((share, pivot), length) in independence.iter_mut().zip(&pivots).zip(&lengths) {
            (*share, log_det) = (
                *share * pivot * if round == 0 { 1.0 } else { *length },
                log_det + 2.0 * (pivot * length).ln(),
            );
        }
        if pivots.iter().all(|&pivot| pivot > SOUND_PIVOT)
            && independence.iter().all(|&share| share >= LEAST_INDEPENDENCE)
        {
            return Ok((values, log_det));
        }
    }
    Err(rank_error(format!("is below its {width} columns, to within rounding")))
}
