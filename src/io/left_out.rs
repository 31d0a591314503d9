//! The lines with content that are not data, so that a note can name them.

use super::{Position, Reading, excerpt};

const MOST_LISTED: usize = 8;

#[derive(Default)]
pub(super) struct LeftOut {
    count: u64,
    lines: Vec<u64>,
    first: String,
}

impl LeftOut {
    pub fn add(&mut self, line: u64, text: &str) {
        if self.count == 0 {
            self.first = excerpt(text.trim());
        }
        self.count += 1;
        self.lines.extend((self.lines.len() < MOST_LISTED).then_some(line));
    }

    pub fn add_unlisted(&mut self, count: u64) {
        self.count += count;
    }

    /// `what` is the kind of one such line.
    pub fn report(&mut self, what: &str, reading: &Reading) {
        let Self { count, lines, first } = std::mem::take(self);
        let Some((&line, others)) = lines.split_first() else { return };
        let mut rest = others.iter().map(|line| format!(", line {line}")).collect::<String>();
        if count > lines.len() as u64 {
            rest += &format!(" and {} more", count - lines.len() as u64);
        }
        let rest = rest.strip_prefix(',').map_or(String::new(), |rest| format!("; likewise{rest}"));
        reading.note(Position::line(line), format_args!("left out as {what}: {first}{rest}"));
    }
}
