//! A table in several files, as Spark, Dask and Hive write one.

use std::io;
use std::path::{Path, PathBuf};

/// Partitions are nested a few deep. A link to a folder above would be nested without end.
const DEEPEST: usize = 8;

/// The files in and below a folder, in the order of their names. Markers such as `_SUCCESS` and
/// checksums are no parts.
pub(super) fn parts_of(folder: &Path) -> io::Result<Vec<PathBuf>> {
    let mut parts = Vec::new();
    collect(folder, DEEPEST, &mut parts)?;
    Ok(parts)
}

pub(super) fn size_of(folder: &Path) -> Option<u64> {
    parts_of(folder).ok()?.iter().map(|part| part.metadata().ok().map(|found| found.len())).sum()
}

fn collect(folder: &Path, depth: usize, parts: &mut Vec<PathBuf>) -> io::Result<()> {
    let mut entries = Vec::new();
    for entry in folder.read_dir()? {
        let entry = entry?;
        let name = entry.file_name().to_string_lossy().into_owned();
        if name == "_delta_log" {
            return Err(io::Error::other(
                "it is a Delta table, whose files include deleted rows; export it as Parquet",
            ));
        }
        if !name.starts_with(['_', '.']) {
            entries.push((padded(&name), entry.path()));
        }
    }
    entries.sort();

    for (_, path) in entries {
        if !path.is_dir() {
            parts.push(path);
        } else if depth == 0 {
            return Err(io::Error::other(format!("its folders are nested more than {DEEPEST} deep")));
        } else {
            collect(&path, depth - 1, parts)?;
        }
    }
    Ok(())
}

/// The name with zeros before each run of digits, so that part.9 sorts before part.10.
fn padded(name: &str) -> String {
    let mut padded = String::new();
    let mut digits = String::new();
    for character in name.chars().chain(['\0']) {
        if character.is_ascii_digit() {
            digits.push(character);
            continue;
        }
        if !digits.is_empty() {
            padded += &format!("{:0>20}", std::mem::take(&mut digits));
        }
        padded.push(character);
    }
    padded
}
