//! The Matrix Market exchange format (Boisvert, Pozo and Remington 1996).

use super::lines::{Lines, decode};
use super::number::Notation;
use super::{Position, Reading, excerpt};
use crate::error::Result;
use crate::runtime::{limits, memory};

/// One stored entry, counted from 0.
#[derive(Clone, Copy, Debug)]
pub(super) struct Entry {
    pub row: usize,
    pub column: usize,
    pub value: f64,
    pub line: u64,
}

pub(super) struct MatrixMarket {
    lines: Lines,
    pub len: usize,
    pub width: usize,
    pub is_array: bool,
    is_pattern: bool,
    /// What the mirror image of an entry is multiplied by, if only one triangle is stored.
    pub mirror: Option<f64>,
    size_line: u64,
    declared: u64,
    found: u64,
    /// The place of an array's next entry.
    cursor: (usize, usize),
}

/// Network Repository's files have one percent sign.
pub(super) fn is_banner(line: &[u8]) -> bool {
    let Some(rest) = line.trim_ascii().strip_prefix(b"%") else { return false };
    let rest = rest.strip_prefix(b"%").unwrap_or(rest).trim_ascii_start();
    rest.get(..13).is_some_and(|start| {
        start[..12].eq_ignore_ascii_case(b"matrixmarket") && start[12].is_ascii_whitespace()
    })
}

/// Whether the text is in this format. The lines stay unread.
pub(super) fn is_next(lines: &mut Lines) -> Result<bool> {
    let mut first = lines.next_owned()?;
    while first.as_ref().is_some_and(|(_, line)| line.trim_ascii().is_empty()) {
        first = lines.next_owned()?;
    }
    let found = first.as_ref().is_some_and(|(_, line)| is_banner(line));
    lines.give_back(first.into_iter());
    Ok(found)
}

impl MatrixMarket {
    pub fn new(mut lines: Lines) -> Result<Self> {
        let reading = lines.reading.clone();
        let (number, banner) = lines.next_owned()?.unwrap_or_default();
        let banner = decode(&banner, &reading).to_lowercase();
        let words: Vec<&str> = banner.trim_start_matches(['%', ' ']).split_whitespace().skip(1).collect();
        let (is_array, is_pattern, symmetry) = match words[..] {
            [
                "matrix",
                "coordinate",
                field @ ("real" | "double" | "integer" | "unsigned-integer" | "pattern"),
                symmetry,
            ] => (false, field == "pattern", symmetry),
            ["matrix", "array", "real" | "double" | "integer" | "unsigned-integer", symmetry] => {
                (true, false, symmetry)
            }
            _ => (false, false, ""),
        };
        let mirror = match symmetry {
            "general" => None,
            "symmetric" | "hermitian" => Some(1.0),
            "skew-symmetric" => Some(-1.0),
            _ => {
                return Err(reading.error(
                    Position::line(number),
                    "the banner must name a real, integer or pattern matrix, and its symmetry",
                ));
            }
        };
        let Some((size_line, sizes)) = next_line(&mut lines)? else {
            return Err(
                reading.error(Position::line(number), "the file is truncated: the line of sizes is missing")
            );
        };
        let at = Position::line(size_line);
        let sizes: Vec<Option<u64>> =
            sizes.split_whitespace().take(4).map(|size| size.parse().ok()).collect();
        let (len, width, declared) = match (is_array, &sizes[..]) {
            (false, &[Some(len), Some(width), Some(entries)]) => (len, width, entries),
            (true, &[Some(len), Some(width)]) => {
                limits::DENSE_ENTRIES
                    .check(u128::from(len.max(1)) * u128::from(width.max(1)))
                    .map_err(|error| reading.error(at, error))?;
                (
                    len,
                    width,
                    mirror.map_or(len * width, |sign| len * (len + 1) / 2 - if sign < 0.0 { len } else { 0 }),
                )
            }
            _ => {
                return Err(
                    reading.error(at, "the sizes must be rows, columns and, for coordinates, entries")
                );
            }
        };
        limits::COLUMNS.check(len.max(width).into()).map_err(|error| reading.error(at, error))?;
        if mirror.is_some() && len != width {
            return Err(reading.error(at, "a symmetric matrix must be square"));
        }
        let len = len as usize;
        let width = width as usize;
        let cursor = (usize::from(mirror == Some(-1.0)), 0);
        Ok(Self { lines, len, width, is_array, is_pattern, mirror, size_line, declared, found: 0, cursor })
    }

