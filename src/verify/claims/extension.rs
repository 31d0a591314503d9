//! Algorithm 3, on the multilinear extension F.

use super::super::case::Case;
use super::super::run::Steps::Fraction;
use super::super::run::Tuning::{Free, Thesis};
use super::super::run::{Run, Variant};
use super::{
    Claim, Comparison, Sides, always, at_most, holds, is_full, is_not_full, reaches_ratio, with_ladder,
    with_tau,
};
use crate::error::Result;

const THREE: Variant = with_tau(Fraction, Free);

#[rustfmt::skip]
pub(super) fn claims<'a>() -> Vec<Claim<'a>> {
    let of = Claim::of_run;
    vec![
        of("theorem-17", "Algorithm 3 with a ladder gives α/(1 + α) − ε, within Lemma 12's counts", with_ladder(Fraction, Thesis), always,
            |case, run| Ok([vec![reaches_ratio(case, run)], super::ladder::counts(case, run)?].concat())),
        of("observation-18", "given F, Algorithm 3 needs no randomness: x̂ and its rounding are fixed, and lose nothing", THREE, always, |case, run| {
let again = case.run_with(THREE, run.tau)?;
let rounded = case.rounded(&run.solutions[0])?;
            let is_fixed = again.solutions == run.solutions && case.rounded(&again.solutions[0])? == rounded;
            Ok(vec![holds(is_fixed && rounded.support_size() <= case.k()), case.at_least(case.value(&rounded)?, value(case, run)?)])
        }),
        of("observation-19", "every coordinate of x̂ is 0 or p, but for one if ‖x̂‖₁ = k", THREE, always, |case, run| {
let x = &run.solutions[0];
let k = case.k() as f64;
            let others = x.iter().filter(|&(_, amount)| amount != p(run)).count();
            let is_at_k = (x.l1_norm() - k).abs() < 1e-5;
            Ok(vec![at_most(x.l1_norm(), k), at_most(others as f64, f64::from(u8::from(is_at_k))), holds(is_at_k || !run.is_full)])
        }),
        of("observation-20", "Algorithm 3 stores at most ⌈k/p⌉ elements", THREE, always, |case, run| Ok(vec![stored(case, run)])),
        of("lemma-21", "if ‖x̂‖₁ = k, then F(x̂) ≥ cτ", THREE, is_full, |case, run| Ok(vec![case.at_least(value(case, run)?, run.c * run.tau)])),
        of("lemma-23", "if ‖x̂‖₁ < k, then F(x̂ + 1_O) ≥ (1 − p)·[p·OPT + (1 − p)·f(O)], for O = OPT ∖ supp(x̂)", THREE, is_not_full,
            |case, run| Ok(vec![case.at_least(with_rejected(case, run)?, lovasz_bound(case, run, run.optimum)?)])),
        of("lemma-24", "if ‖x̂‖₁ < k, then F(x̂ + 1_O) ≤ F(x̂) + bcτ", THREE, is_not_full,
            |case, run| Ok(vec![case.at_least(value(case, run)? + run.b * run.c * run.tau, with_rejected(case, run)?)])),
        of("corollary-25", "if ‖x̂‖₁ < k, then F(x̂) ≥ [p(1 − p) − bc]τ + (1 − p)²·f(O)", THREE, is_not_full,
            |case, run| Ok(vec![case.at_least(value(case, run)?, lovasz_bound(case, run, run.tau)? - run.b * run.c * run.tau)])),
        of("lemma-26", "if ‖x̂‖₁ < k, then E f(S₂) ≥ αb(1 − p − bc)τ + α(1 − b)·f(OPT ∩ supp(x̂))", THREE, is_not_full, |case, run| {
            let bound = run.b * (1.0 - p(run) - run.b * run.c) * run.tau + (1.0 - run.b) * case.value(&run.kept)?;
            Ok(vec![case.at_least(run.offline, case.constants.alpha * bound)])
        }),
        of("corollary-27", "if ‖x̂‖₁ < k, the output is at least (1 − p)ατ/(1 + α)", THREE, is_not_full, output),
        of("proposition-28", "Algorithm 3 gives (1 − p)ατ/(1 + α), with ⌈k/p⌉ elements", THREE, always,
            |case, run| Ok([output(case, run)?, vec![stored(case, run)]].concat())),
        of("theorem-29", "with τ known to within ε/8, Algorithm 3 gives α/(1 + α) − ε", with_tau(Fraction, Thesis), always,
            |case, run| Ok(vec![reaches_ratio(case, run), stored(case, run)])),
    ]
}

fn p(run: &Run) -> f64 {
    run.parameters.fraction.unwrap_or(1.0)
}

fn value(case: &Case<'_>, run: &Run) -> Result<f64> {
    case.multilinear(&run.solutions[0])
}

fn with_rejected(case: &Case<'_>, run: &Run) -> Result<f64> {
    case.multilinear(&(&run.solutions[0] | &run.rejected))
}

fn lovasz_bound(case: &Case<'_>, run: &Run, optimum: f64) -> Result<f64> {
    Ok((1.0 - p(run)) * (p(run) * optimum + (1.0 - p(run)) * case.value(&run.rejected)?))
}

fn stored(case: &Case<'_>, run: &Run) -> Comparison {
    at_most(run.stored as f64, (case.k() as f64 / p(run)).ceil())
}

fn output(case: &Case<'_>, run: &Run) -> Sides {
    Ok(vec![case.at_least(run.output, run.c * run.tau)])
}
