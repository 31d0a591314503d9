//! The objective's values at whole points, in batches.

use super::noise::Noise;
use crate::data::Element;
use crate::error::{Place, Result};
use crate::objective::function::{Evidence, Ledger};
use crate::objective::gradient::gradient_at;
use crate::objective::point::{failure, value_of};
use crate::objective::structure::Private;
use crate::objective::sweep::Member;
use crate::objective::{Objective, Properties};
use crate::problem::Problem;

/// A batch has at most so many non-zero coordinates in all, which take some 200 MB on their way.
const MOST_ENTRIES: usize = 1 << 20;

/// A point with its value, which is −∞ where the function is undefined.
#[derive(Clone)]
pub(crate) struct Valued {
    pub x: Vec<f64>,
    pub value: f64,
}

pub(crate) struct Sampler<'s, 'p> {
    pub problem: &'s Problem<'p>,
    pub ledger: &'s Ledger,
    pub has_gradient: bool,
    pub noise: Noise,
    /// The best of the points that were [offered](Self::offer) and are feasible.
    pub best: Option<Valued>,
    pub has_met_undefined: bool,
    /// Where the noise is to be measured, if that is still to be done.
    pub(super) unmeasured: Option<Valued>,
    /// The usual amount of the start, which scales the differences at 0. The box may be far too wide for that.
    pub(super) amount_of_the_start: f64,
    /// How far F falls from the start towards 0, if the search for the start has seen that.
    pub fall_from_the_start: f64,
    /// Whether a difference has needed a value that is undefined, so that further ones keep within the constraints.
    pub(super) must_stay_feasible: bool,
    /// Planes from differences are held against the values here. The ledger does the same for a gradient's.
    pub(super) evidence: Evidence,
}

pub(crate) fn support_of(x: &[f64]) -> Vec<usize> {
    (0..x.len()).filter(|&at| x[at] > 0.0).collect()
}

/// `base` with one coordinate set to another amount, for each (coordinate, amount).
pub(super) fn changed(base: &[f64], changes: &[(usize, f64)]) -> impl Iterator<Item = Vec<f64>> {
    changes.iter().map(|&(at, amount)| {
        let mut x = base.to_vec();
        x[at] = amount;
        x
    })
}

/// The mean of the non-zero amounts, or 1 if there are none.
pub(crate) fn usual_amount(x: &[f64]) -> f64 {
    let support = x.iter().filter(|&&amount| amount > 0.0).count();
    if support == 0 { 1.0 } else { x.iter().sum::<f64>() / support as f64 }
}

impl<'s, 'p> Sampler<'s, 'p> {
    pub fn new(problem: &'s Problem<'p>, ledger: &'s Ledger) -> Self {
        let objective = problem.objective();
        let noise_of = |&element: &Element<'_>| 0.5 * objective.gain_error(element, 1.0, problem.k()).0;
        let declared = problem.elements.iter().map(noise_of).fold(0.0, f64::max);
        Self {
            problem,
            ledger,
            has_gradient: objective.properties().has_gradient,
            noise: Noise::new(declared, objective.properties().is_noisy),
            best: None,
            has_met_undefined: false,
            unmeasured: None,
            amount_of_the_start: 1.0,
            fall_from_the_start: 0.0,
            must_stay_feasible: false,
            evidence: Evidence::new(Properties::new(), declared),
        }
    }

    pub fn len(&self) -> usize {
        self.problem.elements.len()
    }

    pub fn calls_left(&self) -> usize {
        self.ledger.calls_left().try_into().unwrap_or(usize::MAX)
    }

    /// The value at one point, which is offered too.
    pub fn at(&mut self, x: Vec<f64>) -> Result<Valued> {
        let value = self.values([x.clone()])?[0];
        let point = Valued { x, value };
        self.offer(&point);
        Ok(point)
    }

    pub fn offer(&mut self, point: &Valued) {
        if !point.value.is_finite() {
            return;
        }
        let members = Member::non_zero(&point.x);
        if !self.has_gradient && self.noise.undeclared().is_none() {
            let pairs = members.iter().map(|member| (member.at, member.amount)).collect();
            self.ledger.note(self.evidence.add_point(pairs, point.value));
        }
        let is_better = self.best.as_ref().is_none_or(|best| point.value > best.value);
        if is_better && self.problem.feasible.admits(&members) {
            self.best = Some(point.clone());
            self.problem.found(point.value);
        }
    }

    /// The values with one coordinate of `base` set to another amount, for each (coordinate, amount).
    pub fn along_axes(&mut self, base: &[f64], changes: &[(usize, f64)]) -> Result<Vec<f64>> {
        self.values(changed(base, changes))
    }

    /// A stop is an error.
    pub fn values(&mut self, points: impl IntoIterator<Item = Vec<f64>>) -> Result<Vec<f64>> {
        let mut values = Vec::new();
        let mut batch = Vec::new();
        let mut entries = 0;
        for x in points {
            let point = self.problem.point(&Member::non_zero(&x));
            entries += point.len();
            batch.push(point);
            if entries >= MOST_ENTRIES {
                values.extend(self.of_a_batch(std::mem::take(&mut batch))?);
                entries = 0;
            }
        }
        values.extend(self.of_a_batch(batch)?);
        Ok(values)
    }

    fn of_a_batch(&mut self, batch: Vec<Vec<(Element<'_>, f64)>>) -> Result<Vec<f64>> {
        let objective = self.problem.objective();
        // A run's first point is evaluated however late it is, so that there is an answer.
        if self.best.is_some() {
            self.problem.check_stop()?;
        }
        self.problem.count(batch.len() as u64);
        if batch.len() > 1 {
            objective.evaluate_ahead(&objective.empty(), &batch, Private)?;
        }

        let mut values = Vec::with_capacity(batch.len());
        for point in batch {
            let value = match objective.value_at_once(&point, Private) {
                Some(value) => value,
                None => value_of(objective, point)?,
            };
            if value.is_nan() || value == f64::INFINITY {
                return Err(failure(objective, "the objective's value", value, Place::default()));
            }
            self.has_met_undefined |= value == f64::NEG_INFINITY;
            values.push(value);
        }
        Ok(values)
    }

    /// The caller's gradient, at a point whose value is finite.
    pub fn gradient(&self, x: &[f64]) -> Result<Vec<f64>> {
        let problem = self.problem;
        gradient_at(problem.objective(), problem.elements, x, &problem.settings.workers)
    }
}

/// The point at a share of the way from one to another.
pub(super) fn between(from: &[f64], to: &[f64], share: f64) -> Vec<f64> {
    from.iter().zip(to).map(|(from, to)| (from + share * (to - from)).clamp(0.0, 1.0)).collect()
}
