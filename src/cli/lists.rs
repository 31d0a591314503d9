//! The flags `--total` and `-k` as lists, which is how `drsub frontier` takes them.

use clap::{ArgMatches, Args, Command, FromArgMatches};

use crate::driver::frontier::Limits;
use crate::error::{Error, Result};

/// All the values of each flag.
pub(super) struct Lists {
    totals: Vec<f64>,
    ks: Vec<usize>,
}

impl Args for Lists {
    fn augment_args(command: Command) -> Command {
        let totals = "The totals to solve for, such as 100,200,400; or one, beside a list of k";
        let ks = "The k to solve for, such as 5,10,20; or one, beside a list of totals";
        command
            .mut_arg("total", |flag| flag.value_delimiter(',').help(totals))
            .mut_arg("k", |flag| flag.value_delimiter(',').help(ks))
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl FromArgMatches for Lists {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let ks = matches.get_many::<u64>("k").unwrap_or_default();
        Ok(Self {
            totals: matches.get_many("total").unwrap_or_default().copied().collect(),
            ks: ks.map(|&k| k.try_into().unwrap_or(usize::MAX)).collect(),
        })
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|updated| *self = updated)
    }
}

impl Lists {
    /// The limits of the frontier: the flag that has a list.
    pub(super) fn limits(&self) -> Result<Limits<'_>> {
        match (self.totals.len(), self.ks.len()) {
            (1.., 0 | 1) => Ok(Limits::Total(&self.totals)),
            (0 | 1, 1..) => Ok(Limits::K(&self.ks)),
            _ => Err(Error::unsupported("a frontier takes one list: --total 100,200,400 or -k 5,10,20")),
        }
    }
}
