//! What is maximized: the [`Objective`] trait, the built-in objectives, and ways to combine them.

mod any;
pub(crate) mod builtin;
mod coefficients;
mod combinators;
mod curve;
pub(crate) mod function;
pub(crate) mod gradient;
pub(crate) mod linearization;
pub(crate) mod order;
mod per_element;
pub(crate) mod point;
mod properties;
pub(crate) mod saturation;
pub(crate) mod structure;
pub(crate) mod sweep;
pub(crate) mod tally;

pub use any::{AnyObjective, AnyState};
pub use builtin::budget::Budget;
pub use builtin::coverage::Coverage;
pub use builtin::cut::Cut;
pub use builtin::design::Design;
pub use builtin::entropy::Entropy;
pub use builtin::facility_location::FacilityLocation;
pub use builtin::features::Features;
pub use builtin::kernel::Kernel;
pub use builtin::log_det::LogDet;
pub use builtin::quadratic::Quadratic;
pub use builtin::response::Response;
pub use builtin::revenue::Revenue;
pub(crate) use coefficients::Coefficients;
pub use combinators::cost::WithCost;
pub(crate) use combinators::cost::priced;
#[cfg(any(feature = "cli", feature = "capi", feature = "python"))]
pub(crate) use combinators::cost::renamed;
pub use combinators::on_rows::OnRows;
pub(crate) use combinators::shifted::Shift;
pub use combinators::shifted::lift;
pub use combinators::sum::WeightedSum;
pub use curve::Curve;
pub(crate) use curve::binary_entropy;
use function::Binding;
pub use function::Function;
pub use gradient::gradient;
pub(crate) use per_element::PerElement;
pub use point::evaluate;
pub use properties::Properties;
pub(crate) use properties::{Domain, Sampling, Singularity};
pub use saturation::Saturation;
use structure::{
    Assignment, BoundedByCurves, ClosedForm, CurveSum, GainError, GainLines, Linearization, Memo, Private,
    Screen, ScreenRequest, Tracker,
};

use crate::data::Element;
use crate::error::{Error, Result};
use crate::runtime::workers::Workers;

/// A DR-submodular function F on \[0,1\]^V, evaluated one coordinate at a time.
///
/// Four methods are required. The rest are abilities that make solvers faster or let them prove
/// more. For a function that needs no state of its own, [`Function`] takes a closure.
///
/// Solvers take diminishing returns on trust, and [`check`](crate::verify::check) tests them.
///
/// ```
/// use drsub::objective::{Objective, Properties};
/// use drsub::{Element, Options, Rows};
///
/// /// F(x) = √(Σ xₑ aₑ), where aₑ is the element's one number.
/// struct Root;
///
/// impl Objective for Root {
///     type State = f64;
///     fn empty(&self) -> f64 { 0.0 }
///     fn value(&self, total: &f64) -> f64 { total.sqrt() }
///     fn gain(&self, total: &f64, e: Element<'_>, amount: f64) -> f64 {
///         (total + amount * e.get(0)).sqrt() - total.sqrt()
///     }
///     fn add(&self, total: &mut f64, e: Element<'_>, amount: f64) { *total += amount * e.get(0) }
///     fn properties(&self) -> Properties { Properties::new().non_negative().monotone() }
/// }
///
/// let rows = Rows::dense(3, 1, vec![9.0, 1.0, 16.0])?;
/// assert_eq!(drsub::maximize(&Root, &rows, &Options::new().k(2))?.value, 5.0);
/// # Ok::<(), drsub::Error>(())
/// ```
pub trait Objective: Send + Sync {
    /// What is remembered about one point x.
    type State: Clone + Send + Sync + 'static;

    /// The state of x = 0.
    fn empty(&self) -> Self::State;

    /// F(x).
    fn value(&self, state: &Self::State) -> f64;

