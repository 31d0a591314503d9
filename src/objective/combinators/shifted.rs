//! An objective on a box other than the unit one, seen as an objective on the unit box.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::composite::Composite;
use crate::data::{Element, Rows};
use crate::error::Result;
use crate::objective::coefficients::Coefficients;
use crate::objective::gradient::gradient_at;
use crate::objective::point::{members_of, state_of};
use crate::objective::{AnyObjective, Domain, Function, Objective, PerElement, Properties, Sampling};
use crate::runtime::workers::Workers;
use crate::vector::SparseVector;

/// The lifted function Gₓ(y) = F(x * y), which is DR-submodular again (Observation 34).
///
/// `rows` must hold the elements of x's support.
///
/// ```
/// use drsub::objective::{self, Features};
/// use drsub::{Rows, vector::SparseVector};
///
/// let f = Features::new();
/// let rows = Rows::dense(2, 1, vec![4.0, 1.0])?;
/// let x = SparseVector::new([(0, 0.5)])?;
/// let y = SparseVector::new([(0, 0.5), (1, 1.0)])?;
/// let lifted = objective::lift(&f, &rows, &x)?;
/// assert_eq!(objective::evaluate(&lifted, &rows, &y)?, objective::evaluate(&f, &rows, &(&x * &y))?);
/// # Ok::<(), drsub::Error>(())
/// ```
///
/// # Errors
/// For an id that no row has, and a row that the objective refuses.
pub fn lift<'a>(
    objective: &'a impl Objective,
    rows: &Rows<'_>,
    x: &SparseVector,
) -> Result<AnyObjective<'a>> {
    let objective = AnyObjective::borrow(objective);
    let base = members_of(&objective, rows, x)?;
    Ok(Shift::above(&base, PerElement::Uniform(1.0)).apply(objective))
}

/// G(y) = F(base + span∘y).
pub(crate) struct Shift<'b, 'a> {
    /// The elements that start above 0, with their amounts.
    pub base: &'b [(Element<'b>, f64)],
    /// Whether any of those may be raised. If not, the caller offers none of them again.
    pub raises_base: bool,
    pub span: Coefficients<'a>,
    /// What no coordinate exceeds. It names the box in a fingerprint.
    pub upper: PerElement,
}

impl<'b, 'a> Shift<'b, 'a> {
    /// The box from `base` to `upper`.
    pub fn above(base: &'b [(Element<'b>, f64)], upper: PerElement) -> Self {
        let lower: FxHashMap<usize, f64> =
            base.iter().map(|&(element, lower)| (element.id(), lower)).collect();
        let mut span = Coefficients::from(upper.clone());
        if !lower.is_empty() {
            span = span.plus(Coefficients::varying(move |element| {
                lower.get(&element.id()).map_or(0.0, |lower| -lower)
            }));
        }
        Self { base, raises_base: !base.is_empty(), span, upper }
    }

    pub fn apply(self, inner: AnyObjective<'a>) -> AnyObjective<'a> {
        let Self { base, raises_base, span, upper } = self;
        let must_recompute = raises_base && !inner.properties().raisable;
        let is_unit_box = base.is_empty() && span.is_all(1.0) && upper == PerElement::Uniform(1.0);
        if is_unit_box && !must_recompute {
            return inner;
        }

        let mut ends = base.iter().map(|(_, lower)| lower).chain(upper.values());
        let is_inside_unit_box = ends.all(|end| (0.0..=1.0).contains(end));
        let is_on_sets = span.is_all(1.0) && base.iter().all(|&(_, amount)| amount == 1.0);
        let in_base = base.len() as isize;
        let declare = move |mut properties: Properties| {
            properties.domain = Domain::Unit;
            // The base's coordinates need sampling too, unless they and all steps are whole.
            if let Some(sampling) = &mut properties.sampling
                && !(is_on_sets && sampling.is_exact_on_sets)
            {
                *sampling = Sampling { exact_up_to: sampling.exact_up_to - in_base, is_exact_on_sets: false };
            }
            if properties.is_proven_on_unit_box_only && !is_inside_unit_box {
                properties.monotone = false;
                properties =
                    properties.maybe_negative("the objective's sign is proven only on the box [0, 1]");
            }
            properties
        };

        let size = upper.size();
        let name = move |shifted: &Composite<'_>| {
            let ends = shifted.base.iter().flat_map(|(element, lower)| [element.id as f64, *lower]);
            format!("{} from {} to {upper}", shifted.inner_fingerprint(), PerElement::Each(ends.collect()))
        };
        let base = base.iter().map(|&(element, lower)| (element.into(), lower)).collect();
        let shifted = Composite {
            base,
            span,
            size,
            declare: Arc::new(declare),
            name: Arc::new(name),
            ..Composite::around(inner)
        };
        if must_recompute { recomputing(shifted) } else { AnyObjective::new(shifted) }
    }
}

/// For an objective that cannot raise a coordinate it holds: every value from the start.
fn recomputing(shifted: Composite<'_>) -> AnyObjective<'_> {
    let properties = shifted.properties();
    let shifted = Arc::new(shifted);
    let for_values = shifted.clone();
    let for_slopes = shifted.clone();
    let function = Function::fallible(properties.size, move |y| {
        let (_, inner) = &for_values.terms[0];
        let point = for_values.inner_point(y.iter().copied());
        let value = inner.value(&state_of(inner, point.elements.into_iter().zip(point.x)));
        inner.take_error().map_or(Ok(value), Err)
    });
    let function = function.standing_for(properties).checked_by(move |element| shifted.check(element));
    if !properties.differentiable {
        return AnyObjective::new(function);
    }
    AnyObjective::new(function.differentiated_by(move |elements, y| {
        let point = for_slopes.inner_point(elements.iter().copied().zip(y.iter().copied()));
        let slopes = gradient_at(&for_slopes.terms[0].1, &point.elements, &point.x, &Workers::new(Some(1)))?;
        Ok(for_slopes.chained(elements, &point, &[slopes]))
    }))
}
