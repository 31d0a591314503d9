//! What a gradient method maximizes, and the bound that its tangent plane gives.

use crate::error::Result;
use crate::feasible::Projection;
use crate::rounding::EVALUATION_ERROR;
use crate::runtime::stop::Stop;
use crate::simd::dot;

/// An infinite partial derivative is replaced by this many times the largest finite one.
const DOMINANCE: f64 = 1e3;

/// A function's value at a point, and its gradient there, which may have infinite entries.
pub(crate) struct Evaluation {
    pub value: f64,
    pub gradient: Vec<f64>,
}

impl Evaluation {
    pub fn is_finite(&self) -> bool {
        self.value.is_finite() && self.gradient.iter().all(|slope| slope.is_finite())
    }

    pub fn has_infinite_gradient(&self) -> bool {
        self.gradient.iter().any(|slope| slope.is_infinite())
    }
}

/// A function on the unit box.
pub(crate) trait SmoothFunction {
    fn evaluate(&mut self, x: &[f64]) -> Result<Evaluation>;

    /// Roughly minus the diagonal of the Hessian, at the point that was last evaluated.
    fn curvatures(&mut self, _x: &[f64]) -> Option<Vec<f64>> {
        None
    }

    /// What may end a step early.
    fn stop(&self) -> Stop {
        Stop::default()
    }
}

/// Σ |gradientᵢ·xᵢ|, which sets the rounding error of their product.
pub(crate) fn size_of_product(gradient: &[f64], x: &[f64]) -> f64 {
    gradient.iter().zip(x).map(|(slope, x)| (slope * x).abs()).sum()
}

/// How far the tangent plane at x rises above `value` on the polytope.
///
/// The plane's highest point is value − gradient·x + max gradient·y, and the projection bounds that maximum by weak
/// duality. Far out in a wide box the first two terms nearly cancel, so their errors are added.
pub(super) fn tangent_gap(projection: &Projection, x: &[f64], value: f64, gradient: &[f64]) -> f64 {
    let error = EVALUATION_ERROR * (value.abs() + size_of_product(gradient, x));
    projection.bound(gradient) - dot(gradient, x) + error
}

/// The gradient with each infinite entry replaced by one that still dominates.
pub(crate) fn made_finite(mut gradient: Vec<f64>) -> Vec<f64> {
    let finite = gradient.iter().filter(|slope| slope.is_finite());
    let largest = finite.fold(0.0, |largest: f64, slope| largest.max(slope.abs()));
    let cap = if largest > 0.0 { (DOMINANCE * largest).min(f64::MAX) } else { 1.0 };
    for slope in &mut gradient {
        *slope = slope.clamp(-cap, cap);
    }
    gradient
}
