//! The amounts and the prices, and one step of them.
//!
//! With the step sizes τ and σ, a step is
//!
//! 1. y⁺ = y + τ·(c + Mᵀd), clamped to the box;
//! 2. z = M·(2y⁺ − y);
//! 3. for each row, the sum u and the price d⁺ with d⁺ = d − σ·(z − u), where d⁺ is a slope of gᵢ at u.
//!
//! The last is a proximal step. For a constraint u is a point within the limits. For a curve it solves g′(u) − σ·u = d − σ·z.

use super::saddle::Saddle;
use crate::objective::saturation::ScaledCurve;
use crate::objective::sweep::Member;

/// Newton's method starts from the last step's sum. It goes on while it moves by this share of the curve's reach, at most so often.
const SETTLED: f64 = 0.1;
const MOST_NEWTON_STEPS: usize = 16;
/// Where the slope at 0 is infinite, a sum falls to no less than this share at once, and never below the least share of the width.
const STEEPEST_FALL: f64 = 0.1;
const LEAST_SUM: f64 = 1e-100;

#[derive(Clone)]
pub(super) struct Iterate {
    pub amounts: Vec<f64>,
    /// 2y⁺ − y.
    extrapolated: Vec<f64>,
    pub prices: Vec<f64>,
    /// For each curve, the u at which its price is its slope. The entries of the constraints are not used.
    pub sums: Vec<f64>,
}

/// τ for each coordinate, and σ for each row.
pub(super) struct Sizes {
    pub of_amounts: Vec<f64>,
    pub of_prices: Vec<f64>,
}

impl Iterate {
    /// At `start` if that is not empty, and otherwise at the `even` split of the budgets.
    pub fn new(saddle: &Saddle, even: &[f64], start: &[Member]) -> Self {
        let (rows, columns) = (&saddle.rows.matrix, &saddle.columns.matrix);
        let can_gain = |at: usize| {
            saddle.linear[at] > 0.0 || columns.row(at).iter().any(|(row, _)| row < saddle.curves.len())
        };
        let amounts = match start {
            [] => saddle.columns.map(|at| if can_gain(at) { even[at] } else { 0.0 }),
            _ => Member::dense(start, saddle.len()),
        };

        // Each curve starts at its own slope.
        let sums = saddle.rows.map(|row| match saddle.curves.get(row) {
            Some(curve) => match rows.row(row).dot(&amounts) {
                0.0 if curve.is_steep_at_zero() => {
                    (STEEPEST_FALL * rows.row(row).dot(even)).max(LEAST_SUM * curve.width)
                }
                sum => sum,
            },
            None => 0.0,
        });
        let slopes =
            saddle.rows.map(|row| saddle.curves.get(row).map_or(0.0, |curve| curve.derivatives(sums[row]).0));

        // Each coordinate shares what it earns among its constraints. Under one budget that is the multiplier at an optimum.
        let earnings = saddle.columns.map(|at| {
            let constraints = columns.row(at).iter().filter(|&(row, _)| row >= saddle.curves.len()).count();
            amounts[at] * (saddle.linear[at] + columns.row(at).dot(&slopes)).max(0.0)
                / constraints.max(1) as f64
        });
        let prices = saddle.rows.map(|row| match saddle.limits_of(row) {
            None => slopes[row],
            Some((_, upper)) if upper.is_finite() && upper > 0.0 => {
                let earned: f64 = rows.row(row).iter().map(|(at, _)| earnings[at]).sum();
                -earned / rows.row(row).absolute_dot(&amounts).max(upper)
            }
            Some(_) => 0.0,
        });
        Self { extrapolated: amounts.clone(), amounts, prices, sums }
    }

    /// Moves by `relaxation` times a step.
    pub fn step(&mut self, saddle: &Saddle, sizes: &Sizes, relaxation: f64) {
        let Self { amounts, extrapolated, prices, sums } = self;
        saddle.columns.update_both([amounts, extrapolated], |block, [amounts, extrapolated]| {
            for ((at, amount), extrapolated) in block.zip(amounts).zip(extrapolated) {
                let slope = saddle.linear[at] + saddle.columns.matrix.row(at).dot(prices);
                let next = (*amount + sizes.of_amounts[at] * slope).max(0.0).min(saddle.ends[at]);
                *extrapolated = 2.0 * next - *amount;
                *amount = relaxed(*amount, next, relaxation);
            }
        });

        saddle.rows.update_both([prices, sums], |block, [prices, sums]| {
            for ((row, price), sum) in block.zip(prices).zip(sums) {
                let size = sizes.of_prices[row];
                let pushed = *price - size * saddle.rows.matrix.row(row).dot(extrapolated);
                let next = match saddle.limits_of(row) {
                    Some((lower, upper)) => {
                        (pushed + size * upper).min(0.0) + (pushed + size * lower).max(0.0)
                    }
                    None => price_of_a_curve(saddle.curves[row], sum, size, pushed),
                };
                *price = relaxed(*price, next, relaxation);
            }
        });
    }

    /// Roughly what the amounts have gained by passing limits.
    pub fn worth_of_violations(&self, saddle: &Saddle) -> f64 {
        let of_row = |row: usize| {
            let Some((lower, upper)) = saddle.limits_of(row) else { return [0.0] };
            let sum = saddle.rows.matrix.row(row).dot(&self.amounts);
            [self.prices[row].abs() * (sum - upper).max(lower - sum).max(0.0)]
        };
        saddle.rows.sums(of_row)[0]
    }

    pub fn multipliers(&self, saddle: &Saddle) -> Vec<f64> {
        self.prices[saddle.curves.len()..].iter().map(|price| 0.0 - price).collect()
    }
}

/// A number that is to be 0 would otherwise swing about it for ever, and become subnormal, which is slow.
#[inline]
fn relaxed(from: f64, to: f64, relaxation: f64) -> f64 {
    if relaxation == 1.0 || (to == 0.0 && from.abs() < LEAST_SUM) {
        to
    } else {
        from + relaxation * (to - from)
    }
}

/// Solves g′(u) − size·u = `pushed` for the `sum` u ≥ 0, and returns g′(u).
#[inline]
fn price_of_a_curve(curve: ScaledCurve, sum: &mut f64, size: f64, pushed: f64) -> f64 {
    // The left side falls as u rises, so each residual's sign narrows a bracket. A step that would leave it bisects it.
    let mut low = f64::NEG_INFINITY;
    let mut high = f64::INFINITY;
    let mut price = 0.0;
    for _ in 0..MOST_NEWTON_STEPS {
        let (slope, curvature) = curve.derivatives(*sum);
        let residual = slope - size * *sum - pushed;
        *(if residual > 0.0 { &mut low } else { &mut high }) = *sum;
        let least =
            if curve.is_steep_at_zero() { (STEEPEST_FALL * *sum).max(LEAST_SUM * curve.width) } else { 0.0 };
        let newton = (*sum + residual / (curvature + size)).max(least);
        let step =
            if newton == *sum || (low < newton && newton < high) { newton } else { 0.5 * (low + high) }
                - *sum;

        price = slope - curvature * step;
        let is_settled = step.abs() <= SETTLED * curve.reach(*sum);
        *sum += step;
        if is_settled {
            break;
        }
    }
    price.max(0.0)
}
