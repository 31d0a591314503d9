//! The one rule by which a side file's entries find their elements.
//!
//! Where the labels match, they decide. If only some do, the run stops and names the others. A file
//! without labels goes by position; so, with a note, does one of whose labels none matches. Labels that
//! only count the rows are none, unless they are exactly the ids that are asked for.

use std::cell::{Cell, RefCell};
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

use crate::error::{Error, Result};
use crate::io::{LabelIndex, Position, Reading, UnusedIds, excerpt, listed};

/// A message names this many labels.
const MOST_NAMED: usize = 5;

/// What an entry is looked up by.
pub(crate) struct Key {
    pub label: String,
    /// The row's number. A graph's vertices have none.
    pub position: Option<usize>,
}

impl Key {
    /// Whether the label is only the row's number.
    pub fn is_plain(&self) -> bool {
        self.label.parse().ok() == self.position
    }
}

/// Whether some keys are all that the data has.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Extent {
    All,
    Part,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Matching {
    Labels,
    /// The file has no labels, or they count its rows.
    Positions,
    /// The file has labels, and none has matched so far.
    PositionsDespiteLabels,
}

/// A side file's entries, with their labels if it has any.
pub(crate) struct Labelled<T> {
    reading: Reading,
    /// What an entry is, such as "value".
    what: &'static str,
    entries: Vec<T>,
    labels: LabelIndex,
    /// It is settled by the first keys.
    matching: Cell<Option<Matching>>,
    has_labelled_keys: Cell<bool>,
    /// For each entry, a hash of the label that it was given to.
    takers: RefCell<Vec<Option<u64>>>,
}

impl<T: Clone + PartialEq> Labelled<T> {
    pub(super) fn new(reading: &Reading, what: &'static str) -> Self {
        Self {
            reading: reading.clone(),
            what,
            entries: Vec::new(),
            labels: LabelIndex::default(),
            matching: Cell::new(None),
            has_labelled_keys: Cell::new(false),
            takers: RefCell::default(),
        }
    }

    pub(super) fn len(&self) -> usize {
        self.entries.len()
    }

    pub fn entries(&self) -> &[T] {
        &self.entries
    }

    /// Adds an entry. A label may come again, but only with the same entry.
    pub(super) fn push(&mut self, label: Option<&str>, entry: T, line: u64) -> Result<()> {
        if let Some(label) = label
            && let Some(earlier) = self.entries.get(self.labels.insert(label)?)
        {
            if *earlier == entry {
                return Ok(());
            }
            let message = format!("the id {} has another {} above", excerpt(label), self.what);
            return Err(self.reading.error(Position::line(line), message));
        }
        crate::runtime::memory::push(&mut self.entries, entry)
    }

    /// Refuses labels that belong to a column of the data which is not taken for its ids.
    pub fn refuse_ids_of(&self, unused: &[UnusedIds]) -> Result<()> {
        unused.iter().try_for_each(|column| column.refuse_as_source_of(&self.labels, &self.reading))
    }

    /// The entry of each key.
    pub fn entries_for(&self, keys: &[Key], extent: Extent) -> Result<Vec<T>> {
        if keys.is_empty() {
            return Ok(Vec::new());
        }
        if !keys.iter().all(Key::is_plain) {
            self.has_labelled_keys.set(true);
        }
        let matching = self.matching.get().unwrap_or_else(|| self.choose_matching(keys, extent));
        self.matching.set(Some(matching));

        let mut entries = Vec::with_capacity(keys.len());
        for key in keys {
            let place = match matching {
                Matching::Labels => self.place_by_label(key, keys)?,
                _ => self.place_by_position(key, matching)?,
            };
            entries.push(self.entries[place].clone());
        }
        Ok(entries)
    }

    fn choose_matching(&self, keys: &[Key], extent: Extent) -> Matching {
        let matches = keys.iter().filter(|key| self.labels.find(&key.label).is_some()).count();
        if matches == keys.len() || keys.iter().any(|key| key.position.is_none()) {
            return Matching::Labels;
        }

        // pandas counts from 0. R counts from 1, as real ids also do, so that needs data without labels.
        let is_index =
            self.labels.counts_from(0) || (self.labels.counts_from(1) && !self.has_labelled_keys.get());
        let fits = extent == Extent::All && keys.len() == self.len();
        if is_index && (matches == 0 || fits) {
            Matching::Positions
        } else if matches == 0 {
            Matching::PositionsDespiteLabels
        } else {
            Matching::Labels
        }
    }

