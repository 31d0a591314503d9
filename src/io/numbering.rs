//! Names of groups, sites and clients as numbers.

use std::collections::HashMap;

use super::labels::spelling;
use super::{Position, Reading, excerpt};

/// The numbers are in the order in which they first come.
#[derive(Default)]
pub(crate) struct Numbering {
    kind: &'static str,
    pub names: Vec<String>,
    numbers: HashMap<String, usize>,
    spellings: HashMap<String, String>,
}

impl Numbering {
    pub fn of(kind: &'static str) -> Self {
        Self { kind, ..Self::default() }
    }

    pub fn number(&mut self, name: &str, reading: &Reading, at: Position) -> usize {
        if let Some(&known) = self.numbers.get(name) {
            return known;
        }
        // A slip of the pen makes a group of its own, and so loosens the constraint.
        if let Some(alike) = self.spellings.insert(spelling(name), name.into()) {
            reading.note(at, format_args!("{} and {} are two {}", excerpt(&alike), excerpt(name), self.kind));
        }
        self.numbers.insert(name.into(), self.names.len());
        self.names.push(name.into());
        self.names.len() - 1
    }
}
