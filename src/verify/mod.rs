//! The thesis's inequalities, checked on runs of this crate's algorithms; and [`check`], which tests
//! whether an objective is what the guarantees need it to be.
//!
//! ```
//! use drsub::verify::{Verdict, Verification};
//!
//! let findings = Verification::new().claim("lemma-35").claim("lemma-45-step").trials(60).run()?;
//! assert_eq!(findings[0].status, Verdict::Holds);
//! assert_eq!(findings[1].status, Verdict::Refuted);
//! # Ok::<(), drsub::Error>(())
//! ```

mod case;
mod check;
mod claims;
mod families;
mod genes;
mod optima;
mod run;
mod runner;
#[cfg(test)]
mod tests;

use std::sync::Arc;

pub use case::Case;
use case::Comparison;
#[cfg(feature = "python")]
pub(crate) use check::check_on;
pub use check::{Check, Property, Violation, check, check_within};
use claims::Claim;
use genes::Lineage;
use serde::Serialize;

use crate::data::Rows;
use crate::error::{Error, Result, require};
use crate::objective::point::{checked_elements, workers_for};
use crate::objective::{AnyObjective, Objective};
use crate::runtime::stop::Interrupt;
use crate::runtime::workers::Workers;

/// A slack above this is rounding, or the error of a line search.
const TOLERANCE: f64 = -1e-7;
const MOST_TRIALS: usize = 10_000_000;

/// What the cases say of a claim.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Verdict {
    /// It held in every case that met its premise. That is evidence, not a proof.
    Holds,
    /// It failed in some case.
    Refuted,
    /// No case met its premise.
    Untested,
}

impl Verdict {
    /// `holds`, `refuted` or `untested`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Holds => "holds",
            Self::Refuted => "refuted",
            Self::Untested => "untested",
        }
    }
}

/// One claim after a [`Verification`].
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Finding {
    /// Such as `lemma-35`.
    pub id: String,
    /// The claim in a line.
    pub statement: String,
    /// What the cases say.
    pub status: Verdict,
    /// `Refuted` for the steps that are known to be wrong, else `Holds`.
    pub expected: Verdict,
    /// How many random cases met the premise. Those of the search are not counted.
    pub cases: usize,
    /// In how many of them the sieve kept part of the optimum and rejected part: 0 < b < 1.
    pub split_cases: usize,
    /// The least of left − right: for values as a share of the optimum, for counts of the bound.
    pub min_slack: Option<f64>,
    /// The case with the least slack.
    pub witness: Option<Witness>,
}

/// A case, and the two sides of left ≥ right in it.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Witness {
    /// What [`Verification::replay`] takes.
    pub instance: String,
    /// The function and the constants.
    pub description: String,
    /// The side that should be the larger.
    pub left: f64,
    /// The other side.
    pub right: f64,
}

/// Tries claims on small seeded instances, whose optima are found by enumeration.
#[derive(Clone)]
#[must_use]
pub struct Verification<'a> {
    selected: Vec<String>,
    own: Vec<Claim<'a>>,
    subject: Option<(AnyObjective<'a>, &'a Rows<'a>)>,
    trials: usize,
    search: usize,
    seed: u64,
    replay: Option<String>,
    interrupt: Option<Interrupt>,
    #[cfg(test)]
    fault: Option<crate::fault::Fault>,
}

impl Default for Verification<'_> {
    fn default() -> Self {
        Self {
            selected: Vec::new(),
            own: Vec::new(),
            subject: None,
            trials: 1000,
            search: 100,
            seed: 0,
            replay: None,
            interrupt: None,
            #[cfg(test)]
            fault: None,
        }
    }
}

/// A claim's tightest comparison in one case.
type Trial = Option<(Comparison, Lineage)>;

impl<'a> Verification<'a> {
    /// Every claim, on the built-in families of functions.
    pub fn new() -> Self {
        Self::default()
    }

    /// Tries only the claims that are named so, and any of the caller's own.
    pub fn claim(mut self, id: &str) -> Self {
        self.selected.push(id.into());
        self
    }

    /// Adds the inequality left ≥ right. `sides` gives the two, or `None` if a case misses the
    /// premise. The built-in claims are then tried only if they are [named](Self::claim).
    pub fn inequality(
        mut self,
        id: &str,
        statement: &str,
        sides: impl Fn(&Case<'_>) -> Result<Option<(f64, f64)>> + Send + Sync + 'a,
    ) -> Self {
        let test = move |case: &Case<'_>| {
            Ok(sides(case)?.map(|(left, right)| case.at_least(left, right)).into_iter().collect())
        };
        self.own.push(Claim::new(id, statement, test));
        self
    }

    /// Uses the caller's objective, on up to 8 of its rows in each case. Nothing is assumed of it, so
    /// one that is not non-negative and DR-submodular gets claims refuted.
    pub fn on(self, objective: &'a impl Objective, rows: &'a Rows<'a>) -> Self {
        Self { subject: Some((AnyObjective::borrow(objective), rows)), ..self }
    }

    /// The number of random cases; by default 1000.
    pub fn trials(self, trials: usize) -> Self {
        Self { trials, ..self }
    }

    /// How often each claim's tightest case is perturbed to shrink its slack; by default 100.
    pub fn search(self, search: usize) -> Self {
        Self { search, ..self }
    }

    /// The seed of the cases; by default 0.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Tries only the case that a [`Witness::instance`] names.
    pub fn replay(self, instance: &str) -> Self {
        Self { replay: Some(instance.into()), ..self }
    }

