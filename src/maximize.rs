//! One call for data that is all at hand.

use std::sync::Arc;

use crate::data::{Element, Rows};
use crate::error::{Error, Result};
use crate::frame::Frame;
use crate::guarantee::Claim;
use crate::multilinear::Multilinear;
use crate::objective::point::{check_size, checked_elements, workers_for};
use crate::objective::sweep::Member;
use crate::objective::{AnyObjective, Objective};
use crate::offline::{Budgets, Constrained, LinearOracle, Problem, bound, constrained, double_greedy};
use crate::options::{Algorithm, Options};
use crate::solution::{Solution, Status};
use crate::stream::Stream;

/// Maximizes the objective over the elements in `rows`, by the [`Algorithm`] in the options.
///
/// ```
/// use drsub::objective::{Features, WithCost};
/// use drsub::{Options, Rows};
///
/// let rows = Rows::dense(3, 2, vec![4.0, 0.0, 0.0, 1.0, 0.5, 0.0])?;
/// let best = drsub::maximize(&WithCost::new(Features::new(), 1.0)?, &rows, &Options::new().k(2).bound(true))?;
/// assert_eq!(best.indices, [0, 1]);
/// assert!((best.x[1] - 0.25).abs() < 1e-6 && best.value > 0.99 * best.upper_bound.unwrap());
/// # Ok::<(), drsub::Error>(())
/// ```
pub fn maximize(objective: &impl Objective, rows: &Rows<'_>, options: &Options) -> Result<Solution> {
    Ok(maximize_any(AnyObjective::borrow(objective), rows, options)?.0)
}

/// Also returns the stream, if one ran.
pub(crate) fn maximize_any<'a>(
    objective: AnyObjective<'a>,
    rows: &Rows<'_>,
    options: &Options,
) -> Result<(Solution, Option<Stream<'a>>)> {
    options.check()?;
    check_size(&objective, rows)?;
    let needs_ground_set = !options.is_streaming() || options.bound || !options.lower.is_all(0.0);
    let workers = workers_for(&objective, options.threads);
    let mut elements = if needs_ground_set { checked_elements(&objective, rows, &workers)? } else { Vec::new() };
    let frame = Frame::new(objective, options, Some(&elements))?;
    check_size(&frame.objective, rows)?;
    let free: Vec<usize> = (0..elements.len()).filter(|&at| !frame.is_given(elements[at].id())).collect();
    elements.retain(|element| !frame.is_given(element.id()));
    let problem = Problem::new(frame.objective.clone(), &elements, options.settings(workers));
    if !options.is_streaming() {
        let solution = solve(&frame, &problem, options, Layout { free, len: rows.len() })?;
        return Ok((Solution { elements_seen: rows.len() as u64, elements_stored: rows.len(), ..solution }, None));
    }
    let mut stream = Stream::on(frame.clone(), options)?;
    stream.push_batch(rows)?;
    let mut solution = stream.result()?;
    if options.bound {
        tighten(&frame, &problem, &mut solution)?;
    }
    Ok((solution, Some(stream)))
}

/// Lowers a stream's bound, now that all its elements can be read again.
pub(crate) fn tighten(frame: &Frame<'_>, problem: &Problem<'_>, solution: &mut Solution) -> Result<()> {
    let member = |(at, element): (usize, &Element<'_>)| {
        let x = solution.x[solution.indices.binary_search(&element.id()).ok()?];
        Some(Member { at, amount: frame.unit_coordinate(element.id(), x) }).filter(|member| member.amount > 0.0)
    };
    let members: Vec<Member> = problem.elements().iter().enumerate().filter_map(member).collect();
    let good = &members[..members.len().min(problem.k())];
    solution.limit_optimum(bound::least(problem, good)?);
    solution.oracle_calls += problem.calls();
    Ok(())
}

/// Where the problem's elements stand among all the rows.
struct Layout {
    free: Vec<usize>,
    len: usize,
}

fn solve(frame: &Frame<'_>, problem: &Problem<'_>, options: &Options, layout: Layout) -> Result<Solution> {
    let mut status = Status::Complete;
    let found = match (&options.constraint, options.method()) {
        (Some(constraint), _) => under_constraint(frame, problem, options, constraint, layout)?,
        (None, Algorithm::DoubleGreedy) => {
            let (members, ratio) = double_greedy::solve(problem)?;
            let claim = Claim::of(ratio, "double greedy was stopped before its last element");
            Constrained { members, claim, bound: f64::INFINITY }
        }
        (None, _) => {
            options.offline.check(&problem.kind())?;
            let outcome = problem.solve_with(&*options.offline)?;
            let is_optimal = outcome.ratio == Some(1.0) || problem.k() == 0;
            let claim = if is_optimal { Claim::Optimal } else { Claim::of(outcome.ratio, Claim::NO_OFFLINE_RATIO) };
            status = outcome.status;
            Constrained { members: outcome.members, claim, bound: f64::INFINITY }
        }
    };
    let (is_optimal, status) = (found.claim == Claim::Optimal, problem.stopped_by().unwrap_or(status));
    let mut solution = frame.solution(problem.point(&found.members), found.claim)?;
    if options.bound && is_optimal {
        solution.upper_bound = Some(solution.value);
    } else if options.bound {
        solution.limit_optimum(found.bound.min(bound::least(problem, &found.members)?));
    }
    Ok(Solution { oracle_calls: problem.calls(), status, ..solution })
}

fn under_constraint(
    frame: &Frame<'_>,
    problem: &Problem<'_>,
    options: &Options,
    constraint: &Arc<dyn LinearOracle>,
    layout: Layout,
) -> Result<Constrained> {
    let is_discrete = options.discrete || frame.objective.properties().set_function;
    let (oracle, matroid): (Box<dyn LinearOracle>, _) = match Budgets::of(&**constraint, layout.len)? {
        None => (Box::new(OnFreeRows(constraint.clone(), layout)), None),
        Some(mut budgets) => {
            frame.base.iter().try_for_each(|(element, amount)| budgets.spend(element.view().id(), *amount))?;
            if is_discrete {
                budgets.round_down();
            }
            let moves = problem.elements().iter().map(|element| (element.id(), frame.span(element.id())));
            let is_unit = moves.clone().all(|(_, span)| span == 1.0);
            (Box::new(budgets.polytope(moves)?), budgets.matroid().filter(|_| is_unit))
        }
    };
    if is_discrete {
        let reason = "a set can be rounded only under a total or a partition, on the box [0, 1]";
        let extension = Multilinear::of(frame.objective.clone()).sampling(options.samples, options.seed)?;
        let matroid = matroid.ok_or(Error::unsupported(reason))?;
        return constrained::discrete(problem, &*oracle, &matroid, extension, options.steps);
    }
    let mut found = constrained::continuous(problem, &*oracle, options.steps)?;
    if options.bound && !frame.objective.properties().concave {
        found.bound = found.bound.min(bound::by_tangents(problem, &*oracle, &found.members)?);
    }
    Ok(found)
}

/// The caller's polytope on all the rows, with the given ones held at 0.
struct OnFreeRows(Arc<dyn LinearOracle>, Layout);

impl LinearOracle for OnFreeRows {
    fn best(&self, direction: &[f64]) -> Result<Vec<f64>> {
        let Self(oracle, Layout { free, len }) = self;
        let mut whole = vec![0.0; *len];
        free.iter().zip(direction).for_each(|(&at, &slope)| whole[at] = slope);
        let point = oracle.best(&whole)?;
        crate::error::require_size("the length of the linear oracle's point", *len, point.len())?;
        Ok(free.iter().map(|&at| point[at]).collect())
    }
}
