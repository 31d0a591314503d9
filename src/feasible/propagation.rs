//! How far the constraints let each coordinate rise. A *span* is that distance, from the box's lower end.

use super::constraint::Constraint;
use super::linear_program::{Outcome, Program};
use crate::error::Result;
use crate::runtime::stop::Stop;

/// Each round passes limits on from one constraint to the next.
const ROUNDS: usize = 4;
/// The simplex method scales a coordinate by its span. A span above this would swamp the others, and counts as none.
const WIDEST_SCALED: f64 = 1e6;
/// A span from the simplex method is multiplied by this, so that it does not rest on that method's tolerances.
const SAFETY: f64 = 2.0;

/// Lowers each span to what any one constraint leaves of it, when all other terms are as favourable as they can be.
pub(crate) fn propagate(constraints: &[Constraint], spans: &mut [f64]) {
    let rounds = if constraints.iter().all(Constraint::is_packing) { 1 } else { ROUNDS };
    for _ in 0..rounds {
        for constraint in constraints {
            let (least, most) = constraint.range(|at| spans[at]);
            for &(at, coefficient) in &constraint.entries {
                let room = if coefficient > 0.0 { constraint.upper - least } else { most - constraint.lower };
                // An infinite limit less an infinite sum is NaN, which bounds nothing.
                if !room.is_nan() {
                    let span = (room + constraint.integer_slack()) / coefficient.abs();
                    spans[at] = spans[at].min(span.max(0.0));
                }
            }
        }
    }
}

/// The spans, with none for those that are too wide to scale by.
pub(super) fn opened(spans: &[f64]) -> Vec<f64> {
    spans.iter().map(|&span| if span > WIDEST_SCALED { f64::INFINITY } else { span }).collect()
}

/// Lowers the widest spans where the constraints bound together what none bounds alone. No coordinate is above the
/// largest sum of them all.
pub(crate) fn bound_jointly(constraints: &[Constraint], spans: &mut [f64], stop: &Stop) -> Result<()> {
    let open_spans = opened(spans);
    let open: Vec<usize> = (0..spans.len()).filter(|&at| open_spans[at].is_infinite()).collect();
    if open.is_empty() || constraints.iter().all(Constraint::is_packing) {
        return Ok(());
    }
    if let Some(most) = largest_sum(constraints, &open_spans, &open, stop)? {
        for at in open {
            spans[at] = spans[at].min(SAFETY * most);
        }
    }
    Ok(())
}

/// A coordinate that the constraints leave unbounded, if any span is infinite.
pub(crate) fn unbounded_coordinate(
    constraints: &[Constraint],
    spans: &[f64],
    stop: &Stop,
) -> Result<Option<usize>> {
    let open: Vec<usize> = (0..spans.len()).filter(|&at| spans[at].is_infinite()).collect();
    let mut suspects = &open[..];
    while suspects.len() > 1 && !constraints.iter().all(Constraint::is_packing) {
        let (first, second) = suspects.split_at(suspects.len() / 2);
        suspects = if largest_sum(constraints, spans, first, stop)?.is_none() { first } else { second };
    }
    Ok(suspects.first().copied())
}

fn largest_sum(
    constraints: &[Constraint],
    spans: &[f64],
    coordinates: &[usize],
    stop: &Stop,
) -> Result<Option<f64>> {
    let mut direction = vec![0.0; spans.len()];
    for &at in coordinates {
        direction[at] = 1.0;
    }
    Ok(match Program::relaxing(constraints, spans).maximize(&direction, stop)? {
        Outcome::Point(point) => Some(coordinates.iter().map(|&at| point[at]).sum()),
        _ => None,
    })
}
