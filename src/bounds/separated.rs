//! A bound for concave curves of sums under k: F(x) = constant + Σⱼ gⱼ(Σₑ xₑ·aₑⱼ) + c·x.
//!
//! A tangent plane lets the amounts spread thinly over all elements. This bound knows that only k can be used. It is
//! our own; for sets it is the Lagrangian dual of the concave closure of each curve.
//!
//! *Derivation.* Fix a curve and a *level* s ≥ 0. Let φ follow the tangent of g at s for u ≤ s, and be g itself beyond.
//! As g is concave, φ is concave and at or above it. Put h(u) = φ(u) − φ(0). A concave function with h(0) = 0 is
//! subadditive, so
//!
//! g(Σₑ uₑ) ≤ φ(0) + Σₑ h(uₑ).
//!
//! Summed over the curves, the elements separate:
//!
//! F(x*) ≤ constant + Σⱼ φⱼ(0) + the k largest of max_q [Σⱼ hⱼ(q·aₑⱼ) + cₑ·q].
//!
//! Any levels give a bound. It is convex in the *intercepts* φⱼ(0), which subgradient steps choose. With s = 0 it is the
//! bound of the largest gains at 0.
//!
//! *Rounding.* A curve's value and its slope times its argument are taken to be right to [`EVALUATION_ERROR`], and a sum
//! errs by its additions. Each intercept and each gain is raised by that share of its terms' absolute values. A gain's
//! slope is raised by the same share, so its tangent stays above the true gain on both sides.

use crate::error::Result;
use crate::fault::Fault;
use crate::line_search::{Maximum, SMOOTH_TOLERANCE, Tangent, by_tangents};
use crate::objective::saturation::ScaledCurve;
use crate::objective::structure::CurveSum;
use crate::objective::sweep::Member;
use crate::problem::{Problem, effort};
use crate::rounding::{EVALUATION_ERROR, roundings};

const MOST_ROUNDS: usize = 400;
/// The step length is halved after this many rounds without a lower bound, down to the shortest.
const PATIENCE: usize = 10;
const SHORTEST_STEP: f64 = 1e-3;
/// A bound within this share of the value is not lowered further.
const CLOSE_ENOUGH: f64 = 1e-6;
/// The estimated nanoseconds of visiting an entry or a curve, and of moving a level.
const VISIT: f64 = 5.0;
const MOVE: f64 = 100.0;
/// What an element costs beside its entries, in entries.
const ELEMENT_OVERHEAD: usize = 4;

/// The level of an intercept is sought until it misses by this share of the step, in at most so many trials. Each changes
/// it by at most the factor.
const MISS: f64 = 0.05;
const MOST_TRIALS: usize = 8;
const LARGEST_FACTOR: f64 = 100.0;

/// One curve's function φ.
#[derive(Clone, Copy)]
struct Majorant {
    level: f64,
    /// The tangent at the level.
    intercept: f64,
    slope: f64,
    /// −g″ there.
    curvature: f64,
    /// The absolute values of the intercept's terms.
    size: f64,
}

impl Majorant {
    /// A level that f64 cannot hold falls back to the curve itself.
    fn at(curve: ScaledCurve, level: f64) -> Self {
        let value = curve.value(level);
        let (slope, curvature) = curve.derivatives(level);
        if slope.is_finite() {
            let size = value.abs() + slope * (level + curve.offset);
            return Self { level, intercept: value - slope * level, slope, curvature, size };
        }
        let at_zero = curve.value(0.0);
        Self { level: 0.0, intercept: at_zero, slope: 0.0, curvature: 0.0, size: at_zero.abs() }
    }

    /// One whose intercept is about the `wanted` one. Any level gives a bound, so it need not be exact.
    ///
    /// The intercept's height over g(0) has the derivative s·curvature, and is nearly a power of s. So Newton's method is
    /// applied to the logarithms of both. From the level 0 it starts at the `usual` one.
    fn moved(self, curve: ScaledCurve, wanted: f64, usual: f64) -> Self {
        let at_zero = curve.value(0.0);
        if wanted <= at_zero {
            return Self::at(curve, 0.0);
        }
        let mut trial = if self.level > 0.0 { self } else { Self::at(curve, usual) };
        for _ in 0..MOST_TRIALS {
            let height = trial.intercept - at_zero;
            let elasticity = trial.level * trial.level * trial.curvature / height;
            let factor = ((wanted - at_zero) / height).powf(elasticity.recip());
            if factor.is_nan() || (trial.intercept - wanted).abs() <= MISS * (self.intercept - wanted).abs() {
                break;
            }
            trial = Self::at(curve, trial.level * factor.clamp(LARGEST_FACTOR.recip(), LARGEST_FACTOR));
        }
        trial
    }
}

