//! Facility location on rows of features, whose similarities a kernel gives.

use std::ops::Range;

use super::{Data, Outcome};
use crate::data::Rows;
use crate::error::{Result, require_size};
use crate::feasible::is_infeasibility;
use crate::guarantee::Guarantee;
use crate::model::options::Options;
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
/// From this many candidates and clients on, annealing takes longer than a user would wait for greedy.
const MANY_ROWS: usize = 750;
/// A stopped run may still take so many multiplications, which is some hundredths of a second.
pub(super) const AFFORDABLE_PRODUCTS: usize = 1 << 30;
/// The portions of a run's progress that a stream's pass and the table stand for.
const PORTION_OF_THE_PASS: f64 = 0.9;
const PORTION_OF_THE_TABLE: f64 = 0.6;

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
    pub(super) space: Space,
    pub(super) objective: FacilityLocation,
}

impl<'a> Facilities<'a> {
    /// The problem of serving these clients.
    ///
    /// # Errors
    /// If the kernel refuses a client's row, as one with NaN.
    pub fn new(clients: impl Into<Rows<'a>>, kernel: Kernel) -> Result<Self> {
        let clients = clients.into();
        kernel.check_all(&clients, &Workers::new(None))?;
        Ok(Self { space: Space::around(kernel, &clients), clients, objective: FacilityLocation::new() })
    }

    /// Weights each client by its demand.
    ///
    /// # Errors
    /// Unless there is one finite demand of at least 0 for each client.
    pub fn with_demand(self, demand: &[f64]) -> Result<Self> {
        require_size("the number of demands", self.clients.len(), demand.len())?;
        Ok(Self { objective: self.objective.with_demand(demand)?, ..self })
    }

    /// The best of the candidates, offline unless the options say otherwise. Given elements are rows of features too.
    ///
    /// # Errors
    /// As [`maximize`](crate::maximize), and if the candidates have other columns than the clients.
    pub fn maximize(&self, candidates: &Rows<'_>, options: &Options) -> Result<Solution> {
        let mut options = options.clone();
        let workers = Workers::new(options.threads);
        for (element, _) in &mut options.given {
            let mut features = Rows::default();
            features.push(element.view())?;
            let similarities = self.table(&features.widened(self.clients.width()), &workers)?;
            *element = similarities.at(0).with_id(element.id).into();
        }
        let objective = AnyObjective::new(self.objective(candidates, 0.0)?);
        let candidates = Candidates { facilities: self, rows: candidates, is_plain: true };
        Ok(super::run(objective, Data::Candidates(candidates), &options)?.solution)
    }

    /// The objective on rows from [`table`](Self::table), for candidates like these that cost at most `dearest`.
    pub(crate) fn objective(&self, candidates: &Rows<'_>, dearest: f64) -> Result<FacilityLocation> {
        if self.space.kernel.0 != Formula::Euclidean {
            return Ok(self.objective.clone());
        }
        // No distance is longer than the radius of the clients and that of the candidates together.
        let mut reach = self.space.diameter(&self.clients);
        if !candidates.is_same_as(&self.clients) && candidates.width() == self.clients.width() {
            self.space.kernel.check_all(candidates, &Workers::new(None))?;
            reach = 0.5 * (reach + reach.max(self.space.diameter(candidates)));
        }
        self.objective.clone().with_reach(self.clients.len(), reach, dearest)
    }

    /// Each candidate's row of similarities. A stop is an error.
    pub(crate) fn table(&self, candidates: &Rows<'_>, workers: &Workers) -> Result<Rows<'static>> {
        match self.space.table(workers, candidates, &self.clients)? {
            (rows, None) => Ok(rows),
            (_, Some(reason)) => Err(Stopped::error(reason)),
        }
    }

    /// How many candidates have few enough similarities to hold at once.
    fn candidates_at_once(&self) -> usize {
        (SIMILARITIES_AT_ONCE / self.clients.len().max(1)).max(1)
    }

    /// Checks a batch, and splits it into such parts.
    pub(crate) fn parts(&self, rows: &Rows<'_>, workers: &Workers) -> Result<Vec<Range<usize>>> {
        self.space.kernel.check_all(rows, workers)?;
        Ok(blocks(rows.len(), self.candidates_at_once()))
    }

    pub(crate) fn push(&self, stream: &mut Stream<'_>, rows: &Rows<'_>) -> Result<Status> {
        let parts = self.parts(rows, stream.workers())?;
        self.space.check_width(rows, &self.clients)?;
        stream.expect(rows.len(), rows.len().saturating_mul(self.clients.len()));
        for part in parts {
            let part = rows.slice(part);
            let first_id = if part.has_ids() { 0 } else { stream.next_id() };
            let status = match self.space.table(stream.workers(), &part, &self.clients)? {
                (similarities, None) => stream.push_batch(&similarities)?,
                (_, Some(reason)) => stream.mark_stopped(reason),
            };
            stream.keep_originals(part.iter().map(|row| row.with_id(first_id + row.id())));
            if status != Status::Complete {
                return Ok(status);
            }
        }
        Ok(Status::Complete)
    }
}

/// A run's rows of features, with the clients that they are to serve.
#[derive(Clone, Copy)]
pub(crate) struct Candidates<'c> {
    pub facilities: &'c Facilities<'c>,
    pub rows: &'c Rows<'c>,
    /// Whether the run's objective adds nothing to facility location but costs.
    pub is_plain: bool,
}

