//! Upper bounds on ‖W a‖ for many rows, in `f32` with one row in each lane.

use pulp::Simd;

use super::whitening::NARROW;
use super::{Form, LogDetState, critical_rates};
use crate::objective::hooks::{Hits, Screen, ScreenRequest};
use crate::simd::{self, Pack, ROUNDOFF};

/// W is scaled to Frobenius norm 1 and each row to length 1, so that any scale of data fits `f32`.
struct Solution {
    /// Four rows of W side by side in each entry; empty for the identity.
    matrix: Vec<[f32; 4]>,
    /// The scaled ‖W a‖ times ‖a‖ must reach this.
    critical_norm: f64,
}

pub(super) struct LinearScreen {
    solutions: Vec<Solution>,
    width: usize,
}

impl LinearScreen {
    pub fn new(request: &ScreenRequest<'_, LogDetState>, precision: f64) -> Option<Self> {
        let width = Some(request.width).filter(|&width| width <= NARROW)?;
        let solutions = request.targets.iter().zip(critical_rates(request)).map(|(target, rate)| {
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
            Some(Solution { matrix: interleaved, critical_norm: (rate / precision).sqrt() / norm })
        });
        Some(Self { solutions: solutions.collect::<Option<_>>()?, width })
    }
}

struct Block<'a>(&'a LinearScreen, &'a [f64], &'a mut Hits);

impl simd::Kernel for Block<'_> {
    #[inline(always)]
    fn run<S: Simd>(self, simd: S) {
        let Self(LinearScreen { solutions, width }, rows, hits) = self;
        let zero = Pack::splat(simd, 0.0);
        let error = zero.filled((2.0 * (width + 8) as f64 * ROUNDOFF) as f32);
        let unit = solutions[0].critical_norm;
        let (mut tile, mut lengths) = (vec![zero; *width], zero);
        let mut shrinks = vec![0.0; Pack::<S>::LANES];
        for (index, rows) in rows.chunks(width * Pack::<S>::LANES).enumerate() {
            let span = (index * Pack::<S>::LANES, rows.len() / width);
            for (lane, row) in rows.chunks_exact(*width).enumerate() {
                let length = simd::dot(row, row).sqrt().max(1e-150);
                shrinks[lane] = length.recip();
                lengths.lanes_mut()[lane] = (length / unit * (1.0 + 4.0 * ROUNDOFF)).max(1e-30) as f32;
            }
            Pack::transpose(&mut tile, rows, |lane, _, value| value * shrinks[lane]);
            for (target, solution) in solutions.iter().enumerate() {
                let mut square = zero.filled(if solution.matrix.is_empty() { 1.0 } else { 0.0 });
                for rows in solution.matrix.chunks_exact(*width) {
                    for y in Pack::combine([zero; 4], &tile, rows) {
                        square = square.plus_product(y, y);
                    }
                }
                let critical = zero.filled((solution.critical_norm / unit).min(1e30) as f32);
                hits.record(span, target, (square.sqrt() + error) * lengths, critical);
            }
        }
    }
}

impl Screen for LinearScreen {
    fn run(&self, rows: &[f64], hits: &mut Hits) {
        simd::run(Block(self, rows, hits));
    }
}