/// An element's position, with its best amount at the present levels.
type Choice = (Maximum, usize);

/// The separated problem.
struct Separated<'f> {
    form: &'f CurveSum,
    is_on_sets: bool,
    majorants: Vec<Majorant>,
}

impl<'f> Separated<'f> {
    /// With each level where a point has that curve's sum.
    fn at(form: &'f CurveSum, is_on_sets: bool, point: &[Member]) -> Self {
        let mut sums = vec![0.0; form.curves.len()];
        for member in point {
            for (number, entry) in form.coefficients.row(member.at).iter() {
                sums[number] += member.amount * entry;
            }
        }
        let majorants = form.curves.iter().zip(sums).map(|(&curve, sum)| Majorant::at(curve, sum)).collect();
        Self { form, is_on_sets, majorants }
    }

    /// Σⱼ hⱼ(amount·aₑⱼ) + cₑ·amount, and its derivative in the amount, both rounded up.
    fn gain_and_slope(&self, at: usize, amount: f64) -> (f64, f64) {
        let row = self.form.coefficients.row(at);
        let mut gain = 0.0;
        let mut slope = 0.0;
        let mut size = 0.0;
        for (number, entry) in row.iter() {
            let majorant = &self.majorants[number];
            let sum = amount * entry;
            if sum < majorant.level {
                gain += majorant.slope * sum;
                slope += majorant.slope * entry;
            } else {
                let curve = self.form.curves[number];
                let value = curve.value(sum);
                gain += value - majorant.intercept;
                slope += curve.derivatives(sum).0 * entry;
                size += value.abs() + majorant.size;
            }
        }

        let margin = EVALUATION_ERROR + roundings(row.len());
        let linear = self.form.linear[at] + margin * self.form.linear[at].abs();
        ((1.0 + margin) * gain + margin * size + linear * amount, (1.0 + margin) * slope + linear)
    }

