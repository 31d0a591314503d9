//! Upper bounds on the slopes of many dense rows at many states, in `f32`.

use std::ops::Range;
use std::sync::Arc;

use pulp::Simd;

use super::{FacilityLocation, FacilityLocationState};
use crate::data::Element;
use crate::objective::abilities::{GainLines, Lines, ScreenRequest};
use crate::simd::{self, Pack, ROUNDOFF};

/// The widest pack's lanes. Rows are padded to a multiple of it.
const PADDING: usize = 64;
/// So many clients of a tile of rows are taken through all targets at once, which keeps them in the cache.
const STRIP: usize = 512;
/// The screen holds a copy of every target's state, in at most this many values.
const MOST_VALUES: usize = 1 << 25;

pub(super) struct Slopes<'r> {
    rows: Arc<[Element<'r>]>,
    reading: (f64, f64),
    /// What turns each client's similarity into a slope, in the request's units.
    scales: Vec<f64>,
    /// Each target's best similarities so scaled, and rounded down. Members that are open only by chance are left out.
    best: Vec<Vec<f32>>,
}

impl<'r> Slopes<'r> {
    pub fn new(
        objective: &FacilityLocation,
        request: &ScreenRequest<'_, 'r, FacilityLocationState>,
    ) -> Option<Self> {
        let width = request
            .dense_width()
            .filter(|&width| width >= PADDING && width * request.targets.len() <= MOST_VALUES)?;
        let scales: Vec<f64> = (0..width)
            .map(|client| objective.demand.of(client) * request.most_amount / request.unit())
            .collect();
        let lowered = |state: &FacilityLocationState| {
            let mut best = vec![0.0; width.next_multiple_of(PADDING)];
            for ((best, certain), scale) in
                best.iter_mut().zip(state.clients.certain.prefix(width).unwrap_or_default()).zip(&scales)
            {
                *best = (certain * scale * (1.0 - 2.0 * ROUNDOFF)).min(1e30) as f32;
            }
            best
        };
        let best = request.targets.iter().map(|target| lowered(target.state)).collect();
        Some(Self { rows: request.rows.clone(), reading: objective.reading(), scales, best })
    }
}

struct Tile<'a>(&'a Slopes<'a>, Range<usize>, &'a mut Lines);

impl simd::Routine for Tile<'_> {
    #[inline(always)]
    fn run<S: Simd>(self, simd: S) {
        let Self(Slopes { rows, reading: (offset, factor), scales, best }, span, lines) = self;
        let (rows, zero) = (&rows[span], Pack::splat(simd, 0.0));
        let (mut sums, mut strip) = (vec![0.0f64; best.len() * rows.len()], [0.0f32; STRIP]);
        for start in (0..scales.len()).step_by(STRIP) {
            let len = STRIP.min(scales.len() - start).next_multiple_of(PADDING);
            for (at, row) in rows.iter().enumerate() {
                strip[len - PADDING..].fill(0.0);
                for ((offer, entry), scale) in
                    strip.iter_mut().zip(&row.values()[start..]).zip(&scales[start..])
                {
                    *offer = ((offset + factor * entry) * scale * (1.0 + 2.0 * ROUNDOFF)) as f32;
                }
                for (target, best) in best.iter().enumerate() {
                    let mut sum = zero;
                    for (offers, best) in strip[..len]
                        .chunks_exact(Pack::<S>::LANES)
                        .zip(best[start..].chunks_exact(Pack::<S>::LANES))
                    {
                        sum = sum + (zero.loaded(offers) - zero.loaded(best)).at_least(zero);
                    }
                    sums[target * rows.len() + at] += f64::from(sum.total());
                }
            }
        }
        for (target, sums) in sums.chunks_exact(rows.len()).enumerate() {
            let [at_zero, intercept, slope] = lines.of(target, (0, rows.len()));
            for (at, sum) in sums.iter().enumerate() {
                slope[at] = (sum * (1.0 + 2.0 * STRIP as f64 * ROUNDOFF) + 1e-25) as f32;
            }
            at_zero.copy_from_slice(slope);
            intercept.fill(0.0);
        }
    }
}

impl GainLines for Slopes<'_> {
    fn fill(&self, span: Range<usize>, lines: &mut Lines) {
        simd::run(Tile(self, span, lines));
    }
}
