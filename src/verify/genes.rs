//! A case as numbers in \[0, 1), so that a small change to them is a small change to the case.

use std::fmt;
use std::str::FromStr;

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::error::Error;

const PER_PART: usize = 160;

/// What a run of genes is for.
#[derive(Clone, Copy)]
pub(super) enum Part {
    Constants,
    Function,
    Line,
    Points,
    Distribution,
}

pub(super) struct Genes(Vec<f64>);

/// The genes of one part, in order.
pub(super) struct Draws<'g>(std::iter::Cycle<std::slice::Iter<'g, f64>>);

impl Genes {
    pub fn part(&self, part: Part) -> Draws<'_> {
        Draws(self.0[part as usize * PER_PART..][..PER_PART].iter().cycle())
    }
}

impl Draws<'_> {
    pub fn unit(&mut self) -> f64 {
        self.0.next().copied().unwrap_or(0.0)
    }

    pub fn between(&mut self, low: f64, high: f64) -> f64 {
        low + (high - low) * self.unit()
    }

    /// A whole number from `low` to `high`.
    pub fn count(&mut self, low: usize, high: usize) -> usize {
        (low + (self.unit() * (high - low + 1) as f64) as usize).min(high)
    }

    /// 0 with the given chance, and otherwise in (0, 1).
    pub fn sparse(&mut self, chance_of_zero: f64) -> f64 {
        ((self.unit() - chance_of_zero) / (1.0 - chance_of_zero)).max(0.0)
    }
}

/// A case's name: its seed, its trial, and the perturbations that followed.
#[derive(Clone, Debug)]
pub(super) struct Lineage(Vec<u64>);

impl Lineage {
    pub fn new(seed: u64, trial: usize) -> Self {
        Self(vec![seed, trial as u64])
    }

    pub fn perturbed(&self, step: usize) -> Self {
        Self([&self.0[..], &[step as u64]].concat())
    }

    pub fn genes(&self) -> Genes {
        let mut random = ChaCha8Rng::seed_from_u64(self.0[0]);
        random.set_stream(self.0[1]);
        let mut genes: Vec<f64> =
            (0..(Part::Distribution as usize + 1) * PER_PART).map(|_| random.random()).collect();
        for &step in &self.0[2..] {
            let mut random = ChaCha8Rng::seed_from_u64(step);
            let size = 0.5f64.powi(random.random_range(1..6));
            for gene in &mut genes {
                if random.random_bool(0.25) {
                    *gene = (*gene + size * random.random_range(-1.0..1.0)).clamp(0.0, 1.0 - f64::EPSILON);
                }
            }
        }
        Genes(genes)
    }
}

impl fmt::Display for Lineage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0.iter().map(u64::to_string).collect::<Vec<_>>().join("-"))
    }
}

impl FromStr for Lineage {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        let numbers: Option<Vec<u64>> = name.split('-').map(|number| number.parse().ok()).collect();
        let reason = || format!("must be named as a witness names it, like 0-17-4, not {name:?}");
        numbers
            .filter(|numbers| numbers.len() >= 2)
            .map(Self)
            .ok_or_else(|| Error::InvalidParameter { name: "the instance", reason: reason() })
    }
}
