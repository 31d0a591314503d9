//! The ratios under a total and with a cost, for a monotone g.
//!
//! With k ≤ 3 one element nearly gives these ratios, so each claim also tests the two inequalities on
//! every rung that its proof rests on, and the reported ratio against the proven one.

use super::super::case::Case;
use super::super::optima::members;
use super::{Claim, Sides, at_most};
use crate::data::Element;
use crate::error::Result;
use crate::feasible::FeasibleSet;
use crate::guarantee::Guarantee;
use crate::model::options::Options;
use crate::objective::{AnyObjective, Envelope, Objective, WithCost};
use crate::problem::Problem;
use crate::solvers::greedy::distorted;
use crate::stream::Stream;
use crate::vector::SparseVector;

/// The amounts that the points of comparison have.
const AMOUNTS: [f64; 2] = [1.0, 0.4];

#[derive(Clone, Copy, PartialEq)]
enum Priced {
    Amounts,
    Sets,
    Cost,
}

#[rustfmt::skip]
pub(super) fn claims<'a>() -> Vec<Claim<'a>> {
    vec![
        Claim::new("total-ratio", "under k and a total B, rungs with threshold τ/3k and price τ/3B give ⅓ − ε", |case| sieve(case, Priced::Amounts)),
        Claim::new("total-ratio-sets", "for sets, threshold τ/4k and price τ/2B give ¼ − ε", |case| sieve(case, Priced::Sets)),
        Claim::new("cost-ratio", "for g less a cost, threshold τ/k at (3 + √5)/2 times the cost gives (0.382 − ε)·g − cost", |case| sieve(case, Priced::Cost)),
        Claim::new("distorted-greedy", "distorted greedy over amounts gives (1 − 1/e)·g − cost", distorted_greedy),
    ]
}

/// Weights in (0, 1], or costs of up to the optimum for each place.
fn weights(case: &Case<'_>, priced: Priced) -> Vec<f64> {
    let shares = case.point(4);
    let unit = if priced == Priced::Cost { case.scale / case.k() as f64 } else { 1.0 };
    (0..case.size()).map(|id| unit * (0.05 + 0.95 * shares.get(id).powi(2))).collect()
}

fn spent(weights: &[f64], x: &SparseVector) -> f64 {
    x.iter().map(|(id, amount)| weights[id] * amount).sum()
}

/// (g(y), w·y) for feasible points on every support.
fn feasible_points(case: &Case<'_>, weights: &[f64], priced: Priced) -> Result<Vec<(f64, f64)>> {
    let mut points = Vec::new();
    for support in (0..1u32 << case.size()).filter(|mask| mask.count_ones() as usize <= case.k()) {
        for &amount in &AMOUNTS[..if priced == Priced::Sets { 1 } else { AMOUNTS.len() }] {
            let y = SparseVector::indicator(members(support)).scale(amount)?;
            let y = if priced == Priced::Amounts { y.scale(spent(weights, &y).max(1.0).recip())? } else { y };
            if priced != Priced::Sets || spent(weights, &y) <= 1.0 {
                points.push((case.value(&y)?, spent(weights, &y)));
            }
        }
    }
    Ok(points)
}

/// The most of share·g − price·w.
fn best(points: &[(f64, f64)], share: f64, price: f64) -> f64 {
    points.iter().map(|(value, spent)| share * value - price * spent).fold(f64::MIN, f64::max)
}

fn applies(case: &Case<'_>) -> bool {
    case.continuous.properties().monotone && case.continuous.properties().non_negative
}

fn sieve(case: &Case<'_>, priced: Priced) -> Sides {
    if !applies(case) {
        return Ok(Vec::new());
    }
    let weights = weights(case, priced);
    let k = case.k() as f64;
    let epsilon = case.constants.epsilon.min(0.2);
    let options =
        Options::new().k(case.k()).buffer(0).epsilon(epsilon).discrete(priced == Priced::Sets).threads(1);
    let mut stream = match priced {
        Priced::Cost => {
            Stream::new(WithCost::per_element(case.continuous.clone(), weights.clone())?, &options)?
        }
        _ => Stream::new(case.continuous.clone(), &options.total(1.0).weights(&weights))?,
    };
    stream.push_batch(&case.rows)?;
    let (rungs, value, guarantee) = stream.priced_sieve();
    let found = 1.0 - stream.parameters().slack();
    let points = feasible_points(case, &weights, priced)?;
    let origin = case.value(&SparseVector::default())?;
    let scale = (3.0 + 5f64.sqrt()) / 2.0;
    let limit = [1.0 / 3.0, 0.25, scale.recip()][priced as usize];
    let ratio = if let Guarantee::WithCost { share, .. } = guarantee {
        share
    } else {
        guarantee.ratio().unwrap_or(0.0)
    };
    let promised = best(&points, ratio, if priced == Priced::Cost { 1.0 } else { 0.0 });
    let widest = rungs.windows(2).map(|pair| pair[1].tau / pair[0].tau).fold(1.0, f64::max);
    let mut sides = vec![
        case.at_least(value, promised),
        at_most(limit - epsilon, ratio),
        at_most(ratio * widest, limit * (1.0 + 1e-9)),
    ];
    for rung in rungs {
        let (threshold, price) = match priced {
            Priced::Amounts => (rung.tau / (3.0 * k), rung.tau / 3.0),
            Priced::Sets => (rung.tau / (4.0 * k), rung.tau / 2.0),
            Priced::Cost => (rung.tau / k, scale),
        };
        let x = &rung.solutions[0];
        let gain = case.value(x)? - origin;
        let used = spent(&weights, x);
        let is_spent = priced != Priced::Cost && used > 1.0 - 1e-9;
        let full_steps = x.support_size() - usize::from(is_spent);
        sides.push(case.at_least(gain, found * threshold * full_steps as f64 + price * used));
        let may_overflow = priced == Priced::Sets && weights.iter().any(|weight| used + weight > 1.0);
        if x.support_size() < case.k() && !is_spent && !may_overflow {
            sides.push(case.at_least(origin + gain / found + k * threshold, best(&points, 1.0, price)));
        }
    }
    Ok(sides)
}

fn distorted_greedy(case: &Case<'_>) -> Sides {
    let costs = weights(case, Priced::Cost);
    let elements: Vec<Element<'_>> = case.rows.iter().collect();
    let objective = AnyObjective::new(WithCost::per_element(case.continuous.clone(), costs.clone())?);
    if !applies(case) {
        return Ok(Vec::new());
    }
    let Some(envelope) = Envelope::as_cost(&objective) else {
        return Ok(Vec::new());
    };
    let settings = Options::new().discrete(false).threads(1).settings(&objective);
    let problem =
        Problem::new(objective.clone(), &elements, FeasibleSet::under_k(elements.len(), case.k()), settings);
    let value = problem.value(&distorted::solve(&problem, &envelope)?)?;
    // With k rounds the proof gives 1 − (1 − 1/k)ᵏ, which is more than is reported.
    let share = 1.0 - (1.0 - (case.k() as f64).recip()).powi(case.k() as i32);
    let promised = best(&feasible_points(case, &costs, Priced::Cost)?, share, 1.0);
    Ok(vec![case.at_least(value + 1e-8 * case.scale, promised), at_most(distorted::SHARE, share)])
}
