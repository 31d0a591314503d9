//! Solving a compiled model, and attaching what is proven to its solution.

use super::table::OfflineMethod;
use crate::bounds;
use crate::data::Rows;
use crate::error::Result;
use crate::methods::{costly, smooth};
use crate::model::CompiledModel;
use crate::objective::Objective;
use crate::solution::Solution;

/// The error of a tangent plane of a logarithm, such as ln det of a matrix whose pivots have kept all but five digits.
/// It is far below that of the gains, which need a stand-in for F(0) = −∞ and lose their digits to it.
const ERROR_OF_A_LOGARITHM: f64 = 1e-8;
/// A gap that is above its aim by no more than this counts as closed.
const ROUNDING_OF_GAPS: f64 = 1e-9;

pub(super) const OPEN_GAP: &str = "the gap is still open, so a better point may exist: the search has reached its limit, or rounding, noise, samples or the want of a gradient allow no tighter bound";

pub(super) fn solve(
    model: &CompiledModel<'_, '_>,
    rows: &Rows<'_>,
    method: OfflineMethod,
) -> Result<Solution> {
    let options = model.options();
    let problem = &model.problem();
    let found = method.run(model, problem)?;

    // A convex problem's ascent ends in a bound, which is reported unasked as its certificate.
    let properties = problem.objective().properties();
    let is_convex = options.is_convex(properties);
    let has_certificate = is_convex && found.bound.is_finite();

    // Go back to the caller's terms, with the guarantee.
    let is_costly = method == OfflineMethod::Costly && !options.has_minimums();
    let rounding_error = if is_costly {
        // Its bounds have their errors in them.
        0.0
    } else if has_certificate && properties.log_degree().is_some() {
        ERROR_OF_A_LOGARITHM
    } else {
        problem.rounding_error(found.members.len())
    };
    let mut solution =
        model.presolved.solution_within(rounding_error, problem, &found.members, found.guarantee)?;
    solution.closing = problem.closing.take();
    solution.notes.extend(found.notes);
    solution.allows_for_noise = is_costly;
    solution.rests_on(found.bound);

    // Attach the bound. Further ones are tried unless that of a certificate or a search is at hand, or it is tight.
    let reports_a_bound = options.wants_bound() || is_convex;
    if reports_a_bound && solution.guarantee == Some(1.0) {
        solution.upper_bound = Some(solution.value);
    } else if reports_a_bound {
        solution.limit_optimum(found.bound);
        let has_searched = found.bound.is_finite() && !solution.closing.is_empty();
        let is_final =
            is_costly || has_certificate || has_searched || bounds::is_tight(solution.value, found.bound);
        if options.wants_bound() && !is_final {
            let least = problem.unless_stopped(bounds::least(problem, &found.members).map(Some))?;
            solution.limit_optimum(least.unwrap_or(f64::INFINITY));
        }
    }
    model.presolved.conclude(&mut solution);

    // Attach the multipliers, unless the run was stopped short of a stationary point.
    if let Some(multipliers) = found.multipliers
        && !problem.was_stopped()
    {
        let multipliers = problem.feasible.with_the_callers_signs(&multipliers);
        solution.multipliers = Some(model.presolved.by_kind(multipliers, false));
    } else if !problem.was_stopped() {
        let by_id = |&(at, slope): &(usize, f64)| {
            let element = model.elements[at];
            (element.id(), slope / model.presolved.span(element))
        };
        let measured = found.slopes.iter().map(by_id).collect();
        let added = model.presolved.add_multipliers(&mut solution, rows, &measured, &model.settings.workers);
        problem.unless_stopped(added)?;
    }

    // A run that has given up says so.
    let default_gap = if is_costly { costly::default_gap(properties) } else { smooth::DEFAULT_GAP };
    if let Some(gap) = options.gap.or(is_convex.then_some(default_gap))
        && !problem.was_stopped()
        && !is_closed(&solution, gap)
    {
        solution.notes.push(OPEN_GAP.into());
    }
    solution.elements_seen = rows.len() as u64;
    solution.elements_stored = rows.len();
    solution.oracle_calls = problem.calls();
    solution.status = problem.stopped_by().unwrap_or(found.status);
    Ok(solution)
}

/// Whether the bound is within this share of the value, or of the efficiency.
fn is_closed(solution: &Solution, gap: f64) -> bool {
    let allowed = gap + ROUNDING_OF_GAPS;
    solution.upper_bound.is_some_and(|bound| bound - solution.value <= allowed * solution.value.abs())
        || solution.efficiency.is_some_and(|efficiency| efficiency >= 1.0 - allowed)
}

/// Lowers a stream's bound, now that all its elements can be read again.
pub(crate) fn tighten(model: &CompiledModel<'_, '_>, solution: &mut Solution) -> Result<()> {
    let problem = model.problem();
    let good = model.members(&solution.indices, &solution.x);
    solution.rounding_error = solution.rounding_error.max(problem.rounding_error(good.len()));
    solution.limit_optimum(bounds::least(&problem, &good)?);
    model.presolved.conclude(solution);
    solution.oracle_calls += problem.calls();
    solution.status = problem.stopped_by().unwrap_or(solution.status);
    Ok(())
}
