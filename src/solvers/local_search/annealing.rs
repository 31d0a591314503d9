//! Simulated annealing on the sets of an objective with a closed form (Kirkpatrick, Gelatt and Vecchi 1983).
//!
//! A sweep offers a move to each element in turn, and takes a loss with chance exp(−loss/temperature). The search
//! is a fixed sequence of ever longer coolings, each from the best set so far. Effort says how many of them
//! run, so more effort never gives less. For facility location, a part of each round's work goes into the
//! Lagrangian relaxation, whose solution lies near optima that no few swaps lead to.

use super::flips::Flips;
use super::guide::Guide;
use super::swaps::Swaps;
use super::walk::{Noise, Walk};
use crate::error::Result;
use crate::objective::structure::Core;
use crate::objective::sweep::Member;
use crate::problem::Problem;
use crate::problem::effort::EXCHANGES;
use crate::runtime::meter::Unit;

/// The effort that has been spent after each of the first coolings. The later ones repeat the last three, tenfold.
const LEVELS: [f64; 5] = [0.1, 1.0, 2.0, 4.0, 10.0];
/// The share of a round's work that goes into the relaxation, and how many starts are taken from it.
const GUIDED_SHARE: f64 = 0.8;
const GUIDED_STARTS: usize = 3;
const MOST_DESCENTS: usize = 50;

/// The best set of all the coolings that the run's effort allows. `None` if the objective cannot be annealed.
pub(super) fn search(problem: &Problem<'_>, start: &[Member]) -> Result<Option<Vec<Member>>> {
    anneal(problem, start, problem.settings.effort)
}

/// The same with no cooling, only moves that gain.
pub(super) fn descend(problem: &Problem<'_>, start: &[Member]) -> Result<Option<Vec<Member>>> {
    anneal(problem, start, 0.0)
}

fn anneal(problem: &Problem<'_>, start: &[Member], effort: f64) -> Result<Option<Vec<Member>>> {
    let Some(form) = problem.closed_form().filter(|_| problem.k() > 0) else { return Ok(None) };
    let walk: Box<dyn Walk> = match &form.core {
        Core::Service(service) if !service.is_chance => Box::new(Swaps::new(problem, service, &form.linear)),
        Core::Pairs(pairs) if problem.feasible.rows().is_empty() => {
            Box::new(Flips::new(problem, pairs, &form.linear))
        }
        _ => return Ok(None),
    };
    let mut search = Search {
        problem,
        walk,
        best: start.to_vec(),
        value: problem.value(start)?,
        noise: Noise::new(&mut problem.random(7)),
    };
    if problem.should_stop() || !search.walk.prepare(start)? {
        return Ok(problem.was_stopped().then_some(search.best));
    }
    search.cool(start, 0.0)?;
    let (usual_work, mut spent, mut guide, mut random) =
        (search.walk.usual_work(), 0.0, None, problem.random(9));
    // Under quotas greedy and a descent leave little, and most swaps that a sweep prices are not allowed.
    let has_quotas = !problem.feasible.rows().is_empty() && problem.feasible.is_matroid();
    let effort = if has_quotas && usual_work > EXCHANGES { LEVELS[0] * effort } else { effort };
    let later = (1..).flat_map(|power| LEVELS[2..].iter().map(move |level| level * 10f64.powi(power)));
    for level in LEVELS
        .into_iter()
        .chain(later)
        .take_while(|&level| level <= effort * (1.0 + 1e-9) && !problem.should_stop())
    {
        let mut work = usual_work * (level - std::mem::replace(&mut spent, level));
        if level == LEVELS[0] {
            problem.begin(Unit::Work, effort * usual_work);
        } else if level == LEVELS[1] && matches!(form.core, Core::Service(_)) {
            guide = Guide::new(problem, &form, &search.best)?;
        }
        if let Some(guide) = &mut guide {
            for _ in (0..GUIDED_STARTS).take_while(|_| !problem.should_stop()) {
                let Some(start) = guide.next_start(
                    search.value,
                    GUIDED_SHARE * work / GUIDED_STARTS as f64,
                    &mut random,
                )?
                else {
                    return Ok(Some(search.best));
                };
                search.cool(&start, 0.0)?;
            }
            work *= 1.0 - GUIDED_SHARE;
        }
        if !search.walk.prepare(&search.best)? {
            break;
        }
        search.cool(&search.best.clone(), work)?;
    }
    Ok(Some(search.best))
}

struct Search<'s> {
    problem: &'s Problem<'s>,
    walk: Box<dyn Walk + 's>,
    best: Vec<Member>,
    value: f64,
    noise: Noise,
}

impl Search<'_> {
    /// Cools from a set for so many nanoseconds, and then takes only gains.
    fn cool(&mut self, start: &[Member], work: f64) -> Result<()> {
        let Self { problem, walk, noise, .. } = self;
        walk.restart(start);
        let (hot, cold) = if work > 0.0 { walk.temperatures(work, noise) } else { (0.0, 0.0) };
        let (first, last) = (problem.work(), problem.allowance(work));
        while problem.work() < last && hot > 0.0 && !problem.is_due() {
            walk.sweep(hot + (cold - hot) * (problem.work() - first) as f64 / (last - first) as f64, noise);
        }
        for _ in 0..MOST_DESCENTS {
            if !walk.sweep(0.0, noise) || problem.is_due() {
                break;
            }
        }
        let members = walk.members();
        let value = problem.value(&members)?;
        if value > self.value && problem.feasible.load(&members).is_feasible() {
            (self.best, self.value) = (members, value);
            problem.found(value);
        }
        Ok(())
    }
}
