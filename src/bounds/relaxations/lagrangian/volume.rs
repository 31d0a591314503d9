//! The *volume algorithm* (Barahona and Anbil 2000), which lowers a Lagrangian dual.
//!
//! It is a subgradient method that steps along a running mean of the subgradients. The same mean of the planes' highest
//! points estimates the relaxation's solution. Every plane on the way is a bound, and the lowest is kept.

use super::super::{Plane, Request};
use crate::error::Result;
use crate::simd::weighted_sum_pairs;

const STEPS_IN_A_PART: usize = 400;
/// A step is this share of Polyak's, which would reach the target if the bound were linear.
const FIRST_LENGTH: f64 = 0.15;
const LONGEST: f64 = 2.0;
const SHORTEST: f64 = 1e-4;
/// Further work on the root goes on with at least this length.
const SHORTEST_RESUMED: f64 = 0.01;
/// The length grows after a step that helped and could have gone further, and shrinks after several that did not help.
const GROWTH: f64 = 1.2;
const SHRINKAGE: f64 = 0.7;
/// The greatest weight of a new subgradient in the mean shrinks to this. The least is a share of the greatest.
const LAST_WEIGHT: f64 = 0.01;
const LEAST_SHARE_OF_WEIGHT: f64 = 0.1;
/// Progress is judged after so many steps, as a share of the way that is left to the cutoff. Below the first share a
/// part is given up, and below the second the greatest weight shrinks.
const REVIEW: usize = 40;
const LEAST_PROGRESS: f64 = 0.1;
const SLOW_PROGRESS: f64 = 0.02;
const WEIGHT_SHRINKAGE: f64 = 0.8;
/// Steps aim below the cutoff, so that they do not dwindle as the bound nears it: by this share of what the free
/// elements can add, and in a part also by this share of the root's gap.
const LEAST_OVERSHOOT: f64 = 1e-5;
const OVERSHOOT: f64 = 0.3;

/// A convex function of multipliers ≥ 0, which at each is the height of a plane above the objective.
pub(super) trait Dual {
    fn evaluate(&mut self, multipliers: &[f64]) -> Result<DualValue>;

    /// How far each multiplier moves for a unit of its subgradient.
    fn scales(&self) -> &[f64];

    /// Roughly what the free elements can add.
    fn size(&self) -> f64;
}

/// The dual function at some multipliers.
pub(super) struct DualValue {
    pub bound: f64,
    pub constant: f64,
    pub gains: Vec<f64>,
    /// The plane's highest point: indices into the free elements, each with its share of the range.
    pub chosen: Vec<(usize, f64)>,
    pub subgradient: Vec<f64>,
}

/// What suits one kind of dual.
#[derive(Clone, Copy)]
pub(super) struct Tuning {
    pub steps_at_the_root: usize,
    /// The greatest weight of a new subgradient in the mean, at first.
    pub first_weight: f64,
    /// The length shrinks after so many steps that did not help.
    pub patience: usize,
}

impl Tuning {
    fn first_pace(self) -> Pace {
        Pace { length: FIRST_LENGTH, greatest_weight: self.first_weight }
    }
}

/// What the volume algorithm adapts as it goes.
#[derive(Clone, Copy)]
struct Pace {
    length: f64,
    greatest_weight: f64,
}

/// The runs of the volume algorithm on the regions of one search.
pub(super) struct Descent {
    tuning: Tuning,
    /// How far the root's bound was above the cutoff, and the pace that further work on the root goes on with.
    root_gap: f64,
    root_pace: Pace,
}

impl Descent {
    pub fn new(tuning: Tuning) -> Self {
        Self { tuning, root_gap: 0.0, root_pace: tuning.first_pace() }
    }

