//! The whole table of a kernel, a tile at a time.

use ndarray::{ArrayView2, ArrayViewMut2, Axis};

use super::Space;
use crate::data::Rows;
use crate::error::{Result, require_size};
use crate::runtime::meter::Unit;
use crate::runtime::stop::Status;
use crate::runtime::workers::Workers;
use crate::runtime::{limits, memory};

const WIDE: usize = 96;
/// The side of a tile. Laying out its rows must cost little beside their products.
const SMALL_TILE: usize = 256;
const LARGE_TILE: usize = 768;
/// With fewer bands of tiles, threads would wait for each other, and the diagonal ones be much of the work.
const LEAST_BANDS: usize = 8;
/// A side is a multiple of this, which the products' own blocks divide.
const ALIGNMENT: usize = 32;

struct Tile<'t> {
    /// Where it starts in the table.
    row: usize,
    column: usize,
    entries: ArrayViewMut2<'t, f64>,
    /// The tile below the diagonal that is its transpose.
    mirror_image: Option<ArrayViewMut2<'t, f64>>,
}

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

        // Of a symmetric table that is dear to make, only the tiles from the diagonal on are computed.
        let is_wide = self.is_wide(clients);
        let is_symmetric = is_wide && candidates.is_same_as(clients);
        let side =
            if is_wide { (len.max(width) / LEAST_BANDS).clamp(SMALL_TILE, LARGE_TILE) } else { SMALL_TILE };
        let mut values = memory::zeros(len * width)?;
        let tiles = tiles(&mut values, width, side.next_multiple_of(ALIGNMENT), is_symmetric);

        // Fill them. One that a stop leaves out gives its first row.
        let watch = workers.stop.watch();
        let share = (tiles.len() as f64).recip();
        let left_out = workers.map(tiles, |Tile { row, column, mut entries, mirror_image }| {
            if watch.is_due() {
                return Some(row);
            }
            let own = self.panel(candidates, row..row + entries.nrows());
            own.write_closeness(&self.panel(clients, column..column + entries.ncols()), entries.view_mut());
            for line in entries.rows_mut() {
                self.convert(line.into_slice().expect("a row is contiguous"));
            }
            if let Some(image) = mirror_image {
                transpose(entries.view(), image);
            }
            workers.stop.meter.advance(Unit::Similarities, share);
            None
        });

        let len = left_out.into_iter().flatten().min().unwrap_or(len);
        values.truncate(len * width);
        Ok((Rows::dense(len, width, values)?.standing_for(candidates, 0..len), watch.reason()))
    }

    /// Whether the products of these rows cost more than the memory of their table.
    pub fn is_wide(&self, clients: &Rows<'_>) -> bool {
        self.is_sparse || clients.width() >= WIDE
    }

    pub fn check_width(&self, candidates: &Rows<'_>, clients: &Rows<'_>) -> Result<()> {
        if candidates.is_empty() || clients.is_empty() {
            return Ok(());
        }
        require_size("the candidates' number of columns", clients.width(), candidates.width())
    }
}

/// Cuts a table into tiles, band after band.
fn tiles(values: &mut [f64], width: usize, side: usize, is_symmetric: bool) -> Vec<Tile<'_>> {
    let mut tiles: Vec<Tile<'_>> = Vec::new();
    // For each band, where its tile on the diagonal is in the list.
    let mut diagonal = Vec::new();
    for (band, rows) in values.chunks_mut(side * width.max(1)).enumerate() {
        let rows =
            ArrayViewMut2::from_shape((rows.len() / width, width), rows).expect("a band has whole rows");
        diagonal.push(tiles.len());
        for (place, entries) in rows.into_axis_chunks_iter_mut(Axis(1), side).enumerate() {
            if is_symmetric && place < band {
                tiles[diagonal[place] + band - place].mirror_image = Some(entries);
            } else {
                tiles.push(Tile { row: band * side, column: place * side, entries, mirror_image: None });
            }
        }
    }
    tiles
}

fn transpose(source: ArrayView2<'_, f64>, mut target: ArrayViewMut2<'_, f64>) {
    // So many rows are filled together, from entries that share a cache line.
    const ROWS: usize = 8;
    let strips = source.axis_chunks_iter(Axis(1), ROWS).zip(target.axis_chunks_iter_mut(Axis(0), ROWS));
    for (columns, mut rows) in strips {
        for (column, mut row) in columns.columns().into_iter().zip(rows.rows_mut()) {
            row.assign(&column);
        }
    }
}
