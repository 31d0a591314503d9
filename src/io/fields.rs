//! A line as fields. CSV parsers know neither runs of blanks as a separator nor padding around quotes.

use std::borrow::Cow;

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Delimiter {
    Tab,
    #[value(alias = ";")]
    Semicolon,
    #[value(alias = "|")]
    Bar,
    #[value(alias = ",")]
    Comma,
    /// Any run of spaces and tabs
    Space,
}

pub(super) type Fields<'l> = Vec<Cow<'l, str>>;

impl Delimiter {
    pub(super) fn byte(self) -> u8 {
        match self {
            Self::Tab => b'\t',
            Self::Semicolon => b';',
            Self::Bar => b'|',
            Self::Comma => b',',
            Self::Space => b' ',
        }
    }

    fn separates(self, character: char) -> bool {
        character == char::from(self.byte()) || (self == Self::Space && character == '\t')
    }

    /// The trimmed and unquoted fields, up to a comment at the end of the line; or the index of a
    /// field whose quotes are broken.
    pub(super) fn split(self, line: &str) -> Result<Fields<'_>, usize> {
        let is_padding = |character: char| {
            character.is_whitespace() && (self == Self::Space || !self.separates(character))
        };
        let (mut fields, mut rest) = (Vec::new(), line.trim_matches(is_padding));
        loop {
            let (field, after) = match rest.strip_prefix('"') {
                Some(quoted) => unquote(quoted).ok_or(fields.len())?,
                None => {
                    let (field, after) =
                        rest.split_at(rest.find(|c| self.separates(c)).unwrap_or(rest.len()));
                    match field
                        .split_once(" #")
                        .filter(|(before, _)| fast_float2::parse::<f64, _>(before.trim()).is_ok())
                    {
                        Some((number, _)) => (number.trim().into(), ""),
                        None => (field.trim().into(), after),
                    }
                }
            };
            fields.push(field);
            let next = after.trim_start_matches(is_padding);
            rest = match next.strip_prefix(|c| self.separates(c)) {
                _ if next.is_empty() || next.starts_with("# ") => return Ok(fields),
                Some(following) => following.trim_start_matches(is_padding),
                None if self == Self::Space && next.len() < after.len() => next,
                None => return Err(fields.len() - 1),
            };
        }
    }
}

/// The text up to the closing quote, and what follows that.
fn unquote(text: &str) -> Option<(Cow<'_, str>, &str)> {
    let mut end = text.find('"')?;
    while text[end + 1..].starts_with('"') {
        end += 2 + text[end + 2..].find('"')?;
    }
    let inside = text[..end].trim();
    Some((
        if inside.contains('"') { inside.replace("\"\"", "\"").into() } else { inside.into() },
        &text[end + 1..],
    ))
}

/// Whether a line is empty or only separators, as a spreadsheet saves an empty row.
pub(super) fn is_blank(line: &str) -> bool {
    line.chars().all(|character| character.is_whitespace() || ",;|\"".contains(character))
}

/// What follows a comment's mark. A spreadsheet's `#N/A` is a missing value, not a comment.
pub(super) fn comment(line: &str) -> Option<&str> {
    let line = line.trim_start();
    let first = line.split([',', ';', '|', '\t', ' ']).next().unwrap_or_default();
    // A spreadsheet quotes a comment that has a separator in it.
    let marked = line
        .strip_prefix("\"# ")
        .or_else(|| line.strip_prefix(['#', '%']))
        .or_else(|| line.strip_prefix("//"));
    marked.filter(|_| !super::number::is_missing(first))
}
