//! What is maximized: the [`Objective`] trait, the built-in objectives, and ways to combine them.

mod any;
mod budget;
mod cost;
mod coverage;
mod curve;
mod cut;
mod entropy;
mod facility_location;
mod features;
pub(crate) mod function;
pub(crate) mod gradient;
mod gram;
pub(crate) mod hooks;
mod kernel;
mod kernel_matrix;
mod log_det;
mod on_rows;
mod per_element;
pub(crate) mod point;
mod properties;
mod quadratic;
mod revenue;
mod shifted;
mod sum;
pub(crate) mod sweep;
mod tally;

pub use any::{AnyObjective, AnyState};
pub use budget::Budget;
pub use cost::WithCost;
pub use coverage::Coverage;
pub use curve::Curve;
pub use cut::Cut;
pub use entropy::Entropy;
pub use facility_location::FacilityLocation;
pub use features::Features;
pub use function::Function;
pub use gradient::gradient;
pub use kernel::Kernel;
pub use log_det::LogDet;
pub use on_rows::OnRows;
pub(crate) use per_element::PerElement;
pub use point::evaluate;
pub use properties::Properties;
pub(crate) use properties::{Domain, Sampling};
pub use quadratic::Quadratic;
pub use revenue::Revenue;
pub(crate) use shifted::Shifted;
pub use shifted::lift;
pub use sum::WeightedSum;

use crate::data::Element;
use crate::error::{Error, Result};
use hooks::{Envelope, Screen, ScreenRequest};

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

    /// `curve`, for a caller who keeps `memo` for this element for as long as the state only grows.
    #[doc(hidden)]
    fn resume(&self, state: &Self::State, element: Element<'_>, _memo: &mut hooks::Memo) -> Option<Curve> {
        self.curve(state, element)
    }

    /// A fast test of many dense rows against many states.
    #[doc(hidden)]
    fn screen(&self, _request: &ScreenRequest<'_, Self::State>) -> Option<Box<dyn Screen>> {
        None
    }

    /// A way to bound all gains after each of up to `members` additions, faster than lazily.
    #[doc(hidden)]
    fn tracker<'t>(
        &'t self,
        _elements: &'t [Element<'t>],
        _members: usize,
    ) -> Option<Box<dyn hooks::Tracker + 't>> {
        None
    }

    /// Roughly the nanoseconds of one gain, by which searches ration their work reproducibly.
    #[doc(hidden)]
    fn effort(&self, element: Element<'_>, _support: usize) -> hooks::Effort {
        hooks::Effort(40.0 + 2.0 * element.values().len() as f64)
    }

    /// How far rounding may move the element's gain at a point with `support` members, where that
    /// can be more than a few digits of the value.
    #[doc(hidden)]
    fn gain_error(&self, _element: Element<'_>, _support: usize) -> hooks::GainError {
        hooks::GainError(0.0)
    }

    /// A monotone function less a cost that lies above this one, for upper bounds.
    #[doc(hidden)]
    fn envelope(&self) -> Option<Envelope<'_>> {
        None
    }

    /// The objective's form, if it is one that has a bound of its own.
    #[doc(hidden)]
    fn power_sum(&self) -> Option<hooks::PowerSum> {
        None
    }

    /// Lets [`AnyObjective`] skip a second layer of indirection.
    #[doc(hidden)]
    fn erased(&self) -> Option<hooks::Erased<'_>> {
        None
    }
}
