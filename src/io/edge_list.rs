//! Edges from delimited text: SNAP, KONECT, CSV, and Gset with its line of sizes.

use super::edge_columns::EdgeColumns;
use super::fields::without_attributes;
use super::layout::{Content, Layout, Record};
use super::lines::{Lines, decode};
use super::{Position, Reading};
use crate::error::Result;

/// Called with the place of an edge's weight, its two labels, and the weight.
pub(super) type Visit<'v> = dyn FnMut(Position, &str, &str, f64) -> Result<()> + 'v;

pub(super) struct EdgeList {
    lines: Lines,
    reading: Reading,
    layout: Layout,
    columns: EdgeColumns,
    /// What the header says, if anything.
    pub is_directed: Option<bool>,
    pub is_bipartite: bool,
    /// The vertices are 1 to this.
    pub vertices: Option<u64>,
    /// The header's line and its number of edges, which a comment gives only as the least.
    declared: Option<(u64, u64)>,
    found: u64,
    /// A first edge that would also do as a line of sizes: its line, n and m.
    doubtful: Option<(u64, u64, u64)>,
}

fn integers<'f>(fields: impl Iterator<Item = &'f str>) -> Option<Vec<u64>> {
    fields.filter(|field| !field.is_empty()).map(|field| field.parse().ok()).collect()
}

fn is_no_vertex(label: &str, vertices: Option<u64>) -> bool {
    label.is_empty() || vertices.is_some_and(|n| !label.parse().is_ok_and(|vertex| (1..=n).contains(&vertex)))
}

impl EdgeList {
    pub fn new(mut lines: Lines) -> Result<Self> {
        let layout = Layout::detect(&mut lines, Content::Labels)?;
        let reading = lines.reading.clone();
        let columns = EdgeColumns { source: 0, target: 1, weight: None };
        let mut list = Self {
            lines,
            reading,
            layout,
            columns,
            is_directed: None,
            is_bipartite: false,
            vertices: None,
            declared: None,
            found: 0,
            doubtful: None,
        };
        let is_konect = list.read_comments();
        if !list.layout.sample.is_empty() {
            list.layout.require_edges(is_konect, &list.reading)?;
            list.columns = list.layout.edge_columns(&list.reading)?;
        }
        if let Some(at) = list.columns.weight {
            list.layout.require_plain_points(at, &list.reading)?;
        }
        list.read_sizes()?;
        Ok(list)
    }

    /// The weights' column, by its name or its number from 1.
    pub fn weight_column(&self) -> Option<String> {
        self.columns.weight.map(|at| {
            Some(self.layout.name(at))
                .filter(|name| !name.is_empty())
                .map_or((at + 1).to_string(), Into::into)
        })
    }

    /// Returns whether they are KONECT's header.
    fn read_comments(&mut self) -> bool {
        let mut is_konect = false;
        let mut has_been_konect = false;
        for (line, comment) in &self.layout.comments {
            let comment = comment.to_lowercase();
            let words: Vec<&str> = comment
                .split(|c: char| c.is_whitespace() || ",;".contains(c))
                .filter(|word| !word.is_empty())
                .collect();
            match words[..] {
                ["directed" | "asym", ..] => self.is_directed = Some(true),
                ["undirected" | "sym", ..] => self.is_directed = Some(false),
                ["bip", ..] => self.is_bipartite = true,
                ["nodes:", _, "edges:", edges] => {
                    self.declared = edges.parse().ok().map(|edges| (*line, edges))
                }
                [edges, _, _] if is_konect && integers(words.iter().copied()).is_some() => {
                    self.declared = edges.parse().ok().map(|edges| (*line, edges));
                }
                _ => {}
            }
            is_konect = matches!(words.first(), Some(&("asym" | "sym" | "bip")));
            has_been_konect |= is_konect;
        }
        has_been_konect
    }

