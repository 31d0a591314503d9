//! The algorithms on a [`Problem`](crate::problem::Problem). `methods` combines them.
//!
//! Bounds use `greedy` and `continuous` to find their points, and the other two use bounds.

pub(crate) mod branch_and_bound;
pub(crate) mod continuous;
pub(crate) mod greedy;
pub(crate) mod local_search;
