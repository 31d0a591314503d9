//! Slopes at whole points: the objective's own, or finite differences with a bound on their error.

use super::point::{checked_elements, failure, members_of, state_of, workers_for};
use super::structure::{Linearization, Private};
use super::sweep::{Asked, Member, sweep};
use super::{AnyObjective, AnyState, Objective};
use crate::data::{Element, Rows};
use crate::error::{Error, Place, Result, require_size};
use crate::runtime::workers::{Workers, blocks};
use crate::vector::SparseVector;

/// The step of a central difference: near the cube root of the rounding error.
const CENTRAL_STEP: f64 = 4e-6;
/// The step of a one-sided difference: near the square root of the rounding error.
const ONE_SIDED_STEP: f64 = 4e-8;
/// The step of a difference that a proof rests on, which must bear with noisier values.
const PROOF_STEP: f64 = 1e-6;
/// The estimated nanoseconds of slopes that a thread takes at a time.
const JOB_EFFORT: f64 = 50_000.0;

/// A linearization takes this many elements at a time.
const BLOCK: usize = 512;

/// A line above the gain of raising one coordinate by any q: gain ≤ intercept + slope·q.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Line {
    pub slope: f64,
    /// 0 for a true tangent, and infinite where nothing is known of the slope's error.
    pub intercept: f64,
}

/// ∇F(x), with one partial derivative for each row. One may be +∞ where xₑ = 0.
///
/// It is exact for the built-in objectives, and by finite differences for one that gives no slopes.
pub fn gradient(objective: &impl Objective, rows: &Rows<'_>, x: &SparseVector) -> Result<Vec<f64>> {
    let objective = AnyObjective::borrow(objective);
    gradient_on(&workers_for(&objective, None), &objective, rows, x)
}

pub(crate) fn gradient_on(
    workers: &Workers,
    objective: &AnyObjective<'_>,
    rows: &Rows<'_>,
    x: &SparseVector,
) -> Result<Vec<f64>> {
    if objective.properties().set_function {
        return Err(Error::unsupported("a set function has no gradient; its multilinear extension has"));
    }
    members_of(objective, rows, x)?;
    let elements = checked_elements(objective, rows, workers)?;
    let x: Vec<f64> = elements.iter().map(|element| x.get(element.id())).collect();
    gradient_at(objective, &elements, &x, workers)
}

