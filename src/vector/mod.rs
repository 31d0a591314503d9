//! Points of the box \[0,1\]^V, with the lattice operations and the thesis's composition.
//!
//! ```
//! use drsub::vector::SparseVector;
//!
//! let x = SparseVector::new([(0, 0.5), (7, 1.0)])?;
//! let y = SparseVector::new([(0, 0.5), (3, 0.25)])?;
//! assert_eq!((&x * &y).get(0), 0.75); // 1 − (1 − x)(1 − y)
//! assert_eq!((&x | &y).support(), [0, 3, 7]); // x ∨ y
//! assert_eq!((&x & &y).support(), [0]); // x ∧ y
//! # Ok::<(), drsub::Error>(())
//! ```

mod dense;
mod sparse;

pub use dense::DenseVector;
pub use sparse::SparseVector;

use crate::error::{Error, Place, Result, finite};

fn check_coordinate(id: usize, value: f64) -> Result<()> {
    let place = Place::element(id);
    if (0.0..=1.0).contains(&finite("a coordinate", value, place)?) {
        return Ok(());
    }
    Err(Error::OutOfRange { what: "a coordinate", value, place, range: "in [0, 1]" })
}

/// One coordinate of x * y. This form keeps tiny coordinates, which 1 − (1−x)(1−y) would lose.
fn compose(x: f64, y: f64) -> f64 {
    let small = x.min(y);
    let large = x.max(y);
    (large + small * (1.0 - large)).min(1.0)
}

/// What both vector types define alike, from their `combine`, `iter` and `all_pairs`.
macro_rules! lattice_vector {
    ($vector:ident) => {
        impl $vector {
            /// x ∨ y, the larger of each pair of coordinates. Also `x | y`.
            pub fn join(&self, other: &Self) -> Self {
                self.combine(other, f64::max)
            }

            /// x ∧ y, the smaller of each pair of coordinates. Also `x & y`.
            pub fn meet(&self, other: &Self) -> Self {
                self.combine(other, f64::min)
            }

            /// The thesis's x * y, with coordinates 1 − (1 − xₑ)(1 − yₑ). Also `x * y`.
            pub fn compose(&self, other: &Self) -> Self {
                self.combine(other, super::compose)
            }

            /// The ids of the non-zero coordinates, ascending.
            pub fn support(&self) -> Vec<usize> {
                self.iter().map(|(id, _)| id).collect()
            }

            /// Σ xₑ.
            pub fn l1_norm(&self) -> f64 {
                self.iter().fold(0.0, |sum, (_, x)| sum + x)
            }

            /// √(Σ xₑ²).
            pub fn l2_norm(&self) -> f64 {
                self.iter().fold(0.0, |norm, (_, x)| norm.hypot(x))
            }

            /// The largest coordinate.
            pub fn max_norm(&self) -> f64 {
                self.iter().fold(0.0, |max, (_, x)| max.max(x))
            }

            /// x ∧ 1_S: the coordinates in `ids`, and 0 elsewhere.
            pub fn restrict(&self, ids: impl IntoIterator<Item = usize>) -> Self {
                let kept: std::collections::BTreeSet<usize> = ids.into_iter().collect();
                self.map(|id, x| if kept.contains(&id) { x } else { 0.0 })
            }

            /// The vector times a factor in \[0, 1\].
            ///
            /// # Errors
            /// If the factor is outside \[0, 1\].
            pub fn scale(&self, factor: f64) -> Result<Self> {
                crate::error::require((0.0..=1.0).contains(&factor), "factor", "in [0, 1]", factor)?;
                Ok(self.map(|_, x| x * factor))
            }
        }

        super::lattice_vector!($vector, BitOr, bitor, join);
        super::lattice_vector!($vector, BitAnd, bitand, meet);
        super::lattice_vector!($vector, Mul, mul, compose);

        impl approx::AbsDiffEq for $vector {
            type Epsilon = f64;
            fn default_epsilon() -> f64 {
                f64::EPSILON
            }
            fn abs_diff_eq(&self, other: &Self, epsilon: f64) -> bool {
                self.all_pairs(other, |x, y| x.abs_diff_eq(&y, epsilon))
            }
        }

        impl approx::RelativeEq for $vector {
            fn default_max_relative() -> f64 {
                f64::EPSILON
            }
            fn relative_eq(&self, other: &Self, epsilon: f64, max_relative: f64) -> bool {
                self.all_pairs(other, |x, y| x.relative_eq(&y, epsilon, max_relative))
            }
        }
    };
    ($vector:ident, $trait:ident, $operator:ident, $method:ident) => {
        impl std::ops::$trait for &$vector {
            type Output = $vector;
            fn $operator(self, other: Self) -> $vector {
                self.$method(other)
            }
        }

        impl std::ops::$trait for $vector {
            type Output = $vector;
            fn $operator(self, other: Self) -> $vector {
                self.$method(&other)
            }
        }
    };
}
use lattice_vector;