    /// The element's best amount. The search may end once it is sure to gain no more than `floor`.
    fn best_amount(&self, at: usize, floor: f64) -> Result<Maximum> {
        let tangent_at = |amount: f64| {
            let (gain, slope) = self.gain_and_slope(at, amount);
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
    fn choose(
        &self,
        problem: &Problem<'_>,
        candidates: &[(f64, usize)],
        nanoseconds: &mut f64,
    ) -> Result<Option<Vec<Choice>>> {
        let mut chosen: Vec<Choice> = Vec::new();
        for &(most_gained, at) in candidates {
            let floor = chosen.get(problem.k().saturating_sub(1)).map_or(0.0, |(step, _)| step.upper_bound);
            if most_gained <= floor {
                break;
            }
            let step = self.best_amount(at, floor)?;
            problem.count(step.evaluations);
            if problem.is_due() {
                return Ok(None);
            }
            let entries = ELEMENT_OVERHEAD + self.form.coefficients.row(at).len();
            *nanoseconds += VISIT * step.evaluations as f64 * entries as f64;
            if step.upper_bound > floor {
                let place = chosen.partition_point(|(other, _)| other.upper_bound >= step.upper_bound);
                chosen.insert(place, (step, at));
                chosen.truncate(problem.k());
            }
        }
        Ok(Some(chosen))
    }

    fn bound(&self, chosen: &[Choice]) -> f64 {
        let intercepts: f64 = self.majorants.iter().map(|majorant| majorant.intercept).sum();
        let gains: f64 = chosen.iter().map(|(step, _)| step.upper_bound).sum();
        let size_of_intercepts: f64 = self.majorants.iter().map(|majorant| majorant.size).sum();
        let size = self.form.constant.abs() + size_of_intercepts + gains;
        let margin = EVALUATION_ERROR + roundings(self.majorants.len() + chosen.len());
        self.form.constant + intercepts * Fault::LowLagrangian.factor(0.9) + gains + margin * size
    }

    /// The bound's derivative in each intercept.
    ///
    /// The tangent turns about its point of contact, so φ(u) changes by (1 − u/s)⁺ for a unit of the intercept. Then
    /// h(u) changes by −min(u/s, 1).
    fn subgradient(&self, chosen: &[Choice]) -> Vec<f64> {
        let mut subgradient = vec![1.0; self.majorants.len()];
        for &(step, at) in chosen {
            for (number, entry) in self.form.coefficients.row(at).iter() {
                subgradient[number] -= (step.argument * entry / self.majorants[number].level).min(1.0);
            }
        }
        subgradient
    }

    /// Polyak's step: as far as would lower the bound by `drop`, if it were linear. Each intercept moves in proportion to
    /// its curve's height. Returns the estimated nanoseconds.
    fn descend(&mut self, chosen: &[Choice], drop: f64, usual_levels: &[f64]) -> f64 {
        let curves = &self.form.curves;
        let subgradient = self.subgradient(chosen);

        // A level at 0 cannot fall.
        let can_move = |&number: &usize| subgradient[number] < 0.0 || self.majorants[number].level > 0.0;
        let moving: Vec<usize> = (0..curves.len()).filter(can_move).collect();
        let square: f64 =
            moving.iter().map(|&number| curves[number].height * subgradient[number].powi(2)).sum();
        if square > 0.0 {
            for &number in &moving {
                let majorant = self.majorants[number];
                let wanted = majorant.intercept - drop / square * curves[number].height * subgradient[number];
                self.majorants[number] = majorant.moved(curves[number], wanted, usual_levels[number]);
            }
        }
        VISIT * curves.len() as f64 + MOVE * moving.len() as f64
    }
}

/// `form` is at or above the problem's objective. The steps aim at the value of the `good` point.
pub(super) fn bound(problem: &Problem<'_>, form: &CurveSum, good: &[Member]) -> Result<f64> {
    let value = problem.value(good)?;

    // A higher level only lowers h. So the gains at the level 0 bound those of every later round.
    let at_zero = Separated::at(form, problem.settings.discrete, &[]);
    let mut candidates = Vec::new();
    let mut largest_entries = vec![0.0f64; form.curves.len()];
    for at in 0..problem.elements.len() {
        let alone = at_zero.best_amount(at, 0.0)?;
        problem.count(alone.evaluations);
        if problem.is_due() {
            return Ok(f64::INFINITY);
        }
        candidates.push((alone.upper_bound, at));
        for (number, entry) in form.coefficients.row(at).iter() {
            largest_entries[number] = largest_entries[number].max(entry);
        }
    }
    candidates.sort_by(|a, b| b.0.total_cmp(&a.0));

    let mut separated = Separated::at(form, problem.settings.discrete, good);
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
        let is_spent = nanoseconds > effort::SEPARATED_BOUND || problem.should_stop();
        if is_close || is_spent || step_length < SHORTEST_STEP {
            break;
        }
        nanoseconds += separated.descend(&chosen, step_length * (bound - value), &largest_entries);
    }
    Ok(least)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::data::Rows;
    use crate::objective::saturation::Saturation::*;
    use crate::objective::{Features, Objective};
    use crate::solvers::continuous::finite_differences::assert_gradient;

    #[test]
    fn the_derivatives_in_the_amount_and_in_the_intercepts_are_those_of_differences() {
        let entries: Vec<f64> = (1..=15u32).map(|at| 1.0 + f64::from(at * at).sin()).collect();
        let rows = Rows::dense(3, 5, entries).unwrap();
        let steps: Vec<_> = rows.iter().map(|element| (element, 1.0)).collect();
        let mut form = Features::new().curve_sum(&steps, &[]).unwrap();
        let unlike = |shape| ScaledCurve { height: 2.0, offset: 0.05, ..ScaledCurve::unit(shape) };
        form.curves = [Power, Hill, Exponential, Tanh, Log].map(unlike).into();

        let at = |levels: &[f64]| {
            let majorants = form.curves.iter().zip(levels).map(|(&curve, &level)| Majorant::at(curve, level));
            Separated { form: &form, is_on_sets: true, majorants: majorants.collect() }
        };
        let levels = [0.1, 0.3, 0.9, 1.45, 0.6];
        let separated = at(&levels);
        for element in 0..3 {
            let slope = separated.gain_and_slope(element, 0.6).1;
            assert_gradient(|amount| separated.gain_and_slope(element, amount[0]).0, &[0.6], &[slope]);
        }

        // An intercept's derivative in its level is level·curvature.
        let chosen = |separated: &Separated<'_>| -> Vec<Choice> {
            (0..3).map(|element| (separated.best_amount(element, 0.0).unwrap(), element)).collect()
        };
        let subgradient = separated.subgradient(&chosen(&separated));
        let in_level = |(slope, majorant): (&f64, &Majorant)| slope * majorant.level * majorant.curvature;
        let gradient: Vec<f64> = subgradient.iter().zip(&separated.majorants).map(in_level).collect();
        assert_gradient(|levels| at(levels).bound(&chosen(&at(levels))), &levels, &gradient);
    }
}
