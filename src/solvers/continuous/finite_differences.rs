//! The check of a gradient that tests share.

use approx::assert_relative_eq;

/// Central differences then err by about 10⁻¹⁰ from rounding, and less from truncation.
const STEP: f64 = 1e-6;

#[track_caller]
pub(crate) fn assert_gradient(mut function: impl FnMut(&[f64]) -> f64, x: &[f64], gradient: &[f64]) {
    assert_eq!(gradient.len(), x.len());
    for at in 0..x.len() {
        let mut moved = x.to_vec();
        moved[at] = x[at] + STEP;
        let above = function(&moved);
        moved[at] = x[at] - STEP;
        let below = function(&moved);
        assert_relative_eq!(
            (above - below) / (2.0 * STEP),
            gradient[at],
            epsilon = 1e-7,
            max_relative = 1e-5
        );
    }
}
