//! Our objectives as argmin problems, and argmin problems as our objectives.

use std::sync::atomic::{AtomicU64, Ordering};

use argmin::core::{CostFunction, Error as ArgminError, Gradient, IterState};

use crate::data::{Element, Rows};
use crate::error::{Error, Result, require_size};
use crate::objective::function::dense;
use crate::objective::gradient::{Line, gradient_at, lines_at};
use crate::objective::point::{checked_elements, gain_at, state_of, value_of, workers_for};
use crate::objective::{AnyObjective, Function, Objective, Properties};
use crate::runtime::stop::Stopped;
use crate::runtime::workers::Workers;

/// The nanoseconds for each coordinate that a solver spends around a call, on copies and its oracle.
const OVERHEAD: u64 = 20;

pub(crate) type Iterate = IterState<Vec<f64>, (), (), (), (), f64>;

/// −F as an argmin `CostFunction` and `Gradient`, with one coordinate for each row.
///
/// A point outside the objective's box is an error, and a slope may be −∞ at 0.
pub struct Minimand<'a> {
    objective: AnyObjective<'a>,
    elements: Vec<Element<'a>>,
    workers: Workers,
    calls: AtomicU64,
    nanoseconds: AtomicU64,
}

impl<'a> Minimand<'a> {
    /// The objective on these rows, each of which it must accept.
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

    /// F's slopes at x along some coordinates, which include x's support.
    pub(crate) fn lines(&self, x: &[f64], along: &[usize], proof: bool) -> Result<Vec<Line>> {
        self.admit(x, |support| support + along.len())?;
        let (elements, x): (Vec<_>, Vec<_>) = along.iter().map(|&at| (self.elements[at], x[at])).unzip();
        lines_at(&self.objective, &elements, &x, &self.workers, proof)
    }

    /// F's gain for each unit of `reach`, along some coordinates at which x is 0.
    pub(crate) fn secants(&self, x: &[f64], along: &[usize], reach: f64) -> Result<Vec<f64>> {
        if along.is_empty() {
            return Ok(Vec::new());
        }
        self.admit(x, |support| support + along.len())?;
        let (objective, elements) = (&self.objective, &self.elements);
        let state = state_of(objective, elements.iter().copied().zip(x.iter().copied()));
        let secant = |&at: &usize| Ok(gain_at(objective, &state, elements[at], reach)? / reach);
        let parts = self.workers.try_map(along.chunks(512).collect(), |part: &[usize]| {
            part.iter().map(secant).collect::<Result<Vec<f64>>>()
        });
        Ok(parts?.concat())
    }

    pub(crate) fn properties(&self) -> Properties {
        self.objective.properties()
    }

    /// Checks x, and counts `calls(support)` gains at it.
    fn admit(&self, x: &[f64], calls: impl Fn(usize) -> usize) -> Result<()> {
        require_size("the point's number of coordinates", self.elements.len(), x.len())?;
        let properties = self.objective.properties();
        self.elements
            .iter()
            .zip(x)
            .try_for_each(|(element, &x)| properties.check_coordinate(element.id(), x))?;
        let support = x.iter().filter(|&&x| x != 0.0).count();
        let sample = self.elements.iter().step_by(x.len() / 16 + 1);
        let efforts = sample.clone().map(|&element| self.objective.gain_nanoseconds(element, support));
        let effort = efforts.sum::<f64>() / sample.len().max(1) as f64;
        self.calls.fetch_add(calls(support) as u64, Ordering::Relaxed);
        self.nanoseconds.fetch_add(
            (calls(support) as f64 * effort) as u64 + OVERHEAD * x.len() as u64,
            Ordering::Relaxed,
        );
        Ok(())
    }
}

impl CostFunction for &Minimand<'_> {
    type Param = Vec<f64>;
    type Output = f64;

    fn cost(&self, x: &Vec<f64>) -> Result<f64, ArgminError> {
        self.admit(x, |support| support)?;
        Ok(-value_of(&self.objective, self.elements.iter().copied().zip(x.iter().copied()))?)
    }
}

impl Gradient for &Minimand<'_> {
    type Param = Vec<f64>;
    type Gradient = Vec<f64>;

    fn gradient(&self, x: &Vec<f64>) -> Result<Vec<f64>, ArgminError> {
        self.admit(x, |support| support + x.len())?;
        let gradient = gradient_at(&self.objective, &self.elements, x, &self.workers)?;
        Ok(gradient.into_iter().map(|partial| -partial).collect())
    }
}

/// F = −cost, for an argmin problem on `len` coordinates. Its errors end the run as they are.
pub fn from_cost<'a, P>(len: usize, problem: &'a P) -> Function<'a>
where
    P: CostFunction<Param = Vec<f64>, Output = f64> + Sync,
{
    Function::fallible(Some(len), move |point| {
        Ok(-problem.cost(&dense(len, point.iter().copied())).map_err(from_argmin)?)
    })
}

/// [`from_cost`], with the problem's own gradient.
pub fn from_cost_and_gradient<'a, P>(len: usize, problem: &'a P) -> Function<'a>
where
    P: CostFunction<Param = Vec<f64>, Output = f64> + Gradient<Param = Vec<f64>, Gradient = Vec<f64>> + Sync,
{
    from_cost(len, problem).with_fallible_gradient(|x| {
        Ok(problem.gradient(&x.to_vec()).map_err(from_argmin)?.into_iter().map(|partial| -partial).collect())
    })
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

/// Replaces infinite slopes by ones that still dominate.
pub(crate) fn with_finite_slopes(mut gradient: Vec<f64>) -> Vec<f64> {
    let finite = gradient.iter().filter(|partial| partial.is_finite());
    let largest = finite.fold(0.0, |max: f64, partial| max.max(partial.abs()));
    let cap = if largest > 0.0 { (1e3 * largest).min(f64::MAX) } else { 1.0 };
    gradient.iter_mut().for_each(|partial| *partial = partial.clamp(-cap, cap));
    gradient
}
