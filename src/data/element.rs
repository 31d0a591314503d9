//! One element: borrowed from its table, or owned.

use std::sync::Arc;

use crate::error::{Error, Place, Result, require_size};
use crate::runtime::limits;
use crate::simd;

/// Looking a column up costs about as much as passing this many in a merge.
const LOOKUP_COST: usize = 8;

/// One candidate: an id and the row of numbers that describes it.
///
/// The row is whatever the objective reads: features, similarities, or a vertex's outgoing arcs.
/// An objective that holds all its data itself reads only the id.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Element<'a> {
    id: usize,
    values: &'a [f64],
    columns: Option<&'a [usize]>,
    terms: &'a Terms,
}

/// What an element costs, where that comes with its row and not from a table by id.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Terms {
    /// What a unit of it takes of the total.
    pub weight: f64,
    /// What a unit of it takes off the value; negative for a bonus.
    pub cost: f64,
}

impl Terms {
    pub const USUAL: Self = Self { weight: 1.0, cost: 0.0 };
}

impl<'a> Element<'a> {
    /// An element with no data but its id.
    pub fn index(id: usize) -> Self {
        Self::dense(id, &[])
    }

    /// An element with a value in every column.
    pub fn dense(id: usize, values: &'a [f64]) -> Self {
        Self::from_parts(id, None, values)
    }

    /// An element with values in the given columns, which must be strictly ascending.
    ///
    /// # Errors
    /// Unless there is one value for each column, and the columns rise.
    pub fn sparse(id: usize, columns: &'a [usize], values: &'a [f64]) -> Result<Self> {
        require_size("the number of values in a sparse row", columns.len(), values.len())?;
        if !columns.is_sorted_by(|a, b| a < b) {
            let reason = format!("of element {id} must be strictly ascending");
            return Err(Error::InvalidParameter { name: "the columns", reason });
        }
        limits::COLUMNS.check(columns.last().map_or(0, |&last| last as u128 + 1))?;
        Ok(Self::from_parts(id, Some(columns), values))
    }

    pub(super) fn from_parts(id: usize, columns: Option<&'a [usize]>, values: &'a [f64]) -> Self {
        Self { id, values, columns, terms: &Terms::USUAL }
    }

    /// The id, by which solutions name the element.
    pub fn id(self) -> usize {
        self.id
    }

