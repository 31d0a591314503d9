//! Facility location, on similarities or on distances.

mod clients;
mod screen;
mod whole_point;

use self::clients::Clients;
use super::demand::Demand;
use crate::data::{Element, Rows};
use crate::error::{Place, Result, finite, require_size};
use crate::objective::structure::{
    Assignment, ClosedForm, FormKind, GainLines, Private, Reading, ScreenRequest,
};
use crate::objective::{Curve, Objective, Properties, Singularity};
use crate::runtime::stop::Stop;
use crate::runtime::workers::Workers;
use crate::simd;

/// Clients are listed unless their numbers are scattered over far more than this.
const MOST_LISTED: usize = 1 << 24;
const NEGATIVE_DISTANCE: &str = "a distance cannot be negative";

/// Facility location, f(S) = Σ_j max_{e∈S} s_ej, and its multilinear extension.
///
/// An element is a candidate, with its non-negative similarity to each client in that client's
/// column, dense or sparse. F is non-negative and monotone. For rows of features, see [`Facilities`](crate::Facilities).
#[derive(Clone, Debug, Default)]
pub struct FacilityLocation {
    demand: Demand,
    distances: Option<Distances>,
}

/// Rows hold distances. A search sees the similarity `far` − d, as if a client could be served from that far.
#[derive(Clone, Copy, Debug)]
struct Distances {
    far: f64,
    clients: usize,
}

impl FacilityLocation {
    /// The objective, which has no parameters.
    pub fn new() -> Self {
        Self::default()
    }

    /// Weights each client by its demand, with one for each column.
    ///
    /// # Errors
    /// Unless each demand is finite and at least 0.
    pub fn with_demand(self, demand: &[f64]) -> Result<Self> {
        Ok(Self { demand: Demand::new(demand)?, ..self })
    }

    /// For rows of distances: F is minus the total distance from each client to its nearest member, which makes
    /// this p-median, or k-medoids. An entry that a sparse row leaves out cannot serve. A run serves as many
    /// clients as it can; any others get a note, and count nothing in the value.
    ///
    /// ```
    /// use drsub::{Options, Rows, objective::FacilityLocation};
    ///
    /// let distances = Rows::dense(3, 3, vec![0.0, 1.0, 5.0, 1.0, 0.0, 4.0, 5.0, 4.0, 0.0])?;
    /// let best = drsub::maximize(&FacilityLocation::new().on_distances(&distances)?, &distances, &Options::new().k(1))?;
    /// assert_eq!((best.indices, best.value), (vec![1], -5.0));
    /// # Ok::<(), drsub::Error>(())
    /// ```
    ///
    /// # Errors
    /// If a distance is negative or not finite, their total overflows, or the demands are not one for each column.
    pub fn on_distances(self, distances: &Rows<'_>) -> Result<Self> {
        self.on_distances_at_costs(distances, 0.0)
    }

    /// The same, where serving one more client must be worth any cost up to `dearest`.
    pub(crate) fn on_distances_at_costs(self, distances: &Rows<'_>, dearest: f64) -> Result<Self> {
        let clients = distances.width();
        if let Some(weights) = self.demand.weights() {
            require_size("the number of demands", clients, weights.len())?;
        }

        let mut scratch = Vec::new();
        let mut longest = 0.0f64;
        for at in 0..distances.len() {
            let row = distances.read(at, &mut scratch);
            if !simd::all_within(row.values(), 0.0, longest) {
                row.check_non_negative(NEGATIVE_DISTANCE)?;
                longest = row.values().iter().fold(longest, |most, &distance| most.max(distance));
            }
        }
        if distances.stored() == distances.len() * clients {
            return self.with_reach(clients, longest, dearest);
        }

        // Some pairs are missing. Serving the least client must then outweigh all the distances and any cost.
        let weights = self.demand.weights().unwrap_or(&[1.0]);
        let least = weights.iter().copied().filter(|&weight| weight > 0.0).fold(f64::MAX, f64::min);
        let reach = (self.demand.total(clients) * longest + dearest) / least;
        self.with_reach(clients, reach, 0.0)
    }

