//! Dense factorizations, where nalgebra's own are too slow or cannot grow by a row at a time.

pub(crate) mod cholesky;