    fn place_by_label(&self, key: &Key, keys: &[Key]) -> Result<usize> {
        let Some(place) = self.labels.find(&key.label) else { return Err(self.unmatched(keys)) };

        // "a" in the file must not stand for both "a" and "A" in the data.
        let taker = BuildHasherDefault::<DefaultHasher>::default().hash_one(&key.label);
        let mut takers = self.takers.borrow_mut();
        takers.resize(self.len(), None);
        if *takers[place].get_or_insert(taker) != taker {
            let label = excerpt(&key.label);
            let own = excerpt(self.labels.in_order()[place]);
            return Err(self.refusal(format!("its id {own} fits both {label} and another id of the data")));
        }
        Ok(place)
    }

    fn place_by_position(&self, key: &Key, matching: Matching) -> Result<usize> {
        if matching == Matching::PositionsDespiteLabels && self.labels.find(&key.label).is_some() {
            let message = format!(
                "the id {} has a {}, but the data's first ids have none",
                excerpt(&key.label),
                self.what
            );
            return Err(self.refusal(message));
        }
        match key.position {
            Some(position) if position < self.len() => Ok(position),
            _ => Err(self.miscounted("more")),
        }
    }

    /// Checks and reports what only the end of the data shows. It had `count` rows.
    pub fn finish(&self, count: usize) -> Result<()> {
        let note = |message: String| self.reading.note(Position::default(), message);
        match self.matching.get() {
            None => {}
            Some(Matching::Labels) => {
                let takers = self.takers.borrow();
                if takers.contains(&None) {
                    let unused = self.labels_where(|place| takers[place].is_none());
                    note(format!("{} of its ids are not in the data: {}", unused.len(), named(&unused)));
                }
            }
            Some(_) if count != self.len() => return Err(self.miscounted(count)),
            Some(Matching::Positions) if !self.has_labelled_keys.get() => {}
            Some(Matching::Positions) => note(format!("it has no ids, so its {}s go by position", self.what)),
            Some(Matching::PositionsDespiteLabels) => {
                let own = named(&self.labels.in_order());
                note(format!("none of its ids ({own}) is in the data, so its {}s go by position", self.what));
            }
        }
        Ok(())
    }

    fn labels_where(&self, is_wanted: impl Fn(usize) -> bool) -> Vec<&str> {
        let numbered = self.labels.in_order().into_iter().enumerate();
        numbered.filter(|&(place, _)| is_wanted(place)).map(|(_, label)| label).collect()
    }

    /// Names the keys without an entry, and beside them the file's labels that may be their misspellings.
    fn unmatched(&self, keys: &[Key]) -> Error {
        let mut is_taken = vec![false; self.len()];
        let mut missing = Vec::new();
        for key in keys {
            match self.labels.find(&key.label) {
                Some(place) => is_taken[place] = true,
                None => missing.push(key.label.as_str()),
            }
        }
        let mut message = match missing.len() {
            1 => format!("the id {} has no {}", named(&missing), self.what),
            _ => format!("the ids {} have no {}", named(&missing), self.what),
        };
        let spare = self.labels_where(|place| !is_taken[place]);
        if (1..=missing.len()).contains(&spare.len()) {
            message += &format!(", and the data has no {}", named(&spare));
        }
        self.refusal(message)
    }

    fn miscounted(&self, count: impl std::fmt::Display) -> Error {
        let counts = format!("it has {} {}s, where {count} are needed", self.len(), self.what);
        if self.matching.get() == Some(Matching::Positions) {
            return self.refusal(counts);
        }
        self.refusal(format!(
            "none of its ids ({}) is in the data, and {counts}",
            named(&self.labels.in_order())
        ))
    }

    fn refusal(&self, message: String) -> Error {
        self.reading.error(Position::default(), message)
    }
}

pub(super) fn named(labels: &[&str]) -> String {
    listed(labels.iter().map(|label| excerpt(label)), MOST_NAMED)
}
