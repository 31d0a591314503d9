//! A field as a number, in the ways that people and programs write one.

use super::excerpt;

/// Every digit of the least `f64` fits in this many bytes.
const LONGEST_NUMBER: usize = 1200;

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum DecimalMark {
    Point,
    Comma,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Cell {
    /// Finite.
    Number(f64),
    /// Like 1,234: the number if the mark is a decimal one, and if it separates thousands.
    Either {
        mark: DecimalMark,
        decimal: f64,
        grouped: f64,
    },
    /// Nothing, NaN, an infinity, or a word for a missing value.
    Missing,
    Text,
}

/// What is known of a file's decimal mark.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Notation {
    pub mark: Option<DecimalMark>,
    /// The user has said so, and the other mark therefore separates thousands.
    pub is_stated: bool,
}

pub(super) fn is_missing(field: &str) -> bool {
    const WORDS: [&str; 24] = [
        "", "na", "n/a", "nan", "null", "none", "?", "-", ".", "<na>", "#n/a", "#div/0!", "#value!", "#ref!",
        "#num!", "#name?", "#null!", "#spill!", "#calc!", "#error!", "#nv", "#wert!", "#bezug!", "#zahl!",
    ];
    WORDS.iter().any(|word| word.eq_ignore_ascii_case(field))
}

/// The cell, and the decimal mark that it shows the file to have.
pub(super) fn classify(field: &str) -> (Cell, Option<DecimalMark>) {
    if is_missing(field) {
        return (Cell::Missing, None);
    } else if field.len() > LONGEST_NUMBER {
        return (Cell::Text, None);
    } else if let Some(truth) = truth_value(field) {
        return (Cell::Number(truth), None);
    }
    let Some(percentage) = field.strip_suffix('%') else { return classify_digits(field) };
    match classify_digits(percentage.trim_end()) {
        (Cell::Number(value), shown) => (Cell::Number(value / 100.0), shown),
        (Cell::Either { mark, decimal, grouped }, _) => {
            (Cell::Either { mark, decimal: decimal / 100.0, grouped: grouped / 100.0 }, None)
        }
        other => other,
    }
}

fn truth_value(field: &str) -> Option<f64> {
    ["false", "true"].iter().position(|word| word.eq_ignore_ascii_case(field)).map(|truth| truth as f64)
}

fn classify_digits(field: &str) -> (Cell, Option<DecimalMark>) {
    // Fortran writes D for the exponent; word processors have a minus sign of their own.
    let plain = |character| match character {
        '\u{2212}' => '-',
        'd' | 'D' => 'e',
        '\u{a0}' | '\u{202f}' | '\u{2019}' => '\'',
        other => other,
    };
    let mut text: String = field.chars().map(plain).collect();
    // It also drops the E to make room for a third digit of the exponent.
    if let [.., b'0'..=b'9', b'+' | b'-', b'0'..=b'9', b'0'..=b'9', b'0'..=b'9'] = text.as_bytes()
        && text.contains('.')
    {
        text.insert(text.len() - 4, 'e');
    }
    match (read(&text, '.'), read(&text, ',')) {
        (Some(point), Some(comma)) if point == comma && point.is_finite() => (Cell::Number(point), None),
        (Some(value), _) | (_, Some(value)) if !value.is_finite() => (Cell::Missing, None),
        (Some(decimal), Some(grouped)) if text.contains('.') => {
            (Cell::Either { mark: DecimalMark::Point, decimal, grouped }, None)
        }
        (Some(grouped), Some(decimal)) => (Cell::Either { mark: DecimalMark::Comma, decimal, grouped }, None),
        (Some(value), None) => (Cell::Number(value), Some(DecimalMark::Point)),
        (None, Some(value)) => (Cell::Number(value), Some(DecimalMark::Comma)),
        (None, None) => (Cell::Text, None),
    }
}

/// The number, if it is one with this decimal mark and with any other mark between groups of three.
fn read(text: &str, mark: char) -> Option<f64> {
    let (whole, fraction) =
        text.split_once(mark).map_or((text, None), |(whole, fraction)| (whole, Some(fraction)));
    let mut groups = whole.trim_start_matches(['-', '+']).split(['.', ',', '\'']);
    let first = groups.next()?;
    let is_group = |group: &str| group.bytes().all(|byte| byte.is_ascii_digit());
    let may_lead = (1..=3).contains(&first.len()) && !first.starts_with('0') && is_group(first);
    if !groups.all(|group| may_lead && group.len() == 3 && is_group(group))
        || (mark == ',' && fraction == Some(""))
    {
        return None;
    }
    let whole = whole.replace(['.', ',', '\''], "");
    fast_float2::parse(fraction.map_or(whole.clone(), |fraction| format!("{whole}.{fraction}"))).ok()
}

