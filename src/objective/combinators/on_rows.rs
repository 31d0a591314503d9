//! An objective bound to a table.

use std::sync::Arc;

use super::composite::Composite;
use crate::data::Rows;
use crate::error::Result;
use crate::objective::any::objective_by_forwarding;
use crate::objective::{AnyObjective, AnyState, Objective};

/// An objective together with its data, so that an element is just a row number.
///
/// This lets the terms of a [`WeightedSum`](crate::objective::WeightedSum) read different tables.
pub struct OnRows<'a>(pub(crate) AnyObjective<'a>);

objective_by_forwarding!(OnRows, AnyState);

impl<'a> OnRows<'a> {
    /// The objective on these rows, each of which it must accept.
    ///
    /// # Errors
    /// If the objective refuses a row.
    pub fn new(objective: impl Objective + 'a, rows: impl Into<Rows<'a>>) -> Result<Self> {
        Self::of(AnyObjective::new(objective), rows.into())
    }

    pub(crate) fn of(inner: AnyObjective<'a>, rows: Rows<'a>) -> Result<Self> {
        rows.widen()?;
        rows.iter().try_for_each(|row| inner.check(row))?;
        let name = |bound: &Composite<'_>| {
            format!(
                "{} on rows {:08x}",
                bound.inner_fingerprint(),
                bound.rows.as_ref().map_or(0, Rows::checksum)
            )
        };
        let size = Some(rows.len());
        let name = Arc::new(name);
        Ok(Self(AnyObjective::new(Composite { rows: Some(rows), size, name, ..Composite::around(inner) })))
    }
}
