//! Our objectives as argmin problems, and argmin problems as our objectives.

use std::sync::atomic::{AtomicU64, Ordering};

use argmin::core::{CostFunction, Error as ArgminError, Gradient, IterState};

use crate::data::{Element, Rows};
use crate::error::{Error, Place, Result, finite, require_size};
use crate::objective::function::dense;
use crate::objective::gradient::{Line, Purpose, gradient_at, lines_at};
use crate::objective::point::{self, checked_elements, gain_at, state_of, workers_for};
use crate::objective::{AnyObjective, Function, Objective, Properties};
use crate::runtime::stop::Stopped;
use crate::runtime::workers::Workers;

/// The nanoseconds for each coordinate that a solver spends around a call, on copies and its oracle.
const OVERHEAD: u64 = 20;
/// The cost of a gain is the mean over about this many elements.
const SAMPLED_FOR_COST: usize = 16;
const SECANTS_PER_JOB: usize = 512;

pub(crate) type ArgminState = IterState<Vec<f64>, (), (), (), (), f64>;

/// −F as an argmin `CostFunction` and `Gradient`, with one coordinate for each row.
///
/// A point outside the objective's box is an error, and a partial derivative may be −∞ at 0.
pub struct Minimand<'a> {
    objective: AnyObjective<'a>,
    elements: Vec<Element<'a>>,
    workers: Workers,
    calls: AtomicU64,
    nanoseconds: AtomicU64,
}

impl<'a> Minimand<'a> {
    /// The objective on these rows.
    ///
    /// # Errors
    /// If the objective refuses a row, or is a set function.
    pub fn new(objective: &'a impl Objective, rows: &'a Rows<'_>) -> Result<Self> {
        let objective = AnyObjective::borrow(objective);
        if objective.properties().set_function {
            return Err(Error::unsupported(
                "a set function has no values between sets; its multilinear extension has",
            ));
        }
        let workers = workers_for(&objective, None);
        let elements = checked_elements(&objective, rows, &workers)?;
        Ok(Self::of(objective, elements, workers))
    }

    pub(crate) fn of(objective: AnyObjective<'a>, elements: Vec<Element<'a>>, workers: Workers) -> Self {
        Self { objective, elements, workers, calls: AtomicU64::new(0), nanoseconds: AtomicU64::new(0) }
    }

    pub(crate) fn calls(&self) -> u64 {
        self.calls.load(Ordering::Relaxed)
    }

    /// The estimated work so far.
    pub(crate) fn nanoseconds(&self) -> f64 {
        self.nanoseconds.load(Ordering::Relaxed) as f64
    }

    pub(crate) fn properties(&self) -> Properties {
        self.objective.properties()
    }

    /// F's partial derivatives at x along some coordinates, which include x's support.
    pub(crate) fn lines(&self, x: &[f64], along: &[usize], purpose: Purpose) -> Result<Vec<Line>> {
        self.admit(x, along.len())?;
        let (elements, x): (Vec<_>, Vec<_>) = along.iter().map(|&at| (self.elements[at], x[at])).unzip();
        lines_at(&self.objective, &elements, &x, &self.workers, purpose)
    }

    /// F's gain for each unit of `reach`, along some coordinates at which x is 0.
    pub(crate) fn secants(&self, x: &[f64], along: &[usize], reach: f64) -> Result<Vec<f64>> {
        if along.is_empty() {
            return Ok(Vec::new());
        }
        self.admit(x, along.len())?;
        let state = state_of(&self.objective, self.point(x));
        let secant = |&at: &usize| Ok(gain_at(&self.objective, &state, self.elements[at], reach)? / reach);
        let secants_of = |part: &[usize]| part.iter().map(secant).collect::<Result<Vec<f64>>>();
        Ok(self.workers.try_map(along.chunks(SECANTS_PER_JOB).collect(), secants_of)?.concat())
    }

    fn point(&self, x: &[f64]) -> impl Iterator<Item = (Element<'a>, f64)> {
        self.elements.iter().copied().zip(x.iter().copied())
    }

