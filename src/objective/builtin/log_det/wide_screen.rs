//! Upper bounds on ‖W a‖ for wide rows, by matrix products in `f32`.
//!
//! Each member explains a part of a row's squared length. A target takes its members in growing blocks, and
//! only the rows that can still reach its threshold go on to the next.

use std::ops::Range;
use std::sync::Arc;

use ndarray::{Array2, ArrayView2, Axis, s};

use super::rates::{critical_rates, write_lines};
use super::{Form, LogDetState};
use crate::data::Element;
use crate::objective::structure::{GainLines, Hit, Hits, Lines, Screen, ScreenRequest};
use crate::simd::{self, ROUNDOFF};

/// All targets' first blocks go into one product.
const FIRST_BLOCK: usize = 16;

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
        let (width, mut firsts, mut targets) = (request.dense_width()?, Vec::new(), Vec::new());
        for (target, rate) in request.targets.iter().zip(critical_rates(request)) {
            let directions = if let Form::Whitened(whitening) = &target.state.form {
                whitening.directions()
            } else {
                Vec::new()
            };
            let (count, start, mut later) = (directions.len(), firsts.len(), Vec::new());
            firsts.extend_from_slice(&directions[..count.min(FIRST_BLOCK)]);
            for from in std::iter::successors(Some(FIRST_BLOCK), |from| Some(2 * from))
                .take_while(|&from| from < count)
            {
                later.push(stacked(&directions[from..count.min(2 * from)], width)?);
            }
            targets.push(Target {
                first: start..firsts.len(),
                later,
                // No direction is longer than 1, nor is their product with a unit row.
                error: ((2.0 * (width + 4) as f64 * (count as f64).sqrt() + count as f64 + 8.0)
                    * 1.1
                    * ROUNDOFF) as f32,
                critical_square: rate / precision,
                typical_amount: target.typical_amount as f32,
            });
        }
        let to_slope = precision * request.most_amount / request.unit() * (1.0 + 8.0 * ROUNDOFF);
        Some(Self {
            rows: request.rows.clone(),
            first_blocks: stacked(&firsts, width)?,
            targets,
            unit: request.unit() as f32,
            to_slope,
            is_cosine,
        })
    }

    /// Calls `found` with each target, and for each row a bound on ‖W a‖². It is tight unless that is below `enough`.
    fn bound(
        &self,
        span: Range<usize>,
        enough: impl Fn(&Target) -> f64,
        mut found: impl FnMut(usize, &[f64]),
    ) {
        let (mut tile, mut squares) = (Array2::zeros((span.len(), self.first_blocks.ncols())), Vec::new());
        for (row, scaled) in self.rows[span].iter().zip(tile.rows_mut()) {
            let square = simd::dot(row.values(), row.values()).max(1e-300);
            let (scaled, shrink) = (scaled.into_slice().unwrap_or_default(), square.sqrt().recip());
            scaled.iter_mut().zip(row.values()).for_each(|(scaled, value)| *scaled = (value * shrink) as f32);
            squares.push(if self.is_cosine { 1.0 } else { square });
        }
        let products = tile.dot(&self.first_blocks.t());
        for (index, target) in self.targets.iter().enumerate() {
            let mut explained = sums_of_squares(products.slice(s![.., target.first.clone()]));
            let left = |explained: &[f32], row: usize| {
                squares[row] * f64::from((1.0 - explained[row]).max(0.0) + target.error)
            };
            for block in &target.later {
                let open: Vec<usize> =
                    (0..squares.len()).filter(|&row| left(&explained, row) >= enough(target)).collect();
                if open.is_empty() {
                    break;
                }
                let products = if open.len() == squares.len() {
                    tile.dot(&block.t())
                } else {
                    tile.select(Axis(0), &open).dot(&block.t())
                };
                open.into_iter()
                    .zip(sums_of_squares(products.view()))
                    .for_each(|(row, more)| explained[row] += more);
            }
            found(index, &(0..squares.len()).map(|row| left(&explained, row)).collect::<Vec<_>>());
        }
    }
}

impl Screen for WideScreen<'_> {
    fn run(&self, span: Range<usize>, hits: &mut Hits) {
        hits.evaluations += (span.len() * self.targets.len()) as u64;
        self.bound(
            span,
            |target| target.critical_square,
            |target, squares| {
                let rows =
                    (0..squares.len()).filter(|&row| squares[row] >= self.targets[target].critical_square);
                hits.pairs.extend(rows.map(|row| Hit { row: row as u32, target: target as u32 }));
            },
        );
    }
}

impl GainLines for WideScreen<'_> {
    fn fill(&self, span: Range<usize>, lines: &mut Lines) {
        self.bound(
            span,
            |_| 0.0,
            |target, squares| {
                let slopes: Vec<f32> =
                    squares.iter().map(|square| (square * self.to_slope).max(1e-30) as f32).collect();
                write_lines(
                    lines.of(target, (0, slopes.len())),
                    &slopes,
                    self.targets[target].typical_amount,
                    self.unit,
                );
            },
        );
    }
}
