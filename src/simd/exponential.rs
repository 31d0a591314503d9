//! An exponential that vectorizes, without fused operations: the same bits on every processor.

use std::f64::consts::LOG2_E;

/// ln 2 in two parts, of which the first has so few digits that its multiples are exact.
const LN_2: (f64, f64) = (0.693_147_180_369_123_8, 1.908_214_929_270_587_7e-10);
/// Adding 1.5·2⁵² rounds to a whole number and leaves it in the low bits, here with the exponent's bias.
const SHIFTER: f64 = 6_755_399_441_055_744.0 + 1023.0;
/// 1/n!, from n = 13 down to 0.
const TAYLOR: [f64; 14] = {
    let mut terms = [1.0; 14];
    let mut n = 1;
    while n < 14 {
        terms[13 - n] = terms[14 - n] / n as f64;
        n += 1;
    }
    terms
};

/// eˣ for x ≤ 0, to a relative 5·10⁻¹⁶. Below 10⁻³⁰⁷ it is 0.
#[inline(always)]
pub(crate) fn exp_of_negative(x: f64) -> f64 {
    let shifted = x * LOG2_E + SHIFTER;
    let whole = shifted - SHIFTER;
    let mut power = 0.0;
    let rest = x - whole * LN_2.0 - whole * LN_2.1;
    for term in TAYLOR {
        power = power * rest + term;
    }
    if x < -707.0 { 0.0 } else { power * f64::from_bits(shifted.to_bits() << 52) }
}

#[cfg(test)]
mod tests {
    use super::exp_of_negative;

    #[test]
    fn it_keeps_its_stated_error() {
        for x in (0..100_000).map(|step| -f64::from(step) / 141.5) {
            approx::assert_abs_diff_eq!(exp_of_negative(x) / x.exp(), 1.0, epsilon = 4.5e-16);
        }
        assert_eq!([0.0, -1e300, f64::NEG_INFINITY].map(exp_of_negative), [1.0, 0.0, 0.0]);
    }
}
