//! From set functions to continuous ones and back: extensions, and roundings that lose no value.
//!
//! ```
//! use drsub::multilinear::{self, Multilinear, Partition};
//! use drsub::objective::{self, Function};
//! use drsub::{Rows, vector::SparseVector};
//!
//! let f = Function::of_set(|set| (set.len() as f64).sqrt());
//! let rows = Rows::indices(4);
//! let x = SparseVector::new((0..4).map(|id| (id, 0.5)))?;
//! let relaxed = objective::evaluate(&Multilinear::new(&f), &rows, &x)?;
//! let set = multilinear::pipage_deterministic(&Multilinear::new(&f), &rows, &x, &Partition::cardinality(2))?;
//! assert!(objective::evaluate(&f, &rows, &set)? >= relaxed);
//! # Ok::<(), drsub::Error>(())
//! ```

mod extension;
mod lovasz;
mod mean_field;
mod partition;
mod pipage;
mod swap;

pub(crate) use extension::DEFAULT_SAMPLES;
pub use extension::{Estimate, Multilinear};
pub use lovasz::lovasz;
pub use mean_field::MeanField;
pub use partition::Partition;
pub(crate) use pipage::pipage_by_gains;
pub use pipage::{pipage, pipage_deterministic};
pub use swap::swap;

use crate::error::Result;
use crate::vector::SparseVector;

/// A random rounding, as an option of a solver.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Rounding {
    /// [`pipage()`].
    #[default]
    Pipage,
    /// [`swap()`].
    Swap,
}

impl Rounding {
    pub(crate) fn apply(self, x: &SparseVector, partition: &Partition, seed: u64) -> Result<SparseVector> {
        match self {
            Self::Pipage => pipage(x, partition, seed),
            Self::Swap => swap(x, partition, seed),
        }
    }
}
