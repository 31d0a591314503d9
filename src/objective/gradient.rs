//! Gradients at whole points: the objective's own, or finite differences with a bound on their error.

use super::point::{checked_elements, failure, members_of, state_of, workers_for};
use super::structure::{Linearization, Private};
use super::sweep::{Asked, Member, Sweep};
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
/// The share of their size by which the difference of two values is taken to be wrong, at least.
const LEAST_NOISE: f64 = 4.0 * f64::EPSILON;
/// The estimated nanoseconds of partial derivatives that a thread takes at a time.
const JOB_WORK: f64 = 50_000.0;
/// A linearization takes this many elements at a time.
const BLOCK: usize = 512;

/// What a finite difference is for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Purpose {
    /// The best estimate, with no bound on its error.
    Search,
    /// A line that is sure to be above the gain, for two more values.
    Proof,
}

/// A line above the gain of raising one coordinate by any q: gain ≤ intercept + slope·q.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Line {
    pub slope: f64,
    /// 0 for a true tangent, and infinite where nothing is known of the slope's error.
    pub intercept: f64,
}

impl Line {
    fn tangent(slope: f64) -> Self {
        Self { slope, intercept: 0.0 }
    }
}

/// ∇F(x), with one partial derivative for each row. One may be +∞ where xₑ = 0.
///
/// It is exact for the built-in objectives, and by finite differences for one that gives no derivatives.
///
/// # Errors
/// For a set function, a row that the objective refuses, an id that no row has, and a derivative that is NaN.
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
    Ok(lines_at(objective, elements, x, workers, Purpose::Search)?
        .into_iter()
        .map(|line| line.slope)
        .collect())
}

/// A line for each coordinate: from a linearization, the objective's own gradient, or one coordinate at a time.
pub(crate) fn lines_at(
    objective: &AnyObjective<'_>,
    elements: &[Element<'_>],
    x: &[f64],
    workers: &Workers,
    purpose: Purpose,
) -> Result<Vec<Line>> {
    let members: Vec<_> =
        elements.iter().copied().zip(x.iter().copied()).filter(|&(_, amount)| amount != 0.0).collect();
    let own = match objective.linearize(&members, Private) {
        Some(linearization) => Some(slopes_of(&*linearization, elements, workers)?),
        None => objective.gradient_within(elements, x, workers).transpose()?,
    };
    let lines: Vec<Line> = match own {
        Some(gradient) => gradient.into_iter().map(Line::tangent).collect(),
        None => by_coordinates(objective, elements, x, workers, purpose)?,
    };

    require_size("the gradient's length", elements.len(), lines.len())?;
    if let Some(at) = lines.iter().position(|line| line.slope.is_nan() || line.intercept.is_nan()) {
        return Err(failure(objective, "the gradient", f64::NAN, Place::element(elements[at].id())));
    }
    Ok(lines)
}

/// The partial derivatives of all the elements, on all threads.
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
    purpose: Purpose,
) -> Result<Vec<Line>> {
    let properties = objective.properties();
    let positive = || x.iter().filter(|&&amount| amount > 0.0);
    let usual_amount =
        if positive().count() > 0 { positive().sum::<f64>() / positive().count() as f64 } else { 1.0 };

    // The line of an element at an amount above what the state has of it.
    let line_of = |state: &AnyState, at: usize, amount: f64| {
        let gain = |q| objective.gain(state, elements[at], q);
        if let Some((_, slope)) = objective.tangent(state, elements[at], amount) {
            Line::tangent(slope)
        } else if properties.multilinear {
            Line::tangent(gain(1.0))
        } else if amount >= 1.0 {
            // It cannot be raised, so no error matters.
            Line::tangent(difference(gain, amount, usual_amount))
        } else if purpose == Purpose::Proof {
            forward_difference(gain, amount, objective.value(state))
        } else {
            Line { slope: difference(gain, amount, usual_amount), intercept: f64::INFINITY }
        }
    };

    // The point's own state answers for the outsiders, and for the members too if they can be raised in it.
    let state = state_of(objective, elements.iter().copied().zip(x.iter().copied()));
    let answers_for_members = properties.raisable && properties.differentiable;
    let from_the_state = |at: usize| {
        if x[at] == 0.0 || answers_for_members { line_of(&state, at, 0.0) } else { Line::default() }
    };
    let mut members: Vec<Member> =
        x.iter().enumerate().filter(|(_, amount)| **amount != 0.0).map(Member::from).collect();
    let gain_cost =
        elements.first().map_or(1.0, |&element| objective.gain_nanoseconds(element, members.len()));
    let jobs =
        blocks(elements.len(), if properties.serial { 1 } else { (JOB_WORK / gain_cost) as usize + 1 });
    let mut lines =
        workers.try_map(jobs, |block| Ok(block.map(from_the_state).collect::<Vec<_>>()))?.concat();
    if answers_for_members {
        return Ok(lines);
    }

    // Otherwise each member needs the state of the others.
    let watch = workers.stop.watch();
    let sweep = Sweep { objective, elements, asked: Asked::OnlyItsMember, halt: &|| watch.is_due() };
    sweep.run(objective.empty(), &mut members, &mut |others, member| {
        lines[member.at] = line_of(others, member.at, member.amount);
        Ok(true)
    })?;
    watch.check()?;
    Ok(lines)
}

/// The most accurate estimate of the slope: central, but for the ends of the box. The step is in
/// proportion to the amount, or to the usual one of the point, since a box may be far wider than both.
fn difference(gain: impl Fn(f64) -> f64, amount: f64, usual_amount: f64) -> f64 {
    let share = if amount == 0.0 || amount == 1.0 { ONE_SIDED_STEP } else { CENTRAL_STEP };
    let step = (share * amount.max(usual_amount)).max(f64::MIN_POSITIVE);
    let low = (amount - step).max(0.0);
    let high = (amount + step).min(1.0);
    (gain(high) - gain(low)) / (high - low)
}

/// The secant over one step, raised until it is above the gain everywhere.
///
/// Let the first step gain d₁ and the next d₂ ≤ d₁. Beyond the first step a concave gain is below that secant. Within
/// it, the gain is below the second secant extended back, which is at most d₁ − d₂ above the first. An error in d₁
/// tilts the line, by that error for each step up to the end of the box.
///
/// A function that does all its rising within the step, as it may in a very wide box, so gets a large intercept, and
/// no proof rests on its slope.
fn forward_difference(gain: impl Fn(f64) -> f64, amount: f64, value: f64) -> Line {
    let step = PROOF_STEP.min(0.5 * (1.0 - amount)).max(f64::EPSILON);
    let steps_to_the_end = (1.0 - amount) / step;
    let [here, near, far, end] = [amount, amount + step, amount + 2.0 * step, 1.0].map(|q| gain(q.min(1.0)));
    let first = near - here;
    let second = far - near;

    // Gains that rise from one step to the next show how noisy the values are.
    let noise = LEAST_NOISE * (value.abs() + near.abs()) + 2.0 * (second - first).max(0.0);
    let intercept = (first - second).abs() + noise * steps_to_the_end;

    // Values that have lost their digits can make both steps gain nothing.
    let is_contradicted = end - here > intercept + first * steps_to_the_end;
    Line { slope: first / step, intercept: if is_contradicted { f64::INFINITY } else { intercept } }
}
