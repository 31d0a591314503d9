//! The separator, width and decimal mark that make the most sense of a file's first lines.

use clap::ValueEnum;

use super::fields::{Delimiter, Fields};
use super::number::{Cell, DecimalMark, Notation, classify, is_number};

/// This many fields of a line speak for all of it.
const JUDGED: usize = 64;

/// The delimiter and number of fields under which most of the lines are most nearly all numbers.
/// Of two widths that do equally well, it is the first met, or with `prefers_wide` the greater.
pub(super) fn detect(lines: &[&str], stated: Option<Delimiter>, prefers_wide: bool) -> (Delimiter, usize) {
    let mut best = (0.0, stated.unwrap_or(Delimiter::Space), 1);
    for &delimiter in
        Delimiter::value_variants().iter().filter(|&&one| stated.is_none_or(|stated| stated == one))
    {
        let mut scores: Vec<(usize, f64)> = Vec::new();
        for line in lines {
            let Ok(fields) = delimiter.split(line) else { continue };
            let Some(score) = score(delimiter, line, &fields).or(stated.map(|_| 0.01)) else { continue };
            match scores.iter_mut().find(|known| known.0 == fields.len()) {
                Some(known) => known.1 += score,
                None => scores.push((fields.len(), score)),
            }
        }
        for (width, score) in scores {
            if score > best.0 + 1e-9
                || (prefers_wide && score > best.0 - 1e-9 && delimiter == best.1 && width > best.2)
            {
                best = (score, delimiter, width);
            }
        }
    }
    (best.1, best.2)
}

/// About the share of numbers among the fields; `None` if the line shows another delimiter at work.
fn score(delimiter: Delimiter, line: &str, fields: &Fields<'_>) -> Option<f64> {
    let filled: Vec<&str> =
        fields.iter().map(|field| &**field).filter(|field| !field.is_empty()).take(JUDGED).collect();
    let words: Vec<&str> = filled.iter().copied().filter(|field| !is_number(field)).collect();
    let is_plausible = match delimiter {
        Delimiter::Space if fields.len() == 1 => {
            !line.contains([',', ';', '|']) || line.trim_start().starts_with('"')
        }
        Delimiter::Space => {
            let has_tabs_and_spaces = line.trim().contains('\t') && line.trim().contains(' ');
            let has_other = words.iter().any(|word| word.contains([',', ';', '|']));
            words.is_empty() || line.contains('"') || !(has_tabs_and_spaces || has_other)
        }
        _ => fields.len() > 1,
    };
    is_plausible.then(|| 0.01 + (filled.len() - words.len()) as f64 / filled.len().max(1) as f64)
}

/// The mark that the numbers show. Where none does, semicolons suggest the mark that they all have.
pub(super) fn notation<'f>(
    numbers: impl Iterator<Item = &'f str>,
    delimiter: Delimiter,
    stated: Option<DecimalMark>,
) -> Notation {
    let (mut shown, mut has_point) = (Vec::new(), false);
    for (cell, mark) in numbers.take(100 * JUDGED).map(classify) {
        shown.extend(mark);
        has_point |= matches!(cell, Cell::Either { mark: DecimalMark::Point, .. });
    }
    let usual = (delimiter == Delimiter::Semicolon && !has_point).then_some(DecimalMark::Comma);
    let detected = [DecimalMark::Comma, DecimalMark::Point].into_iter().find(|mark| shown.contains(mark));
    let detected = detected.filter(|_| delimiter != Delimiter::Comma || !shown.contains(&DecimalMark::Point));
    Notation { mark: stated.or(detected).or(usual), is_stated: stated.is_some() }
}
