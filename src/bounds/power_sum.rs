//! A bound for sums of powers, which unlike a tangent plane knows that amounts cannot be spread thin.
//!
//! For any level s, t^γ ≤ a + h(t), where a = (1 − γ)s^γ and h follows the tangent at s up to s and
//! t^γ − a beyond. As h is concave and 0 at 0, it is subadditive, so the elements separate:
//! OPT ≤ Σⱼ aⱼ + the k largest of max_q [Σⱼ hⱼ(q·weightₑⱼ) − cost·q]. That is convex in the aⱼ,
//! which subgradient steps choose. A column that starts at b > 0 has the same terms from b on.

use rustc_hash::FxHashMap;

use crate::data::Element;
use crate::error::Result;
use crate::fault::Fault;
use crate::line_search::{Maximum, SMOOTH_TOLERANCE, by_tangents};
use crate::objective::structure::PowerSum;
use crate::objective::sweep::Member;
use crate::problem::Problem;
use crate::problem::effort;

const MOST_ROUNDS: usize = 400;
/// The step length is halved after this many rounds without a lower bound.
const PATIENCE: usize = 10;
/// The estimated nanoseconds of visiting an entry.
const VISIT: f64 = 5.0;

#[derive(Clone, Copy, Default)]
struct Column {
    base: f64,
    offset: f64,
    /// At least the base.
    level: f64,
    /// The tangent's slope, below the level.
    slope: f64,
}

impl Column {
    /// The tangent at the base, which the bound counts whatever is chosen.
    fn constant(self) -> f64 {
        self.offset + self.slope * self.base
    }
}

/// Everything is in units of the form's weight.
struct Relaxation<'r> {
    form: &'r PowerSum<'r>,
    is_whole: bool,
    /// The columns that have a base, or whose offset has been positive.
    columns: FxHashMap<usize, Column>,
}

impl Relaxation<'_> {
    fn column(&self, index: usize) -> Column {
        self.columns.get(&index).copied().unwrap_or_default()
    }

    fn offset_at(&self, level: f64) -> f64 {
        (1.0 - self.form.exponent) * level.powf(self.form.exponent)
    }

    fn set_offset(&mut self, index: usize, offset: f64) {
        let (gamma, base) = (self.form.exponent, self.column(index).base);
        let offset = if base > 0.0 { offset.max(self.offset_at(base)) } else { offset };
        let power = offset / (1.0 - gamma);
        let level = power.powf(gamma.recip());
        let column = Column { base, offset, level, slope: gamma * power / level };
        // A level that f64 cannot hold falls back to the base's own power.
        let plain = Column { base, offset: base.powf(gamma), ..Column::default() };
        self.columns.insert(index, if level.is_normal() && offset > 0.0 { column } else { plain });
    }

    fn tangent(&self, element: Element<'_>, amount: f64) -> (f64, f64) {
        let (gamma, cost) = (self.form.exponent, self.form.cost.of(element) / self.form.weight);
        self.form.entries(element).fold((-cost * amount, -cost), |(gain, slope), (index, weight)| {
            let column = self.column(index);
            let total = column.base + amount * weight;
            if total < column.level {
                return (gain + column.slope * amount * weight, slope + column.slope * weight);
            }
            let power = if gamma == 0.5 { total.sqrt() } else { total.powf(gamma) };
            (
                gain + power - column.constant(),
                if total > 0.0 { slope + gamma * weight * power / total } else { f64::INFINITY },
            )
        })
    }

    fn best(&self, element: Element<'_>, floor: f64) -> Result<Maximum> {
        let at_one = self.tangent(element, 1.0);
        match self.is_whole {
            true => Ok(Maximum::exact(1.0, at_one.0, 1)),
            false => by_tangents(
                (f64::INFINITY, 1.0, at_one),
                |amount| self.tangent(element, amount),
                floor,
                SMOOTH_TOLERANCE,
            ),
        }
    }
}

pub(crate) fn bound(problem: &Problem<'_>, form: &PowerSum<'_>, good: &[Member]) -> Result<f64> {
    let value = (problem.value(good)? - form.constant) / form.weight;
    let least = least_by_subgradients(problem, form, good, value)?;
    Ok(form.constant + form.weight * least + 1e-12 * form.constant.abs())
}

