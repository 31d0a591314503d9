//! Finding a label, perhaps under another spelling.

use std::cell::OnceCell;
use std::collections::HashMap;

use super::labels::spelling;
use crate::error::{Error, Result};
use crate::runtime::memory::Headroom;

/// What a label takes in a table beside its text, in bytes.
const LABEL_OVERHEAD: usize = 128;

/// Distinct labels, numbered in the order in which they came.
#[derive(Default)]
pub(crate) struct LabelIndex {
    places: HashMap<String, usize>,
    /// `None` for a spelling that several labels share. It is made at the first label that is not found.
    places_by_spelling: OnceCell<HashMap<String, Option<usize>>>,
    headroom: Headroom,
}

impl LabelIndex {
    pub fn of<'l>(labels: impl IntoIterator<Item = &'l str>) -> Result<Self> {
        let mut index = Self::default();
        for label in labels {
            index.insert(label)?;
        }
        Ok(index)
    }

    pub fn len(&self) -> usize {
        self.places.len()
    }

    /// The label's place, which is the next one if it is new.
    pub(super) fn insert(&mut self, label: &str) -> Result<usize> {
        if let Some(&known) = self.places.get(label) {
            return Ok(known);
        }
        self.headroom.grow(label.len() + LABEL_OVERHEAD)?;
        let place = self.len();
        self.places
            .try_reserve(1)
            .map_err(|_| Error::OutOfMemory { bytes: (place * LABEL_OVERHEAD) as u128 })?;
        self.places.insert(label.into(), place);
        Ok(place)
    }

    /// The place of this label, or else of the only one that differs from it in no more than letter case,
    /// the form of its accents or the way a number is written.
    pub fn find(&self, label: &str) -> Option<usize> {
        if let Some(&place) = self.places.get(label) {
            return Some(place);
        }
        let by_spelling = self.places_by_spelling.get_or_init(|| {
            let mut by_spelling = HashMap::new();
            for (own, &place) in &self.places {
                by_spelling.entry(spelling(own)).and_modify(|shared| *shared = None).or_insert(Some(place));
            }
            by_spelling
        });
        by_spelling.get(&spelling(label)).copied().flatten()
    }

    pub(super) fn in_order(&self) -> Vec<&str> {
        let mut labels = vec![""; self.len()];
        for (label, &place) in &self.places {
            labels[place] = label;
        }
        labels
    }

    /// Whether the labels are `first`, `first` + 1 and so on.
    pub fn counts_from(&self, first: usize) -> bool {
        self.places.iter().all(|(label, place)| label.parse() == Ok(first + place))
    }
}
