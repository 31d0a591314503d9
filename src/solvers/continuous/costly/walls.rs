//! Steps that keep off walls: slopes that are all but infinite, as at 0 under a root or a logarithm.
//!
//! A quadratic model sends an amount to 0 as soon as its slope is well below its penalty. At a wall that is always too far,
//! and the gradient there says nothing of the way back. So once an ascent has met a wall, it nears 0 as an interior-point
//! method does: by affine scaling (Coleman and Li, 1996), and by steps that stop short of the boundary.

use super::differences::Gradient;
use super::line_search::SHY_SHARE;
use super::sampler::usual_amount;

/// A slope is at a wall if it is this many times the steepest of the step before.
const WALL: f64 = 5.0;
/// A step has crossed a wall if a slope at one end is this many times the usual ones.
const SHEER: f64 = 100.0;
/// A step may add so many times an amount to it.
const GROWTH: f64 = 2.0;
/// An amount below this share of the usual one is lost in a difference's step, and does not hold the others up.
const NEGLIGIBLE: f64 = 1e-6;

/// Whether a gradient is at a wall, given the slopes `before` it.
pub(super) fn is_at_a_wall(gradient: &Gradient, before: &[f64], working: &[usize]) -> bool {
    let steepest_before = working.iter().map(|&at| before[at].abs()).fold(0.0, f64::max);
    let is_steep = |&at: &usize| {
        let slope = gradient.slopes[at].abs();
        slope.is_infinite() || slope - gradient.errors[at] > WALL * steepest_before
    };
    working.iter().any(is_steep)
}

/// The coordinates whose slopes are sheer at one of two points, and not at the other.
pub(super) fn crossed(one: &Gradient, other: &Gradient) -> Vec<usize> {
    let gentler = |at: usize| one.slopes[at].abs().min(other.slopes[at].abs());
    let steeper = |at: usize| one.slopes[at].abs().max(other.slopes[at].abs());
    let in_use = (0..one.x.len()).filter(|&at| one.x[at] > 0.0 || other.x[at] > 0.0);
    let usual = in_use.clone().map(gentler).fold(0.0, f64::max);
    in_use.filter(|&at| steeper(at) > SHEER * usual).collect()
}

/// What affine scaling adds to the curvature of an amount whose slope is `excess` above its penalty.
///
/// By itself the amount moves by `excess` over its curvature. So it then stays above 0, and grows by less than [`GROWTH`]
/// times itself. At an optimum inside the box the excess is 0, and nothing is added.
pub(super) fn added_curvature(amount: f64, excess: f64) -> f64 {
    if amount == 0.0 {
        0.0
    } else if excess < 0.0 {
        -excess / amount
    } else {
        excess / (GROWTH * amount)
    }
}

/// The share of a step that stops short of 0, for every amount of which it would leave at most the share `too_little`.
pub(super) fn share_short_of_zero(from: &[f64], to: &[f64], too_little: f64) -> f64 {
    let negligible = NEGLIGIBLE * usual_amount(from);
    let falling = from.iter().zip(to).filter(|&(&from, &to)| from > negligible && to <= too_little * from);
    falling.map(|(from, to)| SHY_SHARE * from / (from - to)).fold(1.0, f64::min)
}
