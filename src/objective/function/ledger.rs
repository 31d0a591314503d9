//! One run's account of the caller's function: which points are known, and how many more may be asked for.

use std::borrow::Cow;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Instant;

use rustc_hash::{FxHashMap, FxHashSet};

use super::key::Key;
use super::{Contradiction, Evaluated, Point};
use crate::error::Result;
use crate::objective::PerElement;
use crate::runtime::stop::{GRACE, Status, Stopped, Watch};
use crate::runtime::workers::Workers;

/// Once what is remembered takes this much, it is forgotten. That is some five million values without gradients.
const MOST_BYTES: usize = 1 << 29;
/// An entry, with the table's spare room.
const BYTES_PER_POINT: usize = 100;
/// The stand-in for −∞ is this many times the largest value so far, or 1. That leaves gains from it seven digits.
const DEPTH_OF_THE_STAND_IN: f64 = 1e9;

/// Tells apart the functions of a sum.
pub(super) type FunctionId = usize;

pub(crate) struct Ledger {
    most_calls: Option<u64>,
    book: Mutex<Book>,
    /// Wakes the threads that wait for a claim to end.
    released: Condvar,
}

/// One thread's sole right to evaluate a point, until this is dropped.
pub(super) struct Claim<'l> {
    ledger: &'l Ledger,
    point: (FunctionId, Key),
}

impl Drop for Claim<'_> {
    fn drop(&mut self) {
        self.ledger.book().claimed.remove(&self.point);
        self.ledger.released.notify_all();
    }
}

#[derive(Default)]
struct Book {
    known: FxHashMap<(FunctionId, Key), Evaluated>,
    claimed: FxHashSet<(FunctionId, Key)>,
    bytes: usize,
    calls: u64,
    has_refused_a_call: bool,
    stand_in: Option<f64>,
    stand_ins_used: u64,
    contradiction: Option<Contradiction>,
}

impl Ledger {
    pub fn new(most_calls: Option<u64>) -> Self {
        Self { most_calls, book: Mutex::default(), released: Condvar::new() }
    }

    fn book(&self) -> MutexGuard<'_, Book> {
        self.book.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn is_limited(&self) -> bool {
        self.most_calls.is_some()
    }

    /// The points that have been evaluated, or read from a journal.
    pub fn calls(&self) -> u64 {
        self.book().calls
    }

    pub fn has_refused_a_call(&self) -> bool {
        self.book().has_refused_a_call
    }

    pub fn calls_left(&self) -> u64 {
        self.most_calls.unwrap_or(u64::MAX) - self.calls()
    }

    /// Counts as many of the `wanted` calls as the limit allows, and returns their number. None is a stop.
    pub(super) fn admit(&self, wanted: usize) -> Result<usize> {
        let mut book = self.book();
        let allowed = (self.most_calls.unwrap_or(u64::MAX) - book.calls).min(wanted as u64);
        book.calls += allowed;
        book.has_refused_a_call |= allowed == 0;
        if allowed == 0 { Err(Stopped::error(Status::CallLimit)) } else { Ok(allowed as usize) }
    }

    pub(super) fn recall(&self, function: FunctionId, key: Key) -> Option<Evaluated> {
        self.book().known.get(&(function, key)).cloned()
    }

