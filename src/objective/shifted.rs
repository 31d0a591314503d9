//! An objective on a box other than the unit one, seen as an objective on the unit box.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::gradient::gradient_at;
use super::hooks::{Effort, Memo, Screen, ScreenRequest};
use super::point::{members_of, state_of};
use super::{AnyObjective, AnyState, Curve, Domain, Function, Objective, PerElement, Properties, Sampling};
use crate::data::{Element, OwnedElement, Rows};
use crate::error::{Error, Result};
use crate::objective::hooks::GainError;
use crate::vector::SparseVector;
use crate::workers::Workers;

/// The lifted function Gₓ(y) = F(x * y), which is DR-submodular again (Observation 34).
///
/// `rows` must hold the elements of x's support.
///
/// ```
/// use drsub::objective::{self, Features};
/// use drsub::{Rows, vector::SparseVector};
///
/// let (f, rows) = (Features::new(), Rows::dense(2, 1, vec![4.0, 1.0])?);
/// let (x, y) = (SparseVector::new([(0, 0.5)])?, SparseVector::new([(0, 0.5), (1, 1.0)])?);
/// let lifted = objective::lift(&f, &rows, &x)?;
/// assert_eq!(objective::evaluate(&lifted, &rows, &y)?, objective::evaluate(&f, &rows, &(&x * &y))?);
/// # Ok::<(), drsub::Error>(())
/// ```
pub fn lift<'a>(
    objective: &'a impl Objective,
    rows: &Rows<'_>,
    x: &SparseVector,
) -> Result<AnyObjective<'a>> {
    let objective = AnyObjective::borrow(objective);
    let base = members_of(&objective, rows, x)?;
    Ok(Shifted::boxed(objective, &base, PerElement::Uniform(1.0)))
}

/// G(y) = F(lower + y·(upper − lower)).
#[derive(Clone)]
pub(crate) struct Shifted<'a> {
    inner: AnyObjective<'a>,
    /// The elements whose lower end is not 0, with that end.
    base: Vec<(OwnedElement, f64)>,
    base_state: AnyState,
    /// The lower ends of the coordinates that can move.
    lower: FxHashMap<usize, f64>,
    upper: PerElement,
}

impl<'a> Shifted<'a> {
    /// F with some coordinates fixed. The caller offers none of those again.
    pub fn given(
        inner: AnyObjective<'a>,
        fixed: &[(Element<'_>, f64)],
        upper: PerElement,
    ) -> AnyObjective<'a> {
        if fixed.is_empty() && upper.is_all(1.0) && upper.size().is_none() {
            return inner;
        }
        AnyObjective::wrapping(Self::new(inner, fixed, upper))
    }

    /// F on the box that starts at `base`.
    pub fn boxed(
        inner: AnyObjective<'a>,
        base: &[(Element<'_>, f64)],
        upper: PerElement,
    ) -> AnyObjective<'a> {
        if base.is_empty() {
            return Self::given(inner, base, upper);
        }
        let lower = base.iter().map(|&(element, lower)| (element.id(), lower)).collect();
        let shifted = Self { lower, ..Self::new(inner, base, upper) };
        if shifted.inner.properties().raisable {
            AnyObjective::wrapping(shifted)
        } else {
            shifted.recomputing()
        }
    }

    fn new(inner: AnyObjective<'a>, base: &[(Element<'_>, f64)], upper: PerElement) -> Self {
        let base_state = state_of(&inner, base.iter().copied());
        let base = base.iter().map(|&(element, lower)| (element.into(), lower)).collect();
        Self { inner, base, base_state, lower: FxHashMap::default(), upper }
    }

    #[inline]
    fn span(&self, element: Element<'_>) -> f64 {
        self.upper.get(element.id()) - self.lower.get(&element.id()).copied().unwrap_or(0.0)
    }

    /// The point of F that y stands for.
    fn point<'s>(&'s self, y: impl Iterator<Item = (Element<'s>, f64)>) -> Vec<(Element<'s>, f64)> {
        let mut point: Vec<_> = self.base.iter().map(|(element, lower)| (element.view(), *lower)).collect();
        let places: FxHashMap<usize, usize> =
            point.iter().map(|(element, _)| element.id()).zip(0..).collect();
        for (element, y) in y {
            match places.get(&element.id()) {
                Some(&at) => point[at].1 += y * self.span(element),
                None => point.push((element, y * self.span(element))),
            }
        }
        point
    }

