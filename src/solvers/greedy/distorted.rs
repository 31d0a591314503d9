//! Distorted greedy (Harshaw, Feldman, Ward and Karbasi 2019), here over amounts.
//!
//! For F = g − cost with g monotone, round i of k takes the coordinate and amount that maximize
//! (1 − 1/k)^(k − i)·(the gain in g) − cost. Then F(x) ≥ (1 − 1/e)·g(x*) − cost(x*).

use crate::error::Result;
use crate::line_search::StepRule;
use crate::objective::sweep::Member;
use crate::objective::{Coefficients, Envelope, priced};
use crate::problem::Problem;

/// 1 − 1/e, rounded down by more than the line searches can lose.
pub(crate) const SHARE: f64 = 0.632;
const SEARCH_TOLERANCE: f64 = 1e-9;

/// g less `factor` times the cost, which ranks steps as g/`factor` less the cost does.
pub(crate) fn dearer<'s>(problem: &'s Problem<'_>, envelope: &Envelope<'s>, factor: f64) -> Problem<'s> {
    let cost = envelope.cost.clone().times(Coefficients::Uniform(factor));
    problem.under_k(priced(envelope.monotone.clone(), cost, false))
}

pub(crate) fn solve(problem: &Problem<'_>, envelope: &Envelope<'_>) -> Result<Vec<Member>> {
    let (k, mut members) = (problem.k(), Vec::<Member>::new());
    // No round's gain exceeds an element's gain alone at the true cost.
    let alone = problem.singletons()?;
    let mut order: Vec<usize> = (0..alone.len()).filter(|&at| alone[at].upper_bound > 0.0).collect();
    order.sort_by(|&a, &b| alone[b].upper_bound.total_cmp(&alone[a].upper_bound));
    for round in (1..=k).take_while(|_| !problem.should_stop()) {
        let mut dear = dearer(problem, envelope, (1.0 - (k as f64).recip()).powi((k - round) as i32).recip());
        if let StepRule::Search { tolerance } = &mut dear.stepper.rule {
            *tolerance = tolerance.min(SEARCH_TOLERANCE);
        }
        let mut best: (f64, Option<Member>) = (0.0, None);
        let (mut partial, whole): (Vec<Member>, Vec<Member>) =
            members.iter().partition(|member| member.amount < 1.0);
        dear.sweep(dear.state(&whole), &mut partial, &mut |others, member| {
            let (step, held) = (dear.step(others, member.at, 0.0)?, dear.gain(others, *member)?);
            if step.argument > member.amount && step.value - held > best.0 {
                best = (step.value - held, Some(Member { amount: step.argument, ..*member }));
            }
            Ok(true)
        })?;
        let (state, is_member) = (dear.state(&members), problem.mask(&members));
        for batch in order.chunks(256) {
            let open: Vec<usize> = batch
                .iter()
                .copied()
                .filter(|&at| !is_member[at] && alone[at].upper_bound > best.0)
                .collect();
            for (at, step) in open.iter().copied().zip(dear.steps(&state, &open, best.0, &mut [])?) {
                if step.value > best.0 {
                    best = (step.value, Some(Member { at, amount: step.argument }));
                }
            }
        }
        if let Some(taken) = best.1 {
            members.retain(|member| member.at != taken.at);
            members.push(taken);
        }
        problem.absorb(&dear);
    }
    Ok(members)
}
