//! Lower bounds on the explained variance of many rows, in `f32` with one row in each lane.
//!
//! A row's rate is (1 − ‖z‖²)/σ², for its projection z = L⁻¹·D^½·k/σ, where k has its kernel values with the members.
//! Each kernel value is computed once, however many solutions hold the member.
//!
//! Rounding, for d columns and m members, where L·Lᵀ = I + D^½·K·D^½/σ² has the trace m + t:
//! - The exponent −‖a‖² + 2a·b − ‖b‖² errs by at most 3·(d + 4)·u·(‖a‖² + ‖b‖²), and its power of 2 by no more, beside
//!   the error of [`Pack::exp2`]. Call that δ.
//! - ‖L⁻¹‖ ≤ 1, so δ moves z by at most δ·√t.
//! - The substitution adds up its products in runs of r, and then the runs. So no term passes through more than
//!   h = min(m, r) + m/r + 6 operations, and it solves a system that is within 2·h·u·|L| of L (Higham 2002, Lemma 8.4 and
//!   Theorem 8.5). Rounding L itself adds 2·u·|L|, and the norm of |L| is at most √(m + t).
//! - Adding up the squares errs by m·u. So the true norm is at least 1 − ρ times the computed one, for
//!   ρ = 2·(h + 2)·u·√(m + t + 1) + m·u.

use std::ops::Range;
use std::sync::Arc;

use pulp::Simd;
use rustc_hash::FxHashMap;

use super::Members;
use super::rates::{Findings, RateScreen, critical_rates, write_lines};
use crate::data::Element;
use crate::objective::structure::{ScreenRequest, Target};
use crate::simd::{self, EXP2_ERROR, Pack, ROUNDOFF};

/// Covers the last few operations on a norm, which is at most 1.
const MARGIN: f32 = 1e-6;
/// With a larger ρ nothing is rejected. Below it, dividing by 1 − ρ at most doubles an error.
const LARGEST_RHO: f64 = 0.5;
/// The r above. One long sum would leave a margin so wide that most rows near a threshold got through.
const RUN: usize = 64;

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
    /// A projection longer than this is rejected, if the kernel values are exact. `None` if every row is.
    needed_norm: Option<f32>,
    /// How far an error of 1 in the kernel values can move the computed projection.
    sensitivity: f32,
    /// 1 − ρ.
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
        let width = request.dense_width()?;

        // List each member once, as a centre.
        let mut points: Vec<Element<'_>> = Vec::new();
        let mut places = FxHashMap::default();
        let mut targets = Vec::new();
        for (target, rate) in request.targets.iter().zip(critical_rates(request)) {
            let mut own_places = Vec::new();
            for member in target.state.rows.iter() {
                let place = places.entry(member.id()).or_insert_with(|| {
                    points.push(member);
                    points.len() as u32 - 1
                });
                own_places.push(*place);
            }
            targets.push(Factor::new(target, &own_places, rate, precision));
        }

        // Lay the centres out around their mean, four at a time.
        let scale = (gamma * std::f64::consts::LOG2_E).sqrt();
        let mean = |column| points.iter().map(|point| point.get(column) / points.len() as f64).sum();
        let origin: Vec<f64> = (0..width).map(mean).collect();
        let mut centres = Vec::new();
        let mut centre_squares = Vec::new();
        for four in points.chunks(4) {
            let mut squares = [0.0; 4];
            for (column, origin) in origin.iter().enumerate() {
                let mut doubled = [0.0; 4];
                for (at, point) in four.iter().enumerate() {
                    let coordinate = scale * (point.get(column) - origin);
                    squares[at] += coordinate * coordinate;
                    doubled[at] = 2.0 * coordinate as f32;
                }
                centres.push(doubled);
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

    /// Fills in each centre's kernel values, and returns δ.
    #[inline(always)]
    fn kernel_values<S: Simd>(&self, tile: &[Pack<S>], values: &mut [Pack<S>]) -> Pack<S> {
        let zero = tile[0].filled(0.0);
        let mut square = zero;
        for &coordinate in tile {
            square = square.plus_product(coordinate, coordinate);
        }

        let negated = zero - square;
        let mut largest_centre_square = 0.0f32;
        let fours = self.centres.chunks_exact(tile.len()).zip(&self.centre_squares);
        for ((centres, squares), values) in fours.zip(values.chunks_exact_mut(4)) {
            let exponents = Pack::combine([negated; 4], tile, centres);
            for at in 0..4 {
                values[at] = (exponents[at] - zero.filled(squares[at])).exp2();
                largest_centre_square = largest_centre_square.max(squares[at]);
            }
        }
        let rounding = (3.0 * (tile.len() + 4) as f64 * ROUNDOFF) as f32;
        zero.filled(EXP2_ERROR).plus_scaled(square + zero.filled(largest_centre_square), rounding)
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
        let len = centres.len();

        // Copy the factor, in units in which the kernel's diagonal is 1.
        let root = precision.sqrt();
        let mut coefficients = vec![[0.0; 4]; coefficients_before(len.div_ceil(4))];
        let mut steps = vec![Steps::default(); len.div_ceil(4)];
        for (member, &centre) in centres.iter().enumerate() {
            let (projection, weight) = members.gram.row(member);
            let four = member / 4;
            let at = member % 4;
            steps[four].centres[at] = centre;
            steps[four].weights[at] = (weight * root) as f32;
            for (coefficients, entry) in coefficients[coefficients_before(four)..].iter_mut().zip(projection)
            {
                coefficients[at] = (entry * -root.recip()) as f32;
            }
        }

        let depth = len.min(RUN) + len / RUN + 6;
        let norm_of_the_factor = (len as f64 + members.trace + 1.0).sqrt();
        let rho = (2.0 * (depth + 2) as f64 * norm_of_the_factor + len as f64) * ROUNDOFF;
        let certain_share = if rho < LARGEST_RHO { 1.0 - rho } else { 0.0 };
        let needed_square = 1.0 - critical_rate / precision;
        let needed_norm = (needed_square.sqrt() + f64::from(MARGIN)) / certain_share;
        Self {
            steps,
            coefficients,
            needed_norm: if needed_square < 0.0 { None } else { Some(needed_norm as f32) },
            sensitivity: (members.trace.sqrt() / (1.0 - LARGEST_RHO)) as f32,
            certain_share: certain_share as f32,
            typical_amount: target.typical_amount as f32,
        }
    }

    /// The squared norm of the projection, or of enough of it to pass `limit` in every lane.
    #[inline(always)]
    fn explained<S: Simd>(&self, values: &[Pack<S>], projection: &mut [Pack<S>], limit: Pack<S>) -> Pack<S> {
        let zero = limit.filled(0.0);
        let mut square = zero;
        for (index, steps) in self.steps.iter().enumerate() {
            // Take the earlier steps from four kernel values at once.
            let first = 4 * index;
            let [a, b, c, d] = steps.centres;
            let mut sums = [values[a as usize], values[b as usize], values[c as usize], values[d as usize]];
            let (earlier, own) = self.coefficients[coefficients_before(index)..][..first + 4].split_at(first);
            for (solved, coefficients) in projection[..first].chunks(RUN).zip(earlier.chunks(RUN)) {
                let run = Pack::combine([zero; 4], solved, coefficients);
                sums = [sums[0] + run[0], sums[1] + run[1], sums[2] + run[2], sums[3] + run[3]];
            }

            // Solve the triangle of those four.
            for at in 0..4 {
                let solved = sums[at] * limit.filled(steps.weights[at]);
                #[allow(clippy::needless_range_loop, reason = "constant indices keep the sums in registers")]
                for later in at + 1..4 {
                    sums[later] = sums[later].plus_scaled(solved, own[at][later]);
                }
                projection[first + at] = solved;
                square = square.plus_product(solved, solved);
            }
            if limit.all_below(square) {
                break;
            }
        }
        square
    }
}

impl RateScreen for RbfScreen<'_> {
    fn find(&self, span: Range<usize>, findings: Findings<'_>) {
        simd::run(Block { screen: self, span, findings });
    }
}

