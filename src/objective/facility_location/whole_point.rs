//! The multilinear extension's value and gradient, from each client's members in order of similarity.
//!
//! Clients are taken a block at a time, which bounds the memory and lets a stop take effect.

use super::FacilityLocation;
use std::cmp::Reverse;
use std::ops::Range;

use crate::data::Element;
use crate::error::Result;
use crate::objective::tally::Tally;
use crate::stop::Stop;

/// A block has about this many offers.
const OFFERS_AT_ONCE: usize = 1 << 17;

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

fn blocks(elements: &[Element<'_>], x: &[f64]) -> Vec<Range<usize>> {
    let extent = elements.iter().map(|element| element.extent()).max().unwrap_or(0);
    let offers: usize =
        elements.iter().zip(x).filter(|(_, x)| **x > 0.0).map(|(member, _)| member.values().len()).sum();
    crate::workers::blocks(extent, extent.div_ceil(offers / OFFERS_AT_ONCE + 1).max(1))
}

/// The lists of the `clients` that x's support serves, and where each starts and ends.
fn ranked_offers(
    elements: &[Element<'_>],
    x: &[f64],
    clients: &Range<usize>,
    objective: &FacilityLocation,
) -> (Vec<Offer>, Tally<(usize, usize)>) {
    let offer = |client, member, similarity| Offer {
        client,
        member,
        similarity,
        none_before: 1.0,
        best_from_here: 0.0,
    };
    let (mut offers, mut lists) = (Vec::new(), Tally::<(usize, usize)>::default());
    for (at, element) in elements.iter().enumerate().filter(|&(at, _)| x[at] > 0.0) {
        for (client, similarity) in
            objective.offers(element.entries_in(clients)).filter(|entry| entry.1 > 0.0)
        {
            offers.push(offer(client, Some(at), similarity));
            if std::mem::replace(&mut lists.at(client - clients.start).1, 1) == 0 {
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
        *lists.at(list[0].client - clients.start) = (start, start + list.len());
        start += list.len();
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
            if let Some(at) = offer.member {
                gradient[at] +=
                    demand.of(offer.client) * offer.none_before * (offer.similarity - next.best_from_here);
            }
        }
    }
    Ok(gradient)
}