    /// Moves the `multipliers` to those of the lowest plane that it finds.
    pub fn lowest_plane(
        &mut self,
        request: Request<'_>,
        dual: &mut dyn Dual,
        multipliers: &mut Vec<f64>,
    ) -> Result<Plane> {
        let Request { problem, region, cutoff, is_root, work_limit } = request;
        let least_overshoot = LEAST_OVERSHOOT * dual.size();
        let overshoot = if is_root { 0.0 } else { OVERSHOOT * self.root_gap };
        let pace = if is_root { self.root_pace } else { self.tuning.first_pace() };
        let mut volume = Volume::new(dual, std::mem::take(multipliers), region.guesses(), pace)?;

        let mut reviewed_bound = volume.best.bound;
        for step in 1..=if is_root { self.tuning.steps_at_the_root } else { STEPS_IN_A_PART } {
            let square = volume.squared_direction();
            let wanted_drop = volume.best.bound - cutoff + overshoot + least_overshoot;
            let factor = volume.pace.length * wanted_drop / square;
            if volume.best.bound <= cutoff
                || !factor.is_finite()
                || volume.pace.length < SHORTEST
                || problem.is_spent(work_limit)
            {
                break;
            }
            problem.unless_stopped(volume.step(factor, self.tuning.patience))?;

            if step % REVIEW == 0 {
                let progress = (reviewed_bound - volume.best.bound) / (volume.best.bound - cutoff);
                reviewed_bound = volume.best.bound;
                if !is_root && progress < LEAST_PROGRESS {
                    break;
                }
                if progress < SLOW_PROGRESS {
                    volume.pace.greatest_weight =
                        (volume.pace.greatest_weight * WEIGHT_SHRINKAGE).max(LAST_WEIGHT);
                }
            }
        }

        let Volume { centre, best, point, pace, .. } = volume;
        if is_root {
            self.root_gap = (best.bound - cutoff).max(0.0);
            self.root_pace = Pace { length: pace.length.max(SHORTEST_RESUMED), ..pace };
        }
        *multipliers = centre;
        Ok(Plane { constant: best.constant, gains: best.gains, point, errors: Vec::new() })
    }
}

/// The state of the volume algorithm.
struct Volume<'v> {
    dual: &'v mut dyn Dual,
    /// The best multipliers so far, and the dual there.
    centre: Vec<f64>,
    best: DualValue,
    /// The running means of the subgradients and of the chosen sets.
    direction: Vec<f64>,
    point: Vec<f64>,
    pace: Pace,
    failures: usize,
}

impl<'v> Volume<'v> {
    fn new(dual: &'v mut dyn Dual, centre: Vec<f64>, point: Vec<f64>, pace: Pace) -> Result<Self> {
        let best = dual.evaluate(&centre)?;
        Ok(Self { dual, centre, direction: best.subgradient.clone(), best, point, pace, failures: 0 })
    }

    /// The scaled square of the direction, over the multipliers that it can move.
    fn squared_direction(&self) -> f64 {
        let moving = (0..self.centre.len()).filter(|&at| self.centre[at] > 0.0 || self.direction[at] < 0.0);
        let scales = self.dual.scales();
        moving.map(|at| scales[at] * self.direction[at] * self.direction[at]).sum()
    }

    fn step(&mut self, factor: f64, patience: usize) -> Result<()> {
        // Try a step from the centre against the mean subgradient.
        let scales = self.dual.scales();
        let moved = |at: usize| (self.centre[at] - factor * scales[at] * self.direction[at]).max(0.0);
        let trial: Vec<f64> = (0..self.centre.len()).map(moved).collect();
        let found = self.dual.evaluate(&trial)?;

        // Weigh the new subgradient so that the mean is shortest, within limits.
        let scales = self.dual.scales();
        let product = |a: &[f64], b: &[f64]| weighted_sum_pairs(a, b, scales, |a, b| a * b);
        let old_square = product(&self.direction, &self.direction);
        let agreement = product(&self.direction, &found.subgradient);
        let new_square = product(&found.subgradient, &found.subgradient);
        let shortest = (old_square - agreement) / (old_square - 2.0 * agreement + new_square);
        let greatest = self.pace.greatest_weight;
        let weight = shortest.max(LEAST_SHARE_OF_WEIGHT * greatest).min(greatest);

        // Update both means.
        for (mean, slope) in self.direction.iter_mut().zip(&found.subgradient) {
            *mean += weight * (slope - *mean);
        }
        for mean in &mut self.point {
            *mean *= 1.0 - weight;
        }
        for &(index, share) in &found.chosen {
            self.point[index] += weight * share;
        }

        // Move the centre only if the bound has fallen.
        if found.bound < self.best.bound {
            self.centre = trial;
            self.best = found;
            self.failures = 0;
            if agreement >= 0.0 {
                self.pace.length = (GROWTH * self.pace.length).min(LONGEST);
            }
        } else {
            self.failures += 1;
            if self.failures.is_multiple_of(patience) {
                self.pace.length *= SHRINKAGE;
            }
        }
        Ok(())
    }
}
