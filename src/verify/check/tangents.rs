//! What a tangent plane rests on: that the function is concave, and that its gradient is its own.
//!
//! Every test is an inequality that holds for steps of any length, so kinks and declared noise raise no false alarm.

use nalgebra::{DMatrix, SymmetricEigen};
use rand::Rng;
use rand_chacha::ChaCha8Rng;

use super::Property;
use super::probe::{Point, Probe};
use super::returns::random_support;
use crate::error::Result;
use crate::objective::Objective;
use crate::objective::gradient::gradient_at;
use crate::runtime::workers::Workers;

/// A Hessian is taken on at most so many coordinates, by steps of this share of the box.
const HESSIAN_COORDINATES: usize = 12;
const HESSIAN_STEP: f64 = 0.1;
const MOST_ITERATIONS: usize = 1000;
/// A gradient is compared with secants over from 10⁻⁴ to 10⁻¹ of the point. Short ones are sharp, and long ones bear noise.
const STEP_EXPONENTS: std::ops::Range<f64> = -4.0..-1.0;
/// A gradient may be off by this share of itself, as in single precision.
const GRADIENT_TOLERANCE: f64 = 1e-6;

fn midpoint(a: &Point, b: &Point) -> Point {
    a.iter().zip(b).map(|(&(at, a), &(_, b))| (at, 0.5 * (a + b))).collect()
}

/// F at the midpoint of two points on the same coordinates is at least their mean.
fn judge_midpoint(probe: &mut Probe<'_>, property: &mut Property, a: Point, b: Point) -> Result<()> {
    let points = [a.clone(), midpoint(&a, &b), b];
    let values = probe.values(&points)?;
    probe.record(property, 0.5 * (values[0] + values[2]) - values[1], &values, || points.to_vec());
    Ok(())
}

/// Diminishing returns make F concave along every direction of one sign. So this tries two unrelated points, or a
/// point and one in which two of its amounts have moved apart.
pub(super) fn sample_concavity(
    probe: &mut Probe<'_>,
    property: &mut Property,
    random: &mut ChaCha8Rng,
) -> Result<()> {
    let mut support = random_support(probe.elements.len(), random);
    support.push(random.random_range(0..probe.elements.len()));
    if support[..support.len() - 1].contains(&support[support.len() - 1]) {
        support.pop();
    }
    let reach: f64 = if random.random() { 1.0 } else { random.random() };
    let mut draw = || -> Point { support.iter().map(|&at| (at, reach * random.random::<f64>())).collect() };
    let mut a = draw();
    let mut b = draw();
    if support.len() > 1 && random.random() {
        b.clone_from(&a);
        (a[0].1, a[1].1) = (0.0, reach);
        (b[0].1, b[1].1) = (reach, 0.0);
    }
    judge_midpoint(probe, property, a, b)
}

/// Finds the direction in which F is most convex, which random ones miss where it is one among many.
pub(super) fn search_concavity(
    probe: &mut Probe<'_>,
    property: &mut Property,
    random: &mut ChaCha8Rng,
) -> Result<()> {
    let len = probe.elements.len();
    let size = len.min(HESSIAN_COORDINATES);
    let reach: f64 = random.random_range(0.0..1.0 - 2.0 * HESSIAN_STEP);
    let support = rand::seq::index::sample(random, len, size).into_vec();
    let corner: Point = support.iter().map(|&at| (at, reach * random.random::<f64>())).collect();
    let raised = |places: &[usize]| {
        let mut point = corner.clone();
        for &place in places {
            point[place].1 += HESSIAN_STEP;
        }
        point
    };

    // Second differences, from the corner, its neighbours and theirs.
    let pairs: Vec<[usize; 2]> =
        (0..size).flat_map(|row| (0..=row).map(move |column| [row, column])).collect();
    let singles =
        probe.values(&(0..size).map(|place| raised(&[place])).chain([corner.clone()]).collect::<Vec<_>>())?;
    let doubles = probe.values(&pairs.iter().map(|pair| raised(pair)).collect::<Vec<_>>())?;
    let mut hessian = DMatrix::zeros(size, size);
    for (&[row, column], double) in pairs.iter().zip(doubles) {
        hessian[(row, column)] = double - singles[row] - singles[column] + singles[size];
        hessian[(column, row)] = hessian[(row, column)];
    }
    if !hessian.iter().all(|entry| entry.is_finite()) {
        return Ok(());
    }

    let Some(eigen) = SymmetricEigen::try_new(hessian, f64::EPSILON, MOST_ITERATIONS) else { return Ok(()) };
    let direction = eigen.eigenvectors.column(eigen.eigenvalues.imax());
    let end = |sign: f64| -> Point {
        let moved = |(&(at, x), along): (&(usize, f64), &f64)| (at, x + HESSIAN_STEP * (1.0 + sign * along));
        corner.iter().zip(&direction).map(moved).collect()
    };
    judge_midpoint(probe, property, end(1.0), end(-1.0))
}

/// Along a direction of one sign, the slope at a point lies between the secants before and after it. For a concave
/// function that holds along every direction. `number` counts the trials, so that each coordinate has its turn.
pub(super) fn sample_gradient(
    probe: &mut Probe<'_>,
    property: &mut Property,
    number: usize,
    random: &mut ChaCha8Rng,
) -> Result<()> {
    // Choose a point inside the box, and a direction: along one coordinate, or in turn along all.
    let own = number / 2 % probe.elements.len();
    let mut support = random_support(probe.elements.len(), random);
    support.retain(|&at| at != own);
    support.push(own);
    let reach: f64 = random.random_range(0.1..0.9);
    let centre: Point = support.iter().map(|&at| (at, reach * random.random_range(0.1..1.0))).collect();
    let step = 10f64.powf(random.random_range(STEP_EXPONENTS));
    let is_concave = probe.objective.properties().concave;
    let mut move_of = |&(at, x): &(usize, f64)| match (number.is_multiple_of(2), at == own) {
        (true, _) => step * x * random.random_range(if is_concave { -1.0..1.0 } else { 0.0..1.0 }),
        (false, true) => step * x,
        (false, false) => 0.0,
    };
    let moves: Vec<f64> = centre.iter().map(&mut move_of).collect();
    let moved = |sign: f64| -> Point {
        centre.iter().zip(&moves).map(|(&(at, x), by)| (at, x + sign * by)).collect()
    };
    let points = [moved(-1.0), centre.clone(), moved(1.0)];
    let values = probe.values(&points)?;
    if !values.iter().all(|value| value.is_finite()) {
        return Ok(());
    }

    // What the gradient predicts of that move, in the caller's units.
    let (elements, x): (Vec<_>, Vec<_>) = probe.in_callers_units(&centre).into_iter().unzip();
    let gradient = gradient_at(probe.objective, &elements, &x, &Workers::new(Some(1)))?;
    let mut predicted = 0.0;
    let mut size = 0.0;
    for (&(at, _), by) in centre.iter().zip(&moves).filter(|(_, by)| **by != 0.0) {
        let element = probe.elements[at];
        let Ok(place) = elements.binary_search_by_key(&element.id(), |element| element.id()) else {
            return Ok(());
        };
        let term = gradient[place] * by * probe.presolved.span(element);
        predicted += term;
        size += term.abs();
    }

    let before = values[1] - values[0];
    let after = values[2] - values[1];
    let outside = (predicted - before.max(after)).max(before.min(after) - predicted);
    let tolerance = if size.is_finite() { GRADIENT_TOLERANCE * size } else { 0.0 };
    probe.record(property, outside - tolerance, &values, || points.to_vec());
    Ok(())
}
