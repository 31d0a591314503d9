//! Weighted sums of objectives.

use std::sync::Arc;

use super::composite::{Composite, CompositeState};
use crate::error::{Result, require_non_negative, require_size};
use crate::objective::any::objective_by_forwarding;
use crate::objective::{AnyObjective, Objective};

/// Σ wᵢ·Fᵢ(x), with non-negative weights.
///
/// Every term sees the same element. [`OnRows`](crate::objective::OnRows) gives a term data of its own.
///
/// ```
/// use drsub::objective::{Features, Kernel, LogDet, WeightedSum};
///
/// let relevant_and_diverse =
///     WeightedSum::new().plus(1.0, Features::new())?.plus(0.5, LogDet::new(Kernel::rbf(0.1)?, 1.0)?)?;
/// # Ok::<(), drsub::Error>(())
/// ```
#[derive(Clone)]
pub struct WeightedSum<'a>(Composite<'a>);

objective_by_forwarding!(WeightedSum, CompositeState);

impl<'a> Default for WeightedSum<'a> {
    fn default() -> Self {
        let name = |sum: &Composite<'_>| {
            let terms = sum.terms.iter().map(|(weight, term)| format!("{weight}*{}", term.fingerprint()));
            format!("sum({})", terms.collect::<Vec<_>>().join(", "))
        };
        Self(Composite { name: Arc::new(name), ..Composite::of(Vec::new()) })
    }
}

impl<'a> WeightedSum<'a> {
    /// The sum of no terms.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a term.
    ///
    /// # Errors
    /// Unless the weight is finite and at least 0, and the term has as many elements as the others.
    pub fn plus(mut self, weight: f64, objective: impl Objective + 'a) -> Result<Self> {
        require_non_negative("a term's weight", weight)?;
        if let (Some(expected), Some(found)) = (self.properties().size, objective.properties().size) {
            require_size("the term's number of elements", expected, found)?;
        }
        if weight > 0.0 {
            self.0.terms.push((weight, AnyObjective::new(objective)));
        }
        Ok(self)
    }
}
