//! Many runs on one objective and its rows, under one clock, one ledger of calls and one report of progress.

use std::sync::Arc;

use super::{Data, run};
use crate::error::Result;
use crate::model::options::{Options, Start};
use crate::objective::function::Ledger;
use crate::objective::{AnyObjective, Objective, Properties};
use crate::runtime::meter::{Meter, Unit};
use crate::runtime::stop::Status;
use crate::solution::Solution;

pub(super) struct Series<'s> {
    objective: AnyObjective<'s>,
    pub data: Data<'s>,
    /// What every run has in common.
    pub options: Options,
    meter: Meter,
}

impl<'s> Series<'s> {
    /// Progress is told as a share of so many `runs`.
    pub fn new(objective: AnyObjective<'s>, data: Data<'s>, options: &Options, runs: usize) -> Self {
        let mut options = options.clone().offline_by_default().bound(true).started();
        options.is_one_of_many = true;
        options.ledger.get_or_insert_with(|| Arc::new(Ledger::new(options.max_calls)));
        let meter = options.stop().meter;
        meter.begin(Unit::Rounds, 1.0, runs as f64);
        Self { objective, data, options: options.unwatched(), meter }
    }

    pub fn properties(&self) -> Properties {
        self.objective.properties()
    }

    /// One run. Without a `start`, or for a stream, it has the caller's own if any.
    pub fn solve(&self, mut options: Options, start: Option<Start>) -> Result<Solution> {
        if start.is_some() && !options.is_streaming() {
            options.start = start;
        }
        let outcome = run(self.objective.clone(), self.data, &options);
        self.meter.advance(Unit::Rounds, 1.0);
        Ok(outcome?.solution)
    }

    pub fn finish(&self, value: f64) {
        self.meter.finish(value);
    }
}

/// Whether the time or the calls have run out, or the caller has interrupted, so that no further run would get anywhere.
pub(super) fn ends_the_series(status: Status) -> bool {
    !matches!(status, Status::Complete | Status::SearchLimit)
}

/// The start on the line through two answers, a `share` of the way from the `first` to the `second` or beyond it.
///
/// While the same limits bind, the optimum of a convex problem moves smoothly with the total. So this is off by the
/// square of the step, where the last answer alone is off by the step.
pub(super) fn on_the_line(first: &Solution, second: &Solution, share: f64) -> Start {
    let only_in_the_first = first.indices.iter().filter(|id| second.indices.binary_search(id).is_err());
    let amount =
        |&id: &usize| (id, first.amount_of(id) + share * (second.amount_of(id) - first.amount_of(id)));
    Start::of_pairs(second.indices.iter().chain(only_in_the_first).map(amount).collect())
}
