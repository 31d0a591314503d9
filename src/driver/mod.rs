//! A problem in, a solution out.
//!
//! [`table`] chooses the method. For all but a search among [`near_neighbours`] the problem is then compiled, a stream
//! or an offline method runs, and [`proofs`] attaches what is proven. Every answer ends at the [`audit`].
//! [`calls`] surrounds all that for the caller's own function. A [`frontier`] and the [`cheapest`] point are each a
//! [`series`] of such runs.

pub(crate) mod audit;
pub(crate) mod calls;
pub(crate) mod cheapest;
pub(crate) mod facilities;
pub(crate) mod frontier;
mod near_neighbours;
pub(crate) mod proofs;
mod series;
mod table;
#[cfg(test)]
mod tests;

use audit::Audit;
use facilities::Candidates;
use rustc_hash::FxHashMap;
use table::Method;

use crate::data::Rows;
use crate::error::{Error, Result};
use crate::model::CompiledModel;
use crate::model::options::Options;
use crate::objective::{AnyObjective, Objective};
use crate::runtime::meter::Unit;
use crate::solution::Solution;
use crate::stream::Stream;

/// Reading the rows stands for this portion of a stream's progress.
const PORTION_OF_THE_PASS: f64 = 0.8;

/// Maximizes the objective over the elements in `rows`, under the constraints in the options.
///
/// ```
/// use drsub::objective::{Features, WithCost};
/// use drsub::{Options, Rows};
///
/// let rows = Rows::dense(3, 2, vec![4.0, 0.0, 0.0, 1.0, 0.5, 0.0])?;
/// let best = drsub::maximize(&WithCost::new(Features::new(), 1.0)?, &rows, &Options::new().k(2).bound(true))?;
/// assert_eq!(best.indices, [0, 1]);
/// approx::assert_abs_diff_eq!(best.x[1], 0.25, epsilon = 1e-6);
/// assert!(best.value > 0.99 * best.upper_bound.unwrap());
/// # Ok::<(), drsub::Error>(())
/// ```
///
/// # Errors
/// If an option is out of range or conflicts with another, the objective refuses a row or returns NaN, the constraints
/// cannot be met, or the run is stopped before it has a feasible point.
pub fn maximize(objective: &impl Objective, rows: &Rows<'_>, options: &Options) -> Result<Solution> {
    Ok(run(AnyObjective::borrow(objective), Data::Rows(rows), options)?.solution)
}

/// Where a run's elements come from.
#[derive(Clone, Copy)]
pub(crate) enum Data<'d> {
    /// Rows as the objective reads them.
    Rows(&'d Rows<'d>),
    /// Rows of features, whose similarities to some clients it reads.
    Candidates(Candidates<'d>),
}

impl<'d> Data<'d> {
    /// The elements, with their ids and weights.
    fn rows(self) -> &'d Rows<'d> {
        match self {
            Self::Rows(rows) => rows,
            Self::Candidates(candidates) => candidates.rows,
        }
    }
}

pub(crate) struct Outcome<'a> {
    pub solution: Solution,
    /// If one ran.
    #[cfg_attr(not(any(feature = "cli", feature = "capi", feature = "python")), expect(dead_code))]
    pub stream: Option<Stream<'a>>,
}

pub(crate) fn run<'a>(objective: AnyObjective<'a>, data: Data<'_>, options: &Options) -> Result<Outcome<'a>> {
    let mut options = options.clone();
    if let Data::Candidates(candidates) = data {
        options.check()?;
        options.constraints.check_size_of(candidates.rows)?;
        options = options.offline_by_default();
    }
    if let Some(start) = &options.start {
        start.check(data.rows(), |id| options.given.iter().any(|(element, _)| element.id == id))?;
    }
    let options = &options.for_objective(objective.properties())?.started();

    // The caller's own function has its calls accounted for.
    if let Data::Rows(rows) = data {
        let solve = |objective: AnyObjective<'_>, options: &Options| {
            let method = Method::choose(options, objective.properties(), data);
            Ok(on_rows(method, objective, rows, options)?.solution)
        };
        if let Some(solution) = calls::with_a_ledger(&objective, rows, options, solve)? {
            options.stop().meter.finish(solution.value);
            return Ok(Outcome { solution, stream: None });
        }
    }
    if options.max_calls.is_some() {
        return Err(Error::unsupported(
            "max_calls limits the calls of your own function, and this objective has none",
        ));
    }

    let outcome = match (Method::choose(options, objective.properties(), data), data) {
        (method, Data::Rows(rows)) => on_rows(method, objective, rows, options)?,
        (Method::NearNeighbours, Data::Candidates(candidates)) => {
            Outcome { solution: near_neighbours::solve(&objective, candidates, options)?, stream: None }
        }
        (Method::Stream, Data::Candidates(candidates)) if !options.needs_ground_set() => {
            candidates.stream(objective, options)?
        }
        (method, Data::Candidates(candidates)) => {
            candidates.tabulated(options, &objective.clone(), |rows, options| {
                on_rows(method, objective, rows, options)
            })?
        }
    };
    options.stop().meter.finish(outcome.solution.value);
    Ok(outcome)
}

fn on_rows<'a>(
    method: Method,
    objective: AnyObjective<'a>,
    rows: &Rows<'_>,
    options: &Options,
) -> Result<Outcome<'a>> {
    let model = CompiledModel::new(objective, rows, options)?;
    let mut outcome = if let Method::Offline(method) = method {
        Outcome { solution: proofs::solve(&model, rows, method)?, stream: None }
    } else {
        in_one_pass(&model, rows)?
    };

    // Only a sum that should be 0 needs the spans, so they are looked up late.
    let ids = || model.elements.iter().map(|element| element.id());
    let spans = std::cell::LazyCell::new(|| ids().zip(model.spans()).collect::<FxHashMap<usize, f64>>());
    let audit = Audit {
        options,
        is_discrete: model.settings.discrete,
        properties: model.presolved.objective.properties(),
        rows,
        scale: &|id| spans.get(&id).copied().unwrap_or(0.0),
    };
    audit.check(&mut outcome.solution)?;
    Ok(outcome)
}

fn in_one_pass<'a>(model: &CompiledModel<'a, '_>, rows: &Rows<'_>) -> Result<Outcome<'a>> {
    let mut stream = Stream::on(model.presolved.clone())?;
    model.options().stop().meter.begin(Unit::Rows, PORTION_OF_THE_PASS, rows.len() as f64);
    stream.push_batch(rows)?;
    let mut solution = stream.result()?;
    if model.options().wants_bound() {
        proofs::tighten(model, &mut solution)?;
    }
    Ok(Outcome { solution, stream: Some(stream) })
}
