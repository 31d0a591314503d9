//! An objective on some of a problem's coordinates, as a smooth function whose work counts in that problem.

use std::borrow::Cow;

use super::smooth_function::{Evaluation, SmoothFunction};
use crate::data::Element;
use crate::error::{Place, Result};
use crate::objective::gradient::{gradient_at, slopes_of};
use crate::objective::linearization::linearization;
use crate::objective::point::{failure, value_of};
use crate::objective::structure::Linearization;
use crate::objective::{AnyObjective, Objective};
use crate::problem::Problem;
use crate::runtime::stop::Stop;

/// A curvature is asked for over a step to the nearer end of the box, and at least this share of the amount.
const LEAST_STEP: f64 = 1e-6;
/// For a coordinate at 0 that step is this share of the mean amount, where their sum counts as at least the least.
const STEP_FROM_ZERO: f64 = 1e-3;
const LEAST_SUM: f64 = 1e-6;

pub(crate) struct Restriction<'a> {
    problem: &'a Problem<'a>,
    objective: &'a AnyObjective<'a>,
    elements: Cow<'a, [Element<'a>]>,
    /// At the point that was last evaluated, if the objective has one.
    linearization: Option<Box<dyn Linearization + 'a>>,
}

impl<'a> Restriction<'a> {
    pub fn new(
        problem: &'a Problem<'a>,
        objective: &'a AnyObjective<'a>,
        elements: Cow<'a, [Element<'a>]>,
    ) -> Self {
        Self { problem, objective, elements, linearization: None }
    }

    fn count_work(&self, members: &[(Element<'_>, f64)]) {
        let properties = self.objective.properties();
        let len = self.elements.len();
        let calls = if !properties.is_black_box {
            len + members.len()
        } else if properties.has_gradient {
            2
        } else {
            // The value, a forward difference for each coordinate, and two more calls for each member's central one.
            1 + len + 2 * members.len()
        };
        self.problem.count(calls as u64);

        // The problem prices a gain at its usual support, and this point may have a larger one.
        if let Some(&(element, _)) = members.first() {
            let usual = self.objective.gain_nanoseconds(element, self.problem.feasible.usual_support());
            let own = self.objective.gain_nanoseconds(element, members.len());
            let surcharge = (own - usual).max(0.0) + own * f64::from(properties.slope_surcharge);
            self.problem.spend(calls as f64 * surcharge);
        }
    }
}

impl SmoothFunction for Restriction<'_> {
    fn evaluate(&mut self, x: &[f64]) -> Result<Evaluation> {
        let objective = self.objective;
        let workers = &self.problem.settings.workers;
        let members: Vec<_> = self
            .elements
            .iter()
            .copied()
            .zip(x.iter().copied())
            .filter(|&(_, amount)| amount > 0.0)
            .collect();
        self.count_work(&members);

        self.linearization = linearization(objective, &members);
        let Some(linearization) = &self.linearization else {
            let value = value_of(objective, members)?;
            return Ok(Evaluation { value, gradient: gradient_at(objective, &self.elements, x, workers)? });
        };

        let value = linearization.value();
        let gradient = slopes_of(&**linearization, &self.elements, workers)?;
        if let Some(at) = gradient.iter().position(|slope| slope.is_nan()) {
            return Err(failure(objective, "the gradient", f64::NAN, Place::element(self.elements[at].id())));
        }
        if !value.is_finite() {
            return Err(failure(objective, "the objective's value", value, Place::default()));
        }
        Ok(Evaluation { value, gradient })
    }

    fn curvatures(&mut self, x: &[f64]) -> Option<Vec<f64>> {
        let linearization = self.linearization.as_ref()?;
        let from_zero = STEP_FROM_ZERO * x.iter().sum::<f64>().max(LEAST_SUM) / x.len() as f64;
        let step = |&x: &f64| if x > 0.0 { x.min(1.0 - x).max(LEAST_STEP * x) } else { from_zero };
        let steps: Vec<f64> = x.iter().map(step).collect();

        let mut curvatures = vec![0.0; x.len()];
        linearization.curvatures(&self.elements, &steps, &mut curvatures);
        self.problem.count(x.len() as u64);
        Some(curvatures)
    }

    fn stop(&self) -> Stop {
        self.problem.settings.workers.stop.clone()
    }
}
