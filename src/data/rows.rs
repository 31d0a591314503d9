//! A table of rows, dense or sparse, each of which is an element.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::Arc;

use super::buffer::Buffer;
use super::element::{Element, Terms};
use super::single::Single;
use crate::error::{Error, Place, Result, require, require_known, require_size};
use crate::runtime::{limits, memory};

/// A dense or sparse table with one element in each row. Row-major data is borrowed, not copied.
///
/// ```
/// use drsub::Rows;
///
/// let table = ndarray::array![[1.0, 0.0], [0.5, 2.0]];
/// let dense = Rows::from(table.view());
/// let sparse = Rows::from_triplets(2, 2, [(0, 0, 1.0), (1, 1, 2.0), (1, 0, 0.5)])?;
/// assert_eq!(dense.get(1).unwrap().get(1), sparse.get(1).unwrap().get(1));
/// # Ok::<(), drsub::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Rows<'a> {
    len: usize,
    width: usize,
    values: Buffer<'a, f64>,
    /// In place of `values`, for a dense table.
    single: Option<Arc<Single<'a>>>,
    pattern: Option<Pattern<'a>>,
    ids: Option<Buffer<'a, usize>>,
    terms: Option<Buffer<'a, Terms>>,
    /// Costs were given, though they may all be 0.
    has_costs: bool,
}

/// Where a sparse table's values stand, in compressed sparse row form.
#[derive(Clone, Debug)]
struct Pattern<'a> {
    starts: Buffer<'a, usize>,
    columns: Buffer<'a, usize>,
}

impl<'a> Rows<'a> {
    /// The elements 0 to `len` − 1 without data, for an objective that reads only ids.
    pub fn indices(len: usize) -> Self {
        Self::unchecked(len, 0, Cow::Borrowed(&[]))
    }

    /// A table from `len` × `width` values, row after row.
    ///
    /// # Errors
    /// If there are not `len` × `width` values.
    pub fn dense(len: usize, width: usize, values: impl Into<Cow<'a, [f64]>>) -> Result<Self> {
        let values = values.into();
        require_size("the number of values in the table", len.saturating_mul(width), values.len())?;
        Ok(Self::unchecked(len, width, values))
    }

    pub(super) fn unchecked(len: usize, width: usize, values: Cow<'a, [f64]>) -> Self {
        Self {
            len,
            width,
            values: values.into(),
            single: None,
            pattern: None,
            ids: None,
            terms: None,
            has_costs: false,
        }
    }

    pub(super) fn single(len: usize, width: usize, values: Buffer<'a, f32>) -> Self {
        Self {
            single: Some(Arc::new(Single::new(values))),
            ..Self::unchecked(len, width, Cow::Borrowed(&[]))
        }
    }

    /// A table in compressed sparse row form: row i has the entries `starts[i]..starts[i + 1]`.
    /// Columns may come in any order, and repeated entries add up.
    ///
    /// # Errors
    /// If the three arrays do not fit each other, or a column is not below `width`.
    pub fn sparse(
        width: usize,
        starts: impl Into<Cow<'a, [usize]>>,
        columns: impl Into<Cow<'a, [usize]>>,
        values: impl Into<Cow<'a, [f64]>>,
    ) -> Result<Self> {
        let starts = starts.into();
        let columns = columns.into();
        let values = values.into();
        limits::COLUMNS.check(width as u128)?;
        require_size("the number of values in the sparse table", columns.len(), values.len())?;
        if starts.first() != Some(&0) || !starts.is_sorted() || starts.last() != Some(&columns.len()) {
            let reason = format!("must rise from 0 to the number of entries, {}", columns.len());
            return Err(Error::InvalidParameter { name: "the row starts", reason });
        }
        let len = starts.len() - 1;
        let is_canonical = starts.windows(2).all(|row| columns[row[0]..row[1]].is_sorted_by(|a, b| a < b));
        if is_canonical && columns.iter().all(|&column| column < width) {
            let pattern = Some(Pattern { starts: starts.into(), columns: columns.into() });
            return Ok(Self { pattern, ..Self::unchecked(len, width, values) });
        }
        let rows =
            starts.windows(2).enumerate().flat_map(|(row, span)| (span[0]..span[1]).map(move |at| (row, at)));
        Self::from_triplets(len, width, rows.map(|(row, at)| (row, columns[at], values[at])))
    }

