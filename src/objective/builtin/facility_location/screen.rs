//! Upper bounds on the slopes of many dense rows at many states, in bytes.
//!
//! A row's slope is Σ demand·(a − b)⁺, for its similarities a and the state's b. Each client's are counted in 255 steps
//! above the least b of any state, with the demand in the size of its steps. a is rounded up and b down, and what a has
//! beyond the last step is added whole. Σ (a − b)⁺ is half of Σ|a − b| + Σa − Σb, and the first sum takes one
//! instruction for 64 clients.

use std::ops::Range;
use std::sync::Arc;

use pulp::Simd;

use super::clients::{AllButCertain, excess};
use super::{FacilityLocation, FacilityLocationState};
use crate::data::Element;
use crate::objective::structure::{GainLines, Lines, Reading, ScreenRequest};
use crate::simd::{self, Bytes};

const STEPS: f64 = 255.0;
/// So many rows are taken through all the states together, which keeps them in the cache.
const ROWS_AT_ONCE: usize = 8;
/// With fewer clients the exact gains are as quick.
const LEAST_CLIENTS: usize = 64;
/// No similarity may be more steps than this, so that its rounding in `f64` is below a ten-thousandth of one.
const MOST_STEPS: f64 = 1e11;
/// Rounding to the nearest goes up, or down, after adding these. They have ten times that error to spare.
const UP: f64 = 0.501;
const DOWN: f64 = -0.501;
/// The steps, and the share, that cover the rounding of the last sums and of `f32`.
const SPARE_STEPS: f64 = 1e-3;
const SPARE_SHARE: f64 = 1e-6;
/// Adding 2⁵² leaves a number from 0 to 255, rounded to the nearest, in the lowest byte.
const TO_BYTE: f64 = 4_503_599_627_370_496.0;

/// Each client's least similarity, and its steps for a unit above that.
struct Ruler {
    floors: Vec<f64>,
    scales: Vec<f64>,
}

/// Similarities in steps.
struct Counted {
    bytes: Vec<Bytes>,
    sum: u64,
}

impl Ruler {
    #[inline(always)]
    fn count(&self, entries: &[f64], reading: Reading, nudge: f64) -> Counted {
        let mut bytes = vec![0; self.floors.len().next_multiple_of(size_of::<Bytes>())];
        let mut sum = 0;
        for (((byte, &entry), floor), scale) in
            bytes.iter_mut().zip(entries).zip(&self.floors).zip(&self.scales)
        {
            // Plain comparisons vectorize, where `clamp` does not.
            let steps = (reading.similarity(entry) - floor) * scale + nudge;
            let steps = if steps > 0.0 { steps } else { 0.0 };
            let steps = if steps < STEPS { steps } else { STEPS };
            *byte = (steps + TO_BYTE).to_bits() as u8;
            sum += u64::from(*byte);
        }
        Counted { bytes: bytes.as_chunks().0.iter().copied().map(Bytes).collect(), sum }
    }
}

/// What a state all but surely gives its clients, and by how many steps it is expected to fall short of that.
struct Served {
    counted: Counted,
    shortfall: f64,
}

pub(super) struct Slopes<'r> {
    rows: Arc<[Element<'r>]>,
    reading: Reading,
    ruler: Ruler,
    /// The slope of one step, in the request's units.
    step: f64,
    /// `None` for a state that serves nobody.
    states: Vec<Option<Served>>,
}

impl<'r> Slopes<'r> {
    pub fn new(
        objective: &FacilityLocation,
        request: &ScreenRequest<'_, 'r, FacilityLocationState>,
    ) -> Option<Self> {
        let width = request.dense_width().filter(|&width| width >= LEAST_CLIENTS)?;
        let demand = &objective.demand;
        let reading = objective.reading();
        let levels: Vec<_> = request
            .targets
            .iter()
            .map(|target| target.state.clients.all_but_certain(width, demand.weights()))
            .collect();

        // Find each client's range over the states. The widest one, for its demand, takes all the steps.
        let mut floors = vec![f64::MAX; width];
        let mut tops = vec![0.0; width];
        for state in levels.iter().flatten() {
            widen(&mut floors, &mut tops, &state.levels);
        }
        let widest =
            (0..width).map(|client| demand.of(client) * (tops[client] - floors[client])).fold(0.0, f64::max);
        let scales: Vec<f64> = (0..width).map(|client| demand.of(client) * STEPS / widest).collect();
        if !(0..width).all(|client| scales[client] * (tops[client] + reading.offset) < MOST_STEPS) {
            return None;
        }

        let ruler = Ruler { floors, scales };
        let mut states = Vec::new();
        simd::run(CountingStates { levels: &levels, ruler: &ruler, widest, states: &mut states });
        let step = widest / STEPS * request.most_amount / request.unit();
        Some(Self { rows: request.rows.clone(), reading, ruler, step, states })
    }

