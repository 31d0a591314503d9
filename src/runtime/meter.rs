//! Telling the caller how far a run has come.
//!
//! A run does not know its later phases in advance, so each takes a portion of what is left.

use std::sync::{Arc, Mutex};
use std::thread::ThreadId;
use std::time::{Duration, Instant};

const INTERVAL: Duration = Duration::from_millis(100);

/// Is told the share done, the best value and the best bound. The last two start out infinite.
pub(crate) type Listener = Arc<dyn Fn(f64, f64, f64) + Send + Sync>;

/// What a phase counts. Other work that goes on within it is not counted.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Unit {
    Rows,
    Similarities,
    Members,
    Rounds,
    /// Estimated nanoseconds, whose total is only a guess.
    Work,
}

/// By default nobody listens, and every call does nothing.
#[derive(Clone, Default)]
pub(crate) struct Meter(Option<Arc<(Listener, Mutex<State>)>>);

struct State {
    /// The listener is called only on the thread that called the solver.
    caller: ThreadId,
    told: Option<Instant>,
    unit: Unit,
    /// The shares at which the phase starts and ends.
    span: (f64, f64),
    done: f64,
    total: f64,
    value: f64,
    bound: f64,
}

impl State {
    fn share(&self) -> f64 {
        let part = self.done / self.total;
        self.span.0
            + (self.span.1 - self.span.0)
                * if self.unit == Unit::Work { -(-2.0 * part).exp_m1() } else { part.min(1.0) }
    }
}

impl Meter {
    pub fn new(listener: Option<Listener>) -> Self {
        let state = || State {
            caller: std::thread::current().id(),
            told: None,
            unit: Unit::Work,
            span: (0.0, 0.5),
            done: 0.0,
            total: 1e9,
            value: f64::NEG_INFINITY,
            bound: f64::INFINITY,
        };
        Self(listener.map(|listener| Arc::new((listener, Mutex::new(state())))))
    }

    pub fn is_heard(&self) -> bool {
        self.0.is_some()
    }

    #[inline]
    fn update(&self, change: impl FnOnce(&mut State)) {
        let Some((listener, Ok(mut state))) =
            self.0.as_deref().map(|(listener, state)| (listener, state.lock()))
        else {
            return;
        };
        change(&mut state);
        if std::thread::current().id() == state.caller
            && state.told.is_none_or(|told| told.elapsed() >= INTERVAL)
        {
            let news = (state.share(), state.value, state.bound);
            state.told = Some(Instant::now());
            drop(state);
            listener(news.0, news.1, news.2);
        }
    }

    /// Starts a phase of `total` units, which stands for this portion of the rest of the run.
    pub fn begin(&self, unit: Unit, portion: f64, total: f64) {
        self.update(|state| {
            let from = state.share();
            state.unit = unit;
            state.span = (from, from + portion * (1.0 - from));
            state.done = 0.0;
            state.total = total.max(1e-9);
        });
    }

    pub fn advance(&self, unit: Unit, units: f64) {
        self.update(|state| state.done += if state.unit == unit { units } else { 0.0 });
    }

    /// Tells of a feasible point's value, and of a bound on the optimum.
    pub fn found(&self, value: f64, bound: f64) {
        self.update(|state| (state.value, state.bound) = (state.value.max(value), state.bound.min(bound)));
    }

    pub fn finish(&self, value: f64) {
        self.update(|state| (state.span, state.value, state.told) = ((1.0, 1.0), value, None));
    }
}