    /// Waits until no other thread is evaluating the point. It may be known by then.
    pub(super) fn claim(&self, function: FunctionId, key: Key) -> Claim<'_> {
        let point = (function, key);
        let is_taken = |book: &mut Book| !book.claimed.insert(point);
        drop(self.released.wait_while(self.book(), is_taken));
        Claim { ledger: self, point }
    }

    pub(super) fn remember(&self, function: FunctionId, key: Key, evaluated: Evaluated) {
        let mut book = self.book();
        if book.bytes > MOST_BYTES {
            book.known.clear();
            book.bytes = 0;
        }
        book.bytes += BYTES_PER_POINT + evaluated.gradient.as_deref().map_or(0, size_of_val);
        book.known.insert((function, key), evaluated);
    }

    /// A finite value for −∞, for solvers that work with gains. It is the same throughout the run.
    pub(super) fn stand_in(&self, largest_value: f64) -> f64 {
        let mut book = self.book();
        book.stand_ins_used += 1;
        *book.stand_in.get_or_insert(-DEPTH_OF_THE_STAND_IN * largest_value.max(1.0))
    }

    /// How often the stand-in has been handed out. Nothing is proven by work that has met it.
    pub fn stand_ins_used(&self) -> u64 {
        self.book().stand_ins_used
    }

    pub fn note(&self, contradiction: Option<Contradiction>) {
        if let Some(contradiction) = contradiction {
            self.book().contradiction.get_or_insert(contradiction);
        }
    }

    /// For noise that nobody has declared, which may look like any contradiction and withdraws the proofs anyway.
    pub fn dismiss_contradictions(&self) {
        self.book().contradiction = None;
    }

    /// The first declaration that the run's own evaluations have refuted.
    pub fn contradiction(&self) -> Option<Contradiction> {
        self.book().contradiction
    }
}

/// What the run knows of a point and the function does not.
pub(crate) trait Judge: Send + Sync {
    fn is_feasible(&self, point: &Point<'_>) -> bool;

    /// Is told of each point with a finite value, once the ledger has it.
    fn observe(&self, point: &Point<'_>);
}

/// All that ties a copy of a function to a run.
#[derive(Clone)]
pub struct Binding<'r> {
    pub(crate) ledger: Arc<Ledger>,
    /// Whether the function may be called. If not, the value of a point that the ledger lacks is NaN.
    pub(crate) may_call: bool,
    /// The box's lower and upper ends.
    pub(crate) ends: Option<[PerElement; 2]>,
    pub(crate) judge: Option<Arc<dyn Judge + 'r>>,
    pub(crate) workers: Workers,
    watch: Arc<Watch>,
    /// When the run was last seen not to be stopped.
    last_running: Arc<Mutex<Instant>>,
}

impl<'r> Binding<'r> {
    /// It must be made on the thread that called the solver.
    pub(crate) fn new(ledger: Arc<Ledger>, workers: Workers) -> Self {
        Self {
            ledger,
            may_call: true,
            ends: None,
            judge: None,
            watch: Arc::new(workers.stop.watch()),
            workers,
            last_running: Arc::new(Mutex::new(Instant::now())),
        }
    }

    /// For a function inside a wrapper whose points are not the run's own.
    pub(crate) fn in_other_coordinates(&self) -> Self {
        Self { ends: None, judge: None, ..self.clone() }
    }

    /// Refuses a call after a stop. Solvers see a stop by themselves and then wind up, for which a cheap function has
    /// the grace. A call of a costly one has used that up by itself.
    pub(super) fn check_stop(&self) -> Result<()> {
        let is_due = self.watch.is_due();
        let mut last_running = self.last_running.lock().unwrap_or_else(PoisonError::into_inner);
        if !is_due {
            *last_running = Instant::now();
        }
        if last_running.elapsed() > GRACE { self.watch.check() } else { Ok(()) }
    }

    /// Solvers find a coordinate as lower + share·(upper − lower), which rounding can leave beside the upper end.
    pub(super) fn within_the_box<'p>(&self, point: &'p Point<'p>) -> Cow<'p, Point<'p>> {
        let mut point = Cow::Borrowed(point);
        let Some([lower, upper]) = &self.ends else { return point };
        for at in 0..point.len() {
            let (element, x) = point[at];
            let lower = lower.get(element.id());
            let upper = upper.get(element.id());
            let inside = if x == lower + (upper - lower) { upper } else { x.max(lower).min(upper) };
            if inside != x {
                point.to_mut()[at].1 = inside;
            }
        }
        point
    }
}
