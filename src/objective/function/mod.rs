//! The caller's own function, every value of which is a call.

mod state;

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, OnceLock};

use state::{FunctionState, Known};

use super::structure::Private;
use super::{Domain, Objective, Properties};
use crate::data::Element;
use crate::error::{Error, Place, Result, require_known, require_size};

type Point<'p> = [(Element<'p>, f64)];
type Evaluate<'a> = Box<dyn Fn(&Point<'_>) -> Result<f64> + Send + Sync + 'a>;
type Check<'a> = Box<dyn Fn(Element<'_>) -> Result<()> + Send + Sync + 'a>;
type Differentiate<'a> = Box<dyn Fn(&[Element<'_>], &[f64]) -> Result<Vec<f64>> + Send + Sync + 'a>;

type Gradient<'a> = Box<dyn Fn(&[f64]) -> Result<Vec<f64>> + Send + Sync + 'a>;

/// A function that comes with its gradient is taken to be a simulation that is dear to call, so that
/// searches which are not needed for a guarantee make few calls.
const DEAR_CALL_NANOSECONDS: f64 = 100_000.0;
const PLAIN_CALL_NANOSECONDS: f64 = 3000.0;
const MEMBER_NANOSECONDS: f64 = 20.0;
/// A function that is 0 on paper may round to below it, by this share of its largest value.
const SIGN_ROUNDING: f64 = 1e-12;

enum Derivatives<'a> {
    Unknown,
    /// Of all coordinates, by id.
    Dense(Gradient<'a>),
    /// Of the elements that are asked about.
    Partials(Differentiate<'a>),
}

/// A closure as an objective.
///
/// Nothing is assumed of it but diminishing returns, so a guarantee needs
/// [`declare`](Self::declare). It must return the same value for the same point every time.
///
/// ```
/// use drsub::objective::{Function, Properties};
/// use drsub::{Options, Rows};
///
/// let f = Function::new(3, |x| x[0] * (1.0 - x[0]) + x[2].sqrt()).declare(Properties::new().non_negative());
/// let best = drsub::maximize(&f, &Rows::indices(3), &Options::new().k(2))?;
/// assert!(best.indices == [0, 2] && best.guarantee.is_some());
/// approx::assert_abs_diff_eq!(best.value, 1.25, epsilon = 1e-6);
/// # Ok::<(), drsub::Error>(())
/// ```
pub struct Function<'a> {
    evaluate: Evaluate<'a>,
    derivatives: Derivatives<'a>,
    check: Check<'a>,
    properties: Properties,
    /// The bits of the largest value so far, and of minus the least; both are at least 0.
    extremes: [AtomicU64; 2],
    failure: Mutex<Option<Error>>,
}

impl<'a> Function<'a> {
    /// F from a closure on all `len` coordinates.
    pub fn new(len: usize, function: impl Fn(&[f64]) -> f64 + Send + Sync + 'a) -> Self {
        Self::fallible(Some(len), move |point| Ok(function(&dense(len, point.iter().copied()))))
    }

    /// F from a closure that returns the value and writes the gradient, for a model that finds both in
    /// one run. The gradient starts at 0.
    pub fn value_and_gradient(
        len: usize,
        function: impl Fn(&[f64], &mut [f64]) -> f64 + Send + Sync + 'a,
    ) -> Self {
        Self::fallible_with_gradient(len, move |x| {
            let mut gradient = vec![0.0; len];
            Ok((function(x, &mut gradient), gradient))
        })
    }

    pub(crate) fn fallible_with_gradient(
        len: usize,
        function: impl Fn(&[f64]) -> Result<(f64, Vec<f64>)> + Send + Sync + 'a,
    ) -> Self {
        // Solvers ask for a value and then for the gradient at the same point.
        let latest = Mutex::new((Vec::new(), 0.0, Vec::new()));
        let both = Arc::new(move |x: &[f64]| {
            if let Some(known) = latest.lock().ok().filter(|latest| latest.0 == x && len > 0) {
                return Ok((known.1, known.2.clone()));
            }
            let (value, gradient) = function(x)?;
            if let Ok(mut latest) = latest.lock() {
                *latest = (x.to_vec(), value, gradient.clone());
            }
            Ok::<_, Error>((value, gradient))
        });
        let for_values = both.clone();
        Self::fallible(Some(len), move |point| Ok(for_values(&dense(len, point.iter().copied()))?.0))
            .with_fallible_gradient(move |x| Ok(both(x)?.1))
    }

    /// A set function from a closure on the chosen ids, which come in ascending order.
    pub fn of_set(function: impl Fn(&[usize]) -> f64 + Send + Sync + 'a) -> Self {
        Self::fallible(None, move |point| Ok(function(&sorted_ids(point))))
            .declare(Properties::new().set_function())
    }

