//! Distorted greedy (Harshaw, Feldman, Ward and Karbasi 2019), here over amounts.
//!
//! - Needs: F = g − cost, with g monotone and non-negative, under k alone.
//! - Gives: x with F(x) ≥ (1 − 1/e)·g(x*) − cost(x*) for every feasible x*.
//!
//! Let wᵢ = (1 − 1/k)^(k − i). Round i of k takes the raise of one coordinate that maximizes wᵢ·(its gain in g) − its
//! cost. A member may be raised again, which is what amounts add to the paper.
//!
//! Why it holds: the k raises from x to x ∨ x* gain at least g(x*) − g(x) in all, by diminishing returns, and cost at
//! most cost(x*). So the best one scores at least [wᵢ·(g(x*) − g(x)) − cost(x*)]/k. As wᵢ − wᵢ₋₁ = wᵢ/k, the potential
//! wᵢ·g(x) − cost(x) then rises by at least [wᵢ·g(x*) − cost(x*)]/k in round i. It starts at 0 or above, it ends at
//! F(x), and Σ wᵢ/k = 1 − (1 − 1/k)ᵏ ≥ 1 − 1/e.

use crate::error::Result;
use crate::line_search::{Maximum, StepRule};
use crate::objective::sweep::Member;
use crate::objective::{Coefficients, Envelope, priced};
use crate::problem::Problem;

/// 1 − 1/e, rounded down by more than the line searches can lose.
pub(crate) const SHARE: f64 = 0.632;
const SEARCH_TOLERANCE: f64 = 1e-9;
/// Outsiders are evaluated this many at a time, after which the best gain so far rules out more of them.
const BATCH: usize = 256;

/// g less `factor` times the cost, which ranks steps as g/`factor` less the cost does.
pub(crate) fn dearer<'s>(problem: &'s Problem<'_>, envelope: &Envelope<'s>, factor: f64) -> Problem<'s> {
    let cost = envelope.cost.clone().times(Coefficients::Uniform(factor));
    problem.under_k(priced(envelope.monotone.clone(), cost, false))
}

pub(crate) fn solve(problem: &Problem<'_>, envelope: &Envelope<'_>) -> Result<Vec<Member>> {
    // No round's gain exceeds an element's gain alone at the true cost.
    let alone = problem.singletons()?;
    let mut candidates: Vec<usize> = (0..alone.len()).filter(|&at| alone[at].upper_bound > 0.0).collect();
    candidates.sort_by(|&a, &b| alone[b].upper_bound.total_cmp(&alone[a].upper_bound));

    let k = problem.k();
    let mut members: Vec<Member> = Vec::new();
    for round in 1..=k {
        if problem.should_stop() {
            break;
        }
        let weight = (1.0 - (k as f64).recip()).powi((k - round) as i32);
        let mut distorted = dearer(problem, envelope, weight.recip());
        if let StepRule::Search { tolerance } = &mut distorted.stepper.rule {
            *tolerance = tolerance.min(SEARCH_TOLERANCE);
        }
        if let Some(raised) = best_raise(&distorted, &members, &candidates, alone)? {
            members.retain(|member| member.at != raised.at);
            members.push(raised);
        }
        problem.absorb(&distorted);
    }
    Ok(members)
}

/// The coordinate whose raise gains most, with its new amount. `None` if none gains.
fn best_raise(
    problem: &Problem<'_>,
    members: &[Member],
    candidates: &[usize],
    alone: &[Maximum],
) -> Result<Option<Member>> {
    let mut best = None;
    let mut best_gain = 0.0;

    // The members that are below 1.
    let (mut partial, full): (Vec<Member>, Vec<Member>) =
        members.iter().partition(|member| member.amount < 1.0);
    problem.sweep(problem.state(&full), &mut partial, &mut |others, member| {
        let step = problem.step(others, member.at, 0.0)?;
        let gain = step.value - problem.gain(others, *member)?;
        if step.argument > member.amount && gain > best_gain {
            best = Some(Member { at: member.at, amount: step.argument });
            best_gain = gain;
        }
        Ok(true)
    })?;

    // The other elements.
    let state = problem.state(members);
    let is_member = problem.mask(members);
    for batch in candidates.chunks(BATCH) {
        let may_win = |&at: &usize| !is_member[at] && alone[at].upper_bound > best_gain;
        let open: Vec<usize> = batch.iter().copied().filter(may_win).collect();
        for (&at, step) in open.iter().zip(problem.steps(&state, &open, best_gain, &mut [])?) {
            if step.value > best_gain {
                best = Some(Member { at, amount: step.argument });
                best_gain = step.value;
            }
        }
    }
    Ok(best)
}
