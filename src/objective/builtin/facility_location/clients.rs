//! What a point gives each client: a similarity for certain, and better ones by chance.

use std::borrow::Cow;

use crate::objective::structure::Reading;
use crate::objective::tally::Tally;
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
    fn has_chances(&self) -> bool {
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
        let lane = client % LANES;
        let mut expected = 0.0;
        let mut none_open = 1.0;
        for place in self.places(client / LANES).iter().take_while(|place| place.similarity[lane] > certain) {
            expected += none_open * place.chance[lane] * excess(similarity, place.similarity[lane]);
            none_open *= 1.0 - place.chance[lane];
        }
        expected + none_open * (similarity - certain)
    }

    /// The total improvement by a dense row, in vector instructions. `None` unless the clients lie in one array.
    #[inline]
    pub fn improvement_by_dense_row(
        &self,
        entries: &[f64],
        reading: Reading,
        demand: Option<&[f64]>,
    ) -> Option<f64> {
        let gain = |entry: f64, best: f64| excess(reading.similarity(entry), best);
        let certain = self.certain.prefix(entries.len());
        if self.has_chances() {
            return Some(self.improvement_with_chances(entries, certain?, reading, demand));
        }
        Some(match (certain, demand) {
            (Some(best), None) => simd::sum_pairs(entries, best, gain),
            (Some(best), Some(demand)) => simd::weighted_sum_pairs(entries, best, demand, gain),
            (None, _) if !self.certain.is_blank() => return None,
            (None, None) => simd::sum_pairs(entries, entries, |entry, _| gain(entry, 0.0)),
            (None, Some(demand)) => {
                simd::sum_pairs(entries, demand, |entry, demand| demand * gain(entry, 0.0))
            }
        })
    }

    /// [`improvement`](Self::improvement), for a block of clients at a time.
    fn improvement_with_chances(
        &self,
        entries: &[f64],
        certain: &[f64],
        reading: Reading,
        demand: Option<&[f64]>,
    ) -> f64 {
        let blocks: &[Lanes] = entries.as_chunks().0;
        let certain: &[Lanes] = certain.as_chunks().0;
        let demands: Option<&[Lanes]> = demand.map(|demand| demand.as_chunks().0);
        let sums = simd::widest(
            entries.len(),
            #[inline(always)]
            || {
                let mut sums = [0.0; LANES];
                for (block, (entries, certain)) in blocks.iter().zip(certain).enumerate() {
                    // The demand for which no better candidate is open, and what the row gains there at most.
                    let mut unserved = demands.map_or([1.0; LANES], |all| all[block]);
                    let mut most = [0.0; LANES];
                    for lane in 0..LANES {
                        most[lane] = excess(reading.similarity(entries[lane]), certain[lane]);
                    }
                    for place in self.places(block) {
                        for lane in 0..LANES {
                            let gain = excess(most[lane], excess(place.similarity[lane], certain[lane]));
                            sums[lane] += unserved[lane] * place.chance[lane] * gain;
                            unserved[lane] *= 1.0 - place.chance[lane];
                        }
                    }
                    for lane in 0..LANES {
                        sums[lane] += unserved[lane] * most[lane];
                    }
                }
                sums
            },
        );
        let of_client = |client: usize| {
            demand.map_or(1.0, |demand| demand[client])
                * self.improvement(client, reading.similarity(entries[client]))
        };
        let after_the_blocks = (blocks.len() * LANES..entries.len()).map(of_client);
        sums.into_iter().chain(after_the_blocks).sum()
    }

    /// Adds the similarities, by ascending client, of a candidate that is open with this chance.
    pub fn add_chances(&mut self, similarities: impl Iterator<Item = (usize, f64)>, chance: f64) {
        let mut block = None;
        let mut new = Place::default();
        for (client, similarity) in similarities {
            if similarity <= self.certain.get(client) {
                continue;
            }
            if let Some(last) = block.replace(client / LANES)
                && last != client / LANES
            {
                self.insert(last, std::mem::take(&mut new));
            }
            new.similarity[client % LANES] = similarity;
            new.chance[client % LANES] = chance;
        }
        if let Some(block) = block {
            self.insert(block, new);
        }
    }

    /// Each lane's new entry sinks to its place, and pushes the worse ones down.
    fn insert(&mut self, block: usize, mut sinking: Place) {
        let slot = self.blocks.at(block);
        if *slot == 0 {
            self.lists.push(Vec::new());
            *slot = self.lists.len();
        }
        let places = &mut self.lists[*slot - 1];
        let mut none_open = [1.0; LANES];
        for place in places.iter_mut() {
            for (lane, none_open) in none_open.iter_mut().enumerate() {
                // Choosing between values vectorizes, where a swap under a condition does not.
                let held = (place.similarity[lane], place.chance[lane]);
                let new = (sinking.similarity[lane], sinking.chance[lane]);
                let (better, worse) = if new.0 > held.0 { (new, held) } else { (held, new) };
                (place.similarity[lane], place.chance[lane]) = better;
                (sinking.similarity[lane], sinking.chance[lane]) = worse;
                *none_open *= 1.0 - place.chance[lane];
            }
        }
        if (0..LANES).any(|lane| none_open[lane] >= NEGLIGIBLE && sinking.chance[lane] > 0.0) {
            places.push(sinking);
        }
    }

    /// For the first so many clients. `None` unless they lie in one array, as they do once a dense row is added.
    pub fn all_but_certain(&self, clients: usize, demand: Option<&[f64]>) -> Option<AllButCertain<'_>> {
        let certain = self.certain.prefix(clients)?;
        if !self.has_chances() {
            return Some(AllButCertain { levels: Cow::Borrowed(certain), shortfall: 0.0 });
        }

        // A level goes down its list for as long as it is likely enough that nobody so far is open.
        let mut levels = certain.to_vec();
        let mut shortfalls = [0.0; LANES];
        let demands: Option<&[Lanes]> = demand.map(|demand| demand.as_chunks().0);
        simd::widest(
            clients,
            #[inline(always)]
            || {
                for (block, levels) in levels.as_chunks_mut::<LANES>().0.iter_mut().enumerate() {
                    let certain = *levels;
                    let demand = demands.map_or([1.0; LANES], |all| all[block]);
                    let mut none_open = [1.0; LANES];
                    for place in self.places(block).iter().chain([&Place::CERTAIN]) {
                        for lane in 0..LANES {
                            let own = place.similarity[lane];
                            let similarity = if own > certain[lane] { own } else { certain[lane] };
                            levels[lane] = if none_open[lane] > UNLIKELY { similarity } else { levels[lane] };
                            let weight = demand[lane] * none_open[lane] * place.chance[lane];
                            shortfalls[lane] += weight * (levels[lane] - similarity);
                            none_open[lane] *= 1.0 - place.chance[lane];
                        }
                    }
                }
            },
        );
        Some(AllButCertain { levels: Cow::Owned(levels), shortfall: shortfalls.iter().sum() })
    }
}

/// A similarity that each client all but surely gets, and by how much in all they are expected to fall short of it.
/// As (s − best)⁺ ≤ (s − level)⁺ + (level − best)⁺, a row gains at most its excess over the levels and that shortfall.
pub(super) struct AllButCertain<'c> {
    pub levels: Cow<'c, [f64]>,
    pub shortfall: f64,
}
