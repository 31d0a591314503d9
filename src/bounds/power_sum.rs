//! A bound for F(x) = Σⱼ (bⱼ + Σₑ xₑ·wₑⱼ)^γ − cost(x) under k, where 0 < γ < 1.
//!
//! A tangent plane lets the amounts spread thinly over all elements. This bound knows that only k can be used. It is
//! our own; for sets it is the Lagrangian dual of the concave closure of each column.
//!
//! *Derivation.* Fix a column and a *level* s ≥ b. Let φ follow the tangent of t^γ at s for t ≤ s, and be t^γ itself
//! beyond. As t^γ is concave, φ is concave and at or above it. Put h(u) = φ(b + u) − φ(b). A concave function with
//! h(0) = 0 is subadditive, so
//!
//! (b + Σₑ uₑ)^γ ≤ φ(b) + Σₑ h(uₑ).
//!
//! Summed over the columns, the elements separate:
//!
//! F(x*) ≤ Σⱼ φⱼ(bⱼ) + the k largest of max_q [Σⱼ hⱼ(q·wₑⱼ) − costₑ·q].
//!
//! Any levels give a bound. It is convex in the tangents' *intercepts* aⱼ = (1 − γ)·sⱼ^γ, which subgradient steps
//! choose. With s = b it is the bound of the largest gains at 0.
//!
//! *Rounding.* A level is a power with the rounded exponent 1/γ, so the tangent may lie below t^γ by the share
//! u·|ln s^γ| ≤ 710·u, and a few roundings more. `EVALUATION_ERROR` is larger. Every term is moved by that share, and
//! by that of the sum that it is in, in the direction that raises the bound. The gains stay concave.

use rustc_hash::FxHashMap;

use crate::data::Element;
use crate::error::Result;
use crate::fault::Fault;
use crate::line_search::{Maximum, SMOOTH_TOLERANCE, Tangent, by_tangents};
use crate::objective::structure::PowerSum;
use crate::objective::sweep::Member;
use crate::problem::{Problem, effort};
use crate::rounding::{EVALUATION_ERROR, roundings};

const MOST_ROUNDS: usize = 400;
/// The step length is halved after this many rounds without a lower bound, down to the shortest.
const PATIENCE: usize = 10;
const SHORTEST_STEP: f64 = 1e-3;
/// A bound within this share of the value is not lowered further.
const CLOSE_ENOUGH: f64 = 1e-6;
/// The estimated nanoseconds of visiting an entry, and what an element costs beside its entries, in entries.
const VISIT: f64 = 5.0;
const ELEMENT_OVERHEAD: u64 = 4;
/// A level that has fallen to its base has no subgradient to rise by, so an element takes at least this share of it.
const LEAST_OPEN_SHARE: f64 = 0.1;

/// One column's function φ.
#[derive(Clone, Copy, Default)]
struct Column {
    base: f64,
    /// s, or 0 where φ is the power itself.
    level: f64,
    /// The tangent at the level.
    intercept: f64,
    slope: f64,
}

impl Column {
    /// φ(b), which the bound counts whatever is chosen.
    fn at_base(self) -> f64 {
        self.intercept + self.slope * self.base
    }

    /// The derivative of φ(b) in the intercept: the share of the level that the base leaves open.
    fn open_share(self) -> f64 {
        if self.base > 0.0 { (1.0 - self.base / self.level).max(0.0) } else { 1.0 }
    }
}

/// An element with its best amount at the present levels.
type Choice<'e> = (Maximum, Element<'e>);

/// The separated problem. Everything is in units of the form's weight.
struct Separated<'r> {
    form: &'r PowerSum<'r>,
    is_on_sets: bool,
    /// The columns that have a base, or whose intercept has been positive.
    columns: FxHashMap<usize, Column>,
}

impl<'r> Separated<'r> {
    /// With every level at its base.
    fn new(form: &'r PowerSum<'r>, is_on_sets: bool) -> Self {
        let mut separated = Self { form, is_on_sets, columns: FxHashMap::default() };
        for &(index, entry) in &form.base {
            separated.columns.entry(index).or_default().base += entry;
        }
        for &(index, _) in &form.base {
            separated.set_intercept(index, 0.0);
        }
        separated
    }

    fn column(&self, index: usize) -> Column {
        self.columns.get(&index).copied().unwrap_or_default()
    }

    fn intercept_at(&self, level: f64) -> f64 {
        (1.0 - self.form.exponent) * level.powf(self.form.exponent)
    }

