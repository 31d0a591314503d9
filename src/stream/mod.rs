//! One pass over the elements, in memory that does not depend on their number.

mod buffer;
mod checkpoint;
mod chosen_rows;
mod feed;
mod ladder;
mod one_pass_bound;
mod parameters;
mod progress;
mod screening;
mod sieve;
mod steps;
mod store;
mod summary;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use buffer::Buffer;
#[cfg(feature = "cli")]
pub(crate) use checkpoint::attachment;
#[cfg(any(feature = "cli", feature = "capi", feature = "python"))]
pub(crate) use checkpoint::{read_checkpoint, stored_objective};
use feed::LONGEST_CHUNK;
pub use parameters::Parameters;
use parameters::Pricing;
use progress::Progress;
use screening::Batch;
use sieve::Sieve;
pub use summary::Rung;

use crate::data::{Element, OwnedElement, Rows};
use crate::error::{Error, Result, require};
use crate::fault::Fault;
use crate::model::options::Options;
use crate::model::presolve::Presolved;
use crate::multilinear::Multilinear;
use crate::objective::point::check_each;
use crate::objective::{AnyObjective, Coefficients, Envelope, Objective};
use crate::problem::{ProblemKind, Settings, checked_ratio};
use crate::runtime::memory::Headroom;
use crate::runtime::stop::{Status, Stop, Stopped};
use crate::runtime::workers::{Workers, blocks};

/// Rows in single precision are widened in parts of this many values.
const WIDENED_AT_ONCE: usize = 1 << 17;

/// The thesis's streaming algorithms: push elements, and ask for a result at any moment.
///
/// - Needs: k, and a DR-submodular objective.
/// - Guarantees: α/(1 + α) − ε of the optimum over what was pushed, for a non-negative objective and
///   an offline solver with ratio α; ½ − ε if it is also monotone. Batch sizes and threads do not
///   change the answer. Under a [total](Options::total) too, ⅓ − ε for a monotone objective, or ¼ − ε
///   for sets. For a monotone g less a cost, (0.382 − ε)·g(x) less the cost of x, for every feasible x.
/// - Costs: O(k/ε²) elements held, and O(ε⁻² log k) steps for each element, most of which are pruned.
///   A short stream is also [held whole](Options::buffer).
///
/// ```
/// use drsub::objective::Features;
/// use drsub::{Element, Options, Rows, Stream};
///
/// let mut stream = Stream::new(Features::new(), &Options::new().k(2))?;
/// stream.push_batch(&Rows::dense(2, 2, vec![1.0, 0.0, 9.0, 0.0])?)?; // Ids 0 and 1.
/// assert_eq!(stream.result()?.indices, [0, 1]);
/// stream.push(Element::dense(70, &[0.0, 4.0]))?;
/// assert_eq!(stream.result()?.indices, [1, 70]);
/// # Ok::<(), drsub::Error>(())
/// ```
#[derive(Clone)]
pub struct Stream<'a> {
    presolved: Arc<Presolved<'a>>,
    settings: Settings,
    sieve: Sieve<'a>,
    /// How many sets stand for the multilinear extension, if it is sampled.
    samples: Option<usize>,
    progress: Progress,
    buffer: Buffer,
    /// The rows that held elements were made from, where a kernel stands between the two.
    originals: rustc_hash::FxHashMap<usize, OwnedElement>,
    headroom: Headroom,
    /// Whether the last batch was read to its end.
    status: Status,
}

impl<'a> Stream<'a> {
    /// A stream that has seen nothing.
    ///
    /// # Errors
    /// If an option is out of range, or asks for what one pass cannot do.
    pub fn new(objective: impl Objective + 'a, options: &Options) -> Result<Self> {
        Self::of(AnyObjective::new(objective), options)
    }

    pub(crate) fn of(objective: AnyObjective<'a>, options: &Options) -> Result<Self> {
        if options.max_calls.is_some() {
            return Err(Error::unsupported(
                "a stream keeps no account of its calls, so max_calls is for maximize",
            ));
        }
        let options = options.clone().streaming().for_objective(objective.properties())?;
        Self::on(Presolved::new(objective, &options, None)?)
    }

    pub(crate) fn on(presolved: Presolved<'a>) -> Result<Self> {
        let options = &presolved.options;
        if !options.is_streaming() {
            return Err(Error::unsupported("only the stream and multilinear algorithms take a stream"));
        }
        let properties = presolved.objective.properties();
        let kind = ProblemKind::new(properties, options.is_discrete(properties));
        options.offline.check(&kind)?;
        // Without a ratio there is nothing to prove, but the sieve should still be a usual one.
        let alpha = checked_ratio(options.offline.ratio(&kind))?.unwrap_or(std::f64::consts::E.recip());
        let mut ladders = vec![Parameters::new(options, properties, alpha)?];
        let is_plain = !(options.follows_thesis() || options.is_multilinear() || options.exactly)
            && options.constraints.count() == 0;
        if is_plain && Envelope::as_cost(&presolved.objective).is_some() {
            ladders.push(ladders[0].for_scaled_cost(options.epsilon_in_use()));
        }
        Self::with_ladders(presolved, &ladders)
    }

