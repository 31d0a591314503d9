//! The greedy family: one loop that adds an element in each round, and several ways to pick it.
//!
//! | Pick | Ratio under k | Reference |
//! |---|---|---|
//! | The largest gain | 1 − 1/e if monotone | Nemhauser, Wolsey and Fisher 1978 |
//! | The largest in a sample | 1 − 1/e − δ in expectation, if monotone | Mirzasoleiman et al. 2015 |
//! | One of the k largest at random | 1/e in expectation, for F ≥ 0 | Buchbinder, Feldman, Naor and Schwartz 2014 |
//!
//! Those proofs are for sets. They carry over to amounts, where an element's gain is that of its best amount: see
//! `docs/verifying.md`.

pub(crate) mod distorted;
pub(crate) mod guided;
pub(crate) mod priced;
mod ranking;

use rand::Rng;
use ranking::Ranking;

use crate::error::Result;
use crate::feasible::Load;
use crate::objective::sweep::Member;
use crate::objective::{AnyState, Objective};
use crate::problem::{Problem, RandomStream};
use crate::runtime::meter::Unit;

/// δ: the chance that a round's sample misses the optimum, which stochastic greedy loses from its ratio.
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

/// Greedy's point, with the last bound on each element's gain.
pub(crate) struct Ranked {
    pub members: Vec<Member>,
    pub bounds: Vec<f64>,
}

/// Extends `members` until k rounds are used.
fn run<'r, 'p>(
    problem: &'r Problem<'p>,
    mut ranking: Ranking<'r, 'p>,
    mut members: Vec<Member>,
    mut pick: impl FnMut(&mut Round<'r, 'p>) -> Result<Pick>,
) -> Result<Ranked> {
    let load = problem.feasible.load(&members);
    for member in members.iter().filter(|member| !load.is_available(member.at)) {
        ranking.take(member.at);
    }
    let mut round = Round { ranking, state: problem.state(&members), load, number: members.len() };

    // A further unit of a member uses no place under k.
    while round.number < problem.k() || problem.feasible.has_copies() {
        // The first round is already paid for, so even a run that is out of time gives one element.
        if round.number > 0 && problem.should_stop() {
            break;
        }
        match pick(&mut round)? {
            Pick::Finish => break,
            Pick::Pass => {}
            Pick::Take(member) => {
                round.take(problem, member);
                members.push(member);
            }
        }
        round.number += 1;
    }
    Ok(Ranked { members, bounds: round.ranking.bounds })
}

impl Round<'_, '_> {
    /// The candidate with the largest gain that fits, if there is one.
    fn best_of(&mut self, candidates: impl Iterator<Item = usize> + Clone) -> Result<Option<Pick>> {
        // To reach exactly k, a new element is taken even at a loss.
        let load = &self.load;
        let is_short = load.is_short();
        let least = if is_short { f64::MIN } else { 0.0 };
        let fits = |at: usize| load.fits(at) && (!is_short || load.enlarges_support(at));

        Ok(match self.ranking.top(&self.state, 1, least, candidates, fits)?.pop() {
            // A stop leaves steps that were not evaluated.
            Some((at, step)) if step.evaluations > 0 => {
                Some(Pick::Take(Member { at, amount: step.argument }))
            }
            _ => None,
        })
    }

    fn take(&mut self, problem: &Problem<'_>, member: Member) {
        problem.objective().add(&mut self.state, problem.elements[member.at], member.amount);
        self.load.change(member.at, 1);
        if !self.load.is_available(member.at) {
            self.ranking.take(member.at);
        }

        problem.meter().advance(Unit::Members, 1.0);
        if problem.meter().is_heard() && self.load.is_feasible() {
            problem.found(problem.objective().value(&self.state));
        }
    }
}

