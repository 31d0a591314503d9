use std::cmp::Reverse;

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

/// A member in a client's list, most similar first. The list ends with nobody, at similarity 0.
struct Offer {
    client: usize,
    member: Option<usize>,
    similarity: f64,
    /// The chance that no earlier member of the list is open.
    none_before: f64,
    /// The expected best similarity among this member and the later ones.
    best_from_here: f64,
}

/// The lists of all the clients that x's support serves, and where each starts and ends.
fn ranked_offers(elements: &[Element<'_>], x: &[f64]) -> (Vec<Offer>, Tally<(usize, usize)>) {
    let offer = |client, member, similarity| Offer {
        client,
        member,
        similarity,
        none_before: 1.0,
        best_from_here: 0.0,
    };
    let (mut offers, mut lists) = (Vec::new(), Tally::<(usize, usize)>::default());
    for (at, element) in elements.iter().enumerate().filter(|&(at, _)| x[at] > 0.0) {
        for (client, similarity) in element.entries().filter(|entry| entry.1 > 0.0) {
            offers.push(offer(client, Some(at), similarity));
            if std::mem::replace(&mut lists.at(client).1, 1) == 0 {
                offers.push(offer(client, None, 0.0));
            }
        }
    }
    offers.sort_unstable_by_key(|offer| (offer.client, Reverse(offer.similarity.to_bits()), offer.member));
    let (chance, mut start) = (|offer: &Offer| offer.member.map_or(0.0, |at| x[at]), 0);
    for list in offers.chunk_by_mut(|a, b| a.client == b.client) {
        let (mut none_open, mut best) = (1.0, 0.0);
        for offer in list.iter_mut() {
            offer.none_before = none_open;
            none_open *= 1.0 - chance(offer);
        }
        for offer in list.iter_mut().rev() {
            best += chance(offer) * (offer.similarity - best);
            offer.best_from_here = best;
        }
        *lists.at(list[0].client) = (start, start + list.len());
        start += list.len();
    }
    (offers, lists)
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
        let (offers, lists) = ranked_offers(elements, x);
        // An element matters to a client if no better one is open, and then beats the best of the worse.
        let outside = |(client, similarity): (usize, f64)| {
            let (start, end) = lists.get(client);
            let list = &offers[start..end];
            let first_worse = list.get(list.partition_point(|offer| offer.similarity > similarity));
            first_worse.map_or(similarity, |offer| offer.none_before * (similarity - offer.best_from_here))
        };
        let slope = |(element, &x): (&Element<'_>, &f64)| match x > 0.0 {
            true => 0.0,
            false => element.entries().fold(0.0, |sum, entry| sum + outside(entry)),
        };
        let mut gradient: Vec<f64> = elements.iter().zip(x).map(slope).collect();
        for (offer, next) in offers.iter().zip(offers.iter().skip(1)) {
            if let Some(at) = offer.member {
                gradient[at] += offer.none_before * (offer.similarity - next.best_from_here);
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
