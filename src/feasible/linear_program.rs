//! Linear and mixed-integer programs on the constraints, by the simplex method of `microlp`.
//!
//! Its tolerances are absolute, on constraints whose largest coefficient is 1. So a point that it finds is checked by
//! its caller, and "infeasible" is believed only of a program that is relaxed by far more than those tolerances.
//! No bound on an optimum comes from here.

use std::sync::Arc;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use microlp::{ComparisonOp, OptimizationDirection, SolveOptions, SolveOutcome, TerminationReason, Variable};

use super::constraint::Constraint;
use super::polytope::LinearOracle;
use crate::error::{Error, Result};
use crate::runtime::stop::Stop;

/// The solver returns this often, so that a stop can take effect.
const SLICE: Duration = Duration::from_millis(100);
/// A program with this many coefficients is solved on a thread of its own, which is waited for this long at a time.
const LARGE: usize = 10_000;
const WAIT: Duration = Duration::from_millis(10);
/// The nodes of a search for an integer point.
pub(super) const MOST_NODES: u64 = 200_000;
/// How far from an integer a value may be.
const INTEGRALITY: f64 = 1e-9;
/// A relaxed constraint's limits move outwards by this share of its largest term: a thousand times the solver's tolerance.
const RELAXATION: f64 = 1e-7;

/// Which values a coordinate may take.
#[derive(Clone, Copy)]
pub(crate) enum Support<'l> {
    /// Any, on at most k coordinates.
    Amounts,
    Sets,
    /// Coordinate i moves in steps of 1/`levels[i]`.
    Steps(&'l [f64]),
}

/// What makes a program combinatorial. Its spans are then all 1.
#[derive(Clone, Copy)]
pub(super) struct Combinatorial<'l> {
    pub k: usize,
    pub is_exactly: bool,
    pub support: Support<'l>,
    /// Empty, or the least amount above 0 of each coordinate.
    pub minimums: &'l [f64],
}

pub(crate) enum Outcome {
    Point(Vec<f64>),
    Infeasible,
    Unbounded,
    /// The search has reached its limit, or rounding has kept it from an answer.
    Undecided,
}

/// Constraints on coordinates that each run from 0 to their span.
#[derive(Clone)]
pub(super) struct Program<'p> {
    pub constraints: Vec<&'p Constraint>,
    pub spans: &'p [f64],
    pub combinatorial: Option<Combinatorial<'p>>,
    pub most_nodes: u64,
    /// Whether the limits are moved outwards, so that every point within the tolerances is well inside.
    pub is_relaxed: bool,
}

/// A variable of the solver, and how much of its coordinate one unit of it is.
#[derive(Clone, Copy)]
struct Column {
    variable: Variable,
    unit: f64,
}

/// A program in the solver's form.
struct Job {
    solver: microlp::Problem,
    columns: Vec<Column>,
    most_nodes: u64,
}

impl Job {
    fn run(&self, stop: &Stop) -> Result<Outcome> {
        let mut options = SolveOptions::default();
        options.time_limit = Some(SLICE);
        options.node_limit = Some(self.most_nodes);
        options.int_tol = INTEGRALITY;
        let mut outcome = self.solver.solve_with(options);
        loop {
            let paused = match outcome {
                Ok(SolveOutcome::Solution(found)) => {
                    let amounts =
                        self.columns.iter().map(|column| column.unit * found.var_value(column.variable));
                    return Ok(Outcome::Point(amounts.collect()));
                }
                Ok(paused) => paused,
                Err(microlp::Error::Infeasible) => return Ok(Outcome::Infeasible),
                Err(microlp::Error::Unbounded) => return Ok(Outcome::Unbounded),
                Err(_) => return Ok(Outcome::Undecided),
            };
            let is_between_slices = paused.termination_reason() == TerminationReason::TimeLimit;
            if !is_between_slices || paused.stats().nodes_solved >= self.most_nodes {
                return Ok(Outcome::Undecided);
            }
            stop.check()?;
            outcome = paused.resume();
        }
    }