impl Notation {
    /// The number, or why the field is none.
    #[inline]
    pub fn parse(self, field: &str) -> Result<f64, String> {
        let quick = match self.mark {
            Some(DecimalMark::Comma) if field.contains('.') => None,
            Some(DecimalMark::Comma) => fast_float2::parse(field.replacen(',', ".", 1)).ok(),
            _ => fast_float2::parse(field).ok(),
        };
        quick.filter(|value: &f64| value.is_finite()).map_or_else(|| self.parse_slowly(field), Ok)
    }

    fn parse_slowly(self, field: &str) -> Result<f64, String> {
        let text = excerpt(field);
        match classify(field) {
            (Cell::Number(_), shown @ Some(_)) if self.is_stated && shown != self.mark => {
                Err(format!("{text} does not have the decimal mark that --decimal names"))
            }
            (Cell::Number(value), _) => Ok(value),
            (Cell::Either { mark, decimal, .. }, _) if self.mark == Some(mark) => Ok(decimal),
            (Cell::Either { mark: DecimalMark::Point, decimal, .. }, _) if self.mark.is_none() => Ok(decimal),
            (Cell::Either { grouped, .. }, _) if self.is_stated => Ok(grouped),
            (Cell::Either { decimal, grouped, .. }, _) => Err(ambiguous(field, decimal, grouped)),
            (Cell::Missing, _) if field.is_empty() => Err("a value is missing".into()),
            (Cell::Missing, _) => Err(format!("{text} is a missing value or not a finite number")),
            (Cell::Text, _) => Err(format!("{text} is not a number")),
        }
    }
}

pub(super) fn ambiguous(field: &str, decimal: f64, grouped: f64) -> String {
    format!(
        "{} is ambiguous: {decimal} or {grouped}; --decimal point or --decimal comma settles it",
        excerpt(field)
    )
}

pub(super) fn is_number(field: &str) -> bool {
    let is_plain = fast_float2::parse(field).is_ok_and(f64::is_finite);
    is_plain
        || truth_value(field).is_some()
        || (field.bytes().any(|byte| byte.is_ascii_digit())
            && matches!(classify(field).0, Cell::Number(_) | Cell::Either { .. }))
}

pub(super) fn is_text(field: &str) -> bool {
    !is_number(field) && classify(field).0 == Cell::Text
}

/// The finite number at the start of the text, and its length.
///
/// Short decimals are the bulk of most tables, and are quicker to read here than in the general parser.
/// Their digits and their power of ten are exact, so the one division rounds correctly.
#[inline(always)]
pub(super) fn leading_number(text: &[u8]) -> Option<(f64, usize)> {
    const POWERS: [f64; 10] = [1.0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9];
    let start = usize::from(text.first() == Some(&b'-'));
    let mut digits = 0;
    let mut point = None;
    let mut at = start;
    while at < start + POWERS.len() {
        match text.get(at).copied().unwrap_or(b' ') {
            digit @ b'0'..=b'9' => digits = 10 * digits + i64::from(digit - b'0'),
            b'.' if point.is_none() => point = Some(at + 1),
            b',' | b'\t' | b' ' | b';' if at > start + usize::from(point.is_some()) => {
                let size = digits as f64 / POWERS[at - point.unwrap_or(at)];
                return Some((f64::from_bits(size.to_bits() | (start as u64) << 63), at));
            }
            _ => break,
        }
        at += 1;
    }
    fast_float2::parse_partial(text).ok().filter(|found: &(f64, usize)| found.0.is_finite())
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};

    #[test]
    fn the_short_path_reads_what_the_general_parser_reads() {
        let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(0);
        for _ in 0..200_000 {
            let text: Vec<u8> = (0..random.random_range(0..14))
                .map(|_| b"01234567890123456789..-,e"[random.random_range(0..25)])
                .collect();
            let general =
                fast_float2::parse_partial::<f64, _>(&text).ok().filter(|found| found.0.is_finite());
            let bits = |found: Option<(f64, usize)>| found.map(|(value, len)| (value.to_bits(), len));
            assert_eq!(
                bits(super::leading_number(&text)),
                bits(general),
                "{:?}",
                String::from_utf8_lossy(&text)
            );
        }
    }
}