    /// A sparse table from (row, column, value) in any order. Repeated entries add up.
    ///
    /// For a graph, give each arc as (source, target, weight), and an undirected edge as both arcs.
    ///
    /// # Errors
    /// If a row or column is out of range, or the table is too large.
    pub fn from_triplets(
        len: usize,
        width: usize,
        triplets: impl IntoIterator<Item = (usize, usize, f64)>,
    ) -> Result<Self> {
        limits::COLUMNS.check(width as u128)?;
        limits::ROWS_IN_MEMORY.check(len as u128)?;
        let mut triplets = memory::collected(triplets)?;
        for &(row, column, _) in &triplets {
            require_known(row, len)?;
            if column >= width {
                let value = column as f64;
                let place = Place::element(row);
                return Err(Error::OutOfRange { what: "a column", value, place, range: "below the width" });
            }
        }
        // The sort takes up to half as much again, and the columns and values two thirds.
        memory::require(size_of_val(&triplets[..]))?;
        triplets.sort_by_key(|&(row, column, _)| (row, column));
        let mut starts = memory::zeros(len + 1)?;
        let mut columns = Vec::new();
        let mut values = Vec::new();
        memory::reserve(&mut columns, triplets.len())?;
        memory::reserve(&mut values, triplets.len())?;
        for entry in triplets.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1)) {
            starts[entry[0].0 + 1] += 1;
            columns.push(entry[0].1);
            values.push(entry.iter().map(|triplet| triplet.2).sum());
        }
        for row in 0..len {
            starts[row + 1] += starts[row];
        }
        Self::sparse(width, starts, columns, values)
    }

    /// Gives the rows these distinct ids in place of their positions.
    ///
    /// # Errors
    /// If there is not one id for each row, or one is repeated.
    pub fn with_ids(mut self, ids: Vec<usize>) -> Result<Self> {
        self.set_ids(ids).map(|()| self)
    }

    pub(crate) fn set_ids(&mut self, ids: Vec<usize>) -> Result<()> {
        require_size("the number of ids", self.len, ids.len())?;
        let mut sorted = ids.clone();
        sorted.sort_unstable();
        if let Some(pair) = sorted.windows(2).find(|pair| pair[0] == pair[1]) {
            return Err(Error::DuplicateElement { id: pair[0] });
        }
        require(sorted.last() != Some(&usize::MAX), "an id", "below the largest integer", usize::MAX)?;
        self.ids = Some(ids.into());
        Ok(())
    }

    /// Gives each row its weight in the [total](crate::Options::total), so that a stream needs no
    /// table of them.
    ///
    /// # Errors
    /// If there is not one weight for each row, or one is negative or not finite.
    pub fn with_weights(self, weights: &[f64]) -> Result<Self> {
        let check = |weight: Element<'_>| weight.check_non_negative("a weight in the total is a price");
        self.with_terms("the number of weights", weights, check, |terms, weight| terms.weight = weight)
    }

    /// Gives each row a cost, or with a negative sign a bonus, which
    /// [`WithCost::from_rows`](crate::objective::WithCost::from_rows) subtracts.
    ///
    /// # Errors
    /// If there is not one cost for each row, or one is not finite.
    pub fn with_costs(self, costs: &[f64]) -> Result<Self> {
        Self { has_costs: true, ..self }.with_terms(
            "the number of costs",
            costs,
            |cost| cost.check_finite(),
            |terms, cost| terms.cost = cost,
        )
    }

    fn with_terms(
        self,
        what: &'static str,
        values: &[f64],
        check: impl Fn(Element<'_>) -> Result<()>,
        set: impl Fn(&mut Terms, f64),
    ) -> Result<Self> {
        require_size(what, self.len, values.len())?;
        let mut terms = memory::collected((0..self.len).map(|at| self.blank(at).terms()))?;
        for (at, (terms, value)) in terms.iter_mut().zip(values).enumerate() {
            check(Element::dense(self.id(at), std::slice::from_ref(value))).map_err(Error::without_column)?;
            set(terms, *value);
        }
        Ok(Self { terms: Some(terms.into()), ..self })
    }

    /// The number of rows.
    pub fn len(&self) -> usize {
        self.len
    }

    /// Whether there are no rows.
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// The number of columns.
    pub fn width(&self) -> usize {
        self.width
    }

    /// The element in row `position`.
    pub fn get(&self, position: usize) -> Option<Element<'_>> {
        (position < self.len).then(|| self.at(position))
    }

    /// The elements, in order.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = Element<'_>> {
        (0..self.len).map(|position| self.at(position))
    }

    /// The same table, no longer tied to what it borrowed.
    pub fn into_owned(self) -> Rows<'static> {
        let pattern = self.pattern.map(|Pattern { starts, columns }| Pattern {
            starts: starts.into_owned(),
            columns: columns.into_owned(),
        });
        Rows {
            len: self.len,
            width: self.width,
            values: self.values.into_owned(),
            single: self.single.map(|single| Arc::new(Single::new(single.values.clone().into_owned()))),
            pattern,
            ids: self.ids.map(Buffer::into_owned),
            terms: self.terms.map(Buffer::into_owned),
            has_costs: self.has_costs,
        }
    }

    #[inline]
    pub(crate) fn id(&self, position: usize) -> usize {
        self.ids.as_ref().map_or(position, |ids| ids[position])
    }

    #[inline]
    pub(crate) fn at(&self, position: usize) -> Element<'_> {
        match &self.pattern {
            None => self.with_values(position, None, &self.doubles()[position * self.width..][..self.width]),
            Some(Pattern { starts, columns }) => {
                let span = starts[position]..starts[position + 1];
                self.with_values(position, Some(&columns[span.clone()]), &self.values[span])
            }
        }
    }

    /// [`at`](Self::at), which widens no more than this row.
    #[inline]
    pub(crate) fn read<'s>(&'s self, position: usize, scratch: &'s mut Vec<f64>) -> Element<'s> {
        let Some(row) = self.single_row(position) else { return self.at(position) };
        scratch.clear();
        scratch.extend(row.iter().map(|&value| f64::from(value)));
        self.with_values(position, None, scratch)
    }

    #[inline]
    pub(crate) fn single_row(&self, position: usize) -> Option<&[f32]> {
        self.single.as_ref().map(|single| &single.values[position * self.width..][..self.width])
    }

    /// A row's id, weight and cost, with no entries.
    pub(crate) fn blank(&self, position: usize) -> Element<'_> {
        self.with_values(position, Some(&[]), &[])
    }

    #[inline]
    fn with_values<'s>(
        &'s self,
        position: usize,
        columns: Option<&'s [usize]>,
        values: &'s [f64],
    ) -> Element<'s> {
        let element = Element::from_parts(self.id(position), columns, values);
        self.terms.as_ref().map_or(element, |terms| element.with_terms(&terms[position]))
    }

    #[inline]
    fn doubles(&self) -> &[f64] {
        self.single.as_ref().map_or(&self.values, |single| single.widened())
    }

    /// For work that holds all the elements: makes any copy in `f64` now, where it can fail.
    pub(crate) fn widen(&self) -> Result<()> {
        self.single.as_ref().map_or(Ok(()), |single| single.widen())
    }

    pub(crate) fn is_single(&self) -> bool {
        self.single.is_some()
    }

    pub(crate) fn is_sparse(&self) -> bool {
        self.pattern.is_some()
    }

    /// How many values are stored.
    pub(crate) fn stored(&self) -> usize {
        self.single.as_ref().map_or(self.values.len(), |single| single.values.len())
    }

    /// Whether the two are views of the same values.
    pub(crate) fn is_same_as(&self, other: &Rows<'_>) -> bool {
        let place = |rows: &Rows<'_>| {
            rows.single.as_ref().map_or(rows.values.as_ptr().addr(), |single| single.values.as_ptr().addr())
        };
        (place(self), self.len, self.width) == (place(other), other.len, other.width)
    }

    /// Some of the rows, borrowed. Those without ids of their own are numbered from 0 again.
    pub(crate) fn slice(&self, span: Range<usize>) -> Rows<'_> {
        let mut entries = span.start * self.width..span.end * self.width;
        let mut pattern = None;
        if let Some(Pattern { starts, columns }) = &self.pattern {
            entries = starts[span.start]..starts[span.end];
            let starts: Vec<usize> =
                starts[span.start..=span.end].iter().map(|start| start - entries.start).collect();
            pattern = Some(Pattern { starts: starts.into(), columns: columns[entries.clone()].into() });
        }
        let values = match &self.single {
            Some(single) => Rows::single(span.len(), self.width, single.values[entries].into()),
            None => Rows::unchecked(span.len(), self.width, self.values[entries].into()),
        };
        Rows {
            pattern,
            ids: self.ids.as_ref().map(|ids| ids[span.clone()].into()),
            terms: self.terms.as_ref().map(|terms| terms[span].into()),
            has_costs: self.has_costs,
            ..values
        }
    }

    /// Adds a row that is dense or sparse as the others are. Its id, weight and cost are not kept.
    pub(crate) fn push(&mut self, row: Element<'_>) -> Result<()> {
        if self.len == 0 {
            self.pattern =
                row.columns().map(|_| Pattern { starts: vec![0].into(), columns: Vec::new().into() });
        }
        memory::extend(self.values.to_mut(), row.values())?;
        if let Some(Pattern { starts, columns }) = &mut self.pattern {
            memory::extend(columns.to_mut(), row.columns().unwrap_or_default())?;
            memory::push(starts.to_mut(), columns.len())?;
        }
        self.len += 1;
        self.width = self.width.max(row.extent());
        Ok(())
    }

    /// The same rows with at least `width` columns, if they are sparse.
    pub(crate) fn widened(self, width: usize) -> Self {
        Self { width: if self.pattern.is_some() { self.width.max(width) } else { self.width }, ..self }
    }

    /// A look-up from ids to positions.
    pub(crate) fn finder<'s>(&'s self) -> impl Fn(usize) -> Result<usize> + 's {
        let positions: Option<rustc_hash::FxHashMap<usize, usize>> =
            self.ids.as_ref().map(|ids| ids.iter().copied().zip(0..).collect());
        move |id| {
            let position =
                positions.as_ref().map_or((id < self.len).then_some(id), |map| map.get(&id).copied());
            position.ok_or(Error::UnknownElement { id, len: self.len })
        }
    }

    /// Takes the ids, weights and costs of `other`'s rows at these positions.
    pub(crate) fn standing_for(
        self,
        other: &Rows<'_>,
        positions: impl Iterator<Item = usize> + Clone,
    ) -> Self {
        let terms = other
            .terms
            .as_ref()
            .map(|terms| positions.clone().map(|at| terms[at]).collect::<Vec<_>>().into());
        let needs_ids = other.has_ids() || positions.clone().ne(0..other.len);
        let ids = needs_ids.then(|| positions.map(|at| other.id(at)).collect::<Vec<_>>().into());
        Self { ids, terms, has_costs: other.has_costs, ..self }
    }

    /// Takes the weights and costs of `other`, which has as many rows.
    #[cfg(any(feature = "cli", feature = "capi", feature = "python"))]
    pub(crate) fn with_terms_of(self, other: &Rows<'_>) -> Self {
        Self { terms: other.terms.clone().map(Buffer::into_owned), has_costs: other.has_costs, ..self }
    }

    /// If the rows came with costs or bonuses: whether any is a cost.
    #[cfg(any(feature = "cli", feature = "capi", feature = "python"))]
    pub(crate) fn carried_costs(&self) -> Option<bool> {
        let terms = self.terms.as_ref()?;
        self.has_costs.then(|| terms.iter().any(|terms| terms.cost > 0.0))
    }

    /// A checksum of the entries that are not zero, whether they are stored densely or not.
    pub(crate) fn checksum(&self) -> u32 {
        let mut hasher = crc32fast::Hasher::new();
        let mut scratch = Vec::new();
        let mut words = Vec::new();
        for position in 0..self.len {
            let element = self.read(position, &mut scratch);
            let entries = element.entries().filter(|&(_, value)| value != 0.0);
            words.clear();
            words.extend(entries.map(|(column, value)| {
                [element.id() as u64, column as u64, value.to_bits()].map(u64::to_le_bytes)
            }));
            hasher.update(words.as_flattened().as_flattened());
        }
        hasher.finalize()
    }

    pub(crate) fn has_ids(&self) -> bool {
        self.ids.is_some()
    }

    /// The values of a dense table, row after row.
    pub(crate) fn dense_values(&self) -> Option<&[f64]> {
        self.pattern.is_none().then(|| self.doubles())
    }
}

/// No rows.
impl Default for Rows<'_> {
    fn default() -> Self {
        Self::indices(0)
    }
}
