//! Text as lines, whatever ends them.

use std::borrow::Cow;
use std::collections::VecDeque;

use super::source::{Bytes, read_some};
use super::{Position, Reading};
use crate::error::Result;

const LONGEST_LINE: usize = 64 << 20;
/// A quoted field is followed across line breaks for this many bytes.
const LONGEST_QUOTED: usize = 64 << 10;

/// A line's number, and its bytes without the ending.
pub(super) type OwnedLine = (u64, Vec<u8>);

pub(super) struct Lines {
    bytes: Bytes,
    pub reading: Reading,
    buffer: Vec<u8>,
    start: usize,
    end: usize,
    is_drained: bool,
    count: u64,
    returned: VecDeque<OwnedLine>,
    current: Vec<u8>,
}

impl Lines {
    pub fn new(bytes: Bytes, reading: &Reading) -> Self {
        let reading = reading.clone();
        let buffer = vec![0; 1 << 18];
        let returned = VecDeque::new();
        Self {
            bytes,
            reading,
            buffer,
            start: 0,
            end: 0,
            is_drained: false,
            count: 0,
            returned,
            current: Vec::new(),
        }
    }

    /// Makes these lines the next ones again.
    pub fn give_back(&mut self, lines: impl DoubleEndedIterator<Item = OwnedLine>) {
        lines.rev().for_each(|line| self.returned.push_front(line));
    }

    pub fn next_owned(&mut self) -> Result<Option<OwnedLine>> {
        Ok(self.next()?.map(|(number, line)| (number, line.to_vec())))
    }

    #[inline]
    pub fn next(&mut self) -> Result<Option<(u64, &[u8])>> {
        if let Some((number, line)) = self.returned.pop_front() {
            self.current = line;
            return Ok(Some((number, &self.current)));
        }
        let Some(mut len) = self.line_length()? else { return Ok(None) };
        self.count += 1;
        let number = self.count;
        let line = &self.window()[..len];
        if memchr::memchr(b'"', line).is_some()
            && !matches!(line[0], b'#' | b'%')
            && record_length(line).is_none()
        {
            self.fill_to(len + LONGEST_QUOTED + 2)?;
            let ahead = &self.window()[..self.window().len().min(len + LONGEST_QUOTED)];
            if let Some(whole) = record_length(ahead).filter(|&whole| whole < len + LONGEST_QUOTED) {
                let breaks = (len..whole)
                    .filter(|&at| ahead[at] == b'\n' || (ahead[at] == b'\r' && ahead[at + 1] != b'\n'));
                self.count += breaks.count() as u64;
                len = whole;
            }
        }
        let ending =
            [&b"\r\r\n"[..], b"\r\n"].into_iter().find(|ending| self.window()[len..].starts_with(ending));
        let line = self.start..self.start + len;
        self.start = (line.end + ending.map_or(1, <[u8]>::len)).min(self.end);
        Ok(Some((number, &self.buffer[line])))
    }

    #[inline]
    fn window(&self) -> &[u8] {
        &self.buffer[self.start..self.end]
    }

    #[inline]
    fn line_length(&mut self) -> Result<Option<usize>> {
        let mut scanned = 0;
        loop {
            if let Some(at) = memchr::memchr2(b'\n', b'\r', &self.window()[scanned..]) {
                if self.window()[scanned + at..].iter().take(3).all(|&byte| byte == b'\r') {
                    self.fill_to(scanned + at + 3)?;
                }
                return Ok(Some(scanned + at));
            }
            scanned = self.window().len();
            if self.is_drained {
                return Ok((scanned > 0 && !self.reading.was_stopped()).then_some(scanned));
            } else if scanned > LONGEST_LINE {
                let message = format!(
                    "the line has over {scanned} bytes, past the limit of 64 MiB; save wide tables as .npy or Matrix Market"
                );
                return Err(self.reading.error(Position::line(self.count + 1), message));
            }
            self.fill_to(scanned + 1)?;
        }
    }

    /// Reads until the window has `len` bytes, or the input ends.
    fn fill_to(&mut self, len: usize) -> Result<()> {
        while self.window().len() < len && !self.is_drained {
            if self.start > 0 {
                self.buffer.copy_within(self.start..self.end, 0);
                (self.start, self.end) = (0, self.end - self.start);
            }
            if self.end == self.buffer.len() {
                let size = (2 * self.end).min(LONGEST_LINE + 4 * LONGEST_QUOTED).max(self.end + 4096);
                // A line is copied a few times before its fields are known.
                crate::runtime::memory::require(4 * size)?;
                self.buffer.resize(size, 0);
            }
            let at = Position::line(self.count + 1);
            let more = read_some(&mut self.bytes, &mut self.buffer[self.end..], &self.reading, at)?;
            self.end += more;
            self.is_drained = more == 0;
        }
        Ok(())
    }
}

/// The bytes before the first line break that is outside quotes; `None` if a quote stays open.
fn record_length(text: &[u8]) -> Option<usize> {
    let mut is_quoted = false;
    let mut may_open = true;
    for (at, &byte) in text.iter().enumerate() {
        match byte {
            b'"' if is_quoted || may_open => (is_quoted, may_open) = (!is_quoted, true),
            b'\n' | b'\r' if !is_quoted => return Some(at),
            _ => may_open = b",;|\t ".contains(&byte),
        }
    }
    (!is_quoted).then_some(text.len())
}

/// A line as text, without a stray byte-order or end-of-file mark.
pub(super) fn decode<'l>(line: &'l [u8], reading: &Reading) -> Cow<'l, str> {
    let line = line.strip_prefix("\u{feff}".as_bytes()).unwrap_or(line);
    let line = line.strip_suffix(b"\x1a").unwrap_or(line);
    std::str::from_utf8(line).map(Cow::Borrowed).unwrap_or_else(|_| {
        let message =
            "the text is not UTF-8, and is read as windows-1252; --encoding names another code page";
        reading.note(Position::default(), message);
        encoding_rs::WINDOWS_1252.decode_without_bom_handling(line).0
    })
}
