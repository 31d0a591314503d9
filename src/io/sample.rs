//! A text file's first lines, from which its layout is detected.

use super::Position;
use super::fields::{self, Delimiter};
use super::lines::{Lines, OwnedLine, decode};
use crate::error::Result;

const SAMPLE_LINES: usize = 200;
const SAMPLE_BYTES: usize = 1 << 20;
/// A sample has this many lines however long they are, and no more than this many that are not data.
const LEAST_LINES: usize = 4;
const MOST_IGNORED: usize = 10_000;

#[derive(Default)]
pub(super) struct Sample {
    pub raw: Vec<OwnedLine>,
    /// The lines that are neither blank nor comments.
    pub texts: Vec<(u64, String)>,
    pub comments: Vec<(u64, String)>,
    /// From Excel's `sep=;`.
    pub announced: Option<Delimiter>,
}

impl Sample {
    pub fn take(lines: &mut Lines) -> Result<Self> {
        let (mut sample, mut bytes) = (Self::default(), 0);
        while sample.texts.len() < if bytes < SAMPLE_BYTES { SAMPLE_LINES } else { LEAST_LINES } {
            let Some((number, line)) = lines.next_owned()? else { break };
            if line.contains(&0) {
                return Err(lines.reading.error(
                    Position::line(number),
                    "this is not text: it has a NUL byte; --encoding names an encoding",
                ));
            }
            let text = decode(&line, &lines.reading).into_owned();
            let is_ignored = fields::is_blank(&text) || fields::comment(&text).is_some();
            if let Some(&[byte]) =
                text.trim_matches('"').strip_prefix("sep=").map(str::as_bytes).filter(|_| number == 1)
            {
                sample.announced = <Delimiter as clap::ValueEnum>::value_variants()
                    .iter()
                    .copied()
                    .find(|one| one.byte() == byte);
                continue;
            } else if is_ignored && (sample.raw.len() > MOST_IGNORED || bytes > 16 * SAMPLE_BYTES) {
                continue;
            }
            match fields::comment(&text) {
                Some(comment) => sample.comments.push((number, comment.trim().into())),
                None if is_ignored => continue,
                None => sample.texts.push((number, text)),
            }
            bytes += line.len();
            sample.raw.push((number, line));
        }
        Ok(sample)
    }
}
