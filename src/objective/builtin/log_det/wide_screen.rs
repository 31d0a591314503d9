//! Upper bounds on ‖W a‖ for wide rows, by matrix products in `f32`.
//!
//! Each member explains a part of a row's squared length: ‖W a‖² ≤ ‖a‖² − ‖V a‖², with a row of V for each. A target
//! takes its members in growing blocks, and only the rows that can still reach its threshold go on to the next.
//!
//! Rounding: rows are scaled to length 1, and ‖V‖ ≤ 1. With d columns and m members, each product errs by at most
//! (d + 2)·u, so ‖V a‖² by 2·(d + 2)·√m·u. Adding up the squares adds m·u.

use std::ops::Range;
use std::sync::Arc;

use ndarray::{Array2, ArrayView2, Axis, s};

use super::rates::{Findings, RateScreen, TINY, critical_rates, write_lines};
use super::{Form, LogDetState};
use crate::data::Element;
use crate::objective::structure::{Hit, ScreenRequest};
use crate::simd::{self, ROUNDOFF};

/// All targets' first blocks go into one product. Each later block is as large as all before it.
const FIRST_BLOCK: usize = 16;
/// The first-order bound on the error is multiplied by this.
const HIGHER_ORDERS: f64 = 1.1;
/// A shorter row is scaled as if it had this squared length.
const LEAST_SQUARE: f64 = 1e-300;

struct Target {
    /// Where its first block is among all targets', and its further blocks.
    first: Range<usize>,
    later: Vec<Array2<f32>>,
    /// How far rounding may move the explained share of a row.
    error: f32,
    critical_square: f64,
    typical_amount: f32,
}

pub(super) struct WideScreen<'r> {
    rows: Arc<[Element<'r>]>,
    first_blocks: Array2<f32>,
    targets: Vec<Target>,
    /// The request's unit of gain, and in that the slope at 0 for each unit of ‖W a‖².
    unit: f32,
    to_slope: f64,
    is_cosine: bool,
}

/// Some rows scaled to length 1, with the squared lengths that they count as.
struct Tile {
    directions: Array2<f32>,
    squares: Vec<f64>,
}

fn stacked(rows: &[Arc<[f32]>], width: usize) -> Option<Array2<f32>> {
    Array2::from_shape_vec((rows.len(), width), rows.concat()).ok()
}

fn sums_of_squares(products: ArrayView2<'_, f32>) -> Vec<f32> {
    products.rows().into_iter().map(|row| row.dot(&row)).collect()
}

impl<'r> WideScreen<'r> {
    pub fn new(
        request: &ScreenRequest<'_, 'r, LogDetState>,
        precision: f64,
        is_cosine: bool,
    ) -> Option<Self> {
        let width = request.dense_width()?;
        let mut firsts = Vec::new();
        let mut targets = Vec::new();
        for (target, rate) in request.targets.iter().zip(critical_rates(request)) {
            let directions = match &target.state.form {
                Form::Whitened(whitening) => whitening.directions(),
                Form::Kernel(_) => Vec::new(),
            };
            let count = directions.len();

            let start = firsts.len();
            firsts.extend_from_slice(&directions[..count.min(FIRST_BLOCK)]);
            let mut later = Vec::new();
            let mut from = FIRST_BLOCK;
            while from < count {
                later.push(stacked(&directions[from..count.min(2 * from)], width)?);
                from *= 2;
            }

            let roundings = 2.0 * (width + 4) as f64 * (count as f64).sqrt() + count as f64 + 8.0;
            targets.push(Target {
                first: start..firsts.len(),
                later,
                error: (roundings * HIGHER_ORDERS * ROUNDOFF) as f32,
                critical_square: rate / precision,
                typical_amount: target.typical_amount as f32,
            });
        }
        Some(Self {
            rows: request.rows.clone(),
            first_blocks: stacked(&firsts, width)?,
            targets,
            unit: request.unit() as f32,
            to_slope: precision * request.most_amount / request.unit() * (1.0 + 8.0 * ROUNDOFF),
            is_cosine,
        })
    }

    fn tile(&self, span: Range<usize>) -> Tile {
        let mut tile =
            Tile { directions: Array2::zeros((span.len(), self.first_blocks.ncols())), squares: Vec::new() };
        for (row, direction) in self.rows[span].iter().zip(tile.directions.rows_mut()) {
            let square = simd::dot(row.values(), row.values()).max(LEAST_SQUARE);
            let shrink = square.sqrt().recip();
            for (entry, value) in direction.into_slice().unwrap_or_default().iter_mut().zip(row.values()) {
                *entry = (value * shrink) as f32;
            }
            tile.squares.push(if self.is_cosine { 1.0 } else { square });
        }
        tile
    }
}

impl Target {
    /// For each row a bound on ‖W a‖², from the shares that the first block has `explained`. It is tight unless it is
    /// below `enough`.
    fn bounds(&self, tile: &Tile, mut explained: Vec<f32>, enough: f64) -> Vec<f64> {
        let len = tile.squares.len();
        let bound = |explained: &[f32], row: usize| {
            tile.squares[row] * f64::from((1.0 - explained[row]).max(0.0) + self.error)
        };
        for block in &self.later {
            let open: Vec<usize> = (0..len).filter(|&row| bound(&explained, row) >= enough).collect();
            if open.is_empty() {
                break;
            }
            let products = if open.len() == len {
                tile.directions.dot(&block.t())
            } else {
                tile.directions.select(Axis(0), &open).dot(&block.t())
            };
            for (row, more) in open.into_iter().zip(sums_of_squares(products.view())) {
                explained[row] += more;
            }
        }
        (0..len).map(|row| bound(&explained, row)).collect()
    }
}

impl RateScreen for WideScreen<'_> {
    fn find(&self, span: Range<usize>, mut findings: Findings<'_>) {
        let len = span.len();
        let tile = self.tile(span);
        let first_products = tile.directions.dot(&self.first_blocks.t());
        for (index, target) in self.targets.iter().enumerate() {
            let explained = sums_of_squares(first_products.slice(s![.., target.first.clone()]));
            match &mut findings {
                Findings::Hits(hits) => {
                    let squares = target.bounds(&tile, explained, target.critical_square);
                    let rows = (0..len).filter(|&row| squares[row] >= target.critical_square);
                    hits.pairs.extend(rows.map(|row| Hit { row: row as u32, target: index as u32 }));
                    hits.evaluations += len as u64;
                }
                Findings::Lines(lines) => {
                    let squares = target.bounds(&tile, explained, 0.0);
                    let slopes: Vec<f32> =
                        squares.iter().map(|square| (square * self.to_slope).max(TINY) as f32).collect();
                    write_lines(lines.of(index, (0, len)), &slopes, target.typical_amount, self.unit);
                }
            }
        }
    }
}