impl Candidates<'_> {
    /// Whether their table would be too large, and near neighbours can stand in for it.
    pub(super) fn are_best_left_untabulated(self) -> bool {
        let Facilities { clients, space, .. } = self.facilities;
        let has_no_negative = |rows: &Rows<'_>| {
            let mut scratch = Vec::new();
            (0..rows.len())
                .all(|at| crate::simd::all_within(rows.read(at, &mut scratch).values(), 0.0, f64::MAX))
        };
        // A negative product is refused, which only the whole table could show.
        let are_valid =
            || space.kernel.0 != Formula::Linear || (has_no_negative(self.rows) && has_no_negative(clients));
        self.is_plain && self.rows.len() as u128 * clients.len() as u128 > MOST_TABULATED && are_valid()
    }

    /// One pass, which holds only a part of the table at a time.
    pub(super) fn stream<'o>(self, objective: AnyObjective<'o>, options: &Options) -> Result<Outcome<'o>> {
        let mut stream = Stream::of(objective, options)?;
        options.stop().meter.begin(Unit::Rows, PORTION_OF_THE_PASS, self.rows.len() as f64);
        self.facilities.push(&mut stream, self.rows)?;
        Ok(Outcome { solution: stream.result()?, stream: Some(stream) })
    }

    /// Among many wide rows, greedy and a descent leave annealing less than 0.1% to find, for as long again as they and
    /// the table take. So under k alone it gets only the effort beyond the default.
    fn with_suitable_effort(self, options: &Options) -> Options {
        let Facilities { clients, space, .. } = self.facilities;
        let is_a_summary =
            self.is_plain && space.is_wide(clients) && self.rows.len().min(clients.len()) >= MANY_ROWS;
        let is_under_k_alone = options.constraints.count() == 0 && options.gap.is_none();
        let is_on_sets = options.is_discrete(self.facilities.objective.properties());
        let spared = if is_a_summary && is_under_k_alone && is_on_sets { 1.0 } else { 0.0 };
        options.clone().effort((options.effort - spared).max(0.0))
    }

    /// Solves on the table of similarities, or if the run is stopped on as much of it as there is.
    pub(super) fn tabulated<'o>(
        self,
        options: &Options,
        objective: &AnyObjective<'_>,
        solve: impl FnOnce(&Rows<'_>, &Options) -> Result<Outcome<'o>>,
    ) -> Result<Outcome<'o>> {
        let facilities = self.facilities;
        let workers = options.workers(objective);
        options.stop().meter.begin(Unit::Similarities, PORTION_OF_THE_TABLE, 1.0);
        let (mut table, stopped_by) = facilities.space.table(&workers, self.rows, &facilities.clients)?;
        let Some(reason) = stopped_by else { return solve(&table, &self.with_suitable_effort(options)) };

        // Every row with a lower end is part of every feasible point.
        if !options.lower.is_all(0.0) {
            return Err(Stopped::error(reason));
        }

        // An answer needs some candidates, even if no band of the table was finished. These few are not stopped.
        let affordable = (AFFORDABLE_PRODUCTS / facilities.clients.stored().max(1))
            .clamp(1, facilities.candidates_at_once());
        let needed = if options.exactly { options.k.unwrap_or(0) } else { 0 };
        let wanted = affordable.max(needed).min(self.rows.len());
        if table.len() < wanted {
            table = facilities.table(&self.rows.slice(0..wanted), &workers.until(Stop::default()))?;
        }

        // That these candidates cannot meet the constraints says nothing of all of them.
        let mut outcome = match solve(&table, &options.clone().winding_up()) {
            Err(error) if is_infeasibility(&error) => return Err(Stopped::error(reason)),
            outcome => outcome?,
        };
        Guarantee::mark_partial(&mut outcome.solution, reason);
        Ok(outcome)
    }
}
