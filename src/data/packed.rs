//! Copies of elements, one after the other in memory.

use std::ops::Range;

use super::Element;

/// A pass over these is several times faster than one over copies that were allocated one by one.
#[derive(Clone, Debug, Default)]
pub(crate) struct PackedElements {
    places: Vec<Place>,
    values: Vec<f64>,
    columns: Vec<usize>,
}

#[derive(Clone, Debug)]
struct Place {
    id: usize,
    values: Range<usize>,
    /// Where a sparse row's columns start.
    first_column: Option<usize>,
}

impl PackedElements {
    /// Keeps the element's id and row, without its weight and cost.
    pub fn push(&mut self, element: Element<'_>) {
        let first_value = self.values.len();
        let first_column = element.columns().map(|_| self.columns.len());
        self.values.extend_from_slice(element.values());
        self.columns.extend_from_slice(element.columns().unwrap_or_default());
        self.places.push(Place { id: element.id(), values: first_value..self.values.len(), first_column });
    }

    #[inline]
    pub fn at(&self, position: usize) -> Element<'_> {
        let Place { id, values, first_column } = &self.places[position];
        let columns = first_column.map(|first| &self.columns[first..][..values.len()]);
        Element::from_parts(*id, columns, &self.values[values.clone()])
    }

    pub fn iter(&self) -> impl Iterator<Item = Element<'_>> {
        (0..self.places.len()).map(|position| self.at(position))
    }
}