    pub fn weight_column(&self) -> Option<String> {
        (!self.is_pattern).then(|| if self.is_array { "1" } else { "3" }.into())
    }

    pub fn reading(&self) -> &Reading {
        &self.lines.reading
    }

    pub fn next_entry(&mut self) -> Result<Option<Entry>> {
        while let Some((line, text)) = next_line(&mut self.lines)? {
            self.found += 1;
            match self.parse(line, &text) {
                Ok(entry) => return Ok(Some(entry)),
                Err(_) if self.is_array && self.found > self.declared => {}
                // Skipping one entry would turn it into a 0.
                Err((column, why)) => return Err(self.reading().error(Position::field(line, column), why)),
            }
        }
        // Missing entries would pass for zeros, so there is no going on without them.
        let mut strict = self.reading().clone();
        strict.format.skip_invalid = false;
        strict.expect_count(Position::line(self.size_line), "entries", self.declared, self.found)?;
        self.declared = self.found;
        self.reading().check_declared_rows(self.len as u64, self.found).map(|()| None)
    }

    fn parse(&mut self, line: u64, text: &str) -> Result<Entry, (usize, String)> {
        let fields: Vec<&str> = text.split_whitespace().take(64).collect();
        let expected = if self.is_array { 1 } else { 3 - usize::from(self.is_pattern) };
        if fields.len() != expected || (self.is_array && self.found > self.declared) {
            return Err((
                fields.len().min(expected),
                format!("the entry has {} fields, and should have {expected}", fields.len()),
            ));
        }
        let value = if self.is_pattern {
            1.0
        } else {
            Notation::default().parse(fields[expected - 1]).map_err(|why| (expected - 1, why))?
        };
        if self.is_array {
            let (row, column) = self.cursor;
            let top = self.mirror.map_or(0, |sign| column + 1 + usize::from(sign < 0.0));
            self.cursor = if row + 1 < self.len { (row + 1, column) } else { (top, column + 1) };
            return Ok(Entry { row, column, value, line });
        }
        let index = |at: usize, most: usize| match fields[at].parse::<usize>() {
            Ok(index) if (1..=most).contains(&index) => Ok(index - 1),
            _ => Err((at, format!("the index {} is not from 1 to {most}", excerpt(fields[at])))),
        };
        Ok(Entry { row: index(0, self.len)?, column: index(1, self.width)?, value, line })
    }

    /// Every entry, mirror images included, by row and column.
    pub fn into_entries(mut self) -> Result<Vec<Entry>> {
        let mut entries = Vec::new();
        let mut sides = [false; 2];
        while let Some(entry) = self.next_entry()? {
            memory::reserve(&mut entries, 2)?;
            entries.push(entry);
            if let Some(sign) = self.mirror
                && entry.row != entry.column
            {
                sides[usize::from(entry.row < entry.column)] = true;
                entries.push(Entry {
                    row: entry.column,
                    column: entry.row,
                    value: sign * entry.value,
                    ..entry
                });
            }
        }
        memory::require(size_of_val(&entries[..]) / 2)?;
        entries.sort_by_key(|entry| (entry.row, entry.column));
        if let Some(pair) =
            entries.windows(2).find(|pair| (pair[0].row, pair[0].column) == (pair[1].row, pair[1].column))
        {
            if sides == [true; 2] {
                let message =
                    "a symmetric file stores one triangle, and this entry stands in both; declare it general";
                return Err(self.reading().error(Position::line(pair[1].line), message));
            }
            self.reading().note(Position::line(pair[1].line), "repeated entries are added up");
        }
        Ok(entries)
    }
}

/// The next line that is neither blank nor a comment.
fn next_line(lines: &mut Lines) -> Result<Option<(u64, String)>> {
    while let Some((number, line)) = lines.next()? {
        let line = line.trim_ascii();
        if !matches!(line, [] | [b'%' | b'#' | b'\x1a', ..]) {
            return Ok(Some((number, String::from_utf8_lossy(line).into_owned())));
        }
    }
    Ok(None)
}
