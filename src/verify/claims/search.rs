//! Line searches on a non-negative concave H.

use super::super::case::Case;
use super::{Claim, Sides, at_most};
use crate::error::Result;
use crate::line_search::{Maximum, certified, grid};

#[rustfmt::skip]
pub(super) fn claims<'a>() -> Vec<Claim<'a>> {
    let claims = [
        Claim::new("observation-40", "some maximizer is at least tδ if H rises from there to the next point, and else at most (t + 1)δ", slopes_point_uphill),
        Claim::new("proposition-41", "Algorithm 5 finds (1 − 4δ) of the maximum", |case| reaches(case, 4.0)),
        Claim::new("observation-42", "Algorithm 5 makes at most 2⌈log₂(1/δ)⌉ + 3 queries",
            |case| Ok(vec![at_most(on_grid(case)?.evaluations as f64, most_queries(delta(case).recip()))])),
        Claim::new("lemma-45-step", "Lemma 45's proof: Algorithm 5 finds (1 − 4δ) of the largest gain H(q) − H(0)", |case| {
            let origin = case.line()(0.0);
            Ok(vec![case.at_least(on_grid(case)?.value - origin, (1.0 - 4.0 * delta(case)) * (maximum(case, 0.0, 1.0)? - origin))])
        }).known_wrong(),
        Claim::new("grid-bound", "Algorithm 5 finds (1 − δ) of the maximum", |case| reaches(case, 1.0)),
        Claim::new("certified-search", "the certified search finds (1 − η) of the largest gain, and bounds the maximum", |case| {
let found = certified(case.line(), delta(case))?;
let origin = case.line()(0.0);
let best = maximum(case, 0.0, 1.0)?;
            Ok(vec![case.at_least(found.value - origin, (1.0 - delta(case)) * (best - origin)), case.at_least(found.upper_bound, best)])
        }),
    ];
    claims.map(|claim| claim.showing(describe)).into()
}

fn describe(case: &Case<'_>) -> Option<String> {
    let line = match case.tent() {
        Some(tent) => format!(
            "H is {:.6} times the tent through (0, {:.6}), ({:.6}, 1), ({:.6}, 1) and (1, {:.6})",
            case.scale, tent.start, tent.top.0, tent.top.1, tent.end
        ),
        None => format!(
            "H is coordinate 0 of {}, with the others at {:?}",
            case.subject.description,
            case.point(1).iter().filter(|x| x.0 > 0).collect::<Vec<_>>()
        ),
    };
    Some(format!("{line}; δ = 1/{}", case.constants.cells))
}

pub(super) fn most_queries(cells: f64) -> f64 {
    2.0 * cells.log2().ceil() + 3.0
}

fn delta(case: &Case<'_>) -> f64 {
    (case.constants.cells as f64).recip()
}

fn on_grid(case: &Case<'_>) -> Result<Maximum> {
    grid(case.line(), delta(case))
}

/// By ternary search, which shares nothing with the searches under test.
fn maximum(case: &Case<'_>, mut low: f64, mut high: f64) -> Result<f64> {
    let line = case.line();
    let ends = line(low).max(line(high));
    for _ in 0..70 {
        let third = (high - low) / 3.0;
        if line(low + third) < line(high - third) { low += third } else { high -= third }
    }
    crate::error::finite("the function's value", line(low), Default::default()).map(|inside| inside.max(ends))
}

fn reaches(case: &Case<'_>, loss: f64) -> Sides {
    Ok(vec![case.at_least(on_grid(case)?.value, (1.0 - loss * delta(case)) * maximum(case, 0.0, 1.0)?)])
}

fn slopes_point_uphill(case: &Case<'_>) -> Sides {
    let line = case.line();
    let best = maximum(case, 0.0, 1.0)?;
    let cells = case.constants.cells;
    let compare = |t: usize| {
        let start = t as f64 / cells as f64;
        let end = (t + 1) as f64 / cells as f64;
        let (low, high) = if line(end) > line(start) { (start, 1.0) } else { (0.0, end) };
        Ok(case.at_least(maximum(case, low, high)?, best))
    };
    (0..cells).map(compare).collect()
}