    /// Checks x, and counts a gain for each of its members and so many more.
    fn admit(&self, x: &[f64], further_gains: usize) -> Result<()> {
        require_size("the point's number of coordinates", self.elements.len(), x.len())?;
        let properties = self.objective.properties();
        for (element, amount) in self.point(x) {
            properties.check_coordinate(element.id(), amount)?;
        }

        let support = x.iter().filter(|&&x| x != 0.0).count();
        let sample = self.elements.iter().step_by(x.len() / SAMPLED_FOR_COST + 1);
        let costs = sample.clone().map(|&element| self.objective.gain_nanoseconds(element, support));
        let gain_cost = costs.sum::<f64>() / sample.len().max(1) as f64;
        let gains = support + further_gains;
        self.calls.fetch_add(gains as u64, Ordering::Relaxed);
        self.nanoseconds
            .fetch_add((gains as f64 * gain_cost) as u64 + OVERHEAD * x.len() as u64, Ordering::Relaxed);
        Ok(())
    }
}

fn negated(gradient: Vec<f64>) -> Vec<f64> {
    gradient.into_iter().map(|slope| -slope).collect()
}

impl CostFunction for &Minimand<'_> {
    type Param = Vec<f64>;
    type Output = f64;

    fn cost(&self, x: &Vec<f64>) -> Result<f64, ArgminError> {
        self.admit(x, 0)?;
        Ok(-point::value_of(&self.objective, self.point(x))?)
    }
}

impl Gradient for &Minimand<'_> {
    type Param = Vec<f64>;
    type Gradient = Vec<f64>;

    fn gradient(&self, x: &Vec<f64>) -> Result<Vec<f64>, ArgminError> {
        self.admit(x, x.len())?;
        Ok(negated(gradient_at(&self.objective, &self.elements, x, &self.workers)?))
    }
}

/// F = −cost, for an argmin problem on `len` coordinates. Its errors end the run as they are.
pub fn from_cost<'a, P>(len: usize, problem: &'a P) -> Function<'a>
where
    P: CostFunction<Param = Vec<f64>, Output = f64> + Sync,
{
    Function::fallible(Some(len), move |point| Ok(-problem.cost(&dense(len, point)).map_err(from_argmin)?))
}

/// [`from_cost`], with the problem's own gradient.
pub fn from_cost_and_gradient<'a, P>(len: usize, problem: &'a P) -> Function<'a>
where
    P: CostFunction<Param = Vec<f64>, Output = f64> + Gradient<Param = Vec<f64>, Gradient = Vec<f64>> + Sync,
{
    from_cost(len, problem)
        .with_fallible_gradient(|x| Ok(negated(problem.gradient(&x.to_vec()).map_err(from_argmin)?)))
}

/// F = −cost of any argmin problem, which must be finite.
pub(super) fn value_of<O>(problem: &mut argmin::core::Problem<O>, x: &[f64]) -> Result<f64, ArgminError>
where
    O: CostFunction<Param = Vec<f64>, Output = f64>,
{
    Ok(finite("the cost", -problem.cost(&x.to_vec())?, Place::default())?)
}

/// Its gradient, which may be infinite but not NaN.
pub(super) fn gradient_of<O>(
    problem: &mut argmin::core::Problem<O>,
    x: &[f64],
) -> Result<Vec<f64>, ArgminError>
where
    O: Gradient<Param = Vec<f64>, Gradient = Vec<f64>>,
{
    let gradient = negated(problem.gradient(&x.to_vec())?);
    require_size("the gradient's length", x.len(), gradient.len())?;
    if let Some(at) = gradient.iter().position(|slope| slope.is_nan()) {
        return Err(Error::not_finite("the gradient", f64::NAN, Place::element(at)).into());
    }
    Ok(gradient)
}

/// Our own error again, or a foreign one wrapped.
pub(crate) fn from_argmin(error: ArgminError) -> Error {
    error.downcast().unwrap_or_else(|foreign| Error::Other(foreign.into()))
}

/// `None` for work that a stop has cut short, after which a solver ends with its best point.
pub(crate) fn unless_stopped<T>(outcome: Result<T, ArgminError>) -> Result<Option<T>, ArgminError> {
    match outcome {
        Err(error) if error.downcast_ref().and_then(Stopped::reason_of).is_some() => Ok(None),
        other => other.map(Some),
    }
}