fn least_by_subgradients(
    problem: &Problem<'_>,
    form: &PowerSum<'_>,
    good: &[Member],
    value: f64,
) -> Result<f64> {
    let mut relaxation =
        Relaxation { form, is_whole: problem.settings.discrete, columns: FxHashMap::default() };
    form.base.iter().for_each(|&(index, entry)| relaxation.columns.entry(index).or_default().base += entry);
    form.base.iter().for_each(|&(index, _)| relaxation.set_offset(index, 0.0));
    // With the least offsets the gains are the singletons', which bound those of every later round.
    let mut candidates = Vec::new();
    for &element in problem.elements {
        let alone = relaxation.best(element, 0.0)?;
        problem.count(alone.evaluations);
        if problem.is_due() {
            return Ok(f64::INFINITY);
        }
        candidates.push((alone.upper_bound, element));
    }
    candidates.sort_by(|a, b| b.0.total_cmp(&a.0));

    let mut totals: FxHashMap<usize, f64> = FxHashMap::default();
    for (element, amount) in problem.point(good) {
        form.entries(element)
            .for_each(|(index, weight)| *totals.entry(index).or_default() += amount * weight);
    }
    for (index, total) in totals {
        relaxation.set_offset(index, relaxation.offset_at(relaxation.column(index).base + total));
    }

    let mut least = f64::INFINITY;
    let (mut pace, mut failures, mut visited) = (1.0, 0, 0.0);
    for _ in 0..MOST_ROUNDS {
        let mut chosen: Vec<(Maximum, Element<'_>)> = Vec::new();
        for &(ceiling, element) in &candidates {
            let floor = chosen.get(problem.k().saturating_sub(1)).map_or(0.0, |(step, _)| step.upper_bound);
            if ceiling <= floor {
                break;
            }
            let step = relaxation.best(element, floor)?;
            problem.count(step.evaluations);
            if problem.is_due() {
                return Ok(least);
            }
            visited += VISIT
                * (step.evaluations * (4 + form.entries(element).size_hint().1.unwrap_or(0) as u64)) as f64;
            if step.upper_bound > floor {
                chosen.insert(
                    chosen.partition_point(|(other, _)| other.upper_bound >= step.upper_bound),
                    (step, element),
                );
                chosen.truncate(problem.k());
            }
        }
        let offsets: f64 = relaxation.columns.values().map(|column| column.constant()).sum();
        let bound = chosen
            .iter()
            .fold(offsets * Fault::LowLagrangian.factor(0.9), |sum, (step, _)| sum + step.upper_bound);
        (least, failures) = if bound < least { (bound, 0) } else { (least, failures + 1) };
        if failures == PATIENCE {
            (pace, failures) = (0.5 * pace, 0);
        }
        if least - value <= 1e-6 * value.abs()
            || pace < 1e-3
            || visited > effort::POWER_SUM_BOUND
            || problem.should_stop()
        {
            break;
        }
        descend(&mut relaxation, &chosen, pace * (bound - value));
    }
    Ok(least)
}

/// Polyak's step: as far as would lower the bound by `drop`, if it were linear.
fn descend(relaxation: &mut Relaxation<'_>, chosen: &[(Maximum, Element<'_>)], drop: f64) {
    // The share of a column's level that is not yet taken by its base.
    let open =
        |column: Column| if column.base > 0.0 { (1.0 - column.base / column.level).max(0.0) } else { 1.0 };
    let mut slopes: FxHashMap<usize, f64> =
        relaxation.columns.iter().map(|(&index, &column)| (index, open(column))).collect();
    for &(step, element) in chosen {
        for (index, weight) in relaxation.form.entries(element) {
            let column = relaxation.column(index);
            // At its base a column has no open share, and the next step must still be able to raise it.
            let taken = (step.argument * weight / column.level).min(if column.base > 0.0 {
                open(column).max(0.1)
            } else {
                1.0
            });
            *slopes.entry(index).or_insert(1.0) -= taken;
        }
    }
    slopes.retain(|&index, slope| *slope < 0.0 || relaxation.column(index).offset > 0.0);
    let square: f64 = slopes.values().map(|slope| slope * slope).sum();
    for (index, slope) in slopes.into_iter().filter(|_| square > 0.0) {
        relaxation.set_offset(index, relaxation.column(index).offset - drop / square * slope);
    }
}
