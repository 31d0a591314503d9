//! A stream's state as bytes.
//!
//! The layout is [`MAGIC`], the format version (4 bytes, little-endian), that version's types in
//! postcard's encoding, and a CRC-32 of all that. Postcard stores no field names, so a version's
//! types never change: each has a file of its own, and converts to and from a [`Snapshot`].
//! A stream is written in the lowest version that holds all of it.

mod restore;
mod snapshot;
mod version1;
mod version2;

use std::io::Read;
use std::path::Path;

use snapshot::{Snapshot, refused};

use super::Stream;
use crate::error::{Error, Result};
use crate::runtime::atomic_file::write_atomically;

const MAGIC: &[u8] = b"drsub checkpoint\n";

impl Stream<'_> {
    /// The stream's state, for [`restore`](Self::restore). Every later release reads it.
    pub fn checkpoint(&self) -> Vec<u8> {
        self.checkpoint_with(Vec::new())
    }

    /// Takes the state of a stream that had the same objective and options, and goes on as that
    /// one would, with its [`Parameters`](crate::Parameters). After an error this stream is as it was.
    ///
    /// ```
    /// use drsub::{Element, Options, Stream, objective::Features};
    ///
    /// let mut first = Stream::new(Features::new(), &Options::new().k(1))?;
    /// first.push(Element::dense(0, &[4.0]))?;
    /// let mut second = Stream::new(Features::new(), &Options::new().k(1))?;
    /// second.restore(&first.checkpoint())?;
    /// assert_eq!(second.result()?, first.result()?);
    /// # Ok::<(), drsub::Error>(())
    /// ```
    ///
    /// # Errors
    /// If the bytes are damaged, or come from a later release, another objective or other options.
    pub fn restore(&mut self, checkpoint: &[u8]) -> Result<()> {
        *self = self.restored(decode(checkpoint)?)?;
        Ok(())
    }

    /// Writes a checkpoint. A crash at any moment leaves the old file or the new one, whole.
    ///
    /// # Errors
    /// If the file cannot be written.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        write_atomically(path.as_ref(), &self.checkpoint())
    }

    /// Restores from a file, which is only read.
    ///
    /// # Errors
    /// If the file cannot be read, and as [`restore`](Self::restore).
    pub fn load(&mut self, path: impl AsRef<Path>) -> Result<()> {
        self.restore(&read_checkpoint(path.as_ref())?)
    }

    pub(crate) fn checkpoint_with(&self, attachment: Vec<u8>) -> Vec<u8> {
        let snapshot = self.snapshot(attachment);
        let header = |version: u32| [MAGIC, &version.to_le_bytes()].concat();
        let written = if version2::is_needed_for(&snapshot) {
            postcard::to_extend(&version2::Saved::from(snapshot), header(2))
        } else {
            postcard::to_extend(&version1::Saved::from(snapshot), header(1))
        };
        let mut bytes = written.expect("writing to memory cannot fail");
        bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
        bytes
    }
}

fn decode(checkpoint: &[u8]) -> Result<Snapshot> {
    let not_ours = || refused("it is not a drsub checkpoint");
    let damaged = || refused("it is damaged or cut short: its checksum does not match");
    let (version, rest) =
        checkpoint.strip_prefix(MAGIC).ok_or_else(not_ours)?.split_first_chunk().ok_or_else(damaged)?;
    let (body, checksum) = rest.split_last_chunk().ok_or_else(damaged)?;
    if crc32fast::hash(&checkpoint[..checkpoint.len() - 4]) != u32::from_le_bytes(*checksum) {
        return Err(damaged());
    }
    let unreadable = |error| refused(format!("it is damaged: {error}"));
    match u32::from_le_bytes(*version) {
        1 => postcard::from_bytes::<version1::Saved>(body).map(Into::into).map_err(unreadable),
        2 => postcard::from_bytes::<version2::Saved>(body).map(Into::into).map_err(unreadable),
        other => Err(refused(format!("it has format version {other}, which needs a newer release"))),
    }
}

#[cfg(feature = "cli")]
pub(crate) fn attachment(checkpoint: &[u8]) -> Result<Vec<u8>> {
    Ok(decode(checkpoint)?.attachment)
}

/// The fingerprint of the objective that the checkpoint was made with.
#[cfg(any(feature = "cli", feature = "capi", feature = "python"))]
pub(crate) fn stored_objective(checkpoint: &[u8]) -> Result<String> {
    Ok(decode(checkpoint)?.stored("objective").into())
}

/// The file's bytes, unless its start shows that it is something else, which may be huge.
pub(crate) fn read_checkpoint(path: &Path) -> Result<Vec<u8>> {
    let mut file = std::fs::File::open(path).map_err(Error::io(path))?;
    let mut bytes = Vec::new();
    (&mut file).take(MAGIC.len() as u64).read_to_end(&mut bytes).map_err(Error::io(path))?;
    if bytes == MAGIC {
        file.read_to_end(&mut bytes).map_err(Error::io(path))?;
    }
    Ok(bytes)
}
