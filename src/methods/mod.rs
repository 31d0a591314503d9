//! Whole methods, each for one kind of problem. They combine solvers and bounds, and each returns a
//! [`Found`](crate::problem::Found). `driver/table.rs` has the table that chooses among them.

pub(crate) mod amounts;
pub(crate) mod auto;
mod built_in;
pub(crate) mod costly;
pub(crate) mod double_greedy;
pub(crate) mod gap;
pub(crate) mod integers;
pub(crate) mod minimums;
pub(crate) mod relaxation;
pub(crate) mod sets;
pub(crate) mod smooth;

pub use built_in::Offline;
