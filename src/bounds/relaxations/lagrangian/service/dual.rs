//! The Lagrangian dual function of one region, on the clients that its free elements can still serve better.
//!
//! *Facility location.* A client that the fixed elements serve with s gains max (similarity − s)⁺ from the free ones,
//! which is at most λ + Σ (similarity − s − λ)⁺.
//!
//! *Coverage.* A client with the uncovered demand d gains d·(1 − e^−Σa), where each member that covers it with the chance
//! p has the *depth* a = −ln(1 − p). Let φ follow the tangent of that function at some depth t up to t, and be the
//! function itself beyond. φ is concave and at least the gain, so as in `separated` the gain is at most
//! φ(0) + Σ (φ(a) − φ(0)). The client's multiplier is the intercept φ(0). A member with a ≤ t adds the tangent's slope
//! times a, and a deeper one its own value d·p less the intercept.
//!
//! *Rounding.* The constant and each gain are sums in which no term passes through more operations than there are
//! clients, sides and twice the members, and a few more. Each is raised by that share of its terms' absolute values.
//! The entries themselves are rounded too. That moves what any set gives a client by the same share of the most that
//! the client can get, which for coverage is its demand, so the constant is raised by that as well.

use super::super::sides::Sides;
use super::super::volume::{Dual, DualValue};
use crate::bounds::relaxations::{Affine, Region};
use crate::bounds::similarities::Similarities;
use crate::error::Result;
use crate::objective::structure::Service;
use crate::problem::Problem;
use crate::rounding::roundings;

/// Nanoseconds of setting up, for each entry and each client.
const ENTRY_SET_UP: f64 = 8.0;
const CLIENT_SET_UP: f64 = 3.0;
/// Nanoseconds of an evaluation, beside one for each entry: for each multiplier or element, and for each tangent.
const VARIABLE_WORK: f64 = 15.0;
const TANGENT_WORK: f64 = 80.0;
/// An intercept is kept this far from 0 and from the whole demand, where the depth would be 0 or infinite.
const INTERCEPT_MARGIN: f64 = 1e-12;
const NEWTON_STEPS: usize = 2;
/// The operations that make an entry, a tangent and their difference.
const ROUNDINGS_OF_AN_ENTRY: usize = 16;

/// A client that some free element would serve better.
struct Client {
    /// Among all clients.
    number: usize,
    /// What the fixed elements give it.
    served: f64,
    /// For coverage, the demand that they leave.
    uncovered: f64,
}

/// What the free elements offer the clients, one element after the other.
#[derive(Default)]
struct Entries {
    /// Where each element's entries end.
    ends: Vec<usize>,
    /// Indices into this region's clients.
    clients: Vec<u32>,
    /// What the element alone would add for that client.
    values: Vec<f64>,
    /// Empty but for coverage.
    depths: Vec<f64>,
}

impl Entries {
    fn of(&self, index: usize) -> std::ops::Range<usize> {
        let start = if index == 0 { 0 } else { self.ends[index - 1] };
        start..self.ends[index]
    }
}

/// A tangent of d·(1 − e^−depth).
#[derive(Clone, Copy)]
struct Tangent {
    depth: f64,
    slope: f64,
    intercept: f64,
}

impl Tangent {
    /// One whose intercept is about the wanted one. Any tangent gives a bound, so it need not be exact.
    fn near(wanted: f64, demand: f64) -> Self {
        // The intercept is d·(1 − (1 + t)·e^−t), so t solves t − ln(1 + t) = −ln(1 − intercept/d).
        let share = (wanted / demand).clamp(INTERCEPT_MARGIN, 1.0 - INTERCEPT_MARGIN);
        let target = -(-share).ln_1p();
        let mut depth = target + (2.0 * target).sqrt();
        for _ in 0..NEWTON_STEPS {
            depth -= (depth - depth.ln_1p() - target) * (1.0 + depth) / depth;
        }
        let missed = (-depth).exp();
        Self { depth, slope: demand * missed, intercept: -demand * ((-depth).exp_m1() + depth * missed) }
    }
}

pub(super) struct ServiceDual<'d> {
    problem: &'d Problem<'d>,
    region: &'d Region,
    /// The value of the fixed elements, with every floor granted, and the allowance for rounding in it and the entries.
    constant: f64,
    /// The share of its terms by which a sum is raised.
    margin: f64,
    /// Of each free element.
    linear: Vec<f64>,
    entries: Entries,
    clients: Vec<Client>,
    all_clients: usize,
    sides: Sides<'d>,
    scales: Vec<f64>,
    size: f64,
}

