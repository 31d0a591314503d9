//! The caller's arrays as rows.

use std::ffi::c_int;
use std::mem::MaybeUninit;

use ndarray::ArrayView2;

use super::boundary::{array, create, guard, present};
use crate::data::Rows;
use crate::error::{Error, require};
use crate::runtime::memory;

/// A table with one element in each row.
pub struct drsub_rows(pub(super) Rows<'static>);

/// Row after row, as C stores a matrix.
pub const DRSUB_ROW_MAJOR: c_int = 0;
/// Column after column, as Fortran does.
pub const DRSUB_COLUMN_MAJOR: c_int = 1;

/// A dense table. Column-major values are copied. Row-major ones are not, and must stay as they are
/// until the table, and every objective made on it and stream made on that, is freed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn drsub_rows_dense(
    values: *const f64,
    rows: usize,
    columns: usize,
    layout: c_int,
    out: Option<&mut MaybeUninit<Option<Box<drsub_rows>>>>,
) -> c_int {
    create(out, || {
        require(
            [DRSUB_ROW_MAJOR, DRSUB_COLUMN_MAJOR].contains(&layout),
            "layout",
            "row- or column-major",
            layout,
        )?;
        require(columns > 0 || rows == 0, "columns", "at least 1", columns)?;
        // SAFETY: the array has this length, and lives as the doc comment asks.
        let values = unsafe { array(values, rows.saturating_mul(columns), "values") }?;
        if layout == DRSUB_ROW_MAJOR || rows == 0 {
            return Rows::dense(rows, columns, values).map(drsub_rows);
        }
        let transposed = ArrayView2::from_shape((columns, rows), values)
            .map_err(|error| Error::unsupported(error.to_string()))?;
        Rows::dense(rows, columns, memory::collected(transposed.t().iter().copied())?).map(drsub_rows)
    })
}

/// A row-major table in single precision, which is not copied and must stay as it is, as for `drsub_rows_dense`.
/// Streams and facility location read it a block at a time; other solvers make a copy in double precision.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn drsub_rows_from_f32(
    values: *const f32,
    rows: usize,
    columns: usize,
    out: Option<&mut MaybeUninit<Option<Box<drsub_rows>>>>,
) -> c_int {
    create(out, || {
        require(columns > 0 || rows == 0, "columns", "at least 1", columns)?;
        // SAFETY: the array has this length, and lives as the doc comment asks.
        let values = unsafe { array(values, rows.saturating_mul(columns), "values") }?;
        let table = ArrayView2::from_shape((rows, columns), values)
            .map_err(|error| Error::unsupported(error.to_string()))?;
        Ok(drsub_rows(Rows::from_f32(table)))
    })
}

/// A sparse table, copied from `count` entries in any order; repeated ones add up. For a graph they
/// are (source, target, weight), with both arcs of an undirected edge.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn drsub_rows_sparse(
    row_indices: *const usize,
    column_indices: *const usize,
    values: *const f64,
    count: usize,
    rows: usize,
    columns: usize,
    out: Option<&mut MaybeUninit<Option<Box<drsub_rows>>>>,
) -> c_int {
    create(out, || {
        // SAFETY: each array has `count` entries.
        let (sources, targets, values) = unsafe {
            (
                array(row_indices, count, "row_indices")?,
                array(column_indices, count, "column_indices")?,
                array(values, count, "values")?,
            )
        };
        Rows::from_triplets(rows, columns, (0..count).map(|at| (sources[at], targets[at], values[at])))
            .map(drsub_rows)
    })
}

/// Elements without data, for a stream whose objective holds a matrix or is a callback.
#[unsafe(no_mangle)]
pub extern "C" fn drsub_rows_indices(
    count: usize,
    out: Option<&mut MaybeUninit<Option<Box<drsub_rows>>>>,
) -> c_int {
    create(out, || Ok(drsub_rows(Rows::indices(count))))
}

/// Gives the rows these distinct ids, in place of their positions or a stream's count.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn drsub_rows_set_ids(
    rows: Option<&mut drsub_rows>,
    ids: *const usize,
    count: usize,
) -> c_int {
    // SAFETY: the array has `count` entries.
    guard(|| present(rows, "rows")?.0.set_ids(unsafe { array(ids, count, "ids") }?.into()))
}

/// Gives each row its weight in the total, so that a stream needs no table of them.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn drsub_rows_set_weights(
    rows: Option<&mut drsub_rows>,
    weights: *const f64,
    count: usize,
) -> c_int {
    guard(|| {
        let rows = present(rows, "rows")?;
        // SAFETY: the array has `count` entries.
        rows.0
            .clone()
            .with_weights(unsafe { array(weights, count, "weights") }?)
            .map(|weighted| rows.0 = weighted)
    })
}

/// Gives each row a cost, or with a negative sign a bonus. If any of a stream's batches has costs,
/// the first must have them too, though they be 0.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn drsub_rows_set_costs(
    rows: Option<&mut drsub_rows>,
    costs: *const f64,
    count: usize,
) -> c_int {
    guard(|| {
        let rows = present(rows, "rows")?;
        // SAFETY: the array has `count` entries.
        rows.0.clone().with_costs(unsafe { array(costs, count, "costs") }?).map(|priced| rows.0 = priced)
    })
}

/// Frees a table.
#[unsafe(no_mangle)]
pub extern "C" fn drsub_rows_free(rows: Option<Box<drsub_rows>>) {
    drop(rows);
}
