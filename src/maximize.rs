//! One call for data that is all at hand.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::data::{Element, Rows};
use crate::error::{Error, Result};
use crate::frame::Frame;
use crate::guarantee::Claim;
use crate::multilinear::Multilinear;
use crate::objective::point::{check_size, checked_elements};
use crate::objective::sweep::Member;
use crate::objective::{AnyObjective, Objective};
use crate::offline::{
    BesideGiven, Budgets, Constrained, LinearOracle, Problem, Settings, bound, constrained, double_greedy,
};
use crate::options::{Algorithm, Options};
use crate::solution::Solution;
use crate::stop::Status;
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
    let options = &options.clone().started();
    let ground = Ground::new(objective, rows, options)?;
    if !options.is_streaming() {
        let solution = solve(&ground, options)?;
        return Ok((
            Solution { elements_seen: rows.len() as u64, elements_stored: rows.len(), ..solution },
            None,
        ));
    }
    let mut stream = Stream::on(ground.frame.clone(), options)?;
    stream.push_batch(rows)?;
    let mut solution = stream.result()?;
    if options.bound {
        ground.tighten(&mut solution)?;
    }
    Ok((solution, Some(stream)))
}

/// A run's frame, and the elements that are not given, if the run needs them all at once.
pub(crate) struct Ground<'a, 'r> {
    frame: Frame<'a>,
    elements: Vec<Element<'r>>,
    layout: Layout,
    settings: Settings,
}

impl<'a, 'r> Ground<'a, 'r> {
    pub fn new(objective: AnyObjective<'a>, rows: &'r Rows<'_>, options: &Options) -> Result<Self> {
        options.check()?;
        check_size(&objective, rows)?;
        let (settings, mut elements) = (options.settings(&objective), Vec::new());
        if options.needs_ground_set() {
            elements = checked_elements(&objective, rows, &settings.workers)?;
        }
        let frame = Frame::new(objective, options, Some(&elements))?;
        check_size(&frame.objective, rows)?;
        let free = (0..elements.len()).filter(|&at| !frame.is_given(elements[at].id())).collect();
        let amounts: FxHashMap<usize, f64> =
            options.given.iter().map(|(element, x)| (element.view().id(), *x)).collect();
        let given = elements.iter().enumerate().filter_map(|(at, element)| {
            Some(Member { at, amount: frame.unit_coordinate(element.id(), *amounts.get(&element.id())?) })
        });
        let given = given.collect();
        elements.retain(|element| !frame.is_given(element.id()));
        let layout = Layout { free, given, len: rows.len(), size: (!rows.has_ids()).then_some(rows.len()) };
        Ok(Self { frame, elements, layout, settings })
    }

    fn problem(&self) -> Problem<'_> {
        Problem::new(self.frame.objective.clone(), &self.elements, self.settings.clone())
    }

    /// Lowers a stream's bound, now that all its elements can be read again.
    pub fn tighten(&self, solution: &mut Solution) -> Result<()> {
        let member = |(at, element): (usize, &Element<'_>)| {
            let x = solution.x[solution.indices.binary_search(&element.id()).ok()?];
            Some(Member { at, amount: self.frame.unit_coordinate(element.id(), x) })
                .filter(|member| member.amount > 0.0)
        };
        let (good, problem): (Vec<Member>, _) =
            (self.elements.iter().enumerate().filter_map(member).collect(), self.problem());
        solution.rounding_error = solution.rounding_error.max(problem.rounding_error(good.len()));
        solution.limit_optimum(bound::least(&problem, &good)?);
        solution.oracle_calls += problem.calls();
        solution.status = problem.stopped_by().unwrap_or(solution.status);
        Ok(())
    }
}

/// Where the problem's elements stand among all the rows.
#[derive(Clone)]
struct Layout {
    free: Vec<usize>,
    given: Vec<Member>,
    len: usize,
    /// The number of ids, unless the rows name their own.
    size: Option<usize>,
}

fn solve(ground: &Ground<'_, '_>, options: &Options) -> Result<Solution> {
    let (frame, problem, mut status) = (&ground.frame, &ground.problem(), Status::Complete);
    let found = match (&options.constraint, options.method()) {
        (Some(constraint), _) => {
            under_constraint(frame, problem, options, constraint, ground.layout.clone())?
        }
        (None, Algorithm::DoubleGreedy) => {
            let (members, ratio) = double_greedy::solve(problem)?;
            let claim = Claim::of(ratio, "double greedy was stopped before its last element")
                .certain_if(!ground.settings.discrete);
            Constrained { members, claim, bound: f64::INFINITY }
        }
        (None, _) => {
            options.offline.check(&problem.kind())?;
            let outcome = problem.solve_with(&*options.offline)?;
            let is_optimal = outcome.ratio == Some(1.0) || problem.k() == 0;
            let claim = if is_optimal {
                Claim::Optimal
            } else {
                Claim::of(outcome.ratio, Claim::NO_OFFLINE_RATIO).certain_if(outcome.is_certain)
            };
            status = outcome.status;
            Constrained { members: outcome.members, claim, bound: f64::INFINITY }
        }
    };
    let mut solution = frame.solution(problem, &found.members, found.claim)?;
    if options.bound && solution.guarantee == Some(1.0) {
        solution.upper_bound = Some(solution.value);
    } else if options.bound {
        solution.limit_optimum(found.bound.min(bound::least(problem, &found.members)?));
    }
    Ok(Solution { oracle_calls: problem.calls(), status: problem.stopped_by().unwrap_or(status), ..solution })
}

fn under_constraint(
    frame: &Frame<'_>,
    problem: &Problem<'_>,
    options: &Options,
    constraint: &Arc<dyn LinearOracle>,
    layout: Layout,
) -> Result<Constrained> {
    let is_discrete = options.is_discrete(frame.objective.properties());
    let (oracle, matroid): (Box<dyn LinearOracle>, _) = match Budgets::of(&**constraint, layout.size)? {
        None => {
            (Box::new(BesideGiven::new(constraint.clone(), layout.len, layout.free, layout.given)?), None)
        }
        Some(mut budgets) => {
            frame
                .base
                .iter()
                .try_for_each(|(element, amount)| budgets.spend(element.view().id(), *amount))?;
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
        let extension =
            Multilinear::of(frame.objective.clone()).sampling(options.samples_in_use(), options.seed)?;
        let matroid = matroid.ok_or(Error::unsupported(reason))?;
        return constrained::discrete(problem, &*oracle, &matroid, extension, options.steps);
    }
    constrained::continuous(problem, &*oracle, options.steps, options.bound)
}
