//! All the rows of a stream that is still short, so that it can be solved whole.

use rustc_hash::FxHashMap;

use crate::data::{Element, OwnedElement};

/// 128 MB.
const MOST_VALUES: usize = 1 << 24;

/// Whether it holds its rows depends only on the rows so far, and not on how they came in batches.
#[derive(Clone, Debug, Default)]
pub(super) struct Buffer {
    /// `None` once the stream has outgrown it.
    rows: Option<FxHashMap<usize, OwnedElement>>,
    rows_left: usize,
    values_left: usize,
}

impl Buffer {
    pub fn new(most_rows: usize) -> Self {
        Self {
            rows: (most_rows > 0).then(FxHashMap::default),
            rows_left: most_rows,
            values_left: MOST_VALUES,
        }
    }

    pub fn is_open(&self) -> bool {
        self.rows.is_some()
    }

    pub fn holds(&self, id: usize) -> bool {
        self.rows.as_ref().is_some_and(|rows| rows.contains_key(&id))
    }

    #[cfg(feature = "cli")]
    pub fn get(&self, id: usize) -> Option<&OwnedElement> {
        self.rows.as_ref()?.get(&id)
    }

    /// Lets go now if so many more rows are coming, which spares copying them first.
    pub fn expect(&mut self, rows: usize, values: usize) {
        if rows > self.rows_left || values > self.values_left {
            self.rows = None;
        }
    }

    /// Counts a row, and keeps it if it `is_useful`.
    pub fn take(&mut self, element: Element<'_>, is_useful: bool) {
        self.expect(1, element.values().len());
        // An id that the sieve has rejected may come again. That leaves a whole input only if the first had no entries.
        self.rows
            .take_if(|rows| rows.get(&element.id()).is_some_and(|first| first.view().columns() != Some(&[])));
        if let Some(rows) = &mut self.rows {
            self.rows_left -= 1;
            self.values_left -= element.values().len();
            if is_useful {
                rows.insert(element.id(), element.into());
            }
        }
    }

    /// By ascending id.
    pub fn elements(&self) -> Option<Vec<&OwnedElement>> {
        let mut elements: Vec<&OwnedElement> = self.rows.as_ref()?.values().collect();
        elements.sort_unstable_by_key(|element| element.id);
        Some(elements)
    }

    /// The rows, and the room that is left for rows and for values.
    pub fn stored(&self) -> Option<(Vec<OwnedElement>, usize, usize)> {
        Some((self.elements()?.into_iter().cloned().collect(), self.rows_left, self.values_left))
    }

    pub fn restored(rows: Vec<OwnedElement>, rows_left: usize, values_left: usize) -> Self {
        Self { rows: Some(rows.into_iter().map(|row| (row.id, row)).collect()), rows_left, values_left }
    }
}
