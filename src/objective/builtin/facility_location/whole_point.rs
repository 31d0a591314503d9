//! The multilinear extension's value and gradient, from each client's members in order of similarity.
//!
//! With similarities s₁ ≥ s₂ ≥ … and chances xᵢ, the expected best from place i on is bᵢ = bᵢ₊₁ + xᵢ·(sᵢ − bᵢ₊₁). The
//! client is worth b₁. An element matters to it only if no better one is open, and then beats the best of the worse:
//! its slope is Π (1 − xⱼ), over the better ones, times sᵢ − bᵢ₊₁.
//!
//! Clients are taken a block at a time, which bounds the memory and lets a stop take effect.

use std::cmp::Reverse;
use std::ops::Range;

use super::FacilityLocation;
use crate::data::Element;
use crate::error::Result;
use crate::objective::tally::Tally;
use crate::runtime::stop::Stop;
use crate::runtime::workers::blocks;

/// A block has about this many similarities.
const SIMILARITIES_AT_ONCE: usize = 1 << 17;
const ELEMENTS_PER_POLL: usize = 64;
const NOBODY: usize = usize::MAX;

/// A member in a client's list, most similar first. The list ends with nobody, at similarity 0.
struct Entry {
    client: usize,
    member: usize,
    similarity: f64,
    /// The chance that no earlier member of the list is open.
    none_before: f64,
    /// The expected best similarity among this member and the later ones.
    best_from_here: f64,
}

/// Where a client's list is.
#[derive(Clone, Copy, Default)]
struct Extent {
    start: usize,
    len: usize,
}

/// The lists of the clients in a block that some member serves.
struct Lists {
    entries: Vec<Entry>,
    /// By the client's place in the block.
    extents: Tally<Extent>,
}

fn client_blocks(elements: &[Element<'_>], x: &[f64]) -> Vec<Range<usize>> {
    let clients = elements.iter().map(|element| element.extent()).max().unwrap_or(0);
    let members = elements.iter().zip(x).filter(|(_, x)| **x > 0.0);
    let similarities: usize = members.map(|(member, _)| member.values().len()).sum();
    blocks(clients, clients.div_ceil(similarities / SIMILARITIES_AT_ONCE + 1).max(1))
}

impl Lists {
    fn new(
        elements: &[Element<'_>],
        x: &[f64],
        clients: &Range<usize>,
        objective: &FacilityLocation,
    ) -> Self {
        let members = || elements.iter().enumerate().filter(|&(at, _)| x[at] > 0.0);

        // Count each client's members, so that only each short list need be sorted.
        let mut extents = Tally::<Extent>::default();
        let mut served = Vec::new();
        for (_, &member) in members() {
            for (place, _) in served_by(objective, member, clients) {
                let extent = extents.at(place);
                if extent.len == 0 {
                    served.push(place);
                }
                extent.len += 1;
            }
        }
        served.sort_unstable();
        let mut len = 0;
        for &place in &served {
            let count = std::mem::replace(extents.at(place), Extent { start: len, len: 0 }).len;
            len += count + 1;
        }

        // Fill the lists. The last place of each stays with nobody.
        let mut ranked = vec![(0.0f64, NOBODY); len];
        for (at, &member) in members() {
            for (place, similarity) in served_by(objective, member, clients) {
                let extent = extents.at(place);
                ranked[extent.start + extent.len] = (similarity, at);
                extent.len += 1;
            }
        }

        // Sort each, and go down it for the chances and up it for the expected bests.
        let chance = |member: usize| x.get(member).copied().unwrap_or(0.0);
        let mut entries = Vec::with_capacity(len);
        for place in served {
            extents.at(place).len += 1;
            let Extent { start, len } = extents.get(place);
            let list = &mut ranked[start..][..len];
            // Positive numbers are in the order of their bits.
            list.sort_unstable_by_key(|(similarity, _)| Reverse(similarity.to_bits()));

            let mut none_before = 1.0;
            for &(similarity, member) in list.iter() {
                entries.push(Entry {
                    client: clients.start + place,
                    member,
                    similarity,
                    none_before,
                    best_from_here: 0.0,
                });
                none_before *= 1.0 - chance(member);
            }
            let mut best = 0.0;
            for entry in entries[start..].iter_mut().rev() {
                best += chance(entry.member) * (entry.similarity - best);
                entry.best_from_here = best;
            }
        }
        Self { entries, extents }
    }

    /// The slope, for one client, of an element that is no member.
    #[inline]
    fn slope(&self, place: usize, similarity: f64) -> f64 {
        let Extent { start, len } = self.extents.get(place);
        let list = &self.entries[start..][..len];
        match list.get(list.partition_point(|entry| entry.similarity > similarity)) {
            Some(first_worse) => first_worse.none_before * (similarity - first_worse.best_from_here),
            None => similarity,
        }
    }
}

/// (place in the block, similarity) of the clients that a member serves at all.
fn served_by<'e>(
    objective: &FacilityLocation,
    member: Element<'e>,
    clients: &Range<usize>,
) -> impl Iterator<Item = (usize, f64)> + use<'e> {
    let first = clients.start;
    let reading = objective.reading();
    let similarities =
        member.entries_in(clients).map(move |(client, entry)| (client - first, reading.similarity(entry)));
    similarities.filter(|&(_, similarity)| similarity > 0.0)
}