    /// F(x + amount·1ₑ) − F(x), where xₑ = 0. NaN or infinity ends the call with an error.
    fn gain(&self, state: &Self::State, element: Element<'_>, amount: f64) -> f64;

    /// Moves the state to x + amount·1ₑ, where xₑ = 0 and the amount is positive.
    fn add(&self, state: &mut Self::State, element: Element<'_>, amount: f64);

    /// What solvers may assume. By default nothing, so that no guarantee is reported.
    fn properties(&self) -> Properties {
        Properties::new()
    }

    /// Refuses an element before any other method sees it. By default, one with NaN or infinity.
    ///
    /// # Errors
    /// For an element that the other methods could not take.
    fn check(&self, element: Element<'_>) -> Result<()> {
        element.check_finite()
    }

    /// The gain as a formula in the amount, whose maximum solvers then find in closed form.
    fn curve(&self, _state: &Self::State, _element: Element<'_>) -> Option<Curve> {
        None
    }

    /// The gain at `amount`, and its slope there, which may be +∞ at 0.
    fn tangent(&self, state: &Self::State, element: Element<'_>, amount: f64) -> Option<(f64, f64)> {
        self.curve(state, element).map(|curve| curve.tangent(amount))
    }

    /// Undoes [`add`](Self::add). Called only if [`Properties::removable`] is declared.
    fn remove(&self, _state: &mut Self::State, _element: Element<'_>, _amount: f64) {}

    /// The gradient at the point with `x[i]` of `elements[i]`, if there is a better way to it than
    /// one [`tangent`](Self::tangent) or finite difference for each coordinate.
    fn gradient(&self, _elements: &[Element<'_>], _x: &[f64]) -> Option<Vec<f64>> {
        None
    }

    /// Why a method has just returned NaN, if there is more to say than that it did.
    fn take_error(&self) -> Option<Error> {
        None
    }

    /// Names the objective and its parameters. A checkpoint opens only under an equal fingerprint.
    fn fingerprint(&self) -> String {
        String::new()
    }

    /// Writes for each element a curve that lies at or above its gain at every amount, and returns
    /// true. A stream then tests exactly only those whose curve reaches a threshold, so a cheap bound
    /// that is tight for small gains saves most of its work, and changes no result.
    fn bound_gains(&self, _state: &Self::State, _elements: &[Element<'_>], _bounds: &mut [Curve]) -> bool {
        false
    }

    /// Roughly the nanoseconds of one gain at a point with `support` members. Searches ration their
    /// work by it, and not by the clock, so that results are reproducible.
    fn gain_nanoseconds(&self, element: Element<'_>, _support: usize) -> f64 {
        40.0 + 2.0 * element.values().len() as f64
    }

    /// A monotone function less a cost that lies at or above this one. It tightens upper bounds, and
    /// if the two are equal it gives a guarantee to an objective that may be negative.
    fn envelope(&self) -> Option<Envelope<'_>> {
        None
    }

    /// [`curve`](Self::curve), for a caller who keeps `memo` for this element while the state only grows.
    #[doc(hidden)]
    fn curve_with_memo(&self, state: &Self::State, element: Element<'_>, _memo: &mut Memo) -> Option<Curve> {
        self.curve(state, element)
    }

    /// [`add`](Self::add), for such a caller.
    #[doc(hidden)]
    fn add_with_memo(&self, state: &mut Self::State, element: Element<'_>, amount: f64, _memo: &mut Memo) {
        self.add(state, element, amount);
    }

    /// Says that this state and its clones will be asked only about these elements, which may make that cheaper.
    /// It voids their memos. On `halt` the state stays as it is.
    #[doc(hidden)]
    fn narrow(
        &self,
        _state: &mut Self::State,
        _elements: &[Element<'_>],
        _halt: &dyn Fn() -> bool,
        _: Private,
    ) {
    }

    /// The value at a whole point, if there is a faster way to it than adding one member at a time.
    #[doc(hidden)]
    fn value_at_once(&self, _members: &[(Element<'_>, f64)], _: Private) -> Option<f64> {
        None
    }

    /// [`gradient`](Self::gradient), on a run's threads and subject to its stop.
    #[doc(hidden)]
    fn gradient_within(
        &self,
        elements: &[Element<'_>],
        x: &[f64],
        _workers: &Workers,
    ) -> Option<Result<Vec<f64>>> {
        self.gradient(elements, x).map(Ok)
    }

    /// The value and slopes at a whole point, if there is a faster way to them than by tangents.
    #[doc(hidden)]
    fn linearize(&self, _members: &[(Element<'_>, f64)], _: Private) -> Option<Box<dyn Linearization + '_>> {
        None
    }

    /// The true value, where searches see only a stand-in for it, or an error where it is −∞.
    #[doc(hidden)]
    fn true_value(&self, _members: &[(Element<'_>, f64)], _: Private) -> Result<Option<f64>> {
        Ok(None)
    }

    /// Who serves each client, if the objective has clients.
    #[doc(hidden)]
    fn assign(&self, _members: &[(Element<'_>, f64)]) -> Option<Assignment> {
        None
    }

    /// The fastest test of many rows against many states, where all rows have about the same price.
    #[doc(hidden)]
    fn screen<'r>(&'r self, _request: &ScreenRequest<'_, 'r, Self::State>) -> Option<Box<dyn Screen + 'r>> {
        None
    }

    /// Bounds on the gains of many rows at many states, for where there is no `screen`.
    #[doc(hidden)]
    fn gain_lines<'r>(
        &'r self,
        request: &ScreenRequest<'_, 'r, Self::State>,
    ) -> Option<Box<dyn GainLines + 'r>> {
        Some(Box::new(BoundedByCurves::new(self, request)?))
    }

    /// A way to bound the gains of these amounts of all these elements after each of up to `members`
    /// additions, faster than lazily.
    #[doc(hidden)]
    fn tracker<'t>(
        &'t self,
        _steps: &[(Element<'t>, f64)],
        _members: usize,
    ) -> Option<Box<dyn Tracker + 't>> {
        None
    }

    /// How far rounding may move the gain of this amount at a point with `support` members, where that
    /// can be more than a few digits of the value.
    #[doc(hidden)]
    fn gain_error(&self, _element: Element<'_>, _amount: f64, _support: usize) -> GainError {
        GainError(0.0)
    }

    /// The objective's formula on these steps from a base, if it is one that has searches or bounds of its own.
    #[doc(hidden)]
    fn closed_form<'e>(
        &'e self,
        _steps: &[(Element<'e>, f64)],
        _base: &[(Element<'e>, f64)],
    ) -> Option<ClosedForm<'e>> {
        None
    }

    /// The objective on these steps from a base, if it is concave curves of sums.
    #[doc(hidden)]
    fn curve_sum(&self, _steps: &[(Element<'_>, f64)], _base: &[(Element<'_>, f64)]) -> Option<CurveSum> {
        None
    }

    /// A copy in which each of the caller's functions belongs to one run. `None` if there is no such function in it.
    #[doc(hidden)]
    fn for_run<'r>(&'r self, _binding: &Binding<'r>) -> Result<Option<AnyObjective<'r>>> {
        Ok(None)
    }

    /// Says that the values after each of these moves from the state will be asked for, so that the caller's functions
    /// can take them as one batch. A move is some steps, each on another element.
    #[doc(hidden)]
    fn evaluate_ahead(
        &self,
        _state: &Self::State,
        _moves: &[Vec<(Element<'_>, f64)>],
        _: Private,
    ) -> Result<()> {
        Ok(())
    }

    /// Lets [`AnyObjective`] skip a second layer of indirection.
    #[doc(hidden)]
    fn erased(&self, _: Private) -> Option<AnyObjective<'_>> {
        None
    }
}

/// F(x) ≤ g(x) − cost·Σx, for a monotone DR-submodular g: see [`Objective::envelope`].
#[derive(Clone)]
pub struct Envelope<'a> {
    pub(crate) monotone: AnyObjective<'a>,
    /// Not negative.
    pub(crate) cost: Coefficients<'a>,
    pub(crate) is_exact: bool,
}

impl<'a> Envelope<'a> {
    /// F(x) ≤ `monotone`(x) − `cost`·Σx. `monotone` must be declared so, and the cost at least 0.
    pub fn above(monotone: impl Objective + 'a, cost: f64) -> Self {
        Self { monotone: AnyObjective::new(monotone), cost: Coefficients::Uniform(cost), is_exact: false }
    }

    /// The same, where the two sides are equal.
    pub fn equal_to(monotone: impl Objective + 'a, cost: f64) -> Self {
        Self { is_exact: true, ..Self::above(monotone, cost) }
    }

    /// The objective's envelope, which for a monotone one is itself.
    pub(crate) fn of(objective: &'a AnyObjective<'_>) -> Option<Self> {
        if objective.properties().monotone {
            return Some(Self {
                monotone: objective.clone(),
                cost: Coefficients::Uniform(0.0),
                is_exact: true,
            });
        }
        let is_sound = |envelope: &Self| {
            let has_bad_cost =
                matches!(envelope.cost, Coefficients::Uniform(cost) if !(0.0..=f64::MAX).contains(&cost));
            envelope.monotone.properties().monotone && !has_bad_cost
        };
        objective.envelope().filter(is_sound)
    }

    /// The objective as a non-negative monotone function less a cost, if it is that and has no ratio.
    pub(crate) fn as_cost(objective: &'a AnyObjective<'_>) -> Option<Self> {
        let is_cost = |envelope: &Self| envelope.is_exact && envelope.monotone.properties().non_negative;
        if objective.properties().non_negative { None } else { Self::of(objective).filter(is_cost) }
    }

    /// g less the cost.
    pub(crate) fn difference(&self) -> AnyObjective<'a> {
        priced(self.monotone.clone(), self.cost.clone(), false)
    }
}
