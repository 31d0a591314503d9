//! Upper bounds on the slopes of many dense rows at many states, in bytes.
//!
//! Each client's similarities are counted in 255 steps above the least that any state gives it, a row's rounded up
//! and a state's rounded down. Σ (a − b)⁺ is half of Σ|a − b| + Σa − Σb, and the first sum takes one instruction for
//! 64 clients.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::Arc;

use pulp::Simd;

use super::{FacilityLocation, FacilityLocationState};
use crate::data::Element;
use crate::objective::structure::{GainLines, Lines, ScreenRequest};
use crate::simd::{self, Bytes};

const STEPS: f64 = 255.0;
/// So many rows are taken through all the states together, which keeps them in the cache.
const ROWS_AT_ONCE: usize = 8;
/// With fewer clients the exact gains are as quick.
const LEAST_CLIENTS: usize = 64;

/// Similarities in steps, and their sum.
type Counted = (Vec<Bytes>, u64);

pub(super) struct Slopes<'r> {
    rows: Arc<[Element<'r>]>,
    reading: (f64, f64),
    /// Each client's least similarity, and its steps for a unit above that.
    floors: Vec<f64>,
    scales: Vec<f64>,
    /// The slope of one step, in the request's units.
    step: f64,
    /// What each state all but surely gives its clients, and `None` if it serves nobody.
    states: Vec<Option<Counted>>,
    /// By how many steps each state is expected to fall short of that.
    shortfalls: Vec<f64>,
}

/// Adding this leaves a number from 0 to 255, rounded to the nearest, in the lowest byte.
const TO_BYTE: f64 = 4_503_599_627_370_496.0;

/// The steps of some similarities above their floors, each moved by `nudge` and then rounded.
#[inline(always)]
fn counted(
    entries: &[f64],
    (offset, factor): (f64, f64),
    (floors, scales): (&[f64], &[f64]),
    nudge: f64,
) -> Counted {
    let (mut bytes, mut total) = (vec![0; floors.len().next_multiple_of(64)], 0);
    for (((byte, entry), floor), scale) in bytes.iter_mut().zip(entries).zip(floors).zip(scales) {
        let steps = (offset + factor * entry - floor) * scale + nudge;
        let steps = if steps > 0.0 { steps } else { 0.0 };
        *byte = (if steps < STEPS { steps } else { STEPS } + TO_BYTE).to_bits() as u8;
        total += u64::from(*byte);
    }
    (bytes.as_chunks().0.iter().copied().map(Bytes).collect(), total)
}

struct Counting<'a>(&'a [Option<Cow<'a, [f64]>>], (&'a [f64], &'a [f64]), &'a mut Vec<Option<Counted>>);

impl simd::Routine for Counting<'_> {
    #[inline(always)]
    fn run<S: Simd>(self, _: S) {
        for best in self.0 {
            self.2.push(if let Some(best) = best {
                Some(counted(best, (0.0, 1.0), self.1, -0.501))
            } else {
                None
            });
        }
    }
}

impl<'r> Slopes<'r> {
    pub fn new(
        objective: &FacilityLocation,
        request: &ScreenRequest<'_, 'r, FacilityLocationState>,
    ) -> Option<Self> {
        let width = request.dense_width().filter(|&width| width >= LEAST_CLIENTS)?;
        let (bests, shortfalls): (Vec<_>, Vec<_>) = request
            .targets
            .iter()
            .map(|target| target.state.clients.all_but_certain(width, objective.demand.weights()).unzip())
            .unzip();
        let (mut floors, mut tops) = (vec![f64::MAX; width], vec![0.0; width]);
        for best in bests.iter().flatten() {
            for ((floor, top), &best) in floors.iter_mut().zip(&mut tops).zip(&**best) {
                (*floor, *top) =
                    (if best < *floor { best } else { *floor }, if best > *top { best } else { *top });
            }
        }
        let widest = (0..width)
            .map(|client| objective.demand.of(client) * (tops[client] - floors[client]))
            .fold(0.0, f64::max);
        let scales: Vec<f64> =
            (0..width).map(|client| objective.demand.of(client) * STEPS / widest).collect();
        // Rounding in a difference from the floor must stay far below a step.
        if !(0..width).all(|client| scales[client] * (tops[client] + objective.reading().0) < 1e11) {
            return None;
        }
        let (step, mut states) = (widest / STEPS * request.most_amount / request.unit(), Vec::new());
        simd::run(Counting(&bests, (&floors, &scales), &mut states));
        let shortfalls =
            shortfalls.into_iter().map(|shortfall| shortfall.unwrap_or(0.0) * STEPS / widest).collect();
        let rows = request.rows.clone();
        Some(Self { rows, reading: objective.reading(), floors, scales, step, states, shortfalls })
    }
}

struct Tile<'a>(&'a Slopes<'a>, Range<usize>, &'a mut Lines);

impl simd::Routine for Tile<'_> {
    #[inline(always)]
    fn run<S: Simd>(self, simd: S) {
        let Self(Slopes { rows, reading, floors, scales, step, states, shortfalls }, span, lines) = self;
        let ((offset, factor), mut counts, mut excesses) = (*reading, Vec::new(), vec![0.0; floors.len()]);
        for (index, rows) in rows[span].chunks(ROWS_AT_ONCE).enumerate() {
            counts.clear();
            for entries in rows.iter().map(|row| row.values()) {
                for (((excess, entry), floor), scale) in
                    excesses.iter_mut().zip(entries).zip(floors).zip(scales)
                {
                    *excess = (offset + factor * entry - floor) * scale - STEPS;
                }
                let beyond_steps =
                    simd::sum_pairs(
                        &excesses,
                        &excesses,
                        |excess, _| if excess > 0.0 { excess } else { 0.0 },
                    );
                let alone = simd::sum_pairs(entries, scales, |entry, scale| {
                    if offset + factor * entry > 0.0 { (offset + factor * entry) * scale } else { 0.0 }
                });
                counts.push((counted(entries, *reading, (floors, scales), 0.501), beyond_steps, alone));
            }
            // A last, short tile repeats a row.
            let tile: [_; ROWS_AT_ONCE] = std::array::from_fn(|row| &counts[row.min(rows.len() - 1)]);
            let (offers, alone) = (tile.map(|row| &row.0.0[..]), tile.map(|row| row.2));
            let halves = tile.map(|(counted, beyond_steps, _)| 0.5 * counted.1 as f64 + beyond_steps + 1e-3);
            for (target, state) in states.iter().enumerate() {
                let mut steps = alone;
                if let Some((best, held)) = state {
                    let (differences, rest) = (
                        simd::total_differences(simd, offers, best),
                        shortfalls[target] - 0.5 * *held as f64,
                    );
                    for row in 0..ROWS_AT_ONCE {
                        steps[row] = 0.5 * differences[row] as f64 + halves[row] + rest;
                    }
                }
                let [at_zero, intercept, slope] = lines.of(target, (index * ROWS_AT_ONCE, rows.len()));
                for row in 0..rows.len() {
                    (slope[row], intercept[row]) = ((steps[row] * step * (1.0 + 1e-6)) as f32, 0.0);
                    at_zero[row] = slope[row];
                }
            }
        }
    }
}

impl GainLines for Slopes<'_> {
    fn fill(&self, span: Range<usize>, lines: &mut Lines) {
        simd::run(Tile(self, span, lines));
    }
}
