//! What a point offers each client: a similarity for certain, and better ones by chance.

use std::borrow::Cow;

use crate::objective::builtin::tally::Tally;
use crate::simd::{self, LANES};

/// Below this chance that no better candidate is open, the rest of a client's list is rounding.
const NEGLIGIBLE: f64 = f64::EPSILON;
/// A screen counts on a similarity that a client falls short of with no more than this chance.
const UNLIKELY: f64 = 1e-3;

type Lanes = [f64; LANES];

/// One place in the lists of neighbouring clients, side by side so that they vectorize. An empty one is all 0.
#[derive(Clone, Copy, Debug, Default)]
struct Place {
    similarity: Lanes,
    chance: Lanes,
}

impl Place {
    /// What ends every list: no more than the client has for certain.
    const CERTAIN: Self = Self { similarity: [0.0; LANES], chance: [1.0; LANES] };
}

#[derive(Clone, Debug, Default)]
pub(super) struct Clients {
    /// Each client's best similarity among the candidates that are open for certain.
    pub certain: Tally<f64>,
    /// For a block of `LANES` clients with better candidates that may be open: 1 + its index in `lists`.
    blocks: Tally<usize>,
    /// Most similar first.
    lists: Vec<Vec<Place>>,
}

#[inline(always)]
pub(super) fn excess(similarity: f64, best: f64) -> f64 {
    if similarity > best { similarity - best } else { 0.0 }
}

impl Clients {
    pub fn has_chances(&self) -> bool {
        !self.lists.is_empty()
    }

    #[inline(always)]
    fn places(&self, block: usize) -> &[Place] {
        self.blocks.get(block).checked_sub(1).map_or(&[], |at| &self.lists[at])
    }

    /// E[(similarity − the client's best)⁺] under the point's independent openings.
    pub fn improvement(&self, client: usize, similarity: f64) -> f64 {
        let certain = self.certain.get(client);
        if similarity <= certain {
            return 0.0;
        }
        let (lane, mut expected, mut none_open) = (client % LANES, 0.0, 1.0);
        for place in self.places(client / LANES).iter().take_while(|place| place.similarity[lane] > certain) {
            expected += none_open * place.chance[lane] * excess(similarity, place.similarity[lane]);
            none_open *= 1.0 - place.chance[lane];
        }
        expected + none_open * (similarity - certain)
    }

    /// The total improvement by a dense row, whose similarities are offset + factor·entry.
    pub fn total_improvement(
        &self,
        entries: &[f64],
        reading: (f64, f64),
        demand: Option<&[f64]>,
    ) -> Option<f64> {
        let (certain, (offset, factor)) = (self.certain.prefix(entries.len())?.as_chunks().0, reading);
        let (blocks, demands): (&[Lanes], Option<&[Lanes]>) =
            (entries.as_chunks().0, demand.map(|demand| demand.as_chunks().0));
        let sums = simd::widest(
            entries.len(),
            #[inline(always)]
            || {
                let mut sums = [0.0; LANES];
                for (block, (entries, certain)) in blocks.iter().zip::<&[Lanes]>(certain).enumerate() {
                    let (mut most, mut none_open) =
                        ([0.0; LANES], demands.map_or([1.0; LANES], |all| all[block]));
                    for lane in 0..LANES {
                        most[lane] = excess(offset + factor * entries[lane], certain[lane]);
                    }
                    for place in self.places(block) {
                        for lane in 0..LANES {
                            let gain = excess(most[lane], excess(place.similarity[lane], certain[lane]));
                            sums[lane] += none_open[lane] * place.chance[lane] * gain;
                            none_open[lane] *= 1.0 - place.chance[lane];
                        }
                    }
                    for lane in 0..LANES {
                        sums[lane] += none_open[lane] * most[lane];
                    }
                }
                sums
            },
        );
        let last = (blocks.len() * LANES..entries.len()).map(|client| {
            demand.map_or(1.0, |demand| demand[client])
                * self.improvement(client, offset + factor * entries[client])
        });
        Some(sums.into_iter().chain(last).sum())
    }

    /// Adds the offers, by ascending client, of a candidate that is open with this chance.
    pub fn add_chances(&mut self, offers: impl Iterator<Item = (usize, f64)>, chance: f64) {
        let (mut block, mut new) = (None, Place::default());
        for (client, similarity) in offers {
            if similarity > self.certain.get(client) {
                if let Some(finished) = block.replace(client / LANES).filter(|&last| last != client / LANES) {
                    self.insert(finished, std::mem::take(&mut new));
                }
                (new.similarity[client % LANES], new.chance[client % LANES]) = (similarity, chance);
            }
        }
        if let Some(block) = block {
            self.insert(block, new);
        }
    }

    /// Each lane's offer sinks to its place, and pushes the worse ones down.
    fn insert(&mut self, block: usize, mut sinking: Place) {
        let slot = self.blocks.at(block);
        if *slot == 0 {
            self.lists.push(Vec::new());
            *slot = self.lists.len();
        }
        let (places, mut none_open) = (&mut self.lists[*slot - 1], [1.0; LANES]);
        for place in places.iter_mut() {
            for (lane, none_open) in none_open.iter_mut().enumerate() {
                let offers = [&*place, &sinking].map(|at| (at.similarity[lane], at.chance[lane]));
                let (better, worse) =
                    if offers[1].0 > offers[0].0 { (offers[1], offers[0]) } else { offers.into() };
                (place.similarity[lane], place.chance[lane]) = better;
                (sinking.similarity[lane], sinking.chance[lane]) = worse;
                *none_open *= 1.0 - better.1;
            }
        }
        if (0..LANES).any(|lane| none_open[lane] >= NEGLIGIBLE && sinking.chance[lane] > 0.0) {
            places.push(sinking);
        }
    }

    /// A similarity that each of the first clients all but surely gets, if some are served; and by how much in
    /// all they are expected to fall short of it. An offer gains at most that and its excess.
    pub fn all_but_certain(&self, clients: usize, demand: Option<&[f64]>) -> Option<(Cow<'_, [f64]>, f64)> {
        let (mut levels, mut shortfalls) = (Cow::Borrowed(self.certain.prefix(clients)?), [0.0; LANES]);
        if self.has_chances() {
            let demands: Option<&[Lanes]> = demand.map(|demand| demand.as_chunks().0);
            simd::widest(
                clients,
                #[inline(always)]
                || {
                    for (block, levels) in levels.to_mut().as_chunks_mut::<LANES>().0.iter_mut().enumerate() {
                        let (certain, mut none_open) = (*levels, [1.0; LANES]);
                        let demand = demands.map_or([1.0; LANES], |all| all[block]);
                        for place in self.places(block).iter().chain([&Place::CERTAIN]) {
                            for lane in 0..LANES {
                                let offer = if place.similarity[lane] > certain[lane] {
                                    place.similarity[lane]
                                } else {
                                    certain[lane]
                                };
                                levels[lane] = if none_open[lane] > UNLIKELY { offer } else { levels[lane] };
                                shortfalls[lane] += demand[lane]
                                    * none_open[lane]
                                    * place.chance[lane]
                                    * (levels[lane] - offer);
                                none_open[lane] *= 1.0 - place.chance[lane];
                            }
                        }
                    }
                },
            );
        }
        Some((levels, shortfalls.iter().sum()))
    }
}
