//! A bound for sums of powers, which unlike a tangent plane knows that amounts cannot be spread thin.
//!
//! For any level s, t^γ ≤ a + h(t), where a = (1 − γ)s^γ and h follows the tangent at s up to s and
//! t^γ − a beyond. As h is concave and 0 at 0, it is subadditive, so the elements separate:
//! OPT ≤ Σⱼ aⱼ + the k largest of max_q [Σⱼ hⱼ(q·weightₑⱼ) − cost·q]. That is convex in the aⱼ,
//! which subgradient steps choose.

use rustc_hash::FxHashMap;

use crate::data::Element;
use crate::error::Result;
use crate::fault::Fault;
use crate::line_search::{Maximum, by_tangents};
use crate::objective::PerElement;
use crate::objective::hooks::PowerSum;
use crate::objective::sweep::Member;
use crate::offline::Problem;

const MOST_ROUNDS: usize = 400;
/// The step length is halved after this many rounds without a lower bound.
const PATIENCE: usize = 10;
/// The rounds end once this many entries have been visited.
const MOST_ENTRIES: f64 = 4e8;

#[derive(Clone, Copy, Default)]
struct Column {
    offset: f64,
    level: f64,
    /// The tangent's slope, below the level.
    slope: f64,
}

struct Relaxation<'r> {
    form: PowerSum,
    cost: &'r PerElement,
    is_whole: bool,
    /// The columns whose offset has been positive.
    columns: FxHashMap<usize, Column>,
}

impl Relaxation<'_> {
    fn entries<'e>(&self, element: Element<'e>) -> impl Iterator<Item = (usize, f64)> + 'e {
        let skipped = self.form.skips_loops.then_some(element.id());
        element.entries().filter(move |&(column, weight)| weight > 0.0 && Some(column) != skipped)
    }

    fn column(&self, index: usize) -> Column {
        self.columns.get(&index).copied().unwrap_or_default()
    }

    fn set_offset(&mut self, index: usize, offset: f64) {
        let (gamma, power) = (self.form.exponent, offset / (1.0 - self.form.exponent));
        let level = power.powf(gamma.recip());
        let column = Column { offset, level, slope: gamma * power / level };
        self.columns
            .insert(index, if level.is_normal() && offset > 0.0 { column } else { Column::default() });
    }

    fn tangent(&self, element: Element<'_>, amount: f64) -> (f64, f64) {
        let (gamma, cost) = (self.form.exponent, self.cost.get(element.id()));
        self.entries(element).fold((-cost * amount, -cost), |(gain, slope), (index, weight)| {
            let (column, t) = (self.column(index), amount * weight);
            if t < column.level {
                return (gain + column.slope * t, slope + column.slope * weight);
            }
            let power = if gamma == 0.5 { t.sqrt() } else { t.powf(gamma) };
            (
                gain + power - column.offset,
                if t > 0.0 { slope + gamma * power / amount } else { f64::INFINITY },
            )
        })
    }

    fn best(&self, element: Element<'_>, floor: f64) -> Result<Maximum> {
        let at_one = self.tangent(element, 1.0);
        match self.is_whole {
            true => Ok(Maximum::exact(1.0, at_one.0, 1)),
            false => by_tangents(at_one, |amount| self.tangent(element, amount), floor),
        }
    }
}

pub(super) fn bound(
    problem: &Problem<'_>,
    form: PowerSum,
    cost: &PerElement,
    good: &[Member],
) -> Result<f64> {
    let is_whole = problem.settings.discrete;
    let mut relaxation = Relaxation { form, cost, is_whole, columns: FxHashMap::default() };
    // With no offsets the gains are the singletons', which bound those of every later round.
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
        relaxation
            .entries(element)
            .for_each(|(index, weight)| *totals.entry(index).or_default() += amount * weight);
    }
    for (index, total) in totals {
        relaxation.set_offset(index, (1.0 - form.exponent) * total.powf(form.exponent));
    }

    let (value, mut least) = (problem.value(good)?, f64::INFINITY);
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
            visited += (step.evaluations * (4 + element.values().len() as u64)) as f64;
            if step.upper_bound > floor {
                chosen.insert(
                    chosen.partition_point(|(other, _)| other.upper_bound >= step.upper_bound),
                    (step, element),
                );
                chosen.truncate(problem.k());
            }
        }
        let offsets: f64 = relaxation.columns.values().map(|column| column.offset).sum();
        let bound = chosen
            .iter()
            .fold(offsets * Fault::LowLagrangian.factor(0.9), |sum, (step, _)| sum + step.upper_bound);
        (least, failures) = if bound < least { (bound, 0) } else { (least, failures + 1) };
        if failures == PATIENCE {
            (pace, failures) = (0.5 * pace, 0);
        }
        if least - value <= 1e-6 * value.abs()
            || pace < 1e-3
            || visited > MOST_ENTRIES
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
    let mut slopes: FxHashMap<usize, f64> = relaxation.columns.keys().map(|&index| (index, 1.0)).collect();
    for &(step, element) in chosen {
        for (index, weight) in relaxation.entries(element) {
            *slopes.entry(index).or_insert(1.0) -=
                (step.argument * weight / relaxation.column(index).level).min(1.0);
        }
    }
    slopes.retain(|&index, slope| *slope < 0.0 || relaxation.column(index).offset > 0.0);
    let square: f64 = slopes.values().map(|slope| slope * slope).sum();
    for (index, slope) in slopes.into_iter().filter(|_| square > 0.0) {
        relaxation.set_offset(index, relaxation.column(index).offset - drop / square * slope);
    }
}
