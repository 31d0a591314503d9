//! Delimited text that parses, but holds another structure than the objective reads.

use std::collections::HashSet;

use super::columns::{Role, is_one_of};
use super::layout::{Holds, Layout};
use super::{Position, Reading, Shape, excerpt};
use crate::error::Result;

/// What the value column of a long table is called, and no client is.
const MEASURES: [&str; 10] =
    ["distance", "dist", "cost", "similarity", "score", "value", "weight", "demand", "time", "duration"];
/// A long table has no more columns than this.
const WIDEST_LONG_TABLE: usize = 8;

impl Layout {
    fn numbers(&self, row: &[String]) -> Option<Vec<f64>> {
        row.iter().take(self.used_width()).map(|field| self.notation.parse(field).ok()).collect()
    }

    /// Refuses an adjacency matrix or adjacency lists, whose first columns would pass for edges.
    pub(super) fn require_edges(&self, is_konect: bool, reading: &Reading) -> Result<()> {
        if is_konect || !reading.format.columns.is_empty() {
            return Ok(());
        }
        let what = if self.is_adjacency_matrix() {
            "an adjacency matrix"
        } else if self.is_adjacency_list() {
            "adjacency lists"
        } else {
            return Ok(());
        };
        let way_out = "save it as an edge list or Matrix Market, or name an edge's columns with --columns";
        Err(reading.error(
            Position::line(self.sample[0].0),
            format_args!("the file holds {what}, which is not read; {way_out}"),
        ))
    }

    fn is_adjacency_matrix(&self) -> bool {
        let width = self.used_width();
        if self.header.is_some() {
            // Its rows are labelled as its columns are.
            let is_column = |label: &str| (1..width).any(|at| self.name(at) == label);
            let has_corner = self.name(0).is_empty() || !self.has_repeats(0);
            return width > 2 && self.sample.len() > 1 && has_corner && self.column(0).all(is_column);
        }
        let rows: Option<Vec<Vec<f64>>> = self.sample.iter().map(|(_, row)| self.numbers(row)).collect();
        let Some(rows) =
            rows.filter(|rows| width > 2 && rows.len() > 2 && rows.iter().all(|row| row.len() == width))
        else {
            return false;
        };
        let size = rows.len().min(width);
        let entries = || rows.iter().flatten();
        let may_be_square = rows.len() == width || (rows.len() < width && width > WIDEST_LONG_TABLE);
        let is_hollow = may_be_square && (0..size).all(|at| rows[at][at] == 0.0);
        let is_symmetric = may_be_square
            && (0..size).all(|row| (0..row).all(|column| rows[row][column] == rows[column][row]));
        let is_binary = entries().all(|&entry| entry == 0.0 || entry == 1.0);
        let has_fractional_ends = [0, 1].iter().all(|&at| rows.iter().any(|row| row[at].fract() != 0.0));
        is_binary
            || (is_hollow && is_symmetric)
            || (width > 3 && (is_hollow || is_symmetric || has_fractional_ends))
    }

    /// Rows of whole numbers, of several lengths and some longer than a weighted edge.
    fn is_adjacency_list(&self) -> bool {
        let lengths: HashSet<usize> =
            self.sample.iter().map(|(_, row)| row.iter().filter(|field| !field.is_empty()).count()).collect();
        let is_whole =
            |field: &String| field.is_empty() || field.trim_end_matches(':').parse::<u64>().is_ok();
        let are_whole = self.sample.iter().all(|(_, row)| row.iter().all(is_whole));
        self.header.is_none()
            && are_whole
            && lengths.len() > 1
            && lengths.iter().any(|&len| len > 3)
            && lengths != HashSet::from([2, 4])
    }

    /// Refuses a matrix that lists one pair in each row, or whose rows and columns are in different orders.
    pub(super) fn require_matrix(&self, roles: &[Role], reading: &Reading) -> Result<()> {
        let shape = reading.format.shape;
        let width = self.used_width();
        let refuse = |line: u64, message: String| Err(reading.error(Position::line(line), message));
        if shape == Shape::Similarities
            && reading.format.columns.is_empty()
            && width <= WIDEST_LONG_TABLE
            && self.is_long_table(roles)
        {
            let way_out = "--long reads it so, or else name the clients with --columns";
            return refuse(
                self.sample[0].0,
                format!("the file is a long table, with a row for each pair; {way_out}"),
            );
        }

        // A square matrix with labels on both sides must have them in one order.
        if shape != Shape::Square || self.header.is_none() {
            return Ok(());
        }
        let names: Vec<&str> =
            (0..roles.len()).filter(|&at| roles[at] == Role::Value).map(|at| self.name(at)).collect();
        let labels = (0..roles.len()).find(|&at| roles[at] != Role::Value);
        let places: Option<Vec<usize>> = labels.and_then(|at| {
            self.column(at).map(|label| names.iter().position(|&name| name == label)).collect()
        });
        match places.and_then(|places| {
            (0..places.len().min(names.len()))
                .find(|&row| names[places[row]] != names[row])
                .map(|row| (row, places[row]))
        }) {
            None => Ok(()),
            Some((row, place)) => refuse(
                self.sample[row].0,
                format!(
                    "the row {} stands where the header has {}; put the rows in the columns' order",
                    excerpt(names[place]),
                    excerpt(names[row])
                ),
            ),
        }
    }

    fn is_long_table(&self, roles: &[Role]) -> bool {
        let width = self.used_width();
        let is_key = |&at: &usize| {
            (self.columns[at] == Holds::Text || self.holds_integers(at)) && self.has_repeats(at)
        };
        let keys: Vec<usize> = (0..width).filter(is_key).collect();
        let has_measure =
            (0..width).any(|at| roles[at] == Role::Value && is_one_of(self.name(at), &MEASURES));
        let has_repeated_labels = keys.iter().any(|&at| self.columns[at] == Holds::Text)
            && (0..width).all(|at| self.columns[at] != Holds::Text || self.has_repeats(at));
        let is_triples = width == 3 && keys.starts_with(&[0, 1]) && !self.holds_integers(2);
        width > 2 && (has_measure || has_repeated_labels || is_triples)
    }
}
