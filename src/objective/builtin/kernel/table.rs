//! The whole table of a kernel, a tile at a time.

use ndarray::{ArrayViewMut2, Axis};

use super::Space;
use crate::data::Rows;
use crate::error::{Result, require_size};
use crate::runtime::meter::Unit;
use crate::runtime::stop::Status;
use crate::runtime::workers::Workers;
use crate::runtime::{limits, memory};

/// Rows this wide make the products cost more than the table's own memory.
const WIDE: usize = 96;
/// The side of a tile. Laying out its rows must cost little beside their products.
const NARROW_TILE: usize = 256;
const WIDE_TILE: usize = 768;

impl Space {
    /// The entries of each candidate for each client. If the run is stopped: those of the first candidates, and the
    /// reason.
    pub fn table(
        &self,
        workers: &Workers,
        candidates: &Rows<'_>,
        clients: &Rows<'_>,
    ) -> Result<(Rows<'static>, Option<Status>)> {
        let len = candidates.len();
        let width = clients.len();
        self.check_width(candidates, clients)?;
        limits::DENSE_ENTRIES.check(len as u128 * width as u128)?;
        self.kernel.check_all(candidates, workers)?;

        // Cut the table into tiles. Of a symmetric one that is dear to make, only those from the diagonal on.
        let is_wide = self.is_sparse || clients.width() >= WIDE;
        let side = if is_wide { WIDE_TILE } else { NARROW_TILE };
        let is_symmetric = is_wide && candidates.is_same_as(clients);
        let mut values = memory::zeros(len * width)?;
        let mut tiles = Vec::new();
        for (band, rows) in values.chunks_mut(side * width.max(1)).enumerate() {
            let rows =
                ArrayViewMut2::from_shape((rows.len() / width, width), rows).expect("a band has whole rows");
            let first = if is_symmetric { band } else { 0 };
            for (column, tile) in rows.into_axis_chunks_iter_mut(Axis(1), side).enumerate().skip(first) {
                tiles.push((band * side, column * side, tile));
            }
        }

        // Fill them. One that a stop leaves out gives its first row.
        let watch = workers.stop.watch();
        let share = (tiles.len() as f64).recip();
        let left_out =
            workers.map(tiles, |(row, column, mut tile): (usize, usize, ArrayViewMut2<'_, f64>)| {
                if watch.is_due() {
                    return Some(row);
                }
                let own = self.panel(candidates, row..row + tile.nrows());
                own.write_closeness(&self.panel(clients, column..column + tile.ncols()), tile.view_mut());
                for line in tile.rows_mut() {
                    self.convert(line.into_slice().expect("a row is contiguous"));
                }
                workers.stop.meter.advance(Unit::Similarities, share);
                None
            });

        let len = left_out.into_iter().flatten().min().unwrap_or(len);
        values.truncate(len * width);
        if is_symmetric {
            mirror(workers, &mut values, width, side);
        }
        Ok((Rows::dense(len, width, values)?.standing_for(candidates, 0..len), watch.reason()))
    }

    pub fn check_width(&self, candidates: &Rows<'_>, clients: &Rows<'_>) -> Result<()> {
        if candidates.is_empty() || clients.is_empty() {
            return Ok(());
        }
        require_size("the candidates' number of columns", clients.width(), candidates.width())
    }
}

/// Fills the tiles below the diagonal from those above it.
fn mirror(workers: &Workers, values: &mut [f64], width: usize, side: usize) {
    // So many rows are filled together, from entries that share cache lines.
    const ROWS: usize = 16;
    let rows = values.chunks_mut(width.max(1)).enumerate();
    let (mut lower, upper): (Vec<&mut [f64]>, Vec<&mut [f64]>) =
        rows.map(|(at, row)| row.split_at_mut(at / side * side)).unzip();
    workers.map(lower.chunks_mut(ROWS).enumerate().collect(), |(block, rows): (usize, &mut [&mut [f64]])| {
        for (column, source) in upper[..rows[0].len()].iter().enumerate() {
            let source = &source[block * ROWS - column / side * side..];
            for (row, &entry) in rows.iter_mut().zip(source) {
                row[column] = entry;
            }
        }
    });
}
