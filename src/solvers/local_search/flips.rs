//! Annealing's moves for a cut or a quadratic: one element joins or leaves, and its neighbours' gains follow.
//!
//! While the walk is warm, k is only a price on each member, which rises as the set outgrows k. A hard limit would
//! freeze a full set, whose every removal is a large loss.

use super::walk::{Noise, Walk};
use crate::objective::structure::Pairs;
use crate::objective::sweep::Member;
use crate::problem::Problem;
use crate::problem::effort;

/// The first and last temperature, as shares of that at which such a spin glass freezes.
const HOT: f64 = 0.85;
const COLD: f64 = 0.15;
/// Each member beyond k raises the price by this share of the temperature, over the root of k.
const STIFFNESS: f64 = 2.0;

pub(super) struct Flips<'f> {
    problem: &'f Problem<'f>,
    pairs: &'f Pairs,
    /// The nanoseconds of a sweep.
    sweep_work: f64,
    /// What each element gains alone.
    alone: Vec<f64>,
    /// What each element adds to the other members.
    gains: Vec<f64>,
    /// 1 for an element that could join, and −1 for a member.
    directions: Vec<f64>,
    size: usize,
    k: usize,
    is_exactly: bool,
    /// A set and its complement are worth the same, and one of them fits k.
    is_symmetric: bool,
    price: f64,
    freezing: f64,
}

impl<'f> Flips<'f> {
    pub fn new(problem: &'f Problem<'f>, pairs: &'f Pairs, linear: &[f64]) -> Self {
        let alone: Vec<f64> =
            linear.iter().zip(&pairs.diagonal).map(|(slope, bend)| slope + 0.5 * bend).collect();
        let is_balanced = |(row, alone): (&Vec<(u32, f64)>, &f64)| {
            (row.iter().map(|entry| entry.1).sum::<f64>() + 2.0 * alone).abs() <= 1e-12 * alone.abs()
        };
        let lengths = pairs
            .rows
            .iter()
            .map(|row| row.iter().map(|entry| entry.1 * entry.1).sum::<f64>().sqrt())
            .filter(|&length| length > 0.0);
        let (k, is_exactly) = (problem.k(), problem.feasible.is_exactly);
        Self {
            is_symmetric: !is_exactly
                && k >= alone.len() / 2
                && pairs.rows.iter().zip(&alone).all(is_balanced),
            freezing: 0.25 * lengths.clone().sum::<f64>() / lengths.count().max(1) as f64,
            gains: Vec::new(),
            directions: Vec::new(),
            size: 0,
            price: 0.0,
            sweep_work: 4.0 * alone.len() as f64
                + 0.15 * pairs.rows.iter().map(Vec::len).sum::<usize>() as f64
                + 20.0,
            problem,
            pairs,
            alone,
            k,
            is_exactly,
        }
    }

    #[inline]
    fn flip(&mut self, at: usize) {
        let direction = self.directions[at];
        self.pairs.rows[at]
            .iter()
            .for_each(|&(other, entry)| self.gains[other as usize] += direction * entry);
        (self.directions[at], self.size) = (-direction, self.size.wrapping_add_signed(direction as isize));
    }

    fn is_limited(&self) -> bool {
        self.is_exactly || (self.k < self.alone.len() && !self.is_symmetric)
    }

    /// The best element to join, for direction 1, or to leave.
    fn best(&self, direction: f64) -> Option<usize> {
        let able = (0..self.gains.len()).filter(|&at| self.directions[at] == direction);
        able.max_by(|&a, &b| (direction * self.gains[a]).total_cmp(&(direction * self.gains[b])))
    }

    /// Brings the set within k, and then exchanges its weakest member while that gains.
    fn settle(&mut self) -> bool {
        let mut has_moved = false;
        while let Some(at) = (self.size > self.k)
            .then(|| self.best(-1.0))
            .or((self.is_exactly && self.size < self.k).then(|| self.best(1.0)))
            .flatten()
        {
            self.flip(at);
            has_moved = true;
        }
        let Some(weakest) = self.best(-1.0).filter(|_| self.size == self.k) else { return has_moved };
        self.flip(weakest);
        let rival = self.best(1.0).filter(|&at| self.gains[at] > self.gains[weakest] + 1e-12 * self.freezing);
        self.flip(rival.unwrap_or(weakest));
        has_moved || rival.is_some()
    }
}

impl Walk for Flips<'_> {
    fn restart(&mut self, members: &[Member]) {
        (self.gains, self.directions, self.size) = (self.alone.clone(), vec![1.0; self.alone.len()], 0);
        members.iter().for_each(|member| self.flip(member.at));
        self.price =
            self.best(-1.0).filter(|_| self.size == self.k).map_or(0.0, |weakest| self.gains[weakest]);
    }

    fn usual_work(&self) -> f64 {
        effort::FLIPS.min(self.sweep_work * effort::SWEEPS_OF_FLIPS.min(20.0 * self.alone.len() as f64))
    }

    fn temperatures(&mut self, _work: f64, _noise: &mut Noise) -> (f64, f64) {
        (HOT * self.freezing, COLD * self.freezing)
    }

    fn sweep(&mut self, temperature: f64, noise: &mut Noise) -> bool {
        self.problem.spend(self.sweep_work);
        let (is_limited, least) = (self.is_limited(), 1e-12 * self.freezing);
        let (stiffness, lowest) =
            (STIFFNESS * temperature / (self.k as f64).sqrt(), if self.is_exactly { f64::MIN } else { 0.0 });
        let mut has_moved = is_limited && temperature == 0.0 && self.settle();
        for at in 0..self.gains.len() {
            let direction = self.directions[at];
            let price = match (is_limited, temperature > 0.0) {
                (false, _) => 0.0,
                (true, true) => (self.price
                    + stiffness * (self.size as f64 + 0.5 * direction - self.k as f64))
                    .max(lowest),
                (true, false) if self.is_exactly || (direction > 0.0 && self.size == self.k) => continue,
                (true, false) => 0.0,
            };
            if direction * (self.gains[at] - price) > least - temperature * noise.exponential() {
                self.flip(at);
                has_moved = true;
            }
        }
        self.price = (self.price + 0.2 * stiffness * (self.size as f64 - self.k as f64)).max(lowest);
        has_moved
    }

    fn members(&self) -> Vec<Member> {
        let direction = if self.is_symmetric && self.size > self.k { 1.0 } else { -1.0 };
        (0..self.gains.len())
            .filter(|&at| self.directions[at] == direction)
            .map(|at| Member { at, amount: 1.0 })
            .collect()
    }
}
