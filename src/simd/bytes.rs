//! Sums over rows of bytes, for which x86 has one instruction.

use pulp::Simd;

/// As many as the widest register holds.
pub(crate) type Bytes = [u8; 64];

/// Σ |aᵢ − bᵢ|.
#[inline(always)]
pub(crate) fn total_difference<S: Simd>(simd: S, a: &[Bytes], b: &[Bytes]) -> u64 {
    #[cfg(target_arch = "x86_64")]
    {
        use bytemuck::cast;
        let simd: &dyn std::any::Any = &simd;
        if let Some(simd) = simd.downcast_ref::<pulp::x86::V4>() {
            let mut sums = simd.avx512f._mm512_setzero_si512();
            for (&a, &b) in a.iter().zip(b) {
                sums = simd.avx512f._mm512_add_epi64(sums, simd.avx512bw._mm512_sad_epu8(cast(a), cast(b)));
            }
            return cast::<_, [u64; 8]>(sums).iter().sum();
        }
        if let Some(simd) = simd.downcast_ref::<pulp::x86::V3>() {
            let mut sums = simd.avx._mm256_setzero_si256();
            for (&a, &b) in
                a.as_flattened().as_chunks::<32>().0.iter().zip(b.as_flattened().as_chunks::<32>().0)
            {
                sums = simd.avx2._mm256_add_epi64(sums, simd.avx2._mm256_sad_epu8(cast(a), cast(b)));
            }
            return cast::<_, [u64; 4]>(sums).iter().sum();
        }
    }
    let _ = simd;
    a.iter()
        .zip(b)
        .map(|(a, b)| u64::from(a.iter().zip(b).map(|(a, b)| u32::from(a.abs_diff(*b))).sum::<u32>()))
        .sum()
}
