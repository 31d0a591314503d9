//! One call for data that is all at hand.

pub(crate) mod audit;
pub(crate) mod facilities;
mod table;

use crate::runtime::meter::Unit;
use std::sync::Arc;

use crate::bounds;
use crate::data::{Element, Rows};
use crate::driver::audit::Audit;
use crate::driver::table::Method;
use crate::error::Result;
use crate::feasible::{BesideGiven, FeasibleSet};
use crate::guarantee::Guarantee;
use crate::methods::smooth;
use crate::model::options::{Algorithm, Options};
use crate::model::presolve::Frame;
use crate::objective::point::{check_size, checked_elements};
use crate::objective::sweep::Member;
use crate::objective::{AnyObjective, Objective};
use crate::problem::{Found, Problem, Settings};
use crate::solution::Solution;
use crate::stream::Stream;

/// The error of ln det from a matrix whose pivots have kept all but five digits.
const DESIGN_ROUNDING: f64 = 1e-8;
/// A gap that is above its aim by no more than this counts as closed.
const ROUNDING_OF_GAPS: f64 = 1e-9;

/// Maximizes the objective over the elements in `rows`, under the constraints in the options.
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
    let options = &options.clone().for_objective(objective.properties())?.started();
    let (ground, meter) = (GroundSet::new(objective, rows, options)?, options.stop().meter);
    let mut stream = None;
    let mut solution;
    if options.is_streaming() {
        let stream = stream.insert(Stream::on(ground.frame.clone())?);
        meter.begin(Unit::Rows, 0.8, rows.len() as f64);
        stream.push_batch(rows)?;
        solution = stream.result()?;
        if options.wants_bound() {
            ground.tighten(&mut solution)?;
        }
    } else {
        solution =
            Solution { elements_seen: rows.len() as u64, elements_stored: rows.len(), ..ground.solve()? };
    }
    ground.audit(rows, &mut solution)?;
    meter.finish(solution.value);
    Ok((solution, stream))
}

/// The note of a run that has ended by itself with its bound further above the value than the share `gap`.
fn open_gap_note(solution: &Solution, gap: f64) -> Option<String> {
    let excess = solution.upper_bound.map_or(f64::INFINITY, |bound| bound - solution.value);
    let is_efficient =
        solution.efficiency.is_some_and(|efficiency| efficiency >= 1.0 - gap - ROUNDING_OF_GAPS);
    if excess <= (gap + ROUNDING_OF_GAPS) * solution.value.abs() || is_efficient {
        return None;
    }
    Some("the gap is still open, so a better point may exist: the search has reached its limit, or rounding, samples or the want of a gradient allow no tighter bound".into())
}

/// A run's frame, and the elements that solvers may raise, if the run needs them all at once.
pub(crate) struct GroundSet<'a, 'r> {
    frame: Frame<'a>,
    elements: Vec<Element<'r>>,
    feasible: Arc<FeasibleSet>,
    settings: Settings,
}

impl<'a, 'r> GroundSet<'a, 'r> {
    pub fn new(objective: AnyObjective<'a>, rows: &'r Rows<'_>, options: &Options) -> Result<Self> {
        options.check()?;
        check_size(&objective, rows)?;
        options.constraints.check_size_of(rows)?;
        let (settings, mut elements) = (options.settings(&objective), Vec::new());
        if options.needs_ground_set() {
            elements = checked_elements(&objective, rows, &settings.workers)?;
        }
        let frame = Frame::new(objective, options, Some(&elements))?;
        check_size(&frame.objective, rows)?;
        if options.is_streaming() {
            elements.iter().try_for_each(|&element| frame.check_in_total(element))?;
        }
        let mut feasible = FeasibleSet::default();
        if let Some(oracle) = options.constraints.oracle.clone() {
            let (given, free): (Vec<usize>, _) =
                (0..elements.len()).partition(|&at| frame.is_given(elements[at].id()));
            let amounts: rustc_hash::FxHashMap<usize, f64> =
                options.given.iter().map(|(element, x)| (element.id, *x)).collect();
            let member = |at: usize| Member {
                at,
                amount: frame.unit_coordinate(elements[at], amounts[&elements[at].id()]),
            };
            let oracle =
                BesideGiven::new(oracle, elements.len(), free, given.into_iter().map(member).collect())?;
            elements.retain(|element| !frame.is_given(element.id()));
            feasible = frame.feasible_set(&elements)?;
            feasible.oracle = Some(Arc::new(oracle));
        } else if options.needs_ground_set() {
            elements.retain(|&element| frame.is_free(element));
            feasible = frame.feasible_set(&elements)?;
        }
        if settings.discrete && options.algorithm != Some(Algorithm::FrankWolfe) {
            feasible = feasible.with_counts_as_k();
        }
        Ok(Self { frame, elements, feasible: Arc::new(feasible), settings })
    }

