//! Maximizes continuous DR-submodular functions, and submodular set functions, with at most k coordinates
//! above zero, a total, quotas or linear constraints. An answer comes with a proven ratio, or a bound on the optimum.
//!
//! Under k it can read the data in one pass, in memory that does not grow with it. Those algorithms are from Naor
//! Alaluf, *Streaming Maximization of Submodular Functions Subject to Cardinality Constraint* (M.Sc. thesis, Open
//! University of Israel, 2020), here called the thesis.
//!
//! ```
//! use drsub::objective::{Kernel, LogDet};
//!
//! let rows = drsub::generate::clusters(5000, 8, 20, 0)?;
//! let objective = LogDet::new(Kernel::rbf(0.05)?, 1.0)?;
//! let best = drsub::maximize(&objective, &rows, &drsub::Options::new().k(10))?;
//! assert!(best.indices.len() == 10 && best.guarantee.unwrap() >= 0.45);
//! # Ok::<(), drsub::Error>(())
//! ```
//!
//! [`maximize`] takes data that is at hand, and a [`Stream`] takes it as it comes. Both take an
//! [`objective`] and [`Options`], and give a [`Solution`].

mod bounds;
#[cfg(feature = "capi")]
mod capi;
#[cfg(any(feature = "cli", feature = "capi", feature = "python"))]
mod catalog;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;
mod data;
mod driver;
mod error;
mod fault;
mod feasible;
pub mod generate;
mod guarantee;
#[cfg(feature = "cli")]
mod io;
mod linalg;
pub mod line_search;
mod methods;
mod model;
pub mod multilinear;
pub mod objective;
pub mod offline;
mod problem;
#[cfg(feature = "python")]
mod python;
mod rounding;
mod runtime;
mod simd;
mod solution;
mod solvers;
mod stream;
pub mod vector;
pub mod verify;

pub use data::{Element, Rows};
pub use driver::cheapest::cheapest;
pub use driver::facilities::Facilities;
pub use driver::frontier::{Limits, frontier};
pub use driver::maximize;
pub use error::{Error, Place, Result};
pub use model::options::{Algorithm, LineSearch, Options};
pub use runtime::stop::Status;
pub use solution::{Multipliers, Solution};
pub use stream::{Parameters, Rung, Stream};

/// Runs the Rust snippets of the docs as doctests.
#[cfg(doctest)]
#[doc = include_str!("../docs/linking.md")]
#[doc = include_str!("../docs/objectives.md")]
struct Snippets;
