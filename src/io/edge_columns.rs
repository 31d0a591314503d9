//! Which columns of an edge list are the source, the target and the weight. Names outrank positions.

use super::columns::is_one_of;
use super::layout::{Holds, Layout, Row};
use super::{Position, Reading, listed};
use crate::error::{Error, Result};

const SOURCES: [&str; 11] =
    ["source", "src", "from", "u", "node1", "node_1", "id1", "id_1", "fromnodeid", "tail", "user"];
const TARGETS: [&str; 12] =
    ["target", "dst", "to", "v", "node2", "node_2", "id2", "id_2", "tonodeid", "head", "item", "group"];
const WEIGHTS: [&str; 8] = ["weight", "weights", "w", "rating", "value", "score", "count", "probability"];
const TIMES: [&str; 8] = ["time", "timestamp", "ts", "t", "date", "datetime", "year", "created_at"];
/// What tells two ends apart that have one name, as person1 and person2 do.
const PAIRS: [(&str, &str); 7] =
    [("1", "2"), ("0", "1"), ("_a", "_b"), (" a", " b"), ("_x", "_y"), ("from", "to"), ("source", "target")];
/// Seconds since 1970, from 1985 on.
const UNIX_TIMES: std::ops::RangeFrom<i64> = 473_385_600..;

#[derive(Clone, Copy)]
pub(super) struct EdgeColumns {
    pub source: usize,
    pub target: usize,
    pub weight: Option<usize>,
}

/// An edge may well join vertices named u and v, so one letter is not enough.
pub(super) fn has_usual_names(row: &[String]) -> bool {
    let has = |words: &[&str]| row.iter().any(|name| name.len() > 1 && is_one_of(name, words));
    (has(&SOURCES) || has(&["id"])) && has(&TARGETS)
}

/// Whether the first row, which could be an edge between two labels, is rather a header.
pub(super) fn names_an_edge(rows: &[Row], has_numbers: bool, reading: &Reading) -> bool {
    let (line, first) = &rows[0];
    let [source, target, ..] = &first[..] else { return false };
    if has_usual_names(first) || has_numbers || rows.len() == 1 {
        return has_usual_names(first);
    }
    let labels =
        || rows[1..].iter().flat_map(|(_, row)| row.iter().take(2)).map(|label| label.to_lowercase());
    let source = source.to_lowercase();
    let target = target.to_lowercase();
    let stem = PAIRS.iter().find_map(|(one, other)| {
        let suffixed = source.strip_suffix(one).filter(|&stem| Some(stem) == target.strip_suffix(other));
        suffixed.or(source.strip_prefix(one).filter(|&stem| Some(stem) == target.strip_prefix(other)))
    });
    // The vertices themselves may be named v1, v2, v3.
    let is_header = stem.is_some_and(|stem| stem.len() > 1 && !labels().any(|label| label.contains(stem)));
    if !is_header && !labels().any(|label| label == source || label == target) {
        reading.note(
            Position::line(*line),
            "read as data, though its labels do not come again; --header makes it a header",
        );
    }
    is_header
}

impl Layout {
    fn named(&self, words: &[&str]) -> Option<usize> {
        words.iter().find_map(|word| (0..self.columns.len()).find(|&at| is_one_of(self.name(at), &[word])))
    }

    fn holds_fractions(&self, column: usize) -> bool {
        self.column(column).any(|field| self.notation.parse(field).is_ok_and(|number| number.fract() != 0.0))
    }

    /// The two columns of labels: those named so, and else the first that are named nothing else.
    pub(super) fn ends(&self) -> (usize, usize) {
        let source = self.named(&SOURCES);
        let target = self.named(&TARGETS);
        let is_other = |&at: &usize| self.named(&WEIGHTS) == Some(at) || self.named(&TIMES) == Some(at);
        let mut open: Vec<usize> = (0..self.used_width()).filter(|at| !is_other(at)).collect();
        // An id or an index is the edge's own if two columns that can be labels follow it.
        let numbers_edges = |at: usize| {
            self.is_index(at) || is_one_of(self.name(at), &["id", "edge", "edge_id", "edgeid", "key"])
        };
        while let [first, second, third, ..] = open[..]
            && numbers_edges(first)
            && (!is_one_of(self.name(first), &["id"])
                || !(self.has_repeats(first)
                    || self.holds_fractions(third)
                    || (source.is_none() && target == Some(second))))
        {
            open.remove(0);
        }
        open.extend([0, 1]);
        let first_but =
            |taken: Option<usize>| open.iter().copied().find(|&at| Some(at) != taken).unwrap_or(0);
        let source = source.unwrap_or_else(|| first_but(target));
        (source, target.unwrap_or_else(|| first_but(Some(source))))
    }

    pub(super) fn edge_columns(&self, reading: &Reading) -> Result<EdgeColumns> {
        match self.resolve("--columns", &reading.format.columns)?[..] {
            [] => {}
            [source, target] => return Ok(EdgeColumns { source, target, weight: None }),
            [source, target, weight] => return Ok(EdgeColumns { source, target, weight: Some(weight) }),
            _ => {
                return Err(Error::unsupported(
                    "for a graph, --columns names the source, the target and perhaps the weight",
                ));
            }
        }
        let note = |message: String| {
            reading.note(Position::default(), format_args!("{message}; --columns chooses otherwise"))
        };
        let (source, target) = self.ends();
        if let (None, Some((line, names))) = (reading.format.header, &self.header)
            && !has_usual_names(names)
        {
            let ends = format!("edges from {} to {}", self.describe(source), self.describe(target));
            reading.note(
                Position::line(*line),
                format_args!("read as a header, with {ends}; --no-header makes it an edge"),
            );
        }
        let is_time =
            |at: usize| is_one_of(self.name(at), &TIMES) || self.name(at).to_lowercase().contains("time");
        let next = Some(source.max(target) + 1)
            .filter(|&at| at < self.used_width() && self.columns[at] != Holds::Text && !is_time(at));
        let weight = self.named(&WEIGHTS).filter(|at| ![source, target].contains(at)).or(next);
        if let Some(at) = weight.filter(|&at| self.named(&WEIGHTS) != Some(at)) {
            if self.column(at).all(|field| field.parse().is_ok_and(|seconds| UNIX_TIMES.contains(&seconds))) {
                note(format!("{} looks like times, and is read as the weight", self.describe(at)));
            } else if self.header.is_some() {
                note(format!("{} is read as the weight", self.describe(at)));
            }
        }
        let is_unused = |&at: &usize| {
            ![Some(source), Some(target), weight].contains(&Some(at)) && self.columns[at] != Holds::Nothing
        };
        let unused: Vec<String> =
            (0..self.used_width()).filter(is_unused).map(|at| self.describe(at)).collect();
        if !unused.is_empty() {
            let weights = if weight.is_none() { ", so every weight is 1" } else { "" };
            note(format!("left out: {}{weights}", listed(unused.into_iter(), 20)));
        }
        Ok(EdgeColumns { source, target, weight })
    }
}
