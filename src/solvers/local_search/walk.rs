//! What annealing asks of a kind of moves, and the noise that it gives them.

use rand::{Rng, RngCore};

use crate::error::Result;
use crate::objective::sweep::Member;

const DRAWS: usize = 1 << 12;

/// A set that moves, in a form that prices a move quickly.
pub(super) trait Walk {
    /// Gets ready for sets about as good as this one. `false` if the problem is too large for this walk.
    fn prepare(&mut self, _good: &[Member]) -> Result<bool> {
        Ok(true)
    }

    fn restart(&mut self, members: &[Member]);

    /// The nanoseconds of the default effort.
    fn usual_work(&self) -> f64;

    /// The first and last temperature of a cooling that takes so many nanoseconds.
    fn temperatures(&mut self, work: f64, noise: &mut Noise) -> (f64, f64);

    /// Returns whether anything has moved, and counts its work. At temperature 0 the set ends up feasible.
    fn sweep(&mut self, temperature: f64, noise: &mut Noise) -> bool;

    fn members(&self) -> Vec<Member>;
}

/// Exponential draws, from a table since a logarithm would cost more than a move.
pub(super) struct Noise {
    draws: Vec<f64>,
    state: u64,
}

impl Noise {
    pub fn new(random: &mut impl RngCore) -> Self {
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
