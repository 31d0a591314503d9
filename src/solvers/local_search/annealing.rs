//! Simulated annealing on the sets of an objective with a closed form (Kirkpatrick, Gelatt and Vecchi 1983).
//!
//! A sweep offers a move to each element in turn, and takes a loss with chance exp(−loss/temperature). The search
//! is a fixed sequence of ever longer coolings, each from the best set so far. Effort says how many of them
//! run, so more effort never gives less. For facility location, most of each later round goes into dives.

use super::dive::Diver;
use super::flips::Flips;
use super::swaps::Swaps;
use super::walk::{Noise, Walk};
use crate::error::Result;
use crate::objective::structure::{ClosedForm, Core, FormKind};
use crate::objective::sweep::Member;
use crate::problem::{Problem, RandomStream, effort};
use crate::runtime::meter::Unit;

/// The effort that has been spent after each of the first rounds. The later ones repeat the last three, tenfold.
const LEVELS: [f64; 5] = [0.1, 1.0, 2.0, 4.0, 10.0];
/// An effort that is below a level only by this share, as a product may be, reaches it.
const EFFORT_ROUNDING: f64 = 1e-9;
/// The share of a round's work that goes into dives, and their number.
const DIVING_SHARE: f64 = 0.8;
const DIVES: usize = 3;
/// A cooling ends with at most so many sweeps that take only gains.
const MOST_DESCENTS: usize = 50;

fn levels() -> impl Iterator<Item = f64> {
    let later = (1..).flat_map(|power| LEVELS[2..].iter().map(move |level| level * 10f64.powi(power)));
    LEVELS.into_iter().chain(later)
}

fn walk_for<'w>(problem: &'w Problem<'w>, form: &'w ClosedForm<'w>) -> Option<Box<dyn Walk + 'w>> {
    match &form.core {
        _ if problem.k() == 0 => None,
        Core::Service(service) if !service.is_coverage => {
            Some(Box::new(Swaps::new(problem, service, &form.linear)))
        }
        Core::Quadratic(hessian) if problem.feasible.constraints().is_empty() => {
            Some(Box::new(Flips::new(problem, hessian, &form.linear)))
        }
        _ => None,
    }
}

/// The best set of all the rounds that the effort allows. With an effort of 0 it makes only moves that gain.
/// `None` if this form cannot be annealed.
pub(super) fn search(
    problem: &Problem<'_>,
    form: &ClosedForm<'_>,
    start: &[Member],
    mut effort: f64,
) -> Result<Option<Vec<Member>>> {
    let Some(walk) = walk_for(problem, form) else { return Ok(None) };
    let noise = Noise::new(&mut problem.random(RandomStream::Annealing));
    let mut search = Search { problem, walk, best: start.to_vec(), value: problem.value(start)?, noise };
    if problem.should_stop() || !search.walk.prepare(start)? {
        return Ok(problem.was_stopped().then_some(search.best));
    }
    search.cool(start, 0.0)?;

    // Under quotas greedy and a descent leave little, and most swaps that a sweep prices are not allowed.
    let usual_work = search.walk.usual_work();
    let has_quotas = !problem.feasible.constraints().is_empty() && problem.feasible.is_matroid();
    if has_quotas && usual_work > effort::EXCHANGES {
        effort *= LEVELS[0];
    }

    let mut random = problem.random(RandomStream::Dives);
    let mut diver = None;
    let mut last_level = 0.0;
    for (round, level) in levels().enumerate() {
        if level > effort * (1.0 + EFFORT_ROUNDING) || problem.should_stop() {
            break;
        }
        let mut work = usual_work * (level - last_level);
        last_level = level;
        if round == 0 {
            problem.begin(Unit::Work, effort * usual_work);
        }
        if round == 1 && form.kind() == FormKind::FacilityLocation {
            diver = Diver::new(problem, form, &search.best)?;
        }

        // Descend from the ends of some dives.
        if let Some(diver) = &mut diver {
            for _ in 0..DIVES {
                if problem.should_stop() {
                    break;
                }
                let Some(start) =
                    diver.dive(search.value, DIVING_SHARE * work / DIVES as f64, &mut random)?
                else {
                    return Ok(Some(search.best));
                };
                search.cool(&start, 0.0)?;
            }
            work *= 1.0 - DIVING_SHARE;
        }

        // Cool from the best set.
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
    /// Cools from a set for so many nanoseconds, and keeps the set that it ends in if that is the best.
    fn cool(&mut self, start: &[Member], nanoseconds: f64) -> Result<()> {
        let Self { problem, walk, noise, .. } = self;
        walk.restart(start);

        // The temperature falls linearly with the work.
        if nanoseconds > 0.0 {
            let (hot, cold) = walk.temperatures(nanoseconds, noise);
            let first = problem.work();
            let last = problem.work_limit(nanoseconds);
            while problem.work() < last && hot > 0.0 && !problem.is_due() {
                let temperature =
                    hot + (cold - hot) * (problem.work() - first) as f64 / (last - first) as f64;
                walk.sweep(temperature, noise);
            }
        }

        // Then take only gains.
        for _ in 0..MOST_DESCENTS {
            if !walk.sweep(0.0, noise) || problem.is_due() {
                break;
            }
        }

        let members = walk.members();
        let value = problem.value(&members)?;
        if value > self.value && problem.feasible.load(&members).is_feasible() {
            self.best = members;
            self.value = value;
            problem.found(value);
        }
        Ok(())
    }
}
