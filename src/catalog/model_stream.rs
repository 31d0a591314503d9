//! A stream that takes rows as the user has them.

use super::model::Model;
use crate::data::Rows;
use crate::error::{Error, Result};
use crate::model::options::Options;
use crate::objective::Objective;
use crate::runtime::stop::Status;
use crate::stream::{Stream, stored_objective};

#[derive(Clone)]
pub(crate) struct ModelStream<'a> {
    pub inner: Stream<'a>,
    model: Model<'a>,
    options: Options,
}

impl<'a> ModelStream<'a> {
    pub fn new(model: Model<'a>, options: &Options) -> Result<Self> {
        Ok(Self { inner: Stream::of(model.objective.clone(), options)?, model, options: options.clone() })
    }

    /// Costs change what a stream keeps and proves, so it must know of them from its first row.
    fn expect_costs(&mut self) -> Result<()> {
        if self.inner.elements_seen() > 0 || self.model.carried_costs.is_some() {
            return Err(Error::unsupported(LATE_COSTS));
        }
        *self = Self::new(self.model.clone().carrying(true), &self.options)?;
        Ok(())
    }

    pub fn push_batch(&mut self, rows: &Rows<'_>) -> Result<Status> {
        if rows.carried_costs() > self.model.carried_costs {
            self.expect_costs()?;
        }
        self.model.push(&mut self.inner, rows)
    }

    pub fn result(&self) -> Result<crate::Solution> {
        let mut solution = self.inner.result()?;
        solution.notes.extend_from_slice(&self.model.notes);
        Ok(solution)
    }

    /// The user's rows of an answer, unless they were read before a checkpoint that did not keep them.
    #[cfg(feature = "python")]
    pub fn rows_of(&self, solution: &crate::Solution) -> Option<Rows<'static>> {
        let are_the_users = self.model.facilities.is_none() || self.inner.has_originals();
        if are_the_users { self.inner.rows_of(solution).ok() } else { None }
    }

    pub fn screen(&self, rows: &Rows<'_>) -> Result<Vec<usize>> {
        if rows.carried_costs() > self.model.carried_costs {
            // A stream that has seen nothing rejects nothing.
            return if self.inner.elements_seen() == 0 {
                Ok((0..rows.len()).collect())
            } else {
                Err(Error::unsupported(LATE_COSTS))
            };
        }
        let mut survivors = Vec::new();
        for part in self.model.parts(rows, self.inner.workers())? {
            let found =
                self.inner.screen(&*self.model.prepare(&rows.slice(part.clone()), self.inner.workers())?)?;
            survivors.extend(found.into_iter().map(|at| part.start + at));
        }
        Ok(survivors)
    }

    /// Also takes on any costs that came with the stored stream's rows.
    pub fn restore(&mut self, checkpoint: &[u8]) -> Result<()> {
        // The stored name goes on with the box, if that is not the unit box.
        let with_costs = self.model.clone().carrying(true);
        if self.model.carried_costs.is_some()
            || !stored_objective(checkpoint)?.starts_with(&with_costs.objective.fingerprint())
        {
            return self.inner.restore(checkpoint);
        }
        let mut carrying = Self::new(with_costs, &self.options)?;
        carrying.inner.restore(checkpoint)?;
        *self = carrying;
        Ok(())
    }

    pub fn load(&mut self, path: &std::path::Path) -> Result<()> {
        self.restore(&crate::stream::read_checkpoint(path)?)
    }
}

const LATE_COSTS: &str = "costs or bonuses come with this batch, so they must also come with the first";
