//! Simulated annealing on the sets of an objective with a closed form (Kirkpatrick, Gelatt and Vecchi 1983).
//!
//! A sweep offers a move to each element in turn, and takes a loss with chance exp(−loss/temperature). The search
//! is a fixed sequence of ever longer coolings, each from the best set so far. Effort says how many of them
//! run, so more effort never gives less.

use rand::{Rng, RngCore};

use super::flips::Flips;
use super::swaps::Swaps;
use crate::error::Result;
use crate::meter::Unit;
use crate::objective::abilities::{ClosedForm, Core};
use crate::objective::sweep::Member;
use crate::offline::problem::Problem;

/// The effort that has been spent after each of the first coolings. The later ones repeat the last three, tenfold.
const LEVELS: [f64; 5] = [0.1, 1.0, 2.0, 4.0, 10.0];
const MOST_DESCENTS: usize = 50;
const DRAWS: usize = 1 << 12;

/// A set that moves, in a form that prices a move quickly.
pub(super) trait Walk {
    /// Starts again from a feasible set. `false` if the problem is too large for this walk.
    fn restart(&mut self, members: &[Member]) -> Result<bool>;

    /// The sweeps of the default effort, and the nanoseconds of one.
    fn pace(&self) -> (f64, f64);

    /// The first and last temperature of a cooling with so many sweeps.
    fn temperatures(&self, sweeps: usize) -> (f64, f64);

    /// Returns whether anything has moved. At temperature 0 the set ends up feasible.
    fn sweep(&mut self, temperature: f64, noise: &mut Noise) -> bool;

    fn members(&self) -> Vec<Member>;
}

/// Exponential draws, from a table since a logarithm would cost more than a move.
pub(super) struct Noise {
    draws: Vec<f64>,
    state: u64,
}

impl Noise {
    fn new(random: &mut impl RngCore) -> Self {
        Self {
            draws: (0..DRAWS).map(|at| -((at as f64 + 0.5) / DRAWS as f64).ln()).collect(),
            state: random.random(),
        }
    }

    /// The high bits of Knuth's linear congruential generator.
    #[inline]
    pub fn below(&mut self, limit: usize) -> usize {
        self.state =
            self.state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (((self.state >> 32) * limit as u64) >> 32) as usize
    }

    #[inline]
    pub fn exponential(&mut self) -> f64 {
        let at = self.below(DRAWS);
        self.draws[at]
    }
}

/// The best set of all the coolings that the run's effort allows. `None` if the objective cannot be annealed.
pub(super) fn search(problem: &Problem<'_>, start: &[Member]) -> Result<Option<Vec<Member>>> {
    anneal(problem, start, problem.settings.effort)
}

/// The same with no cooling, only moves that gain.
pub(super) fn descend(problem: &Problem<'_>, start: &[Member]) -> Result<Option<Vec<Member>>> {
    anneal(problem, start, 0.0)
}

fn anneal(problem: &Problem<'_>, start: &[Member], effort: f64) -> Result<Option<Vec<Member>>> {
    let Some(ClosedForm { linear, core }) = problem.closed_form().filter(|_| problem.k() > 0) else {
        return Ok(None);
    };
    let mut walk: Box<dyn Walk> = match &core {
        Core::Service(service) if !service.is_chance => Box::new(Swaps::new(problem, service, &linear)),
        Core::Pairs(pairs) if problem.feasible.rows().is_empty() => {
            Box::new(Flips::new(problem, pairs, &linear))
        }
        _ => return Ok(None),
    };
    let (mut best, mut best_value, mut noise) =
        (start.to_vec(), problem.value(start)?, Noise::new(&mut problem.random(7)));
    let later = (1..).flat_map(|power| LEVELS[2..].iter().map(move |level| level * 10f64.powi(power)));
    let levels =
        [0.0].into_iter().chain(LEVELS).chain(later).take_while(|&level| level <= effort * (1.0 + 1e-9));
    let (mut spent, mut pace) = (0.0, None);
    for level in levels.take_while(|_| !problem.should_stop()) {
        if !walk.restart(&best)? {
            return Ok(pace.map(|_| best));
        }
        let (sweeps, nanoseconds) = *pace.get_or_insert_with(|| walk.pace());
        if level == 0.0 && effort > 0.0 {
            problem.begin(Unit::Work, effort * sweeps * nanoseconds);
        }
        let sweeps = (sweeps * (level - std::mem::replace(&mut spent, level))) as usize;
        let (hot, cold) = walk.temperatures(sweeps);
        for sweep in (0..sweeps).take_while(|_| !problem.is_due()) {
            walk.sweep(hot + (cold - hot) * sweep as f64 / sweeps as f64, &mut noise);
            problem.spend(nanoseconds);
        }
        for _ in 0..MOST_DESCENTS {
            problem.spend(nanoseconds);
            if !walk.sweep(0.0, &mut noise) || problem.is_due() {
                break;
            }
        }
        let members = walk.members();
        let value = problem.value(&members)?;
        if value > best_value && problem.feasible.load(&members).is_feasible() {
            (best, best_value) = (members, value);
            problem.found(value);
        }
    }
    Ok(Some(best))
}