struct Block<'s, 'f> {
    screen: &'s RbfScreen<'s>,
    span: Range<usize>,
    findings: Findings<'f>,
}

impl simd::Routine for Block<'_, '_> {
    #[inline(always)]
    fn run<S: Simd>(self, simd: S) {
        let Self { screen, span, mut findings } = self;
        let zero = Pack::splat(simd, 0.0);
        let most_fours = screen.targets.iter().map(|factor| factor.steps.len()).max().unwrap_or(0);
        let mut tile = vec![zero; screen.origin.len()];
        let mut projection = vec![zero; 4 * most_fours];
        let mut values = vec![zero; 4 * screen.centre_squares.len()];

        for (index, rows) in screen.rows[span].chunks(Pack::<S>::LANES).enumerate() {
            let span = (index * Pack::<S>::LANES, rows.len());
            Pack::transpose(&mut tile, rows.iter().map(|row| row.values()), |_, column, value| {
                screen.scale * (value - screen.origin[column])
            });
            let error = screen.kernel_values(&tile, &mut values);

            for (target, factor) in screen.targets.iter().enumerate() {
                match &mut findings {
                    Findings::Hits(hits) => {
                        let Some(needed_norm) = factor.needed_norm else { continue };
                        let needed = zero.filled(needed_norm).plus_scaled(error, factor.sensitivity);
                        let limit = needed * needed;
                        hits.record(span, target, limit, factor.explained(&values, &mut projection, limit));
                    }
                    Findings::Lines(lines) => {
                        let computed =
                            factor.explained(&values, &mut projection, zero.filled(f32::INFINITY)).sqrt();
                        let less_errors = computed.plus_scaled(error, -factor.sensitivity);
                        let least = zero.filled(-2.0 * MARGIN).plus_scaled(less_errors, factor.certain_share);
                        // The sum with 0·least keeps a NaN, which the clamp may not.
                        let norm = least.clamp(0.0, 1.0).plus_scaled(least, 0.0);
                        let slopes = (zero.filled(1.0 + MARGIN) - norm * norm) * zero.filled(screen.steepest);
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
