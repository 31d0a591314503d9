//! The working-set method, which is behind every ascent on a problem.
//!
//! - Needs: a gradient, exact or from differences.
//! - Gives: a stationary point with its multipliers, and the lowest tangent plane that it has met. For a concave
//!   objective that plane is a bound, and its gap ends the ascent.
//!
//! Optima have few non-zero coordinates. So L-BFGS runs on a small *working set* of them. Then one *pass* finds the
//! gradient of all: those whose slope is above their penalty Aᵀλ join the set, and those at 0 leave. A large working set
//! is itself solved in this way. This is column generation, as in Blitz (Johnson and Guestrin 2015) for the lasso.
//!
//! That does not pay where most amounts are positive. Curves of sums then go to the [`primal_dual`] method.

use std::borrow::Cow;

use super::lbfgs::ProjectedLbfgs;
use super::local_solution::LocalSolution;
use super::primal_dual::{self, Goal};
use super::restriction::Restriction;
use super::smooth_function::{SmoothFunction, tangent_gap};
use crate::error::Result;
use crate::feasible::{Cardinality, Projection};
use crate::objective::sweep::Member;
use crate::objective::{AnyObjective, Objective};
use crate::problem::Problem;

/// With no start, the first working set is an even sample of about this many coordinates, each at this amount.
const FIRST_SET: usize = 256;
const FIRST_AMOUNT: f64 = 0.5;
/// A pass adds at least this many coordinates beside half as many as there are members, and at least one in so many.
const LEAST_ADDED: usize = 48;
const ADDED_ONE_IN: usize = 20;
/// A working set is solved to this share of the last pass's gap, and no finer than this share of the final one. Poor
/// multipliers overstate a gap, so each pass that has gained nothing multiplies the first share by itself once more.
const INNER_GAP: f64 = 0.01;
const FINEST_INNER_GAP: f64 = 0.5;
/// Where a pass costs more than solving the set once more, which is about this many slopes for each member, the
/// set is solved further.
const SLOPES_PER_SOLVE: f64 = 100.0;
const MOST_PASSES: usize = 100;

/// The primal-dual method takes over once one coordinate in so many is a member, or there are as many constraints. It needs
/// curves of sums. With fewer coordinates than this, it only steps in where working sets stall.
const LARGE_SUPPORT_ONE_IN: usize = 50;
const LEAST_FOR_PRIMAL_DUAL: usize = 1000;
/// With less than a curve for every so many coordinates, it is expected to take this many steps.
const FEW_CURVES_ONE_IN: usize = 5;
const SLOW_STEPS: f64 = 2000.0;

/// A gap has narrowed once it is below this share of the least so far.
const NARROWED: f64 = 0.9;
/// A pass has raised the value if it has gained this share of the tolerance.
const LEAST_PASS_GAIN: f64 = 0.01;
/// So many passes in a row may neither raise the value nor narrow the gap.
const MOST_STALLS: usize = 3;
/// L-BFGS ends if this many steps have done neither.
const PATIENCE: usize = 25;
/// The same on the way to a certificate, where the gap of an ill-conditioned problem falls by fits and starts.
const PATIENCE_FOR_A_GAP: usize = 100;
/// With no certificate to reach, it also ends if this many steps have gained less than this share of the tolerance.
const SETTLING_STEPS: usize = 8;
const SETTLING_GAIN: f64 = 0.1;

/// A coordinate below this share of the largest is what an ascent leaves of 0.
const RESIDUE: f64 = 1e-12;
/// The nanoseconds of a step for each coordinate, beside its projections and evaluations.
const COORDINATE_WORK: f64 = 60.0;
const POLISHING_TOLERANCE: f64 = 1e-10;

#[derive(Clone, Copy)]
pub(crate) struct Ascent<'a, 'p> {
    pub problem: &'a Problem<'p>,
    pub objective: &'a AnyObjective<'a>,
    pub cardinality: Cardinality,
    /// It ends once the gap is below this share of the value.
    pub tolerance: f64,
    /// The most steps on one working set.
    pub steps: usize,
    pub work_limit: u64,
    /// The working sets end once they have more members than this.
    pub most_members: usize,
}

/// Improves the amounts of `members` jointly, in at most so many steps. Some may become 0.
pub(crate) fn polish(problem: &Problem<'_>, members: &mut [Member], steps: usize) -> Result<()> {
    let before = problem.value(members)?;
    let ascent = Ascent::new(problem, Cardinality::Ignored, POLISHING_TOLERANCE, steps);
    if let Some(solution) = ascent.on_support(members)?
        && solution.value > before
    {
        for member in members {
            let place = solution.members.binary_search_by_key(&member.at, |polished| polished.at);
            member.amount = place.map_or(0.0, |place| solution.members[place].amount);
        }
    }
    Ok(())
}

