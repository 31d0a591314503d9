//! Swap rounding (Chekuri, Vondrák and Zenklusen 2010).

use std::collections::BTreeMap;

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::Partition;
use super::partition::{ONE, Shares};
use crate::error::Result;
use crate::vector::SparseVector;

/// A difference of two sets' indicator vectors: +1 or −1 for each id that only one of them has.
type Difference = BTreeMap<usize, i32>;

/// Rounds x to a set that the partition allows, by writing it as a mixture of sets and merging
/// those two at a time with random swaps.
///
/// - Needs: each group's coordinates sum to at most its capacity; they need not sum to an integer.
/// - Guarantees: each e is chosen with probability xₑ, and E f(S) ≥ F(x) for every submodular f.
/// - Costs: O(s log² s) for a support of size s, since only differences between sets are stored.
///
/// # Errors
/// If a group's sum is above its capacity, or an id is in no group.
pub fn swap(x: &SparseVector, partition: &Partition, seed: u64) -> Result<SparseVector> {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    let mut chosen = Vec::new();
    for shares in partition.split(x)? {
        let mut merged = mixture(&shares);
        while merged.len() > 1 {
            let mut pairs = std::mem::take(&mut merged).into_iter();
            while let Some(mut left) = pairs.next() {
                if let Some(right) = pairs.next() {
                    left.merge(right, &mut random);
                }
                merged.push(left);
            }
        }
        chosen.extend(merged.into_iter().flat_map(|all| all.merged.into_keys()));
    }
    Ok(SparseVector::indicator(chosen))
}

/// Consecutive sets of the mixture, as differences from the set just before them.
struct Run {
    weight: u64,
    /// The one set that they have been merged into, and the last of them.
    merged: Difference,
    last: Difference,
}

/// Lays the coordinates end to end. For each offset in \[0, 1) the points offset + 0, 1, 2, … pick a
/// set, and the set changes only where an interval ends.
fn mixture(shares: &Shares) -> Vec<Run> {
    let mut changes: BTreeMap<u64, Difference> = BTreeMap::from([(0, Difference::new())]);
    let mut start = 0;
    for &(id, share) in shares {
        let end = start + share;
        let mut change = |offset: u64, sign: i32| add(changes.entry(offset).or_default(), id, sign);
        change(start, 1);
        if end >= ONE {
            change(0, 1);
        }
        start = end % ONE;
        change(start, -1);
    }
    let ends: Vec<u64> = changes.keys().skip(1).copied().chain([ONE]).collect();
    let run = |((start, change), end): ((u64, Difference), u64)| Run {
        weight: end - start,
        merged: change.clone(),
        last: change,
    };
    changes.into_iter().zip(ends).map(run).collect()
}

fn add(difference: &mut Difference, id: usize, sign: i32) {
    let entry = difference.entry(id).or_default();
    *entry += sign;
    if *entry == 0 {
        difference.remove(&id);
    }
}

impl Run {
    /// Takes in the run that follows. Each swap between the two merged sets goes its way with the chance of its weight.
    fn merge(&mut self, right: Self, random: &mut impl Rng) {
        // The right set less the left one.
        let mut apart = right.merged;
        for (&id, &sign) in &self.last {
            add(&mut apart, id, sign);
        }
        for (&id, &sign) in &self.merged {
            add(&mut apart, id, -sign);
        }
        let mut entering = apart.iter().filter(|(_, sign)| **sign == 1);
        let mut leaving = apart.iter().filter(|(_, sign)| **sign == -1);

        // Where the sum is no integer, one set may have an element more, which swaps with nothing.
        self.weight += right.weight;
        while let pair @ ([Some(_), _] | [_, Some(_)]) = [entering.next(), leaving.next()] {
            if random.random_range(0..self.weight) < right.weight {
                for (&id, &sign) in pair.into_iter().flatten() {
                    add(&mut self.merged, id, sign);
                }
            }
        }
        for (id, sign) in right.last {
            add(&mut self.last, id, sign);
        }
    }
}
