//! The Lagrangian bound for facility location and coverage (Cornuéjols, Fisher and Nemhauser 1977).
//!
//! Give each client any multiplier λ ≥ 0. Its best similarity in a set is at most λ + Σ (similarity − λ)⁺ over the
//! members. So a set is worth at most Σλ and, for each member, the sum of those excesses: a plane. [`dual`] has the
//! same for coverage.
//!
//! The bound is convex and piecewise linear in the multipliers, and its minimum is that of the linear relaxation.

mod dual;

use dual::ServiceDual;

use super::super::{Affine, Plane, Relaxation, Request};
use super::volume::{Descent, Tuning};
use crate::bounds::similarities::Similarities;
use crate::error::Result;
use crate::objective::structure::Service;
use crate::objective::sweep::Member;
use crate::problem::Problem;

/// A client's floor is its similarity to the member of this rank, from 0, or of a lower one if memory is short.
const FLOOR_RANK: usize = 3;
/// A client's first multiplier lies between its best two members, with these weights.
const WEIGHT_OF_THE_BEST: f64 = 0.6;
const WEIGHT_OF_THE_SECOND: f64 = 0.4;
/// For coverage it is this share of the demand.
const FIRST_SHARE_OF_DEMAND: f64 = 0.2;

/// The subgradient jumps at every kink, so only a long mean of it is a guide.
const TUNING: Tuning = Tuning { steps_at_the_root: 6000, first_weight: 0.1, patience: 10 };

pub(crate) struct OfClients<'l> {
    affine: Affine<'l>,
    service: &'l Service<'l>,
    similarities: Similarities,
    first_multipliers: Vec<f64>,
    descent: Descent,
}

impl<'l> OfClients<'l> {
    /// With the lowest floors for which the similarities fit in memory, if any do.
    pub fn new(
        problem: &Problem<'_>,
        affine: Affine<'l>,
        service: &'l Service<'l>,
        good: &[Member],
    ) -> Result<Option<Self>> {
        for rank in (0..=FLOOR_RANK).rev() {
            if let Some(similarities) = Similarities::above(problem, service, service.floors(good, rank))? {
                let first_multipliers = first_multipliers(service, good, &similarities.floors);
                return Ok(Some(Self {
                    affine,
                    service,
                    similarities,
                    first_multipliers,
                    descent: Descent::new(TUNING),
                }));
            }
        }
        Ok(None)
    }
}

/// They count from the floors, as the similarities do.
fn first_multipliers(service: &Service<'_>, good: &[Member], floors: &[f64]) -> Vec<f64> {
    if service.is_coverage {
        return service.demand.iter().map(|demand| FIRST_SHARE_OF_DEMAND * demand).collect();
    }
    let best = service.floors(good, 0);
    let second = service.floors(good, 1);
    let multiplier = |client: usize| {
        let between = WEIGHT_OF_THE_BEST * best[client] + WEIGHT_OF_THE_SECOND * second[client];
        service.demand[client] * (between - floors[client]).max(0.0)
    };
    (0..floors.len()).map(multiplier).collect()
}

impl Relaxation for OfClients<'_> {
    fn claims(&self, at: usize, multipliers: &[f64]) -> Vec<usize> {
        let in_excess = self.similarities.of(at).filter(|&(client, value)| value > multipliers[client]);
        in_excess.map(|(client, _)| client).collect()
    }

    /// The multipliers are the clients', and then two for each constraint.
    fn plane(&mut self, request: Request<'_>, multipliers: &mut Vec<f64>) -> Result<Option<Plane>> {
        let Request { problem, region, .. } = request;
        if multipliers.is_empty() {
            multipliers.clone_from(&self.first_multipliers);
        }
        let mut dual = ServiceDual::new(problem, region, self.affine, self.service, &self.similarities);
        let mut own = dual.own_multipliers(multipliers);
        let plane = self.descent.lowest_plane(request, &mut dual, &mut own)?;
        dual.store(&own, multipliers);
        Ok(Some(plane))
    }
}
