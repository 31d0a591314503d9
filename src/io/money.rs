//! Numbers that may be sums of money, as weights, costs and limits often are.

use std::borrow::Cow;

use super::number::{Cell, DecimalMark, Notation, ambiguous, classify, is_number};
use super::{Delimiter, Position, Reading, dialect, excerpt};
use crate::error::Result;

const SYMBOLS: [char; 8] = ['$', '£', '€', '¥', '₹', '₩', '₪', '₽'];
/// Sums with these symbols are written with a decimal point.
const POINT_SYMBOLS: [char; 2] = ['$', '£'];

/// The number without its currency symbol, and that symbol. Any other field stays as it is.
pub(super) fn without_symbol(field: &str) -> (Cow<'_, str>, Option<char>) {
    let Some((at, symbol)) = field.char_indices().find(|(_, character)| SYMBOLS.contains(character)) else {
        return (field.into(), None);
    };
    let before = field[..at].trim();
    let after = field[at + symbol.len_utf8()..].trim();
    let number = format!("{before}{after}");
    let is_at_an_end = after.is_empty() || ["", "-", "\u{2212}"].contains(&before);
    if is_at_an_end && is_number(&number) { (number.into(), Some(symbol)) } else { (field.into(), None) }
}

/// How the numbers of one column or one constraint are written.
#[derive(Clone, Copy)]
pub(super) struct Amounts {
    notation: Notation,
    /// The first symbol that was met. Sums in two currencies cannot be compared.
    currency: Option<char>,
}

impl Amounts {
    /// Learns the decimal mark from the first cells.
    pub fn of(cells: &[(Position, &str)], delimiter: Delimiter, reading: &Reading) -> Result<Self> {
        let (numbers, symbols): (Vec<_>, Vec<_>) = cells.iter().map(|(_, cell)| without_symbol(cell)).unzip();
        let numbers = || numbers.iter().map(|number| &**number);
        let mut notation = dialect::notation(numbers(), delimiter, reading.format.decimal);
        if notation.is_stated {
            return Ok(Self { notation, currency: None });
        }

        // Is there a sign that a lone mark before three digits separates thousands?
        let shown = dialect::shown_mark(numbers(), delimiter);
        let has_point_symbol = symbols.iter().flatten().any(|symbol| POINT_SYMBOLS.contains(symbol));
        let has_padded_comma = dialect::doubtful_mark(numbers(), DecimalMark::Comma).is_some();
        let certain_mark = match shown {
            Some(_) if delimiter == Delimiter::Comma || symbols.iter().any(Option::is_some) => shown,
            None if has_point_symbol || (delimiter == Delimiter::Comma && has_padded_comma) => {
                Some(DecimalMark::Point)
            }
            _ => None,
        };
        let is_grouped = |number: &str| matches!(classify(number).0, Cell::Either { mark, .. } if Some(mark) != certain_mark);
        if certain_mark.is_some()
            && let Some(at) = numbers().position(is_grouped)
        {
            notation = Notation { mark: certain_mark, is_stated: true };
            let (place, cell) = cells[at];
            reading
                .note(place, format_args!("the mark in {} is read as separating thousands", excerpt(cell)));
        }

        if notation.mark.is_none()
            && delimiter != Delimiter::Comma
            && let Some((at, decimal, grouped)) = dialect::doubtful_mark(numbers(), DecimalMark::Point)
        {
            return Err(reading.error(cells[at].0, ambiguous(cells[at].1, decimal, grouped)));
        }
        Ok(Self { notation, currency: None })
    }

    /// The number, or why the field is none.
    pub fn parse(&mut self, field: &str) -> Result<f64, String> {
        let (number, symbol) = without_symbol(field);
        if let Some(symbol) = symbol {
            let first = *self.currency.get_or_insert(symbol);
            if first != symbol {
                return Err(format!("{} is in another currency than the {first} before it", excerpt(field)));
            }
        }
        self.notation.parse(&number)
    }
}
