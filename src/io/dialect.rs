//! The separator, width and decimal mark that explain a file's first lines.
//!
//! A *dialect* is a separator with a number of fields. It explains a line that it splits into that
//! many. The dialect that explains the most wins, and two that explain equally much are a doubt.

use clap::ValueEnum;

use super::fields::{Delimiter, Fields};
use super::number::{Cell, DecimalMark, Notation, classify, is_number};

/// This many fields of a line speak for all of it.
const JUDGED: usize = 64;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Dialect {
    pub delimiter: Delimiter,
    pub width: usize,
}

/// The best dialect, and another separator that does as well with other fields, if there is one.
/// Of two widths that do equally well it takes the first met, or with `prefers_wide` the greater.
pub(super) fn detect(
    lines: &[&str],
    stated: Option<Delimiter>,
    prefers_wide: bool,
) -> (Dialect, Option<Delimiter>) {
    let mut scores: Vec<(Dialect, f64)> = Vec::new();
    for &delimiter in
        Delimiter::value_variants().iter().filter(|&&one| stated.is_none_or(|stated| stated == one))
    {
        for line in lines {
            let whole = delimiter.split(line).ok();
            let cut = delimiter.split_before_remark(line);
            // "# text" is the likelier a remark, and "#3" part of a field. A header outweighs either.
            let lean = if line.contains("# ") { 1.001 } else { 0.999 };
            let whole = whole.filter(|whole| cut.as_ref().is_none_or(|cut| cut.len() != whole.len()));
            for (fields, lean) in
                whole.iter().map(|whole| (whole, 1.0)).chain(cut.iter().map(|cut| (cut, lean)))
            {
                let Some(score) = explains(delimiter, line, fields).or(stated.map(|_| 0.01)) else {
                    continue;
                };
                let dialect = Dialect { delimiter, width: fields.len() };
                match scores.iter_mut().find(|known| known.0 == dialect) {
                    Some(known) => known.1 += lean * score,
                    None => scores.push((dialect, lean * score)),
                }
            }
        }
    }
    let most = scores.iter().fold(0.0, |most: f64, found| most.max(found.1));
    let mut tied: Vec<Dialect> =
        scores.iter().filter(|found| found.1 > most - 1e-9).map(|found| found.0).collect();
    // A title can tie with a short table, which is what the file ends with.
    let explains_last = |dialect: &Dialect| {
        lines
            .last()
            .and_then(|line| dialect.delimiter.split(line).ok())
            .is_some_and(|fields| fields.len() == dialect.width)
    };
    let fallback = Dialect { delimiter: stated.unwrap_or(Delimiter::Space), width: 1 };
    let delimiter =
        tied.iter().copied().find(explains_last).or(tied.first().copied()).unwrap_or(fallback).delimiter;
    let own = tied.iter().copied().filter(|dialect| dialect.delimiter == delimiter);
    let best =
        own.reduce(|first, other| if prefers_wide && other.width > first.width { other } else { first });
    tied.retain(|other| {
        explains_last(other) && delimiter != Delimiter::Tab && differ(lines, delimiter, other.delimiter)
    });
    (best.unwrap_or(fallback), tied.first().map(|rival| rival.delimiter))
}

/// Whether a separator could be the one at work in a line.
pub(super) fn fits(delimiter: Delimiter, line: &str) -> bool {
    delimiter.split(line).map_or(true, |fields| explains(delimiter, line, &fields).is_some())
}

fn differ(lines: &[&str], one: Delimiter, other: Delimiter) -> bool {
    let filled = |delimiter: Delimiter, line| {
        delimiter.split(line).map(|mut fields| {
            fields.retain(|field| !field.is_empty());
            fields
        })
    };
    lines.iter().any(|line| filled(one, line) != filled(other, line))
}

