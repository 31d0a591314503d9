mod clients;
mod screen;
mod whole_point;

use self::clients::{Clients, excess};
use super::demand::Demand;
use crate::data::{Element, Rows};
use crate::error::{Place, Result, finite, require_size};
use crate::objective::structure::{
    Assignment, ClosedForm, FormKind, GainLines, Private, Reading, ScreenRequest,
};
use crate::objective::{Curve, Objective, Properties};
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
    pub fn on_distances(self, distances: &Rows<'_>) -> Result<Self> {
        self.on_distances_at_costs(distances, 0.0)
    }

    /// The same, where serving one more client must be worth any cost up to `dearest`.
    pub(crate) fn on_distances_at_costs(self, distances: &Rows<'_>, dearest: f64) -> Result<Self> {
        let (clients, mut scratch, mut longest) = (distances.width(), Vec::new(), 0.0f64);
        self.demand
            .weights()
            .map_or(Ok(()), |weights| require_size("the number of demands", clients, weights.len()))?;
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
        let weights = self.demand.weights().unwrap_or(&[1.0]).iter().copied().filter(|&weight| weight > 0.0);
        let (least, total) = (weights.fold(f64::MAX, f64::min), self.demand.total(clients));
        self.with_reach(clients, (total * longest + dearest) / least, 0.0)
    }

    /// On distances that are at most about `reach`.
    pub(crate) fn with_reach(self, clients: usize, reach: f64, dearest: f64) -> Result<Self> {
        let reach = reach + dearest / self.demand.total(clients).max(f64::MIN_POSITIVE);
        // A power of two leaves whole distances whole.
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

    /// (offset, factor) that turn an entry into a similarity.
    fn reading(&self) -> (f64, f64) {
        self.distances.map_or((0.0, 1.0), |distances| (distances.far, -1.0))
    }

    /// Each client of a row, with its similarity.
    fn offers<'e>(
        &self,
        entries: impl Iterator<Item = (usize, f64)> + 'e,
    ) -> impl Iterator<Item = (usize, f64)> + 'e {
        let (offset, factor) = self.reading();
        entries.map(move |(client, entry)| (client, (offset + factor * entry).max(0.0)))
    }

    /// F(0).
    fn origin(&self) -> f64 {
        self.distances.map_or(0.0, |Distances { far, clients }| -far * self.demand.total(clients))
    }

    /// For each client, the place of the first member that is best for it, and that member's entry.
    fn nearest(&self, members: &[(Element<'_>, f64)]) -> Option<Vec<Option<(usize, f64)>>> {
        let extent = members.iter().map(|member| member.0.extent()).max().unwrap_or(0);
        let clients = self
            .distances
            .map(|distances| distances.clients)
            .or(self.demand.weights().map(<[f64]>::len))
            .unwrap_or(extent);
        let stored: usize = members.iter().map(|member| member.0.values().len()).sum();
        if members.iter().any(|member| member.1 != 1.0)
            || (self.distances.is_none() && clients > MOST_LISTED + stored)
        {
            return None;
        }
        let (mut nearest, factor) = (vec![None; clients], self.reading().1);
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
        let (values, (offset, factor)) = (element.values(), self.reading());
        let excess = |entry: f64, best: f64| excess(offset + factor * entry, best);
        let is_dense = element.columns().is_none();
        let is_plain = is_dense && !clients.has_chances();
        let is_blank = clients.certain.is_blank();
        match (clients.certain.prefix(values.len()), self.demand.weights()) {
            (Some(best), None) if is_plain => simd::sum_pairs(values, best, excess),
            (Some(best), Some(weights)) if is_plain => {
                simd::weighted_sum_pairs(values, best, weights, excess)
            }
            (None, None) if is_plain && is_blank => {
                simd::sum_pairs(values, values, |entry, _| excess(entry, 0.0))
            }
            (None, Some(weights)) if is_plain && is_blank => {
                simd::sum_pairs(values, weights, |entry, weight| weight * excess(entry, 0.0))
            }
            (_, weights) => is_dense
                .then(|| clients.total_improvement(values, (offset, factor), weights))
                .flatten()
                .unwrap_or_else(|| {
                    self.offers(element.entries()).fold(0.0, |sum, (client, similarity)| {
                        sum + self.demand.of(client) * clients.improvement(client, similarity)
                    })
                }),
        }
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
            let (best, (offset, factor)) = (clients.certain.prefix_mut(element.extent()), self.reading());
            if amount >= 1.0 {
                return best
                    .iter_mut()
                    .zip(element.values())
                    .for_each(|(best, entry)| *best = best.max(offset + factor * entry));
            }
        }
        if amount < 1.0 {
            return clients.add_chances(self.offers(element.entries()), amount);
        }
        for (client, similarity) in self.offers(element.entries()) {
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
        let total = |nearest: Vec<Option<(usize, f64)>>| {
            nearest.iter().enumerate().fold(0.0, |sum, (client, best)| {
                sum - best.map_or(0.0, |best| self.demand.of(client) * best.1)
            })
        };
        Ok(self.distances.and_then(|_| self.nearest(members)).map(total))
    }

    fn assign(&self, members: &[(Element<'_>, f64)]) -> Option<Assignment> {
        let representatives: Vec<Option<usize>> =
            self.nearest(members)?.into_iter().map(|best| Some(best?.0)).collect();
        let mut loads = vec![0.0; members.len()];
        for (client, place) in representatives.iter().enumerate() {
            place.iter().for_each(|&place| loads[place] += self.demand.of(client));
        }
        Some(Assignment { representatives, loads, must_serve_all: self.distances.is_some() })
    }

    fn closed_form<'e>(
        &'e self,
        steps: &[(Element<'e>, f64)],
        base: &[(Element<'e>, f64)],
    ) -> Option<ClosedForm<'e>> {
        ClosedForm::service(
            FormKind::FacilityLocation,
            steps,
            base,
            Reading { offset: self.reading().0, factor: self.reading().1 },
            |client| self.demand.of(client),
        )
    }

    fn gain_lines<'r>(
        &'r self,
        request: &ScreenRequest<'_, 'r, FacilityLocationState>,
    ) -> Option<Box<dyn GainLines + 'r>> {
        Some(Box::new(screen::Slopes::new(self, request)?))
    }

    fn properties(&self) -> Properties {
        // A slope ranks or searches each client's offers, where a gain only compares two numbers.
        let shared = Properties { slope_surcharge: 30, ..Properties::new() };
        let shared = shared.extends_sets().non_negative().monotone().multilinear().differentiable();
        match self.distances {
            Some(_) => Properties {
                singularity: Some(crate::objective::Singularity { least_support: 1, log_degree: None }),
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
