//! Facility location on rows of features, whose similarities a kernel gives.

mod cells;
mod large;
mod nearest;
mod report;
mod stopped;

use std::ops::Range;

use crate::data::Rows;
use crate::driver::maximize_any;
use crate::error::{Result, require_size};
use crate::feasible::is_infeasibility;
use crate::guarantee::Guarantee;
use crate::methods::Offline;
use crate::model::options::{Algorithm, Options};
use crate::objective::builtin::kernel::{Formula, Space};
use crate::objective::{AnyObjective, FacilityLocation, Kernel, Objective};
use crate::runtime::meter::Unit;
use crate::runtime::stop::{Status, Stop, Stopped};
use crate::runtime::workers::{Workers, blocks};
use crate::solution::Solution;
use crate::stream::Stream;

/// Similarities are made this many at a time for a stream.
const SIMILARITIES_AT_ONCE: usize = 1 << 21;
/// With more similarities than this, which take 512 MB, the default search does without their table.
const MOST_TABULATED: u128 = 1 << 26;
/// A stopped run may still take so many multiplications, which is some hundredths of a second.
const AFFORDABLE_PRODUCTS: usize = 1 << 30;

/// Facility location on rows of features: the representatives of some clients, or with
/// [`Kernel::euclidean`] their k-medoids.
///
/// - Needs: candidates and clients with the same columns. They are often the same rows.
/// - Guarantees: up to 2²⁶ pairs, those of [`maximize`](crate::maximize) on [`FacilityLocation`]. Beyond that the
///   default is a search among near neighbours, whose value is the true one and whose ratio is what a bound shows.
/// - Costs: the table of all pairs, or beyond 2²⁶ memory linear in the rows and a few products of k rows with all.
///
/// ```
/// use drsub::{Facilities, Options, Rows, objective::Kernel};
///
/// let points = ndarray::array![[0.0f32], [1.0], [2.0], [10.0], [11.0], [12.0], [11.0]];
/// let points = Rows::from_f32(points.view());
/// let best = Facilities::new(points.clone(), Kernel::euclidean())?.maximize(&points, &Options::new().k(2))?;
/// assert_eq!((best.indices, best.loads, best.value), (vec![1, 4], vec![3.0, 4.0], -4.0));
/// # Ok::<(), drsub::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Facilities<'a> {
    pub(crate) clients: Rows<'a>,
    space: Space,
    objective: FacilityLocation,
}

impl<'a> Facilities<'a> {
    /// The problem of serving these clients.
    pub fn new(clients: impl Into<Rows<'a>>, kernel: Kernel) -> Result<Self> {
        let clients = clients.into();
        kernel.check_all(&clients, &Workers::new(None))?;
        Ok(Self { space: Space::around(kernel, &clients), clients, objective: FacilityLocation::new() })
    }

    /// Weights each client by its demand.
    pub fn with_demand(self, demand: &[f64]) -> Result<Self> {
        require_size("the number of demands", self.clients.len(), demand.len())?;
        Ok(Self { objective: self.objective.with_demand(demand)?, ..self })
    }

    /// The best of the candidates, offline unless the options say otherwise. Given elements are rows of features too.
    pub fn maximize(&self, candidates: &Rows<'_>, options: &Options) -> Result<Solution> {
        let (mut options, workers) = (options.clone(), Workers::new(options.threads));
        for (element, _) in &mut options.given {
            let mut row = Rows::default();
            row.push(element.view())?;
            *element =
                self.table(&row.widened(self.clients.width()), &workers)?.at(0).with_id(element.id).into();
        }
        let objective = AnyObjective::new(self.objective(candidates, 0.0)?);
        Ok(self.maximize_as(objective, true, candidates, &options)?.0)
    }

    /// The objective on rows from [`table`](Self::table), for candidates like these that cost at most `dearest`.
    pub(crate) fn objective(&self, candidates: &Rows<'_>, dearest: f64) -> Result<FacilityLocation> {
        if self.space.kernel.0 != Formula::Euclidean {
            return Ok(self.objective.clone());
        }
        let mut reach = self.space.diameter(&self.clients);
        if !candidates.is_same_as(&self.clients) && candidates.width() == self.clients.width() {
            self.space.kernel.check_all(candidates, &Workers::new(None))?;
            reach = 0.5 * (reach + reach.max(self.space.diameter(candidates)));
        }
        self.objective.clone().with_reach(self.clients.len(), reach, dearest)
    }

