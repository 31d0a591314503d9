//! An objective that is concave, or lies below a concave function, as its own relaxation.

use super::majorant::{Majorant, lowest_plane};
use super::{Plane, Relaxation, Request};
use crate::error::Result;
use crate::objective::AnyObjective;
use crate::solvers::continuous::ascent::OnCoordinates;

pub(super) struct Concave<'c>(pub AnyObjective<'c>);

/// The objective's own rounding is added to every bound that is reported.
impl Majorant for OnCoordinates<'_> {
    fn rounding(&self) -> f64 {
        0.0
    }
}

impl Relaxation for Concave<'_> {
    fn plane(&mut self, request: Request<'_>, prices: &mut Vec<f64>) -> Result<Option<Plane>> {
        let (elements, objective) = request.region.shifted(request.problem, self.0.clone());
        lowest_plane(
            request,
            &mut OnCoordinates::new(request.problem, &objective, elements.into()),
            &request.region.guesses(),
            prices,
        )
    }
}
