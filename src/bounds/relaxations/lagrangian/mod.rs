//! The Lagrangian bound for facility location and coverage (Cornuéjols, Fisher and Nemhauser 1977).
//!
//! Give each client any multiplier λ ≥ 0. Its best similarity in a set is at most λ + Σ (similarity − λ)⁺ over the
//! members. So a set is worth at most Σλ and, for each member, the sum of those excesses: a plane. [`dual`] has the
//! same for coverage, and for the constraints.
//!
//! The bound is convex and piecewise linear in the multipliers, and its minimum is that of the linear relaxation. The
//! *volume algorithm* (Barahona and Anbil 2000) lowers it. It is a subgradient method that steps along a running mean
//! of the subgradients, and the same mean of the planes' best sets estimates the relaxation's solution.

mod dual;

use dual::{Dual, DualValue};

use super::{Affine, Plane, Relaxation, Request};
use crate::bounds::similarities::Similarities;
use crate::error::Result;
use crate::objective::structure::Service;
use crate::objective::sweep::Member;
use crate::problem::Problem;
use crate::simd::weighted_sum_pairs;

/// A client's floor is its similarity to the member of this rank, from 0, or of a lower one if memory is short.
const FLOOR_RANK: usize = 3;
/// A client's first multiplier lies between its best two members, with these weights.
const WEIGHT_OF_THE_BEST: f64 = 0.6;
const WEIGHT_OF_THE_SECOND: f64 = 0.4;
/// For coverage it is this share of the demand.
const FIRST_SHARE_OF_DEMAND: f64 = 0.2;

const STEPS_AT_THE_ROOT: usize = 6000;
const STEPS_IN_A_PART: usize = 400;
/// A step is this share of Polyak's, which would reach the target if the bound were linear.
const FIRST_LENGTH: f64 = 0.15;
const LONGEST: f64 = 2.0;
const SHORTEST: f64 = 1e-4;
/// Further work on the root goes on with at least this length.
const SHORTEST_RESUMED: f64 = 0.01;
/// The length grows after a step that helped and could have gone further, and shrinks after so many that did not help.
const GROWTH: f64 = 1.2;
const SHRINKAGE: f64 = 0.7;
const PATIENCE: usize = 10;
/// The greatest weight of a new subgradient in the mean: at first, and in the end. The least is a share of the greatest.
const FIRST_WEIGHT: f64 = 0.1;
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

/// What the volume algorithm adapts as it goes.
#[derive(Clone, Copy)]
struct Pace {
    length: f64,
    greatest_weight: f64,
}

const FIRST_PACE: Pace = Pace { length: FIRST_LENGTH, greatest_weight: FIRST_WEIGHT };

pub(super) struct Lagrangian<'l> {
    affine: Affine<'l>,
    service: &'l Service<'l>,
    similarities: Similarities,
    first_multipliers: Vec<f64>,
    /// How far the root's bound was above the cutoff, and the pace that further work on the root goes on with.
    root_gap: f64,
    root_pace: Pace,
}

impl<'l> Lagrangian<'l> {
    /// With the lowest floors for which the similarities fit in memory, if any do.
    pub fn new(
        problem: &Problem<'_>,
        affine: Affine<'l>,
        service: &'l Service<'l>,
        good: &[Member],
    ) -> Result<Option<Self>> {
        for rank in (0..=FLOOR_RANK).rev() {
            if let Some(similarities) = Similarities::above(problem, service, service.floors(good, rank))? {
                let first_multipliers = first_multipliers(service, good, &similarities.floors);
                return Ok(Some(Self {
                    affine,
                    service,
                    similarities,
                    first_multipliers,
                    root_gap: 0.0,
                    root_pace: FIRST_PACE,
                }));
            }
        }
        Ok(None)
    }
}

/// They count from the floors, as the similarities do.
fn first_multipliers(service: &Service<'_>, good: &[Member], floors: &[f64]) -> Vec<f64> {
    if service.is_coverage {
        return service.demand.iter().map(|demand| FIRST_SHARE_OF_DEMAND * demand).collect();
    }
    let best = service.floors(good, 0);
    let second = service.floors(good, 1);
    let multiplier = |client: usize| {
        let between = WEIGHT_OF_THE_BEST * best[client] + WEIGHT_OF_THE_SECOND * second[client];
        service.demand[client] * (between - floors[client]).max(0.0)
    };
    (0..floors.len()).map(multiplier).collect()
}

impl Relaxation for Lagrangian<'_> {
    fn claims(&self, at: usize, multipliers: &[f64]) -> Vec<usize> {
        let in_excess = self.similarities.of(at).filter(|&(client, value)| value > multipliers[client]);
        in_excess.map(|(client, _)| client).collect()
    }

    /// The multipliers are the clients', and then two for each constraint.
    fn plane(&mut self, request: Request<'_>, multipliers: &mut Vec<f64>) -> Result<Option<Plane>> {
        let Request { problem, region, cutoff, is_root, work_limit } = request;
        if multipliers.is_empty() {
            multipliers.clone_from(&self.first_multipliers);
        }
        let dual = Dual::new(problem, region, self.affine, self.service, &self.similarities);
        let pace = if is_root { self.root_pace } else { FIRST_PACE };
        let mut volume = Volume::new(&dual, dual.own_multipliers(multipliers), region.guesses(), pace);

        let overshoot = if is_root { 0.0 } else { OVERSHOOT * self.root_gap };
        let mut reviewed_bound = volume.best.bound;
        for step in 1..=if is_root { STEPS_AT_THE_ROOT } else { STEPS_IN_A_PART } {
            let square = volume.squared_direction();
            if volume.best.bound <= cutoff
                || square <= 0.0
                || volume.pace.length < SHORTEST
                || problem.is_spent(work_limit)
            {
                break;
            }
            let wanted_drop = volume.best.bound - cutoff + overshoot + LEAST_OVERSHOOT * dual.size;
            volume.step(volume.pace.length * wanted_drop / square);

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
        dual.store(&centre, multipliers);
        Ok(Some(Plane { constant: best.constant, gains: best.gains, point, errors: Vec::new() }))
    }
}

/// The state of the volume algorithm.
struct Volume<'v> {
    dual: &'v Dual<'v>,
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
    fn new(dual: &'v Dual<'v>, centre: Vec<f64>, point: Vec<f64>, pace: Pace) -> Self {
        let best = dual.evaluate(&centre);
        Self { dual, centre, direction: best.subgradient.clone(), best, point, pace, failures: 0 }
    }

    /// The scaled square of the direction, over the multipliers that it can move.
    fn squared_direction(&self) -> f64 {
        let moving = (0..self.centre.len()).filter(|&at| self.centre[at] > 0.0 || self.direction[at] < 0.0);
        moving.map(|at| self.dual.scales[at] * self.direction[at] * self.direction[at]).sum()
    }

    fn step(&mut self, factor: f64) {
        // Try a step from the centre against the mean subgradient.
        let scales = &self.dual.scales;
        let moved = |at: usize| (self.centre[at] - factor * scales[at] * self.direction[at]).max(0.0);
        let trial: Vec<f64> = (0..self.centre.len()).map(moved).collect();
        let found = self.dual.evaluate(&trial);

        // Weigh the new subgradient so that the mean is shortest, within limits.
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
        for &index in &found.chosen {
            self.point[index] += weight;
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
            if self.failures.is_multiple_of(PATIENCE) {
                self.pace.length *= SHRINKAGE;
            }
        }
    }
}
