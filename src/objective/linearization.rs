//! Linearizations from tangents, for an objective that has none of its own.

use super::structure::{Linearization, Private};
use crate::data::Element;
use crate::objective::Objective;
use crate::objective::point::state_of;

/// The step of a difference of slopes, as a share of the amount.
const CURVATURE_STEP: f64 = 1e-2;

/// The objective's own, or else one from its tangents, if those hold for members too.
pub(crate) fn linearization<'o, O: Objective>(
    objective: &'o O,
    members: &[(Element<'_>, f64)],
) -> Option<Box<dyn Linearization + 'o>> {
    objective.linearize(members, Private).or_else(|| by_tangents(objective, members))
}

pub(crate) fn by_tangents<'o, O: Objective>(
    objective: &'o O,
    members: &[(Element<'_>, f64)],
) -> Option<Box<dyn Linearization + 'o>> {
    let properties = objective.properties();
    (properties.raisable && properties.differentiable && !properties.has_gradient)
        .then(|| Box::new(Tangents { objective, state: state_of(objective, members.iter().copied()) }) as _)
}

struct Tangents<'o, O: Objective> {
    objective: &'o O,
    state: O::State,
}

impl<O: Objective> Tangents<'_, O> {
    #[inline]
    fn slope(&self, element: Element<'_>, amount: f64) -> f64 {
        self.objective.tangent(&self.state, element, amount).map_or(f64::NAN, |tangent| tangent.1)
    }
}

impl<O: Objective> Linearization for Tangents<'_, O> {
    fn value(&self) -> f64 {
        self.objective.value(&self.state)
    }

    fn slopes(&self, elements: &[Element<'_>], slopes: &mut [f64]) {
        for (&element, slope) in elements.iter().zip(slopes) {
            *slope = self.slope(element, 0.0);
        }
    }

    fn curvatures(&self, elements: &[Element<'_>], amounts: &[f64], curvatures: &mut [f64]) {
        for ((&element, amount), curvature) in elements.iter().zip(amounts).zip(curvatures) {
            *curvature = (self.slope(element, 0.0) - self.slope(element, CURVATURE_STEP * amount))
                / (CURVATURE_STEP * amount);
        }
    }
}
