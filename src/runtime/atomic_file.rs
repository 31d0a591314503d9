//! Replacing a file so that a crash leaves the old one or the new, whole.

use std::fs::{File, Metadata};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use crate::error::{Error, Result};

/// As many links as Linux follows.
const MOST_LINKS: usize = 40;

/// Where the bytes for a path go.
enum Destination {
    /// A file, with what it is now if it exists.
    File(PathBuf, Option<Metadata>),
    /// A device, a pipe or an open descriptor, which a rename would replace.
    Stream,
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// Follows links one at a time, so that a dangling one leads to the file that it names.
fn destination(path: &Path) -> io::Result<Destination> {
    let mut path = path.to_path_buf();
    for _ in 0..MOST_LINKS {
        let folder = folder_of(&path)
            .canonicalize()
            .map_err(|error| io::Error::new(error.kind(), "its folder does not exist"))?;
        if folder.ends_with("fd") && (folder.starts_with("/proc") || folder.starts_with("/dev")) {
            return Ok(Destination::Stream);
        }
        match path.symlink_metadata() {
            Ok(found) if found.is_symlink() => path = folder.join(path.read_link()?),
            Ok(found) if found.is_dir() => {
                return Err(io::Error::new(io::ErrorKind::IsADirectory, "it is a folder"));
            }
            Ok(found) if !found.is_file() => return Ok(Destination::Stream),
            Ok(found) if found.permissions().readonly() => {
                return Err(io::Error::new(io::ErrorKind::PermissionDenied, "it is read-only"));
            }
            found => return Ok(Destination::File(path, found.ok())),
        }
    }
    Err(io::Error::other("its links lead in a circle"))
}

/// Refuses, before the work is done, a path that [`write_atomically`] would refuse.
#[cfg(feature = "cli")]
pub(crate) fn check_writable(path: &Path) -> Result<()> {
    destination(path).map(drop).map_err(Error::io(path))
}

pub(crate) fn write_atomically(path: &Path, bytes: &[u8]) -> Result<()> {
    let write = || match destination(path)? {
        Destination::Stream => File::options().append(true).open(path)?.write_all(bytes),
        Destination::File(path, old) => replace(&path, old, bytes),
    };
    write().map_err(Error::io(path))
}

/// The new file has the old one's mode from the start, and its owner where that is allowed.
fn replace(path: &Path, old: Option<Metadata>, bytes: &[u8]) -> io::Result<()> {
    let mut builder = tempfile::Builder::new();
    #[cfg(unix)]
    if old.is_none() {
        builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o666));
    }
    let mut file = builder.prefix(".drsub-").tempfile_in(folder_of(path))?;
    if let Some(old) = old {
        #[cfg(unix)]
        {
            use std::os::unix::fs::{MetadataExt, fchown};
            let _ = fchown(file.as_file(), Some(old.uid()), Some(old.gid()))
                .or_else(|_| fchown(file.as_file(), None, Some(old.gid())));
        }
        file.as_file().set_permissions(old.permissions())?;
    }
    file.write_all(bytes)?;
    file.as_file().sync_all()?;
    file.persist(path)?;
    // The new name survives a power cut only once its folder is synced, which not every system can do.
    let _ = File::open(folder_of(path)).and_then(|folder| folder.sync_all());
    Ok(())
}
