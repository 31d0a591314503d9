//! x
mod data;
mod error;
mod guarantee;
mod limits;
pub mod line_search;
pub mod multilinear;
pub mod objective;
pub mod offline;
mod simd;
mod solution;
mod stop;
pub mod vector;
mod workers;
pub use data::{Element, Rows};
pub use error::{Error, Place, Result};
pub use solution::{Solution, Status};