fn sorted(members: &[Member]) -> Vec<Member> {
    let mut sorted = members.to_vec();
    sorted.sort_unstable_by_key(|member| member.at);
    sorted
}

/// The one with the higher value, or on a tie the first, with the lower of the two bounds.
fn better(first: Option<LocalSolution>, second: Option<LocalSolution>) -> Option<LocalSolution> {
    first.into_iter().chain(second).reduce(|first, second| {
        let tangent_bound = first.tangent_bound.min(second.tangent_bound);
        LocalSolution { tangent_bound, ..if second.value > first.value { second } else { first } }
    })
}

fn positions(members: &[Member]) -> Vec<usize> {
    members.iter().map(|member| member.at).collect()
}

/// The amounts on sorted coordinates, which include the sorted members.
fn amounts_on(coordinates: &[usize], members: &[Member]) -> Vec<f64> {
    let mut members = members.iter().peekable();
    let amount = |&at: &usize| members.next_if(|member| member.at == at).map_or(0.0, |member| member.amount);
    coordinates.iter().map(amount).collect()
}

impl<'a, 'p> Ascent<'a, 'p> {
    /// On the problem's own objective, with no limit on its work.
    pub fn new(problem: &'a Problem<'p>, cardinality: Cardinality, tolerance: f64, steps: usize) -> Self {
        Self {
            problem,
            objective: problem.objective(),
            cardinality,
            tolerance,
            steps,
            work_limit: u64::MAX,
            most_members: usize::MAX,
        }
    }

    /// Ascends on all coordinates from the feasible point nearest to `start`, which may be empty.
    /// `None` if there is no such point, or the run is stopped before its first value.
    pub fn from(&self, start: &[Member]) -> Result<Option<LocalSolution>> {
        let len = self.problem.elements.len();
        let is_small = len < LEAST_FOR_PRIMAL_DUAL;
        let is_rationed = self.work_limit < u64::MAX;
        if !self.objective.properties().has_curve_sum || (is_small && is_rationed) {
            return self.on_all(start);
        }

        // Working sets have the first turn: on a small problem until they stall, and otherwise while the support is small.
        let most_members = if is_small { usize::MAX } else { (len / LARGE_SUPPORT_ONE_IN).max(FIRST_SET) };
        let has_many_constraints = self.problem.feasible.constraints().len() > most_members;
        let mut best = None;
        if !has_many_constraints && start.len() <= most_members {
            best = Self { most_members, ..*self }.on_all(start)?;
            let is_infeasible = is_small && best.is_none();
            if is_infeasible || self.is_finished(best.as_ref()) {
                return Ok(best);
            }
        }

        // With few curves the problem is nearly a linear program, on which the primal-dual method needs thousands of steps.
        // So working sets go on for about as long as those would take.
        let steps: Vec<_> = self.problem.elements.iter().map(|&element| (element, 1.0)).collect();
        let Some(form) = self.objective.curve_sum(&steps, &[]) else { return self.on_all(start) };
        drop(steps);
        if !is_small && !has_many_constraints && form.curves.len() < len / FEW_CURVES_ONE_IN {
            let nanoseconds = SLOW_STEPS * primal_dual::nanoseconds_of_a_step(self.problem, &form);
            let work_limit = self.work_limit.min(self.problem.work_limit(nanoseconds));
            best = Self { work_limit, ..*self }.going_on(best, start)?;
            if self.is_finished(best.as_ref()) {
                return Ok(best);
            }
        }

        // Where the primal-dual method stalls in its turn, working sets have the last.
        let goal =
            Goal { cardinality: self.cardinality, tolerance: self.tolerance, work_limit: self.work_limit };
        best = better(primal_dual::solve(self.problem, form, goal, start), best);
        if best.is_some() && self.is_finished(best.as_ref()) {
            return Ok(best);
        }
        self.going_on(best, start)
    }

    /// Working sets from the best solution so far, or else from the start.
    fn going_on(&self, best: Option<LocalSolution>, start: &[Member]) -> Result<Option<LocalSolution>> {
        let reached = self.on_all(best.as_ref().map_or(start, |best| &best.members))?;
        Ok(better(reached, best))
    }

    fn on_all(&self, start: &[Member]) -> Result<Option<LocalSolution>> {
        let all: Vec<usize> = (0..self.problem.elements.len()).collect();
        self.problem.unless_stopped(self.by_working_sets(&all, &sorted(start), &[]))
    }

