//! Lower bounds on the explained variance of many rows, in `f32` with one row in each lane.
//!
//! Each kernel value is computed once, however many solutions hold the member. Variances are in
//! units of the kernel's diagonal, so a projection's squared norm is at most 1.

use std::ops::Range;
use std::sync::Arc;

use pulp::Simd;
use rustc_hash::FxHashMap;

use super::Members;
use super::rates::{Findings, critical_rates, write_lines};
use crate::data::Element;
use crate::objective::structure::{GainLines, Hits, Lines, Screen, ScreenRequest, Target};
use crate::simd::{self, Pack, ROUNDOFF};

/// Four steps of the forward substitution.
#[derive(Clone, Default)]
struct Steps {
    /// The members' places among the centres.
    centres: [u32; 4],
    weights: [f32; 4],
}

/// One target's Cholesky factor.
struct Factor {
    steps: Vec<Steps>,
    /// For each four steps: minus the coefficients in them of each earlier step, and of themselves.
    coefficients: Vec<[f32; 4]>,
    /// A projection longer than this is rejected, if the kernel values are exact; if it is
    /// negative, every row is.
    needed_norm: f32,
    /// How far an error in the kernel values can move the projection.
    sensitivity: f32,
    /// The share of a computed projection's norm that is sure to be there.
    certain_share: f32,
    typical_amount: f32,
}

pub(super) struct RbfScreen<'r> {
    rows: Arc<[Element<'r>]>,
    /// The request's unit of gain, and in that the slope at 0 of a row that nothing explains.
    unit: f32,
    steepest: f32,
    targets: Vec<Factor>,
    /// Twice the coordinates of four members side by side, `width` entries for each four.
    centres: Vec<[f32; 4]>,
    centre_squares: Vec<[f32; 4]>,
    /// Rows are shifted by this and scaled, so that the kernel is 2^−‖a − b‖².
    origin: Vec<f64>,
    scale: f64,
}

impl<'r> RbfScreen<'r> {
    pub fn new(request: &ScreenRequest<'_, 'r, Members>, gamma: f64, precision: f64) -> Option<Self> {
        let (width, mut places) = (request.dense_width()?, FxHashMap::default());
        let mut points: Vec<Element<'_>> = Vec::new();
        let targets = request.targets.iter().zip(critical_rates(request)).map(|(target, rate)| {
            let centres: Vec<u32> = (target.state.points.iter())
                .map(|(member, _)| {
                    *places.entry(member.view().id()).or_insert_with(|| {
                        points.push(member.view());
                        points.len() as u32 - 1
                    })
                })
                .collect();
            Factor::new(target, &centres, rate, precision)
        });
        let targets = targets.collect();

        let scale = (gamma * std::f64::consts::LOG2_E).sqrt();
        let mean = |column| points.iter().map(|point| point.get(column) / points.len() as f64).sum();
        let origin: Vec<f64> = (0..width).map(mean).collect();
        let (mut centres, mut centre_squares) = (Vec::new(), Vec::new());
        for four in points.chunks(4) {
            let mut squares = [0.0; 4];
            for (column, origin) in origin.iter().enumerate() {
                centres.push(std::array::from_fn(|at| {
                    let coordinate = four.get(at).map_or(0.0, |point| scale * (point.get(column) - origin));
                    squares[at] += coordinate * coordinate;
                    2.0 * coordinate as f32
                }));
            }
            centre_squares.push(squares.map(|square| square as f32));
        }
        let steepest = (precision * request.most_amount / request.unit() * (1.0 + 8.0 * ROUNDOFF)) as f32;
        Some(Self {
            rows: request.rows.clone(),
            unit: request.unit() as f32,
            steepest,
            targets,
            centres,
            centre_squares,
            origin,
            scale,
        })
    }

    /// Fills in each centre's kernel values, and returns a bound on their error.
    #[inline(always)]
    fn kernel_values<S: Simd>(&self, tile: &[Pack<S>], values: &mut [Pack<S>]) -> Pack<S> {
        let zero = tile[0].filled(0.0);
        let mut square = zero;
        for &coordinate in tile {
            square = square.plus_product(coordinate, coordinate);
        }
        let (negated, mut widest) = (zero - square, 0.0f32);
        let fours = self.centres.chunks_exact(tile.len()).zip(&self.centre_squares);
        for ((centres, squares), values) in fours.zip(values.chunks_exact_mut(4)) {
            let exponents = Pack::combine([negated; 4], tile, centres);
            for at in 0..4 {
                values[at] = (exponents[at] - zero.filled(squares[at])).exp2();
                widest = widest.max(squares[at]);
            }
        }
        let rounding = (3.0 * (tile.len() + 4) as f64 * ROUNDOFF) as f32;
        zero.filled(4e-6).plus_scaled(square + zero.filled(widest), rounding)
    }
}

/// Where the coefficients of the given four steps start: earlier fours have 4, 8, 12, … each.
#[inline(always)]
fn coefficients_before(four: usize) -> usize {
    2 * four * (four + 1)
}