    pub(crate) fn with_ladders(presolved: Presolved<'a>, ladders: &[Parameters]) -> Result<Self> {
        let options = &presolved.options;
        let (objective, samples) = if options.is_multilinear() {
            let extension = Multilinear::of(presolved.objective.clone())
                .sampling(options.samples_in_use(), options.seed)?;
            extension.for_support(
                ladders[0].capacity().min(presolved.objective.properties().size.unwrap_or(usize::MAX)),
            )
        } else {
            (presolved.objective.clone(), None)
        };
        let most_buffered = if Fault::HiddenBuffer.is_planted() {
            usize::MAX
        } else if ladders[0].reserve > 0 {
            options.buffer
        } else {
            0
        };
        Ok(Self {
            settings: options.settings(&presolved.objective),
            sieve: Sieve::new(objective, ladders)?,
            buffer: Buffer::new(most_buffered),
            originals: Default::default(),
            presolved: Arc::new(presolved),
            samples,
            progress: Progress::default(),
            headroom: Headroom::default(),
            status: Status::Complete,
        })
    }

    /// How many times an element pays a rung's price: by its share of the total, or by its cost.
    fn weights<'f>(&self, presolved: &'f Presolved<'a>) -> Coefficients<'f> {
        match self.sieve.ladders[self.sieve.ladders.len() - 1].parameters.pricing {
            Pricing::Free => Coefficients::Uniform(0.0),
            Pricing::ScaledCost => Envelope::of(&presolved.objective)
                .map_or(Coefficients::Uniform(0.0), |envelope| envelope.cost),
            // An element with a larger share is never offered.
            Pricing::AmountsInTotal | Pricing::SetsInTotal => {
                Coefficients::varying(|element| presolved.share_of_total(element).min(1.0))
            }
        }
    }

    /// The constants in use.
    pub fn parameters(&self) -> Parameters {
        self.sieve.parameters
    }

    /// How many elements have been read.
    pub fn elements_seen(&self) -> u64 {
        self.progress.seen
    }

    /// Reads one element. If it is refused, the stream is as it was.
    ///
    /// # Errors
    /// If the objective refuses the element or fails on it, its id is held already, or its width is not that of the
    /// earlier rows.
    pub fn push(&mut self, element: Element<'_>) -> Result<()> {
        require(element.id() < usize::MAX, "an id", "below the largest integer", element.id())?;
        self.progress.check_width(element.columns().is_none().then_some(element.values().len()))?;
        self.check_new(element.id())?;
        self.presolved.objective.check(element)?;
        self.presolved.check_in_total(element)?;
        let presolved = self.presolved.clone();
        self.read_one(element, &self.weights(&presolved), &Stop::default())
    }

    /// Reads the rows in order, which is much faster than one at a time. Rows without ids of their
    /// own are numbered on from those before them.
    ///
    /// Bad data refuses the whole batch. If the objective fails on a row, or the run is stopped (as
    /// the status then says), the rows before that point are read: see [`Self::elements_seen`].
    ///
    /// # Errors
    /// As [`push`](Self::push), for any row.
    pub fn push_batch(&mut self, rows: &Rows<'_>) -> Result<Status> {
        let presolved = self.presolved.clone();
        let objective = self.sieve.stepper.objective.clone();
        let weights = self.weights(&presolved);
        let parts = Self::parts(rows);
        let next_id = self.progress.next_id();
        // All parts are checked before the first is read.
        if parts.len() > 1 {
            for part in &parts {
                self.checked(
                    &rows.slice(part.clone()),
                    next_id.saturating_add(part.start),
                    &objective,
                    &weights,
                )?;
            }
        }
        for part in parts {
            let some = rows.slice(part.clone());
            let batch = self.checked(&some, next_id + part.start, &objective, &weights)?;
            self.expect(rows.len() - part.start, if part.start == 0 { rows.stored() } else { 0 });
            self.status = Status::Complete;
            self.status = self.read_batch(batch).or_else(Stopped::reason_or)?;
            if self.status != Status::Complete {
                break;
            }
        }
        Ok(self.status)
    }

    /// Tells the stream of rows and values that are sure to come.
    pub(crate) fn expect(&mut self, rows: usize, values: usize) {
        self.buffer.expect(rows, values);
    }

    fn parts(rows: &Rows<'_>) -> Vec<std::ops::Range<usize>> {
        if rows.is_single() && !rows.is_empty() {
            blocks(rows.len(), (WIDENED_AT_ONCE / rows.width().max(1)).max(1))
        } else {
            std::iter::once(0..rows.len()).collect()
        }
    }

