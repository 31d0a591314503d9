//! Diagonal step sizes that follow the iterate.
//!
//! For any positive *scales* s of the amounts and w of the prices, and any balance ω,
//!
//! τₑ = ω·sₑ / Σᵢ |mᵢₑ|·wᵢ and σᵢ = wᵢ / (ω·Σₑ |mᵢₑ|·sₑ)
//!
//! give ‖√σ·M·√τ‖ ≤ 1 by Schur's test, which is what convergence needs (Pock and Chambolle 2011, with s = w = 1).
//!
//! Here the scales are the sizes of the amounts and prices themselves, each with a floor so that 0 can be left. Every step is
//! then a relative change, whatever the units of the rows and columns. The balance evens out how far the amounts and the
//! prices have moved in a round, as in PDLP (Applegate et al. 2021).

use super::iterate::{Iterate, Sizes};
use super::saddle::Saddle;
use crate::objective::saturation::{Saturation, ScaledCurve};

/// An amount's floor is this share of the even split, but no more than moves one of its curves by so many of its reaches.
const FLOOR_OF_AN_AMOUNT: f64 = 0.5;
const FLOOR_IN_REACHES: f64 = 2.0;
/// A multiplier's floor is this share of what its coordinates would pay if each shared its slope evenly among its constraints.
const FLOOR_OF_A_MULTIPLIER: f64 = 0.4;
/// A curve's price has this share of its height over its sum as a floor, for where it has saturated.
const FLOOR_OF_A_SLOPE: f64 = 1e-9;
const FIRST_BALANCE: f64 = 2.0;
/// A round changes the balance by the root of the ratio of the two movements, which counts within this factor.
const LARGEST_RATIO: f64 = 10.0;
/// The scales leave the best balance near 1. Without a floor, short steps of the amounts would call for ever shorter ones.
const BALANCES: (f64, f64) = (0.05, 1e3);
/// Keeps an empty row or column from dividing by 0.
const TINY: f64 = 1e-150;

pub(super) struct StepSizes {
    pub sizes: Sizes,
    even: Vec<f64>,
    balance: f64,
}

impl StepSizes {
    pub fn new(saddle: &Saddle, iterate: &Iterate, even: Vec<f64>) -> Self {
        Self { sizes: fitted(saddle, iterate, &even, FIRST_BALANCE), even, balance: FIRST_BALANCE }
    }

    /// After a round that has led from `before` to `now`.
    pub fn adapt(&mut self, saddle: &Saddle, before: &Iterate, now: &Iterate) {
        let Sizes { of_amounts, of_prices } = &self.sizes;
        let [amounts] =
            saddle.columns.sums(|at| [(now.amounts[at] - before.amounts[at]).powi(2) / of_amounts[at]]);
        let [prices] =
            saddle.rows.sums(|row| [(now.prices[row] - before.prices[row]).powi(2) / of_prices[row]]);
        let ratio = (amounts / prices).sqrt();
        if ratio.is_normal() {
            let change = ratio.clamp(LARGEST_RATIO.recip(), LARGEST_RATIO).sqrt();
            self.balance = (self.balance * change).clamp(BALANCES.0, BALANCES.1);
        }
        self.sizes = fitted(saddle, now, &self.even, self.balance);
    }
}

/// Under a power a tiny sum is worth next to nothing, and a scale that followed it down would keep it from rising again.
fn reach_of(curve: ScaledCurve, sum: f64) -> f64 {
    match curve.shape {
        Saturation::Power => f64::INFINITY,
        Saturation::Hill => curve.width + curve.offset + sum,
        _ => curve.reach(sum),
    }
}

fn fitted(saddle: &Saddle, iterate: &Iterate, even: &[f64], balance: f64) -> Sizes {
    let (rows, columns) = (&saddle.rows.matrix, &saddle.columns.matrix);
    let reaches = saddle
        .rows
        .map(|row| saddle.curves.get(row).map_or(f64::INFINITY, |&curve| reach_of(curve, iterate.sums[row])));
    let scales = saddle.columns.map(|at| {
        let within_reach =
            columns.row(at).iter().map(|(row, entry)| FLOOR_IN_REACHES * reaches[row] / entry.abs());
        iterate.amounts[at] + within_reach.fold(FLOOR_OF_AN_AMOUNT * even[at], f64::min) + TINY
    });
    let row_sums = saddle.rows.map(|row| rows.row(row).absolute_dot(&scales) + TINY);

    // What each coordinate would pay to each of its constraints: the larger of what it earns and what it is charged.
    let payments = saddle.columns.map(|at| {
        let mut earned = saddle.linear[at].max(0.0);
        let mut charged = (-saddle.linear[at]).max(0.0);
        let mut constraints = 0;
        for (row, entry) in columns.row(at).iter() {
            let is_a_curve = row < saddle.curves.len();
            *(if is_a_curve { &mut earned } else { &mut charged }) += (entry * iterate.prices[row]).abs();
            constraints += usize::from(!is_a_curve);
        }
        scales[at] * earned.max(charged) / constraints.max(1) as f64
    });
    let weights = saddle.rows.map(|row| {
        let floor = match saddle.curves.get(row) {
            Some(curve) => FLOOR_OF_A_SLOPE * curve.height,
            None => FLOOR_OF_A_MULTIPLIER * rows.row(row).iter().map(|(at, _)| payments[at]).sum::<f64>(),
        };
        iterate.prices[row].abs() + floor / row_sums[row]
    });

    let pull = |at: usize| columns.row(at).absolute_dot(&weights) + saddle.linear[at].abs() + TINY;
    Sizes {
        of_amounts: saddle.columns.map(|at| balance * scales[at] / pull(at)),
        of_prices: saddle.rows.map(|row| (weights[row] / (balance * row_sums[row])).max(TINY)),
    }
}
