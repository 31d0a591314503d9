//! The command line's part of a checkpoint: where in which input the stream stands.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use super::scaling::Scaling;
use crate::data::{Element, Terms};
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
    /// Whether it was read from a checkpoint without [`Digest::of_terms`].
    #[serde(skip)]
    pub lacks_terms: bool,
}

/// Checksums of some rows' numbers. The default is that of no rows.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Digest {
    pub rows: u64,
    pub of_head: u32,
    pub of_all: u32,
    /// Of the weights and costs. It is stored after the bookmark, and older checkpoints lack it.
    #[serde(skip)]
    pub of_terms: u32,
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
        self.of_all = hasher.finalize();
        self.rows += 1;
        if self.rows <= HEAD_ROWS {
            self.of_head = self.of_all;
        }
    }

    pub fn add_terms(&mut self, terms: Terms) {
        let mut hasher = crc32fast::Hasher::new_with_initial(self.of_terms);
        // Adding 0 makes −0 and 0 one number.
        hasher.update(&(terms.weight + 0.0).to_le_bytes());
        hasher.update(&(terms.cost + 0.0).to_le_bytes());
        self.of_terms = hasher.finalize();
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
        let damaged = || Error::Checkpoint("it is damaged: its place in the input cannot be read".into());
        let (mut bookmark, rest) = postcard::take_from_bytes::<Self>(&attachment).map_err(|_| damaged())?;
        if bookmark.first_id.max(bookmark.next_id) >= usize::MAX / 4 {
            return Err(damaged());
        }
        match rest.first_chunk() {
            Some(&checksum) => bookmark.read.of_terms = u32::from_le_bytes(checksum),
            None => bookmark.lacks_terms = bookmark.read.rows > 0,
        }
        Ok(bookmark)
    }

    pub fn encode(&self) -> Vec<u8> {
        let mut bytes = postcard::to_stdvec(self).expect("writing to memory cannot fail");
        if !self.lacks_terms {
            bytes.extend(self.read.of_terms.to_le_bytes());
        }
        bytes
    }

    /// Moves on to an input with further data.
    pub fn begin_next_input(&mut self) {
        self.earlier_sources.extend(self.sources.drain(..));
        self.lacks_terms = false;
        self.read = Digest::default();
        self.is_finished = false;
        self.first_id = self.next_id;
    }
}
