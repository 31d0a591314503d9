//! Tabu search over single flips (Glover 1989), for sets whose objective removes an element cheaply.
//!
//! Each move adds or drops the element whose flip gains most, even if that is a loss. A flipped
//! element is then *tabu* for a few moves, unless flipping it back gives a new best. After long
//! without a new best, a run of random flips shakes the walk into another region.

use rand::Rng;

use super::ROUNDING;
use crate::error::Result;
use crate::objective::sweep::Member;
use crate::objective::{AnyState, Objective};
use crate::problem::{Problem, RandomStream};

/// The set is shaken after this many flips without a new best, for each of the k places.
const PATIENCE_PER_PLACE: usize = 10;
/// The search ends after this many shakes without a new best.
const MOST_SHAKES: usize = 12;
/// A small k still gets the patience of this many places.
const LEAST_PLACES: usize = 10;
/// An element stays tabu for a random number of moves, up to a few more than a tenth of the elements.
const ELEMENTS_PER_TABU_MOVE: usize = 10;
const LEAST_TENURE: usize = 3;
/// The work limit is looked at once in so many moves, as that reads the clock.
const MOVES_PER_CHECK: usize = 16;
/// The nanoseconds of looking at one element's change.
const SCAN_WORK: f64 = 1.5;

/// A set, and what flipping each element would gain.
struct Walk<'w, 'p> {
    problem: &'w Problem<'p>,
    state: AnyState,
    is_chosen: Vec<bool>,
    size: usize,
    changes: Vec<f64>,
    /// F is linear along each coordinate, so dropping a member loses its slope, and it need not be
    /// taken out to see that.
    slope_is_loss: bool,
}

pub(super) fn suits(problem: &Problem<'_>) -> bool {
    // A closure can remove an element too, but each of its gains is a whole evaluation.
    let properties = problem.objective().properties();
    let removes_cheaply = properties.removable && properties.differentiable;
    problem.is_on_sets() && problem.feasible.is_only_k() && !properties.monotone && removes_cheaply
}

/// The best set that the walk has seen.
pub(super) fn search(problem: &Problem<'_>, start: &[Member], work_limit: u64) -> Result<Vec<Member>> {
    let len = problem.elements.len();
    let mut random = problem.random(RandomStream::Tabu);
    let mut walk = Walk::new(problem, start)?;
    let tolerance = ROUNDING * problem.value(start)?.abs();
    let tenure = (len / ELEMENTS_PER_TABU_MOVE).min(problem.k()) + LEAST_TENURE;
    let patience = PATIENCE_PER_PLACE * problem.k().max(LEAST_PLACES);

    let mut best = walk.is_chosen.clone();
    let mut above_best = 0.0;
    let mut moves_since_best = 0;
    let mut tabu_until = vec![0; len];
    for number in 1.. {
        let is_stale = len == 0 || moves_since_best > problem.patience(MOST_SHAKES * patience);
        if is_stale || problem.is_due() || (number % MOVES_PER_CHECK == 1 && problem.is_spent(work_limit)) {
            break;
        }
        moves_since_best += 1;

        // Choose a flip.
        let is_shaking = moves_since_best > patience && moves_since_best % patience < tenure;
        let is_allowed = |at: usize, change: f64| tabu_until[at] < number || above_best + change > tolerance;
        let choice = if is_shaking {
            Some(random.random_range(0..len))
        } else {
            walk.best_flip(is_allowed, &mut random)
        };
        let Some(at) = choice.filter(|&at| walk.may_flip(at)) else { continue };

        // Make it.
        above_best += walk.changes[at];
        walk.flip(at)?;
        tabu_until[at] = number + random.random_range(2..=tenure);
        if above_best > tolerance {
            best.clone_from(&walk.is_chosen);
            above_best = 0.0;
            moves_since_best = 0;
        }
    }
    Ok((0..len).filter(|&at| best[at]).map(Member::whole).collect())
}

impl<'w, 'p> Walk<'w, 'p> {
    fn new(problem: &'w Problem<'p>, start: &[Member]) -> Result<Self> {
        let properties = problem.objective().properties();
        let mut walk = Self {
            problem,
            state: problem.state(start),
            is_chosen: problem.mask(start),
            size: start.len(),
            changes: vec![0.0; problem.elements.len()],
            slope_is_loss: properties.multilinear && properties.raisable,
        };
        walk.find_changes()?;
        Ok(walk)
    }

    fn may_flip(&self, at: usize) -> bool {
        self.is_chosen[at] || self.size < self.problem.k()
    }

    /// The allowed flip that gains most, and of equals a random one.
    fn best_flip(&self, is_allowed: impl Fn(usize, f64) -> bool, random: &mut impl Rng) -> Option<usize> {
        let mut choice = None;
        let mut best = f64::NEG_INFINITY;
        let mut ties = 0u32;
        for (at, &change) in self.changes.iter().enumerate() {
            if change >= best && self.may_flip(at) && is_allowed(at, change) {
                ties = if change > best { 1 } else { ties + 1 };
                if ties == 1 || random.random_ratio(1, ties) {
                    choice = Some(at);
                    best = change;
                }
            }
        }
        self.problem.count((SCAN_WORK * self.changes.len() as f64 / self.problem.gain_cost) as u64);
        choice
    }

    fn flip(&mut self, at: usize) -> Result<()> {
        let element = self.problem.elements[at];
        if self.is_chosen[at] {
            self.problem.objective().remove(&mut self.state, element, 1.0);
            self.size -= 1;
        } else {
            self.problem.objective().add(&mut self.state, element, 1.0);
            self.size += 1;
        }
        self.is_chosen[at] = !self.is_chosen[at];
        self.find_changes()
    }

    fn find_changes(&mut self) -> Result<()> {
        let problem = self.problem;
        for (at, &element) in problem.elements.iter().enumerate() {
            let is_taken_out = self.is_chosen[at] && !self.slope_is_loss;
            if is_taken_out {
                problem.objective().remove(&mut self.state, element, 1.0);
            }
            let gain = problem.gain(&self.state, Member::whole(at))?;
            self.changes[at] = if self.is_chosen[at] { -gain } else { gain };
            if is_taken_out {
                problem.objective().add(&mut self.state, element, 1.0);
                problem.count(2);
            }
        }
        Ok(())
    }
}
