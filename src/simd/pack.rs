//! Four `f32` registers used as one value, which hides the latency of each operation.

use std::ops::{Add, Mul, Sub};

use pulp::{Simd, bytemuck};

/// The relative error of one `f32` operation.
pub(crate) const ROUNDOFF: f64 = f32::EPSILON as f64 / 2.0;

/// The absolute error of [`Pack::exp2`].
pub(crate) const EXP2_ERROR: f32 = 4e-6;

/// Work that is compiled once for each instruction set. Everything that `run` calls on packs must
/// be `#[inline(always)]`, or it is compiled for the baseline set.
pub(crate) trait Routine {
    fn run<S: Simd>(self, simd: S);
}

pub(crate) fn run(kernel: impl Routine) {
    struct Dispatched<K>(K);
    impl<K: Routine> pulp::WithSimd for Dispatched<K> {
        type Output = ();
        #[inline(always)]
        fn with_simd<S: Simd>(self, simd: S) {
            self.0.run(simd);
        }
    }
    instruction_set().dispatch(Dispatched(kernel));
}

/// The best set, unless `DRSUB_SIMD` asks for a narrower one (`avx2`, `scalar`).
fn instruction_set() -> pulp::Arch {
    static CHOSEN: std::sync::OnceLock<pulp::Arch> = std::sync::OnceLock::new();
    *CHOSEN.get_or_init(|| match std::env::var("DRSUB_SIMD").as_deref() {
        Ok("scalar") => pulp::Arch::Scalar,
        #[cfg(target_arch = "x86_64")]
        Ok("avx2") => pulp::x86::V3::try_new().map_or(pulp::Arch::Scalar, pulp::Arch::V3),
        _ => pulp::Arch::new(),
    })
}

/// Aligned, as pulp's registers are not: a pack that straddles a page can halve a kernel's speed.
#[derive(Clone, Copy)]
#[repr(align(64))]
pub(crate) struct Pack<S: Simd> {
    simd: S,
    parts: [S::f32s; 4],
}

macro_rules! each_part {
    ($pack:ident, |$i:ident| $body:expr) => {
        Pack {
            simd: $pack.simd,
            parts: [
                {
                    let $i = 0;
                    $body
                },
                {
                    let $i = 1;
                    $body
                },
                {
                    let $i = 2;
                    $body
                },
                {
                    let $i = 3;
                    $body
                },
            ],
        }
    };
}

impl<S: Simd> Pack<S> {
    pub const LANES: usize = 4 * S::F32_LANES;

    #[inline(always)]
    pub fn splat(simd: S, value: f32) -> Self {
        Self { simd, parts: [simd.splat_f32s(value); 4] }
    }

    #[inline(always)]
    pub fn filled(self, value: f32) -> Self {
        Self::splat(self.simd, value)
    }

    #[inline(always)]
    pub fn lanes(&self) -> &[f32] {
        bytemuck::cast_slice(&self.parts)
    }

    #[inline(always)]
    pub fn lanes_mut(&mut self) -> &mut [f32] {
        bytemuck::cast_slice_mut(&mut self.parts)
    }

