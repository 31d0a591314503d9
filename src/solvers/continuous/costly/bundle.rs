//! A bundle method, for a concave function with kinks.
//!
//! At a kink no single plane is flat, so an ascent stalls and proves little. But every plane stays above the function for
//! good, and the lowest of them all is a model that costs no call.
//!
//! *The next point* maximizes that model less ‖y − x‖²/(2ρ), where x is the best point (Kiwiel 1990). ρ is chosen so
//! that the model promises a fair share of the gap there, as in a level method (Lemaréchal, Nemirovskii and Nesterov
//! 1995). With one more coordinate t for the model's value, that is a projection onto the polytope and t ≤ each plane.
//!
//! *The bound.* Any weighted mean of planes is a plane above the function. The projection's multipliers are the weights,
//! and weak duality bounds that mean over the polytope. So nothing rests on the projection's accuracy.

use super::differences::{self, Plane, Scale, Wanted};
use super::goal::{Goal, Reached};
use super::sampler::{Sampler, Valued, between};
use super::start::irregular;
use crate::error::Result;
use crate::feasible::{Cardinality, Constraint, FeasibleSet, Name, Projection};
use crate::rounding::roundings;
use crate::simd::{add_scaled, dot};

/// The model is to promise between these shares of the gap. ρ changes by the factor until it does, so many times.
const PROMISED: (f64, f64) = (0.15, 0.7);
const REACH_FACTOR: f64 = 4.0;
const MOST_ADJUSTMENTS: usize = 12;
/// t runs from a gap below the best value to this many above it, and is pulled upwards from so many times that range away.
const HEADROOM: f64 = 1.5;
const PULL: f64 = 10.0;
/// Beyond this many planes, one without weight makes room for the next.
const MOST_PLANES: usize = 300;
/// It gives up after so many planes, and so many more for each coordinate that is in use, that have not narrowed the
/// gap to this share.
const PATIENCE: usize = 20;
const PATIENCE_PER_MEMBER: usize = 2;
const NARROWED: f64 = 0.8;
/// The model's top lies on a kink, where differences give a poor plane. They are taken beside it, by this share of the gap.
const ASIDE: f64 = 0.1;

/// From a point without a plane it retreats this share of the way to the best one, so many times.
const RETREAT: f64 = 0.3;
const MOST_RETREATS: usize = 6;

/// A plane on the goal's coordinates.
struct Cut {
    intercept: f64,
    slopes: Vec<f64>,
    /// In the last mean.
    weight: f64,
}

struct Bundle<'b, 's, 'p> {
    sampler: &'b mut Sampler<'s, 'p>,
    goal: Goal<'b>,
    /// The constraints on the goal's coordinates, with k's if that is wanted.
    constraints: Vec<Constraint>,
    polytope: Projection,
    cuts: Vec<Cut>,
    /// ρ.
    reach: f64,
}

pub(super) fn ascend(
    sampler: &mut Sampler<'_, '_>,
    goal: Goal<'_>,
    planes: Vec<Plane>,
    reached: &mut Reached,
) -> Result<()> {
    let set = &sampler.problem.feasible;
    let polytope = Projection::new(set, goal.coordinates, goal.cardinality);
    let mut constraints = set.constraints_on(goal.coordinates);
    if goal.cardinality != Cardinality::Ignored {
        let mut support = Constraint::new(Name::Support, f64::NEG_INFINITY, set.k as f64);
        support.entries = (0..goal.coordinates.len()).map(|place| (place, 1.0)).collect();
        constraints.push(support);
    }
    let mut bundle = Bundle { sampler, goal, constraints, polytope, cuts: Vec::new(), reach: 0.0 };
    for plane in &planes {
        bundle.add(plane);
    }
    bundle.cut_at(reached.point.x.clone(), reached, 0)?;
    bundle.run(reached)
}

