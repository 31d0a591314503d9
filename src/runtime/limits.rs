//! Sizes past which a run is refused at once, before it exhausts time or memory.

use crate::error::{Error, Result};

pub(crate) struct Limit {
    what: &'static str,
    pub most: u128,
    way_out: &'static str,
}

impl Limit {
    pub fn check(&self, needed: u128) -> Result<()> {
        if needed <= self.most {
            return Ok(());
        }
        Err(Error::LimitExceeded { what: self.what, needed, limit: self.most, way_out: self.way_out })
    }
}

pub(crate) const SUPPORT: Limit =
    Limit { what: "k", most: 10_000_000, way_out: "for no limit on the support, leave k out" };

pub(crate) const INVERSE_EPSILON: Limit =
    Limit { what: "1/epsilon", most: 10_000, way_out: "raise epsilon, or use the offline algorithm" };

pub(crate) const SOLUTIONS: Limit = Limit {
    what: "the number of solutions in the sieve",
    most: 20_000_000,
    way_out: "raise epsilon, or use the offline algorithm",
};

pub(crate) const DENSE_ENTRIES: Limit = Limit {
    what: "the number of entries in a dense matrix",
    most: 1 << 30,
    way_out: "stream the rows, or give a sparse matrix; facility location needs no table under the default solver",
};

pub(crate) const COLUMNS: Limit = Limit {
    what: "the number of columns",
    most: u32::MAX as u128,
    way_out: "number the columns that are in use from 0",
};

pub(crate) const ROWS_IN_MEMORY: Limit =
    Limit { what: "the number of rows in memory", most: 1 << 28, way_out: "stream the rows in batches" };

#[cfg(feature = "cli")]
pub(crate) const DENSE_COLUMNS: Limit =
    Limit { what: "the number of dense columns", most: 1 << 20, way_out: "use a sparse Matrix Market file" };

#[cfg(feature = "cli")]
pub(crate) const LABEL_BYTES: Limit = Limit {
    what: "the number of bytes in the labels of one batch of rows",
    most: 1 << 28,
    way_out: "name a column of shorter ids, or none",
};

#[cfg(feature = "cli")]
pub(crate) const PRINTED_BYTES: Limit = Limit {
    what: "the number of bytes in a binary side file, as text,",
    most: 1 << 28,
    way_out: "save it as text, or make the values a column of the data",
};