pub(crate) fn gradient_at(
    objective: &AnyObjective<'_>,
    elements: &[Element<'_>],
    x: &[f64],
    workers: &Workers,
) -> Result<Vec<f64>> {
    Ok(lines_at(objective, elements, x, workers, false)?.into_iter().map(|line| line.slope).collect())
}

/// A line for each coordinate. Finite differences get a finite intercept only for a `proof`, which
/// takes two more values of each.
pub(crate) fn lines_at(
    objective: &AnyObjective<'_>,
    elements: &[Element<'_>],
    x: &[f64],
    workers: &Workers,
    proof: bool,
) -> Result<Vec<Line>> {
    let members: Vec<_> =
        elements.iter().copied().zip(x.iter().copied()).filter(|member| member.1 != 0.0).collect();
    let own = match objective.linearize(&members, Private) {
        Some(linearization) => Some(slopes_of(&*linearization, elements, workers)),
        None => objective.gradient_within(elements, x, workers),
    };
    let lines: Vec<Line> = match own.transpose()? {
        Some(gradient) => gradient.into_iter().map(|slope| Line { slope, intercept: 0.0 }).collect(),
        None => by_coordinates(objective, elements, x, workers, proof)?,
    };
    require_size("the gradient's length", elements.len(), lines.len())?;
    match lines.iter().position(|line| line.slope.is_nan() || line.intercept.is_nan()) {
        None => Ok(lines),
        Some(at) => Err(failure(objective, "the gradient", f64::NAN, Place::element(elements[at].id()))),
    }
}

/// The slopes of all the elements, on all threads.
pub(crate) fn slopes_of(
    linearization: &dyn Linearization,
    elements: &[Element<'_>],
    workers: &Workers,
) -> Result<Vec<f64>> {
    let mut slopes = vec![0.0; elements.len()];
    let jobs = elements.chunks(BLOCK).zip(slopes.chunks_mut(BLOCK)).collect();
    workers.try_map(jobs, |(elements, slopes): (&[Element<'_>], &mut [f64])| {
        linearization.slopes(elements, slopes);
        Ok(())
    })?;
    Ok(slopes)
}

fn by_coordinates(
    objective: &AnyObjective<'_>,
    elements: &[Element<'_>],
    x: &[f64],
    workers: &Workers,
    proof: bool,
) -> Result<Vec<Line>> {
    let properties = objective.properties();
    let members_are_direct = properties.raisable && properties.differentiable;
    let state = state_of(objective, elements.iter().copied().zip(x.iter().copied()));
    let (sum, count) = x.iter().filter(|&&x| x > 0.0).fold((0.0, 0.0), |sums, x| (sums.0 + x, sums.1 + 1.0));
    let usual = if count > 0.0 { sum / count } else { 1.0 };
    let line = |state: &AnyState, at: usize, amount: f64| {
        let gain = |q| objective.gain(state, elements[at], q);
        match objective.tangent(state, elements[at], amount) {
            Some((_, slope)) => Line { slope, intercept: 0.0 },
            None if properties.multilinear => Line { slope: gain(1.0), intercept: 0.0 },
            None if proof && amount < 1.0 => forward_difference(gain, amount, objective.value(state)),
            None => Line {
                slope: difference(gain, amount, usual),
                intercept: if amount < 1.0 { f64::INFINITY } else { 0.0 },
            },
        }
    };
    let direct =
        |at: usize| if x[at] == 0.0 || members_are_direct { line(&state, at, 0.0) } else { Line::default() };
    let mut members: Vec<Member> =
        x.iter().enumerate().filter(|(_, x)| **x != 0.0).map(Member::from).collect();
    let effort = elements.first().map_or(1.0, |&element| objective.gain_nanoseconds(element, members.len()));
    let jobs = blocks(elements.len(), if properties.serial { 1 } else { (JOB_EFFORT / effort) as usize + 1 });
    let mut lines = workers.try_map(jobs, |block| Ok(block.map(direct).collect::<Vec<_>>()))?.concat();
    if !members_are_direct {
        let watch = workers.stop.watch();
        sweep(
            objective,
            elements,
            objective.empty(),
            &mut members,
            (Asked::OnlyItsMember, &|| watch.is_due()),
            &mut |others, member| {
                lines[member.at] = line(others, member.at, member.amount);
                Ok(true)
            },
        )?;
        watch.check()?;
    }
    Ok(lines)
}

/// The most accurate estimate of the slope: central, but for the ends of the box. The step is in
/// proportion to the amount, or to the `usual` one of the point, since a box may be far wider than both.
fn difference(gain: impl Fn(f64) -> f64, amount: f64, usual: f64) -> f64 {
    let share = if amount == 0.0 || amount == 1.0 { ONE_SIDED_STEP } else { CENTRAL_STEP };
    let step = (share * amount.max(usual)).max(f64::MIN_POSITIVE);
    let (low, high) = ((amount - step).max(0.0), (amount + step).min(1.0));
    (gain(high) - gain(low)) / (high - low)
}

/// The secant over one step, raised until it is above the gain everywhere.
///
/// Beyond the step a concave gain is below that secant. Within the step it is below the secant over
/// the next step, extended back. A function that does all its rising within the step, as it may in a
/// very wide box, so gets a large intercept, and no proof rests on its slope.
fn forward_difference(gain: impl Fn(f64) -> f64, amount: f64, value: f64) -> Line {
    let step = PROOF_STEP.min(0.5 * (1.0 - amount)).max(f64::EPSILON);
    let [here, near, far, end] = [amount, amount + step, amount + 2.0 * step, 1.0].map(|q| gain(q.min(1.0)));
    let (first, second, steps) = (near - here, far - near, (1.0 - amount) / step);
    // Gains that rise from one step to the next show how noisy the values are.
    let noise = 4.0 * f64::EPSILON * (value.abs() + near.abs()) + 2.0 * (second - first).max(0.0);
    let intercept = (first - second).abs() + noise * steps;
    // Values that have lost their digits can make both steps gain nothing.
    let is_contradicted = end - here > intercept + first * steps;
    Line { slope: first / step, intercept: if is_contradicted { f64::INFINITY } else { intercept } }
}
