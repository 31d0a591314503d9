//! Reductions over eight fixed lanes without fused operations: the same bits on every processor.

pub(crate) const LANES: usize = 8;
/// A shorter loop does not repay the choice of instructions.
const WORTH_DISPATCHING: usize = 32;

/// Σ term(aᵢ, bᵢ) over the shorter of the two slices.
#[inline(always)]
pub(crate) fn sum_pairs(a: &[impl Copy + Into<f64>], b: &[f64], term: impl Fn(f64, f64) -> f64) -> f64 {
    let len = a.len().min(b.len());
    let (a_chunks, a_tail) = a[..len].as_chunks::<LANES>();
    let (b_chunks, b_tail) = b[..len].as_chunks::<LANES>();
    let tail = a_tail.iter().zip(b_tail).fold(0.0, |sum, (&a, &b)| sum + term(a.into(), b));
    let s = widest(
        len,
        #[inline(always)]
        || {
            let mut sums = [0.0; LANES];
            for (a, b) in a_chunks.iter().zip(b_chunks) {
                for lane in 0..LANES {
                    sums[lane] += term(a[lane].into(), b[lane]);
                }
            }
            sums
        },
    );
    total(s) + tail
}

/// Σ wᵢ·term(aᵢ, bᵢ), for slices of one length.
#[inline(always)]
pub(crate) fn weighted_sum_pairs(a: &[f64], b: &[f64], w: &[f64], term: impl Fn(f64, f64) -> f64) -> f64 {
    let [(a, a_tail), (b, b_tail), (w, w_tail)] = [a, b, w].map(<[f64]>::as_chunks::<LANES>);
    let mut sums = [0.0; LANES];
    for ((a, b), w) in a.iter().zip(b).zip(w) {
        for lane in 0..LANES {
            sums[lane] += w[lane] * term(a[lane], b[lane]);
        }
    }
    a_tail.iter().zip(b_tail).zip(w_tail).fold(total(sums), |sum, ((&a, &b), w)| sum + w * term(a, b))
}

#[inline(always)]
fn total(s: [f64; LANES]) -> f64 {
    ((s[0] + s[4]) + (s[2] + s[6])) + ((s[1] + s[5]) + (s[3] + s[7]))
}

/// [`dot`] of each row with `b`, to the bit. Side by side, the sums do not wait for each other.
#[inline]
pub(crate) fn dots(rows: [&[f64]; LANES], b: &[[f64; LANES]]) -> [f64; LANES] {
    let rows = rows.map(|row| &row.as_chunks::<LANES>().0[..b.len()]);
    let sums = widest(
        b.len() * LANES * LANES,
        #[inline(always)]
        || {
            let mut sums = [[0.0; LANES]; LANES];
            for (chunk, b) in b.iter().enumerate() {
                for (sums, row) in sums.iter_mut().zip(rows) {
                    for lane in 0..LANES {
                        sums[lane] += row[chunk][lane] * b[lane];
                    }
                }
            }
            sums
        },
    );
    sums.map(total)
}

#[inline]
pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    sum_pairs(a, b, |a, b| a * b)
}

#[inline]
pub(crate) fn squared_distance(a: &[f64], b: &[f64]) -> f64 {
    sum_pairs(a, b, |a, b| (a - b) * (a - b))
}

/// target += factor · source.
#[inline]
pub(crate) fn add_scaled(target: &mut [f64], factor: f64, source: &[f64]) {
    widest(
        source.len(),
        #[inline(always)]
        || {
            for (target, source) in target.iter_mut().zip(source) {
                *target += factor * source;
            }
        },
    );
}

/// target −= Σ weightᵢ·rowᵢ, for `rows` as long as the target, one after the other.
pub(crate) fn subtract_combination(target: &mut [f64], weights: &[f64], rows: &[f64]) {
    let len = target.len();
    widest(
        len,
        #[inline(always)]
        || {
            let (fours, rest) = weights.as_chunks::<4>();
            for (w, rows) in fours.iter().zip(rows.chunks_exact(4 * len)) {
                let a = &rows[..len];
                let b = &rows[len..][..len];
                let c = &rows[2 * len..][..len];
                let d = &rows[3 * len..][..len];
                for at in 0..len {
                    target[at] -= (w[0] * a[at] + w[1] * b[at]) + (w[2] * c[at] + w[3] * d[at]);
                }
            }
            for (weight, row) in rest.iter().zip(rows[4 * fours.len() * len..].chunks_exact(len)) {
                for (target, entry) in target.iter_mut().zip(row) {
                    *target -= weight * entry;
                }
            }
        },
    );
}

/// Whether every value is in [low, high]. NaN is not.
#[inline]
pub(crate) fn all_within(values: &[f64], low: f64, high: f64) -> bool {
    widest(
        values.len(),
        #[inline(always)]
        || {
            let mut all = true;
            for &value in values {
                all &= (value >= low) & (value <= high);
            }
            all
        },
    )
}

/// Calls `found` with each place, ascending, at which a pair passes the test. It is quick if few do.
#[inline(always)]
pub(crate) fn find_pairs<T: Copy>(
    a: &[T],
    b: &[T],
    test: impl Fn(T, T) -> bool,
    mut found: impl FnMut(usize),
) {
    const BITS: usize = u32::BITS as usize;
    let len = a.len().min(b.len());
    let (a_chunks, b_chunks) = (a[..len].as_chunks::<BITS>().0, b[..len].as_chunks::<BITS>().0);
    widest(
        len,
        #[inline(always)]
        || {
            for (chunk, (a, b)) in a_chunks.iter().zip(b_chunks).enumerate() {
                let mut passed = 0u32;
                for bit in 0..BITS {
                    passed |= u32::from(test(a[bit], b[bit])) << bit;
                }
                while passed != 0 {
                    found(chunk * BITS + passed.trailing_zeros() as usize);
                    passed &= passed - 1;
                }
            }
        },
    );
    (len / BITS * BITS..len).filter(|&at| test(a[at], b[at])).for_each(found);
}

/// Runs a loop with the widest instructions, unless it is too short to repay the dispatch.
/// Write it with `for`: an adapter such as `for_each` may not be inlined, and then stays narrow.
#[inline(always)]
pub(crate) fn widest<T>(len: usize, work: impl FnOnce() -> T) -> T {
    if len < WORTH_DISPATCHING { work() } else { pulp::Arch::new().dispatch(work) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn dots_round_as_single_ones_do() {
        let numbers: Vec<f64> = (1..200).map(|at| f64::from(at).tan()).collect();
        let rows = std::array::from_fn(|at| &numbers[at + 1..]);
        for len in [0, LANES, 20 * LANES] {
            let b = &numbers[..len];
            assert_eq!(dots(rows, b.as_chunks().0), rows.map(|row| dot(row, b)));
        }
    }
}
