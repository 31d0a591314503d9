//! The greedy family: one loop, and three ways to pick a round's element.

pub(crate) mod distorted;
pub(crate) mod guided;
pub(crate) mod priced;
mod ranking;

use crate::runtime::meter::Unit;
use rand::Rng;

use crate::error::Result;
use crate::feasible::Load;
use crate::objective::sweep::Member;
use crate::objective::{AnyState, Objective};
use crate::problem::Problem;
use ranking::Ranking;

/// The chance that a round's sample misses the optimum, which stochastic greedy loses from its ratio.
pub(crate) const STOCHASTIC_FAILURE: f64 = 0.01;

enum Pick {
    Take(Member),
    Pass,
    Finish,
}

/// What a round has to choose with.
struct Round<'r, 'p> {
    ranking: Ranking<'r, 'p>,
    state: AnyState,
    load: Load<'r>,
    number: usize,
}

/// Extends `members` until k rounds are used, and returns them with the last bound on each gain.
fn run<'r, 'p>(
    problem: &'r Problem<'p>,
    mut ranking: Ranking<'r, 'p>,
    mut members: Vec<Member>,
    mut pick: impl FnMut(&mut Round<'r, 'p>) -> Result<Pick>,
) -> Result<(Vec<Member>, Vec<f64>)> {
    let load = problem.feasible.load(&members);
    members.iter().filter(|member| !load.is_available(member.at)).for_each(|member| ranking.take(member.at));
    let mut round = Round { ranking, state: problem.state(&members), load, number: members.len() };
    // The first round is already paid for, so even a run that is out of time gives one element.
    while (round.number < problem.k() || problem.feasible.has_copies())
        && (round.number == 0 || !problem.should_stop())
    {
        match pick(&mut round)? {
            Pick::Finish => break,
            Pick::Pass => {}
            Pick::Take(member) => {
                problem.objective().add(&mut round.state, problem.elements[member.at], member.amount);
                round.load.change(member.at, 1);
                if !round.load.is_available(member.at) {
                    round.ranking.take(member.at);
                }
                members.push(member);
                problem.meter().advance(Unit::Members, 1.0);
                if problem.meter().is_heard() && round.load.is_feasible() {
                    problem.found(problem.objective().value(&round.state));
                }
            }
        }
        round.number += 1;
    }
    Ok((members, round.ranking.bounds))
}

impl Round<'_, '_> {
    fn best_of(&mut self, among: impl Iterator<Item = usize> + Clone) -> Result<Option<Pick>> {
        let load = &self.load;
        // To reach exactly k, an element is taken even at a loss.
        let (least, must_enlarge) = if load.is_short() { (f64::MIN, true) } else { (0.0, false) };
        let fits = |at: usize| load.fits(at) && (!must_enlarge || load.enlarges_support(at));
        let best = self.ranking.top(&self.state, 1, least, among, fits)?.pop();
        Ok(best
            .filter(|(_, step)| step.evaluations > 0)
            .map(|(at, step)| Pick::Take(Member { at, amount: step.argument })))
    }
}

/// Takes the largest gain that fits, again and again.
pub(crate) fn lazy(problem: &Problem<'_>, start: Vec<Member>) -> Result<(Vec<Member>, Vec<f64>)> {
    let mut ranking = Ranking::new(problem, None)?;
    if start.is_empty() && !problem.feasible.has_copies() {
        ranking.track();
    }
    run(problem, ranking, start, |round| {
        Ok(round.best_of(0..problem.elements.len())?.unwrap_or(Pick::Finish))
    })
}

/// Greedy for sets under budgets: the largest gain for its size.
pub(crate) fn by_density(problem: &Problem<'_>, start: Vec<Member>, sizes: &[f64]) -> Result<Vec<Member>> {
    let pick =
        |round: &mut Round<'_, '_>| Ok(round.best_of(0..problem.elements.len())?.unwrap_or(Pick::Finish));
    Ok(run(problem, Ranking::new(problem, Some(sizes))?, start, pick)?.0)
}

/// Greedy on the elements that are not `avoided`.
pub(crate) fn lazy_avoiding(problem: &Problem<'_>, avoided: &[Member]) -> Result<Vec<Member>> {
    let is_avoided = problem.mask(avoided);
    let allowed = (0..is_avoided.len()).filter(|&at| !is_avoided[at]);
    let pick = |round: &mut Round<'_, '_>| Ok(round.best_of(allowed.clone())?.unwrap_or(Pick::Finish));
    Ok(run(problem, Ranking::new(problem, None)?, Vec::new(), pick)?.0)
}

pub(crate) fn stochastic(problem: &Problem<'_>) -> Result<Vec<Member>> {
    let (len, mut random) = (problem.elements.len(), problem.random(1));
    let size = (len as f64 / problem.k() as f64 * -STOCHASTIC_FAILURE.ln()).ceil() as usize;
    let pick = |round: &mut Round<'_, '_>| {
        let sample = rand::seq::index::sample(&mut random, len, size.min(len));
        Ok(round.best_of(sample.into_vec().into_iter())?.unwrap_or(Pick::Pass))
    };
    Ok(run(problem, Ranking::new(problem, None)?, Vec::new(), pick)?.0)
}

/// Random greedy, which leaves `avoided` alone during the first `guided_rounds`.
pub(crate) fn random(problem: &Problem<'_>, avoided: &[Member], guided_rounds: usize) -> Result<Vec<Member>> {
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
    let pick = |Round { ranking, state, number, .. }: &mut Round<'_, '_>| {
        // Drawing the rank first spares ranking the steps below it.
        let rank = draw();
        let is_guided = *number < guided_rounds;
        let best = ranking.top(state, rank + 1, 0.0, 0..len, |at| !(is_guided && is_avoided[at]))?;
        let Some(&(at, _)) = best.get(rank) else {
            return Ok(if best.is_empty() && !is_guided { Pick::Finish } else { Pick::Pass });
        };
        let step = problem.stepper.best_from_above(state, problem.elements[at])?;
        problem.count(step.evaluations);
        Ok(Pick::Take(Member { at, amount: step.argument }))
    };
    Ok(run(problem, Ranking::new(problem, None)?, Vec::new(), pick)?.0)
}