/// How well a split accounts for a line: 1 at best, half without a number, and half again if a field
/// still shows another separator. `None` if that other separator is plainly the one at work.
fn explains(delimiter: Delimiter, line: &str, fields: &Fields<'_>) -> Option<f64> {
    let filled: Vec<&str> =
        fields.iter().map(|field| &**field).filter(|field| !field.is_empty()).take(JUDGED).collect();
    let words: Vec<&str> = filled.iter().copied().filter(|field| !is_number(field)).collect();
    let is_quoted = line.contains('"');
    let is_plausible = match delimiter {
        Delimiter::Space if fields.len() == 1 => {
            !line.contains([',', ';', '|']) || line.trim_start().starts_with('"')
        }
        Delimiter::Space => {
            let has_tabs_and_spaces = line.trim().contains('\t') && line.trim().contains(' ');
            let has_other = words.iter().any(|word| word.contains([',', ';', '|']));
            words.is_empty() || is_quoted || !(has_tabs_and_spaces || has_other)
        }
        _ => fields.len() > 1 && (is_quoted || !words.iter().any(|word| word.contains('\t'))),
    };
    let has_stray = |word: &&str| {
        let is_in_quotes = is_quoted && line.contains(&format!("\"{word}\""));
        // A comma before a space and a letter is prose.
        let is_prose =
            |after: &str| after.strip_prefix(' ').is_some_and(|after| after.starts_with(char::is_alphabetic));
        let has_separator = word.contains([';', '|', '\t']) || !word.split(',').skip(1).all(is_prose);
        !is_in_quotes && (has_separator || (word.contains(' ') && word.split_whitespace().all(is_number)))
    };
    let halves = u8::from(words.len() == filled.len()) + u8::from(words.iter().any(has_stray));
    is_plausible.then(|| 0.5f64.powi(halves.into()))
}

/// The mark that the numbers show. Where none does, semicolons suggest the comma, unless a great many
/// numbers all have three digits after a point, as a program prints them.
pub(super) fn notation<'f>(
    numbers: impl Iterator<Item = &'f str> + Clone,
    delimiter: Delimiter,
    stated: Option<DecimalMark>,
) -> Notation {
    let cells: Vec<Cell> = numbers.clone().take(100 * JUDGED).map(|number| classify(number).0).collect();
    let is_printed = cells.len() >= JUDGED
        && cells.iter().all(|cell| matches!(cell, Cell::Either { mark: DecimalMark::Point, .. }));
    let usual = (delimiter == Delimiter::Semicolon && !is_printed).then_some(DecimalMark::Comma);
    Notation { mark: stated.or(shown_mark(numbers, delimiter)).or(usual), is_stated: stated.is_some() }
}

/// The mark of a number that can be read in only one way. Between commas, both marks together show nothing.
pub(super) fn shown_mark<'f>(
    numbers: impl Iterator<Item = &'f str>,
    delimiter: Delimiter,
) -> Option<DecimalMark> {
    let shown: Vec<DecimalMark> =
        numbers.take(100 * JUDGED).filter_map(|number| classify(number).1).collect();
    match (shown.contains(&DecimalMark::Comma), shown.contains(&DecimalMark::Point)) {
        (true, true) if delimiter == Delimiter::Comma => None,
        (true, _) => Some(DecimalMark::Comma),
        (false, true) => Some(DecimalMark::Point),
        (false, false) => None,
    }
}

/// The entry of a column that speaks against this mark being a decimal one: 1.200 beside 950, as no
/// program writes decimals. It comes with both of its readings.
pub(super) fn doubtful_mark<'f>(
    column: impl Iterator<Item = &'f str> + Clone,
    doubted: DecimalMark,
) -> Option<(usize, f64, f64)> {
    let whole = || column.clone().filter_map(|field| field.parse::<i64>().ok());
    let is_grouped = whole().next().is_some() && whole().all(|number| number.abs() < 1000);
    let padded = |(at, field): (usize, &str)| match classify(field).0 {
        Cell::Either { mark, decimal, grouped } if mark == doubted && field.ends_with('0') => {
            Some((at, decimal, grouped))
        }
        _ => None,
    };
    is_grouped.then(|| column.clone().enumerate().find_map(padded))?
}
