//! Whole methods, each for one kind of problem. `driver/table.rs` has the table that chooses among them.

pub(crate) mod amounts;
pub(crate) mod auto;
mod built_in;
pub(crate) mod double_greedy;
pub(crate) mod relaxation;
pub(crate) mod sets;
pub(crate) mod smooth;
pub(crate) mod whole_amounts;

pub use built_in::Offline;
