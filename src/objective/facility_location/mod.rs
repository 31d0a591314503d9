mod whole_point;

use super::abilities::Private;
use super::demand::Demand;
use super::tally::Tally;
use super::{Curve, Objective, Properties};
use crate::data::Element;
use crate::error::Result;
use crate::simd;
use crate::stop::Stop;
use crate::workers::Workers;

/// Below this chance that no better candidate is open, the rest of a client's list is rounding.
const NEGLIGIBLE: f64 = 1e-18;

/// Facility location, f(S) = Σ_j max_{e∈S} s_ej, and its multilinear extension.
///
/// An element is a candidate, with its non-negative similarity to each client in that client's
/// column, dense or sparse. [`Kernel::similarities`](super::Kernel::similarities) makes such rows
/// from features, a batch at a time if candidates stream. F is non-negative and monotone.
#[derive(Clone, Debug, Default)]
pub struct FacilityLocation {
    /// How the similarities are made, where a front end makes them.
    origin: String,
    demand: Demand,
}

#[derive(Clone, Debug, Default)]
struct Clients {
    /// Each client's best similarity among the candidates that are open for certain.
    certain: Tally<f64>,
    /// For a client with better candidates that may be open: 1 + its place in `chances`.
    lists: Tally<usize>,
    /// (similarity, x), most similar first.
    chances: Vec<Vec<(f64, f64)>>,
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

    #[cfg(any(feature = "cli", feature = "capi", feature = "python"))]
    pub(crate) fn made_by(self, origin: String) -> Self {
        Self { origin, ..self }
    }
}

impl Clients {
    /// E[(similarity − the client's best)⁺] under the point's independent openings.
    fn improvement(&self, client: usize, similarity: f64) -> f64 {
        let certain = self.certain.get(client);
        if similarity <= certain {
            return 0.0;
        }
        let list = self.lists.get(client).checked_sub(1).map_or(&[][..], |at| &self.chances[at]);
        let (mut expected, mut none_open) = (0.0, 1.0);
        for &(other, x) in list.iter().take_while(|chance| chance.0 > certain) {
            expected += none_open * x * (similarity - other).max(0.0);
            none_open *= 1.0 - x;
            if none_open < NEGLIGIBLE {
                break;
            }
        }
        expected + none_open * (similarity - certain)
    }

    fn slope(&self, element: Element<'_>, demand: &Demand) -> f64 {
        let values = element.values();
        let excess = |value: f64, best: f64| if value > best { value - best } else { 0.0 };
        let is_plain = element.columns().is_none() && self.chances.is_empty();
        match (self.certain.prefix(values.len()), demand.weights()) {
            (Some(best), None) if is_plain => simd::sum_pairs(values, best, excess),
            (Some(best), Some(weights)) if is_plain => {
                simd::weighted_sum_pairs(values, best, weights, excess)
            }
            (None, None) if is_plain && self.certain.is_blank() => {
                simd::sum_pairs(values, values, |value, _| value)
            }
            _ => element.entries().fold(0.0, |sum, (client, similarity)| {
                sum + demand.of(client) * self.improvement(client, similarity)
            }),
        }
    }

    fn add_chance(&mut self, client: usize, similarity: f64, x: f64) {
        let slot = self.lists.at(client);
        if *slot == 0 {
            self.chances.push(Vec::new());
            *slot = self.chances.len();
        }
        let list = &mut self.chances[*slot - 1];
        list.insert(list.partition_point(|chance| chance.0 >= similarity), (similarity, x));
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
        FacilityLocationState::default()
    }

    fn value(&self, state: &FacilityLocationState) -> f64 {
        state.value
    }

    fn gain(&self, state: &FacilityLocationState, element: Element<'_>, amount: f64) -> f64 {
        amount * state.clients.slope(element, &self.demand)
    }

    fn curve(&self, state: &FacilityLocationState, element: Element<'_>) -> Option<Curve> {
        Some(Curve::linear(state.clients.slope(element, &self.demand)))
    }

    fn add(&self, state: &mut FacilityLocationState, element: Element<'_>, amount: f64) {
        state.value += self.gain(state, element, amount);
        let clients = &mut state.clients;
        if amount >= 1.0 && element.columns().is_none() {
            let best = clients.certain.prefix_mut(element.extent());
            return best.iter_mut().zip(element.values()).for_each(|(best, &value)| *best = best.max(value));
        }
        for (client, similarity) in element.entries() {
            if similarity <= clients.certain.get(client) {
                continue;
            } else if amount >= 1.0 {
                *clients.certain.at(client) = similarity;
            } else {
                clients.add_chance(client, similarity, amount);
            }
        }
    }

    fn gradient(&self, elements: &[Element<'_>], x: &[f64]) -> Option<Vec<f64>> {
        whole_point::gradient(elements, x, &self.demand, &Stop::default()).ok()
    }

    fn gradient_within(
        &self,
        elements: &[Element<'_>],
        x: &[f64],
        workers: &Workers,
    ) -> Option<Result<Vec<f64>>> {
        Some(whole_point::gradient(elements, x, &self.demand, &workers.stop))
    }

    /// Each fractional member that is added walks every client's list, which one sort spares.
    fn value_at_once(&self, members: &[(Element<'_>, f64)], _: Private) -> Option<f64> {
        members.iter().any(|member| member.1 < 1.0).then(|| whole_point::value(members, &self.demand))
    }

    fn properties(&self) -> Properties {
        Properties::new().extends_sets().non_negative().monotone().multilinear().differentiable()
    }

    fn check(&self, element: Element<'_>) -> Result<()> {
        self.demand.check(element)?;
        element.check_non_negative("a similarity cannot be negative; for distances d use max d − d")
    }

    fn fingerprint(&self) -> String {
        format!("facility-location{}{}", self.origin, self.demand)
    }

    fn gain_nanoseconds(&self, element: Element<'_>, _support: usize) -> f64 {
        25.0 + element.values().len() as f64 * if element.columns().is_some() { 2.0 } else { 0.3 }
    }
}