    fn problem(&self) -> Problem<'_> {
        let mut problem = Problem::new(
            self.frame.objective.clone(),
            &self.elements,
            self.feasible.clone(),
            self.settings.clone(),
        );
        let start = &self.frame.options.start;
        let is_known = |&at: &usize| start.binary_search(&self.elements[at].id()).is_ok();
        problem.hint = (0..self.elements.len())
            .take_while(|_| !start.is_empty())
            .filter(is_known)
            .map(|at| Member { at, amount: 1.0 })
            .collect();
        problem
    }

    fn solve(&self) -> Result<Solution> {
        let (options, problem) = (&self.frame.options, &self.problem());
        let method = Method::choose(options, &self.feasible, self.settings.discrete);
        let found = match problem.k() == 0 && self.feasible.admits(&[]) && method != Method::UnderK {
            true => Found::new(Vec::new(), Guarantee::Optimal),
            false => method.close_gap(&self.frame, problem, method.run(&self.frame, problem)?)?,
        };
        let is_certificate = problem.objective().properties().concave
            && !self.settings.discrete
            && options.k.is_none()
            && !options.is_integer();
        let mut solution =
            if is_certificate && found.bound.is_finite() && problem.objective().properties().is_design {
                // Its tangent planes come from the information matrix, without the prior whose digits a gain loses.
                self.frame.solution_within(DESIGN_ROUNDING, problem, &found.members, found.guarantee)?
            } else {
                self.frame.solution(problem, &found.members, found.guarantee)?
            };
        solution.closing = problem.closing.take();
        solution.rests_on(found.bound);
        let is_final = found.bound.is_finite()
            && (is_certificate
                || !solution.closing.is_empty()
                || bounds::is_tight(solution.value, found.bound));
        if options.wants_bound() && solution.guarantee == Some(1.0) {
            solution.upper_bound = Some(solution.value);
        } else if options.wants_bound() || is_certificate {
            solution.limit_optimum(found.bound);
            if options.wants_bound() && !is_final {
                solution.limit_optimum(bounds::least(problem, &found.members)?);
            }
        }
        self.frame.conclude(&mut solution);
        let aimed_gap = options.gap.or(is_certificate.then_some(smooth::DEFAULT_GAP));
        if !problem.was_stopped() {
            solution.notes.extend(aimed_gap.and_then(|gap| open_gap_note(&solution, gap)));
        }
        Ok(Solution {
            oracle_calls: problem.calls(),
            status: problem.stopped_by().unwrap_or(found.status),
            ..solution
        })
    }

    fn audit(&self, rows: &Rows<'_>, solution: &mut Solution) -> Result<()> {
        let spans = std::cell::LazyCell::new(|| {
            let spans = self.elements.iter().map(|&element| (element.id(), self.frame.span(element)));
            spans.collect::<rustc_hash::FxHashMap<usize, f64>>()
        });
        let scale = |id: usize| spans.get(&id).copied().unwrap_or(0.0);
        Audit {
            options: &self.frame.options,
            is_discrete: self.settings.discrete,
            properties: self.frame.objective.properties(),
            rows,
            scale: &scale,
        }
        .check(solution)
    }

    /// Lowers a stream's bound, now that all its elements can be read again.
    pub fn tighten(&self, solution: &mut Solution) -> Result<()> {
        let member = |(at, &element): (usize, &Element<'_>)| {
            let x = solution.x[solution.indices.binary_search(&element.id()).ok()?];
            Some(Member { at, amount: self.frame.unit_coordinate(element, x) })
                .filter(|member| member.amount > 0.0)
        };
        let (good, problem): (Vec<Member>, _) =
            (self.elements.iter().enumerate().filter_map(member).collect(), self.problem());
        solution.rounding_error = solution.rounding_error.max(problem.rounding_error(good.len()));
        solution.limit_optimum(bounds::least(&problem, &good)?);
        self.frame.conclude(solution);
        solution.oracle_calls += problem.calls();
        solution.status = problem.stopped_by().unwrap_or(solution.status);
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use crate::fault::Fault;
    use crate::feasible::LinearConstraint;
    use crate::multilinear::Partition;
    use crate::objective::{Features, WithCost};
    use crate::{Algorithm, Options, Rows, generate, maximize};

    #[test]
    fn the_last_gate_withholds_an_answer_that_breaks_a_lost_constraint() {
        let rows = generate::features(4, 6, 0.8, 0).unwrap();
        let pair = Rows::dense(1, 4, vec![1.0, 1.0, 0.0, 0.0]).unwrap();
        let limited = [
            (Options::new().weights(&[1.0, 2.0, 1.0, 2.0]).total(2.0), "the total"),
            (Options::new().groups(Partition::new([0, 0, 1, 1], [2, 1]).unwrap()), "a group's capacity"),
            (Options::new().constraints(LinearConstraint::new(pair, &[1.0], &[1.0]).unwrap()), "row 0"),
        ];
        for (options, name) in limited {
            let options = options.discrete(true);
            Fault::plant(None);
            assert!(maximize(&Features::new(), &rows, &options).is_ok());
            Fault::plant(Some(Fault::LostConstraint));
            let error = maximize(&Features::new(), &rows, &options).unwrap_err().to_string();
            assert!(error.contains("last check") && error.contains(name), "{error}");
        }
    }

    #[test]
    fn the_last_gate_withholds_a_value_above_its_bound() {
        let rows = generate::features(30, 6, 0.8, 0).unwrap();
        let objective = WithCost::new(Features::new(), 0.3).unwrap();
        let options = Options::new().k(5).algorithm(Algorithm::Offline).bound(true).threads(1);
        assert!(maximize(&objective, &rows, &options).is_ok());
        Fault::plant(Some(Fault::LowLagrangian));
        let error = maximize(&objective, &rows, &options).unwrap_err().to_string();
        assert!(error.contains("is above the bound"), "{error}");
    }
}
