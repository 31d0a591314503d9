//! The point that a run may start from.

use std::sync::Arc;

use crate::data::Rows;
use crate::error::{Place, Result, finite, require_size};
use crate::solution::Solution;

/// Amounts in the caller's units. They are a hint, and need not be feasible.
#[derive(Clone, Debug)]
pub(crate) struct Start {
    /// Ascending. Any other id has the amount 0.
    pub ids: Arc<[usize]>,
    pub x: Arc<[f64]>,
    /// The number of elements that it was written for, if it has listed them all.
    len: Option<usize>,
}

impl Start {
    pub fn dense(x: &[f64]) -> Self {
        let pairs = x.iter().copied().enumerate().filter(|&(_, amount)| amount != 0.0);
        Self { len: Some(x.len()), ..Self::of_pairs(pairs.collect()) }
    }

    /// From (id, amount) in any order.
    pub fn of_pairs(mut pairs: Vec<(usize, f64)>) -> Self {
        pairs.sort_by_key(|&(id, _)| id);
        let (ids, x): (Vec<usize>, Vec<f64>) = pairs.into_iter().unzip();
        Self { ids: ids.into(), x: x.into(), len: None }
    }

    pub fn of(solution: &Solution) -> Self {
        Self::of_pairs(solution.indices.iter().copied().zip(solution.x.iter().copied()).collect())
    }

    pub fn pairs(&self) -> impl Iterator<Item = (usize, f64)> {
        self.ids.iter().copied().zip(self.x.iter().copied())
    }

    /// Refuses a start that was written for other elements. It may name the `given` ones, which need not be rows.
    pub fn check(&self, rows: &Rows<'_>, is_given: impl Fn(usize) -> bool) -> Result<()> {
        if let Some(len) = self.len
            && !rows.has_ids()
        {
            require_size("the start's length", rows.len(), len)?;
        }
        let find = rows.finder();
        for (id, amount) in self.pairs() {
            finite("an amount of the start", amount, Place::element(id))?;
            if self.len.is_none() && !is_given(id) {
                find(id)?;
            }
        }
        Ok(())
    }
}
