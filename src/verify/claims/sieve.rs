//! Algorithms 1, 4 and 6, whose analyses are one analysis: a set is a point with whole coordinates.

use super::super::case::Case;
use super::super::optima::members;
use super::super::run::Steps::{Exact, Grid, Whole};
use super::super::run::Tuning::{Free, Thesis};
use super::super::run::{Run, Variant};
use super::{Claim, Comparison, Sides, always, at_most, is_full, is_not_full, reaches_ratio, with_tau};
use crate::vector::SparseVector;

const ONE: Variant = with_tau(Whole, Free);
const FOUR: Variant = with_tau(Exact, Free);
const SIX: Variant = with_tau(Grid, Free);

#[rustfmt::skip]
pub(super) fn claims<'a>() -> Vec<Claim<'a>> {
    let of = Claim::of_run;
    vec![
        of("observation-2", "Algorithm 1 stores at most pk elements, and finds at most p gains for each", ONE, always, counts),
        of("lemma-3", "if a solution fills, the output is at least cτ", ONE, is_full, full),
        of("lemma-5", "if none fills, the mean of f(Sᵢ ∪ A) is at least (1 − 1/p)·f(O ∪ A) − bcτ for every A", ONE, is_not_full,
            |case, run| mean_solution(case, run, 0)),
        of("lemma-6", "if none fills, E f(Sₒ) ≥ αbτ(1 − 1/p − bc) + α(1 − b)·f(OPT ∖ O)", ONE, is_not_full, offline),
        of("corollary-7", "if none fills, the output is at least (c − 2/p)τ", ONE, is_not_full, output),
        of("proposition-8", "Algorithm 1 gives (c − 2/p)τ, with pk elements and p gains for each", ONE, always, summary),
        of("theorem-9", "with τ known to within ε/2, Algorithm 1 gives α/(1 + α) − ε", with_tau(Whole, Thesis), always, theorem),
        of("observation-30", "Algorithm 4 stores at most pk elements", FOUR, always, |case, run| Ok(vec![stored(case, run)])),
        of("lemma-31", "if a support fills, Algorithm 4's output is at least cτ", FOUR, is_full, full),
        of("lemma-35", "if none fills, the mean of Gₐ(xᵢ) is at least (1 − 1/p)·Gₐ(o) − bcτ for every a", FOUR, is_not_full,
            |case, run| mean_solution(case, run, 8)),
        of("lemma-36", "if none fills, E F(xₒ) ≥ αbτ(1 − 1/p − bc) + α(1 − b)·F(OPT − o)", FOUR, is_not_full, offline),
        of("corollary-37", "if none fills, Algorithm 4's output is at least (c − 2/p)τ", FOUR, is_not_full, output),
        of("proposition-38", "Algorithm 4 gives (c − 2/p)τ, with pk elements and p line searches for each", FOUR, always, summary),
        of("theorem-39", "with τ known to within ε/2, Algorithm 4 gives α/(1 + α) − ε", with_tau(Exact, Thesis), always, theorem),
        of("observation-43", "Algorithm 6 stores pk elements, and makes p(2⌈log₂ p⌉ + 3) queries for each", SIX, always, counts),
        of("lemma-44", "if a support fills, Algorithm 6's output is at least (c − 2/p)τ", SIX, is_full,
            |case, run| Ok(vec![case.at_least(run.held, (run.c - 2.0 / p(run)) * run.tau)])),
        of("lemma-45", "Lemma 35 holds for Algorithm 6", SIX, is_not_full, |case, run| mean_solution(case, run, 8)),
        of("corollary-46", "if none fills, Algorithm 6's output is at least (c − 2/p)τ", SIX, is_not_full, output),
        of("proposition-47", "Algorithm 6 gives (c − 2/p)τ", SIX, always, output),
        of("theorem-48", "with τ known to within ε/2, Algorithm 6 gives α/(1 + α) − ε", with_tau(Grid, Thesis), always, theorem),
    ]
}

fn p(run: &Run) -> f64 {
    run.parameters.solutions_per_rung as f64
}

fn stored(case: &Case<'_>, run: &Run) -> Comparison {
    at_most(run.stored as f64, p(run) * case.k() as f64)
}

fn counts(case: &Case<'_>, run: &Run) -> Sides {
    let mut counts = vec![stored(case, run), at_most(run.searches as f64, p(run))];
    if run.parameters.is_grid() {
        counts.push(at_most(run.calls as f64, p(run) * super::search::most_queries(p(run))));
    }
    Ok(counts)
}

fn full(case: &Case<'_>, run: &Run) -> Sides {
    Ok(vec![case.at_least(run.held, run.c * run.tau)])
}

/// For a at every vertex of the box, at OPT − o, and at some random points.
fn mean_solution(case: &Case<'_>, run: &Run, random_points: usize) -> Sides {
    let vertices = (0..1u32 << case.size()).map(|mask| SparseVector::indicator(members(mask)));
    let compare = |a: SparseVector| {
        let mut total = 0.0;
        for alike in run.solutions.chunk_by(|x, y| x == y) {
            total += alike.len() as f64 * case.value(&(&a * &alike[0]))?;
        }
        let bound = (1.0 - p(run).recip()) * case.value(&(&a * &run.rejected))? - run.b * run.c * run.tau;
        Ok(case.at_least(total / p(run), bound))
    };
    vertices
        .chain([run.kept.clone()])
        .chain((0..random_points).map(|index| case.point(index)))
        .map(compare)
        .collect()
}

fn offline(case: &Case<'_>, run: &Run) -> Sides {
    let b = run.b;
    let r = 1.0 - p(run).recip();
    let bound = b * run.tau * (r - b * run.c) + (1.0 - b) * case.value(&run.kept)?;
    Ok(vec![case.at_least(run.offline, case.constants.alpha * bound)])
}

fn output(case: &Case<'_>, run: &Run) -> Sides {
    Ok(vec![case.at_least(run.output, (run.c - 2.0 / p(run)) * run.tau)])
}

fn summary(case: &Case<'_>, run: &Run) -> Sides {
    Ok([output(case, run)?, counts(case, run)?].concat())
}

fn theorem(case: &Case<'_>, run: &Run) -> Sides {
    Ok([vec![reaches_ratio(case, run)], counts(case, run)?].concat())
}
