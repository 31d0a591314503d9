//! The Lagrangian of one region, on the clients that its free elements can still serve better.
//!
//! Where an offer is a chance p, a client's value is demand·(1 − e^−Σa) with a = −ln(1 − p). Its grant is then the
//! intercept of the tangent at some Σa = t. An offer with a ≤ t adds at most that tangent's slope times a, and
//! a larger one at most its own value less the grant.

use super::super::Region;
use crate::bounds::similarities::Offers;
use crate::objective::structure::Service;
use crate::problem::Problem;

pub(super) struct Dual<'d> {
    problem: &'d Problem<'d>,
    region: &'d Region,
    constant: f64,
    linear: Vec<f64>,
    /// The free elements' offers: where each one's end, the clients' numbers here, the values, and for chances a.
    ends: Vec<usize>,
    clients: Vec<u32>,
    values: Vec<f64>,
    depths: Vec<f64>,
    /// For each client here: its own number, what the fixed elements give it, and for chances the demand left.
    known: Vec<(usize, f64, f64)>,
    all_clients: usize,
    /// For each row and side: what is left of its limit, which may be infinite. The sign makes it an upper one.
    limits: Vec<f64>,
    /// How far each multiplier moves for a unit of its slope.
    pub scales: Vec<f64>,
    /// Roughly what the free elements can add.
    pub size: f64,
}

pub(super) struct Evaluation {
    pub bound: f64,
    pub constant: f64,
    pub gains: Vec<f64>,
    pub chosen: Vec<usize>,
    /// The bound's slope in each multiplier.
    pub slopes: Vec<f64>,
}

/// About the t at which the tangent of 1 − e^−t has this intercept.
fn touching(intercept: f64) -> f64 {
    let level = -(-intercept.clamp(1e-12, 1.0 - 1e-12)).ln_1p();
    (0..2).fold(level + (2.0 * level).sqrt(), |t: f64, _| t - (t - t.ln_1p() - level) * (1.0 + t) / t)
}

