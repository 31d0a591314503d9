//! An objective that is concave, or lies below a concave function, as its own majorant.

use super::majorant::{Majorant, lowest_plane};
use super::{Plane, Relaxation, Request};
use crate::error::Result;
use crate::objective::AnyObjective;
use crate::solvers::continuous::restriction::Restriction;

pub(super) struct Concave<'c>(pub AnyObjective<'c>);

impl Majorant for Restriction<'_> {
    /// The objective's own rounding is added to every bound that is reported.
    fn rounding_error(&self) -> f64 {
        0.0
    }
}

impl Relaxation for Concave<'_> {
    fn plane(&mut self, request: Request<'_>, multipliers: &mut Vec<f64>) -> Result<Option<Plane>> {
        let (elements, objective) = request.region.shifted(request.problem, self.0.clone());
        let mut majorant = Restriction::new(request.problem, &objective, elements.into());
        lowest_plane(request, &mut majorant, &request.region.guesses(), multipliers)
    }
}
