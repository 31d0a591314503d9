//! Sums over rows of bytes, for which x86 has one instruction.

use pulp::Simd;

/// As many as the widest register holds, on a cache line of their own.
#[derive(Clone, Copy)]
#[repr(align(64))]
pub(crate) struct Bytes(pub [u8; 64]);

/// Σ |aᵢ − bᵢ| for each of some rows a, which share the loads of b.
#[inline(always)]
pub(crate) fn total_differences<S: Simd, const ROWS: usize>(
    simd: S,
    rows: [&[Bytes]; ROWS],
    b: &[Bytes],
) -> [u64; ROWS] {
    let rows = rows.map(|row| &row[..b.len()]);
    #[cfg(target_arch = "x86_64")]
    {
        use bytemuck::cast;
        let simd: &dyn std::any::Any = &simd;
        if let Some(simd) = simd.downcast_ref::<pulp::x86::V4>() {
            let mut sums = [simd.avx512f._mm512_setzero_si512(); ROWS];
            for (at, b) in b.iter().enumerate() {
                for (sum, row) in sums.iter_mut().zip(rows) {
                    *sum = simd
                        .avx512f
                        ._mm512_add_epi64(*sum, simd.avx512bw._mm512_sad_epu8(cast(row[at].0), cast(b.0)));
                }
            }
            return sums.map(|sum| cast::<_, [u64; 8]>(sum).iter().sum());
        }
        if let Some(simd) = simd.downcast_ref::<pulp::x86::V3>() {
            let mut sums = [simd.avx._mm256_setzero_si256(); ROWS];
            for (at, b) in b.iter().enumerate() {
                for (sum, row) in sums.iter_mut().zip(rows) {
                    let [a, b]: [[_; 2]; 2] = [cast(row[at].0), cast(b.0)];
                    let halves = simd.avx2._mm256_add_epi64(
                        simd.avx2._mm256_sad_epu8(a[0], b[0]),
                        simd.avx2._mm256_sad_epu8(a[1], b[1]),
                    );
                    *sum = simd.avx2._mm256_add_epi64(*sum, halves);
                }
            }
            return sums.map(|sum| cast::<_, [u64; 4]>(sum).iter().sum());
        }
    }
    let _ = simd;
    let of_line =
        |(a, b): (&Bytes, &Bytes)| a.0.iter().zip(b.0).map(|(a, b)| u32::from(a.abs_diff(b))).sum::<u32>();
    rows.map(|row| row.iter().zip(b).map(of_line).map(u64::from).sum())
}
