//! `--run-column`: the rows of a design that come from one run become one element.

use std::collections::HashMap;

use super::Input;
use crate::data::Rows;
use crate::error::Result;
use crate::io::{Batch, Position, excerpt};
use crate::runtime::{limits, memory};

impl Input {
    /// A row for each label, in the order in which they first come, with that run's rows side by side; and how many that
    /// is. A run with fewer is filled with rows of 0, which hold no information.
    pub(super) fn joined_by_run(&self, all: &Batch) -> Result<(Batch, usize)> {
        let mut numbers: HashMap<&str, usize> = HashMap::new();
        let mut runs: Vec<Vec<usize>> = Vec::new();
        for (at, label) in all.labels.iter().enumerate() {
            let number = *numbers.entry(label).or_insert(runs.len());
            runs.resize(runs.len().max(number + 1), Vec::new());
            runs[number].push(at);
            self.require_the_same_sides(all, runs[number][0], at)?;
        }

        let width = all.rows.width();
        let rows_per_run = runs.iter().map(Vec::len).max().unwrap_or(1);
        limits::DENSE_ENTRIES.check(runs.len() as u128 * rows_per_run as u128 * width as u128)?;
        let mut values = memory::zeros(runs.len() * rows_per_run * width)?;
        let mut joined = Batch::default();
        for (number, run) in runs.iter().enumerate() {
            joined.push(all, run[0])?;
            for (place, &at) in run.iter().enumerate() {
                all.rows.at(at).write_dense(&mut values[(number * rows_per_run + place) * width..][..width]);
            }
        }
        joined.rows = Rows::dense(runs.len(), rows_per_run * width, values)?;
        joined.ids = (0..runs.len()).collect();
        Ok((joined, rows_per_run))
    }

    /// A weight, a cost or a group belongs to the whole run.
    fn require_the_same_sides(&self, all: &Batch, first: usize, at: usize) -> Result<()> {
        let differing = all.sides.iter().position(|side| side[at] != side[first]);
        let flag = match differing {
            Some(side) => self.reading.format.side_columns[side].0,
            None if all.groups.get(at) != all.groups.get(first) => "groups",
            None => return Ok(()),
        };
        let run = excerpt(&all.labels[at]);
        let message =
            format!("the column of --{flag} differs from an earlier row of the run {run}; a run has one");
        Err(self.reading.error(Position { line: all.lines.get(at).copied(), column: None }, message))
    }
}