    /// Takes a first line `n m` over weighted edges between the numbers 1 to n.
    fn read_sizes(&mut self) -> Result<()> {
        let is_headed = self.layout.header.is_some() || self.reading.format.header == Some(false);
        if is_headed {
            return Ok(());
        }
        let Some(((line, first), rest)) = self.layout.sample.split_first() else {
            return Ok(());
        };
        let sizes = integers(first.iter().map(String::as_str)).unwrap_or_default();
        let [n, m, ..] = &sizes[..] else { return Ok(()) };
        let mut ends = rest.iter().flat_map(|(_, row)| row.iter().take(2));
        if !ends.all(|end| end.parse().is_ok_and(|end: u64| end <= *n)) {
            return Ok(());
        } else if sizes.len() > 2 || (self.layout.used_width() == 2 && (*m > 0 || !rest.is_empty())) {
            self.doubtful = Some((*line, *n, *m));
            return Ok(());
        }
        let line = *line;
        let has_zero = rest.iter().any(|(_, row)| row.iter().take(2).any(|end| end == "0"));
        self.vertices = if has_zero { None } else { Some(*n) };
        self.declared = Some((line, *m));
        while self.lines.next()?.is_some_and(|(number, _)| number < line) {}
        Ok(())
    }

    /// Visits the next edge, and says whether there was one.
    pub fn next_edge(&mut self, visit: &mut Visit<'_>) -> Result<bool> {
        let EdgeColumns { source, target, weight } = self.columns;
        let needed = source.max(target).max(weight.unwrap_or(0)) + 1;
        while let Some((number, line)) = self.lines.next()? {
            let mut line = decode(line, &self.reading);
            if let Some((plain, has_others)) = without_attributes(&line) {
                line = plain.into();
                if has_others {
                    self.reading
                        .note(Position::default(), "left out: the edges' attributes other than \"weight\"");
                }
            }
            let (column, why) = match self.layout.record(number, &line, &self.reading) {
                Ok(Record::EmptyRow | Record::Nothing) => continue,
                Err(at) => (at, "a quote is not closed, or text follows it".into()),
                Ok(Record::Fields(fields)) if fields.len() < needed => (
                    fields.len(),
                    format!(
                        "the row is ragged or truncated: it has {} fields, and an edge has {needed}",
                        fields.len()
                    ),
                ),
                Ok(Record::Fields(fields))
                    if self.layout.used_width() == 2 && fields[2..].iter().any(|field| !field.is_empty()) =>
                {
                    (2, "the row is ragged: the other edges have no weight".into())
                }
                Ok(Record::Fields(fields)) => match (
                    [source, target].into_iter().find(|&at| is_no_vertex(&fields[at], self.vertices)),
                    weight,
                ) {
                    (Some(at), _) => (
                        at,
                        self.vertices.map_or("a vertex is missing".into(), |n| {
                            format!("the vertex is not from 1 to {n}")
                        }),
                    ),
                    (None, weight) => {
                        match weight.map_or(Ok(1.0), |at| self.layout.notation.parse(&fields[at])) {
                            Err(why) => (weight.unwrap_or(0), why),
                            Ok(value) => {
                                self.found += 1;
                                let at = Position { line: Some(number), column: weight.map(|at| at + 1) };
                                return visit(at, &fields[source], &fields[target], value).map(|()| true);
                            }
                        }
                    }
                },
            };
            self.found += 1;
            self.reading.invalid(Position::field(number, column), why)?;
        }
        self.layout.report(&self.reading);
        self.check_count().map(|()| false)
    }

    fn check_count(&mut self) -> Result<()> {
        if let Some((line, n, m)) = self.doubtful.take().filter(|doubt| doubt.2 + 1 == self.found) {
            // Sizes are the likelier reading only if m is too large for a vertex.
            if m > n {
                let message =
                    "ambiguous: this line gives the graph's sizes (--header), or is an edge (--no-header)";
                return Err(self.reading.error(Position::line(line), message));
            }
            self.reading.note(Position::line(line), "read as an edge; --header makes it the line of sizes");
        }
        if let Some((line, edges)) =
            self.declared.take().filter(|&(_, edges)| self.vertices.is_some() || self.found < edges)
        {
            self.reading.expect_count(Position::line(line), "edges", edges, self.found)?;
        }
        self.reading.check_declared_rows(self.vertices.unwrap_or(0), self.found)
    }
}
