//! The way of a point to the caller's code, and of its value back.

use std::borrow::Cow;
use std::sync::atomic::Ordering;
use std::sync::{Arc, PoisonError};

use rustc_hash::FxHashSet;

use super::key::Key;
use super::ledger::{Claim, FunctionId};
use super::{Derivatives, Evaluated, Function, Point, dense, sorted_pairs};
use crate::error::{Error, Place, Result, require_size};

/// An error shows so many coordinates of its point.
const MOST_SHOWN: usize = 12;

/// A point inside the box, with its key.
struct Request<'p> {
    point: Cow<'p, Point<'p>>,
    key: Key,
}

impl Function<'_> {
    /// F at a point, and the gradient if that comes with it. Within a run, a value that is undefined is −∞.
    pub(super) fn evaluate(&self, point: &Point<'_>) -> Result<Evaluated> {
        // A stream of cheap calls has nothing to look up.
        if self.binding.is_none() && self.journal.is_none() && !self.properties.has_gradient {
            let mut found = Evaluated::from(f64::NAN);
            (self.source)(&[point], &mut |evaluated| {
                found = evaluated;
                Ok(())
            })?;
            self.note_size(found.value);
            return Ok(found);
        }

        let request = self.request(point);
        if let Some(known) = self.recall(request.key) {
            return Ok(known);
        }
        if self.binding.as_ref().is_some_and(|binding| !binding.may_call) {
            return Ok(f64::NAN.into());
        }
        let _claim = self.claim(request.key);
        if let Some(known) = self.recall(request.key) {
            return Ok(known);
        }
        self.admit(1)?;
        Ok(self.fetch(std::slice::from_ref(&request))?.swap_remove(0))
    }

    /// Evaluates the points that the run does not know yet, together, so that it knows them when they are asked for.
    pub(super) fn evaluate_together(&self, points: &[Vec<(crate::Element<'_>, f64)>]) -> Result<()> {
        let Some(binding) = &self.binding else { return Ok(()) };
        let mut keys = FxHashSet::default();
        let mut requests: Vec<Request<'_>> = points.iter().map(|point| self.request(point)).collect();
        requests.retain(|request| self.recall(request.key).is_none() && keys.insert(request.key));
        // The limit is met when the first point that is left out is asked for.
        requests.truncate(binding.ledger.calls_left().try_into().unwrap_or(usize::MAX));

        let batches = requests.chunks(self.batch_size).collect();
        binding.workers.map_until_failure(batches, |batch| {
            self.admit(batch.len())?;
            self.fetch(batch)
        })?;
        Ok(())
    }

    /// The caller's gradient by id. It is 0 where the value is undefined.
    pub(super) fn evaluate_gradient(&self, point: &Point<'_>, len: usize) -> Result<Arc<[f64]>> {
        let separate = match &self.derivatives {
            Derivatives::Separate(gradient) => Some(gradient),
            _ => None,
        };
        if let Some(gradient) = separate
            && self.binding.is_none()
            && self.journal.is_none()
        {
            return checked_gradient(gradient(&dense(len, point))?.into(), len);
        }

        // A point counts once, and its value comes first.
        let mut evaluated = self.evaluate(point)?;
        if !evaluated.value.is_finite() {
            return Ok(vec![0.0; len].into());
        }
        if let Some(gradient) = separate
            && evaluated.gradient.is_none()
        {
            let request = self.request(point);
            let _claim = self.claim(request.key);
            if let Some(known) = self.recall(request.key).and_then(|known| known.gradient) {
                return checked_gradient(known, len);
            }
            if let Some(binding) = &self.binding {
                binding.check_stop()?;
            }
            let slopes = gradient(&dense(len, &request.point))?;
            require_size("the gradient's length", len, slopes.len())?;
            evaluated.gradient = Some(slopes.into());
            self.write(&request, &evaluated)?;
            evaluated = self.accept(&request, evaluated)?;
        }
        checked_gradient(evaluated.gradient.unwrap_or_default(), len)
    }

    fn request<'p>(&self, point: &'p Point<'p>) -> Request<'p> {
        let point = match &self.binding {
            Some(binding) => binding.within_the_box(point),
            None => Cow::Borrowed(point),
        };
        Request { key: Key::of(point.iter().map(|&(element, x)| (element.id(), x))), point }
    }

    /// All copies of one function share their extremes.
    fn id(&self) -> FunctionId {
        Arc::as_ptr(&self.extremes).addr()
    }

    fn recall(&self, key: Key) -> Option<Evaluated> {
        if let Some(binding) = &self.binding {
            return binding.ledger.recall(self.id(), key);
        }
        match &*self.latest.lock().unwrap_or_else(PoisonError::into_inner) {
            Some((latest, evaluated)) if *latest == key && evaluated.gradient.is_some() => {
                Some(evaluated.clone())
            }
            _ => None,
        }
    }

    fn claim(&self, key: Key) -> Option<Claim<'_>> {
        Some(self.binding.as_ref()?.ledger.claim(self.id(), key))
    }

    fn admit(&self, calls: usize) -> Result<()> {
        if let Some(binding) = &self.binding {
            binding.check_stop()?;
            binding.ledger.admit(calls)?;
        }
        Ok(())
    }

    /// From the journal what it has, and the rest from the caller's code in one batch.
    fn fetch(&self, requests: &[Request<'_>]) -> Result<Vec<Evaluated>> {
        let mut found = Vec::with_capacity(requests.len());
        let mut missing = Vec::new();
        for request in requests {
            match self.read(request) {
                Some(evaluated) => found.push(self.accept(request, evaluated)?),
                None => missing.push(request),
            }
        }
        if missing.is_empty() {
            return Ok(found);
        }

        // A bad value ends the run, but not before the batch's other values are kept.
        let points: Vec<&Point<'_>> = missing.iter().map(|request| &*request.point).collect();
        let mut delivered = 0;
        let mut refusal = None;
        (self.source)(&points, &mut |evaluated| {
            if let Some(request) = missing.get(delivered) {
                if let Some((gradient, len)) = evaluated.gradient.as_ref().zip(self.properties.size) {
                    require_size("the gradient's length", len, gradient.len())?;
                }
                self.write(request, &evaluated)?;
                match self.accept(request, evaluated) {
                    Ok(accepted) => found.push(accepted),
                    Err(error) => _ = refusal.get_or_insert(error),
                }
            }
            delivered += 1;
            Ok(())
        })?;
        require_size("the number of values for a batch", missing.len(), delivered)?;
        refusal.map_or(Ok(found), Err)
    }

    /// A value that ended a run is not taken from the journal, as the function may have been mended since.
    fn read(&self, request: &Request<'_>) -> Option<Evaluated> {
        let evaluated = self.journal.as_ref()?.recall(request.key)?;
        let has_failed =
            evaluated.value == f64::INFINITY || (has_nan(&evaluated) && !self.may_be_nan(request));
        if has_failed { None } else { Some(evaluated) }
    }

    fn write(&self, request: &Request<'_>, evaluated: &Evaluated) -> Result<()> {
        match &self.journal {
            Some(journal) => journal.append(request.key, &request.point, evaluated),
            None => Ok(()),
        }
    }

    fn may_be_nan(&self, request: &Request<'_>) -> bool {
        let judge = self.binding.as_ref().and_then(|binding| binding.judge.as_ref());
        judge.is_some_and(|judge| !judge.is_feasible(&request.point))
    }

    /// Enters a new evaluation in the run's books.
    fn accept(&self, request: &Request<'_>, mut evaluated: Evaluated) -> Result<Evaluated> {
        let Some(binding) = &self.binding else {
            self.note_size(evaluated.value);
            *self.latest.lock().unwrap_or_else(PoisonError::into_inner) =
                Some((request.key, evaluated.clone()));
            return Ok(evaluated);
        };

        if evaluated.value == f64::NEG_INFINITY || (has_nan(&evaluated) && self.may_be_nan(request)) {
            evaluated = f64::NEG_INFINITY.into();
        } else if !evaluated.value.is_finite() {
            return Err(not_finite_at(&request.point, evaluated.value));
        }
        binding.ledger.remember(self.id(), request.key, evaluated.clone());

        if evaluated.value.is_finite() {
            self.note_size(evaluated.value);
            let mut evidence = self.evidence.lock().unwrap_or_else(PoisonError::into_inner);
            if evidence.is_wanted() {
                binding.ledger.note(evidence.add(sorted_pairs(&request.point), &evaluated));
            }
            drop(evidence);
            if let Some(judge) = &binding.judge {
                judge.observe(&request.point);
            }
        }
        Ok(evaluated)
    }

    fn note_size(&self, value: f64) {
        let extreme = &self.extremes[usize::from(value < 0.0)];
        let size = value.abs().to_bits();
        if value.is_finite() && size > extreme.load(Ordering::Relaxed) {
            extreme.fetch_max(size, Ordering::Relaxed);
        }
    }
}

fn has_nan(evaluated: &Evaluated) -> bool {
    let has_nan_slope =
        || evaluated.gradient.iter().flat_map(|gradient| gradient.iter()).any(|slope| slope.is_nan());
    evaluated.value.is_nan() || (evaluated.value.is_finite() && has_nan_slope())
}

fn checked_gradient(gradient: Arc<[f64]>, len: usize) -> Result<Arc<[f64]>> {
    require_size("the gradient's length", len, gradient.len())?;
    match gradient.iter().position(|slope| slope.is_nan()) {
        Some(id) => Err(Error::not_finite("the gradient", f64::NAN, Place::element(id))),
        None => Ok(gradient),
    }
}

/// The error that names a point by its non-zero coordinates.
fn not_finite_at(point: &Point<'_>, value: f64) -> Error {
    let pairs = sorted_pairs(point);
    let mut shown: Vec<String> =
        pairs.iter().take(MOST_SHOWN).map(|(id, x)| format!("{id}: {x:?}")).collect();
    if pairs.len() > MOST_SHOWN {
        shown.push(format!("and {} more", pairs.len() - MOST_SHOWN));
    }
    let point = Some(format!("{{{}}}", shown.join(", ")));
    Error::NotFinite { what: "the function's value", value, place: Place::default(), point }
}