    #[inline(always)]
    fn count_row(&self, entries: &[f64], scratch: &mut [f64]) -> CountedRow {
        let Self { reading, ruler, .. } = self;
        for (((steps, &entry), floor), scale) in
            scratch.iter_mut().zip(entries).zip(&ruler.floors).zip(&ruler.scales)
        {
            *steps = (reading.similarity(entry) - floor) * scale;
        }
        let beyond_the_steps = simd::sum_pairs(scratch, scratch, |steps, _| excess(steps, STEPS));
        let alone = simd::sum_pairs(entries, &ruler.scales, |entry, scale| {
            excess(reading.similarity(entry), 0.0) * scale
        });
        let Counted { bytes, sum } = ruler.count(entries, *reading, UP);
        CountedRow { bytes, own_part: 0.5 * sum as f64 + beyond_the_steps + SPARE_STEPS, alone }
    }
}

/// Makes each client's range hold its level.
fn widen(floors: &mut [f64], tops: &mut [f64], levels: &[f64]) {
    simd::widest(
        levels.len(),
        #[inline(always)]
        || {
            for ((floor, top), &level) in floors.iter_mut().zip(tops).zip(levels) {
                *floor = if level < *floor { level } else { *floor };
                *top = if level > *top { level } else { *top };
            }
        },
    );
}

struct CountingStates<'a> {
    levels: &'a [Option<AllButCertain<'a>>],
    ruler: &'a Ruler,
    widest: f64,
    states: &'a mut Vec<Option<Served>>,
}

impl simd::Routine for CountingStates<'_> {
    #[inline(always)]
    fn run<S: Simd>(self, _: S) {
        for state in self.levels {
            let mut served = None;
            if let Some(state) = state {
                let counted = self.ruler.count(&state.levels, Reading::AS_IT_IS, DOWN);
                served = Some(Served { counted, shortfall: state.shortfall * STEPS / self.widest });
            }
            self.states.push(served);
        }
    }
}

/// In steps.
struct CountedRow {
    bytes: Vec<Bytes>,
    /// The part of its slope that is the same at every state.
    own_part: f64,
    /// Its slope where nobody is served.
    alone: f64,
}

struct Block<'a> {
    screen: &'a Slopes<'a>,
    span: Range<usize>,
    lines: &'a mut Lines,
}

impl simd::Routine for Block<'_> {
    #[inline(always)]
    fn run<S: Simd>(self, simd: S) {
        let Self { screen, span, lines } = self;
        let mut counted = Vec::new();
        let mut scratch = vec![0.0; screen.ruler.floors.len()];
        for (index, rows) in screen.rows[span].chunks(ROWS_AT_ONCE).enumerate() {
            // Count the rows. A last, short tile repeats one.
            counted.clear();
            for row in rows {
                counted.push(screen.count_row(row.values(), &mut scratch));
            }
            let tile: [_; ROWS_AT_ONCE] = std::array::from_fn(|row| &counted[row.min(rows.len() - 1)]);
            let bytes = tile.map(|row| &row.bytes[..]);
            let own_parts = tile.map(|row| row.own_part);
            let alone = tile.map(|row| row.alone);

            for (target, state) in screen.states.iter().enumerate() {
                let mut steps = alone;
                if let Some(Served { counted, shortfall }) = state {
                    let differences = simd::total_differences(simd, bytes, &counted.bytes);
                    let states_part = shortfall - 0.5 * counted.sum as f64;
                    for row in 0..ROWS_AT_ONCE {
                        steps[row] = 0.5 * differences[row] as f64 + own_parts[row] + states_part;
                    }
                }

                // The gain is linear in the amount, so both lines are the same.
                let [at_zero, intercept, slope] = lines.of(target, (index * ROWS_AT_ONCE, rows.len()));
                for row in 0..rows.len() {
                    slope[row] = (steps[row] * screen.step * (1.0 + SPARE_SHARE)) as f32;
                    at_zero[row] = slope[row];
                    intercept[row] = 0.0;
                }
            }
        }
    }
}

impl GainLines for Slopes<'_> {
    fn fill(&self, span: Range<usize>, lines: &mut Lines) {
        simd::run(Block { screen: self, span, lines });
    }
}
