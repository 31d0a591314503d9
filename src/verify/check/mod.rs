//! Whether an objective is what the guarantees need it to be.

mod abilities;
mod probe;
mod returns;
mod tangents;

use std::sync::Arc;

use probe::Probe;
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use returns::On;
use serde::Serialize;

use crate::data::Rows;
use crate::error::{Result, require};
use crate::model::options::Options;
use crate::model::presolve::Presolved;
use crate::objective::function::{Binding, Ledger};
use crate::objective::point::{check_size, checked_elements, workers_for};
use crate::objective::{AnyObjective, Objective};
use crate::runtime::stop::{Status, Stopped};
use crate::runtime::workers::Workers;

/// A grid is enumerated if it has at most this many points, and at most one in so many of the calls that are allowed.
const MOST_GRID_POINTS: u64 = 20_000;
const SHARE_OF_A_GRID: u64 = 4;
const MOST_CELLS: usize = 8;
/// Concavity and the gradient are tried in each of the first trials, and then in one of so many.
const FIRST_TRIALS: u64 = 400;
const TRIALS_PER_TANGENT: u64 = 4;
/// A Hessian takes up to a hundred calls, and is taken in this trial of every so many.
const FIRST_HESSIAN: u64 = 8;
const TRIALS_PER_HESSIAN: u64 = 100;

/// What [`check`] has found.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Check {
    /// Raising a coordinate gains no more at a higher point. `None` for a set function.
    pub diminishing_returns: Option<Property>,
    /// The same, on sets.
    pub submodular: Property,
    /// F ≥ 0.
    pub non_negative: Property,
    /// Raising a coordinate never loses. No guarantee needs it unless it is declared.
    pub monotone: Property,
    /// The objective's [`bound_gains`](Objective::bound_gains) and [`envelope`](Objective::envelope) are
    /// true. `None` if it has neither.
    pub abilities: Option<Property>,
    /// F at a midpoint is at least the mean at the ends. `None` unless it is declared concave.
    pub concave: Option<Property>,
    /// The gradient's slope along a move lies between the secants before and after it. `None` if it has no gradient.
    pub gradient: Option<Property>,
    /// At how many points the caller's [`Function`](crate::objective::Function) was evaluated.
    pub calls: u64,
    /// Whether what the guarantees assume, and what the objective declares, has stood.
    pub passed: bool,
}

/// The search for violations of one property.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Property {
    /// How many comparisons were made.
    pub trials: u64,
    /// Whether those were all there are, so that finding no violation proves there is none.
    pub exhaustive: bool,
    /// The largest violation.
    pub witness: Option<Violation>,
}

/// Points and values that contradict a property.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Violation {
    /// Each as (id, coordinate) pairs. Non-negativity has one point; monotonicity has a and a + δ·1ₑ;
    /// diminishing returns have those two, and then b and b + δ·1ₑ for some b ≥ a. Concavity and the gradient have
    /// three points on a line.
    pub points: Vec<Vec<(usize, f64)>>,
    /// F at each.
    pub values: Vec<f64>,
    /// By how much the inequality fails.
    pub excess: f64,
}

/// Looks for violations of diminishing returns, submodularity, non-negativity and monotonicity, and of concavity if
/// that is declared. It compares any gradient with differences, and allows for declared noise.
///
/// Up to 14 elements every set is visited, and up to 9 every point of a grid. What that leaves open
/// is tried on `trials` random points, which can find a violation but not rule one out.
///
/// ```
/// use drsub::{Rows, objective::Function, verify};
///
/// // A common revenue model, which is not DR-submodular once q < ½.
/// let q: f64 = 0.3;
/// let model = Function::new(2, |x| (1.0 - q.powf(x[0])) * q.powf(x[1]) + (1.0 - q.powf(x[1])) * q.powf(x[0]));
/// let found = verify::check(&model, &Rows::indices(2), 1000, 0)?;
/// assert!(found.diminishing_returns.unwrap().witness.is_some() && found.submodular.witness.is_none());
/// # Ok::<(), drsub::Error>(())
/// ```
///
/// # Errors
/// If the objective refuses the rows, or fails at a point. A broken property is no error, but a finding.
pub fn check(objective: &impl Objective, rows: &Rows<'_>, trials: u64, seed: u64) -> Result<Check> {
    check_within(objective, rows, &Options::new().seed(seed), trials)
}

/// [`check`] on the box of the options, with their seed and their limit on the calls. A set is then a corner of that box.
///
/// # Errors
/// As [`check`], and if the options give no finite box.
pub fn check_within(
    objective: &impl Objective,
    rows: &Rows<'_>,
    options: &Options,
    trials: u64,
) -> Result<Check> {
    let objective = AnyObjective::borrow(objective);
    check_on(&workers_for(&objective, None), &objective, rows, options, trials)
}

