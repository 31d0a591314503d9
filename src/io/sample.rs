//! A text file's first lines, from which its layout is detected.

use super::fields::{self, Delimiter};
use super::lines::{Lines, OwnedLine, decode};
use super::number::is_number;
use super::{Position, dialect};
use crate::error::Result;
use crate::runtime::{limits, memory};

pub(super) const SAMPLE_LINES: usize = 200;
const SAMPLE_BYTES: usize = 1 << 20;
/// A sample has this many lines however long they are, and no more than this many that are not data.
const LEAST_LINES: usize = 4;
const MOST_IGNORED: usize = 10_000;
/// How many times its length a line may take, as the copies and fields of a sample.
const COPIES: usize = 8;

#[derive(Default)]
pub(super) struct Sample {
    pub raw: Vec<OwnedLine>,
    /// The lines that are neither blank nor comments.
    pub texts: Vec<(u64, String)>,
    /// The lines that start with a comment's mark, whole.
    pub marked: Vec<(u64, String)>,
    /// The comments that were too many to keep.
    pub passed_over: u64,
    /// The lines that have separators and nothing else.
    pub empty_rows: Vec<u64>,
    /// From Excel's `sep=;`.
    pub announced: Option<Delimiter>,
}

impl Sample {
    pub fn take(lines: &mut Lines) -> Result<Self> {
        let mut sample = Self::default();
        let mut bytes = 0;
        let mut is_crowded = false;
        while sample.texts.len() < if bytes < SAMPLE_BYTES { SAMPLE_LINES } else { LEAST_LINES } {
            if !is_crowded && (sample.raw.len() > MOST_IGNORED || bytes > 16 * SAMPLE_BYTES) {
                is_crowded = true;
                // The marked lines may be the rows, or stand between rows that are enough to judge by.
                if sample.promote_marked_rows(lines.reading.format.delimiter)
                    || sample.texts.len() >= LEAST_LINES
                {
                    return Ok(sample);
                }
            }
            let Some((number, line)) = lines.next_owned()? else { break };
            check_line(&line).map_err(|why| lines.reading.error(Position::line(number), why))?;
            let text = decode(&line, &lines.reading).into_owned();
            if number == 1
                && let Some(&[byte]) = text.trim_matches('"').strip_prefix("sep=").map(str::as_bytes)
            {
                let mut delimiters = <Delimiter as clap::ValueEnum>::value_variants().iter().copied();
                sample.announced = delimiters.find(|one| one.byte() == byte);
                continue;
            }
            match (fields::comment(&text).is_some(), fields::is_blank(&text)) {
                (true, _) if is_crowded => {
                    sample.passed_over += 1;
                    continue;
                }
                (true, _) => sample.marked.push((number, text)),
                (_, true) if is_crowded || text.trim_matches(' ').is_empty() => continue,
                (_, true) => sample.empty_rows.push(number),
                _ => sample.texts.push((number, text)),
            }
            bytes += line.len();
            sample.raw.push((number, line));
        }
        sample.promote_marked_rows(lines.reading.format.delimiter);
        Ok(sample)
    }

    /// Where no unmarked line has a number, the rows may be the marked lines, as if labelled by hashtags.
    fn promote_marked_rows(&mut self, stated: Option<Delimiter>) -> bool {
        let has_digits = |text: &str| text.split([',', ';', '|', '\t', ' ']).any(is_number);
        if self.marked.is_empty()
            || (self.texts.len() > 1 && self.texts.iter().any(|(_, text)| has_digits(text)))
        {
            return false;
        }
        let all: Vec<&str> = self
            .texts
            .iter()
            .chain(self.marked.iter().take(SAMPLE_LINES))
            .map(|(_, text)| text.as_str())
            .collect();
        let (found, _) = dialect::detect(&all, stated.or(self.announced), false);
        let first_text = self.texts.first().map(|(number, _)| *number);
        let is_row = |(number, text): &mut (u64, String)| {
            let fields = found
                .delimiter
                .split(text)
                .ok()
                .filter(|fields| fields.len() == found.width && found.width > 1);
            fields.is_some_and(|fields| {
                let has_number = fields.iter().any(|field| is_number(field));
                fields::is_label(&fields[0], has_number)
                    && first_text.map_or(has_number, |first| first < *number)
            })
        };
        let before = self.texts.len();
        self.texts.extend(self.marked.extract_if(.., is_row));
        let is_promoted = self.texts.len() > before;
        self.texts.sort_by_key(|(number, _)| *number);
        self.texts.truncate(SAMPLE_LINES);
        is_promoted
    }
}

/// Refuses a line before anything is made of it.
fn check_line(line: &[u8]) -> Result<(), String> {
    if line.contains(&0) {
        return Err("this is not text: it has a NUL byte; --encoding names an encoding".into());
    } else if line.len() < SAMPLE_BYTES {
        return Ok(());
    }
    let words = line.split(u8::is_ascii_whitespace).filter(|word| !word.is_empty()).count();
    let fields = b",;|\t"
        .iter()
        .map(|&separator| memchr::memchr_iter(separator, line).count() + 1)
        .fold(words, usize::max);
    let checked =
        limits::DENSE_COLUMNS.check(fields as u128).and_then(|()| memory::require(COPIES * line.len()));
    checked.map_err(|error| error.to_string())
}
