//! `--standardize`.

use serde::{Deserialize, Serialize};

use crate::data::Rows;
use crate::error::{Result, require_size};
use crate::runtime::{limits, memory};

/// Each column's mean and spread, by Welford's updates.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Scaling {
    count: u64,
    /// (mean, sum of squared deviations).
    columns: Vec<(f64, f64)>,
}

impl Scaling {
    pub fn observe(&mut self, rows: &Rows<'_>) -> Result<()> {
        limits::DENSE_COLUMNS.check(rows.width() as u128)?;
        self.columns.resize(rows.width(), (0.0, 0.0));
        for row in rows.iter() {
            self.count += 1;
            let share = (self.count as f64).recip();
            for (column, (mean, squares)) in self.columns.iter_mut().enumerate() {
                let deviation = row.get(column) - *mean;
                *mean += deviation * share;
                *squares += deviation * (row.get(column) - *mean);
            }
        }
        self.columns.iter().try_for_each(|column| {
            crate::error::finite("a column's variance", column.1, Default::default()).map(drop)
        })
    }

    /// A constant column becomes 0.
    pub fn apply(&self, rows: &Rows<'_>) -> Result<Rows<'static>> {
        if self.count == 0 || rows.is_empty() {
            return Ok(rows.clone().into_owned());
        }
        require_size("the number of columns", self.columns.len(), rows.width())?;
        limits::DENSE_ENTRIES.check(rows.len() as u128 * rows.width() as u128)?;
        let factor =
            |squares: f64| if squares > 0.0 { (self.count as f64).sqrt() / squares.sqrt() } else { 0.0 };
        let columns: Vec<(f64, f64)> =
            self.columns.iter().map(|&(mean, squares)| (mean, factor(squares))).collect();
        let scaled = rows.iter().flat_map(|row| {
            (0..).zip(&columns).map(move |(at, (mean, factor))| (row.get(at) - mean) * factor)
        });
        Rows::dense(rows.len(), rows.width(), memory::collected(scaled)?)
    }
}
