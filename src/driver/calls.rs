//! A run on the caller's own function: its ledger of calls, the best point that it has evaluated, and what is left of
//! its proofs once all its evaluations are known.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::audit::{Audit, CONTRADICTED};
use crate::data::{Element, Rows};
use crate::error::{Error, Result};
use crate::guarantee::Guarantee;
use crate::model::options::Options;
use crate::objective::function::{Binding, Judge, Ledger, Point, sorted_pairs};
use crate::objective::order::ranked;
use crate::objective::point::state_of;
use crate::objective::structure::Private;
use crate::objective::{AnyObjective, Coefficients, Objective, Shift};
use crate::runtime::stop::{Status, Stopped};
use crate::runtime::workers::Workers;
use crate::solution::Solution;

/// Ordering takes a few calls for each member, so no more members than this are ordered unasked.
const MOST_ORDERED: usize = 64;

const NEEDED_UNDEFINED: &str =
    "the search has met values that are -inf or NaN, and a proof would have needed them";
const NOISY_AMOUNTS: &str = "this method's line searches do not allow for noise; leave the algorithm out";
const CUT_SHORT: &str = "the run was stopped, and this is the best feasible point that it had evaluated";
const FAILED: &str = "the run has failed, and this is the best feasible point that it had evaluated";
const NO_FINITE_POINT: &str = "the function is -inf at every feasible point that was tried";

/// Keeps the best feasible point among all that the function is called at.
struct BestPoint<'b> {
    /// The whole objective, which answers only from the ledger.
    objective: AnyObjective<'b>,
    options: &'b Options,
    rows: &'b Rows<'b>,
    best: Mutex<Option<Solution>>,
}

impl BestPoint<'_> {
    fn best(&self) -> MutexGuard<'_, Option<Solution>> {
        self.best.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// NaN unless every function in the objective has been called at the point.
    fn known_value(&self, point: &Point<'_>) -> f64 {
        let value = self.objective.value_at_once(point, Private);
        value.unwrap_or_else(|| self.objective.value(&state_of(&self.objective, point.iter().copied())))
    }

    fn as_solution(&self, why: &str) -> Option<Solution> {
        let mut solution = self.best().clone()?;
        solution.guarantee_note = Some(why.into());
        solution.elements_seen = self.rows.len() as u64;
        solution.elements_stored = self.rows.len();
        Some(solution)
    }
}

impl Judge for BestPoint<'_> {
    fn is_feasible(&self, point: &Point<'_>) -> bool {
        let properties = self.objective.properties();
        let is_discrete = self.options.is_discrete(properties);
        let audit =
            Audit { options: self.options, is_discrete, properties, rows: self.rows, scale: &|_| 0.0 };
        // An oracle cannot be asked about a point.
        self.options.constraints.oracle.is_none()
            && audit.check_point(&sorted_pairs(point).into_iter().collect()).is_ok()
    }

    fn observe(&self, point: &Point<'_>) {
        let value = self.known_value(point);
        if !value.is_finite()
            || self.best().as_ref().is_some_and(|best| best.value >= value)
            || !self.is_feasible(point)
        {
            return;
        }
        let (indices, x) = sorted_pairs(point).into_iter().unzip();
        let mut best = self.best();
        if best.as_ref().is_none_or(|best| value > best.value) {
            *best = Some(Solution { indices, x, value, ..Solution::default() });
        }
    }
}

fn binding_in_the_box<'r>(ledger: &Arc<Ledger>, options: &Options) -> Binding<'r> {
    let mut binding = Binding::new(ledger.clone(), Workers::new(options.threads).until(options.stop()));
    binding.ends = Some([options.lower.clone(), options.upper.clone()]);
    binding
}