    /// The stored values: all of a dense row, or those at [`columns`](Self::columns).
    pub fn values(self) -> &'a [f64] {
        self.values
    }

    /// The columns of the stored values, if the row is sparse.
    pub fn columns(self) -> Option<&'a [usize]> {
        self.columns
    }

    /// The stored (column, value) pairs, by ascending column.
    #[inline]
    pub fn entries(self) -> impl Iterator<Item = (usize, f64)> + 'a {
        self.values.iter().enumerate().map(move |(at, &value)| (self.columns.map_or(at, |c| c[at]), value))
    }

    /// The value in `column`, which is 0 where none is stored.
    #[inline]
    pub fn get(self, column: usize) -> f64 {
        let at = self.columns.map_or(Some(column), |columns| columns.binary_search(&column).ok());
        at.and_then(|at| self.values.get(at)).copied().unwrap_or(0.0)
    }

    pub(crate) fn with_id(self, id: usize) -> Self {
        Self { id, ..self }
    }

    pub(crate) fn terms(self) -> Terms {
        *self.terms
    }

    pub(super) fn with_terms(self, terms: &'a Terms) -> Self {
        Self { terms, ..self }
    }

    /// The stored entries in some of the columns.
    pub(crate) fn entries_in(
        self,
        columns: &std::ops::Range<usize>,
    ) -> impl Iterator<Item = (usize, f64)> + use<'a> {
        let place = |column: usize| {
            self.columns.map_or(column.min(self.values.len()), |own| own.partition_point(|&own| own < column))
        };
        (place(columns.start)..place(columns.end))
            .map(move |at| (self.columns.map_or(at, |own| own[at]), self.values[at]))
    }

    /// Writes the stored values into a row of zeros, which is at least as long as the extent.
    pub(crate) fn write_dense(self, row: &mut [f64]) {
        match self.columns {
            None => row[..self.values.len()].copy_from_slice(self.values),
            Some(columns) => {
                for (&column, &value) in columns.iter().zip(self.values) {
                    row[column] = value;
                }
            }
        }
    }

    /// One past the last stored column.
    pub(crate) fn extent(self) -> usize {
        self.columns.map_or(self.values.len(), |columns| columns.last().map_or(0, |last| last + 1))
    }

    #[inline]
    pub(crate) fn dot(self, other: Element<'_>) -> f64 {
        match (self.columns, other.columns) {
            (None, None) => simd::dot(self.values, other.values),
            _ if self.values.len() > other.values.len() => other.dot(self),
            // A short row looks its columns up in a long one, which a merge would read whole.
            (Some(_), theirs) if theirs.is_none() || LOOKUP_COST * self.values.len() < other.values.len() => {
                self.entries().fold(0.0, |sum, (column, value)| sum + value * other.get(column))
            }
            _ => self.sum_aligned(other, |a, b| a * b),
        }
    }

    #[inline]
    pub(crate) fn squared_distance(self, other: Element<'_>) -> f64 {
        match (self.columns, other.columns) {
            (None, None) => simd::squared_distance(self.values, other.values),
            _ => self.sum_aligned(other, |a, b| (a - b) * (a - b)),
        }
    }

    /// Σ term(a, b) over the columns that either row stores.
    fn sum_aligned(self, other: Element<'_>, term: impl Fn(f64, f64) -> f64) -> f64 {
        let mut theirs = other.entries().peekable();
        let mut sum = 0.0;
        for (column, a) in self.entries() {
            while let Some((_, b)) = theirs.next_if(|entry| entry.0 < column) {
                sum += term(0.0, b);
            }
            sum += term(a, theirs.next_if(|entry| entry.0 == column).map_or(0.0, |entry| entry.1));
        }
        theirs.fold(sum, |sum, (_, b)| sum + term(0.0, b))
    }

    /// Checks that every value is finite and in [low, high]; `outside` describes one that is not.
    #[inline]
    pub(crate) fn check_within(
        self,
        low: f64,
        high: f64,
        outside: impl Fn(f64, Place) -> Error,
    ) -> Result<()> {
        if simd::all_within(self.values, low, high) {
            return Ok(());
        }
        let Some((column, value)) = self.entries().find(|(_, value)| !(low..=high).contains(value)) else {
            return Ok(());
        };
        let place = Place::entry(self.id, column);
        Err(outside(crate::error::finite("a value", value, place)?, place))
    }

    pub(crate) fn check_finite(self) -> Result<()> {
        self.check_within(f64::MIN, f64::MAX, |value, place| Error::not_finite("a value", value, place))
    }

    pub(crate) fn check_non_negative(self, reason: &'static str) -> Result<()> {
        self.check_within(0.0, f64::MAX, |value, place| Error::NegativeWeight { value, place, reason })
    }
}

/// An element that outlives its batch. Clones share the data.
#[derive(Clone, Debug)]
pub(crate) struct OwnedElement {
    pub id: usize,
    pub values: Arc<[f64]>,
    pub columns: Option<Arc<[usize]>>,
    pub terms: Terms,
}

impl OwnedElement {
    /// Whether stored bytes have given a row that [`Element`]'s constructors allow.
    pub fn is_sound(&self, width: Option<usize>) -> bool {
        let is_a_row = match &self.columns {
            Some(columns) => Element::sparse(self.id, columns, &self.values).is_ok(),
            None => width == Some(self.values.len()),
        };
        is_a_row && (0.0..=f64::MAX).contains(&self.terms.weight) && self.terms.cost.is_finite()
    }

    #[inline]
    pub fn view(&self) -> Element<'_> {
        Element { id: self.id, values: &self.values, columns: self.columns.as_deref(), terms: &self.terms }
    }
}

impl From<Element<'_>> for OwnedElement {
    fn from(element: Element<'_>) -> Self {
        Self {
            id: element.id,
            values: element.values.into(),
            columns: element.columns.map(Into::into),
            terms: *element.terms,
        }
    }
}
