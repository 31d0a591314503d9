//! A point in 128 bits, so that a run remembers a call in the same few bytes whatever n is.

/// The sum of a hash of each non-zero coordinate, which does not depend on their order. Among a billion points, two share
/// a key with a chance of 10⁻²¹.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Key([u64; 2]);

/// One for each half. Any two distinct numbers would do; these are the first digits of π and e in hexadecimal.
const SEEDS: [u64; 2] = [0x243f_6a88_85a3_08d3, 0xb7e1_5162_8aed_2a6a];

impl Key {
    pub fn of(coordinates: impl Iterator<Item = (usize, f64)>) -> Self {
        let mut sums = [0u64; 2];
        for (id, amount) in coordinates.filter(|&(_, amount)| amount != 0.0) {
            for (sum, seed) in sums.iter_mut().zip(SEEDS) {
                *sum = sum.wrapping_add(mixed(mixed(seed ^ id as u64) ^ amount.to_bits()));
            }
        }
        Self(sums)
    }
}

/// The finalizer of SplitMix64 (Steele, Lea and Flood 2014): a bijection in which each bit in changes half the bits out.
fn mixed(mut bits: u64) -> u64 {
    bits = (bits ^ (bits >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    bits = (bits ^ (bits >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    bits ^ (bits >> 31)
}
