//! A graph's labels as ids.

use std::collections::HashMap;

use serde::{Deserialize, Serialize};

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

impl Labels {
    fn offset(&self) -> usize {
        if self.is_numbered == Some(true) { FIRST_INTERNED } else { 0 }
    }

    pub(super) fn id(&mut self, label: &str) -> usize {
        let own = own_id(label);
        if let (true, Some(id)) = (*self.is_numbered.get_or_insert(own.is_some()), own) {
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
    pub(super) targets: Labels,
}