/// Runs `solve` on the objective with its functions bound to a ledger. `None` if it has no function of the caller's.
pub(super) fn with_a_ledger(
    objective: &AnyObjective<'_>,
    rows: &Rows<'_>,
    options: &Options,
    solve: impl FnOnce(AnyObjective<'_>, &Options) -> Result<Solution>,
) -> Result<Option<Solution>> {
    // Bind one copy that only looks values up, for the judge, and one that calls.
    let ledger = options.ledger.clone().unwrap_or_else(|| Arc::new(Ledger::new(options.max_calls)));
    let options = &options.clone().for_a_function(ledger.clone(), objective.properties());
    let mut binding = binding_in_the_box(&ledger, options);
    binding.may_call = false;
    let Some(looking_up) = objective.for_run(&binding)? else { return Ok(None) };
    let judge = Arc::new(BestPoint { objective: looking_up, options, rows, best: Mutex::default() });
    binding.may_call = true;
    binding.judge = Some(judge.clone());
    let Some(calling) = objective.for_run(&binding)? else { return Ok(None) };

    // A run that ends early has its best point still, and one that fails leaves it with whoever asked for it.
    let outcome = solve(calling.clone(), options).or_else(|error| {
        let Some(status) = Stopped::reason_of(&error) else { return Err(error) };
        Ok(Solution { status, oracle_calls: ledger.calls(), ..judge.as_solution(CUT_SHORT).ok_or(error)? })
    });
    let outcome = outcome.and_then(|mut solution| {
        if ledger.has_refused_a_call() && solution.status == Status::Complete {
            solution.status = Status::CallLimit;
        }
        take_the_best(&mut solution, &judge)?;
        withdraw_what_is_refuted(&mut solution, &ledger, &calling, options);
        if is_ordered_unasked(&solution, &calling, options) {
            order(&mut solution, &calling, rows, options, &ledger)?;
        }
        Ok(Solution { calls: ledger.calls(), ..solution })
    });
    if outcome.is_err()
        && let Some(rescue) = &options.on_failure
        && let Some(best) = judge.as_solution(FAILED)
    {
        rescue(Solution { status: Status::Interrupted, calls: ledger.calls(), ..best });
    }
    outcome.map(Some)
}

/// A stopped run may have passed a better point, as a difference or within a line search. What is proven of a point
/// holds for a better one.
fn take_the_best(solution: &mut Solution, judge: &BestPoint<'_>) -> Result<()> {
    let find = judge.rows.finder();
    let mut point = Vec::with_capacity(solution.x.len());
    for (&id, &x) in solution.indices.iter().zip(&solution.x) {
        let given = judge.options.given.iter().find(|(element, _)| element.id == id);
        point.push((
            if let Some((element, _)) = given { element.view() } else { judge.rows.at(find(id)?) },
            x,
        ));
    }
    let is_undefined = judge.known_value(&point) == f64::NEG_INFINITY;
    let was_stopped = !matches!(solution.status, Status::Complete | Status::SearchLimit);

    match judge.best().clone() {
        Some(best) if is_undefined || (was_stopped && best.value > solution.value) => {
            solution.indices = best.indices;
            solution.x = best.x;
            solution.value = best.value;
            solution.upper_bound = solution.upper_bound.map(|bound| bound.max(best.value));
            solution.gradient = None;
            solution.multipliers = None;
            solution.representatives.clear();
            solution.loads.clear();
            Ok(())
        }
        None if is_undefined => Err(Error::unsupported(NO_FINITE_POINT)),
        _ => Ok(()),
    }
}

fn withdraw_what_is_refuted(
    solution: &mut Solution,
    ledger: &Ledger,
    objective: &AnyObjective<'_>,
    options: &Options,
) {
    let properties = objective.properties();
    let has_a_claim = solution.guarantee.is_some() || solution.upper_bound.is_some();
    let has_line_searches =
        !options.is_discrete(properties) && !options.is_integer() && !solution.allows_for_noise;
    if let Some(contradiction) = ledger.contradiction() {
        let why =
            format!("{}. No bound or ratio is claimed; check finds such faults", contradiction.finding());
        Guarantee::withdraw(solution, &why);
        solution.notes.push(why);
    } else if ledger.stand_ins_used() > 0 {
        // A bound that rested on a stand-in may have been passed, through no fault of the function.
        solution.notes.retain(|note| note != CONTRADICTED);
        Guarantee::withdraw(solution, NEEDED_UNDEFINED);
    } else if properties.is_noisy && has_line_searches && has_a_claim {
        Guarantee::withdraw(solution, NOISY_AMOUNTS);
    }
}

/// With a gradient and no k, ordering would take more calls than the whole run has made.
fn is_ordered_unasked(solution: &Solution, objective: &AnyObjective<'_>, options: &Options) -> bool {
    let is_cheap_run = objective.properties().has_gradient && options.k.is_none();
    !(options.defers_order || options.is_one_of_many) && solution.x.len() <= MOST_ORDERED && !is_cheap_run
}

/// Orders a solution's members later, with the calls that its run has left.
#[cfg(feature = "python")]
pub(crate) fn order_later(
    solution: &mut Solution,
    objective: &AnyObjective<'_>,
    rows: &Rows<'_>,
    options: &Options,
) -> Result<()> {
    let ledger = options.ledger.clone().unwrap_or_else(|| Arc::new(Ledger::new(None)));
    let mut binding = binding_in_the_box(&ledger, options);
    binding.may_call = false;
    let looking_up = objective.for_run(&binding)?.unwrap_or_else(|| objective.clone());
    binding.may_call = true;
    binding.judge =
        Some(Arc::new(BestPoint { objective: looking_up, options, rows, best: Mutex::default() }));
    let calling = objective.for_run(&binding)?.unwrap_or_else(|| objective.clone());
    order(solution, &calling, rows, options, &ledger)
}

/// The order stays empty if the calls run out, or it would need a value that is undefined.
///
/// Gains count from the point of the box that is nearest to 0. If that is not 0, F(0) is unknown, and the first gain is
/// what makes them all add up to the value.
fn order(
    solution: &mut Solution,
    objective: &AnyObjective<'_>,
    rows: &Rows<'_>,
    options: &Options,
    ledger: &Ledger,
) -> Result<()> {
    let nearest_to_zero =
        |element: Element<'_>| options.lower.get(element.id()).max(0.0).min(options.upper.get(element.id()));
    let mut corner = Vec::new();
    if options.lower.values().iter().any(|&end| end > 0.0)
        || options.upper.values().iter().any(|&end| end < 0.0)
    {
        corner.extend(
            rows.iter().map(|element| (element, nearest_to_zero(element))).filter(|&(_, x)| x != 0.0),
        );
    }
    let shift = Shift {
        base: &corner,
        raises_base: !corner.is_empty(),
        span: Coefficients::Uniform(1.0),
        upper: options.upper.clone(),
    };
    let from_the_corner = shift.apply(objective.clone());

    let find = rows.finder();
    let mut steps = Vec::with_capacity(solution.x.len());
    for (&id, &x) in solution.indices.iter().zip(&solution.x) {
        let given = options.given.iter().find(|(element, _)| element.id == id);
        let element = if let Some((element, _)) = given { element.view() } else { rows.at(find(id)?) };
        steps.push((element, x - nearest_to_zero(element)));
    }

    let stand_ins = ledger.stand_ins_used();
    let ranking = match ranked(&from_the_corner, &steps, 0, &options.stop()) {
        Ok(ranking) if ledger.stand_ins_used() == stand_ins => ranking,
        // The function may refuse a point that the run itself never needed.
        Ok(_) | Err(Error::NotFinite { point: Some(_), .. }) => return Ok(()),
        Err(error) => return Stopped::reason_or(error).map(drop),
    };
    (solution.order, solution.gains) =
        ranking.into_iter().map(|(place, gain)| (solution.indices[place], gain)).unzip();
    if (!corner.is_empty() || objective.properties().is_singular())
        && let Some((first, rest)) = solution.gains.split_first_mut()
    {
        *first = solution.value - rest.iter().sum::<f64>();
    }
    Ok(())
}
