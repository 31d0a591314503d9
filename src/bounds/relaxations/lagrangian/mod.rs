//! The Lagrangian bound for facility location and coverage.
//!
//! Grant each client any λ ≥ 0. A set is then worth at most Σλ, plus for each member Σ (offer − λ)⁺. The volume
//! algorithm (Barahona and Anbil 2000) lowers that, and its running mean of the best sets estimates the solution of
//! the linear relaxation. The rows get prices in the same way.

mod dual;

use dual::Dual;

use super::{Plane, Relaxation, Request};
use crate::bounds::similarities::Offers;
use crate::error::Result;
use crate::objective::structure::Service;
use crate::objective::sweep::Member;
use crate::problem::Problem;

const STEPS_AT_THE_ROOT: usize = 6000;
const STEPS_IN_A_PART: usize = 400;
const FIRST_PACE: (f64, f64) = (0.15, 0.1);
/// After so many steps that did not help, steps get shorter.
const PATIENCE: usize = 10;
/// Progress is judged this often: a part is given up if it would take too long to reach the cutoff.
const REVIEW: usize = 40;
const LEAST_PROGRESS: f64 = 0.1;
/// A part aims below the cutoff by this share of the root's gap.
const OVERSHOOT: f64 = 0.3;

pub(super) struct Lagrangian<'l> {
    origin: f64,
    linear: &'l [f64],
    service: &'l Service<'l>,
    offers: Offers,
    /// For each client, a value between the best two offers of a good set.
    first_grants: Vec<f64>,
    /// How far the root's bound was above the cutoff.
    root_gap: f64,
    /// The step length and the greatest weight of a new slope, which further work on the root goes on with.
    pace: (f64, f64),
}

impl<'l> Lagrangian<'l> {
    /// With the lowest floors for which the offers fit in memory, if any do.
    pub fn new(
        problem: &Problem<'_>,
        (origin, linear, service): (f64, &'l [f64], &'l Service<'l>),
        good: &[Member],
    ) -> Result<Option<Self>> {
        let offers = (0..4)
            .rev()
            .find_map(|rank| Offers::above(problem, service, service.floors(good, rank)).transpose());
        let Some(offers) = offers.transpose()? else { return Ok(None) };
        let (best, second) = (service.floors(good, 0), service.floors(good, 1));
        let grant = |client: usize| match service.is_chance {
            true => 0.2 * service.demand[client],
            false => {
                service.demand[client]
                    * (0.6 * best[client] + 0.4 * second[client] - offers.floors[client]).max(0.0)
            }
        };
        Ok(Some(Self {
            origin,
            linear,
            service,
            first_grants: (0..best.len()).map(grant).collect(),
            offers,
            root_gap: 0.0,
            pace: FIRST_PACE,
        }))
    }
}

impl Relaxation for Lagrangian<'_> {
    fn claims(&self, at: usize, grants: &[f64]) -> Vec<usize> {
        self.offers.of(at).filter(|&(client, value)| value > grants[client]).map(|offer| offer.0).collect()
    }

    /// The multipliers are the grants, and then two prices for each row.
    fn plane(&mut self, request: Request<'_>, multipliers: &mut Vec<f64>) -> Result<Option<Plane>> {
        let Request { problem, region, cutoff, is_root, allowance } = request;
        if multipliers.is_empty() {
            multipliers.clone_from(&self.first_grants);
        }
        let dual = Dual::new(problem, region, (self.origin, self.linear, self.service), &self.offers);
        let mut centre = dual.own_multipliers(multipliers);
        let mut best = dual.evaluate(&centre);
        let (mut direction, mut point) = (best.slopes.clone(), region.guesses());
        let (mut length, mut heaviest) = if is_root { self.pace } else { FIRST_PACE };
        let (mut failures, mut reviewed, overshoot) =
            (0, best.bound, if is_root { 0.0 } else { OVERSHOOT * self.root_gap });
        for step in 1..=if is_root { STEPS_AT_THE_ROOT } else { STEPS_IN_A_PART } {
            let moving = (0..centre.len()).filter(|&at| centre[at] > 0.0 || direction[at] < 0.0);
            let square: f64 = moving.map(|at| dual.scales[at] * direction[at] * direction[at]).sum();
            if best.bound <= cutoff || square <= 0.0 || length < 1e-4 || problem.is_spent(allowance) {
                break;
            }
            // Aiming a little below the cutoff keeps the steps from dwindling as the bound nears it.
            let factor = length * (best.bound - cutoff + overshoot + 1e-5 * dual.size) / square;
            let trial: Vec<f64> = (0..centre.len())
                .map(|at| (centre[at] - factor * dual.scales[at] * direction[at]).max(0.0))
                .collect();
            let found = dual.evaluate(&trial);
            let product =
                |a: &[f64], b: &[f64]| crate::simd::weighted_sum_pairs(a, b, &dual.scales, |a, b| a * b);
            let (old, both, new) = (
                product(&direction, &direction),
                product(&direction, &found.slopes),
                product(&found.slopes, &found.slopes),
            );
            let weight = ((old - both) / (old - 2.0 * both + new)).max(0.1 * heaviest).min(heaviest);
            direction
                .iter_mut()
                .zip(&found.slopes)
                .for_each(|(mean, slope)| *mean += weight * (slope - *mean));
            point.iter_mut().for_each(|mean| *mean *= 1.0 - weight);
            found.chosen.iter().for_each(|&index| point[index] += weight);
            if found.bound < best.bound {
                (centre, best, failures, length) =
                    (trial, found, 0, if both >= 0.0 { (1.2 * length).min(2.0) } else { length });
            } else {
                failures += 1;
                length *= if failures % PATIENCE == 0 { 0.7 } else { 1.0 };
            }
            if step % REVIEW == 0 {
                let share =
                    (std::mem::replace(&mut reviewed, best.bound) - best.bound) / (best.bound - cutoff);
                if !is_root && share < LEAST_PROGRESS {
                    break;
                }
                heaviest = (heaviest * if share < 0.02 { 0.8 } else { 1.0 }).max(0.01);
            }
        }
        if is_root {
            (self.root_gap, self.pace) = ((best.bound - cutoff).max(0.0), (length.max(0.01), heaviest));
        }
        dual.store(&centre, multipliers);
        Ok(Some(Plane { constant: best.constant, gains: best.gains, point, errors: Vec::new() }))
    }
}
