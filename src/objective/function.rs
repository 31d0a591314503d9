use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Mutex, OnceLock};

use super::{Domain, Objective, Properties};
use crate::data::{Element, OwnedElement};
use crate::error::{Error, Result, require_known, require_size};

type Point<'p> = [(Element<'p>, f64)];
type Evaluate<'a> = Box<dyn Fn(&Point<'_>) -> Result<f64> + Send + Sync + 'a>;
type Check<'a> = Box<dyn Fn(Element<'_>) -> Result<()> + Send + Sync + 'a>;
type Differentiate<'a> = Box<dyn Fn(&[Element<'_>], &[f64]) -> Result<Vec<f64>> + Send + Sync + 'a>;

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
/// assert!(best.indices == [0, 2] && (best.value - 1.25).abs() < 1e-6 && best.guarantee.is_some());
/// # Ok::<(), drsub::Error>(())
/// ```
pub struct Function<'a> {
    evaluate: Evaluate<'a>,
    differentiate: Option<Differentiate<'a>>,
    check: Check<'a>,
    properties: Properties,
    /// The bits of the largest value so far, and of minus the least; both are at least 0.
    extremes: [AtomicU64; 2],
    failure: Mutex<Option<Error>>,
}

#[derive(Clone, Debug, Default)]
pub struct FunctionState {
    members: Vec<(OwnedElement, f64)>,
    /// Found when first needed, so that `add` never calls the closure and cannot fail.
    value: OnceLock<f64>,
}

impl<'a> Function<'a> {
    /// F from a closure on all `len` coordinates.
    pub fn new(len: usize, function: impl Fn(&[f64]) -> f64 + Send + Sync + 'a) -> Self {
        Self::fallible(Some(len), move |point| Ok(function(&dense(len, point.iter().copied()))))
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
            differentiate: None,
            check: Box::new(|element| element.check_finite()),
            properties: Properties { size, domain: Domain::Real, ..Properties::new().raisable().removable() },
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

    /// Gives a function from [`new`](Self::new) its gradient, in place of finite differences.
    pub fn with_gradient(self, gradient: impl Fn(&[f64]) -> Vec<f64> + Send + Sync + 'a) -> Self {
        self.with_fallible_gradient(move |x| Ok(gradient(x)))
    }

    pub(crate) fn with_fallible_gradient(
        self,
        gradient: impl Fn(&[f64]) -> Result<Vec<f64>> + Send + Sync + 'a,
    ) -> Self {
        let Some(len) = self.properties.size else { return self };
        self.differentiated_by(move |elements, x| {
            let whole = gradient(&dense(len, elements.iter().copied().zip(x.iter().copied())))?;
            require_size("the gradient's length", len, whole.len())?;
            Ok(elements.iter().map(|element| whole[element.id()]).collect())
        })
    }

    /// `partials` gives one slope for each of the elements.
    pub(crate) fn differentiated_by(
        self,
        partials: impl Fn(&[Element<'_>], &[f64]) -> Result<Vec<f64>> + Send + Sync + 'a,
    ) -> Self {
        let properties = Properties { has_gradient: true, ..self.properties };
        Self { differentiate: Some(Box::new(partials)), properties, ..self }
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

    fn call(&self, point: &Point<'_>) -> f64 {
        // Only a caller's own code can fail, and it is not called again until that is reported.
        if self.properties.serial && self.failure.lock().is_ok_and(|failure| failure.is_some()) {
            return f64::NAN;
        }
        let value = (self.evaluate)(point).unwrap_or_else(|error| self.fail(error));
        let (extreme, size) = (&self.extremes[usize::from(value < 0.0)], value.abs().to_bits());
        if value.is_finite() && size > extreme.load(Ordering::Relaxed) {
            extreme.fetch_max(size, Ordering::Relaxed);
        }
        value
    }
}

pub(crate) fn dense<'p>(len: usize, point: impl Iterator<Item = (Element<'p>, f64)>) -> Vec<f64> {
    let mut x = vec![0.0; len];
    point.for_each(|(element, amount)| x[element.id()] = amount);
    x
}

pub(crate) fn sorted_ids(point: &Point<'_>) -> Vec<usize> {
    let mut ids: Vec<usize> = point.iter().map(|(element, _)| element.id()).collect();
    ids.sort_unstable();
    ids
}

impl FunctionState {
    fn point(&self) -> Vec<(Element<'_>, f64)> {
        self.members.iter().map(|(element, amount)| (element.view(), *amount)).collect()
    }

    fn position(&self, id: usize) -> Option<usize> {
        self.members.iter().position(|(member, _)| member.view().id() == id)
    }
}

impl Objective for Function<'_> {
    type State = FunctionState;

    fn empty(&self) -> FunctionState {
        FunctionState::default()
    }

    fn value(&self, state: &FunctionState) -> f64 {
        state.value.get().copied().unwrap_or_else(|| {
            let value = self.call(&state.point());
            if value.is_finite() { *state.value.get_or_init(|| value) } else { value }
        })
    }

    fn gain(&self, state: &FunctionState, element: Element<'_>, amount: f64) -> f64 {
        let before = self.value(state);
        if amount == 0.0 || !before.is_finite() {
            return before * 0.0;
        }
        let mut point = state.point();
        match state.position(element.id()) {
            Some(at) => point[at].1 += amount,
            None => point.push((element, amount)),
        }
        self.call(&point) - before
    }

    fn add(&self, state: &mut FunctionState, element: Element<'_>, amount: f64) {
        state.value = OnceLock::new();
        match state.position(element.id()) {
            Some(at) if state.members[at].1 + amount == 0.0 => drop(state.members.remove(at)),
            Some(at) => state.members[at].1 += amount,
            None => state.members.push((element.into(), amount)),
        }
    }

    fn remove(&self, state: &mut FunctionState, element: Element<'_>, amount: f64) {
        self.add(state, element, -amount);
    }

    fn gradient(&self, elements: &[Element<'_>], x: &[f64]) -> Option<Vec<f64>> {
        let partials = self.differentiate.as_ref()?(elements, x);
        Some(partials.unwrap_or_else(|error| vec![self.fail(error); elements.len()]))
    }

    fn properties(&self) -> Properties {
        let [above, below] =
            self.extremes.each_ref().map(|bits| f64::from_bits(bits.load(Ordering::Relaxed)));
        // A function that is 0 on paper may round to just below it.
        if below > 1e-12 * above {
            return self.properties.maybe_negative("the function returned a negative value");
        }
        self.properties
    }

    fn check(&self, element: Element<'_>) -> Result<()> {
        self.properties.size.map_or(Ok(()), |len| require_known(element.id(), len))?;
        (self.check)(element)
    }

    fn take_error(&self) -> Option<Error> {
        self.failure.lock().ok()?.take()
    }

    fn gain_nanoseconds(&self, _element: Element<'_>, support: usize) -> f64 {
        3000.0 + 20.0 * support as f64 + self.properties.size.unwrap_or(0) as f64
    }
}
