//! One line of a file of constraints, before its numbers are read.

use std::collections::HashSet;

use crate::error::Result;
use crate::io::money::without_symbol;
use crate::io::number::{is_number, is_text};
use crate::io::{DecimalMark, Delimiter, LabelIndex, Position, Reading, excerpt};

pub(super) const NO_SENSE: &str = "the line has none of <=, = and >=, and is no header of the elements' ids";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Limit {
    AtMost,
    AtLeast,
    Exactly,
}

/// Longer ones come first.
const SENSES: [(&str, Limit); 8] = [
    ("<=", Limit::AtMost),
    ("=<", Limit::AtMost),
    (">=", Limit::AtLeast),
    ("=>", Limit::AtLeast),
    ("==", Limit::Exactly),
    ("≤", Limit::AtMost),
    ("≥", Limit::AtLeast),
    ("=", Limit::Exactly),
];
const SEPARATORS: [char; 5] = [',', ';', '|', '\t', ' '];

pub(super) struct Number {
    pub place: Position,
    pub text: String,
}

#[derive(Default)]
pub(super) struct Statement {
    pub name: Option<String>,
    /// Each with its element's row in the data.
    pub coefficients: Vec<(usize, Number)>,
    pub limits: Vec<(Limit, Number)>,
}

impl Statement {
    pub fn numbers(&self) -> impl Iterator<Item = &Number> {
        let coefficients = self.coefficients.iter().map(|(_, number)| number);
        coefficients.chain(self.limits.iter().map(|(_, number)| number))
    }
}

pub(super) fn is_amount(cell: &str) -> bool {
    is_number(&without_symbol(cell).0)
}

pub(super) fn has_sense(line: &str) -> bool {
    line.contains(['=', '≤', '≥'])
}

/// What stands before the last sense, the sense, and what follows it.
fn split_at_sense(text: &str) -> Option<(&str, Limit, &str)> {
    let last = text.rfind(['=', '≤', '≥'])?;
    SENSES.iter().find_map(|&(sign, limit)| {
        let start = text.rfind(sign)?;
        let end = start + sign.len();
        (end > last).then(|| (&text[..start], limit, &text[end..]))
    })
}

/// A cell that is a sense, perhaps with its limit, as `<= 3`. A spreadsheet may keep an apostrophe before it.
pub(super) fn sense_of(cell: &str) -> Option<(Limit, &str)> {
    let (before, limit, after) = split_at_sense(cell)?;
    ["", "'"].contains(&before).then_some((limit, after.trim()))
}

/// A line's cells without the empty ones at its end. A sense begins a cell of its own.
#[derive(Default)]
pub(super) struct Cells(pub Vec<String>);

impl Cells {
    /// An error is the index of a field whose quotes are broken.
    pub fn of(line: &str, delimiter: Delimiter) -> Result<Self, usize> {
        let mut cells = Vec::new();
        for field in delimiter.split(without_remark(line))? {
            match split_at_sense(&field) {
                // "0 <= 1" is the last coefficient and the limit.
                Some((before, ..)) if is_amount(before.trim()) => {
                    cells.push(before.trim().into());
                    cells.push(field[before.len()..].into());
                }
                _ => cells.push(field.into_owned()),
            }
        }
        while cells.last().is_some_and(String::is_empty) {
            cells.pop();
        }
        Ok(Self(cells))
    }

    pub fn get(&self, column: usize) -> &str {
        self.0.get(column).map_or("", String::as_str)
    }

    pub fn sense_column(&self) -> Option<usize> {
        self.0.iter().rposition(|cell| sense_of(cell).is_some())
    }

    pub fn is_name(&self, column: usize) -> bool {
        let cell = self.get(column);
        is_text(cell) && !is_amount(cell) && sense_of(cell).is_none()
    }

    pub fn starts_with_text(&self) -> bool {
        self.is_name(0)
    }
}

/// Whether a line without a sense is rather a faulty constraint than a title.
pub(super) fn resembles_a_constraint(line: &str) -> bool {
    let is_separator = |character: char| SEPARATORS.contains(&character) || ":<>\"".contains(character);
    let words: Vec<&str> = line.split(is_separator).filter(|word| !word.is_empty()).collect();
    let numbers = words.iter().filter(|word| is_amount(word)).count();
    let ends_in_a_limit = line.contains(['<', '>']) && words.last().is_some_and(|word| is_amount(word));
    ends_in_a_limit || (numbers > 1 && 2 * numbers >= words.len())
}

/// The line up to a `#` that follows a constraint's limit.
fn without_remark(line: &str) -> &str {
    for (at, _) in line.match_indices('#') {
        let limit = split_at_sense(&line[..at]).map(|(_, _, after)| after);
        if limit.is_some_and(|limit| limit.ends_with(SEPARATORS) && is_amount(trim_cell(limit))) {
            return &line[..at];
        }
    }
    line
}

fn trim_cell(text: &str) -> &str {
    text.trim_matches(|character| SEPARATORS.contains(&character) || character == '"')
}

/// A line that names its elements, as `Elm:1 Ferry:2 <= 3`.
pub(super) struct Sparse<'l> {
    /// Each label with its coefficient.
    terms: Vec<(&'l str, &'l str)>,
    sense: Limit,
    limit: &'l str,
}

/// `None` if the line has another form.
pub(super) fn sparse<'l>(line: &'l str, reading: &Reading) -> Option<Sparse<'l>> {
    if !line.contains(':') {
        return None;
    }
    let (left, sense, limit) = split_at_sense(without_remark(line))?;
    let left = trim_cell(left);
    let has_decimal_commas =
        reading.format.decimal == Some(DecimalMark::Comma) || line.contains([';', '\t', '|']);
    let ends_number = |character: char| match character {
        ',' => !has_decimal_commas,
        other => SEPARATORS.contains(&other) || other == '"',
    };

    // A colon ends a label if a number follows it. Any other is part of the label.
    let mut terms = Vec::new();
    let mut label_start = 0;
    for (colon, _) in left.match_indices(':') {
        let after = left[colon + 1..].trim_start();
        let number = after[..after.find(ends_number).unwrap_or(after.len())].trim_end_matches(',');
        let is_last = number.len() == after.len() && !number.contains(':');
        if colon >= label_start && (is_amount(number) || is_last) {
            terms.push((trim_cell(&left[label_start..colon]), number));
            label_start = left.len() - after.len() + number.len();
        }
    }
    (label_start == left.len() && !terms.is_empty()).then(|| Sparse { terms, sense, limit: trim_cell(limit) })
}

impl Sparse<'_> {
    pub fn first_label(&self) -> &str {
        self.terms[0].0
    }

    pub fn resolve(&self, line: u64, elements: &LabelIndex, reading: &Reading) -> Result<Statement> {
        let place = Position::line(line);
        let number = |text: &str| Number { place, text: text.into() };
        let mut statement =
            Statement { limits: vec![(self.sense, number(self.limit))], ..Statement::default() };
        let mut seen = HashSet::new();
        for &(label, coefficient) in &self.terms {
            let Some(element) = elements.find(label) else {
                return Err(reading.error(place, format_args!("no element has the id {}", excerpt(label))));
            };
            if !seen.insert(element) {
                return Err(
                    reading.error(place, format_args!("the id {} has two coefficients", excerpt(label)))
                );
            }
            statement.coefficients.push((element, number(coefficient)));
        }
        Ok(statement)
    }
}