    /// The solver looks at the clock only now and then, which in a large program is seconds apart. So that runs on
    /// a thread of its own, which a stopped run leaves to end by itself at its next look.
    fn run_apart(self, stop: &Stop) -> Result<Outcome> {
        let job = Arc::new(self);
        let (sender, receiver) = mpsc::channel();
        let own_job = job.clone();
        let wanted = Arc::new(());
        let still_wanted = Arc::downgrade(&wanted);
        let abandonment = Stop::new(None, Some(Arc::new(move || still_wanted.strong_count() == 0)));
        if std::thread::Builder::new().spawn(move || sender.send(own_job.run(&abandonment))).is_err() {
            return job.run(stop);
        }
        loop {
            match receiver.recv_timeout(WAIT) {
                Ok(outcome) => return outcome,
                Err(RecvTimeoutError::Timeout) => stop.check()?,
                Err(RecvTimeoutError::Disconnected) => return Ok(Outcome::Undecided),
            }
        }
    }
}

impl<'p> Program<'p> {
    pub fn new(constraints: &'p [Constraint], spans: &'p [f64]) -> Self {
        let most_nodes = MOST_NODES;
        Self {
            constraints: constraints.iter().collect(),
            spans,
            combinatorial: None,
            most_nodes,
            is_relaxed: false,
        }
    }

    pub fn relaxing(constraints: &'p [Constraint], spans: &'p [f64]) -> Self {
        Self { is_relaxed: true, ..Self::new(constraints, spans) }
    }

    pub fn any_point(&self, stop: &Stop) -> Result<Outcome> {
        self.maximize(&vec![0.0; self.spans.len()], stop)
    }

    /// The best point in a direction. Integer coordinates have no direction.
    pub fn maximize(&self, direction: &[f64], stop: &Stop) -> Result<Outcome> {
        stop.check()?;
        let mut solver = microlp::Problem::new(OptimizationDirection::Maximize);
        let columns = self.add_columns(&mut solver, direction);
        for constraint in &self.constraints {
            if !self.add_constraint(&mut solver, constraint, &columns) {
                return Ok(Outcome::Infeasible);
            }
        }
        self.add_cardinality(&mut solver, &columns);

        let entries: usize = self.constraints.iter().map(|constraint| constraint.entries.len()).sum();
        let job = Job { solver, columns, most_nodes: self.most_nodes };
        let mut outcome = if entries < LARGE { job.run(stop)? } else { job.run_apart(stop)? };
        if let Outcome::Point(point) = &mut outcome {
            for (amount, &span) in point.iter_mut().zip(self.spans) {
                *amount = amount.clamp(0.0, span);
            }
        }
        Ok(outcome)
    }

    fn add_columns(&self, solver: &mut microlp::Problem, direction: &[f64]) -> Vec<Column> {
        let steepest = direction.iter().fold(f64::MIN_POSITIVE, |most, slope| most.max(slope.abs()));
        let column = |(at, &span): (usize, &f64)| {
            let slope = direction[at] / steepest;
            let (variable, unit) = match self.combinatorial.map(|combinatorial| combinatorial.support) {
                Some(Support::Sets) => (solver.add_binary_var(0.0), 1.0),
                Some(Support::Steps(levels)) => {
                    (solver.add_integer_var(0.0, (0, levels[at] as i32)), levels[at].max(1.0).recip())
                }
                _ if span.is_finite() => (solver.add_var(slope * span, (0.0, 1.0)), span),
                _ => (solver.add_var(slope, (0.0, f64::INFINITY)), 1.0),
            };
            Column { variable, unit }
        };
        self.spans.iter().enumerate().map(column).collect()
    }

