//! The objective at points of the box, and the record of what those have refuted.

use super::{Property, Violation};
use crate::data::Element;
use crate::error::{Place, Result};
use crate::model::presolve::Presolved;
use crate::objective::point::{failure, value_of};
use crate::objective::structure::Private;
use crate::objective::{AnyObjective, Objective};
use crate::runtime::stop::Watch;

/// A difference below this share of the values involved is rounding.
pub(super) const TOLERANCE: f64 = 1e-9;
/// A value near 0 may carry the rounding of one that is this share of the largest so far.
const LEAST_SIZE: f64 = 1e-3;
const LARGEST_BATCH: usize = 1024;

/// (position among the elements, share of the way through its box).
pub(super) type Point = Vec<(usize, f64)>;

pub(super) struct Probe<'p> {
    pub presolved: &'p Presolved<'p>,
    /// The caller's, in the caller's units.
    pub objective: &'p AnyObjective<'p>,
    pub elements: &'p [Element<'p>],
    /// Whether it has a function of the caller's, which may be −∞.
    pub has_calls: bool,
    /// How far each value is declared to be off.
    pub noise: f64,
    /// The largest value so far.
    pub scale: f64,
    pub watch: Watch,
}

impl<'p> Probe<'p> {
    pub fn in_callers_units(&self, point: &Point) -> Vec<(Element<'p>, f64)> {
        self.presolved.point(point.iter().map(|&(at, share)| (self.elements[at], share)))
    }

    pub fn values(&mut self, points: &[Point]) -> Result<Vec<f64>> {
        let mut values = Vec::with_capacity(points.len());
        for batch in points.chunks(LARGEST_BATCH) {
            let batch: Vec<_> = batch.iter().map(|point| self.in_callers_units(point)).collect();
            if self.has_calls {
                self.objective.evaluate_ahead(&self.objective.empty(), &batch, Private)?;
            }
            for point in batch {
                self.watch.check()?;
                values.push(self.value(point)?);
            }
        }
        Ok(values)
    }

    fn value(&mut self, point: Vec<(Element<'_>, f64)>) -> Result<f64> {
        let at_once = if self.has_calls { self.objective.value_at_once(&point, Private) } else { None };
        let value = match at_once {
            Some(value) if value.is_nan() => {
                return Err(failure(self.objective, "the objective's value", value, Place::default()));
            }
            Some(value) => value,
            None => value_of(self.objective, point)?,
        };
        if value.is_finite() {
            self.scale = self.scale.max(value.abs());
        }
        Ok(value)
    }

    /// How far an inequality among these values may fail, if each enters it once.
    pub fn allowance(&self, values: &[f64]) -> f64 {
        let size = values.iter().fold(LEAST_SIZE * self.scale, |size, value| size.max(value.abs()));
        TOLERANCE * size + values.len() as f64 * self.noise
    }

    /// Counts one comparison, which fails by `excess`. One that involves −∞ tells nothing.
    pub fn record(
        &self,
        property: &mut Property,
        excess: f64,
        values: &[f64],
        points: impl FnOnce() -> Vec<Point>,
    ) {
        if !values.iter().all(|value| value.is_finite()) {
            return;
        }
        property.trials += 1;
        if excess.is_nan() || excess <= self.allowance(values) {
            return;
        }
        let by_id = |point: &Point| {
            self.in_callers_units(point).into_iter().map(|(element, x)| (element.id(), x)).collect()
        };
        let new = Violation {
            points: points().iter().map(by_id).collect(),
            values: values.into(),
            excess: excess.min(f64::MAX),
        };

        // A witness with a few coordinates is worth more than a larger one with many.
        let worth = |violation: &Violation| {
            violation.excess / ((1 + violation.points.last().map_or(0, Vec::len)) as f64).powi(2)
        };
        if property.witness.as_ref().is_none_or(|known| worth(known) < worth(&new)) {
            property.witness = Some(new);
        }
    }
}
