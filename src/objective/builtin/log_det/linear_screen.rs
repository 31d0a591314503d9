//! Upper bounds on ‖W a‖ for many narrow rows, in `f32` with one row in each lane.
//!
//! W is scaled to Frobenius norm 1 and each row to length 1, so that any scale of data fits `f32`. With d columns,
//! rounding both and summing moves W·a by at most (d + 2)·u. Its norm, which is at most 1, errs by (d/2 + 1)·u more.
//! So 2·(d + 8)·u covers those and the last few operations.

use std::ops::Range;
use std::sync::Arc;

use pulp::Simd;

use super::rates::{Findings, RateScreen, TINY, critical_rates, write_lines};
use super::{Form, LogDetState};
use crate::data::Element;
use crate::objective::structure::ScreenRequest;
use crate::simd::{self, Pack, ROUNDOFF};

/// A shorter row is scaled as if it had this length, whose reciprocal is still finite when squared.
const SHORTEST: f64 = 1e-150;

/// One target's W.
struct Whitener {
    /// Four rows of W side by side in each entry; empty for the identity.
    matrix: Vec<[f32; 4]>,
    /// The scaled ‖W a‖ times ‖a‖ must reach this.
    critical_norm: f64,
    /// Its square times this is the slope at 0, in the request's units.
    to_slope: f64,
    typical_amount: f32,
}

pub(super) struct LinearScreen<'r> {
    rows: Arc<[Element<'r>]>,
    unit: f32,
    targets: Vec<Whitener>,
    width: usize,
    /// Every row counts as of length 1.
    is_cosine: bool,
}

impl<'r> LinearScreen<'r> {
    pub fn new(
        request: &ScreenRequest<'_, 'r, LogDetState>,
        precision: f64,
        is_cosine: bool,
    ) -> Option<Self> {
        let width = request.dense_width()?;
        let mut targets = Vec::new();
        for (target, rate) in request.targets.iter().zip(critical_rates(request)) {
            let matrix = match &target.state.form {
                Form::Whitened(whitening) => whitening.matrix(width)?,
                Form::Kernel(members) if members.amounts.is_empty() => &[],
                Form::Kernel(_) => return None,
            };
            let norm = if matrix.is_empty() { 1.0 } else { simd::dot(matrix, matrix).sqrt() };
            targets.push(Whitener {
                matrix: in_fours(matrix, width, norm.recip()),
                critical_norm: (rate / precision).sqrt() / norm,
                to_slope: norm * norm * precision * request.most_amount / request.unit(),
                typical_amount: target.typical_amount as f32,
            });
        }
        Some(Self { rows: request.rows.clone(), unit: request.unit() as f32, targets, width, is_cosine })
    }
}

/// The matrix times a factor, with each four rows side by side.
fn in_fours(matrix: &[f64], width: usize, factor: f64) -> Vec<[f32; 4]> {
    let mut fours = vec![[0.0; 4]; (matrix.len() / width).div_ceil(4) * width];
    for (index, row) in matrix.chunks_exact(width).enumerate() {
        for (four, entry) in fours[index / 4 * width..].iter_mut().zip(row) {
            four[index % 4] = (entry * factor) as f32;
        }
    }
    fours
}

impl RateScreen for LinearScreen<'_> {
    fn find(&self, span: Range<usize>, findings: Findings<'_>) {
        simd::run(Block { screen: self, span, findings });
    }
}

struct Block<'s, 'f> {
    screen: &'s LinearScreen<'s>,
    span: Range<usize>,
    findings: Findings<'f>,
}

impl simd::Routine for Block<'_, '_> {
    #[inline(always)]
    fn run<S: Simd>(self, simd: S) {
        let Self { screen, span, mut findings } = self;
        let LinearScreen { targets, width, .. } = screen;
        let zero = Pack::splat(simd, 0.0);
        let error = zero.filled((2.0 * (width + 8) as f64 * ROUNDOFF) as f32);
        // Lengths are counted in a unit that makes the first target's numbers about 1.
        let unit_length = match findings {
            Findings::Hits(_) => targets[0].critical_norm,
            Findings::Lines(_) => targets[0].to_slope.sqrt().recip(),
        };

        let mut tile = vec![zero; *width];
        let mut lengths = zero;
        let mut shrinks = vec![0.0; Pack::<S>::LANES];
        for (index, rows) in screen.rows[span].chunks(Pack::<S>::LANES).enumerate() {
            let span = (index * Pack::<S>::LANES, rows.len());

            // Split each row into its direction and its length, which is rounded up.
            for (lane, row) in rows.iter().enumerate() {
                let length = simd::dot(row.values(), row.values()).sqrt().max(SHORTEST);
                shrinks[lane] = length.recip();
                let length = if screen.is_cosine { 1.0 } else { length };
                lengths.lanes_mut()[lane] = (length / unit_length * (1.0 + 4.0 * ROUNDOFF)).max(TINY) as f32;
            }
            Pack::transpose(&mut tile, rows.iter().map(|row| row.values()), |lane, _, value| {
                value * shrinks[lane]
            });

            for (target, whitener) in targets.iter().enumerate() {
                // Bound ‖W a‖.
                let mut square = zero.filled(if whitener.matrix.is_empty() { 1.0 } else { 0.0 });
                for four_rows in whitener.matrix.chunks_exact(*width) {
                    for entry in Pack::combine([zero; 4], &tile, four_rows) {
                        square = square.plus_product(entry, entry);
                    }
                }
                let norm = (square.sqrt() + error) * lengths;

                match &mut findings {
                    Findings::Hits(hits) => {
                        let critical = (whitener.critical_norm / unit_length).min(TINY.recip());
                        hits.record(span, target, norm, zero.filled(critical as f32));
                    }
                    Findings::Lines(lines) => {
                        let to_root_of_slope =
                            unit_length * whitener.to_slope.sqrt() * (1.0 + 8.0 * ROUNDOFF);
                        let root = norm * zero.filled(to_root_of_slope.max(TINY) as f32);
                        write_lines(
                            lines.of(target, span),
                            (root * root).lanes(),
                            whitener.typical_amount,
                            screen.unit,
                        );
                    }
                }
            }
        }
    }
}