    /// The positions of the rows that the stream might still take. It rejects the others for good,
    /// so other threads or machines can screen their rows against a copy, and send only these.
    ///
    /// Push the survivors in order and with their ids, and [`skip`](Self::skip) the rest: the result
    /// is then that of pushing them all.
    ///
    /// # Errors
    /// As [`push_batch`](Self::push_batch).
    pub fn screen(&self, rows: &Rows<'_>) -> Result<Vec<usize>> {
        let mut survivors = Vec::new();
        let mut buffer = self.buffer.clone();
        buffer.expect(rows.len(), rows.stored());
        for part in Self::parts(rows) {
            let found = self
                .screen_part(&rows.slice(part.clone()), self.progress.next_id().saturating_add(part.start))?;
            survivors.extend(found.into_iter().map(|at| part.start + at));
        }
        Ok(if buffer.is_open() { (0..rows.len()).collect() } else { survivors })
    }

    fn screen_part(&self, rows: &Rows<'_>, next_id: usize) -> Result<Vec<usize>> {
        let weights = self.weights(&self.presolved);
        let batch = self.checked(rows, next_id, &self.sieve.stepper.objective, &weights)?;
        let frozen = self.sieve.freeze();

        // Every row up to the last that would fill the reserve survives.
        let reservable = (0..rows.len()).filter(|&at| self.is_reservable(batch.at(at)));
        let mut survivors: Vec<usize> =
            (0..reservable.take(self.room_in_reserve()).last().map_or(0, |last| last + 1)).collect();
        for start in (survivors.len()..rows.len()).step_by(LONGEST_CHUNK) {
            let span = start..rows.len().min(start + LONGEST_CHUNK);
            // Once the run is stopped, every further row counts as a survivor.
            let Ok(hits) = self.sieve.screen(&frozen, batch, span, self.workers()) else {
                survivors.extend(start..rows.len());
                break;
            };
            survivors
                .extend(hits.pairs.chunk_by(|a, b| a.row == b.row).map(|hits| start + hits[0].row as usize));
        }
        Ok(survivors)
    }

    /// Counts elements as read that [`screen`](Self::screen) has rejected.
    pub fn skip(&mut self, count: u64) {
        self.progress.advance(count, 0, None);
        if count > 0 {
            self.buffer = Buffer::default();
        }
    }

    /// Counts a row as read that is no element.
    #[cfg(feature = "cli")]
    pub(crate) fn pass_over(&mut self) {
        self.progress.advance(1, 0, None);
    }

    /// The id of the next row that has none of its own.
    pub(crate) fn next_id(&self) -> usize {
        self.progress.next_id()
    }

    pub(crate) fn workers(&self) -> &Workers {
        &self.settings.workers
    }

    /// Records that rows were left unread, for a front end that was stopped while it made them.
    pub(crate) fn mark_stopped(&mut self, reason: Status) -> Status {
        self.status = reason;
        reason
    }

    /// Whether the stream keeps the element's data.
    pub(crate) fn holds(&self, id: usize) -> bool {
        self.sieve.store.holds(id) || self.buffer.holds(id) || self.presolved.is_given(id)
    }

    /// The weight and the cost that came with an element that the stream still holds.
    #[cfg(feature = "cli")]
    pub(crate) fn terms_of(&self, id: usize) -> Option<crate::data::Terms> {
        self.sieve.store.get(id).or(self.buffer.get(id)).map(|element| element.terms)
    }

    fn checked<'b>(
        &self,
        rows: &'b Rows<'b>,
        next_id: usize,
        objective: &'b AnyObjective<'b>,
        weights: &'b Coefficients<'b>,
    ) -> Result<Batch<'b>> {
        let batch = Batch { rows, first_id: (!rows.has_ids()).then_some(next_id), objective, weights };
        if rows.has_ids() {
            rows.iter().try_for_each(|element| self.check_new(element.id()))?;
        } else {
            require(
                next_id.checked_add(rows.len()).is_some(),
                "an id",
                "below the largest integer",
                next_id,
            )?;
        }
        self.progress
            .check_width((rows.dense_values().is_some() && !rows.is_empty()).then(|| rows.width()))?;
        check_each(&self.presolved.objective, &self.settings.workers, (rows.len(), rows.width()), |at| {
            batch.at(at)
        })?;
        if self.sieve.parameters.pricing.is_in_total() || self.presolved.options.has_open_box() {
            (0..rows.len()).try_for_each(|at| self.presolved.check_in_total(batch.at(at)))?;
        }
        Ok(batch)
    }

    fn room_in_reserve(&self) -> usize {
        self.sieve.parameters.reserve.saturating_sub(self.sieve.store.reserved.len())
    }

    /// A vertex without arcs is not worth holding, and may yet come again with some.
    fn is_reservable(&self, element: Element<'_>) -> bool {
        self.presolved.is_free(element) && (element.columns() != Some(&[]) || self.presolved.options.exactly)
    }

    fn is_reserving(&self) -> bool {
        self.room_in_reserve() > 0 || self.buffer.is_open()
    }

    fn reserve(&mut self, element: Element<'_>) {
        self.buffer.take(element, self.buffer.is_open() && self.presolved.is_free(element));
        if self.room_in_reserve() > 0 && self.is_reservable(element) {
            self.sieve.store.reserve(element);
        }
    }

    fn check_new(&self, id: usize) -> Result<()> {
        if self.sieve.store.holds(id) { Err(Error::DuplicateElement { id }) } else { Ok(()) }
    }
}