    fn set_intercept(&mut self, index: usize, wanted: f64) {
        let gamma = self.form.exponent;
        let base = self.column(index).base;
        let intercept = if base > 0.0 { wanted.max(self.intercept_at(base)) } else { wanted };
        let power = intercept / (1.0 - gamma);
        let level = power.powf(gamma.recip());

        // A level that f64 cannot hold falls back to the power itself.
        let column = if level.is_normal() && intercept > 0.0 {
            Column { base, level, intercept, slope: gamma * power / level }
        } else {
            Column { base, level: 0.0, intercept: base.powf(gamma), slope: 0.0 }
        };
        self.columns.insert(index, column);
    }

    /// Puts each level where a point has that column's sum.
    fn set_levels_to(&mut self, point: &[(Element<'_>, f64)]) {
        let mut sums: FxHashMap<usize, f64> = FxHashMap::default();
        for &(element, amount) in point {
            for (index, weight) in self.form.entries(element) {
                *sums.entry(index).or_default() += amount * weight;
            }
        }
        for (index, sum) in sums {
            self.set_intercept(index, self.intercept_at(self.column(index).base + sum));
        }
    }

    /// Σⱼ hⱼ(amount·wₑⱼ) − costₑ·amount, and its derivative in the amount, both rounded up.
    fn gain_and_slope(&self, element: Element<'_>, amount: f64) -> (f64, f64) {
        let gamma = self.form.exponent;
        let cost = self.form.cost.of(element) / self.form.weight;
        let mut added = 0.0;
        let mut subtracted = 0.0;
        let mut slope = 0.0;
        let mut terms = 0;
        for (index, weight) in self.form.entries(element) {
            let column = self.column(index);
            let sum = column.base + amount * weight;
            terms += 1;
            if sum < column.level {
                added += column.slope * amount * weight;
                slope += column.slope * weight;
                continue;
            }
            let power = if gamma == 0.5 { sum.sqrt() } else { sum.powf(gamma) };
            added += power;
            subtracted += column.at_base();
            slope = if sum > 0.0 { slope + gamma * weight * power / sum } else { f64::INFINITY };
        }

        let margin = EVALUATION_ERROR + roundings(terms);
        let lowered_cost = cost - margin * cost.abs();
        let gain = (1.0 + margin) * added - (1.0 - margin) * subtracted - lowered_cost * amount;
        (gain, (1.0 + margin) * slope - lowered_cost)
    }

    /// The element's best amount. The search may end once it is sure to gain no more than `floor`.
    fn best_amount(&self, element: Element<'_>, floor: f64) -> Result<Maximum> {
        let tangent_at = |amount: f64| {
            let (gain, slope) = self.gain_and_slope(element, amount);
            Tangent { amount, gain, slope }
        };
        let at_one = tangent_at(1.0);
        if self.is_on_sets {
            return Ok(Maximum::exact(1.0, at_one.gain, 1));
        }
        by_tangents(Tangent::at_zero(f64::INFINITY), at_one, tangent_at, floor, SMOOTH_TOLERANCE)
    }

    /// The k elements that gain most, best first. `candidates` come by falling bounds on their gains.
    /// `None` if the run is stopped.
    fn choose<'e>(
        &self,
        problem: &Problem<'_>,
        candidates: &[(f64, Element<'e>)],
        nanoseconds: &mut f64,
    ) -> Result<Option<Vec<Choice<'e>>>> {
        let mut chosen: Vec<Choice<'e>> = Vec::new();
        for &(most_gained, element) in candidates {
            let floor = chosen.get(problem.k().saturating_sub(1)).map_or(0.0, |(step, _)| step.upper_bound);
            if most_gained <= floor {
                break;
            }
            let step = self.best_amount(element, floor)?;
            problem.count(step.evaluations);
            if problem.is_due() {
                return Ok(None);
            }
            let entries = self.form.entries(element).size_hint().1.unwrap_or(0) as u64;
            *nanoseconds += VISIT * (step.evaluations * (ELEMENT_OVERHEAD + entries)) as f64;
            if step.upper_bound > floor {
                let place = chosen.partition_point(|(other, _)| other.upper_bound >= step.upper_bound);
                chosen.insert(place, (step, element));
                chosen.truncate(problem.k());
            }
        }
        Ok(Some(chosen))
    }

    fn bound(&self, chosen: &[Choice<'_>]) -> f64 {
        let at_bases: f64 = self.columns.values().map(|column| column.at_base()).sum();
        let mut bound = at_bases * Fault::LowLagrangian.factor(0.9);
        for (step, _) in chosen {
            bound += step.upper_bound;
        }
        bound * (1.0 + EVALUATION_ERROR + roundings(self.columns.len() + chosen.len()))
    }

    /// The bound's derivative in each intercept.
    ///
    /// The tangent turns about its point of contact, so φ(t) changes by (1 − t/s)⁺ for a unit of the intercept. Then
    /// φ(b) changes by the open share, and h(u) by minus the part of that share which u/s takes.
    fn subgradient(&self, chosen: &[Choice<'_>]) -> FxHashMap<usize, f64> {
        let mut subgradient: FxHashMap<usize, f64> =
            self.columns.iter().map(|(&index, column)| (index, column.open_share())).collect();
        for &(step, element) in chosen {
            for (index, weight) in self.form.entries(element) {
                let column = self.column(index);
                let taken =
                    (step.argument * weight / column.level).min(column.open_share().max(LEAST_OPEN_SHARE));
                *subgradient.entry(index).or_insert(1.0) -= taken;
            }
        }
        subgradient
    }

    /// Polyak's step: as far as would lower the bound by `drop`, if it were linear.
    fn descend(&mut self, chosen: &[Choice<'_>], drop: f64) {
        let mut subgradient = self.subgradient(chosen);
        // An intercept at 0 cannot fall.
        subgradient.retain(|&index, slope| *slope < 0.0 || self.column(index).intercept > 0.0);
        let square: f64 = subgradient.values().map(|slope| slope * slope).sum();
        if square > 0.0 {
            for (index, slope) in subgradient {
                self.set_intercept(index, self.column(index).intercept - drop / square * slope);
            }
        }
    }
}

pub(super) fn bound(problem: &Problem<'_>, form: &PowerSum<'_>, good: &[Member]) -> Result<f64> {
    let value = (problem.value(good)? - form.constant) / form.weight;
    let least = least_by_subgradients(problem, form, good, value)?;
    Ok(form.constant + form.weight * least + EVALUATION_ERROR * form.constant.abs())
}

/// `value` is that of the good point, at which the steps aim.
fn least_by_subgradients(
    problem: &Problem<'_>,
    form: &PowerSum<'_>,
    good: &[Member],
    value: f64,
) -> Result<f64> {
    let mut separated = Separated::new(form, problem.settings.discrete);

    // A higher level only lowers h. So the gains at the lowest levels bound those of every later round.
    let mut candidates = Vec::new();
    for &element in problem.elements {
        let alone = separated.best_amount(element, 0.0)?;
        problem.count(alone.evaluations);
        if problem.is_due() {
            return Ok(f64::INFINITY);
        }
        candidates.push((alone.upper_bound, element));
    }
    candidates.sort_by(|a, b| b.0.total_cmp(&a.0));

    separated.set_levels_to(&problem.point(good));
    let mut least = f64::INFINITY;
    let mut step_length = 1.0;
    let mut failures = 0;
    let mut nanoseconds = 0.0;
    for _ in 0..MOST_ROUNDS {
        let Some(chosen) = separated.choose(problem, &candidates, &mut nanoseconds)? else { break };
        let bound = separated.bound(&chosen);

        // Shorten the steps if they have stopped helping.
        if bound < least {
            least = bound;
            failures = 0;
        } else {
            failures += 1;
        }
        if failures == PATIENCE {
            step_length *= 0.5;
            failures = 0;
        }

        let is_close = least - value <= CLOSE_ENOUGH * value.abs();
        if is_close
            || step_length < SHORTEST_STEP
            || nanoseconds > effort::POWER_SUM_BOUND
            || problem.should_stop()
        {
            break;
        }
        separated.descend(&chosen, step_length * (bound - value));
    }
    Ok(least)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::data::Rows;
    use crate::objective::{Features, Objective};
    use crate::solvers::continuous::finite_differences::assert_gradient;

    #[test]
    fn the_derivatives_in_the_amount_and_in_the_intercepts_are_those_of_differences() {
        let rows =
            Rows::dense(3, 5, (1..=15u32).map(|at| 1.0 + f64::from(at * at).sin()).collect::<Vec<_>>())
                .unwrap();
        let features = Features::new();
        let mut form = features.power_sum().unwrap();
        form.base = vec![(1, 0.02), (3, 0.05)];
        let at = |intercepts: &[f64]| {
            let mut separated = Separated::new(&form, true);
            for (index, &intercept) in intercepts.iter().enumerate() {
                separated.set_intercept(index, intercept);
            }
            separated
        };
        let intercepts = [0.1, 0.3, 0.9, 0.45, 0.6];

        let separated = at(&intercepts);
        for element in rows.iter() {
            let slope = separated.gain_and_slope(element, 0.6).1;
            assert_gradient(|amount| separated.gain_and_slope(element, amount[0]).0, &[0.6], &[slope]);
        }

        let chosen = |separated: &Separated<'_>| -> Vec<Choice<'_>> {
            rows.iter().map(|element| (separated.best_amount(element, 0.0).unwrap(), element)).collect()
        };
        let subgradient = separated.subgradient(&chosen(&separated));
        let gradient: Vec<f64> = (0..intercepts.len()).map(|index| subgradient[&index]).collect();
        assert_gradient(|intercepts| at(intercepts).bound(&chosen(&at(intercepts))), &intercepts, &gradient);
    }
}
