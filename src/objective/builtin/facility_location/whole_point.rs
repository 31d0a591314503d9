//! The multilinear extension's value and gradient, from each client's members in order of similarity.
//!
//! Clients are taken a block at a time, which bounds the memory and lets a stop take effect.

use std::cmp::Reverse;
use std::ops::Range;

use super::FacilityLocation;
use crate::data::Element;
use crate::error::Result;
use crate::objective::builtin::tally::Tally;
use crate::runtime::stop::Stop;

/// A block has about this many offers.
const OFFERS_AT_ONCE: usize = 1 << 17;
const NOBODY: usize = usize::MAX;

/// A member in a client's list, most similar first. The list ends with nobody, at similarity 0.
struct Offer {
    client: usize,
    member: usize,
    similarity: f64,
    /// The chance that no earlier member of the list is open.
    none_before: f64,
    /// The expected best similarity among this member and the later ones.
    best_from_here: f64,
}

fn blocks(elements: &[Element<'_>], x: &[f64]) -> Vec<Range<usize>> {
    let extent = elements.iter().map(|element| element.extent()).max().unwrap_or(0);
    let offers: usize =
        elements.iter().zip(x).filter(|(_, x)| **x > 0.0).map(|(member, _)| member.values().len()).sum();
    crate::runtime::workers::blocks(extent, extent.div_ceil(offers / OFFERS_AT_ONCE + 1).max(1))
}

/// The lists of the `clients` that x's support serves, and where each starts and ends.
fn ranked_offers(
    elements: &[Element<'_>],
    x: &[f64],
    clients: &Range<usize>,
    objective: &FacilityLocation,
) -> (Vec<Offer>, Tally<(usize, usize)>) {
    let each_offer = || {
        let members = elements.iter().enumerate().filter(|&(at, _)| x[at] > 0.0);
        members.flat_map(|(at, element)| {
            let offers = objective.offers(element.entries_in(clients)).filter(|entry| entry.1 > 0.0);
            offers.map(move |(client, similarity)| (client - clients.start, at, similarity))
        })
    };
    // Offers are counted into their clients' lists, so that only each short list is sorted.
    let (mut lists, mut served, mut len) = (Tally::<(usize, usize)>::default(), Vec::new(), 0);
    each_offer().for_each(|(client, ..)| {
        let count = &mut lists.at(client).1;
        served.extend((*count == 0).then_some(client));
        *count += 1;
    });
    served.sort_unstable();
    for &client in &served {
        len += 1 + std::mem::replace(lists.at(client), (len, len)).1;
    }
    let mut ranked = vec![(0.0f64, NOBODY); len];
    each_offer().for_each(|(client, at, similarity)| {
        let end = &mut lists.at(client).1;
        (ranked[*end], *end) = ((similarity, at), *end + 1);
    });
    let (mut offers, chance) =
        (Vec::with_capacity(len), |member: usize| x.get(member).copied().unwrap_or(0.0));
    for client in served {
        lists.at(client).1 += 1;
        let ((start, end), mut none_open, mut best) = (lists.get(client), 1.0, 0.0);
        ranked[start..end].sort_unstable_by_key(|offer| Reverse(offer.0.to_bits()));
        offers.extend(ranked[start..end].iter().map(|&(similarity, member)| {
            let none_before = none_open;
            none_open *= 1.0 - chance(member);
            Offer { client: clients.start + client, member, similarity, none_before, best_from_here: 0.0 }
        }));
        for offer in offers[start..].iter_mut().rev() {
            best += chance(offer.member) * (offer.similarity - best);
            offer.best_from_here = best;
        }
    }
    (offers, lists)
}

pub(super) fn value(members: &[(Element<'_>, f64)], objective: &FacilityLocation) -> f64 {
    let (demand, (offset, factor)) = (&objective.demand, objective.reading());
    let (elements, x): (Vec<_>, Vec<_>) = members.iter().copied().unzip();
    let (mut value, mut list) = (0.0, Vec::new());
    if elements.iter().all(|element| element.columns().is_none()) {
        // Dense rows need no table of offers: a client's list is its column.
        for client in 0..elements.iter().map(|element| element.extent()).max().unwrap_or(0) {
            list.clear();
            list.extend(
                members.iter().map(|(member, x)| ((offset + factor * member.get(client)).max(0.0), *x)),
            );
            list.sort_unstable_by_key(|(similarity, _)| similarity.abs().to_bits());
            value += demand.of(client)
                * list.iter().fold(0.0, |best, (similarity, x)| best + x * (similarity - best));
        }
        return value;
    }
    for clients in blocks(&elements, &x) {
        let (offers, _) = ranked_offers(&elements, &x, &clients, objective);
        let lists = offers.chunk_by(|a, b| a.client == b.client);
        value += lists.map(|list| demand.of(list[0].client) * list[0].best_from_here).sum::<f64>();
    }
    value
}

pub(super) fn gradient(
    elements: &[Element<'_>],
    x: &[f64],
    objective: &FacilityLocation,
    stop: &Stop,
) -> Result<Vec<f64>> {
    let demand = &objective.demand;
    let (mut gradient, watch) = (vec![0.0; elements.len()], stop.watch());
    for clients in blocks(elements, x) {
        let (offers, lists) = ranked_offers(elements, x, &clients, objective);
        // An element matters to a client if no better one is open, and then beats the best of the worse.
        let outside = |(client, similarity): (usize, f64)| {
            let (start, end) = lists.get(client - clients.start);
            let list = &offers[start..end];
            let first_worse = list.get(list.partition_point(|offer| offer.similarity > similarity));
            demand.of(client)
                * first_worse
                    .map_or(similarity, |offer| offer.none_before * (similarity - offer.best_from_here))
        };
        for (at, element) in elements.iter().enumerate() {
            if at % 64 == 0 {
                watch.check()?;
            }
            if x[at] == 0.0 {
                gradient[at] += objective
                    .offers(element.entries_in(&clients))
                    .fold(0.0, |sum, entry| sum + outside(entry));
            }
        }
        for (offer, next) in offers.iter().zip(offers.iter().skip(1)) {
            if offer.member != NOBODY {
                gradient[offer.member] +=
                    demand.of(offer.client) * offer.none_before * (offer.similarity - next.best_from_here);
            }
        }
    }
    Ok(gradient)
}
