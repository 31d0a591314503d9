//! Which columns are read, and as what.

use super::layout::{Holds, Layout};
use super::{Position, Reading, excerpt};
use crate::error::{Error, Result};

const SOURCES: [&str; 12] =
    ["source", "src", "from", "u", "node1", "node_1", "id1", "id_1", "fromnodeid", "tail", "user", "id"];
const TARGETS: [&str; 12] =
    ["target", "dst", "to", "v", "node2", "node_2", "id2", "id_2", "tonodeid", "head", "item", "group"];
const WEIGHTS: [&str; 3] = ["weight", "w", "rating"];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Role {
    Value,
    Label,
    Ignored,
    /// Empty at the top of the file, where a number would have made it a value.
    Empty,
}

fn is_one_of(name: &str, words: &[&str]) -> bool {
    words.iter().any(|word| word.eq_ignore_ascii_case(name))
}

/// Whether a row that could be an edge between two labels is rather their usual header.
pub(super) fn names_an_edge(row: &[String]) -> bool {
    // An edge may well join vertices named u and v.
    let has = |words: &[&str]| row.iter().any(|name| name.len() > 1 && is_one_of(name, words));
    has(&SOURCES) && has(&TARGETS)
}

/// The columns that an option names: by name in any case, by number from 1, or as a range of numbers.
pub(super) fn resolve(
    option: &'static str,
    wanted: &[String],
    width: usize,
    name: &dyn Fn(usize) -> String,
) -> Result<Vec<usize>> {
    let mut chosen = Vec::new();
    for word in wanted.iter().map(|word| word.trim()) {
        let refuse = |why: String| Error::InvalidParameter {
            name: option,
            reason: format!("has {}, {why}", excerpt(word)),
        };
        let mut named: Vec<usize> =
            (0..width).filter(|&at| name(at).to_lowercase() == word.to_lowercase()).collect();
        if named.len() > 1 {
            named.retain(|&at| name(at) == word);
            if named.len() != 1 {
                return Err(refuse("which names more than one column; give its number".into()));
            }
        }
        let (first, last) = word.split_once('-').unwrap_or((word, word));
        match (named.first(), first.parse::<usize>(), last.parse::<usize>()) {
            (Some(&at), ..) => chosen.push(at),
            (_, Ok(first @ 1..), Ok(last)) if first <= last && last <= width => {
                chosen.extend(first - 1..last)
            }
            _ => {
                let names: Vec<String> =
                    (0..width.min(30)).map(name).filter(|name| !name.is_empty()).collect();
                let names = if names.is_empty() { String::new() } else { format!(" ({})", names.join(", ")) };
                return Err(refuse(format!("but the columns are numbered 1 to {width}{names}")));
            }
        }
    }
    Ok(chosen)
}

impl Layout {
    fn resolve(&self, option: &'static str, wanted: &[String]) -> Result<Vec<usize>> {
        resolve(option, wanted, self.columns.len(), &|at| self.name(at).into())
    }

    pub(super) fn describe(&self, column: usize) -> String {
        if self.name(column).is_empty() {
            format!("column {}", column + 1)
        } else {
            excerpt(self.name(column))
        }
    }

    /// Whether a column is the row numbers that pandas or R saves.
    fn is_index(&self, column: usize) -> bool {
        let name = self.name(column);
        let is_unnamed =
            (column == 0 && name.is_empty() && self.header.is_some()) || name.starts_with("Unnamed: 0");
        let is_named_so =
            is_one_of(name, &["index", "id", "...1", "row", "level_0"]) || (column == 0 && name == "X");
        is_unnamed || (is_named_so && self.sample.len() > 1 && self.counts_rows(column))
    }

    /// Whether a column that is named so holds dates such as 20240131.
    fn is_compact_date(&self, column: usize) -> bool {
        let is_date = |field: &str| {
            field
                .parse()
                .is_ok_and(|date: u32| (19_000_101..21_000_000).contains(&date) && date % 10_000 <= 1231)
        };
        self.name(column).to_lowercase().contains("date") && self.column(column).all(is_date)
    }

    pub(super) fn table_roles(&self, reading: &Reading) -> Result<Vec<Role>> {
        let label = self.resolve("--id-column", reading.format.id_column.as_slice())?.pop();
        let mut roles = vec![Role::Ignored; self.columns.len()];
        self.resolve("--columns", &reading.format.columns)?
            .into_iter()
            .for_each(|at| roles[at] = Role::Value);
        label.into_iter().for_each(|at| roles[at] = Role::Label);
        if !reading.format.columns.is_empty() {
            return Ok(roles);
        }
        let mut left_out = Vec::new();
        for (at, role) in roles.iter_mut().enumerate().filter(|(_, role)| **role != Role::Label) {
            let is_trailing = at >= self.used_width() && self.name(at).is_empty();
            let why;
            (*role, why) = match self.columns[at] {
                Holds::Nothing if is_trailing => (Role::Empty, None),
                Holds::Nothing if self.sample.len() > 2 => (Role::Empty, Some("empty")),
                _ if self.is_index(at) => (Role::Ignored, Some("an index")),
                Holds::Text => (Role::Ignored, Some("text or dates")),
                Holds::Numbers if self.is_compact_date(at) => (Role::Ignored, Some("dates")),
                _ => (Role::Value, None),
            };
            left_out.extend(why.map(|why| format!("{} ({why})", self.describe(at))));
        }
        if !left_out.is_empty() {
            let more = if left_out.len() > 20 {
                format!(" and {} more", left_out.len() - 20)
            } else {
                String::new()
            };
            left_out.truncate(20);
            reading.note(
                Position::default(),
                format_args!(
                    "left out: {}{more}; --columns and --id-column choose otherwise",
                    left_out.join(", ")
                ),
            );
        }
        if self.header.is_none()
            && self.sample.len() >= 5
            && roles.len() > 1
            && roles[0] == Role::Value
            && self.counts_rows(0)
        {
            reading.note(
                Position::default(),
                "column 1 counts the rows, and is read as a feature; --id-column 1 makes it the id",
            );
        }
        Ok(roles)
    }

    /// The columns of an edge's source, target and weight.
    pub(super) fn edge_columns(&self, reading: &Reading) -> Result<(usize, usize, Option<usize>)> {
        match self.resolve("--columns", &reading.format.columns)?[..] {
            [] => {}
            [source, target] => return Ok((source, target, None)),
            [source, target, weight] => return Ok((source, target, Some(weight))),
            _ => {
                return Err(Error::unsupported(
                    "for a graph, --columns names the source, the target and perhaps the weight",
                ));
            }
        }
        let find = |words: &[&str]| {
            words
                .iter()
                .find_map(|word| (0..self.columns.len()).find(|&at| is_one_of(self.name(at), &[word])))
        };
        let first =
            usize::from(self.columns.len() > 2 && self.is_index(0) && !is_one_of(self.name(0), &["id"]));
        let named = find(&SOURCES).zip(find(&TARGETS));
        if let (None, Some((line, _)), None) = (named, &self.header, reading.format.header) {
            reading.note(Position::line(*line), "read as a header; --no-header makes it an edge");
        }
        let (source, target) = named.unwrap_or((first, first + 1));
        let next = Some(source.max(target) + 1).filter(|&next| next < self.used_width());
        match find(&WEIGHTS).or(next) {
            Some(at) if self.columns[at] == Holds::Text && Some(at) != find(&WEIGHTS) => {
                reading.note(
                    Position::default(),
                    format_args!("left out: {} (text), so every weight is 1", self.describe(at)),
                );
                Ok((source, target, None))
            }
            weight => Ok((source, target, weight)),
        }
    }
}
