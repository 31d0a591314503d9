//! Where an ascent starts: well inside the feasible set, where a simulation is most likely defined and slopes tell most.

use super::noise::Noise;
use super::sampler::{Sampler, Valued, support_of, usual_amount};
use crate::error::Result;
use crate::feasible::{Cardinality, Projection};
use crate::objective::Objective;
use crate::problem::Problem;

/// A function that is not monotone may have its peak far inside the box. The start shrinks by this factor while that gains.
const SHRINKAGE: f64 = 0.25;
/// It shrinks so many times in search of a finite value, and at most so many times in all.
const MOST_UNDEFINED: usize = 4;
const MOST_SHRINKS: usize = 60;
/// A line or a parabola that still rises after so many shrinks is taken to have its peak at 0. They cross the widest box
/// that the presolve leaves uncut.
const MOST_PLAIN_SHRINKS: usize = 8;
/// A shrink must gain so many times the error of a value, which leaves the start's differences well above that error.
const CLEAR_GAIN: f64 = 1e3;
/// A slope has risen if it has done so by this many times its error.
const CLEAR_RISE: f64 = 4.0;

/// The amounts of a start differ by up to this share.
const UNEVENNESS: f64 = 0.1;

/// Numbers in [0, 1) that spread evenly and follow no pattern: the fractional parts of the golden ratio's multiples.
pub(super) fn irregular(number: usize) -> f64 {
    (number as f64 * 0.5 * (1.0 + 5f64.sqrt())).fract()
}

/// The feasible point on some coordinates that is nearest to `target`, in a diagonal metric. All three vectors are dense.
pub(crate) fn nearest_on(
    problem: &Problem<'_>,
    coordinates: &[usize],
    cardinality: Cardinality,
    target: &[f64],
    metric: &[f64],
) -> Option<Vec<f64>> {
    let restricted = |all: &[f64]| -> Vec<f64> { coordinates.iter().map(|&at| all[at]).collect() };
    let mut projection = Projection::new(&problem.feasible, coordinates, cardinality);
    let amounts = projection.nearest(&restricted(target), &restricted(metric))?;
    let mut x = vec![0.0; target.len()];
    for (&at, amount) in coordinates.iter().zip(amounts) {
        x[at] = amount;
    }
    Some(x)
}

/// A point on these coordinates that meets the constraints and has a finite value, if one is found.
pub(crate) fn start(
    sampler: &mut Sampler<'_, '_>,
    coordinates: &[usize],
    cardinality: Cardinality,
) -> Result<Option<Valued>> {
    let target = even_split(sampler.problem, coordinates, cardinality);
    let start = on_the_ray(sampler, coordinates, cardinality, target)?;
    if let Some(start) = &start {
        sampler.amount_of_the_start = usual_amount(&start.x);
    }
    Ok(start)
}

/// Each budget, split evenly among these coordinates.
fn even_split(problem: &Problem<'_>, coordinates: &[usize], cardinality: Cardinality) -> Vec<f64> {
    let properties = problem.objective().properties();
    let is_monotone = properties.monotone;
    let set = &problem.feasible;
    let mut target = vec![0.0; problem.elements.len()];
    let most =
        if cardinality == Cardinality::Ignored { 1.0 } else { set.k as f64 / coordinates.len() as f64 };
    for &at in coordinates {
        target[at] = most.min(if is_monotone { 1.0 } else { 0.5 });
    }
    for budget in set.constraints().iter().filter(|constraint| constraint.is_packing()) {
        let (_, full) = budget.range(|at| f64::from(coordinates.binary_search(&at).is_ok()));
        for &(at, _) in &budget.entries {
            target[at] = target[at].min(budget.upper.max(0.0) / full);
        }
    }

    // An even split is a saddle of many symmetric functions, though of no concave one.
    if !properties.concave {
        for &at in coordinates {
            target[at] *= 1.0 + UNEVENNESS * (irregular(at + 1) - 0.5);
        }
    }
    target
}

/// The feasible point near `target`, which is shrunk while that clearly gains and a peak is to be expected.
fn on_the_ray(
    sampler: &mut Sampler<'_, '_>,
    coordinates: &[usize],
    cardinality: Cardinality,
    mut target: Vec<f64>,
) -> Result<Option<Valued>> {
    let problem = sampler.problem;
    let is_monotone = problem.objective().properties().monotone;
    // In the metric of the split, other constraints change all amounts in proportion.
    let metric: Vec<f64> = target.iter().map(|x| x.max(f64::EPSILON)).collect();

    let mut ray: Vec<Valued> = Vec::new();
    let mut plain_shrinks = 0;
    for shrinks in 0..MOST_SHRINKS {
        let Some(x) = nearest_on(problem, coordinates, cardinality, &target, &metric) else { break };
        let point = sampler.at(x)?;
        if let Some(last) = ray.last() {
            let gain = point.value - last.value;
            if gain > 0.0 {
                sampler.follow_the_noise(&point, point.value.abs() + gain)?;
            }
            if gain <= CLEAR_GAIN * sampler.noise.error(point.value.abs()) {
                sampler.fall_from_the_start = if gain.is_finite() { (-gain).max(0.0) } else { 0.0 };
                break;
            }
            ray.push(point);
        } else if point.value.is_finite() {
            sampler.look_for_noise_at(&point)?;
            if is_monotone || support_of(&point.x).is_empty() {
                return Ok(Some(point));
            }
            ray.push(point);
        } else if shrinks == MOST_UNDEFINED {
            break;
        }

        match ray.last_chunk().map(|last_four| Course::through(last_four, sampler.noise)) {
            Some(Course::Plain) if plain_shrinks < MOST_PLAIN_SHRINKS => plain_shrinks += 1,
            Some(Course::Plain | Course::WithoutAPeak) => {
                return Ok(ray.into_iter().nth_back(1 + plain_shrinks));
            }
            Some(Course::Bending) | None => plain_shrinks = 0,
        }
        for amount in &mut target {
            *amount *= SHRINKAGE;
        }
    }
    Ok(ray.pop())
}

/// How F runs towards 0, along a ray on which it has only risen so far.
///
/// The ray has no peak if the average element loses, though others may gain. Shrinking on would then end among amounts
/// so small that their differences are all rounding. The ascent starts instead where F last bends, as amounts of about
/// that size are to be expected.
enum Course {
    /// The slope changes about as much with each shrink, or more, as it does far beyond a peak.
    Bending,
    /// A straight line or a parabola, which may yet reach a peak.
    Plain,
    /// The slope settles below 0.
    WithoutAPeak,
}

impl Course {
    /// From four points, each of which is the one before it shrunk.
    ///
    /// Towards 0 the slopes of the chords rise. On a parabola each rise is a quarter of the one before. If they at least
    /// halve, all further ones add up to no more than the last.
    fn through(ray: &[Valued; 4], noise: Noise) -> Self {
        let length = |at: usize| SHRINKAGE.powi(at as i32);
        let [outer, middle, inner] = [0, 1, 2].map(|at| (ray[at].value - ray[at + 1].value) / length(at));
        let error_of_a_slope = 2.0 * noise.error(ray[2].value.abs()) / length(2);
        let last_rise = inner - middle;
        if last_rise <= CLEAR_RISE * error_of_a_slope {
            Self::Plain
        } else if last_rise > 0.5 * (middle - outer) {
            Self::Bending
        } else if inner + last_rise < 0.0 {
            Self::WithoutAPeak
        } else {
            Self::Plain
        }
    }
}