impl Bundle<'_, '_, '_> {
    fn run(&mut self, reached: &mut Reached) -> Result<()> {
        let Some(latest) = self.cuts.last() else { return Ok(()) };
        let problem = self.sampler.problem;
        let (highest, _) = self.polytope.maximum(&latest.slopes, &|| problem.should_stop());
        reached.bound = reached.bound.min(latest.intercept + highest);
        self.reach = (reached.bound - reached.point.value) / dot(&latest.slopes, &latest.slopes);

        let mut least_gap = f64::INFINITY;
        let mut idle = 0;
        for number in 1.. {
            let Some(target) = self.next_point(reached)? else { break };
            self.cut_at(target, reached, number)?;

            let gap = reached.bound - reached.point.value;
            idle += 1;
            if gap < NARROWED * least_gap {
                least_gap = gap;
                idle = 0;
            }
            let members = reached.point.x.iter().filter(|&&x| x > 0.0).count();
            let patience =
                PATIENCE + if self.sampler.has_gradient { PATIENCE_PER_MEMBER * members } else { 0 };
            if idle > patience || self.sampler.ledger.contradiction().is_some() {
                break;
            }
        }
        Ok(())
    }

    /// Lowers the bound as far as the planes allow. `None` once the gap is closed, or if no projection succeeds.
    fn next_point(&mut self, reached: &mut Reached) -> Result<Option<Vec<f64>>> {
        let mut found = None;
        for _ in 0..MOST_ADJUSTMENTS {
            self.sampler.problem.check_stop()?;
            let value = reached.point.value;
            let aim = self.goal.gap * value.abs() + 4.0 * self.sampler.noise.error(value.abs());
            if reached.bound - value <= aim {
                reached.is_settled = true;
                return Ok(None);
            }
            let Some(target) = self.proximal_point(reached) else {
                self.reach /= REACH_FACTOR;
                if found.is_some() {
                    break;
                }
                continue;
            };

            let model = self
                .cuts
                .iter()
                .map(|cut| cut.intercept + dot(&cut.slopes, &target))
                .fold(f64::INFINITY, f64::min);
            let promised = (model - value) / (reached.bound - value);

            found = Some(target);
            if promised > PROMISED.1 {
                self.reach /= REACH_FACTOR;
            }
            if promised >= PROMISED.0 {
                break;
            }
            self.reach *= REACH_FACTOR;
        }

        Ok(found.map(|amounts| {
            let mut x = vec![0.0; self.sampler.len()];
            for (&at, amount) in self.goal.coordinates.iter().zip(amounts) {
                x[at] = amount;
            }
            x
        }))
    }

    /// The next point for the present ρ, on the goal's coordinates. Its multipliers lower the bound.
    fn proximal_point(&mut self, reached: &mut Reached) -> Option<Vec<f64>> {
        let len = self.goal.coordinates.len();
        let gap = reached.bound - reached.point.value;
        let lowest = reached.point.value - gap;
        let range = (1.0 + HEADROOM) * gap;

        // With t = lowest + range·u, each plane is the constraint slopes·y − range·u ≥ lowest − intercept.
        let mut constraints = self.constraints.clone();
        for cut in &self.cuts {
            let mut below = Constraint::new(Name::Plane, lowest - cut.intercept, f64::INFINITY);
            below.entries =
                cut.slopes.iter().copied().enumerate().filter(|&(_, slope)| slope != 0.0).collect();
            below.entries.push((len, -range));
            constraints.push(below);
        }
        let set = FeasibleSet::under_k(len + 1, len + 1).with_constraints(constraints);
        let first_cut = self.constraints.len();

        // The pull on u is PULL over its metric, which is `range` if the planes' multipliers add up to 1.
        let mut target: Vec<f64> = self.goal.coordinates.iter().map(|&at| reached.point.x[at]).collect();
        let mut metric = vec![self.reach; len];
        target.push(PULL);
        metric.push(PULL / range);
        let mut multipliers = reached.multipliers.clone();
        multipliers.resize(first_cut, 0.0);
        multipliers.extend(self.cuts.iter().map(|cut| -cut.weight));
        let oriented = |multipliers: Vec<f64>| set.with_the_callers_signs(&multipliers);
        let mut projection = Projection::on_all(&set, Cardinality::Ignored)
            .until(self.sampler.problem.settings.workers.stop.clone());
        projection.set_multipliers(&oriented(multipliers));
        let multipliers = oriented(projection.nearest_multipliers(&target, &metric));
        let sum: f64 = multipliers[first_cut..].iter().map(|multiplier| (-multiplier).max(0.0)).sum();
        if !sum.is_normal() {
            return None;
        }
        for (cut, multiplier) in self.cuts.iter_mut().zip(&multipliers[first_cut..]) {
            cut.weight = (-multiplier).max(0.0) / sum;
        }
        reached.multipliers = multipliers[..first_cut].iter().map(|multiplier| multiplier / sum).collect();

        // The planes are many and nearly dependent, so that projection may be rough. Its mean plane gives a feasible point.
        let (intercept, slopes) = self.mean_plane();
        self.polytope.set_multipliers(&reached.multipliers);
        reached.bound = reached.bound.min(intercept + self.polytope.bound(&slopes));
        target.truncate(len);
        add_scaled(&mut target, self.reach * sum, &slopes);
        self.polytope.nearest(&target, &vec![self.reach * sum; len])
    }

    /// The weights add up to 1 only within rounding, and the mean is rounded too. So each term is raised by its share.
    fn mean_plane(&self) -> (f64, Vec<f64>) {
        let margin = roundings(2 * self.cuts.len() + 2);
        let mut intercept = 0.0;
        let mut slopes = vec![0.0; self.goal.coordinates.len()];
        for cut in self.cuts.iter().filter(|cut| cut.weight > 0.0) {
            intercept += cut.weight * (cut.intercept + margin * cut.intercept.abs());
            let raised: Vec<f64> = cut.slopes.iter().map(|slope| slope + margin * slope.abs()).collect();
            add_scaled(&mut slopes, cut.weight, &raised);
        }
        (intercept, slopes)
    }

    /// Evaluates a point, and adds a plane from there or from near it.
    fn cut_at(&mut self, mut x: Vec<f64>, reached: &mut Reached, number: usize) -> Result<()> {
        for _ in 0..MOST_RETREATS {
            let mut point = self.sampler.at(x.clone())?;
            if point.value > reached.point.value {
                reached.point = point.clone();
            }
            if point.value.is_finite() && !self.sampler.has_gradient && number > 0 {
                point = self.beside(&point, reached, number)?;
            }
            if point.value.is_finite() {
                let scale = Scale::of(point.value, differences::variation(&reached.slopes, &point.x));
                let found = differences::gradient(
                    self.sampler,
                    &point.x,
                    self.goal.coordinates,
                    scale,
                    Wanted::Plane,
                )?;
                if found.plane.is_some_and(|plane| self.add(&plane)) {
                    break;
                }
            }
            x = between(&x, &reached.point.x, RETREAT);
        }
        Ok(())
    }

    fn beside(&mut self, point: &Valued, reached: &Reached, number: usize) -> Result<Valued> {
        let share = ASIDE * (1.0 - reached.point.value / reached.bound).abs().min(1.0);
        let shrunk = |(at, x): (usize, &f64)| x * (1.0 - share * irregular((at + 1) * number));
        self.sampler.at(point.x.iter().enumerate().map(shrunk).collect())
    }

    /// Returns false for a plane that is not finite.
    fn add(&mut self, plane: &Plane) -> bool {
        let Some(slopes) = plane.slopes_on(self.goal.coordinates) else { return false };
        if self.cuts.len() >= MOST_PLANES
            && let Some(unused) = self.cuts.iter().position(|cut| cut.weight == 0.0)
        {
            self.cuts.remove(unused);
        }
        self.cuts.push(Cut { intercept: plane.intercept, slopes, weight: 0.0 });
        true
    }
}
