//! Edges from delimited text: SNAP, KONECT, CSV, and Gset with its line of sizes.

use super::layout::{Content, Layout};
use super::lines::{Lines, decode};
use super::{Position, Reading};
use crate::error::Result;

/// Called with the place of an edge's weight, its two labels, and the weight.
pub(super) type Visit<'v> = dyn FnMut(Position, &str, &str, f64) -> Result<()> + 'v;

pub(super) struct EdgeList {
    lines: Lines,
    reading: Reading,
    layout: Layout,
    columns: (usize, usize, Option<usize>),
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
        let (layout, reading) = (Layout::detect(&mut lines, Content::Labels)?, lines.reading.clone());
        let columns = if layout.sample.is_empty() { (0, 1, None) } else { layout.edge_columns(&reading)? };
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
        list.read_comments();
        list.read_sizes()?;
        Ok(list)
    }

    fn read_comments(&mut self) {
        let mut is_konect = false;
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
        }
    }

    /// Takes a first line `n m` over weighted edges between the numbers 1 to n.
    fn read_sizes(&mut self) -> Result<()> {
        let is_headed = self.layout.header.is_some() || self.reading.format.header == Some(false);
        let Some(((line, first), rest)) = self.layout.sample.split_first().filter(|_| !is_headed) else {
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
        let (line, has_zero) = (*line, rest.iter().any(|(_, row)| row.iter().take(2).any(|end| end == "0")));
        (self.vertices, self.declared) = (Some(*n).filter(|_| !has_zero), Some((line, *m)));
        while self.lines.next()?.is_some_and(|(number, _)| number < line) {}
        Ok(())
    }

    /// Visits the next edge, and says whether there was one.
    pub fn next_edge(&mut self, visit: &mut Visit<'_>) -> Result<bool> {
        let (source, target, weight) = self.columns;
        let needed = source.max(target).max(weight.unwrap_or(0)) + 1;
        while let Some((number, line)) = self.lines.next()? {
            let line = decode(line, &self.reading);
            let (column, why) = match self.layout.record(&line, &self.reading) {
                Ok(None) => continue,
                Err(at) => (at, "a quote is not closed, or text follows it".into()),
                Ok(Some(fields)) if fields.len() < needed => (
                    fields.len(),
                    format!(
                        "the row is ragged or truncated: it has {} fields, and an edge has {needed}",
                        fields.len()
                    ),
                ),
                Ok(Some(fields))
                    if self.layout.used_width() == 2 && fields[2..].iter().any(|field| !field.is_empty()) =>
                {
                    (2, "the row is ragged: the other edges have no weight".into())
                }
                Ok(Some(fields)) => match (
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