impl Factor {
    fn new(target: &Target<'_, Members>, centres: &[u32], critical_rate: f64, precision: f64) -> Self {
        let members = target.state;
        let (len, root) = (centres.len(), precision.sqrt());
        let (fours, factor) = (len.div_ceil(4), -root.recip());
        let mut coefficients = vec![[0.0; 4]; coefficients_before(fours)];
        let mut steps = vec![Steps::default(); fours];
        for (member, &centre) in centres.iter().enumerate() {
            let ((row, weight), four, at) = (members.gram.row(member), member / 4, member % 4);
            (steps[four].centres[at], steps[four].weights[at]) = (centre, (weight * root) as f32);
            for (coefficients, z) in coefficients[coefficients_before(four)..].iter_mut().zip(row) {
                coefficients[at] = (z * factor) as f32;
            }
        }
        // Substitution is backward stable, and ‖L⁻¹‖ ≤ 1 as the factored matrix is at least I.
        let rounding = 2.0 * (len + 8) as f64 * ROUNDOFF * (len as f64 + members.trace + 1.0).sqrt();
        let needed = 1.0 - critical_rate / precision;
        Self {
            steps,
            coefficients,
            needed_norm: match (needed < 0.0, rounding < 0.5) {
                (true, _) => -1.0,
                (false, true) => ((needed.sqrt() + 1e-6) / (1.0 - rounding)) as f32,
                (false, false) => f32::INFINITY,
            },
            sensitivity: (2.0 * members.trace.sqrt()) as f32,
            certain_share: if rounding < 0.5 { (1.0 - rounding) as f32 } else { 0.0 },
            typical_amount: target.typical_amount as f32,
        }
    }

    /// The squared norm of the projection, or of enough of it to pass `limit` in every lane.
    #[inline(always)]
    fn explained<S: Simd>(&self, values: &[Pack<S>], z: &mut [Pack<S>], limit: Pack<S>) -> Pack<S> {
        let mut square = limit.filled(0.0);
        for (index, steps) in self.steps.iter().enumerate() {
            let (first, [a, b, c, d]) = (4 * index, steps.centres);
            let start = [values[a as usize], values[b as usize], values[c as usize], values[d as usize]];
            let (earlier, own) = self.coefficients[coefficients_before(index)..][..first + 4].split_at(first);
            let mut sums = Pack::combine(start, &z[..first], earlier);
            for at in 0..4 {
                let solved = sums[at] * limit.filled(steps.weights[at]);
                #[allow(clippy::needless_range_loop, reason = "constant indices keep the sums in registers")]
                for later in at + 1..4 {
                    sums[later] = sums[later].plus_scaled(solved, own[at][later]);
                }
                z[first + at] = solved;
                square = square.plus_product(solved, solved);
            }
            if limit.all_below(square) {
                break;
            }
        }
        square
    }
}

struct Block<'a>(&'a RbfScreen<'a>, Range<usize>, Findings<'a>);

impl simd::Routine for Block<'_> {
    #[inline(always)]
    fn run<S: Simd>(self, simd: S) {
        let Self(screen, span, mut findings) = self;
        let (zero, width) = (Pack::splat(simd, 0.0), screen.origin.len());
        let longest = screen.targets.iter().map(|factor| factor.steps.len()).max().unwrap_or(0);
        let (mut tile, mut z) = (vec![zero; width], vec![zero; 4 * longest]);
        let mut values = vec![zero; 4 * screen.centre_squares.len()];
        for (index, rows) in screen.rows[span].chunks(Pack::<S>::LANES).enumerate() {
            let span = (index * Pack::<S>::LANES, rows.len());
            Pack::transpose(&mut tile, rows.iter().map(|row| row.values()), |_, column, value| {
                screen.scale * (value - screen.origin[column])
            });
            let error = screen.kernel_values(&tile, &mut values);
            for (target, factor) in screen.targets.iter().enumerate() {
                match &mut findings {
                    Findings::Hits(_) if factor.needed_norm < 0.0 => {}
                    Findings::Hits(hits) => {
                        let needed = zero.filled(factor.needed_norm).plus_scaled(error, factor.sensitivity);
                        let limit = needed * needed;
                        hits.record(span, target, limit, factor.explained(&values, &mut z, limit));
                    }
                    Findings::Lines(lines) => {
                        let computed = factor.explained(&values, &mut z, zero.filled(f32::INFINITY)).sqrt();
                        let norm = zero.filled(-2e-6).plus_scaled(
                            computed.plus_scaled(error, -factor.sensitivity),
                            factor.certain_share,
                        );
                        // The sum with 0·norm keeps a NaN, which the clamp may not.
                        let norm = norm.clamp(0.0, 1.0).plus_scaled(norm, 0.0);
                        let slopes = (zero.filled(1.0 + 1e-6) - norm * norm) * zero.filled(screen.steepest);
                        write_lines(
                            lines.of(target, span),
                            slopes.lanes(),
                            factor.typical_amount,
                            screen.unit,
                        );
                    }
                }
            }
        }
    }
}

impl Screen for RbfScreen<'_> {
    fn run(&self, span: Range<usize>, hits: &mut Hits) {
        simd::run(Block(self, span, Findings::Hits(hits)));
    }
}

impl GainLines for RbfScreen<'_> {
    fn fill(&self, span: Range<usize>, lines: &mut Lines) {
        simd::run(Block(self, span, Findings::Lines(lines)));
    }
}
