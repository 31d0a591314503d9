//! A file with a row for each evaluation, which outlasts its run.
//!
//! It is CSV. The header is `drsub_journal_1,value,x0,x1,…`, and then `gradient0,gradient1,…` if the function has one.
//! The first name holds the format's version, and its column numbers the rows. Numbers have the fewest digits that read
//! back to the same bits. A gradient that comes from a callback of its own repeats its point in a second row.
//!
//! A row is written at once and ends with a newline. So a last line without one was torn by a crash, and is cut off.

use std::fmt::Write as _;
use std::fs::File;
use std::io::{BufRead, BufReader, Read, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use rustc_hash::FxHashMap;

use super::key::Key;
use super::{Evaluated, Point, dense};
use crate::error::{Error, Result, abridged};

const FORMAT: &str = "drsub_journal_";
const VERSION: u32 = 1;
/// A row survives a killed process as soon as it is written, and a power cut once it is synced. Syncing takes
/// milliseconds, so it is done only this often.
const SYNC_INTERVAL: Duration = Duration::from_secs(1);
/// A line that is longer than this for each of its columns, and for a few more, is none of ours.
const BYTES_PER_COLUMN: usize = 64;
const SPARE_COLUMNS: usize = 1 << 14;
const MOST_SHOWN: usize = 40;

pub(super) struct Journal {
    path: PathBuf,
    len: usize,
    contents: Mutex<Contents>,
}

struct Contents {
    file: File,
    has_gradient: bool,
    known: FxHashMap<Key, Evaluated>,
    rows: u64,
    synced: Instant,
}

impl Journal {
    /// Reads the file, or starts it.
    pub fn open(path: &Path, len: usize, has_gradient: bool) -> Result<Self> {
        // The caller's function may well change the working directory.
        let path = std::path::absolute(path).map_err(Error::io(path))?;
        let contents = Mutex::new(Reader { path: &path, len, has_gradient }.contents()?);
        Ok(Self { path, len, contents })
    }

    /// Reads the file anew, as another process or the user may have changed it.
    pub fn reopen(&self, has_gradient: bool) -> Result<()> {
        *self.contents() = Reader { path: &self.path, len: self.len, has_gradient }.contents()?;
        Ok(())
    }

    fn contents(&self) -> MutexGuard<'_, Contents> {
        self.contents.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn recall(&self, key: Key) -> Option<Evaluated> {
        self.contents().known.get(&key).cloned()
    }

    pub fn append(&self, key: Key, point: &Point<'_>, evaluated: &Evaluated) -> Result<()> {
        let mut contents = self.contents();
        let mut row = (contents.rows + 1).to_string();
        let slopes = if contents.has_gradient { evaluated.gradient.as_deref() } else { None };
        for number in
            [evaluated.value].iter().chain(&dense(self.len, point)).chain(slopes.unwrap_or_default())
        {
            write!(row, ",{number:?}").expect("writing to memory cannot fail");
        }
        if contents.has_gradient && slopes.is_none() {
            row.push_str(&",".repeat(self.len));
        }
        row.push('\n');

        contents.file.write_all(row.as_bytes()).map_err(Error::io(&self.path))?;
        if contents.synced.elapsed() >= SYNC_INTERVAL {
            contents.file.sync_data().map_err(Error::io(&self.path))?;
            contents.synced = Instant::now();
        }
        contents.rows += 1;
        contents.known.insert(key, evaluated.clone());
        Ok(())
    }
}

/// What a file is expected to be the journal of.
struct Reader<'p> {
    path: &'p Path,
    len: usize,
    has_gradient: bool,
}

