//! Annealing's moves for a cut or a quadratic: one element joins or leaves, and its neighbours' gains follow.
//!
//! While the walk is warm, k is only a penalty on each member, which rises as the set outgrows k: an augmented
//! Lagrangian. A hard limit would freeze a full set, whose every removal is a large loss.

use super::ROUNDING;
use super::walk::{Noise, Walk};
use crate::objective::structure::Hessian;
use crate::objective::sweep::Member;
use crate::problem::{Problem, effort};

/// In spins s = 2x − 1 the couplings are H/4, and such a spin glass freezes near the length of a row of them.
const COUPLING: f64 = 0.25;
/// The first and last temperature, as shares of that.
const HOT: f64 = 0.85;
const COLD: f64 = 0.15;
/// Each member beyond k raises the penalty by this share of the temperature, over the root of k.
const STIFFNESS: f64 = 2.0;
/// After a sweep, this share of that rise goes into the multiplier.
const MULTIPLIER_STEP: f64 = 0.2;
/// The nanoseconds of a sweep: for each element, for each entry of H, and beside those.
const ELEMENT_WORK: f64 = 4.0;
const ENTRY_WORK: f64 = 0.15;
const FIXED_WORK: f64 = 20.0;
/// A small problem needs no more sweeps than this for each element.
const SWEEPS_PER_ELEMENT: f64 = 20.0;

/// What a flip does to an element's amount.
const JOIN: f64 = 1.0;
const LEAVE: f64 = -1.0;

pub(super) struct Flips<'f> {
    problem: &'f Problem<'f>,
    hessian: &'f Hessian,
    /// The nanoseconds of a sweep.
    sweep_work: f64,
    /// What each element gains alone.
    alone: Vec<f64>,
    /// What each element adds to the other members.
    gains: Vec<f64>,
    /// For each element, [`JOIN`] or [`LEAVE`].
    directions: Vec<f64>,
    size: usize,
    k: usize,
    is_exactly: bool,
    /// A set and its complement are worth the same, and one of them fits k.
    is_symmetric: bool,
    /// That of k.
    multiplier: f64,
    freezing: f64,
}

impl<'f> Flips<'f> {
    pub fn new(problem: &'f Problem<'f>, hessian: &'f Hessian, linear: &[f64]) -> Self {
        let k = problem.k();
        let is_exactly = problem.feasible.is_exactly;
        let alone: Vec<f64> =
            linear.iter().zip(&hessian.diagonal).map(|(slope, diagonal)| slope + 0.5 * diagonal).collect();

        // In a cut, an element loses beside all the others just what it gains alone.
        let is_balanced = |(row, alone): (&Vec<(u32, f64)>, &f64)| {
            let interaction: f64 = row.iter().map(|(_, entry)| entry).sum();
            (interaction + 2.0 * alone).abs() <= ROUNDING * alone.abs()
        };
        let is_symmetric =
            !is_exactly && k >= alone.len() / 2 && hessian.rows.iter().zip(&alone).all(is_balanced);

        let length_of =
            |row: &Vec<(u32, f64)>| row.iter().map(|(_, entry)| entry * entry).sum::<f64>().sqrt();
        let lengths: Vec<f64> = hessian.rows.iter().map(length_of).filter(|&length| length > 0.0).collect();
        Self {
            problem,
            hessian,
            sweep_work: ELEMENT_WORK * alone.len() as f64
                + ENTRY_WORK * hessian.off_diagonal_entries() as f64
                + FIXED_WORK,
            alone,
            gains: Vec::new(),
            directions: Vec::new(),
            size: 0,
            k,
            is_exactly,
            is_symmetric,
            multiplier: 0.0,
            freezing: COUPLING * lengths.iter().sum::<f64>() / lengths.len().max(1) as f64,
        }
    }

    #[inline]
    fn flip(&mut self, at: usize) {
        let direction = self.directions[at];
        for &(other, entry) in &self.hessian.rows[at] {
            self.gains[other as usize] += direction * entry;
        }
        self.directions[at] = -direction;
        self.size = self.size.wrapping_add_signed(direction as isize);
    }

