//! Which columns of a table are read, and as what.

use super::layout::{Holds, Layout};
use super::{Position, Reading, UnusedIds, excerpt, listed};
use crate::error::{Error, Result};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Role {
    Value,
    Label,
    Group,
    Ignored,
    /// Empty at the top of the file, where a number would have made it a value.
    Empty,
}

pub(super) fn is_one_of(name: &str, words: &[&str]) -> bool {
    words.iter().any(|word| word.eq_ignore_ascii_case(name))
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

/// The column of a flag that could also have named a number or a file.
pub(super) fn resolve_one(
    flag: &'static str,
    word: &String,
    width: usize,
    name: &dyn Fn(usize) -> String,
) -> Result<usize> {
    match resolve(flag, std::slice::from_ref(word), width, name) {
        Ok(found) if found.len() == 1 => Ok(found[0]),
        Err(Error::InvalidParameter { reason, .. }) => Err(Error::InvalidParameter {
            name: flag,
            reason: format!("{reason}, and no file has that name"),
        }),
        _ => Err(Error::InvalidParameter { name: flag, reason: "takes one column".into() }),
    }
}

impl Layout {
    pub(super) fn unused_ids(&self, roles: &[Role]) -> Vec<UnusedIds> {
        if roles.contains(&Role::Label) {
            return Vec::new();
        }
        let may_be_ids = |&at: &usize| {
            roles[at] == Role::Ignored && (self.columns[at] == Holds::Text || self.is_index(at))
        };
        let unused = |at: usize| {
            let column = if self.name(at).is_empty() { (at + 1).to_string() } else { self.name(at).into() };
            UnusedIds::new(column, self.column(at).map(Into::into).collect())
        };
        (0..roles.len()).filter(may_be_ids).filter_map(unused).collect()
    }

    pub(super) fn resolve(&self, option: &'static str, wanted: &[String]) -> Result<Vec<usize>> {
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
    pub(super) fn is_index(&self, column: usize) -> bool {
        let name = self.name(column);
        let is_unnamed =
            (column == 0 && name.is_empty() && self.header.is_some()) || name.starts_with("Unnamed: 0");
        let is_named_so =
            is_one_of(name, &["index", "idx", "id", "...1", "level_0", "#", "__index_level_0__"]);
        let may_be_named_so = is_one_of(name, &["row"]) || (column == 0 && name == "X");
        is_unnamed
            || (is_named_so && self.holds_integers(column) && self.used_width() > 1)
            || (may_be_named_so && self.sample.len() > 1 && self.counts_rows(column))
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
        for at in self.resolve("--columns", &reading.format.columns)? {
            roles[at] = Role::Value;
        }
        for (flag, name) in &reading.format.side_columns {
            roles[resolve_one(flag, name, self.columns.len(), &|at| self.name(at).into())?] = Role::Value;
        }
        if let Some(name) = &reading.format.group_column {
            roles[resolve_one("--groups", name, self.columns.len(), &|at| self.name(at).into())?] =
                Role::Group;
        }
        if let Some(at) = label {
            roles[at] = Role::Label;
        }
        if !reading.format.columns.is_empty() || reading.format.has_no_features {
            return Ok(roles);
        }
        let mut left_out = Vec::new();
        for (at, role) in roles.iter_mut().enumerate().filter(|(_, role)| **role == Role::Ignored) {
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
            let left_out = listed(left_out.into_iter(), 20);
            reading.note(
                Position::default(),
                format_args!("left out: {left_out}; --columns and --id-column choose otherwise"),
            );
        }
        let is_like_an_id = |&at: &usize| {
            let name = self.name(at);
            roles[at] == Role::Value
                && (name.to_lowercase().ends_with("_id") || name.ends_with("Id") || name.ends_with("ID"))
                && self.holds_integers(at)
        };
        if let Some(at) = (0..roles.len()).find(is_like_an_id) {
            reading.note(
                Position::default(),
                format_args!("{} is read as a feature; --id-column makes it the id", self.describe(at)),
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
}
