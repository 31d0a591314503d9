//! Saturating curves of sums.

use crate::data::Element;
use crate::error::{Error, Place, Result, require_known, require_size};
use crate::objective::point::state_of;
use crate::objective::saturation::{Saturation, ScaledCurve};
use crate::objective::structure::{CurveSum, Linearization, Private, SumsUnderCurves};
use crate::objective::tally::Tally;
use crate::objective::{Objective, PerElement, Properties, Singularity};
use crate::runtime::limits;

/// All curves are evaluated at once where the members have an entry for one in so many of them.
const DENSE_FROM_ONE_IN: usize = 4;

const S_SHAPED: &str = "at most 1. Above that the curve is S-shaped or convex, so its returns do not diminish and no bound or ratio would hold. Fit the curve with an exponent of at most 1, and set minimum to where the real one starts to flatten";

/// Response curves: F(x) = Σⱼ heightⱼ·φ((offsetⱼ + Σₑ xₑ·aₑⱼ)/widthⱼ), for one of the curves φ of [`Saturation`].
///
/// It is a media budget with carry-over, water filling, or proportional fairness. F is monotone and concave. A logarithm
/// without an offset is −∞ while its curve gets nothing, and an answer like that is an error.
///
/// ```
/// use drsub::objective::{Response, Saturation};
/// use drsub::{Options, Rows};
///
/// // Water filling: the power goes where the noise is lowest, up to one level.
/// let capacity = Response::separate(Saturation::Log, 3)?.with_offset(&[1.0, 2.0, 9.0])?;
/// let best = drsub::maximize(&capacity, &Rows::indices(3), &Options::new().total(5.0).upper(f64::INFINITY))?;
/// approx::assert_abs_diff_eq!(best.to_dense(3)?[..], [3.0, 2.0, 0.0][..], epsilon = 1e-4);
/// # Ok::<(), drsub::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Response {
    shape: Saturation,
    curves: usize,
    /// Element e is the only one of curve e, and has no row.
    is_separate: bool,
    exponent: PerElement,
    height: PerElement,
    width: PerElement,
    offset: PerElement,
    /// F(0), with the stand-in for ln 0.
    origin: f64,
    is_singular: bool,
    is_non_negative: bool,
}

/// Each curve's sum, without its offset.
#[derive(Clone, Debug, Default)]
pub struct ResponseState(Tally<f64>);

impl Response {
    /// So many `curves`, each of height 1 and width 1, with no offset. An element is a row with a non-negative entry for
    /// each of them.
    ///
    /// # Errors
    /// If the curves are too many to hold a number for each.
    pub fn new(shape: Saturation, curves: usize) -> Result<Self> {
        limits::DENSE_ENTRIES.check(curves as u128)?;
        let response = Self {
            shape,
            curves,
            is_separate: false,
            exponent: PerElement::Uniform(shape.usual_exponent().unwrap_or(1.0)),
            height: PerElement::Uniform(1.0),
            width: PerElement::Uniform(1.0),
            offset: PerElement::Uniform(0.0),
            origin: 0.0,
            is_singular: false,
            is_non_negative: true,
        };
        Ok(response.summarized())
    }

    /// Each of `len` elements has a curve of its own, and is just its number ([`Rows::indices`](crate::Rows::indices)).
    ///
    /// # Errors
    /// As for [`new`](Self::new).
    pub fn separate(shape: Saturation, len: usize) -> Result<Self> {
        Ok(Self { is_separate: true, ..Self::new(shape, len)? })
    }

    /// One height for all curves, or one for each.
    ///
    /// # Errors
    /// For another number of them, or one that is not finite and at least 0.
    pub fn with_height(self, height: &[f64]) -> Result<Self> {
        let height = self.checked("the number of heights", "a curve's height", height, at_least_zero)?;
        Ok(Self { height, ..self }.summarized())
    }

    /// One width for all curves, or one for each.
    ///
    /// # Errors
    /// For another number of them, or one that is not finite and positive.
    pub fn with_width(self, width: &[f64]) -> Result<Self> {
        let fault = |width: f64| (!(width.is_normal() && width > 0.0)).then_some("finite and above 0");
        let width = self.checked("the number of widths", "a curve's width", width, fault)?;
        Ok(Self { width, ..self }.summarized())
    }

    /// What each curve has without any amount: one offset for all, or one for each.
    ///
    /// # Errors
    /// For another number of them, or one that is not finite and at least 0.
    pub fn with_offset(self, offset: &[f64]) -> Result<Self> {
        let offset = self.checked("the number of offsets", "a curve's offset", offset, at_least_zero)?;
        Ok(Self { offset, ..self }.summarized())
    }