impl<'d> ServiceDual<'d> {
    pub fn new(
        problem: &'d Problem<'d>,
        region: &'d Region,
        affine: Affine<'_>,
        service: &Service<'_>,
        similarities: &Similarities,
    ) -> Self {
        // Take the fixed elements.
        let served = served_by_fixed(region, service, similarities);
        let all_served: f64 = served.iter().sum();
        let mut constant = affine.constant + similarities.granted + all_served;
        let mut size_of_constant = affine.constant.abs() + similarities.granted.abs() + all_served;
        for member in &region.fixed {
            constant += affine.linear[member.at];
            size_of_constant += affine.linear[member.at].abs();
        }

        // List what each free element would add, and number the clients as they are met. A client's scale is the most
        // that it can gain.
        let mut entries = Entries::default();
        let mut clients = Vec::new();
        let mut scales: Vec<f64> = Vec::new();
        let mut indices = vec![None; served.len()];
        for range in &region.free {
            for (number, alone) in similarities.of(range.at) {
                let demand = service.demand[number];
                let uncovered = demand - served[number];
                let value =
                    if service.is_coverage { alone * uncovered / demand } else { alone - served[number] };
                if value <= 0.0 {
                    continue;
                }
                let index: u32 = *indices[number].get_or_insert_with(|| {
                    clients.push(Client { number, served: served[number], uncovered });
                    scales.push(0.0);
                    clients.len() as u32 - 1
                });
                scales[index as usize] = scales[index as usize].max(value);
                entries.clients.push(index);
                entries.values.push(value);
                if service.is_coverage {
                    let chance = (alone / demand).min(1.0);
                    entries.depths.push(-(-chance).ln_1p());
                }
            }
            entries.ends.push(entries.values.len());
        }

        let linear: Vec<f64> = region.free.iter().map(|range| affine.linear[range.at]).collect();
        let size = scales.iter().sum::<f64>()
            + linear.iter().fold(0.0, |largest: f64, slope| largest.max(slope.abs()));
        let most_gained: f64 = if service.is_coverage {
            clients.iter().map(|client| client.uncovered).sum()
        } else {
            scales.iter().sum()
        };
        let sides = Sides::new(problem, region);
        scales.extend(sides.scales(size));
        problem.spend(ENTRY_SET_UP * entries.values.len() as f64 + CLIENT_SET_UP * served.len() as f64);

        let members = region.fixed.len() + region.room.min(region.free.len());
        let margin = roundings(served.len() + sides.len() + 2 * members + ROUNDINGS_OF_AN_ENTRY);
        constant += margin * (size_of_constant + most_gained);
        Self {
            problem,
            region,
            constant,
            margin,
            linear,
            entries,
            clients,
            all_clients: served.len(),
            sides,
            scales,
            size,
        }
    }

    /// This region's multipliers, from those for all clients, which count what the fixed elements give too.
    pub fn own_multipliers(&self, all: &[f64]) -> Vec<f64> {
        let of_clients = self.clients.iter().map(|client| (all[client.number] - client.served).max(0.0));
        let of_limits =
            (0..self.sides.len()).map(|side| all.get(self.all_clients + side).copied().unwrap_or(0.0));
        of_clients.chain(of_limits).collect()
    }

    /// The inverse of [`own_multipliers`](Self::own_multipliers).
    pub fn store(&self, own: &[f64], all: &mut Vec<f64>) {
        for (client, multiplier) in self.clients.iter().zip(own) {
            all[client.number] = client.served + multiplier;
        }
        all.truncate(self.all_clients);
        all.extend_from_slice(&own[self.clients.len()..]);
    }

    /// Σ (value − its client's multiplier)⁺ over an element's entries, in four sums that do not wait for each other.
    #[inline]
    fn excess(&self, index: usize, multipliers: &[f64]) -> f64 {
        let excess = |client: u32, value: f64| {
            let excess = value - multipliers[client as usize];
            if excess > 0.0 { excess } else { 0.0 }
        };
        let (client_fours, last_clients) = self.entries.clients[self.entries.of(index)].as_chunks::<4>();
        let (value_fours, last_values) = self.entries.values[self.entries.of(index)].as_chunks::<4>();
        let mut sums = [0.0; 4];
        for (clients, values) in client_fours.iter().zip(value_fours) {
            for lane in 0..4 {
                sums[lane] += excess(clients[lane], values[lane]);
            }
        }
        let mut sum: f64 = sums.iter().sum();
        for (&client, &value) in last_clients.iter().zip(last_values) {
            sum += excess(client, value);
        }
        sum
    }

    /// Σ (φ(a) − φ(0)) over an element's entries.
    fn covered(&self, index: usize, tangents: &[Tangent]) -> f64 {
        let mut sum = 0.0;
        for entry in self.entries.of(index) {
            let tangent = tangents[self.entries.clients[entry] as usize];
            let depth = self.entries.depths[entry];
            sum += if depth <= tangent.depth {
                tangent.slope * depth
            } else {
                self.entries.values[entry] - tangent.intercept
            };
        }
        sum
    }

    /// For each client, 1 less the times that the chosen set takes its multiplier off.
    fn subgradient_of_clients(
        &self,
        multipliers: &[f64],
        tangents: &[Tangent],
        chosen: &[usize],
    ) -> Vec<f64> {
        let mut subgradient = vec![1.0; self.clients.len()];
        for &index in chosen {
            for entry in self.entries.of(index) {
                let client = self.entries.clients[entry] as usize;
                subgradient[client] -= match tangents.get(client) {
                    // The tangent turns about its point of contact, so its slope falls by 1/t for a unit of the intercept.
                    Some(tangent) => (self.entries.depths[entry] / tangent.depth).min(1.0),
                    None => f64::from(self.entries.values[entry] > multipliers[client]),
                };
            }
        }
        subgradient
    }
}