    fn is_limited(&self) -> bool {
        self.is_exactly || (self.k < self.alone.len() && !self.is_symmetric)
    }

    /// The best element to flip in this direction.
    fn best(&self, direction: f64) -> Option<usize> {
        let able = (0..self.gains.len()).filter(|&at| self.directions[at] == direction);
        able.max_by(|&a, &b| (direction * self.gains[a]).total_cmp(&(direction * self.gains[b])))
    }

    /// The member that loses least, if the set has k.
    fn weakest_of_a_full_set(&self) -> Option<usize> {
        if self.size == self.k { self.best(LEAVE) } else { None }
    }

    /// Brings the set within k, and then exchanges its weakest member if that gains. Says whether anything has moved.
    fn settle(&mut self) -> bool {
        let size_before = self.size;
        while self.size > self.k || (self.is_exactly && self.size < self.k) {
            let Some(at) = self.best(if self.size > self.k { LEAVE } else { JOIN }) else { break };
            self.flip(at);
        }
        let has_moved = self.size != size_before;

        let Some(weakest) = self.weakest_of_a_full_set() else { return has_moved };
        self.flip(weakest);
        let rival =
            self.best(JOIN).filter(|&at| self.gains[at] > self.gains[weakest] + ROUNDING * self.freezing);
        self.flip(rival.unwrap_or(weakest));
        has_moved || rival.is_some()
    }
}

impl Walk for Flips<'_> {
    fn restart(&mut self, members: &[Member]) {
        self.gains.clone_from(&self.alone);
        self.directions = vec![JOIN; self.alone.len()];
        self.size = 0;
        for member in members {
            self.flip(member.at);
        }
        self.multiplier = self.weakest_of_a_full_set().map_or(0.0, |weakest| self.gains[weakest]);
    }

    fn usual_work(&self) -> f64 {
        let sweeps = effort::SWEEPS_OF_FLIPS.min(SWEEPS_PER_ELEMENT * self.alone.len() as f64);
        effort::FLIPS.min(self.sweep_work * sweeps)
    }

    fn temperatures(&mut self, _work: f64, _noise: &mut Noise) -> (f64, f64) {
        (HOT * self.freezing, COLD * self.freezing)
    }

    fn sweep(&mut self, temperature: f64, noise: &mut Noise) -> bool {
        self.problem.spend(self.sweep_work);
        let is_penalized = self.is_limited() && temperature > 0.0;
        let is_held_to_k = self.is_limited() && !is_penalized;
        let k = self.k as f64;
        let stiffness = STIFFNESS * temperature / k.sqrt();
        // The multiplier of an inequality is not negative.
        let least_penalty = if self.is_exactly { f64::MIN } else { 0.0 };
        let least_gain = ROUNDING * self.freezing;

        let mut has_moved = is_held_to_k && self.settle();
        for at in 0..self.gains.len() {
            let direction = self.directions[at];
            let mut penalty = 0.0;
            if is_penalized {
                let excess_midway = self.size as f64 + 0.5 * direction - k;
                penalty = (self.multiplier + stiffness * excess_midway).max(least_penalty);
            } else if is_held_to_k && (self.is_exactly || (direction == JOIN && self.size == self.k)) {
                continue;
            }
            if direction * (self.gains[at] - penalty) > least_gain - temperature * noise.exponential() {
                self.flip(at);
                has_moved = true;
            }
        }
        self.multiplier =
            (self.multiplier + MULTIPLIER_STEP * stiffness * (self.size as f64 - k)).max(least_penalty);
        has_moved
    }

    fn members(&self) -> Vec<Member> {
        let takes_the_complement = self.is_symmetric && self.size > self.k;
        let direction = if takes_the_complement { JOIN } else { LEAVE };
        (0..self.gains.len()).filter(|&at| self.directions[at] == direction).map(Member::whole).collect()
    }
}