    /// On distances that are at most about `reach`.
    pub(crate) fn with_reach(self, clients: usize, reach: f64, dearest: f64) -> Result<Self> {
        let reach = reach + dearest / self.demand.total(clients).max(f64::MIN_POSITIVE);
        // A power of two keeps integer distances integers.
        let far = if reach > 0.0 { (reach.log2().floor() + 1.0).exp2() } else { 1.0 };
        finite("the total of the distances", far * self.demand.total(clients), Place::default())?;
        Ok(Self { distances: Some(Distances { far, clients }), ..self })
    }

    #[inline]
    pub(crate) fn demand_of(&self, client: usize) -> f64 {
        self.demand.of(client)
    }

    /// The same demand, on rows of similarities.
    pub(crate) fn on_similarities(&self) -> Self {
        Self { distances: None, ..self.clone() }
    }

    fn reading(&self) -> Reading {
        self.distances.map_or(Reading::AS_IT_IS, |distances| Reading { offset: distances.far, factor: -1.0 })
    }

    /// Each client of a row, with its similarity.
    fn similarities<'e>(
        &self,
        entries: impl Iterator<Item = (usize, f64)> + 'e,
    ) -> impl Iterator<Item = (usize, f64)> + 'e {
        let reading = self.reading();
        entries.map(move |(client, entry)| (client, reading.similarity(entry).max(0.0)))
    }

    /// F(0).
    fn origin(&self) -> f64 {
        self.distances.map_or(0.0, |Distances { far, clients }| -far * self.demand.total(clients))
    }

    /// For each client, the place of the first member that is best for it, and that member's entry. `None`
    /// unless the point is a set, and the clients can be listed.
    fn nearest(&self, members: &[(Element<'_>, f64)]) -> Option<Vec<Option<(usize, f64)>>> {
        let extent = members.iter().map(|(member, _)| member.extent()).max().unwrap_or(0);
        let clients = match (self.distances, self.demand.weights()) {
            (Some(distances), _) => distances.clients,
            (None, Some(weights)) => weights.len(),
            (None, None) => extent,
        };
        let stored: usize = members.iter().map(|(member, _)| member.values().len()).sum();
        let are_too_scattered = self.distances.is_none() && clients > MOST_LISTED + stored;
        if are_too_scattered || members.iter().any(|&(_, amount)| amount != 1.0) {
            return None;
        }

        let factor = self.reading().factor;
        let mut nearest = vec![None; clients];
        for (place, (member, _)) in members.iter().enumerate() {
            for (client, entry) in member.entries() {
                if nearest[client].is_none_or(|(_, best): (usize, f64)| factor * entry > factor * best) {
                    nearest[client] = Some((place, entry));
                }
            }
        }
        Some(nearest)
    }

    fn slope(&self, clients: &Clients, element: Element<'_>) -> f64 {
        if element.columns().is_none()
            && let Some(slope) =
                clients.improvement_by_dense_row(element.values(), self.reading(), self.demand.weights())
        {
            return slope;
        }
        let similarities = self.similarities(element.entries());
        similarities.fold(0.0, |sum, (client, similarity)| {
            sum + self.demand.of(client) * clients.improvement(client, similarity)
        })
    }
}

#[derive(Clone, Debug, Default)]
pub struct FacilityLocationState {
    clients: Clients,
    value: f64,
}

impl Objective for FacilityLocation {
    type State = FacilityLocationState;

    fn empty(&self) -> FacilityLocationState {
        FacilityLocationState { value: self.origin(), ..Default::default() }
    }

    fn value(&self, state: &FacilityLocationState) -> f64 {
        state.value
    }

    fn gain(&self, state: &FacilityLocationState, element: Element<'_>, amount: f64) -> f64 {
        amount * self.slope(&state.clients, element)
    }

    fn curve(&self, state: &FacilityLocationState, element: Element<'_>) -> Option<Curve> {
        Some(Curve::linear(self.slope(&state.clients, element)))
    }

    fn add(&self, state: &mut FacilityLocationState, element: Element<'_>, amount: f64) {
        state.value += self.gain(state, element, amount);
        let clients = &mut state.clients;
        if element.columns().is_none() {
            // Whatever the amount, this lays the clients out in one array.
            let bests = clients.certain.prefix_mut(element.extent());
            if amount >= 1.0 {
                let reading = self.reading();
                for (best, &entry) in bests.iter_mut().zip(element.values()) {
                    *best = best.max(reading.similarity(entry));
                }
                return;
            }
        }
        if amount < 1.0 {
            return clients.add_chances(self.similarities(element.entries()), amount);
        }
        for (client, similarity) in self.similarities(element.entries()) {
            if similarity > clients.certain.get(client) {
                *clients.certain.at(client) = similarity;
            }
        }
    }

    fn gradient(&self, elements: &[Element<'_>], x: &[f64]) -> Option<Vec<f64>> {
        whole_point::gradient(elements, x, self, &Stop::default()).ok()
    }

    fn gradient_within(
        &self,
        elements: &[Element<'_>],
        x: &[f64],
        workers: &Workers,
    ) -> Option<Result<Vec<f64>>> {
        Some(whole_point::gradient(elements, x, self, &workers.stop))
    }

    /// Each fractional member that is added walks every client's list, which one sort spares.
    fn value_at_once(&self, members: &[(Element<'_>, f64)], _: Private) -> Option<f64> {
        members.iter().any(|member| member.1 < 1.0).then(|| self.origin() + whole_point::value(members, self))
    }

    fn true_value(&self, members: &[(Element<'_>, f64)], _: Private) -> Result<Option<f64>> {
        if self.distances.is_none() {
            return Ok(None);
        }
        let Some(nearest) = self.nearest(members) else { return Ok(None) };
        let mut value = 0.0;
        for (client, best) in nearest.into_iter().enumerate() {
            if let Some((_, distance)) = best {
                value -= self.demand.of(client) * distance;
            }
        }
        Ok(Some(value))
    }

    fn assign(&self, members: &[(Element<'_>, f64)]) -> Option<Assignment> {
        let representatives: Vec<Option<usize>> =
            self.nearest(members)?.into_iter().map(|best| Some(best?.0)).collect();
        let mut loads = vec![0.0; members.len()];
        for (client, &place) in representatives.iter().enumerate() {
            if let Some(place) = place {
                loads[place] += self.demand.of(client);
            }
        }
        Some(Assignment { representatives, loads, must_serve_all: self.distances.is_some() })
    }

    fn closed_form<'e>(
        &'e self,
        steps: &[(Element<'e>, f64)],
        base: &[(Element<'e>, f64)],
    ) -> Option<ClosedForm<'e>> {
        ClosedForm::service(FormKind::FacilityLocation, steps, base, self.reading(), |client| {
            self.demand.of(client)
        })
    }

    fn gain_lines<'r>(
        &'r self,
        request: &ScreenRequest<'_, 'r, FacilityLocationState>,
    ) -> Option<Box<dyn GainLines + 'r>> {
        Some(Box::new(screen::Slopes::new(self, request)?))
    }

    fn properties(&self) -> Properties {
        // A slope ranks or searches each client's list, where a gain only compares two numbers.
        let shared = Properties { slope_surcharge: 30, ..Properties::new() };
        let shared = shared.extends_sets().non_negative().monotone().multilinear().differentiable();
        match self.distances {
            Some(_) => Properties {
                singularity: Some(Singularity::AT_ZERO),
                ..shared.maybe_negative("the value is minus a distance; a bound says how good it is")
            },
            None => shared,
        }
    }

    fn check(&self, element: Element<'_>) -> Result<()> {
        self.demand.check(element)?;
        let Some(Distances { clients, .. }) = self.distances else {
            return element.check_non_negative("a similarity cannot be negative; the kernel cosine counts such as 0, and distances reads distances");
        };
        if element.columns().is_none() || element.extent() > clients {
            require_size("the number of clients in a row", clients, element.extent())?;
        }
        element.check_non_negative(NEGATIVE_DISTANCE)
    }

    fn fingerprint(&self) -> String {
        let far = self.distances.map(|distances| format!(" within {}", distances.far)).unwrap_or_default();
        format!("facility-location{far}{}", self.demand)
    }

    fn gain_nanoseconds(&self, element: Element<'_>, _support: usize) -> f64 {
        25.0 + element.values().len() as f64 * if element.columns().is_some() { 2.0 } else { 0.3 }
    }
}
