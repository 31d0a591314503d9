//! The command line's part of a checkpoint: where in which input the stream stands.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use super::scaling::Scaling;
use crate::data::Element;
use crate::error::{Error, Result};
use crate::io::Vertices;

/// This many rows tell one input from another.
pub(super) const HEAD_ROWS: u64 = 64;

/// It is stored in postcard's encoding, so a change to it is a new version of the checkpoint.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Bookmark {
    /// What has been read of the latest input.
    pub read: Digest,
    pub is_finished: bool,
    /// What is added to the latest input's row numbers, and what will be added to the next one's.
    pub first_id: usize,
    pub next_id: usize,
    /// The labels of the rows that the stream holds, if they have any.
    pub labels: BTreeMap<usize, String>,
    pub column_names: Vec<String>,
    pub scaling: Option<Scaling>,
    pub vertices: Vertices,
    /// A graph's sources in the inputs before the latest, and in that one.
    pub earlier_sources: BTreeSet<usize>,
    pub sources: Vec<usize>,
}

/// Checksums of some rows' numbers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Digest {
    pub rows: u64,
    pub of_head: u32,
    of_all: u32,
}

impl Digest {
    pub fn add(&mut self, row: Element<'_>) {
        let mut hasher = crc32fast::Hasher::new_with_initial(self.of_all);
        let mut bytes = Vec::with_capacity(16 * row.values().len() + 8);
        bytes.extend((row.id() as u64).to_le_bytes());
        bytes.extend(row.values().iter().flat_map(|value| value.to_le_bytes()));
        bytes.extend(
            row.columns().unwrap_or_default().iter().flat_map(|&column| (column as u64).to_le_bytes()),
        );
        hasher.update(&bytes);
        (self.of_all, self.rows) = (hasher.finalize(), self.rows + 1);
        if self.rows <= HEAD_ROWS {
            self.of_head = self.of_all;
        }
    }
}

impl Bookmark {
    pub fn decode(checkpoint: &[u8]) -> Result<Self> {
        let attachment = crate::stream::attachment(checkpoint)?;
        if attachment.is_empty() {
            return Err(Error::Checkpoint(
                "a program wrote it through the library, so it has no labels or row numbers".into(),
            ));
        }
        let bookmark = postcard::from_bytes::<Self>(&attachment).ok();
        let is_sound = |bookmark: &Self| bookmark.first_id.max(bookmark.next_id) < usize::MAX / 4;
        bookmark
            .filter(is_sound)
            .ok_or(Error::Checkpoint("it is damaged: its place in the input cannot be read".into()))
    }

    pub fn encode(&self) -> Vec<u8> {
        postcard::to_stdvec(self).expect("writing to memory cannot fail")
    }

    /// Moves on to an input with further data.
    pub fn begin_next_input(&mut self) {
        self.earlier_sources.extend(self.sources.drain(..));
        (self.read, self.is_finished, self.first_id) = (Digest::default(), false, self.next_id);
    }
}
