//! From an iterate to a bound and a feasible point. Neither rests on the steps having converged.
//!
//! **The bound.** Take any sum ūⱼ for each curve, with its slope qⱼ. By concavity gⱼ(u) ≤ gⱼ(ūⱼ) + qⱼ·(u − ūⱼ). For any
//! multipliers λ, a feasible y has λᵀA·y ≤ λ·limits, where each takes the limit on its side. So on the unit box
//!
//! F(y) ≤ constant + Σⱼ [gⱼ(ūⱼ) − qⱼ·ūⱼ] + λ·limits + Σₑ (c + Kᵀq − Aᵀλ)ₑ⁺.
//!
//! Where amounts are a tiny share of their box, the last sum magnifies every error. A slightly larger multiple of λ removes
//! it, so several multiples are tried at once.
//!
//! **Its rounding.** A slope, and a coefficient on its way here, are each off by a few roundings, and a column's sum by one
//! for each entry. That share of the terms' absolute values is added inside each (·)⁺. The other terms are taken to be right to
//! [`EVALUATION_ERROR`], and each sum over rows or columns errs by its additions.

use super::iterate::Iterate;
use super::saddle::Saddle;
use crate::feasible::{Cardinality, Projection};
use crate::problem::Problem;
use crate::rounding::{EVALUATION_ERROR, roundings};

/// Those of a slope and of a coefficient together, generously.
const ROUNDINGS_OF_A_TERM: usize = 24;
/// The multiples of λ are 1, one that costs this share of the aim, and further ones that each cost so many times more.
const MULTIPLES: usize = 8;
const SHARE_OF_THE_AIM: f64 = 0.3;
const GROWTH_OF_MULTIPLES: f64 = 8.0;
const LEAST_INCREASE: f64 = 1e-13;

/// A projection is first tried at this share of the gap that is aimed at, and then each time at so much of the last.
const FIRST_ATTEMPT: f64 = 0.8;
const NEXT_ATTEMPT: f64 = 0.5;
/// In the projection's metric, an amount at 0 moves as much as one of this share of the mean.
const LEAST_MOBILITY: f64 = 1e-3;

/// `aim` is the gap that would be enough.
pub(super) fn bound(saddle: &Saddle, iterate: &Iterate, aim: f64) -> f64 {
    let prices = saddle.rows.map(|row| match saddle.curves.get(row) {
        Some(curve) => curve.derivatives(iterate.sums[row]).0,
        None => iterate.prices[row],
    });

    // The tangents' intercepts and λ·limits, each with its size.
    let [intercepts, intercepts_size, budget, budget_size] =
        saddle.rows.sums(|row| match saddle.limits_of(row) {
            None => {
                let (curve, sum) = (saddle.curves[row], iterate.sums[row]);
                let value = curve.value(sum);
                [value - prices[row] * sum, value.abs() + prices[row] * (sum + curve.offset), 0.0, 0.0]
            }
            Some(_) if prices[row] == 0.0 => [0.0; 4],
            Some((lower, upper)) => {
                let term = -prices[row] * if prices[row] < 0.0 { upper } else { lower };
                [0.0, 0.0, term, term.abs()]
            }
        });

    // The coordinates' excesses, for each multiple.
    let increase = (SHARE_OF_THE_AIM * aim / budget_size).clamp(LEAST_INCREASE, 1.0);
    let multiples: [f64; MULTIPLES] = std::array::from_fn(|at| {
        if at == 0 { 1.0 } else { 1.0 + increase * GROWTH_OF_MULTIPLES.powi(at as i32 - 1) }
    });
    let excesses = saddle.columns.sums(|at| {
        let column = saddle.columns.matrix.row(at);
        let error = roundings(column.len() + ROUNDINGS_OF_A_TERM);
        let mut slope = saddle.linear[at] + error * saddle.linear[at].abs();
        let mut penalty = 0.0;
        for (row, entry) in column.iter() {
            let term = entry * prices[row];
            let rounded_up = term + error * term.abs();
            if row < saddle.curves.len() { slope += rounded_up } else { penalty -= rounded_up }
        }
        // This keeps a NaN, where a maximum would hide it.
        multiples.map(|multiple| if slope <= multiple * penalty { 0.0 } else { slope - multiple * penalty })
    });

    let error = EVALUATION_ERROR + roundings(saddle.rows.additions().max(saddle.columns.additions()));
    let bound_at = |(multiple, excess): (f64, f64)| {
        let size = saddle.constant.abs() + intercepts_size + multiple * budget_size + excess;
        saddle.constant + intercepts + multiple * budget + excess + error * size
    };
    // The minimum passes over a NaN.
    multiples.into_iter().zip(excesses).map(bound_at).fold(f64::INFINITY, f64::min)
}

/// Makes an iterate's amounts feasible. Budgets only need them scaled down. Other constraints take a projection, which
/// costs many steps, and is left until the end is near.
pub(super) struct Repair<'r> {
    saddle: &'r Saddle,
    problem: &'r Problem<'r>,
    cardinality: Cardinality,
    has_only_budgets: bool,
    next_attempt: f64,
}

impl<'r> Repair<'r> {
    pub fn new(saddle: &'r Saddle, problem: &'r Problem<'r>, cardinality: Cardinality) -> Self {
        Self {
            saddle,
            problem,
            cardinality,
            has_only_budgets: saddle.has_only_budgets(),
            next_attempt: FIRST_ATTEMPT,
        }
    }

    /// `distance` is the rough gap, as a multiple of the aim.
    pub fn feasible_point(&mut self, amounts: &[f64], distance: f64, is_the_last: bool) -> Option<Vec<f64>> {
        if self.has_only_budgets {
            return Some(self.saddle.within_budgets(amounts));
        }
        if !(distance <= self.next_attempt || is_the_last) {
            return None;
        }
        self.next_attempt = NEXT_ATTEMPT * distance;

        // In this metric all amounts change in proportion, so that none under a root or a logarithm is taken to 0.
        let least = LEAST_MOBILITY * amounts.iter().sum::<f64>() / amounts.len() as f64 + f64::EPSILON;
        let metric: Vec<f64> = amounts.iter().map(|amount| amount + least).collect();
        let mut projection = Projection::on_all(&self.problem.feasible, self.cardinality)
            .until(self.problem.stop_with_grace());
        let point = projection.nearest(amounts, &metric);

        self.problem.spend(projection.work);
        point
    }
}