    /// One exponent for all Hill curves or powers, or one for each.
    ///
    /// # Errors
    /// For another kind of curve, another number of them, or one that is not in (0, 1\]. Above 1 the curve is not concave.
    pub fn with_exponent(self, exponent: &[f64]) -> Result<Self> {
        if self.shape.usual_exponent().is_none() {
            return Err(Error::unsupported("exponent applies only to the curves hill and power"));
        }
        let fault = |exponent: f64| match exponent {
            ..=1.0 if exponent > 0.0 => None,
            1.0.. => Some(S_SHAPED),
            _ => Some("above 0 and at most 1"),
        };
        let exponent = self.checked("the number of exponents", "a curve's exponent", exponent, fault)?;
        Ok(Self { exponent, ..self }.summarized())
    }

    /// `fault` gives the range that a value is outside of, if it is.
    fn checked(
        &self,
        count: &'static str,
        what: &'static str,
        values: &[f64],
        fault: impl Fn(f64) -> Option<&'static str>,
    ) -> Result<PerElement> {
        if values.len() != 1 {
            require_size(count, self.curves, values.len())?;
        }
        for (curve, &value) in values.iter().enumerate() {
            if let Some(range) = fault(value) {
                let place = if values.len() == 1 { Place::default() } else { self.place_of(curve) };
                return Err(Error::OutOfRange { what, value, place, range });
            }
        }
        Ok(if let [value] = *values { PerElement::Uniform(value) } else { PerElement::Each(values.into()) })
    }

    fn place_of(&self, curve: usize) -> Place {
        if self.is_separate {
            Place::element(curve)
        } else {
            Place { column: Some(curve), ..Place::default() }
        }
    }

    /// With what follows from all the curves at 0.
    fn summarized(self) -> Self {
        let curves = || (0..self.curves).map(|number| self.curve_at(number));
        Self {
            origin: curves().map(|curve| curve.value(0.0)).sum(),
            is_singular: curves().any(|curve| curve.is_undefined_at(0.0)),
            is_non_negative: curves().all(|curve| curve.value(0.0) >= 0.0),
            ..self
        }
    }

    /// Σ term(curve's number, entry) over the element's positive entries.
    #[inline]
    fn sum_over(&self, element: Element<'_>, mut term: impl FnMut(usize, f64) -> f64) -> f64 {
        self.contributions(element).fold(0.0, |sum, (number, entry)| sum + term(number, entry))
    }

    /// Every curve's sum, if the members reach enough of them to make that worthwhile.
    fn dense_sums(&self, members: &[(Element<'_>, f64)]) -> Option<Vec<f64>> {
        let entries: usize = members.iter().map(|(element, _)| element.values().len().max(1)).sum();
        (DENSE_FROM_ONE_IN * entries >= self.curves).then(|| {
            let mut state = state_of(self, members.iter().copied());
            state.0.prefix_mut(self.curves).to_vec()
        })
    }

    fn value_of_sums(&self, sums: &[f64]) -> f64 {
        sums.iter().enumerate().map(|(number, &sum)| self.curve_at(number).value(sum)).sum()
    }
}

fn at_least_zero(value: f64) -> Option<&'static str> {
    (!(0.0..=f64::MAX).contains(&value)).then_some("finite and at least 0")
}

impl SumsUnderCurves for Response {
    fn curves_with_an_origin(&self) -> usize {
        self.curves
    }

    #[inline]
    fn curve_at(&self, number: usize) -> ScaledCurve {
        ScaledCurve {
            shape: self.shape,
            exponent: self.exponent.get(number),
            height: self.height.get(number),
            width: self.width.get(number),
            offset: self.offset.get(number),
        }
    }

    /// Only the positive ones. An element with a curve of its own has no row.
    #[inline]
    fn contributions<'e>(&'e self, element: Element<'e>) -> impl Iterator<Item = (usize, f64)> {
        let row = if self.is_separate { Element::index(element.id()) } else { element };
        row.entries().filter(|&(_, entry)| entry > 0.0).chain(self.is_separate.then_some((element.id(), 1.0)))
    }
}

impl Objective for Response {
    type State = ResponseState;

    fn empty(&self) -> ResponseState {
        ResponseState::default()
    }

    fn value(&self, state: &ResponseState) -> f64 {
        let rise = |number: usize, sum: f64| {
            if sum == 0.0 { 0.0 } else { self.curve_at(number).value(sum) - self.curve_at(number).value(0.0) }
        };
        self.origin + state.0.indexed_sum(rise)
    }

