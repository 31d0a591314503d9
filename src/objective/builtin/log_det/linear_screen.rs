//! Upper bounds on ‖W a‖ for many rows, in `f32` with one row in each lane.

use std::ops::Range;
use std::sync::Arc;

use pulp::Simd;

use super::rates::{Findings, critical_rates, write_lines};
use super::{Form, LogDetState};
use crate::data::Element;
use crate::objective::structure::{GainLines, Hits, Lines, Screen, ScreenRequest};
use crate::simd::{self, Pack, ROUNDOFF};

/// W is scaled to Frobenius norm 1 and each row to length 1, so that any scale of data fits `f32`.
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
        let targets = request.targets.iter().zip(critical_rates(request)).map(|(target, rate)| {
            let matrix = match &target.state.form {
                Form::Whitened(whitening) => whitening.matrix(width)?,
                Form::Kernel(members) => members.points.is_empty().then_some(&[][..])?,
            };
            let norm = if matrix.is_empty() { 1.0 } else { simd::dot(matrix, matrix).sqrt() };
            let (mut interleaved, shrink) =
                (vec![[0.0; 4]; (matrix.len() / width).div_ceil(4) * width], norm.recip());
            for (index, row) in matrix.chunks_exact(width).enumerate() {
                for (four, entry) in interleaved[index / 4 * width..].iter_mut().zip(row) {
                    four[index % 4] = (entry * shrink) as f32;
                }
            }
            Some(Whitener {
                matrix: interleaved,
                critical_norm: (rate / precision).sqrt() / norm,
                to_slope: norm * norm * precision * request.most_amount / request.unit(),
                typical_amount: target.typical_amount as f32,
            })
        });
        Some(Self {
            rows: request.rows.clone(),
            unit: request.unit() as f32,
            targets: targets.collect::<Option<_>>()?,
            width,
            is_cosine,
        })
    }
}

struct Block<'a>(&'a LinearScreen<'a>, Range<usize>, Findings<'a>);

impl simd::Routine for Block<'_> {
    #[inline(always)]
    fn run<S: Simd>(self, simd: S) {
        let Self(screen @ LinearScreen { targets, width, .. }, span, mut findings) = self;
        let zero = Pack::splat(simd, 0.0);
        let error = zero.filled((2.0 * (width + 8) as f64 * ROUNDOFF) as f32);
        let unit = if matches!(findings, Findings::Hits(_)) {
            targets[0].critical_norm
        } else {
            targets[0].to_slope.sqrt().recip()
        };
        let (mut tile, mut lengths) = (vec![zero; *width], zero);
        let mut shrinks = vec![0.0; Pack::<S>::LANES];
        for (index, rows) in screen.rows[span].chunks(Pack::<S>::LANES).enumerate() {
            let span = (index * Pack::<S>::LANES, rows.len());
            for (lane, row) in rows.iter().enumerate() {
                let length = simd::dot(row.values(), row.values()).sqrt().max(1e-150);
                shrinks[lane] = length.recip();
                let length = if screen.is_cosine { 1.0 } else { length };
                lengths.lanes_mut()[lane] = (length / unit * (1.0 + 4.0 * ROUNDOFF)).max(1e-30) as f32;
            }
            Pack::transpose(&mut tile, rows.iter().map(|row| row.values()), |lane, _, value| {
                value * shrinks[lane]
            });
            for (target, whitener) in targets.iter().enumerate() {
                let mut square = zero.filled(if whitener.matrix.is_empty() { 1.0 } else { 0.0 });
                for rows in whitener.matrix.chunks_exact(*width) {
                    for y in Pack::combine([zero; 4], &tile, rows) {
                        square = square.plus_product(y, y);
                    }
                }
                let norm = (square.sqrt() + error) * lengths;
                match &mut findings {
                    Findings::Hits(hits) => hits.record(
                        span,
                        target,
                        norm,
                        zero.filled((whitener.critical_norm / unit).min(1e30) as f32),
                    ),
                    Findings::Lines(lines) => {
                        let root = norm
                            * zero.filled(
                                (unit * whitener.to_slope.sqrt() * (1.0 + 8.0 * ROUNDOFF)).max(1e-30) as f32,
                            );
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

impl Screen for LinearScreen<'_> {
    fn run(&self, span: Range<usize>, hits: &mut Hits) {
        simd::run(Block(self, span, Findings::Hits(hits)));
    }
}

impl GainLines for LinearScreen<'_> {
    fn fill(&self, span: Range<usize>, lines: &mut Lines) {
        simd::run(Block(self, span, Findings::Lines(lines)));
    }
}
