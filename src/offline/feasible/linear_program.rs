//! Linear and mixed-integer programs on the rows, by the simplex method of `microlp`. Nothing is
//! proven on its word: bounds come from [`Projection`](super::Projection)'s own weak-duality sums.

use std::time::Duration;

use microlp::{ComparisonOp, OptimizationDirection, SolveOptions, SolveOutcome, TerminationReason, Variable};

use super::polytope::LinearOracle;
use super::row::Row;
use crate::error::{Error, Result};
use crate::offline::effort;
use crate::stop::{Stop, Stopped};

/// The solver returns this often, so that a stop can take effect.
const SLICE: Duration = Duration::from_millis(300);

/// Which values a coordinate may take.
#[derive(Clone, Copy)]
pub(crate) enum Support<'l> {
    /// Any, on at most k coordinates.
    Amounts,
    Sets,
    /// Coordinate i moves in steps of 1/`levels[i]`.
    Steps(&'l [f64]),
}

pub(crate) enum Outcome {
    Point(Vec<f64>),
    Infeasible,
    Unbounded,
    /// The search for whole values has reached its limit.
    Undecided,
}

/// k, whether it is exact, and the coordinates' values.
pub(crate) type Combinatorial<'l> = Option<(usize, bool, Support<'l>)>;

/// The best point in a direction, where each coordinate runs from 0 to its span.
pub(crate) fn maximize(
    rows: &[&Row],
    spans: &[f64],
    direction: &[f64],
    whole: Combinatorial<'_>,
    stop: &Stop,
) -> Result<Outcome> {
    maximize_within(effort::FEASIBILITY_NODES, rows, spans, direction, whole, stop)
}

/// The same, where the search for whole values may take only so many nodes.
pub(super) fn maximize_within(
    nodes: u64,
    rows: &[&Row],
    spans: &[f64],
    direction: &[f64],
    whole: Combinatorial<'_>,
    stop: &Stop,
) -> Result<Outcome> {
    let mut program = microlp::Problem::new(OptimizationDirection::Maximize);
    let steepest = direction.iter().fold(f64::MIN_POSITIVE, |most, slope| most.max(slope.abs()));
    // Each variable, with what a unit of it is of the coordinate.
    let mut variable = |at: usize| match whole.map(|whole| whole.2) {
        Some(Support::Sets) => (program.add_binary_var(0.0), 1.0),
        Some(Support::Steps(levels)) => {
            (program.add_integer_var(0.0, (0, levels[at] as i32)), levels[at].max(1.0).recip())
        }
        _ if spans[at].is_finite() => {
            (program.add_var(direction[at] * spans[at] / steepest, (0.0, 1.0)), spans[at])
        }
        _ => (program.add_var(direction[at] / steepest, (0.0, f64::INFINITY)), 1.0),
    };
    let variables: Vec<(Variable, f64)> = (0..spans.len()).map(&mut variable).collect();
    for row in rows {
        let terms: Vec<_> = row
            .entries
            .iter()
            .map(|&(at, coefficient)| (variables[at].0, coefficient * variables[at].1))
            .collect();
        let size = terms.iter().fold(0.0, |most: f64, term| most.max(term.1.abs()));
        if size == 0.0 && (row.upper < -row.slack() || row.lower > row.slack()) {
            return Ok(Outcome::Infeasible);
        }
        let sides = match row.lower == row.upper {
            true => vec![(ComparisonOp::Eq, row.upper)],
            false => vec![(ComparisonOp::Le, row.upper), (ComparisonOp::Ge, row.lower)],
        };
        for (sense, limit) in sides.into_iter().filter(|side| (side.1 / size).is_finite()) {
            program.add_constraint(
                terms.iter().map(|&(variable, coefficient)| (variable, coefficient / size)),
                sense,
                limit / size,
            );
        }
    }
    if let Some((k, is_exactly, support)) = whole.filter(|&(k, is_exactly, _)| k < spans.len() || is_exactly)
    {
        let mut is_used = |&(variable, unit): &(Variable, f64)| {
            if matches!(support, Support::Sets) {
                return (variable, 1.0);
            }
            let used = program.add_binary_var(0.0);
            program.add_constraint([(variable, unit), (used, -1.0)], ComparisonOp::Le, 0.0);
            if is_exactly {
                program.add_constraint([(variable, 1.0), (used, -1.0)], ComparisonOp::Ge, 0.0);
            }
            (used, 1.0)
        };
        let count: Vec<_> = variables.iter().map(&mut is_used).collect();
        program.add_constraint(count, if is_exactly { ComparisonOp::Eq } else { ComparisonOp::Le }, k as f64);
    }
    let mut options = SolveOptions::default();
    (options.time_limit, options.node_limit, options.int_tol) = (Some(SLICE), Some(nodes), 1e-9);
    let mut outcome = program.solve_with(options);
    loop {
        return Ok(match outcome {
            Ok(SolveOutcome::Solution(found)) => Outcome::Point(
                variables
                    .iter()
                    .zip(spans)
                    .map(|(&(variable, unit), &span)| (unit * found.var_value(variable)).clamp(0.0, span))
                    .collect(),
            ),
            Ok(paused)
                if paused.termination_reason() == TerminationReason::TimeLimit
                    && paused.stats().nodes_solved < nodes =>
            {
                stop.reason().map_or(Ok(()), |reason| Err(Stopped::error(reason)))?;
                outcome = paused.resume();
                continue;
            }
            Ok(_) => Outcome::Undecided,
            Err(microlp::Error::Infeasible) => Outcome::Infeasible,
            Err(microlp::Error::Unbounded) => Outcome::Unbounded,
            Err(other) => {
                return Err(Error::unsupported(format!(
                    "the constraints are too ill-conditioned for the simplex method: {other}"
                )));
            }
        });
    }
}

/// Frank-Wolfe's oracle on a general down-closed polytope.
pub(crate) struct Vertices {
    pub len: usize,
    pub rows: Vec<Row>,
    pub stop: Stop,
}

impl LinearOracle for Vertices {
    fn best(&self, direction: &[f64]) -> Result<Vec<f64>> {
        let Outcome::Point(mut point) = maximize(
            &self.rows.iter().collect::<Vec<_>>(),
            &vec![1.0; self.len],
            direction,
            None,
            &self.stop,
        )?
        else {
            return Err(Error::unsupported("the simplex method has found no vertex of the constraints"));
        };
        // The solver's tolerance is wider than ours.
        for row in &self.rows {
            let share =
                row.upper / row.entries.iter().map(|&(at, coefficient)| coefficient * point[at]).sum::<f64>();
            row.entries.iter().filter(|_| share < 1.0).for_each(|&(at, _)| point[at] *= share);
        }
        Ok(point)
    }
}