    fn gain(&self, state: &ResponseState, element: Element<'_>, amount: f64) -> f64 {
        self.sum_over(element, |number, entry| {
            let curve = self.curve_at(number);
            let sum = state.0.get(number);
            curve.value(sum + amount * entry) - curve.value(sum)
        })
    }

    fn tangent(&self, state: &ResponseState, element: Element<'_>, amount: f64) -> Option<(f64, f64)> {
        let gain = if amount == 0.0 { 0.0 } else { self.gain(state, element, amount) };
        let slope = |number: usize, entry: f64| {
            entry * self.curve_at(number).derivatives(state.0.get(number) + amount * entry).0
        };
        Some((gain, self.sum_over(element, slope)))
    }

    fn add(&self, state: &mut ResponseState, element: Element<'_>, amount: f64) {
        if self.is_separate {
            *state.0.at(element.id()) += amount;
        } else {
            state.0.add_row(amount, element);
        }
    }

    fn properties(&self) -> Properties {
        let properties = Properties {
            size: self.is_separate.then_some(self.curves),
            singularity: self.is_singular.then_some(Singularity::AT_ZERO),
            ..Properties::curves_of_sums()
        };
        if self.is_non_negative {
            properties
        } else {
            properties.maybe_negative("a logarithm is negative where its offset is below its width")
        }
    }

    fn check(&self, element: Element<'_>) -> Result<()> {
        if self.is_separate {
            return require_known(element.id(), self.curves);
        }
        element.check_non_negative("an amount can only add to a curve's sum")?;
        if element.columns().is_none() || element.extent() > self.curves {
            require_size("a row's number of curves", self.curves, element.extent())?;
        }
        Ok(())
    }

    fn value_at_once(&self, members: &[(Element<'_>, f64)], _: Private) -> Option<f64> {
        Some(self.value_of_sums(&self.dense_sums(members)?))
    }

    fn linearize(&self, members: &[(Element<'_>, f64)], _: Private) -> Option<Box<dyn Linearization + '_>> {
        let sums = self.dense_sums(members)?;
        let derivatives =
            sums.iter().enumerate().map(|(number, &sum)| self.curve_at(number).derivatives(sum));
        Some(Box::new(Derivatives {
            response: self,
            value: self.value_of_sums(&sums),
            of_curves: derivatives.collect(),
        }))
    }

    fn true_value(&self, members: &[(Element<'_>, f64)], _: Private) -> Result<Option<f64>> {
        if !self.is_singular {
            return Ok(None);
        }
        let state = state_of(self, members.iter().copied());
        let Some(number) = (0..self.curves).find(|&at| self.curve_at(at).is_undefined_at(state.0.get(at)))
        else {
            return Ok(None);
        };
        let range =
            "above 0, as ln 0 is -inf; give that curve an offset, or let the constraints allow it an amount";
        Err(Error::OutOfRange {
            what: "the sum under a logarithm",
            value: 0.0,
            place: self.place_of(number),
            range,
        })
    }

    fn fingerprint(&self) -> String {
        let Self { shape, curves, is_separate, exponent, height, width, offset, .. } = self;
        let kind = if *is_separate { "separate curves" } else { "curves" };
        format!(
            "response({shape:?}, {curves} {kind}, exponent={exponent}, height={height}, width={width}, offset={offset})"
        )
    }

    fn curve_sum(&self, steps: &[(Element<'_>, f64)], base: &[(Element<'_>, f64)]) -> Option<CurveSum> {
        Some(CurveSum::of(self, steps, base))
    }

    fn gain_nanoseconds(&self, element: Element<'_>, _support: usize) -> f64 {
        let takes_a_power = match self.shape {
            Saturation::Hill => self.exponent != PerElement::Uniform(1.0),
            shape => shape == Saturation::Power,
        };
        30.0 + element.values().len().max(1) as f64 * if takes_a_power { 30.0 } else { 12.0 }
    }
}

struct Derivatives<'r> {
    response: &'r Response,
    value: f64,
    /// Each curve's slope and curvature.
    of_curves: Vec<(f64, f64)>,
}

impl Linearization for Derivatives<'_> {
    fn value(&self) -> f64 {
        self.value
    }

    fn slopes(&self, elements: &[Element<'_>], slopes: &mut [f64]) {
        for (&element, slope) in elements.iter().zip(slopes) {
            *slope = self.response.sum_over(element, |number, entry| entry * self.of_curves[number].0);
        }
    }

    fn curvatures(&self, elements: &[Element<'_>], _amounts: &[f64], curvatures: &mut [f64]) {
        for (&element, curvature) in elements.iter().zip(curvatures) {
            *curvature =
                self.response.sum_over(element, |number, entry| entry * entry * self.of_curves[number].1);
        }
    }
}
