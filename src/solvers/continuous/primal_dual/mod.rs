//! The primal-dual hybrid gradient method, for concave curves of sums with many constraints or a large support.
//!
//! - Needs: the objective as a [`CurveSum`].
//! - Gives: a feasible point, multipliers and a bound, which close in on each other.
//! - Costs: for each step, one product with the matrix of all sums and constraints, and one with its transpose.
//!
//! Write the problem as max c·y + Σᵢ gᵢ(mᵢ·y) over the box, where a row's gᵢ is a curve, or is 0 within a constraint's
//! limits and −∞ beyond. Give each row a *price* dᵢ: the curve's slope, or minus the multiplier. The optimum is a saddle
//! point in y and d, which the [`iterate`]s of Chambolle and Pock (2011) approach without ever solving a system.
//!
//! The steps come in *rounds*. Each ends in a [`certificate`], and then fits the [`step_sizes`] to where the iterate is.

mod certificate;
mod iterate;
mod saddle;
mod step_sizes;

use certificate::Repair;
use iterate::Iterate;
use saddle::Saddle;
use step_sizes::StepSizes;

use super::local_solution::LocalSolution;
use crate::feasible::Cardinality;
use crate::objective::structure::CurveSum;
use crate::objective::sweep::Member;
use crate::objective::{Objective, Properties};
use crate::problem::Problem;

/// A round has so many steps, or this share of all before it. Its end costs about four.
const SHORTEST_ROUND: usize = 12;
const GROWTH_OF_ROUNDS: f64 = 0.2;
/// Each step but a round's last goes this many times as far. Any factor below 2 converges (Condat 2013).
const RELAXATION: f64 = 1.8;
/// The method has stalled if the gap has not halved while the steps have grown by this factor, and by so many.
const PATIENCE: (f64, usize) = (2.0, 1000);
/// The nanoseconds of a step for each entry, each coordinate and each curve.
const ENTRY_WORK: f64 = 2.0;
const COORDINATE_WORK: f64 = 4.0;
const CURVE_WORK: f64 = 20.0;

#[derive(Clone, Copy)]
pub(super) struct Goal {
    pub cardinality: Cardinality,
    /// The gap, as a share of the value.
    pub tolerance: f64,
    pub work_limit: u64,
}

/// The best so far.
struct Record {
    point: Option<Vec<f64>>,
    value: f64,
    bound: f64,
    /// The gap when it had last halved, and the steps by then.
    milestone: (f64, usize),
}

pub(super) fn nanoseconds_of_a_step(problem: &Problem<'_>, form: &CurveSum) -> f64 {
    let constraints = problem.feasible.constraints();
    let in_constraints: usize = constraints.iter().map(|constraint| constraint.entries.len()).sum();
    ENTRY_WORK * (form.coefficients.entries() + in_constraints) as f64
        + COORDINATE_WORK * problem.elements.len() as f64
        + CURVE_WORK * form.curves.len() as f64
}

/// From `start`, which may be empty. `None` if no feasible point is found.
pub(super) fn solve(
    problem: &Problem<'_>,
    form: CurveSum,
    goal: Goal,
    start: &[Member],
) -> Option<LocalSolution> {
    let step_work = nanoseconds_of_a_step(problem, &form);
    let saddle = Saddle::new(problem, form, goal.cardinality);
    let even = saddle.within_budgets(&vec![1.0; saddle.len()]);
    let mut iterate = Iterate::new(&saddle, &even, start);
    let mut sizes = StepSizes::new(&saddle, &iterate, even);
    let mut repair = Repair::new(&saddle, problem, goal.cardinality);
    let mut record =
        Record { point: None, value: f64::NEG_INFINITY, bound: f64::INFINITY, milestone: (f64::INFINITY, 0) };

    let mut steps = 0;
    loop {
        // Take a round of steps. The last is a plain one, so that it ends in the box.
        let before = iterate.clone();
        let round = SHORTEST_ROUND.max((GROWTH_OF_ROUNDS * steps as f64) as usize);
        let mut is_over = false;
        for left in (0..round).rev() {
            is_over = problem.is_spent(goal.work_limit);
            iterate.step(&saddle, &sizes.sizes, if left == 0 || is_over { 1.0 } else { RELAXATION });
            problem.spend(step_work);
            steps += 1;
            if is_over {
                break;
            }
        }
        problem.count(saddle.len() as u64);

        // See what it proves.
        let properties = problem.objective().properties();
        let (raw_value, _) = saddle.value(&iterate.amounts);
        let aim = goal.tolerance * properties.gap_unit(raw_value);
        record.bound = record.bound.min(certificate::bound(&saddle, &iterate, aim));
        let rough_gap = (record.bound - raw_value).abs() + iterate.worth_of_violations(&saddle);
        is_over |= record.has_stalled(rough_gap, steps);
        if let Some(point) = repair.feasible_point(&iterate.amounts, rough_gap / aim, is_over)
            && let (value, false) = saddle.value(&point)
        {
            record.offer(value, point);
            problem.found(record.value);
        }

        if is_over || record.is_closed(goal.tolerance, properties) {
            break;
        }
        sizes.adapt(&saddle, &before, &iterate);
    }

    record.point.map(|point| LocalSolution {
        members: Member::non_zero(&point),
        value: record.value,
        multipliers: iterate.multipliers(&saddle),
        has_uncut_multipliers: saddle.has_the_callers_box,
        tangent_bound: record.bound,
    })
}

impl Record {
    fn offer(&mut self, value: f64, point: Vec<f64>) {
        if value > self.value {
            self.value = value;
            self.point = Some(point);
        }
    }

    fn is_closed(&self, tolerance: f64, properties: Properties) -> bool {
        self.point.is_some() && self.bound - self.value <= tolerance * properties.gap_unit(self.value)
    }

    fn has_stalled(&mut self, gap: f64, steps: usize) -> bool {
        if gap < 0.5 * self.milestone.0 {
            self.milestone = (gap, steps);
        }
        steps > (PATIENCE.0 * self.milestone.1 as f64) as usize + PATIENCE.1
    }
}
