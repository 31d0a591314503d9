//! Whether a first line of numbers names the columns, as pandas's 0, 1, 2 or years or wavelengths do.

use std::collections::HashSet;
use std::ops::RangeInclusive;

use super::layout::Row;
use super::number::{Notation, is_number};

/// So many numbers are hardly in order by chance.
const LONG_SEQUENCE: usize = 10;
/// Integers stand out over data of which less than one cell in so many is an integer, given so many cells.
const RARE: usize = 10;
const ENOUGH_CELLS: usize = 4;
const YEARS: RangeInclusive<f64> = 1900.0..=2100.0;
/// Steps count as equal to this share of their length.
const EVENNESS: f64 = 1e-6;

/// What is only likely gets a note.
pub(super) enum FirstLine {
    Header,
    LikelyHeader,
    /// It is unlike the rows below, and yet may be one of them. The user must say.
    Ambiguous,
    LikelyData,
    Data,
}

pub(super) fn judge(first: &[String], below: &[Row], starts_with_text: bool) -> FirstLine {
    let labels = first.iter().take_while(|field| !is_number(field)).count();
    let numbers = |row: &[String]| -> Vec<f64> {
        row.iter().skip(labels).filter_map(|field| Notation::default().parse(field).ok()).collect()
    };
    let names = numbers(first);
    if below.is_empty() || names.is_empty() {
        FirstLine::Data
    } else if first[0].is_empty() && first.len() > 1 {
        beside_an_empty_corner(first, &names, below, starts_with_text)
    } else {
        against_the_rows(&names, &below.iter().map(|(_, row)| numbers(row)).collect::<Vec<_>>())
    }
}

/// pandas leaves the corner above its index empty. But so does a row whose first value is missing.
fn beside_an_empty_corner(
    first: &[String],
    names: &[f64],
    below: &[Row],
    starts_with_text: bool,
) -> FirstLine {
    let index: Vec<&str> = below.iter().map(|(_, row)| row[0].as_str()).collect();
    let has_labels = starts_with_text && index.iter().all(|label| !label.is_empty());
    if !has_labels && index.iter().any(|label| label.parse::<i64>().is_err()) {
        return FirstLine::Data;
    }

    // A symmetric matrix that lacks its first entry also repeats its first row down the side.
    let are_distinct = index.iter().collect::<HashSet<_>>().len() == index.len();
    let is_mirrored = index.len() > 1 && first[1..].iter().zip(&index).all(|(name, label)| name == label);
    let are_ordered_integers = names.len() > 1 && is_monotone(names) && names.iter().all(is_integer);
    if (counts_up(names) && names[0] == 0.0) || (is_mirrored && are_distinct) {
        FirstLine::Header
    } else if are_ordered_integers && (has_labels || counts_up(names)) {
        FirstLine::LikelyHeader
    } else if has_labels {
        FirstLine::Ambiguous
    } else {
        FirstLine::Data
    }
}

fn against_the_rows(names: &[f64], rows: &[Vec<f64>]) -> FirstLine {
    let cells = rows.iter().flatten().count();
    let integer_cells = rows.iter().flatten().filter(|value| is_integer(value)).count();
    let are_the_only_integers = names.iter().all(is_integer) && RARE * integer_cells < cells;

    // Numbered columns.
    let is_a_numbering = counts_up(names) && (names.len() > 2 || (names.len() == 2 && names[0] == 0.0));
    if is_a_numbering && are_the_only_integers {
        return FirstLine::LikelyHeader;
    }
    if is_a_numbering && names[0] <= 1.0 {
        return FirstLine::LikelyData;
    }

    // A sequence of another kind, whose form no row below has.
    let is_the_only = |has_form: fn(&[f64]) -> bool| has_form(names) && !rows.iter().any(|row| has_form(row));
    let is_outside_its_column = |(at, name): (usize, &f64)| {
        let column = || rows.iter().filter_map(|row| row.get(at));
        column().all(|value| value < name) || column().all(|value| value > name)
    };
    let are_years = names.iter().all(|name| is_integer(name) && YEARS.contains(name));
    let is_a_scale = is_the_only(is_evenly_spaced);
    let stands_out =
        is_a_scale || (is_monotone(names) && (are_years || (are_the_only_integers && cells >= ENOUGH_CELLS)));
    let is_unlike = (names.len() > 1 && stands_out && names.iter().enumerate().all(is_outside_its_column))
        || (is_a_scale && (are_the_only_integers || are_years))
        || (names.len() >= LONG_SEQUENCE && is_the_only(is_monotone));
    if is_unlike {
        FirstLine::Ambiguous
    } else if counts_up(names) && names.len() > 2 {
        FirstLine::LikelyData
    } else {
        FirstLine::Data
    }
}

fn is_integer(value: &f64) -> bool {
    value.fract() == 0.0
}

fn counts_up(row: &[f64]) -> bool {
    row.iter().all(is_integer) && row.windows(2).all(|pair| pair[0] + 1.0 == pair[1])
}

fn is_monotone(row: &[f64]) -> bool {
    row.is_sorted_by(|a, b| a < b) || row.is_sorted_by(|a, b| a > b)
}

fn is_evenly_spaced(row: &[f64]) -> bool {
    let is_even =
        |three: &[f64]| (three[0] + three[2] - 2.0 * three[1]).abs() < EVENNESS * (three[1] - three[0]).abs();
    row.len() > 2 && row.windows(3).all(is_even)
}
