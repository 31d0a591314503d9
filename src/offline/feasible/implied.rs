//! What the rows imply before a solver starts: that some point meets them, and how far each coordinate can go.

use super::linear_program::{Combinatorial, Outcome, Support, maximize};
use super::row::Row;
use crate::error::{Error, Result};
use crate::stop::Stop;

/// Each round passes limits on from one row to the next.
const ROUNDS: usize = 4;
const MOST_NAMED: usize = 8;
/// With more rows at fault than this, they are not narrowed down one by one.
const MOST_NARROWED: usize = 200;

fn refused(reason: String) -> Error {
    Error::InvalidParameter { name: "the constraints", reason }
}

/// Refuses rows that no point with these spans meets, whole or not.
pub(crate) fn require_a_point(rows: &[Row], spans: &[f64], stop: &Stop) -> Result<()> {
    let mut admits_zero = true;
    for row in rows {
        let (least, most) = row.range(|at| spans[at]);
        let slack = row.slack();
        admits_zero &= row.lower <= slack && row.upper >= -slack;
        if least > row.upper + slack {
            return Err(refused(format!(
                "cannot be met: {} is exceeded by {} with the least that the box and the given elements allow",
                row.name,
                least - row.upper
            )));
        } else if most < row.lower - slack {
            return Err(refused(format!(
                "cannot be met: {} falls short by {} with the most that the box allows",
                row.name,
                row.lower - most
            )));
        }
    }
    if admits_zero { Ok(()) } else { a_point(rows, spans, None, stop).map(drop) }
}

/// Some point that meets the rows. If there is none, the error names rows of which none can be spared.
pub(crate) fn a_point(
    rows: &[Row],
    spans: &[f64],
    whole: Combinatorial<'_>,
    stop: &Stop,
) -> Result<Vec<f64>> {
    let solve = |rows: &[&Row]| maximize(rows, spans, &vec![0.0; spans.len()], whole, stop);
    let mut at_fault: Vec<&Row> = rows.iter().collect();
    match solve(&at_fault)? {
        Outcome::Point(point) => return Ok(point),
        Outcome::Undecided => {
            return Err(refused(
                "may have no point: a long search has neither found one nor ruled it out".into(),
            ));
        }
        Outcome::Infeasible | Outcome::Unbounded => {}
    }
    // Halves go first, so that a few rows at fault among many take few programs.
    let mut size = at_fault.len().div_ceil(2).max(1);
    loop {
        for start in (0..at_fault.len()).step_by(size).rev() {
            let rest = [&at_fault[..start], &at_fault[(start + size).min(at_fault.len())..]].concat();
            if matches!(solve(&rest)?, Outcome::Infeasible) {
                at_fault = rest;
            }
        }
        if size == 1 || at_fault.len() / size > MOST_NARROWED {
            break;
        }
        size = size.div_ceil(2);
    }
    let mut names: Vec<String> = at_fault.iter().take(MOST_NAMED).map(|row| row.name.to_string()).collect();
    names.extend((at_fault.len() > MOST_NAMED).then(|| format!("{} more", at_fault.len() - MOST_NAMED)));
    let points = match whole {
        None => "point of the box".into(),
        Some((k, is_exactly, support)) => {
            let kind = if matches!(support, Support::Amounts) {
                "point"
            } else if matches!(support, Support::Sets) {
                "set"
            } else {
                "point of whole amounts"
            };
            let count =
                format!(" with {} {k} further elements", if is_exactly { "exactly" } else { "at most" });
            format!("{kind}{}", if k < spans.len() || is_exactly { &count } else { "" })
        }
    };
    Err(refused(format!(
        "cannot be met: no {points} meets {}",
        if names.is_empty() { "k".into() } else { names.join(" and ") }
    )))
}

/// Lowers each span to what the rows leave of it. `Some` is a coordinate that they leave unbounded.
pub(crate) fn implied_spans(rows: &[Row], spans: &mut [f64], stop: &Stop) -> Result<Option<usize>> {
    for _ in 0..if rows.iter().all(Row::is_packing) { 1 } else { ROUNDS } {
        for row in rows {
            let (least, most) = row.range(|at| spans[at]);
            for &(at, coefficient) in &row.entries {
                let room = if coefficient > 0.0 { row.upper - least } else { row.lower - most } / coefficient;
                spans[at] = spans[at].min(room.max(0.0));
            }
        }
    }
    // Rows may bound only together what none bounds alone. The most of the sum then bounds each.
    let (open, rows): (Vec<usize>, Vec<&Row>) =
        ((0..spans.len()).filter(|&at| spans[at].is_infinite()).collect(), rows.iter().collect());
    let most_of = |some: &[usize]| {
        let mut direction = vec![0.0; spans.len()];
        some.iter().for_each(|&at| direction[at] = 1.0);
        let Outcome::Point(point) = maximize(&rows, spans, &direction, None, stop)? else { return Ok(None) };
        Ok(Some(some.iter().map(|&at| point[at]).sum::<f64>()))
    };
    if open.is_empty() || rows.iter().all(|row| row.is_packing()) {
        return Ok(open.first().copied());
    }
    let Some(most) = most_of(&open)? else {
        let mut suspects = &open[..];
        while let (first @ [_, ..], second) = suspects.split_at(suspects.len() / 2) {
            suspects = if most_of(first)?.is_none() { first } else { second };
        }
        return Ok::<_, Error>(Some(suspects[0]));
    };
    open.into_iter().for_each(|at| spans[at] = most * (1.0 + 1e-6));
    Ok(None)
}
