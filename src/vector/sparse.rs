//! A point of the unit box that lists its non-zero coordinates.

use std::collections::BTreeSet;

use super::check_coordinate;
use crate::error::{Error, Result};

/// A point of \[0,1\]^V that stores its non-zero coordinates, so V may be unbounded.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct SparseVector {
    entries: Vec<(usize, f64)>,
}

impl SparseVector {
    /// A vector from (id, coordinate) pairs in any order.
    ///
    /// # Errors
    /// If a coordinate is outside \[0, 1\], or an id is repeated.
    pub fn new(entries: impl IntoIterator<Item = (usize, f64)>) -> Result<Self> {
        let mut entries: Vec<(usize, f64)> = entries.into_iter().collect();
        entries.iter().try_for_each(|&(id, x)| check_coordinate(id, x))?;
        entries.sort_unstable_by_key(|&(id, _)| id);
        if let Some(pair) = entries.windows(2).find(|pair| pair[0].0 == pair[1].0) {
            return Err(Error::DuplicateElement { id: pair[0].0 });
        }
        Ok(Self::from_sorted(entries))
    }

    /// 1_S: 1 at each of `ids`.
    pub fn indicator(ids: impl IntoIterator<Item = usize>) -> Self {
        Self::from_sorted(BTreeSet::from_iter(ids).into_iter().map(|id| (id, 1.0)))
    }

    pub(super) fn from_sorted(entries: impl IntoIterator<Item = (usize, f64)>) -> Self {
        Self { entries: entries.into_iter().filter(|&(_, x)| x > 0.0).collect() }
    }

    /// The coordinate of `id`.
    pub fn get(&self, id: usize) -> f64 {
        self.entries.binary_search_by_key(&id, |&(id, _)| id).map_or(0.0, |at| self.entries[at].1)
    }

    /// The non-zero coordinates as (id, coordinate), by ascending id.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = (usize, f64)> + '_ {
        self.entries.iter().copied()
    }

    /// The number of non-zero coordinates.
    pub fn support_size(&self) -> usize {
        self.entries.len()
    }

    fn pairs<'a>(&'a self, other: &'a Self) -> impl Iterator<Item = (usize, f64, f64)> + 'a {
        let mut left = self.iter().peekable();
        let mut right = other.iter().peekable();
        std::iter::from_fn(move || {
            let id = left.peek().into_iter().chain(right.peek()).map(|&(id, _)| id).min()?;
            let x = left.next_if(|entry| entry.0 == id).map_or(0.0, |entry| entry.1);
            Some((id, x, right.next_if(|entry| entry.0 == id).map_or(0.0, |entry| entry.1)))
        })
    }

    fn combine(&self, other: &Self, merge: fn(f64, f64) -> f64) -> Self {
        Self::from_sorted(self.pairs(other).map(|(id, x, y)| (id, merge(x, y))))
    }

    fn all_pairs(&self, other: &Self, close: impl Fn(f64, f64) -> bool) -> bool {
        self.pairs(other).all(|(_, x, y)| close(x, y))
    }

    fn map(&self, change: impl Fn(usize, f64) -> f64) -> Self {
        Self::from_sorted(self.iter().map(|(id, x)| (id, change(id, x))))
    }
}

super::lattice_vector!(SparseVector);
