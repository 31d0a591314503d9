//! Upper bounds on the optimum. One that does not apply is +∞.

pub(crate) mod constrained;
mod power_sum;
pub(crate) mod relaxations;
pub(crate) mod similarities;
pub(crate) mod tangent;

use super::problem::Problem;
use crate::error::Result;
use crate::fault::Fault;
use crate::objective::structure::Core;
use crate::objective::sweep::Member;
use crate::objective::{Coefficients, Envelope, Objective};
use crate::solvers::greedy;

/// The most disjoint solutions that are built for a bound.
const MOST_DISJOINT: usize = 8;

/// The elements that a problem does not list.
#[derive(Clone, Copy)]
pub(crate) struct Unseen {
    /// The most non-zero coordinates, listed or not.
    pub k: usize,
    /// None of them gains more, at the points in question.
    pub gain: f64,
}

impl Unseen {
    /// The sum of the k largest gains, listed or not.
    fn top_sum(self, mut gains: Vec<f64>) -> f64 {
        gains.retain(|&gain| gain > self.gain);
        gains.sort_unstable_by(|a, b| b.total_cmp(a));
        gains.truncate(self.k);
        let unlisted = if gains.len() < self.k && !Fault::ForgottenElements.is_planted() {
            (self.k - gains.len()) as f64 * self.gain
        } else {
            0.0
        };
        gains.iter().sum::<f64>() + unlisted
    }
}

/// Whether a bound is so near the value that it is not worth more work.
pub(crate) fn is_tight(value: f64, bound: f64) -> bool {
    bound - value <= 5e-4 * value.abs()
}

/// The least bound for a problem that lists every element, from a good point of it.
pub(crate) fn least(problem: &Problem<'_>, good: &[Member]) -> Result<f64> {
    problem.begin(crate::runtime::meter::Unit::Work, crate::problem::effort::RELAXATION);
    let relaxed = relaxations::least(problem, good)?;
    // Facility location's own bound includes those from gains.
    let is_complete = || problem.closed_form().is_some_and(|form| matches!(form.core, Core::Service(_)));
    Ok(
        if relaxed.is_finite()
            && (is_tight(problem.value(good)?, relaxed) || problem.should_stop() || is_complete())
        {
            relaxed
        } else {
            relaxed.min(general(problem, good)?)
        },
    )
}

/// The least bound that needs no closed form.
pub(crate) fn general(problem: &Problem<'_>, good: &[Member]) -> Result<f64> {
    if problem.feasible.is_only_k() { under_k(problem, good) } else { constrained::thorough(problem, good) }
}

fn under_k(problem: &Problem<'_>, good: &[Member]) -> Result<f64> {
    let (none, properties) = (Unseen { k: problem.k(), gain: 0.0 }, problem.objective().properties());
    let mut least = by_singletons(problem, none)?;
    if let Some(envelope) = Envelope::of(problem.objective()) {
        let above = problem.under_k(envelope.difference());
        let ranked = greedy::lazy(&above, Vec::new())?.0;
        let mut points: Vec<Vec<Member>> =
            (1..=4).map(|part| ranked[..ranked.len() * part / 4].to_vec()).collect();
        for factor in [1.0, 0.5, 0.25, 0.1].into_iter().take(if properties.set_function { 1 } else { 4 }) {
            points.push(
                good.iter().map(|&member| Member { amount: factor * member.amount, ..member }).collect(),
            );
        }
        for point in points.iter().take_while(|_| !problem.should_stop()) {
            least = least.min(from_point(&above, &envelope.cost, point, none)?);
        }
        problem.absorb(&above);
        if let Some(form) = above.objective().power_sum().filter(|form| form.exponent < 1.0) {
            // It is at least as tight as any tangent plane.
            return Ok(least.min(power_sum::bound(problem, &form, good)?));
        }
    } else if properties.non_negative {
        let mut disjoint = vec![good.to_vec()];
        while disjoint.len() < MOST_DISJOINT && !problem.should_stop() {
            disjoint.push(greedy::lazy_avoiding(problem, &disjoint.concat())?);
        }
        least = least.min(by_disjoint(problem, &disjoint, none)?);
    }
    Ok(tangent::within_rows(problem, good, tangent::ROUGH)?
        .map_or(least, |summit| least.min(summit.tangent_bound)))
}

