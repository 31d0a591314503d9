//! The greedy family: one loop, and three ways to pick a round's element.

use rand::Rng;

use super::Problem;
use super::ranking::Ranking;
use crate::error::Result;
use crate::objective::sweep::Member;
use crate::objective::{AnyState, Objective};

/// The chance that a round's sample misses the optimum, which stochastic greedy loses from its ratio.
pub(super) const STOCHASTIC_FAILURE: f64 = 0.01;

enum Pick {
    Take(Member),
    Pass,
    Finish,
}

/// Extends `members` until k rounds are used, and returns them with the last bound on each gain.
fn run(
    problem: &Problem<'_>,
    mut members: Vec<Member>,
    mut pick: impl FnMut(&mut Ranking<'_, '_>, &AnyState, usize) -> Result<Pick>,
) -> Result<(Vec<Member>, Vec<f64>)> {
    let (mut ranking, mut state) = (Ranking::new(problem)?, problem.state(&members));
    members.iter().for_each(|member| ranking.take(member.at));
    for round in members.len()..problem.k() {
        // The first round is already paid for, so even a run that is out of time gives one element.
        if round > 0 && problem.should_stop() {
            break;
        }
        match pick(&mut ranking, &state, round)? {
            Pick::Finish => break,
            Pick::Pass => {}
            Pick::Take(member) => {
                problem.objective().add(&mut state, problem.elements[member.at], member.amount);
                ranking.take(member.at);
                members.push(member);
            }
        }
    }
    Ok((members, ranking.bounds))
}

fn best_of(
    ranking: &mut Ranking<'_, '_>,
    state: &AnyState,
    among: impl Iterator<Item = usize> + Clone,
) -> Result<Option<Pick>> {
    Ok(ranking.top(state, 1, among)?.pop().map(|(at, step)| Pick::Take(Member { at, amount: step.argument })))
}

pub(super) fn lazy(problem: &Problem<'_>, start: Vec<Member>) -> Result<(Vec<Member>, Vec<f64>)> {
    let len = problem.elements.len();
    let is_fresh = start.is_empty();
    run(problem, start, |ranking, state, round| {
        if is_fresh && round == 0 {
            ranking.track();
        }
        Ok(best_of(ranking, state, 0..len)?.unwrap_or(Pick::Finish))
    })
}

/// Greedy on the elements that are not `avoided`.
pub(super) fn lazy_avoiding(problem: &Problem<'_>, avoided: &[Member]) -> Result<Vec<Member>> {
    let is_avoided = problem.mask(avoided);
    let allowed = (0..is_avoided.len()).filter(|&at| !is_avoided[at]);
    let pick = |ranking: &mut Ranking<'_, '_>, state: &AnyState, _| {
        Ok(best_of(ranking, state, allowed.clone())?.unwrap_or(Pick::Finish))
    };
    Ok(run(problem, Vec::new(), pick)?.0)
}

pub(super) fn stochastic(problem: &Problem<'_>) -> Result<Vec<Member>> {
    let (len, mut random) = (problem.elements.len(), problem.random(1));
    let size = (len as f64 / problem.k() as f64 * -STOCHASTIC_FAILURE.ln()).ceil() as usize;
    let pick = |ranking: &mut Ranking<'_, '_>, state: &AnyState, _| {
        let sample = rand::seq::index::sample(&mut random, len, size.min(len));
        Ok(best_of(ranking, state, sample.into_vec().into_iter())?.unwrap_or(Pick::Pass))
    };
    Ok(run(problem, Vec::new(), pick)?.0)
}

/// Random greedy, which leaves `avoided` alone during the first `guided_rounds`.
pub(super) fn random(problem: &Problem<'_>, avoided: &[Member], guided_rounds: usize) -> Result<Vec<Member>> {
    let mut random = problem.random(2);
    by_rank(problem, avoided, guided_rounds, || random.random_range(0..problem.k()))
}

/// Takes in each round the step of the rank that `draw` gives, if that gains anything.
pub(crate) fn by_rank(
    problem: &Problem<'_>,
    avoided: &[Member],
    guided_rounds: usize,
    mut draw: impl FnMut() -> usize,
) -> Result<Vec<Member>> {
    let len = problem.elements.len();
    let is_avoided = problem.mask(avoided);
    let pick = |ranking: &mut Ranking<'_, '_>, state: &AnyState, round: usize| {
        // Drawing the rank first spares ranking the steps below it.
        let rank = draw();
        let is_guided = round < guided_rounds;
        let best = ranking.top(state, rank + 1, (0..len).filter(|&at| !(is_guided && is_avoided[at])))?;
        let Some(&(at, _)) = best.get(rank) else {
            return Ok(if best.is_empty() && !is_guided { Pick::Finish } else { Pick::Pass });
        };
        let step = problem.stepper.best_from_above(state, problem.elements[at])?;
        problem.count(step.evaluations);
        Ok(Pick::Take(Member { at, amount: step.argument }))
    };
    Ok(run(problem, Vec::new(), pick)?.0)
}