    /// F from a closure on the chosen elements and their amounts, in any order. It sees each
    /// element's data and never the size of the ground set, so it suits an endless stream.
    pub fn of_elements(function: impl Fn(&[(Element<'_>, f64)]) -> f64 + Send + Sync + 'a) -> Self {
        Self::fallible(None, move |point| Ok(function(point)))
    }

    pub(crate) fn fallible(
        size: Option<usize>,
        evaluate: impl Fn(&Point<'_>) -> Result<f64> + Send + Sync + 'a,
    ) -> Self {
        Self {
            evaluate: Box::new(evaluate),
            derivatives: Derivatives::Unknown,
            check: Box::new(|element| element.check_finite()),
            properties: Properties {
                size,
                domain: Domain::Real,
                is_black_box: true,
                ..Properties::new().raisable().removable()
            },
            extremes: Default::default(),
            failure: Mutex::default(),
        }
    }

    /// Declares the function non-negative, monotone, multilinear, concave, a set function, or serial.
    /// A negative value withdraws the first of these.
    pub fn declare(mut self, declared: Properties) -> Self {
        let properties = &mut self.properties;
        properties.non_negative |= declared.non_negative;
        properties.monotone |= declared.monotone;
        properties.multilinear |= declared.multilinear;
        properties.concave |= declared.concave;
        properties.set_function |= declared.set_function;
        properties.serial |= declared.serial;
        self
    }

    /// Gives a function from [`new`](Self::new) its gradient. That replaces finite differences, and
    /// spares most line searches, since no gain exceeds its slope.
    pub fn with_gradient(self, gradient: impl Fn(&[f64]) -> Vec<f64> + Send + Sync + 'a) -> Self {
        self.with_fallible_gradient(move |x| Ok(gradient(x)))
    }

    pub(crate) fn with_fallible_gradient(
        self,
        gradient: impl Fn(&[f64]) -> Result<Vec<f64>> + Send + Sync + 'a,
    ) -> Self {
        if self.properties.size.is_none() {
            return self;
        }
        Self {
            derivatives: Derivatives::Dense(Box::new(gradient)),
            properties: Properties { has_gradient: true, ..self.properties },
            ..self
        }
    }

    /// `partials` gives one slope for each of the elements.
    pub(crate) fn differentiated_by(
        self,
        partials: impl Fn(&[Element<'_>], &[f64]) -> Result<Vec<f64>> + Send + Sync + 'a,
    ) -> Self {
        let properties = Properties { has_gradient: true, ..self.properties };
        Self { derivatives: Derivatives::Partials(Box::new(partials)), properties, ..self }
    }

    /// Takes on what is known of another objective, whose values this one has.
    pub(crate) fn standing_for(self, other: Properties) -> Self {
        let properties =
            Properties { sampling: other.sampling, sign_note: other.sign_note, ..self.properties };
        Self { properties, ..self }.declare(other)
    }

    pub(crate) fn checked_by(self, check: impl Fn(Element<'_>) -> Result<()> + Send + Sync + 'a) -> Self {
        Self { check: Box::new(check), ..self }
    }

    fn fail(&self, error: Error) -> f64 {
        if let Ok(mut failure) = self.failure.lock() {
            failure.get_or_insert(error);
        }
        f64::NAN
    }

    /// The caller's gradient by id, or NaN for each after a failure.
    fn dense_gradient(&self, point: &Point<'_>) -> Option<Arc<[f64]>> {
        let (Derivatives::Dense(gradient), Some(len)) = (&self.derivatives, self.properties.size) else {
            return None;
        };
        if self.has_failed() {
            return Some(vec![f64::NAN; len].into());
        }
        let found = gradient(&dense(len, point.iter().copied())).and_then(|found| {
            require_size("the gradient's length", len, found.len())?;
            let not_finite =
                |id| Error::NotFinite { what: "the gradient", value: f64::NAN, place: Place::element(id) };
            found.iter().position(|slope| slope.is_nan()).map_or(Ok(found), |id| Err(not_finite(id)))
        });
        Some(found.unwrap_or_else(|error| vec![self.fail(error); len]).into())
    }

    /// Only a caller's own code can fail, and it is not called again until that is reported.
    fn has_failed(&self) -> bool {
        self.properties.serial && self.failure.lock().is_ok_and(|failure| failure.is_some())
    }

    /// The gain of a step, and what is then known of the point that it leads to.
    fn probe(
        &self,
        state: &FunctionState,
        element: Element<'_>,
        amount: f64,
        with_gradient: bool,
    ) -> (f64, Known) {
        let before = self.value(state);
        if !before.is_finite() {
            return (f64::NAN, Known::default());
        }
        let point = state.point_with(element, amount);
        let value = self.call(&point);
        let gradient = with_gradient.then(|| self.dense_gradient(&point)).flatten();
        let known = Known { value: value.into(), gradient: gradient.map_or_else(OnceLock::new, Into::into) };
        if value.is_finite() {
            state.remember((element.id(), amount), known.clone());
        }
        (value - before, known)
    }

    fn call(&self, point: &Point<'_>) -> f64 {
        if self.has_failed() {
            return f64::NAN;
        }
        let value = (self.evaluate)(point).unwrap_or_else(|error| self.fail(error));
        let extreme = &self.extremes[usize::from(value < 0.0)];
        let size = value.abs().to_bits();
        if value.is_finite() && size > extreme.load(Ordering::Relaxed) {
            extreme.fetch_max(size, Ordering::Relaxed);
        }
        value
    }
}

pub(crate) fn dense<'p>(len: usize, point: impl Iterator<Item = (Element<'p>, f64)>) -> Vec<f64> {
    let mut x = vec![0.0; len];
    for (element, amount) in point {
        x[element.id()] = amount;
    }
    x
}

pub(crate) fn sorted_ids(point: &Point<'_>) -> Vec<usize> {
    let mut ids: Vec<usize> = point.iter().map(|(element, _)| element.id()).collect();
    ids.sort_unstable();
    ids
}

impl Objective for Function<'_> {
    type State = FunctionState;

    fn empty(&self) -> FunctionState {
        FunctionState::default()
    }

    fn value(&self, state: &FunctionState) -> f64 {
        state.known.value.get().copied().unwrap_or_else(|| {
            let value = self.call(&state.point());
            if value.is_finite() { *state.known.value.get_or_init(|| value) } else { value }
        })
    }

    fn gain(&self, state: &FunctionState, element: Element<'_>, amount: f64) -> f64 {
        if amount == 0.0 { self.value(state) * 0.0 } else { self.probe(state, element, amount, false).0 }
    }

    fn tangent(&self, state: &FunctionState, element: Element<'_>, amount: f64) -> Option<(f64, f64)> {
        let Derivatives::Dense(_) = self.derivatives else { return None };
        if amount != 0.0 {
            let (gain, known) = self.probe(state, element, amount, true);
            return Some((gain, known.gradient.get().map_or(f64::NAN, |gradient| gradient[element.id()])));
        } else if let Some(gradient) = state.known.gradient.get() {
            return Some((0.0, gradient[element.id()]));
        }
        let gradient = self.dense_gradient(&state.point())?;
        let slope = gradient[element.id()];
        Some((
            0.0,
            if slope.is_nan() { slope } else { state.known.gradient.get_or_init(|| gradient)[element.id()] },
        ))
    }

    fn add(&self, state: &mut FunctionState, element: Element<'_>, amount: f64) {
        state.add(element, amount);
    }

    fn value_at_once(&self, members: &[(Element<'_>, f64)], _: Private) -> Option<f64> {
        Some(self.call(members))
    }

    fn remove(&self, state: &mut FunctionState, element: Element<'_>, amount: f64) {
        self.add(state, element, -amount);
    }

    fn gradient(&self, elements: &[Element<'_>], x: &[f64]) -> Option<Vec<f64>> {
        if let Derivatives::Partials(partials) = &self.derivatives {
            return Some(
                partials(elements, x).unwrap_or_else(|error| vec![self.fail(error); elements.len()]),
            );
        }
        let gradient =
            self.dense_gradient(&elements.iter().copied().zip(x.iter().copied()).collect::<Vec<_>>())?;
        Some(elements.iter().map(|element| gradient[element.id()]).collect())
    }

    fn properties(&self) -> Properties {
        let [above, below] =
            self.extremes.each_ref().map(|bits| f64::from_bits(bits.load(Ordering::Relaxed)));
        if below > SIGN_ROUNDING * above {
            return self.properties.maybe_negative("the function returned a negative value");
        }
        self.properties
    }

    fn check(&self, element: Element<'_>) -> Result<()> {
        if let Some(len) = self.properties.size {
            require_known(element.id(), len)?;
        }
        (self.check)(element)
    }

    fn take_error(&self) -> Option<Error> {
        self.failure.lock().ok()?.take()
    }

    fn gain_nanoseconds(&self, _element: Element<'_>, support: usize) -> f64 {
        let call = if matches!(self.derivatives, Derivatives::Dense(_)) {
            DEAR_CALL_NANOSECONDS
        } else {
            PLAIN_CALL_NANOSECONDS
        };
        call + MEMBER_NANOSECONDS * support as f64 + self.properties.size.unwrap_or(0) as f64
    }
}
