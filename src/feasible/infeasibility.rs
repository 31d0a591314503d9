//! Saying that the constraints cannot be met, and which of them are at fault.

use super::constraint::{Constraint, ROUNDING};
use super::linear_program::{Combinatorial, Outcome, Program, Support};
use crate::error::{Error, Result};
use crate::runtime::stop::{Stop, Stopped};

const MOST_NAMED: usize = 8;
/// The search for the constraints at fault solves at most so many programs, each with this share of the usual nodes.
const MOST_PROGRAMS: usize = 200;
const SHARE_OF_NODES: u64 = 100;

const NAME: &str = "the constraints";

fn refused(reason: String) -> Error {
    Error::InvalidParameter { name: NAME, reason }
}

/// Whether the error says that there is no feasible point, or that none was found.
pub(crate) fn is_infeasibility(error: &Error) -> bool {
    matches!(error, Error::InvalidParameter { name: NAME | "k", .. })
}

/// Whether the error says that there surely is none.
pub(crate) fn is_proven_infeasibility(error: &Error) -> bool {
    matches!(error, Error::InvalidParameter { name: NAME, reason } if reason.starts_with("cannot be met"))
}

/// Adds to an error about feasibility which of several problems it is about.
pub(crate) fn in_context(error: Error, context: std::fmt::Arguments<'_>) -> Error {
    match error {
        Error::InvalidParameter { name: NAME, reason } => refused(format!("{reason}, {context}")),
        other => other,
    }
}

pub(super) fn undecided() -> Error {
    refused(
        "may have no point: none was found, and none was ruled out, as the search is too long or rounding decides"
            .into(),
    )
}

/// Refuses a constraint that no point with these spans meets, whatever the others say.
pub(crate) fn require_each_reachable(constraints: &[Constraint], spans: &[f64]) -> Result<()> {
    for constraint in constraints {
        let (least, most) = constraint.range(|at| spans[at]);
        let name = &constraint.name;
        if least - constraint.upper > constraint.strict_slack() + ROUNDING * least.abs() {
            let excess = least - constraint.upper;
            return Err(refused(format!(
                "cannot be met: {name} is exceeded by {excess} with the least that the box and the given elements allow"
            )));
        }
        if constraint.lower - most > constraint.strict_slack() + ROUNDING * most.abs() {
            let shortfall = constraint.lower - most;
            return Err(refused(format!(
                "cannot be met: {name} falls short by {shortfall} with the most that the box allows"
            )));
        }
    }
    Ok(())
}

impl Program<'_> {
    /// Whether even the relaxed program has no point.
    pub(super) fn is_surely_infeasible(&self, stop: &Stop) -> Result<bool> {
        let relaxed = Self { is_relaxed: true, ..self.clone() };
        Ok(matches!(relaxed.any_point(stop)?, Outcome::Infeasible))
    }

    /// The error for a program that is known to have no point. It names constraints that have none together.
    pub(super) fn refusal(mut self, stop: &Stop) -> Error {
        // A stop only leaves the list longer than it need be.
        if let Err(error) = self.drop_innocent_constraints(stop)
            && Stopped::reason_of(&error).is_none()
        {
            return error;
        }
        let mut names: Vec<String> =
            self.constraints.iter().take(MOST_NAMED).map(|constraint| constraint.name.to_string()).collect();
        if self.constraints.len() > MOST_NAMED {
            names.push(format!("{} more", self.constraints.len() - MOST_NAMED));
        }
        let limits = if names.is_empty() { "k".into() } else { names.join(" and ") };
        refused(format!("cannot be met: no {} meets {limits}", self.kind_of_point()))
    }

    /// A deletion filter (Chinneck and Dravnieks 1991). Halves go first, so that a few constraints at fault among many
    /// take few programs.
    fn drop_innocent_constraints(&mut self, stop: &Stop) -> Result<()> {
        self.most_nodes /= SHARE_OF_NODES;
        let mut programs = 0;
        let mut size = self.constraints.len();
        while size > 1 && programs < MOST_PROGRAMS {
            size = size.div_ceil(2);
            for start in (0..self.constraints.len()).step_by(size).rev().take(MOST_PROGRAMS - programs) {
                let mut rest = self.clone();
                rest.constraints.drain(start..(start + size).min(self.constraints.len()));
                programs += 1;
                if rest.is_surely_infeasible(stop)? {
                    *self = rest;
                }
            }
        }
        Ok(())
    }

    fn kind_of_point(&self) -> String {
        let Some(Combinatorial { k, is_exactly, support, minimums }) = self.combinatorial else {
            return "point of the box".into();
        };
        let kind = match support {
            Support::Amounts => "point",
            Support::Sets => "set",
            Support::Steps(_) => "point of whole amounts",
        };
        let kind =
            if minimums.is_empty() { kind.into() } else { format!("{kind} that keeps to the minimums") };
        if is_exactly {
            format!("{kind} with exactly {k} further elements")
        } else if k < self.spans.len() {
            format!("{kind} with at most {k} further elements")
        } else {
            kind
        }
    }
}