    /// Ends the run early, with what the cases so far have shown, once `should_stop` says so.
    pub fn interrupt(self, should_stop: impl Fn() -> bool + Send + Sync + 'static) -> Self {
        Self { interrupt: Some(Arc::new(should_stop)), ..self }
    }

    /// A finding for each claim, in the thesis's order.
    ///
    /// # Errors
    /// If the trials or the search are out of range, or a claim that was asked for is unknown.
    pub fn run(&self) -> Result<Vec<Finding>> {
        require((1..=MOST_TRIALS).contains(&self.trials), "trials", "from 1 to 10000000", self.trials)?;
        require(self.search <= MOST_TRIALS, "search", "at most 10000000", self.search)?;
        let claims = self.claims()?;
        let workers = self.workers()?;
        let replayed: Option<Lineage> = self.replay.as_deref().map(str::parse).transpose()?;
        let mut tallies: Vec<(usize, usize, Trial)> = vec![(0, 0, None); claims.len()];
        let (trials, search) = if replayed.is_some() { (1, 0) } else { (self.trials, self.search) };
        for first in (0..trials).step_by(32).take_while(|_| !self.should_stop()) {
            let lineages = (first..trials.min(first + 32))
                .map(|trial| replayed.clone().unwrap_or(Lineage::new(self.seed, trial)));
            let outcomes = workers.map(lineages.collect(), |lineage| -> Result<Vec<Trial>> {
                let case = self.case(&lineage)?;
                claims
                    .iter()
                    .map(|claim| Ok(claim.tightest(&case)?.map(|found| (found, lineage.clone()))))
                    .collect()
            });
            for trials in outcomes {
                for ((cases, split_cases, least), trial) in tallies.iter_mut().zip(trials?) {
                    *cases += usize::from(trial.is_some());
                    *split_cases += usize::from(trial.as_ref().is_some_and(|(found, _)| found.is_split));
                    *least = tighter(least.take(), trial);
                }
            }
        }
        let mut findings = Vec::new();
        for jobs in claims.iter().zip(tallies).collect::<Vec<_>>().chunks(8) {
            let search = if self.should_stop() { 0 } else { search };
            findings.extend(workers.map(jobs.to_vec(), |(claim, tally)| self.conclude(claim, tally, search)));
        }
        findings.into_iter().collect()
    }

    fn should_stop(&self) -> bool {
        self.interrupt.as_ref().is_some_and(|interrupt| interrupt())
    }

    fn claims(&self) -> Result<Vec<Claim<'a>>> {
        let mut claims = claims::all();
        if let Some(unknown) =
            self.selected.iter().find(|&id| claims.iter().chain(&self.own).all(|claim| claim.id != *id))
        {
            let reason = format!("{unknown:?} is unknown; ids are like theorem-1, lemma-35 and appendix-a");
            return Err(Error::InvalidParameter { name: "the claim", reason });
        }
        // The wrong steps need not fail on the caller's objective, nor is Theorem 49 about it.
        let is_general = |claim: &Claim<'_>| claim.expected == Verdict::Holds && claim.id != "theorem-49";
        let is_default = self.selected.is_empty() && self.own.is_empty();
        claims.retain(|claim| {
            self.selected.contains(&claim.id) || (is_default && (self.subject.is_none() || is_general(claim)))
        });
        Ok([claims, self.own.clone()].concat())
    }

    fn workers(&self) -> Result<Workers> {
        let Some((objective, rows)) = &self.subject else { return Ok(Workers::new(None)) };
        require(!rows.is_empty(), "the number of rows", "at least 1", 0)?;
        let workers = workers_for(objective, None);
        checked_elements(objective, rows, &workers).map(|_| workers)
    }

    fn case(&self, lineage: &Lineage) -> Result<Case<'a>> {
        #[cfg(test)]
        crate::fault::Fault::plant(self.fault);
        Case::new(lineage.genes(), self.subject.as_ref())
    }

    /// Climbs down from the tightest case, and reports.
    fn conclude(
        &self,
        claim: &Claim<'_>,
        (cases, split_cases, mut least): (usize, usize, Trial),
        search: usize,
    ) -> Result<Finding> {
        for step in 0..search {
            let Some(lineage) = least.as_ref().map(|(_, lineage)| lineage.perturbed(step)) else { break };
            least = tighter(least, claim.tightest(&self.case(&lineage)?)?.map(|found| (found, lineage)));
        }
        let min_slack = least.as_ref().map(|(found, _)| found.slack);
        let witness = least.map(|(Comparison { left, right, .. }, lineage)| {
            let case = self.case(&lineage)?;
            Ok(Witness { instance: lineage.to_string(), description: claim.describe(&case), left, right })
        });
        Ok(Finding {
            id: claim.id.clone(),
            statement: claim.statement.clone(),
            status: min_slack.map_or(Verdict::Untested, |slack| {
                if slack < TOLERANCE { Verdict::Refuted } else { Verdict::Holds }
            }),
            expected: claim.expected,
            cases,
            split_cases,
            min_slack,
            witness: witness.transpose()?,
        })
    }
}

fn tighter(known: Trial, new: Trial) -> Trial {
    match (&known, &new) {
        (Some((old, _)), Some((found, _))) if found.slack >= old.slack - 1e-12 => known,
        _ => new.or(known),
    }
}
