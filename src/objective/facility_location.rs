use super::hooks::Effort;
use super::tally::Tally;
use super::{Curve, Objective, Properties};
use crate::data::Element;
use crate::error::Result;
use crate::simd;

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
    pub(crate) origin: String,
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

    fn slope(&self, element: Element<'_>) -> f64 {
        let values = element.values();
        match (element.columns(), self.certain.prefix(values.len())) {
            (None, Some(best)) if self.chances.is_empty() => {
                simd::sum_pairs(values, best, |value, best| if value > best { value - best } else { 0.0 })
            }
            (None, None) if self.chances.is_empty() && self.certain.is_blank() => {
                simd::sum_pairs(values, values, |value, _| value)
            }
            _ => element
                .entries()
                .fold(0.0, |sum, (client, similarity)| sum + self.improvement(client, similarity)),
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
        amount * state.clients.slope(element)
    }

    fn curve(&self, state: &FacilityLocationState, element: Element<'_>) -> Option<Curve> {
        Some(Curve::linear(state.clients.slope(element)))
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
        let mut point = self.empty();
        let mut offers: Vec<(usize, f64, usize)> = Vec::new();
        for (at, &element) in elements.iter().enumerate().filter(|&(at, _)| x[at] > 0.0) {
            self.add(&mut point, element, x[at]);
            offers.extend(element.entries().map(|(client, similarity)| (client, similarity, at)));
        }
        let outside =
            |(&element, &x): (&Element<'_>, &f64)| if x > 0.0 { 0.0 } else { point.clients.slope(element) };
        let mut gradient: Vec<f64> = elements.iter().zip(x).map(outside).collect();

        // A member matters if no better one is open, and then beats the best of the worse ones.
        offers.sort_unstable_by(|a, b| a.0.cmp(&b.0).then(b.1.total_cmp(&a.1)).then(a.2.cmp(&b.2)));
        let mut best_of_worse = Vec::new();
        for offers in offers.chunk_by(|a, b| a.0 == b.0) {
            let mut best = 0.0;
            for &(_, similarity, at) in offers.iter().rev() {
                best_of_worse.push(best);
                best += x[at] * (similarity - best);
            }
            let mut none_open = 1.0;
            for (&(_, similarity, at), worse) in offers.iter().zip(best_of_worse.drain(..).rev()) {
                gradient[at] += none_open * (similarity - worse);
                none_open *= 1.0 - x[at];
            }
        }
        Some(gradient)
    }

    fn properties(&self) -> Properties {
        Properties::new().extends_sets().non_negative().monotone().multilinear().differentiable()
    }

    fn check(&self, element: Element<'_>) -> Result<()> {
        element.check_non_negative("a similarity cannot be negative; for distances d use max d − d")
    }

    fn fingerprint(&self) -> String {
        format!("facility-location{}", self.origin)
    }

    fn effort(&self, element: Element<'_>, _support: usize) -> Effort {
        Effort(25.0 + element.values().len() as f64 * if element.columns().is_some() { 2.0 } else { 0.3 })
    }
}