/// F(0) and the k largest gains from it.
pub(crate) fn by_singletons(problem: &Problem<'_>, unseen: Unseen) -> Result<f64> {
    if is_sampled(problem, &[]) {
        return Ok(f64::INFINITY);
    }
    let gains = problem.singletons()?.iter().map(|step| step.upper_bound).collect();
    Ok(problem.value(&[])? + unseen.top_sum(gains))
}

/// For F = g − cost with g monotone: g(x), and the k largest of g(x ∨ q·1ₑ) − g(x) − cost·q.
pub(crate) fn by_envelope(problem: &Problem<'_>, x: &[Member], unseen: Unseen) -> Result<f64> {
    let envelope = Envelope::of(problem.objective()).filter(|envelope| envelope.is_exact);
    envelope.map_or(Ok(f64::INFINITY), |envelope| from_point(problem, &envelope.cost, x, unseen))
}

/// For F ≥ 0 and p disjoint points: (1 − 1/p)·OPT is at most the mean of F(xᵢ) with its k largest gains.
pub(crate) fn by_disjoint(problem: &Problem<'_>, points: &[Vec<Member>], unseen: Unseen) -> Result<f64> {
    let (mut total, mut least) = (0.0, f64::INFINITY);
    for (before, x) in points.iter().enumerate().filter(|_| problem.objective().properties().non_negative) {
        total += from_point(problem, &Coefficients::Uniform(0.0), x, unseen)?;
        least = if before > 0 { least.min(total / before as f64) } else { least };
    }
    Ok(least)
}

/// Samples are good enough to search with, but not to prove a bound.
fn is_sampled(problem: &Problem<'_>, x: &[Member]) -> bool {
    let amounts = x.iter().map(|member| member.amount);
    problem.objective().properties().sampling.is_some_and(|sampling| sampling.applies_to(amounts))
}

pub(crate) fn from_point(
    problem: &Problem<'_>,
    cost: &Coefficients<'_>,
    x: &[Member],
    unseen: Unseen,
) -> Result<f64> {
    let (value, gains) = net_raises(problem, cost, x)?;
    Ok(value + unseen.top_sum(gains))
}

/// For the problem g − cost: g(x), and for each element a bound on g(x ∨ q·1ₑ) − g(x) − cost·q.
fn net_raises(problem: &Problem<'_>, cost: &Coefficients<'_>, x: &[Member]) -> Result<(f64, Vec<f64>)> {
    let (mut value, mut gains) = raises(problem, x)?;
    for member in x {
        let spent = member.amount * cost.of(problem.elements[member.at]);
        value += spent;
        gains[member.at] = (gains[member.at] - spent).max(0.0);
    }
    Ok((value, gains))
}

/// F(x), and for each element a bound on F(x ∨ q·1ₑ) − F(x).
pub(crate) fn raises(problem: &Problem<'_>, x: &[Member]) -> Result<(f64, Vec<f64>)> {
    if is_sampled(problem, x) {
        return Ok((f64::INFINITY, vec![f64::INFINITY; problem.elements.len()]));
    }
    let (mut gains, is_member) = (vec![f64::INFINITY; problem.elements.len()], problem.mask(x));
    let mut fractional: Vec<Member> = x.iter().copied().filter(|member| member.amount < 1.0).collect();
    let whole: Vec<Member> = x.iter().copied().filter(|member| member.amount == 1.0).collect();
    whole.iter().for_each(|member| gains[member.at] = 0.0);
    problem.sweep(problem.state(&whole), &mut fractional, &mut |others, member| {
        let (best, held) = (problem.step(others, member.at, 0.0)?, problem.gain(others, *member)?);
        // Concavity: once a smaller amount is as good, no larger one is better.
        let is_past_peak = best.argument < member.amount && best.value >= held;
        gains[member.at] = if is_past_peak { 0.0 } else { (best.upper_bound - held).max(0.0) };
        Ok(true)
    })?;
    let outside: Vec<usize> = (0..gains.len()).filter(|&at| !is_member[at]).collect();
    let steps = problem.leading_steps(&problem.state(x), &outside)?;
    outside.into_iter().zip(steps).for_each(|(at, step)| gains[at] = step.upper_bound.max(0.0));
    Ok((problem.value(x)?, gains))
}