    /// Returns false for a constraint without terms that 0 does not meet.
    fn add_constraint(
        &self,
        solver: &mut microlp::Problem,
        constraint: &Constraint,
        columns: &[Column],
    ) -> bool {
        let term = |&(at, coefficient): &(usize, f64)| (coefficient * columns[at].unit).abs();
        let largest = constraint.entries.iter().map(term).fold(0.0, f64::max);
        if largest == 0.0 {
            return constraint.admits_zero();
        }

        // To relax the constraint, widen it, and move the terms that the solver could not see into its limits.
        let mut lower = constraint.lower;
        let mut upper = constraint.upper;
        let mut terms = Vec::with_capacity(constraint.entries.len());
        if self.is_relaxed {
            lower -= RELAXATION * largest + constraint.slack();
            upper += RELAXATION * largest + constraint.slack();
        }
        for entry @ &(at, coefficient) in &constraint.entries {
            if self.is_relaxed && term(entry) < RELAXATION * largest && self.spans[at].is_finite() {
                lower -= (coefficient * self.spans[at]).max(0.0);
                upper -= (coefficient * self.spans[at]).min(0.0);
            } else {
                terms.push((columns[at].variable, coefficient * columns[at].unit / largest));
            }
        }

        let sides: &[_] = if lower == upper {
            &[(ComparisonOp::Eq, upper)]
        } else {
            &[(ComparisonOp::Le, upper), (ComparisonOp::Ge, lower)]
        };
        for &(sense, limit) in sides {
            if (limit / largest).is_finite() {
                solver.add_constraint(terms.iter().copied(), sense, limit / largest);
            }
        }
        true
    }

    /// Counts the coordinates that are in use, with a binary z for each that is not binary itself: minimum·z ≤ x ≤ z.
    fn add_cardinality(&self, solver: &mut microlp::Problem, columns: &[Column]) {
        let Some(Combinatorial { k, is_exactly, support, minimums }) = self.combinatorial else { return };
        if k >= columns.len() && !is_exactly && minimums.is_empty() {
            return;
        }
        let mut count = Vec::with_capacity(columns.len());
        for (at, &Column { variable, unit }) in columns.iter().enumerate() {
            if matches!(support, Support::Sets) {
                count.push((variable, 1.0));
                continue;
            }
            let is_used = solver.add_binary_var(0.0);
            solver.add_constraint([(variable, unit), (is_used, -1.0)], ComparisonOp::Le, 0.0);
            if let Some(&minimum) = minimums.get(at) {
                // A minimum above 1 only has to keep z at 0.
                let least = minimum.min(2.0) * if self.is_relaxed { 1.0 - RELAXATION } else { 1.0 };
                solver.add_constraint([(variable, unit), (is_used, -least)], ComparisonOp::Ge, 0.0);
            }
            count.push((is_used, 1.0));
        }
        solver.add_constraint(count, if is_exactly { ComparisonOp::Eq } else { ComparisonOp::Le }, k as f64);
    }
}

/// Frank-Wolfe's oracle on a general down-closed polytope.
pub(crate) struct Vertices {
    pub len: usize,
    pub constraints: Vec<Constraint>,
    pub stop: Stop,
}

impl LinearOracle for Vertices {
    fn best(&self, direction: &[f64]) -> Result<Vec<f64>> {
        let spans = vec![1.0; self.len];
        let Outcome::Point(mut point) =
            Program::new(&self.constraints, &spans).maximize(direction, &self.stop)?
        else {
            return Err(Error::unsupported("the constraints are too ill-conditioned for the simplex method"));
        };

        // The solver's tolerance is wider than ours, so shrink what passes a limit.
        for constraint in &self.constraints {
            let sum: f64 = constraint.entries.iter().map(|&(at, coefficient)| coefficient * point[at]).sum();
            if sum > constraint.upper {
                for &(at, _) in &constraint.entries {
                    point[at] *= constraint.upper / sum;
                }
            }
        }
        Ok(point)
    }
}