impl<'d> Dual<'d> {
    pub fn new(
        problem: &'d Problem<'d>,
        region: &'d Region,
        (origin, linear, service): (f64, &[f64], &Service<'_>),
        offers: &Offers,
    ) -> Self {
        let (demand, set, mut served) =
            (&service.demand, &problem.feasible, vec![0.0f64; service.demand.len()]);
        let mut limits: Vec<f64> = set.rows().iter().flat_map(|row| [row.upper, -row.lower]).collect();
        for member in &region.fixed {
            for (client, value) in offers.of(member.at) {
                let held = served[client];
                served[client] = if service.is_chance {
                    held + value * (1.0 - held / demand[client])
                } else {
                    held.max(value)
                };
            }
            for &(row, coefficient) in set.column(member.at) {
                (limits[2 * row], limits[2 * row + 1]) =
                    (limits[2 * row] - coefficient, limits[2 * row + 1] + coefficient);
            }
        }
        let constant =
            region.fixed.iter().fold(origin + offers.granted + served.iter().sum::<f64>(), |sum, member| {
                sum + linear[member.at]
            });
        let (mut ends, mut clients, mut values, mut depths) =
            (Vec::new(), Vec::new(), Vec::new(), Vec::new());
        let (mut numbers, mut known, mut scales) =
            (vec![u32::MAX; served.len()], Vec::new(), Vec::<f64>::new());
        for range in &region.free {
            for (client, offer) in offers.of(range.at) {
                let left = demand[client] - served[client];
                let value =
                    if service.is_chance { offer * left / demand[client] } else { offer - served[client] };
                if value > 0.0 {
                    if numbers[client] == u32::MAX {
                        numbers[client] = known.len() as u32;
                        known.push((client, served[client], left));
                        scales.push(0.0);
                    }
                    scales[numbers[client] as usize] = scales[numbers[client] as usize].max(value);
                    clients.push(numbers[client]);
                    values.push(value);
                    depths.extend(service.is_chance.then(|| -(-(offer / demand[client]).min(1.0)).ln_1p()));
                }
            }
            ends.push(values.len());
        }
        let linear: Vec<f64> = region.free.iter().map(|range| linear[range.at]).collect();
        let size =
            scales.iter().sum::<f64>() + linear.iter().fold(0.0, |most: f64, slope| most.max(slope.abs()));
        for row in set.rows() {
            // A price is about a member's gain for a unit of the row.
            let square = row.entries.iter().map(|entry| entry.1 * entry.1).sum::<f64>()
                / row.entries.len().max(1) as f64;
            let members =
                (row.entries.len() as f64 * set.usual_support() as f64 / service.rows.len() as f64).max(1.0);
            scales.extend(
                [0.2 * size
                    / (set.usual_support().max(1) as f64 * members * square.max(f64::MIN_POSITIVE.sqrt()));
                    2],
            );
        }
        problem.spend(8.0 * values.len() as f64 + 3.0 * served.len() as f64);
        Self {
            problem,
            region,
            constant,
            linear,
            ends,
            clients,
            values,
            depths,
            known,
            all_clients: served.len(),
            limits,
            scales,
            size,
        }
    }

    /// This region's multipliers, from those for all clients.
    pub fn own_multipliers(&self, all: &[f64]) -> Vec<f64> {
        let prices =
            (0..self.limits.len()).map(|side| all.get(self.all_clients + side).copied().unwrap_or(0.0));
        self.known.iter().map(|&(client, served, _)| (all[client] - served).max(0.0)).chain(prices).collect()
    }

    pub fn store(&self, own: &[f64], all: &mut Vec<f64>) {
        self.known.iter().zip(own).for_each(|(&(client, served, _), grant)| all[client] = served + grant);
        all.truncate(self.all_clients);
        all.extend_from_slice(&own[self.known.len()..]);
    }

    pub fn evaluate(&self, multipliers: &[f64]) -> Evaluation {
        let ((grants, prices), set) = (multipliers.split_at(self.known.len()), &self.problem.feasible);
        // For chances: each client's t, slope and true grant.
        let tangent = |(&(_, _, demand), grant): (&(usize, f64, f64), &f64)| {
            let t = touching(grant / demand);
            (t, demand * (-t).exp(), -demand * ((-t).exp_m1() + t * (-t).exp()))
        };
        let tangents: Vec<(f64, f64, f64)> =
            self.known.iter().zip(grants).filter(|_| !self.depths.is_empty()).map(tangent).collect();
        let entries =
            |index: usize| index.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[index];
        let gain = |index: usize| {
            let (clients, values) = (&self.clients[entries(index)], &self.values[entries(index)]);
            let served = match tangents.is_empty() {
                true => excess_over(grants, clients, values),
                false => entries(index).fold(0.0, |sum, entry| {
                    let (t, slope, grant) = tangents[self.clients[entry] as usize];
                    sum + if self.depths[entry] <= t {
                        slope * self.depths[entry]
                    } else {
                        self.values[entry] - grant
                    }
                }),
            };
            let column = set.column(self.region.free[index].at).iter();
            column.fold(self.linear[index] + served, |sum, &(row, coefficient)| {
                sum - coefficient * (prices[2 * row] - prices[2 * row + 1])
            })
        };
        let gains: Vec<f64> = (0..self.ends.len()).map(gain).collect();
        let granted: f64 = if tangents.is_empty() {
            grants.iter().sum()
        } else {
            tangents.iter().map(|tangent| tangent.2).sum()
        };
        let budgets = prices
            .iter()
            .zip(&self.limits)
            .filter(|(price, _)| **price > 0.0)
            .map(|(price, limit)| price * limit);
        let rounding = 1e-13 * (granted + self.size + budgets.clone().map(f64::abs).sum::<f64>());
        let constant = self.constant + granted + budgets.sum::<f64>() + rounding;
        let choice = self.region.choose(constant, &gains);
        let mut slopes = vec![1.0; grants.len()];
        slopes.extend(&self.limits);
        for &index in &choice.chosen {
            for entry in entries(index) {
                let client = self.clients[entry] as usize;
                slopes[client] -=
                    tangents.get(client).map_or(f64::from(self.values[entry] > grants[client]), |tangent| {
                        (self.depths[entry] / tangent.0).min(1.0)
                    });
            }
            for &(row, coefficient) in set.column(self.region.free[index].at) {
                slopes[grants.len() + 2 * row] -= coefficient;
                slopes[grants.len() + 2 * row + 1] += coefficient;
            }
        }
        // A price at 0 on a side with room, or with no limit, has nowhere to go.
        slopes[grants.len()..]
            .iter_mut()
            .zip(prices)
            .filter(|(_, price)| **price == 0.0)
            .for_each(|(slope, _)| *slope = slope.min(0.0));
        self.problem.spend(
            self.values.len() as f64
                + 15.0 * (multipliers.len() + gains.len()) as f64
                + 80.0 * tangents.len() as f64,
        );
        Evaluation { bound: choice.bound, constant, gains, chosen: choice.chosen, slopes }
    }
}

/// Σ (value − its client's grant)⁺, in four sums that do not wait for each other.
#[inline]
fn excess_over(grants: &[f64], clients: &[u32], values: &[f64]) -> f64 {
    let excess = |client: u32, value: f64| {
        let excess = value - grants[client as usize];
        if excess > 0.0 { excess } else { 0.0 }
    };
    let ((fours, rest), (values, last), mut sums) =
        (clients.as_chunks::<4>(), values.as_chunks::<4>(), [0.0; 4]);
    for (clients, values) in fours.iter().zip(values) {
        (0..4).for_each(|lane| sums[lane] += excess(clients[lane], values[lane]));
    }
    rest.iter().zip(last).fold(sums.iter().sum(), |sum, (&client, &value)| sum + excess(client, value))
}