    /// Puts dense rows into the lanes of one pack for each column, as `entry(lane, column, value)`.
    /// Lanes past the last row keep what they held.
    #[inline(always)]
    pub fn transpose<'r>(
        tile: &mut [Self],
        rows: impl Iterator<Item = &'r [f64]>,
        entry: impl Fn(usize, usize, f64) -> f64,
    ) {
        for (lane, row) in rows.enumerate() {
            for (column, (pack, &value)) in tile.iter_mut().zip(row).enumerate() {
                pack.lanes_mut()[lane] = entry(lane, column, value) as f32;
            }
        }
    }

    /// Four linear combinations at once: `sums[i]` + Σⱼ `weights[j][i]`·`packs[j]`.
    #[inline(always)]
    pub fn combine(mut sums: [Self; 4], packs: &[Self], weights: &[[f32; 4]]) -> [Self; 4] {
        // Sixteen running sums need AVX-512's registers; narrower sets take two passes.
        let at_once = if S::REGISTER_COUNT >= 32 { 4 } else { 2 };
        for pass in 0..4 / at_once {
            for (&pack, weights) in packs.iter().zip(weights) {
                for at in pass * at_once..(pass + 1) * at_once {
                    sums[at] = sums[at].plus_scaled(pack, weights[at]);
                }
            }
        }
        sums
    }

    /// self + a·b.
    #[inline(always)]
    pub fn plus_product(self, a: Self, b: Self) -> Self {
        each_part!(self, |i| self.simd.mul_add_e_f32s(a.parts[i], b.parts[i], self.parts[i]))
    }

    /// self + a·factor.
    #[inline(always)]
    pub fn plus_scaled(self, a: Self, factor: f32) -> Self {
        self.plus_product(a, self.filled(factor))
    }

    /// The lanes moved into [low, high]. What NaN becomes is up to the processor.
    #[inline(always)]
    pub fn clamp(self, low: f32, high: f32) -> Self {
        let simd = self.simd;
        let low = self.simd.splat_f32s(low);
        let high = self.simd.splat_f32s(high);
        each_part!(self, |i| simd.min_f32s(simd.max_f32s(self.parts[i], low), high))
    }

    #[inline(always)]
    pub fn sqrt(self) -> Self {
        each_part!(self, |i| self.simd.sqrt_f32s(self.parts[i]))
    }

    #[inline(always)]
    pub fn reciprocal(self) -> Self {
        each_part!(self, |i| self.simd.div_f32s(self.simd.splat_f32s(1.0), self.parts[i]))
    }

    /// 1/√self, to a relative error below 2⁻¹¹.
    #[inline(always)]
    pub fn rough_inverse_sqrt(self) -> Self {
        #[cfg(target_arch = "x86_64")]
        {
            use bytemuck::cast;
            let simd: &dyn std::any::Any = &self.simd;
            if let Some(simd) = simd.downcast_ref::<pulp::x86::V4>() {
                return each_part!(self, |i| cast(simd.avx512f._mm512_rsqrt14_ps(cast(self.parts[i]))));
            }
            if let Some(simd) = simd.downcast_ref::<pulp::x86::V3>() {
                return each_part!(self, |i| cast(simd.avx._mm256_rsqrt_ps(cast(self.parts[i]))));
            }
        }
        self.sqrt().reciprocal()
    }

    /// 2^self for self ≤ 0, to an absolute error below 4·10⁻⁶.
    #[inline(always)]
    pub fn exp2(self) -> Self {
        // Adding 1.5·2²³ rounds to an integer and leaves it in the low bits, here with the bias.
        let shifter = self.filled(12_582_912.0 + 127.0);
        let x = self.clamp(-30.0, 0.0);
        let shifted = x + shifter;
        let fraction = x - (shifted - shifter);

        // A minimax polynomial for 2^fraction on [−½, ½].
        let mut power = self.filled(0.009_570_102);
        for coefficient in [0.055_917_86, 0.240_247_45, 0.693_121_8, 0.999_999_3] {
            power = self.filled(coefficient).plus_product(power, fraction);
        }
        let simd = self.simd;
        let to_exponent = self.simd.splat_u32s(23);
        power
            * each_part!(self, |i| simd.transmute_f32s_u32s(
                simd.wrapping_dyn_shl_u32s(simd.transmute_u32s_f32s(shifted.parts[i]), to_exponent)
            ))
    }

    /// Whether every lane is below the same lane of `limit`. NaN is below nothing.
    #[inline(always)]
    pub fn all_below(self, limit: Self) -> bool {
        let simd = self.simd;
        let mut below = simd.less_than_f32s(self.parts[0], limit.parts[0]);
        for i in 1..4 {
            below = simd.and_m32s(below, simd.less_than_f32s(self.parts[i], limit.parts[i]));
        }
        simd.first_true_m32s(simd.not_m32s(below)) >= S::F32_LANES
    }
}

macro_rules! operator {
    ($trait:ident, $method:ident, $instruction:ident) => {
        impl<S: Simd> $trait for Pack<S> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                each_part!(self, |i| self.simd.$instruction(self.parts[i], other.parts[i]))
            }
        }
    };
}
operator!(Add, add, add_f32s);
operator!(Sub, sub, sub_f32s);
operator!(Mul, mul, mul_f32s);

#[cfg(test)]
mod tests {
    use super::*;

    struct StatedErrors;

    impl Routine for StatedErrors {
        #[inline(always)]
        fn run<S: Simd>(self, simd: S) {
            for step in 1..50_000 {
                let x = step as f32 / 1237.0;
                let power = Pack::splat(simd, -x).exp2().lanes()[0];
                approx::assert_abs_diff_eq!(
                    f64::from(power),
                    f64::from(-x).exp2(),
                    epsilon = f64::from(EXP2_ERROR)
                );
                let root = Pack::splat(simd, x).rough_inverse_sqrt().lanes()[0];
                approx::assert_abs_diff_eq!(root * x.sqrt(), 1.0, epsilon = 2f32.powi(-11));
            }
            let mut pack = Pack::splat(simd, 0.0);
            let one = Pack::splat(simd, 1.0);
            assert!(pack.all_below(one));
            pack.lanes_mut()[Pack::<S>::LANES - 1] = f32::NAN;
            assert!(!pack.all_below(one));
        }
    }

    #[test]
    fn approximations_keep_their_stated_errors() {
        run(StatedErrors);
        StatedErrors.run(pulp::Scalar::new());
    }
}
