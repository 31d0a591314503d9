//! Bounds from diminishing returns alone: a point's value and the k largest gains from it.
//!
//! All rest on one inequality (Nemhauser, Wolsey and Fisher 1978, for sets). Raise x to x ∨ x* one coordinate at a
//! time. Each step gains no more than it would have at x itself, so
//!
//! F(x ∨ x*) ≤ F(x) + Σ [F(x ∨ x*ₑ·1ₑ) − F(x)], over the at most k coordinates of x*.   (1)
//!
//! Each term is at most the best raise of its coordinate, which a line search bounds. What differs among the bounds
//! is how F(x*) is got from F(x ∨ x*).
//!
//! Rounding: these add up the objective's own gains, whose error [`Problem::rounding_error`] puts on every bound that
//! is reported.

use crate::error::Result;
use crate::fault::Fault;
use crate::objective::sweep::Member;
use crate::objective::{Coefficients, Envelope, Objective};
use crate::problem::Problem;
use crate::rounding::roundings;

/// The elements that a problem does not list, as a stream has discarded them.
#[derive(Clone, Copy)]
pub(crate) struct Unseen {
    /// The most non-zero coordinates, listed or not.
    pub k: usize,
    /// None of them gains more, at the points in question.
    pub gain: f64,
}

impl Unseen {
    /// For a problem that lists every element.
    pub fn none(problem: &Problem<'_>) -> Self {
        Self { k: problem.k(), gain: 0.0 }
    }

    /// The sum of the k largest gains, listed or not.
    fn largest_sum(self, mut gains: Vec<f64>) -> f64 {
        gains.retain(|&gain| gain > self.gain);
        gains.sort_unstable_by(|a, b| b.total_cmp(a));
        gains.truncate(self.k);
        // No gain is negative, so their sum errs by a share of itself.
        let listed = gains.iter().sum::<f64>() * (1.0 + roundings(gains.len()));
        if gains.len() == self.k || Fault::ForgottenElements.is_planted() {
            return listed;
        }
        listed + (self.k - gains.len()) as f64 * self.gain
    }
}

/// A value at a point, and for each element a bound on what raising it alone can add.
pub(crate) struct Raises {
    pub value: f64,
    pub gains: Vec<f64>,
}

/// F(0) and the k largest gains from it: (1) at x = 0, where x ∨ x* is x*.
pub(crate) fn at_zero(problem: &Problem<'_>, unseen: Unseen) -> Result<f64> {
    if is_sampled(problem, &[]) {
        return Ok(f64::INFINITY);
    }
    let gains = problem.singletons()?.iter().map(|step| step.upper_bound).collect();
    Ok(problem.value(&[])? + unseen.largest_sum(gains))
}

/// For F = g − cost with g monotone: g(x), and the k largest of g(x ∨ q·1ₑ) − g(x) − costₑ·q.
///
/// g(x*) ≤ g(x ∨ x*) as g is monotone. Apply (1) to g, and take off cost(x*) coordinate by coordinate.
pub(crate) fn at_point(
    problem: &Problem<'_>,
    cost: &Coefficients<'_>,
    x: &[Member],
    unseen: Unseen,
) -> Result<f64> {
    let raises = net_raises(problem, cost, x)?;
    Ok(raises.value + unseen.largest_sum(raises.gains))
}

/// [`at_point`], if the objective is exactly a monotone function less a cost.
pub(crate) fn by_envelope(problem: &Problem<'_>, x: &[Member], unseen: Unseen) -> Result<f64> {
    match Envelope::of(problem.objective()) {
        Some(envelope) if envelope.is_exact => at_point(problem, &envelope.cost, x, unseen),
        _ => Ok(f64::INFINITY),
    }
}

/// For F ≥ 0 and p disjoint points: F(x*) ≤ Σᵢ [F(xᵢ) and its k largest gains] / (p − 1).
///
/// One of the points drawn at random holds each coordinate with a chance of at most 1/p. So the mean of F(xᵢ ∨ x*) is
/// at least (1 − 1/p)·F(x*) (Buchbinder, Feldman, Naor and Schwartz 2014, Lemma 2.2; the thesis's Corollary 33), and
/// (1) bounds each of its terms. The first two, three and so on of the points each give a bound.
pub(crate) fn at_disjoint_points(
    problem: &Problem<'_>,
    points: &[Vec<Member>],
    unseen: Unseen,
) -> Result<f64> {
    if !problem.objective().properties().non_negative {
        return Ok(f64::INFINITY);
    }
    let mut sum = 0.0;
    let mut least = f64::INFINITY;
    for (others, x) in points.iter().enumerate() {
        sum += at_point(problem, &Coefficients::Uniform(0.0), x, unseen)?;
        if others > 0 {
            least = least.min(sum / others as f64);
        }
    }
    Ok(least)
}

/// Whether the value at x is an estimate. Samples are good enough to search with, but not to prove a bound.
pub(super) fn is_sampled(problem: &Problem<'_>, x: &[Member]) -> bool {
    let amounts = x.iter().map(|member| member.amount);
    problem.objective().properties().is_sampled_at(amounts)
}

/// For the problem F = g − cost: g(x), and for each element a bound on g(x ∨ q·1ₑ) − g(x) − costₑ·q.
///
/// For q ≥ xₑ that is F's own raise less costₑ·xₑ, which F had paid already. For a smaller q it is at most 0.
pub(super) fn net_raises(problem: &Problem<'_>, cost: &Coefficients<'_>, x: &[Member]) -> Result<Raises> {
    let mut raises = raises(problem, x)?;
    for member in x {
        let paid = member.amount * cost.of(problem.elements[member.at]);
        raises.value += paid;
        raises.gains[member.at] = (raises.gains[member.at] - paid).max(0.0);
    }
    Ok(raises)
}

/// F(x), and for each element a bound on F(x ∨ q·1ₑ) − F(x). A stop leaves some of them infinite.
pub(crate) fn raises(problem: &Problem<'_>, x: &[Member]) -> Result<Raises> {
    let mut gains = vec![f64::INFINITY; problem.elements.len()];
    if is_sampled(problem, x) {
        return Ok(Raises { value: f64::INFINITY, gains });
    }

    // A member at 1 cannot rise.
    let (full, mut partial): (Vec<Member>, Vec<Member>) = x.iter().partition(|member| member.amount == 1.0);
    for member in &full {
        gains[member.at] = 0.0;
    }

    // Another member can gain its best amount's gain less its own, both measured from the others.
    problem.sweep(problem.state(&full), &mut partial, &mut |others, member| {
        let best = problem.step(others, member.at, 0.0)?;
        let held = problem.gain(others, *member)?;
        // The gain is concave in the amount: once a smaller amount is as good, no larger one is better.
        let is_past_the_peak = best.argument < member.amount && best.value >= held;
        gains[member.at] = if is_past_the_peak { 0.0 } else { (best.upper_bound - held).max(0.0) };
        Ok(true)
    })?;

    // Any other element can gain its best step.
    let outsiders = problem.outsiders(x);
    let steps = problem.leading_steps(&problem.state(x), &outsiders)?;
    for (at, step) in outsiders.into_iter().zip(steps) {
        gains[at] = step.upper_bound.max(0.0);
    }
    Ok(Raises { value: problem.value(x)?, gains })
}
