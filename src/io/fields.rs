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

pub(super) const OPEN_QUOTE: &str = "a quote is not closed, or text follows it";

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

    pub(super) fn name(self) -> String {
        clap::ValueEnum::to_possible_value(&self).map(|value| value.get_name().into()).unwrap_or_default()
    }

    /// The trimmed and unquoted fields; or the index of a field whose quotes are broken.
    pub(super) fn split(self, line: &str) -> Result<Fields<'_>, usize> {
        self.split_until(line, false)
    }

    /// The fields before a `#` that may start a remark at the end of the line, if there is one.
    pub(super) fn split_before_remark(self, line: &str) -> Option<Fields<'_>> {
        let fields = line.contains('#').then(|| self.split_until(line, true).ok())??;
        (self.split(line).as_ref() != Ok(&fields)).then_some(fields)
    }

    /// It gives up one field past the most that a table may have, whatever the line's length.
    fn split_until(self, line: &str, ends_at_remark: bool) -> Result<Fields<'_>, usize> {
        let is_padding = |character: char| {
            character.is_whitespace() && (self == Self::Space || !self.separates(character))
        };
        let mut fields = Vec::new();
        let mut rest = line.trim_matches(is_padding);
        loop {
            let (field, after) = match rest.strip_prefix('"') {
                Some(quoted) => unquote(quoted).ok_or(fields.len())?,
                None => {
                    let (field, after) =
                        rest.split_at(rest.find(|c| self.separates(c)).unwrap_or(rest.len()));
                    if ends_at_remark
                        && let Some((number, _)) = field.split_once(" #")
                        && fast_float2::parse::<f64, _>(number.trim()).is_ok()
                    {
                        (number.trim().into(), "")
                    } else {
                        (field.trim().into(), after)
                    }
                }
            };
            fields.push(field);
            let next = after.trim_start_matches(is_padding);
            rest = match next.strip_prefix(|c| self.separates(c)) {
                _ if next.is_empty() || (ends_at_remark && next.starts_with("# ")) => return Ok(fields),
                _ if fields.len() as u128 > crate::runtime::limits::DENSE_COLUMNS.most => return Ok(fields),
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
    if super::number::is_missing(first.trim_matches('"')) {
        return None;
    }
    // A spreadsheet quotes a comment that has a separator in it.
    line.strip_prefix("\"# ").or_else(|| line.strip_prefix(['#', '%'])).or_else(|| line.strip_prefix("//"))
}

/// An edge as NetworkX writes it by default, `a b {'weight': 9}`, with its weight in place of the
/// dictionary; and whether that has other entries.
pub(super) fn without_attributes(line: &str) -> Option<(String, bool)> {
    let (ends, attributes) = line.trim_end().trim_end_matches('"').strip_suffix('}')?.split_once('{')?;
    let ends = Some(ends.trim_end_matches('"')).filter(|ends| ends.ends_with([' ', '\t', ',', ';', '|']))?;
    let entries: Vec<&str> = attributes.split(',').filter(|entry| !entry.trim().is_empty()).collect();
    if !entries.first().is_none_or(|entry| entry.contains(':')) {
        return None;
    }
    let weight = entries
        .iter()
        .filter_map(|entry| entry.split_once(':'))
        .find(|(key, _)| key.trim().trim_matches(['\'', '"']).eq_ignore_ascii_case("weight"));
    // NumPy's scalars print as np.float64(9.0).
    let number =
        weight.map_or("1", |(_, value)| value.rsplit('(').next().unwrap_or(value).trim_matches([' ', ')']));
    Some((format!("{ends}{number}"), entries.len() > usize::from(weight.is_some())))
}

/// Whether a first field that starts with a comment's mark can be a label, as "#ai" or "% growth".
/// In a row without numbers, which any remark could pass for, only the first kind can.
pub(super) fn is_label(field: &str, is_beside_numbers: bool) -> bool {
    let rest = comment(field).unwrap_or(field);
    if is_beside_numbers { !rest.is_empty() } else { rest.starts_with(char::is_alphanumeric) }
}