/// Takes the best-ranked candidate that fits, again and again.
fn by_best<'r, 'p>(
    problem: &'r Problem<'p>,
    ranking: Ranking<'r, 'p>,
    start: Vec<Member>,
    candidates: impl Iterator<Item = usize> + Clone,
) -> Result<Ranked> {
    run(problem, ranking, start, |round| Ok(round.best_of(candidates.clone())?.unwrap_or(Pick::Finish)))
}

/// Plain greedy from `start`.
pub(crate) fn lazy(problem: &Problem<'_>, start: Vec<Member>) -> Result<Vec<Member>> {
    Ok(lazy_with_bounds(problem, start)?.members)
}

pub(crate) fn lazy_with_bounds(problem: &Problem<'_>, start: Vec<Member>) -> Result<Ranked> {
    let mut ranking = Ranking::new(problem, None)?;
    if start.is_empty() && !problem.feasible.has_copies() {
        ranking.track();
    }
    by_best(problem, ranking, start, 0..problem.elements.len())
}

/// Greedy for sets under budgets: the largest gain for its size.
pub(crate) fn by_density(problem: &Problem<'_>, start: Vec<Member>, sizes: &[f64]) -> Result<Vec<Member>> {
    Ok(by_best(problem, Ranking::new(problem, Some(sizes))?, start, 0..problem.elements.len())?.members)
}

/// Greedy on the elements that are not `avoided`.
pub(crate) fn lazy_avoiding(problem: &Problem<'_>, avoided: &[Member]) -> Result<Vec<Member>> {
    let allowed = problem.outsiders(avoided);
    Ok(by_best(problem, Ranking::new(problem, None)?, Vec::new(), allowed.iter().copied())?.members)
}

/// Each round looks at (n/k)·ln(1/δ) elements. All k of an optimum's escape such a sample with a chance below δ.
pub(crate) fn stochastic(problem: &Problem<'_>) -> Result<Vec<Member>> {
    let len = problem.elements.len();
    let size = (len as f64 / problem.k() as f64 * -STOCHASTIC_FAILURE.ln()).ceil() as usize;
    let mut random = problem.random(RandomStream::StochasticGreedy);
    let pick = |round: &mut Round<'_, '_>| {
        let sample = rand::seq::index::sample(&mut random, len, size.min(len));
        Ok(round.best_of(sample.into_vec().into_iter())?.unwrap_or(Pick::Pass))
    };
    Ok(run(problem, Ranking::new(problem, None)?, Vec::new(), pick)?.members)
}

/// Random greedy, which leaves `avoided` alone during the first `guided_rounds`.
pub(crate) fn random(problem: &Problem<'_>, avoided: &[Member], guided_rounds: usize) -> Result<Vec<Member>> {
    let mut random = problem.random(RandomStream::RandomGreedy);
    by_rank(problem, avoided, guided_rounds, || random.random_range(0..problem.k()))
}

/// Takes in each round the step of the rank that `draw` gives, if that gains anything.
pub(crate) fn by_rank(
    problem: &Problem<'_>,
    avoided: &[Member],
    guided_rounds: usize,
    mut draw: impl FnMut() -> usize,
) -> Result<Vec<Member>> {
    let is_avoided = problem.mask(avoided);
    let pick = |round: &mut Round<'_, '_>| {
        // Drawing the rank first spares ranking the steps below it.
        let rank = draw();
        let is_guided = round.number < guided_rounds;
        let is_allowed = |at: usize| !(is_guided && is_avoided[at]);
        let best = round.ranking.top(&round.state, rank + 1, 0.0, 0..is_avoided.len(), is_allowed)?;
        let Some(&(at, _)) = best.get(rank) else {
            return Ok(if best.is_empty() && !is_guided { Pick::Finish } else { Pick::Pass });
        };

        // The proof needs an amount at or past the peak, so that the element's own further raise gains nothing.
        let step = problem.stepper.best_from_above(&round.state, problem.elements[at])?;
        problem.count(step.evaluations);
        Ok(Pick::Take(Member { at, amount: step.argument }))
    };
    Ok(run(problem, Ranking::new(problem, None)?, Vec::new(), pick)?.members)
}