pub(super) fn value(members: &[(Element<'_>, f64)], objective: &FacilityLocation) -> f64 {
    if members.iter().all(|(member, _)| member.columns().is_none()) {
        return value_of_dense_rows(members, objective);
    }
    let (elements, x): (Vec<_>, Vec<_>) = members.iter().copied().unzip();
    let mut value = 0.0;
    for clients in client_blocks(&elements, &x) {
        let entries = Lists::new(&elements, &x, &clients, objective).entries;
        let lists = entries.chunk_by(|a, b| a.client == b.client);
        value += lists.map(|list| objective.demand.of(list[0].client) * list[0].best_from_here).sum::<f64>();
    }
    value
}

/// A client's list is then its column.
fn value_of_dense_rows(members: &[(Element<'_>, f64)], objective: &FacilityLocation) -> f64 {
    let reading = objective.reading();
    let mut value = 0.0;
    let mut list = Vec::new();
    for client in 0..members.iter().map(|(member, _)| member.extent()).max().unwrap_or(0) {
        list.clear();
        list.extend(members.iter().map(|&(member, x)| (reading.similarity(member.get(client)).max(0.0), x)));
        list.sort_unstable_by_key(|(similarity, _)| similarity.abs().to_bits());
        let best = list.iter().fold(0.0, |best, (similarity, x)| best + x * (similarity - best));
        value += objective.demand.of(client) * best;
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
    let watch = stop.watch();
    let mut gradient = vec![0.0; elements.len()];
    for clients in client_blocks(elements, x) {
        let lists = Lists::new(elements, x, &clients, objective);

        // An outsider looks up its place in each list.
        for (at, element) in elements.iter().enumerate() {
            if at % ELEMENTS_PER_POLL == 0 {
                watch.check()?;
            }
            if x[at] == 0.0 {
                let similarities = objective.similarities(element.entries_in(&clients));
                gradient[at] += similarities.fold(0.0, |sum, (client, similarity)| {
                    sum + demand.of(client) * lists.slope(client - clients.start, similarity)
                });
            }
        }

        // A member has its place.
        for (entry, next) in lists.entries.iter().zip(lists.entries.iter().skip(1)) {
            if entry.member != NOBODY {
                gradient[entry.member] +=
                    demand.of(entry.client) * entry.none_before * (entry.similarity - next.best_from_here);
            }
        }
    }
    Ok(gradient)
}
