//! Files beside the data, which say something of each element, client or group.
//!
//! All of them are read as tables are, and their labels are matched by the one rule of [`Labelled`].

mod constraints;
mod groups;
mod labelled;
mod sheet;
mod values;

pub(crate) use constraints::read_constraints;
pub(crate) use groups::read_groups;
pub(crate) use labelled::{Extent, Key, Labelled};
pub(crate) use values::{Wanted, read_values};

use super::{Position, Reading};
use crate::error::Result;

/// A side file is held whole, so its rows are limited by what they could be about: `subjects` ids.
fn check_length(reading: &Reading, line: u64, rows: usize, subjects: usize) -> Result<()> {
    let limit = super::most_rows_for(subjects as u64);
    if rows as u64 <= limit {
        return Ok(());
    }
    let message =
        format!("there are over {limit} rows for {subjects} ids, past the limit; remove those that repeat");
    Err(reading.error(Position::line(line), message))
}
