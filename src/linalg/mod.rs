//! Dense factorizations, where nalgebra's own are too slow or cannot be stopped.

pub(crate) mod cholesky;
pub(crate) mod sparse;

pub(crate) use cholesky::{inverse_of_lower, is_positive_definite};