    fn is_finished(&self, best: Option<&LocalSolution>) -> bool {
        let is_solved =
            |best: &LocalSolution| best.tangent_bound - best.value <= self.tolerance * self.size(best.value);
        best.is_some_and(is_solved) || self.problem.is_spent(self.work_limit)
    }

    /// The same with all other coordinates at 0.
    pub fn on_support(&self, start: &[Member]) -> Result<Option<LocalSolution>> {
        if start.is_empty() {
            return Ok(None);
        }
        let start = sorted(start);
        self.problem.unless_stopped(self.by_lbfgs(&positions(&start), &start, &[]))
    }

    /// What the tolerance is a share of.
    fn size(&self, value: f64) -> f64 {
        self.objective.properties().gap_unit(value)
    }

    fn restriction(&self, coordinates: &[usize]) -> Restriction<'a> {
        let all = self.problem.elements;
        let elements = if coordinates.len() == all.len() {
            Cow::Borrowed(all)
        } else {
            coordinates.iter().map(|&at| all[at]).collect()
        };
        Restriction::new(self.problem, self.objective, elements)
    }

    fn by_working_sets(
        &self,
        coordinates: &[usize],
        start: &[Member],
        multipliers: &[f64],
    ) -> Result<Option<LocalSolution>> {
        // A small problem is its own working set. So is one with a caller's gradient, which comes whole or not at all.
        let largest_whole = if start.is_empty() { FIRST_SET } else { 2 * (start.len() + LEAST_ADDED) };
        if coordinates.len() <= largest_whole || self.objective.properties().has_gradient {
            return self.by_lbfgs(coordinates, start, multipliers);
        }
        let Some(mut solution) = self.on_first_set(coordinates, start, multipliers)? else {
            // A lower limit may need more coordinates than the first set has.
            let is_allowed = coordinates.len() <= self.most_members;
            return if is_allowed { self.by_lbfgs(coordinates, start, multipliers) } else { Ok(None) };
        };

        let mut function = self.restriction(coordinates);
        let mut polytope = Projection::new(&self.problem.feasible, coordinates, self.cardinality);
        let mut bound = f64::INFINITY;
        let mut least_gap = f64::INFINITY;
        let mut stalls = 0;
        let mut set = Vec::new();
        for _ in 0..MOST_PASSES {
            // Find the gradient of all coordinates, and the gap that it shows.
            let x = amounts_on(coordinates, &solution.members);
            let Some(evaluation) = self.problem.unless_stopped(function.evaluate(&x).map(Some))? else {
                break;
            };
            let gradient = evaluation.gradient;
            polytope.set_multipliers(&solution.multipliers);
            let penalties = polytope.penalties();
            let mut gap = f64::INFINITY;
            if gradient.iter().all(|slope| slope.is_finite()) {
                gap = tangent_gap(&polytope, &x, solution.value, &gradient);
            }
            bound = bound.min(solution.value + gap);
            if gap < NARROWED * least_gap {
                least_gap = gap;
                stalls = 0;
            }

            let size = self.size(solution.value);
            let is_solved = bound - solution.value <= self.tolerance * size;
            if is_solved || stalls >= MOST_STALLS || self.steps == 0 || self.problem.is_spent(self.work_limit)
            {
                break;
            }

            // Solve the next working set, about as finely as this gap deserves.
            // Where multipliers are not unique, coordinates at 0 are what keeps them in check. So after a stall all stay.
            if stalls == 0 {
                set.clear();
            }
            set.extend(next_working_set(coordinates, &solution.members, &x, &gradient, &penalties));
            set.sort_unstable();
            set.dedup();
            let steep = gradient.iter().filter(|slope| slope.is_infinite()).count();
            if solution.members.len().max(steep) > self.most_members {
                break;
            }
            let thrift =
                (SLOPES_PER_SOLVE * solution.members.len() as f64 / coordinates.len() as f64).min(1.0);
            let share = INNER_GAP.powi(1 + stalls as i32) * thrift * thrift;
            let tolerance = (share * (gap / size).min(1.0)).max(FINEST_INNER_GAP * self.tolerance);
            let inner = Self { tolerance, ..*self };
            let next = if 2 * set.len() > coordinates.len() {
                inner.by_lbfgs(&set, &solution.members, &solution.multipliers)
            } else {
                inner.by_working_sets(&set, &solution.members, &solution.multipliers)
            };
            let Some(next) = self.problem.unless_stopped(next)? else { break };

            let has_risen = next.value > solution.value + LEAST_PASS_GAIN * self.tolerance * size;
            stalls = if has_risen { 0 } else { stalls + 1 };
            solution = next;
        }
        Ok(Some(LocalSolution { tangent_bound: bound, ..solution }))
    }

    /// The start with its multipliers, or without one a rough solution on a sample.
    fn on_first_set(
        &self,
        coordinates: &[usize],
        start: &[Member],
        multipliers: &[f64],
    ) -> Result<Option<LocalSolution>> {
        if !start.is_empty() {
            return Self { steps: 0, ..*self }.by_lbfgs(&positions(start), start, multipliers);
        }
        // An odd stride does not keep to one half of a table whose rows alternate.
        let stride = (coordinates.len() / FIRST_SET) | 1;
        let sample: Vec<usize> = coordinates.iter().copied().step_by(stride).collect();
        Self { tolerance: self.tolerance.max(INNER_GAP), ..*self }.by_lbfgs(&sample, start, multipliers)
    }

    /// L-BFGS on all of these coordinates.
    fn by_lbfgs(
        &self,
        coordinates: &[usize],
        start: &[Member],
        multipliers: &[f64],
    ) -> Result<Option<LocalSolution>> {
        let problem = self.problem;
        let mut function = self.restriction(coordinates);
        let projection = Projection::new(&problem.feasible, coordinates, self.cardinality);
        let start = if start.is_empty() {
            vec![FIRST_AMOUNT; coordinates.len()]
        } else {
            amounts_on(coordinates, start)
        };
        let Some(mut solver) = ProjectedLbfgs::new(&mut function, projection, &start, multipliers)? else {
            return Ok(None);
        };

        let properties = self.objective.properties();
        let can_certify = properties.is_concave_with_gradient();
        let patience = if can_certify && !properties.is_black_box { PATIENCE_FOR_A_GAP } else { PATIENCE };
        let mut bound = f64::INFINITY;
        let mut values = Vec::new();
        let mut progress = Progress { step: 0, least_gap: f64::INFINITY, value: solver.value };
        for step in 0.. {
            // Take stock of this point.
            let gap = solver.gap();
            bound = bound.min(solver.value + gap);
            values.push(solver.value);
            problem.spend(solver.take_work() + COORDINATE_WORK * coordinates.len() as f64);
            if gap < NARROWED * progress.least_gap || solver.value > progress.value + solver.noise() {
                progress = Progress { step, least_gap: gap.min(progress.least_gap), value: solver.value };
            }

            // Go on, unless it is good enough or more steps would not help.
            let enough = self.tolerance * self.size(solver.value);
            let has_settled = !can_certify
                && step >= SETTLING_STEPS
                && solver.value - values[step - SETTLING_STEPS]
                    <= (SETTLING_GAIN * enough).max(solver.noise());
            let is_over =
                step >= self.steps || step > progress.step + patience || problem.is_spent(self.work_limit);
            if gap <= enough
                || has_settled
                || is_over
                || !problem.unless_stopped(solver.step(&mut function))?
            {
                break;
            }
        }
        problem.note_stop(solver.projection.stopped_by);

        // Under a square root even a residue may be what keeps a slope finite.
        let largest = solver.x.iter().fold(0.0, |largest: f64, &x| largest.max(x));
        let residue = if solver.has_met_infinite_gradient { 0.0 } else { RESIDUE * largest };
        let mut members = Vec::new();
        for (&at, &amount) in coordinates.iter().zip(&solver.x) {
            if amount > residue {
                members.push(Member { at, amount });
            }
        }
        Ok(Some(LocalSolution {
            members,
            value: solver.value,
            multipliers: solver.multipliers,
            has_uncut_multipliers: false,
            tangent_bound: bound,
        }))
    }
}

/// The last step that raised the value or narrowed the gap.
struct Progress {
    step: usize,
    least_gap: f64,
    value: f64,
}

/// The members, and the coordinates at 0 whose reduced gradient is largest. All with an infinite one join at once.
fn next_working_set(
    coordinates: &[usize],
    members: &[Member],
    x: &[f64],
    gradient: &[f64],
    penalties: &[f64],
) -> Vec<usize> {
    let mut entering: Vec<(f64, usize)> = Vec::new();
    for place in 0..x.len() {
        if x[place] == 0.0 && gradient[place] > penalties[place] {
            entering.push((gradient[place] - penalties[place], coordinates[place]));
        }
    }
    let infinite = entering.iter().filter(|(reduced, _)| reduced.is_infinite()).count();
    let count = (coordinates.len() / ADDED_ONE_IN).max(members.len() / 2 + LEAST_ADDED).max(infinite);
    if count < entering.len() {
        entering.select_nth_unstable_by(count, |a, b| b.0.total_cmp(&a.0).then(a.1.cmp(&b.1)));
        entering.truncate(count);
    }

    let mut set = positions(members);
    set.extend(entering.into_iter().map(|(_, at)| at));
    set
}