pub(crate) fn check_on(
    workers: &Workers,
    objective: &AnyObjective<'_>,
    rows: &Rows<'_>,
    options: &Options,
    trials: u64,
) -> Result<Check> {
    require(trials > 0, "trials", "at least 1", trials)?;
    require(options.max_calls != Some(0), "max_calls", "at least 1", 0)?;

    // The caller's function is held to the box and to the limit on its calls, as in a run.
    let ledger = Arc::new(Ledger::new(options.max_calls));
    let mut binding = Binding::new(ledger.clone(), workers.clone());
    binding.ends = Some([options.lower.clone(), options.upper.clone()]);
    let bound = objective.for_run(&binding)?;
    let objective = bound.as_ref().unwrap_or(objective);

    let elements = checked_elements(objective, rows, workers)?;
    let mut within = Options::new().discrete(false);
    within.lower = options.lower.clone();
    within.upper = options.upper.clone();
    let presolved = Presolved::new(objective.clone(), &within, Some(&elements))?;
    check_size(&presolved.objective, rows)?;

    let properties = objective.properties();
    let has_amounts = !properties.set_function;
    let has_tangents = has_amounts && properties.sampling.is_none() && !properties.is_singular();
    let mut found = Check {
        diminishing_returns: has_amounts.then(Property::default),
        concave: (has_tangents && properties.concave).then(Property::default),
        gradient: (has_tangents && properties.has_exact_gradient()).then(Property::default),
        ..Check::default()
    };
    let noise = match elements.first() {
        Some(&first) if properties.is_noisy => 0.5 * objective.gain_error(first, 1.0, 1).0,
        _ => 0.0,
    };
    let has_calls = bound.is_some();
    let watch = workers.stop.watch();
    let mut probe =
        Probe { presolved: &presolved, objective, elements: &elements, has_calls, noise, scale: 0.0, watch };

    // The limit ends the search with what it has found.
    let most_grid_points = MOST_GRID_POINTS.min(ledger.calls_left() / SHARE_OF_A_GRID) as usize;
    let plan = Plan { trials, seed: options.seed, most_grid_points };
    if let Err(error) = search(&mut probe, &mut found, rows, plan)
        && Stopped::reason_of(&error) != Some(Status::CallLimit)
    {
        return Err(error);
    }

    let assumed = [found.diminishing_returns.as_ref(), Some(&found.submodular), Some(&found.non_negative)];
    let monotone = presolved.objective.properties().monotone.then_some(&found.monotone);
    let declared = [monotone, found.concave.as_ref(), found.gradient.as_ref(), found.abilities.as_ref()];
    found.passed = assumed.into_iter().chain(declared).flatten().all(|property| property.witness.is_none());
    found.calls = ledger.calls();
    Ok(found)
}

#[derive(Clone, Copy)]
struct Plan {
    trials: u64,
    seed: u64,
    most_grid_points: usize,
}

fn search(probe: &mut Probe<'_>, found: &mut Check, rows: &Rows<'_>, plan: Plan) -> Result<()> {
    let len = probe.elements.len();
    let has_amounts = found.diminishing_returns.is_some();

    // Visit all the sets, and a finer grid, if there are few enough.
    let fits =
        |cells: &usize| returns::grid_size(len, *cells).is_some_and(|size| size <= plan.most_grid_points);
    if fits(&1) {
        returns::enumerate(probe, found, 1)?;
        found.submodular.exhaustive = true;
    }
    if has_amounts && let Some(cells) = (2..=MOST_CELLS).rfind(fits) {
        returns::enumerate(probe, found, cells)?;
    }
    let is_settled = (fits(&1) && !has_amounts) || len == 0;
    found.non_negative.exhaustive = is_settled;
    found.monotone.exhaustive = is_settled;

    // The properties take turns, so that a limit on the calls leaves none untried.
    let find = rows.finder();
    let mut random = ChaCha8Rng::seed_from_u64(plan.seed);
    let mut for_tangents = random.clone();
    for_tangents.set_stream(1);
    for trial in 0..if is_settled { 0 } else { plan.trials } {
        let on = if has_amounts && trial % 2 == 1 { On::Amounts } else { On::Sets };
        returns::sample(probe, found, on, &find, &mut random)?;
        if trial >= FIRST_TRIALS && trial % TRIALS_PER_TANGENT != 0 {
            continue;
        }
        if let Some(property) = &mut found.gradient {
            tangents::sample_gradient(probe, property, property.trials as usize, &mut for_tangents)?;
        }
        if let Some(property) = &mut found.concave {
            tangents::sample_concavity(probe, property, &mut for_tangents)?;
            if trial % TRIALS_PER_HESSIAN == FIRST_HESSIAN {
                tangents::search_concavity(probe, property, &mut for_tangents)?;
            }
        }
    }
    found.abilities =
        abilities::check(probe.presolved, probe.elements, plan.trials, &mut random, &probe.watch)?;
    Ok(())
}