impl Dual for ServiceDual<'_> {
    fn evaluate(&mut self, multipliers: &[f64]) -> Result<DualValue> {
        let (of_clients, of_limits) = multipliers.split_at(self.clients.len());
        let mut tangents = Vec::new();
        if !self.entries.depths.is_empty() {
            let tangent = |(client, &wanted): (&Client, &f64)| Tangent::near(wanted, client.uncovered);
            tangents = self.clients.iter().zip(of_clients).map(tangent).collect();
        }

        // Each element gains its linear term and its excess over the clients' multipliers, less its penalty.
        let mut gains = Vec::with_capacity(self.linear.len());
        for (index, range) in self.region.free.iter().enumerate() {
            let excess = if tangents.is_empty() {
                self.excess(index, of_clients)
            } else {
                self.covered(index, &tangents)
            };
            let penalty = self.sides.penalty(range.at, of_limits);
            let size = self.linear[index].abs() + excess + penalty.size;
            gains.push(self.linear[index] + excess - penalty.value() + self.margin * size);
        }

        // The constant has the clients' multipliers, and the limits times theirs.
        let granted: f64 = if tangents.is_empty() {
            of_clients.iter().sum()
        } else {
            tangents.iter().map(|tangent| tangent.intercept).sum()
        };
        let budget = self.sides.budget(of_limits);
        let constant = self.constant + granted + budget.value() + self.margin * (granted + budget.size);

        let choice = self.region.choose(constant, &gains);
        let chosen: Vec<(usize, f64)> = choice.chosen.iter().map(|&index| (index, 1.0)).collect();
        let mut subgradient = self.subgradient_of_clients(of_clients, &tangents, &choice.chosen);
        subgradient.extend(self.sides.subgradient(of_limits, &chosen));
        let variables = multipliers.len() + gains.len();
        self.problem.spend(
            self.entries.values.len() as f64
                + VARIABLE_WORK * variables as f64
                + TANGENT_WORK * tangents.len() as f64,
        );
        Ok(DualValue { bound: choice.bound, constant, gains, chosen, subgradient })
    }

    fn scales(&self) -> &[f64] {
        &self.scales
    }

    fn size(&self) -> f64 {
        self.size
    }
}

/// What the fixed elements give each client, above its floor.
fn served_by_fixed(region: &Region, service: &Service<'_>, similarities: &Similarities) -> Vec<f64> {
    let mut served = vec![0.0f64; service.demand.len()];
    for member in &region.fixed {
        for (client, value) in similarities.of(member.at) {
            let before = served[client];
            served[client] = if service.is_coverage {
                before + value * (1.0 - before / service.demand[client])
            } else {
                before.max(value)
            };
        }
    }
    served
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::bounds::relaxations::Grid;
    use crate::data::Rows;
    use crate::feasible::{Constraint, FeasibleSet, Name};
    use crate::objective::structure::Core;
    use crate::objective::{AnyObjective, Coverage, FacilityLocation};
    use crate::solvers::continuous::finite_differences::assert_gradient;

    #[test]
    fn the_subgradient_is_that_of_differences_where_the_best_set_is_unique() {
        let entries: Vec<f64> = (0..20u32).map(|at| (1.0 + f64::from(at * at).sin()) / 2.1).collect();
        let rows = Rows::dense(5, 4, entries).unwrap();
        let elements: Vec<_> = rows.iter().collect();
        let mut band = Constraint::new(Name::Total, 1.0, 3.5);
        band.entries = vec![(0, 1.0), (1, 2.0), (2, 0.5), (4, 1.5)];

        for objective in
            [AnyObjective::new(FacilityLocation::new()), AnyObjective::new(Coverage::new(1.0).unwrap())]
        {
            let mut problem = Problem::for_test(&objective, &elements, 2);
            problem.feasible = FeasibleSet::under_k(5, 2).with_constraints(vec![band.clone()]).into();
            let form = problem.closed_form().unwrap();
            let Core::Service(service) = &form.core else { unreachable!() };
            let similarities =
                Similarities::above(&problem, service, service.floors(&[], 0)).unwrap().unwrap();
            let region = Region::root(&problem, &[], Grid::Sets);
            let dual = || {
                ServiceDual::new(
                    &problem,
                    &region,
                    Affine { constant: 0.0, linear: &form.linear },
                    service,
                    &similarities,
                )
            };

            let multipliers = [0.31, 0.17, 0.42, 0.23, 0.07, 0.02];
            let found = dual().evaluate(&multipliers).unwrap();
            assert_eq!(found.chosen.len(), 2);
            assert_gradient(
                |multipliers| dual().evaluate(multipliers).unwrap().bound,
                &multipliers,
                &found.subgradient,
            );
        }
    }
}
