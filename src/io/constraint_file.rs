//! Linear constraints, one on each line: coefficients, one of `<=`, `=` and `>=`, and a number.
//!
//! The coefficients are in the order of the elements, or of a first line of ids, or are `id:number`
//! for those that are not 0.

use std::collections::HashMap;

use super::lines::{Lines, decode};
use super::number::DecimalMark;
use super::source::{self, Source};
use super::{Position, Reading, excerpt};
use crate::data::Rows;
use crate::error::Result;
use crate::offline::LinearConstraint;

/// Each with whether it limits from below, and from above. Longer ones come first.
const SENSES: [(&str, bool, bool); 6] = [
    ("<=", false, true),
    (">=", true, false),
    ("==", true, true),
    ("≤", false, true),
    ("≥", true, false),
    ("=", true, true),
];
const SEPARATORS: [char; 4] = [';', '\t', ',', ' '];

/// The fields between the first kind of separator that the text has.
fn fields(text: &str, has_decimal_commas: bool) -> Vec<&str> {
    let is_separator = |found: &char| SEPARATORS.contains(found) && !(has_decimal_commas && *found == ',');
    let text = text.trim_matches(|found| found == ' ' || found == '"');
    let separator =
        SEPARATORS.into_iter().filter(is_separator).find(|&found| text.contains(found)).unwrap_or(' ');
    let fields = text.split(separator).map(|field| field.trim().trim_matches('"'));
    fields.filter(|field| separator != ' ' || !field.is_empty()).collect()
}

/// `elements` are the labels with their ids, in the order of the data.
pub(crate) fn read_constraints(reading: &Reading, elements: &[(String, usize)]) -> Result<LinearConstraint> {
    let Source::Text(bytes) = source::open(reading)? else {
        return Err(reading.error(Position::default(), "a text file of constraints is expected"));
    };
    let (mut lines, has_decimal_commas) =
        (Lines::new(bytes, reading), reading.format.decimal == Some(DecimalMark::Comma));
    let ids: HashMap<&str, usize> = elements.iter().map(|(label, id)| (label.as_str(), *id)).collect();
    let (mut columns, mut has_header): (Vec<usize>, _) =
        (elements.iter().map(|element| element.1).collect(), false);
    let (mut triplets, mut lower, mut upper, mut names) = (Vec::new(), Vec::new(), Vec::new(), Vec::new());
    while let Some((number, line)) = lines.next()? {
        let (line, refuse) =
            (decode(line, reading), |why: String| reading.error(Position::line(number), why));
        let id_of = |label: &str| {
            ids.get(label).copied().ok_or_else(|| refuse(format!("no element has the id {}", excerpt(label))))
        };
        let parse = |field: &str| {
            let found = if has_decimal_commas {
                field.replace('.', "?").replace(',', ".").parse()
            } else {
                field.parse::<f64>()
            };
            found
                .ok()
                .filter(|number| number.is_finite())
                .ok_or_else(|| refuse(format!("{} is not a finite number", excerpt(field))))
        };
        if line.trim_matches(SEPARATORS).is_empty() || line.trim_start().starts_with('#') {
            continue;
        }
        let Some((&(_, limits_below, limits_above), (left, right))) =
            SENSES.iter().find_map(|sense| Some((sense, line.rsplit_once(sense.0)?)))
        else {
            if has_header || !names.is_empty() {
                return Err(refuse("one of <=, = and >= is expected after the coefficients".into()));
            }
            // A table's header may also name its last two columns.
            let mut labels = fields(&line, false);
            if labels.len() > 2 && labels[labels.len() - 2..].iter().all(|label| !ids.contains_key(label)) {
                labels.truncate(labels.len() - 2);
            }
            let header = labels.into_iter().map(id_of).collect::<Result<_>>();
            (columns, has_header) = (
                header.map_err(|_| {
                    refuse("the line has none of <=, = and >=, and is no header of the elements' ids".into())
                })?,
                true,
            );
            reading.note(Position::line(number), "read as the ids that the coefficients belong to");
            continue;
        };
        let mut coefficients = fields(left, has_decimal_commas);
        coefficients.pop_if(|last| last.is_empty());
        let entries: Vec<(usize, f64)> = if coefficients.iter().any(|field| field.contains(':')) {
            let entry = |field: &&str| {
                let (label, value) = field.rsplit_once(':').ok_or_else(|| {
                    refuse(format!("{} is not id:number, as the others are", excerpt(field)))
                })?;
                Ok((id_of(label.trim())?, parse(value.trim())?))
            };
            coefficients.iter().map(entry).collect::<Result<_>>()?
        } else if coefficients.len() == columns.len() {
            columns
                .iter()
                .zip(coefficients)
                .map(|(&id, field)| Ok((id, parse(field)?)))
                .collect::<Result<_>>()?
        } else {
            return Err(refuse(format!(
                "the row has {} coefficients for {} elements; id:number names only some",
                coefficients.len(),
                columns.len()
            )));
        };
        let mut seen = std::collections::HashSet::new();
        if entries.iter().any(|entry| !seen.insert(entry.0)) {
            return Err(refuse("an id has two coefficients".into()));
        }
        let limit = parse(right.trim_matches(|found| SEPARATORS.contains(&found) || found == '"'))?;
        triplets.extend(
            entries.into_iter().filter(|entry| entry.1 != 0.0).map(|(id, value)| (names.len(), id, value)),
        );
        lower.push(if limits_below { limit } else { f64::NEG_INFINITY });
        upper.push(if limits_above { limit } else { f64::INFINITY });
        names.push(format!("line {number}"));
    }
    if names.is_empty() {
        return Err(reading.error(Position::default(), "there is no constraint in it"));
    }
    let width = elements.iter().map(|element| element.1 + 1).max().unwrap_or(0);
    let mut linear =
        LinearConstraint::new(Rows::from_triplets(names.len(), width, triplets)?, &lower, &upper)?;
    linear.names = names;
    Ok(linear)
}