impl Reader<'_> {
    fn refusal(&self, why: String) -> Error {
        Error::InvalidParameter {
            name: "the journal",
            reason: format!("{} is refused, and left as it is: {why}", self.path.display()),
        }
    }

    fn columns(&self) -> usize {
        2 + self.len * if self.has_gradient { 2 } else { 1 }
    }

    fn header(&self) -> String {
        let mut names = vec![format!("{FORMAT}{VERSION}"), "value".into()];
        names.extend((0..self.len).map(|id| format!("x{id}")));
        if self.has_gradient {
            names.extend((0..self.len).map(|id| format!("gradient{id}")));
        }
        names.join(",")
    }

    fn contents(&self) -> Result<Contents> {
        let io = || Error::io(self.path);
        if self.path.metadata().is_ok_and(|found| !found.is_file()) {
            return Err(self.refusal("it is no regular file".into()));
        }
        let mut file = File::options().read(true).append(true).create(true).open(self.path).map_err(io())?;

        // Read the whole lines.
        let longest = (BYTES_PER_COLUMN * (self.columns() + SPARE_COLUMNS)) as u64;
        let mut reader = BufReader::new(&file);
        let mut line = Vec::new();
        let mut known = FxHashMap::default();
        let mut lines = 0;
        let mut rows = 0;
        let mut whole_bytes = 0;
        while (&mut reader).take(longest).read_until(b'\n', &mut line).map_err(io())? > 0
            && line.ends_with(b"\n")
        {
            lines += 1;
            let text = String::from_utf8_lossy(&line);
            let text = text.trim_start_matches('\u{feff}').trim();
            if lines == 1 {
                self.check_header(text)?;
            } else if !text.is_empty() {
                let (key, evaluated) =
                    self.row(text).map_err(|why| self.refusal(format!("line {lines} {why}")))?;
                known.insert(key, evaluated);
                rows += 1;
            }
            whole_bytes += line.len() as u64;
            line.clear();
        }

        // What is left must be the start of a line of ours.
        let header = self.header();
        if lines == 0 && !header.as_bytes().starts_with(&line) {
            self.check_header(&String::from_utf8_lossy(&line))?;
        }
        if line.len() as u64 == longest {
            return Err(self.refusal(format!("line {} is far too long", lines + 1)));
        }
        if !line.is_empty() {
            // Windows cannot shorten a file through a handle that appends.
            File::options()
                .write(true)
                .open(self.path)
                .and_then(|file| file.set_len(whole_bytes))
                .map_err(io())?;
        }
        if lines == 0 {
            file.write_all(format!("{header}\n").as_bytes()).map_err(io())?;
        }
        Ok(Contents { file, has_gradient: self.has_gradient, known, rows, synced: Instant::now() })
    }

    fn check_header(&self, line: &str) -> Result<()> {
        if line == self.header() {
            return Ok(());
        }
        let names: Vec<&str> = line.split(',').collect();
        let count = |prefix: &str| names.iter().filter(|name| name.starts_with(prefix)).count();
        let version = names[0].strip_prefix(FORMAT).and_then(|version| version.parse::<u32>().ok());
        Err(self.refusal(match version {
            None => format!("it does not start with `{FORMAT}{VERSION},`, so it is no journal"),
            Some(other) if other != VERSION => {
                format!("it has the format {other}, and this release reads {VERSION}")
            }
            _ if count("x") != self.len => {
                format!("it has {} coordinates, and the function {}", count("x"), self.len)
            }
            _ if self.has_gradient && count("gradient") == 0 => {
                "it has no gradient, and the function has one".into()
            }
            _ if !self.has_gradient && count("gradient") > 0 => {
                "it has a gradient, and the function has none".into()
            }
            _ => "its header has been changed".into(),
        }))
    }

    fn row(&self, line: &str) -> std::result::Result<(Key, Evaluated), String> {
        let fields: Vec<&str> = line.split(',').map(str::trim).collect();
        if fields.len() != self.columns() {
            return Err(format!("has {} fields, and the header {}", fields.len(), self.columns()));
        }
        let numbers = |fields: &[&str]| {
            let number = |field: &&str| {
                field
                    .parse()
                    .map_err(|_| format!("has {:?} where a number belongs", abridged(field, MOST_SHOWN)))
            };
            fields.iter().map(number).collect::<std::result::Result<Vec<f64>, String>>()
        };
        let (own, slopes) = fields.split_at(2 + self.len);
        let own = numbers(own)?;
        let gradient =
            if slopes.iter().all(|field| field.is_empty()) { None } else { Some(numbers(slopes)?.into()) };
        Ok((Key::of(own[2..].iter().copied().enumerate()), Evaluated { value: own[1], gradient }))
    }
}
