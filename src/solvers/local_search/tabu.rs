//! Tabu search over single flips (Glover 1989), for sets whose objective removes an element cheaply.
//!
//! Each move adds or drops the element whose flip gains most, even if that is a loss. A flipped
//! element is then *tabu* for a few moves, unless flipping it back gives a new best. After long
//! without a new best, a run of random flips shakes the walk into another region.

use rand::Rng;

use crate::error::Result;
use crate::objective::sweep::Member;
use crate::objective::{AnyState, Objective};
use crate::problem::Problem;

/// The set is shaken after this many flips without a new best, for each of the k places.
const PATIENCE_PER_PLACE: usize = 10;
/// The search ends after this many shakes without a new best.
const MOST_SHAKES: usize = 12;
/// A small k still gets the patience of this many places.
const LEAST_PLACES: usize = 10;
/// An element stays tabu for a random number of moves, up to a few more than a tenth of the elements.
const ELEMENTS_PER_TABU_MOVE: usize = 10;
const LEAST_TENURE: usize = 3;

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

/// Makes the best flip that is not a recent one undone, even downhill, and returns the best set seen.
pub(crate) fn search(problem: &Problem<'_>, start: Vec<Member>, allowance: u64) -> Result<Vec<Member>> {
    let (len, mut random, mut walk) =
        (problem.elements.len(), problem.random(3), Walk::new(problem, &start)?);
    let (mut best, mut above_best, mut stale) = (walk.is_chosen.clone(), 0.0, 0);
    let tolerance = 1e-12 * problem.value(&start)?.abs();
    let tenure = (len / ELEMENTS_PER_TABU_MOVE).min(problem.k()) + LEAST_TENURE;
    let patience = PATIENCE_PER_PLACE * problem.k().max(LEAST_PLACES);
    let mut tabu_until = vec![0; len];
    for flip in 1.. {
        if len == 0
            || stale > problem.patience(MOST_SHAKES * patience)
            || problem.is_due()
            || (flip % 16 == 1 && problem.is_spent(allowance))
        {
            break;
        }
        stale += 1;
        let is_shaking = stale > patience && stale % patience < tenure;
        let is_allowed = |at: usize, change: f64| tabu_until[at] < flip || above_best + change > tolerance;
        let choice = if is_shaking {
            Some(random.random_range(0..len))
        } else {
            walk.best_flip(is_allowed, &mut random)
        };
        let Some(at) = choice.filter(|&at| walk.may_flip(at)) else { continue };
        above_best += walk.changes[at];
        walk.flip(at)?;
        tabu_until[at] = flip + random.random_range(2..=tenure);
        if above_best > tolerance {
            best.clone_from(&walk.is_chosen);
            (stale, above_best) = (0, 0.0);
        }
    }
    Ok((0..len).filter(|&at| best[at]).map(|at| Member { at, amount: 1.0 }).collect())
}

impl<'w, 'p> Walk<'w, 'p> {
    fn new(problem: &'w Problem<'p>, start: &[Member]) -> Result<Self> {
        let (len, properties) = (problem.elements.len(), problem.objective().properties());
        let mut walk = Self {
            problem,
            state: problem.state(start),
            is_chosen: problem.mask(start),
            size: start.len(),
            changes: vec![0.0; len],
            slope_is_loss: properties.multilinear && properties.raisable,
        };
        (0..len).try_for_each(|at| walk.update(at))?;
        Ok(walk)
    }

    fn may_flip(&self, at: usize) -> bool {
        self.is_chosen[at] || self.size < self.problem.k()
    }

    /// The allowed flip that gains most, and of equals a random one.
    fn best_flip(&self, is_allowed: impl Fn(usize, f64) -> bool, random: &mut impl Rng) -> Option<usize> {
        let (mut choice, mut best, mut ties) = (None, f64::NEG_INFINITY, 0u32);
        for (at, &change) in self.changes.iter().enumerate() {
            if change >= best && self.may_flip(at) && is_allowed(at, change) {
                ties = if change > best { 1 } else { ties + 1 };
                if ties == 1 || random.random_ratio(1, ties) {
                    (choice, best) = (Some(at), change);
                }
            }
        }
        self.problem.count((1.5 * self.changes.len() as f64 / self.problem.gain_cost) as u64);
        choice
    }

    fn flip(&mut self, at: usize) -> Result<()> {
        let (objective, element) = (self.problem.objective(), self.problem.elements[at]);
        if self.is_chosen[at] {
            objective.remove(&mut self.state, element, 1.0);
            self.size -= 1;
        } else {
            objective.add(&mut self.state, element, 1.0);
            self.size += 1;
        }
        self.is_chosen[at] ^= true;
        (0..self.changes.len()).try_for_each(|other| self.update(other))
    }

    fn update(&mut self, at: usize) -> Result<()> {
        let (problem, element) = (self.problem, self.problem.elements[at]);
        if !self.is_chosen[at] || self.slope_is_loss {
            let slope = problem.gain(&self.state, Member { at, amount: 1.0 })?;
            self.changes[at] = if self.is_chosen[at] { -slope } else { slope };
            return Ok(());
        }
        problem.objective().remove(&mut self.state, element, 1.0);
        self.changes[at] = -problem.gain(&self.state, Member { at, amount: 1.0 })?;
        problem.objective().add(&mut self.state, element, 1.0);
        problem.count(2);
        Ok(())
    }
}
