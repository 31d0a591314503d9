//! A graph's labels as ids.

use std::collections::HashMap;

use serde::{Deserialize, Serialize};
use unicode_normalization::UnicodeNormalization;

/// Whole numbers below this are their own ids, so that they need no table, and the order of a
/// file's lines does not change the order of its vertices.
const FIRST_INTERNED: usize = 1 << 24;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Labels {
    /// Whether the first label was its own id. If not, none is, which keeps the ids dense.
    is_numbered: Option<bool>,
    interned: Vec<String>,
    /// With the standard hasher, as a file's author chooses the keys.
    #[serde(skip)]
    places: HashMap<String, usize>,
}

fn own_id(label: &str) -> Option<usize> {
    let is_canonical = label == "0" || label.starts_with(|first| ('1'..='9').contains(&first));
    label.parse().ok().filter(|&id| is_canonical && id < FIRST_INTERNED)
}

/// What labels have in common that may be one label, written in two ways.
pub(super) fn spelling(label: &str) -> String {
    let number = label.parse::<f64>().ok().filter(|number| number.abs() < 1e15);
    number.map_or_else(
        || label.trim_end_matches('.').nfkc().flat_map(char::to_lowercase).collect(),
        |number| number.to_string(),
    )
}

/// The ids that a file has named.
#[derive(Default)]
pub(super) struct Named(Vec<bool>);

impl Named {
    pub fn insert(&mut self, id: usize) {
        if id >= self.0.len() {
            self.0.resize(id + 1, false);
        }
        self.0[id] = true;
    }

    pub fn count(&self) -> u64 {
        self.0.iter().filter(|&&is_named| is_named).count() as u64
    }
}

impl Labels {
    /// Two labels of the file that differ only in their spelling, such as 2 and 2.0.
    pub(super) fn alike(&self, named: &Named) -> Option<(String, &str)> {
        let mut spellings: HashMap<String, &str> = HashMap::new();
        self.interned.iter().find_map(|label| {
            let spelt = spelling(label);
            let is_numbered_so =
                self.offset() > 0 && own_id(&spelt).is_some_and(|id| named.0.get(id) == Some(&true));
            let other =
                if is_numbered_so { Some(spelt) } else { spellings.insert(spelt, label).map(Into::into) };
            Some((other?, label.as_str()))
        })
    }

    fn offset(&self) -> usize {
        if self.is_numbered == Some(true) { FIRST_INTERNED } else { 0 }
    }

    pub(super) fn id(&mut self, label: &str) -> usize {
        let own = own_id(label);
        let is_numbered = *self.is_numbered.get_or_insert(own.is_some());
        if is_numbered && let Some(id) = own {
            return id;
        }
        if self.places.is_empty() {
            self.places = self.interned.iter().cloned().zip(0..).collect();
        }
        let place = self.places.get(label).copied().unwrap_or_else(|| {
            self.places.insert(label.into(), self.interned.len());
            self.interned.push(label.into());
            self.interned.len() - 1
        });
        self.offset() + place
    }

    pub fn label(&self, id: usize) -> String {
        let interned = id.checked_sub(self.offset()).and_then(|place| self.interned.get(place));
        interned.cloned().unwrap_or_else(|| id.to_string())
    }
}

/// All that must be remembered of a graph to go on with more of it.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Vertices {
    pub sources: Labels,
    /// Used only if targets are apart from sources.
    pub targets: Labels,
}