    /// Each candidate's row of similarities. A stop is an error.
    pub(crate) fn table(&self, candidates: &Rows<'_>, workers: &Workers) -> Result<Rows<'static>> {
        let (rows, stopped) = self.space.table(workers, candidates, &self.clients)?;
        stopped.map_or(Ok(rows), |reason| Err(Stopped::error(reason)))
    }

    /// For this objective in wrappers, which `is_plain` if they add only costs. Also returns the stream, if one ran.
    pub(crate) fn maximize_as<'o>(
        &self,
        objective: AnyObjective<'o>,
        is_plain: bool,
        candidates: &Rows<'_>,
        options: &Options,
    ) -> Result<(Solution, Option<Stream<'o>>)> {
        options.check()?;
        let options = &options.clone().offline_by_default().started();
        let (workers, meter) = (options.workers(&objective), options.stop().meter);
        options.constraints.check_size_of(candidates)?;
        if !options.needs_ground_set() {
            let mut stream = Stream::of(objective, options)?;
            meter.begin(Unit::Rows, 0.9, candidates.len() as f64);
            self.push(&mut stream, candidates)?;
            return Ok((stream.result().inspect(|found| meter.finish(found.value))?, Some(stream)));
        } else if is_plain && self.suits_the_large_search(&objective, candidates, options) {
            let search = large::Search::new(self, &objective, candidates, options)?;
            let (found, nearest) = search.run()?;
            let solution = report::of(&search, found, nearest)?;
            meter.finish(solution.value);
            return Ok((solution, None));
        }
        meter.begin(Unit::Similarities, 0.6, 1.0);
        match self.space.table(&workers, candidates, &self.clients)? {
            (rows, None) => maximize_any(objective, &rows, options),
            // Every row with a lower end is part of every feasible point.
            (_, Some(reason)) if !options.lower.is_all(0.0) => Err(Stopped::error(reason)),
            (rows, Some(reason)) => self.on_part_of_the_table(objective, rows, candidates, options, reason),
        }
    }

    /// The answer of a run that was stopped when it had only the first `rows` of the table.
    fn on_part_of_the_table<'o>(
        &self,
        objective: AnyObjective<'o>,
        mut rows: Rows<'static>,
        candidates: &Rows<'_>,
        options: &Options,
        reason: Status,
    ) -> Result<(Solution, Option<Stream<'o>>)> {
        // An answer needs some candidates, even if no band of the table was finished. These few are not stopped.
        let affordable = AFFORDABLE_PRODUCTS / self.clients.stored().max(1);
        let wanted = (SIMILARITIES_AT_ONCE / self.clients.len().max(1)).min(affordable).max(1);
        let wanted = options.k.map_or(wanted, |k| if options.exactly { k.max(wanted) } else { wanted });
        if rows.len() < wanted.min(candidates.len()) {
            let first = candidates.slice(0..wanted.min(candidates.len()));
            rows = self.table(&first, &options.workers(&objective).until(Stop::default()))?;
        }

        // That these candidates cannot meet the constraints says nothing of all of them.
        let (mut solution, stream) = maximize_any(objective, &rows, &options.clone().winding_up())
            .map_err(|error| if is_infeasibility(&error) { Stopped::error(reason) } else { error })?;
        Guarantee::withdraw(&mut solution, reason);
        Ok((solution, stream))
    }

    /// It searches among some of the candidates, so it takes only constraints that fewer of them can meet too.
    fn suits_the_large_search(
        &self,
        objective: &AnyObjective<'_>,
        candidates: &Rows<'_>,
        options: &Options,
    ) -> bool {
        let has_no_negative = |rows: &Rows<'_>| {
            let mut scratch = Vec::new();
            (0..rows.len())
                .all(|at| crate::simd::all_within(rows.read(at, &mut scratch).values(), 0.0, f64::MAX))
        };
        candidates.len() as u128 * self.clients.len() as u128 > MOST_TABULATED
            && (options.algorithm, options.built_in, options.gap)
                == (Some(Algorithm::Offline), Some(Offline::Auto), None)
            && options.is_discrete(objective.properties())
            && options.lower.is_all(0.0)
            && options.upper.is_all(1.0)
            && options.constraints.linear.is_none()
            && options.constraints.oracle.is_none()
            && (self.space.kernel.0 != Formula::Linear
                || (has_no_negative(candidates) && has_no_negative(&self.clients)))
    }

    /// The parts of a batch, in each of which the similarities are few enough to hold.
    pub(crate) fn parts(&self, rows: &Rows<'_>, workers: &Workers) -> Result<Vec<Range<usize>>> {
        self.space.kernel.check_all(rows, workers)?;
        Ok(blocks(rows.len(), (SIMILARITIES_AT_ONCE / self.clients.len().max(1)).max(1)))
    }

    pub(crate) fn push(&self, stream: &mut Stream<'_>, rows: &Rows<'_>) -> Result<Status> {
        let parts = self.parts(rows, stream.workers())?;
        self.space.check_width(rows, &self.clients)?;
        stream.expect(rows.len(), rows.len().saturating_mul(self.clients.len()));
        for part in parts {
            let (part, first_id) = (rows.slice(part), stream.next_id());
            let status = match self.space.table(stream.workers(), &part, &self.clients)? {
                (similarities, None) => stream.push_batch(&similarities)?,
                (_, Some(reason)) => stream.mark_stopped(reason),
            };
            stream.keep_originals(
                part.iter().map(|row| if part.has_ids() { row } else { row.with_id(first_id + row.id()) }),
            );
            if status != Status::Complete {
                return Ok(status);
            }
        }
        Ok(Status::Complete)
    }
}