    /// For an objective that cannot raise a coordinate it holds: every value from the start.
    fn recomputing(self) -> AnyObjective<'a> {
        let (properties, shifted) = (self.properties(), Arc::new(self));
        let [for_values, for_slopes] = [shifted.clone(), shifted.clone()];
        let function = Function::fallible(properties.size, move |y| {
            let inner = &for_values.inner;
            let value = inner.value(&state_of(inner, for_values.point(y.iter().copied())));
            inner.take_error().map_or(Ok(value), Err)
        });
        let function = function.standing_for(properties).checked_by(move |element| shifted.check(element));
        if !properties.differentiable {
            return AnyObjective::new(function);
        }
        AnyObjective::new(function.differentiated_by(move |elements, y| {
            let (all, x) = for_slopes.whole_point(elements, y);
            let partials = gradient_at(&for_slopes.inner, &all, &x, &Workers::new(Some(1)))?;
            Ok(for_slopes.chained(elements, &all, partials))
        }))
    }

    fn whole_point<'s>(&'s self, elements: &[Element<'s>], y: &[f64]) -> (Vec<Element<'s>>, Vec<f64>) {
        self.point(elements.iter().copied().zip(y.iter().copied())).into_iter().unzip()
    }

    /// G's slopes along `elements`, from F's along `all`.
    fn chained(&self, elements: &[Element<'_>], all: &[Element<'_>], partials: Vec<f64>) -> Vec<f64> {
        let partials: FxHashMap<usize, f64> = all.iter().map(|element| element.id()).zip(partials).collect();
        let partial = |&element| {
            if self.span(element) > 0.0 { self.span(element) * partials[&element.id()] } else { 0.0 }
        };
        elements.iter().map(partial).collect()
    }
}

impl Objective for Shifted<'_> {
    type State = AnyState;

    fn empty(&self) -> AnyState {
        self.base_state.clone()
    }

    fn value(&self, state: &AnyState) -> f64 {
        self.inner.value(state)
    }

    fn gain(&self, state: &AnyState, element: Element<'_>, amount: f64) -> f64 {
        self.inner.gain(state, element, amount * self.span(element))
    }

    fn curve(&self, state: &AnyState, element: Element<'_>) -> Option<Curve> {
        Some(self.inner.curve(state, element)?.stretched(self.span(element)))
    }

    fn resume(&self, state: &AnyState, element: Element<'_>, memo: &mut Memo) -> Option<Curve> {
        Some(self.inner.resume(state, element, memo)?.stretched(self.span(element)))
    }

    fn tangent(&self, state: &AnyState, element: Element<'_>, amount: f64) -> Option<(f64, f64)> {
        let span = self.span(element);
        let (gain, slope) = self.inner.tangent(state, element, amount * span)?;
        Some((gain, if span > 0.0 { slope * span } else { 0.0 }))
    }

    fn add(&self, state: &mut AnyState, element: Element<'_>, amount: f64) {
        if self.span(element) > 0.0 {
            self.inner.add(state, element, amount * self.span(element));
        }
    }

    fn remove(&self, state: &mut AnyState, element: Element<'_>, amount: f64) {
        if self.span(element) > 0.0 {
            self.inner.remove(state, element, amount * self.span(element));
        }
    }

    fn gradient(&self, elements: &[Element<'_>], y: &[f64]) -> Option<Vec<f64>> {
        let (all, x) = self.whole_point(elements, y);
        Some(self.chained(elements, &all, self.inner.gradient(&all, &x)?))
    }

    fn properties(&self) -> Properties {
        let inner = self.inner.properties();
        let sampling = inner.sampling.map(|sampling| Sampling {
            exact_up_to: sampling.exact_up_to - self.base.len() as isize,
            is_exact_on_sets: false,
        });
        let is_on_sets = self.upper.is_all(1.0) && self.base.iter().all(|&(_, amount)| amount == 1.0);
        let shifted = Properties {
            size: inner.size.or(self.upper.size()),
            domain: Domain::Unit,
            sampling: if is_on_sets && inner.sampling.is_some_and(|own| own.is_exact_on_sets) {
                inner.sampling
            } else {
                sampling
            },
            ..inner
        };
        let ends = self.base.iter().map(|(_, lower)| lower).chain(self.upper.values());
        if inner.is_proven_on_unit_box_only && !ends.into_iter().all(|end| (0.0..=1.0).contains(end)) {
            let unproven = Properties { monotone: false, ..shifted };
            return unproven.maybe_negative("the objective's sign is proven only on the box [0, 1]");
        }
        shifted
    }

    fn check(&self, element: Element<'_>) -> Result<()> {
        self.upper.check(element.id())?;
        self.inner.check(element)
    }

    fn take_error(&self) -> Option<Error> {
        self.inner.take_error()
    }

    fn fingerprint(&self) -> String {
        let ends = self.base.iter().flat_map(|(element, lower)| [element.view().id() as f64, *lower]);
        format!("{} from {} to {}", self.inner.fingerprint(), PerElement::Each(ends.collect()), self.upper)
    }

    fn screen(&self, request: &ScreenRequest<'_, AnyState>) -> Option<Box<dyn Screen>> {
        (self.lower.is_empty() && self.upper == PerElement::Uniform(1.0))
            .then(|| self.inner.screen(request))?
    }

    fn gain_error(&self, element: Element<'_>, support: usize) -> GainError {
        GainError(
            self.upper.get(element.id()).max(1.0)
                * self.inner.gain_error(element, support + self.base.len()).0,
        )
    }

    fn effort(&self, element: Element<'_>, support: usize) -> Effort {
        self.inner.effort(element, support + self.base.len())
    }
}
