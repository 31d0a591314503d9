//! The model of rounding that every margin of a bound is derived from.
//!
//! One operation errs by at most the share u = ε/2 of its result. So a sum or inner product in which no term passes
//! through more than n operations errs by at most n·u/(1 − n·u) of its terms' absolute values, in whatever order it is
//! taken (Higham, *Accuracy and Stability of Numerical Algorithms*, 2002, sections 3.1 and 4.2).

/// The share of their size by which a value, and a product with its gradient, are taken to be wrong at most.
///
/// This is an assumption on the objective, as its code is not known to a bound. It is 900 roundings, all in one
/// direction, and about what 800,000 independent ones add up to. An objective that can lose more, as an ill-conditioned
/// determinant does, says so through `gain_error`, which is added to every bound that is reported.
pub(crate) const EVALUATION_ERROR: f64 = 1e-13;

/// n·ε, which is nearly twice the error of n operations. The spare half covers the products of errors, and the
/// rounding of the margin itself.
#[inline]
pub(crate) fn roundings(count: usize) -> f64 {
    count as f64 * f64::EPSILON
}
