//! Algorithm 2, which needs no τ.

use super::super::case::Case;
use super::super::run::Steps::Whole;
use super::super::run::Tuning::{Free, Thesis};
use super::super::run::{Run, Variant};
use super::{Claim, Comparison, Sides, always, at_most, holds, reaches_ratio, with_ladder, with_tau};
use crate::error::Result;
use crate::stream::Rung;
use crate::vector::SparseVector;

const TWO: Variant = with_ladder(Whole, Free);

#[rustfmt::skip]
pub(super) fn claims<'a>() -> Vec<Claim<'a>> {
    let of = Claim::of_run;
    vec![
        of("theorem-1", "Algorithm 2 gives α/(1 + α) − ε, within Lemma 12's counts", with_ladder(Whole, Thesis), always,
            |case, run| Ok([vec![reaches_ratio(case, run)], counts(case, run)?].concat())),
        of("lemma-10", "at every moment, every solution has f(S) ≥ cτ·|S|/k", TWO, always, |case, run| each_solution(run, |set, tau, _| {
            Ok(case.at_least(case.value(set)?, run.c * tau * set.support_size() as f64 / case.k() as f64))
        })),
        of("observation-11", "after every element, every solution has |S| ≤ mk/(cτ) + 1", TWO, always, |case, run| each_solution(run, |set, tau, m| {
            Ok(at_most(set.support_size() as f64, m * case.k() as f64 / (run.c * tau) + 1.0))
        })),
        of("lemma-12", "T has at most 2 + log(k/c)/log(1 + ε′) rungs, which bounds the elements and the gains", TWO, always, counts),
        of("observation-13", "c is in (0, ½], and T is not empty unless m = 0", TWO, always, |_, run| {
            let is_filled = run.history.iter().all(|(rungs, m)| *m <= 0.0 || !rungs.is_empty());
            Ok(vec![at_most(run.c, 0.5), holds(run.c > 0.0 && is_filled)])
        }),
        of("lemma-14", "the final T has a τ̂ from (1 − ε′)·OPT to OPT", TWO, always, |case, run| {
            Ok(vec![case.at_least(best_guess(run).map_or(0.0, |rung| rung.tau), (1.0 - run.parameters.spacing) * run.optimum)])
        }),
        of("lemma-15", "Algorithm 1 with τ̂ takes nothing before Algorithm 2 adds τ̂ to T", TWO, always, late_start),
        of("corollary-16", "Algorithm 2 holds Algorithm 1's solutions for τ̂, and does at least as well", TWO, always, |case, run| {
            let Some(rung) = best_guess(run) else { return Ok(vec![holds(false)]) };
            let alone = case.run_with(with_tau(Whole, Free), rung.tau)?;
            Ok(vec![holds(alone.solutions == rung.solutions), case.at_least(run.output, alone.output)])
        }),
    ]
}

/// `compare(solution, τ, m)` for every solution that is not empty, after every element.
fn each_solution(run: &Run, compare: impl Fn(&SparseVector, f64, f64) -> Result<Comparison>) -> Sides {
    let rungs = run.history.iter().flat_map(|(rungs, m)| rungs.iter().map(move |rung| (rung, *m)));
    let solutions = rungs.flat_map(|(rung, m)| rung.solutions.iter().map(move |set| (set, rung.tau, m)));
    solutions.filter(|(set, ..)| set.support_size() > 0).map(|(set, tau, m)| compare(set, tau, m)).collect()
}

fn best_guess(run: &Run) -> Option<&Rung> {
    run.history.last()?.0.iter().rfind(|rung| rung.tau <= run.optimum * (1.0 + 1e-12))
}

/// The bounds in Lemma 12's proof. Rungs below m/c may fill; above it their sizes fall geometrically.
pub(super) fn counts(case: &Case<'_>, run: &Run) -> Sides {
    let spacing = run.parameters.spacing;
    let p = run.parameters.solutions_per_rung as f64;
    let k = case.k() as f64;
    let most_rungs = 2.0 + (k / run.c).ln() / spacing.ln_1p();
    let full_rungs = 2.0 - run.c.ln() / spacing.ln_1p() + (1.0 + spacing) / spacing;
    let most_held = p * (k / run.parameters.fraction.unwrap_or(1.0) * full_rungs + most_rungs);
    let mut counts = vec![at_most(run.calls as f64, p * most_rungs + 1.0)];
    for (rungs, _) in &run.history {
        let held: usize = rungs.iter().flat_map(|rung| &rung.solutions).map(SparseVector::support_size).sum();
        counts.extend([at_most(rungs.len() as f64, most_rungs), at_most(held as f64, most_held)]);
    }
    Ok(counts)
}

/// The premise is that τ̂ is added late enough for there to be something before it.
fn late_start(case: &Case<'_>, run: &Run) -> Sides {
    let Some(tau) = best_guess(run).map(|rung| rung.tau) else { return Ok(Vec::new()) };
    let before = run.history.iter().take_while(|(rungs, _)| rungs.iter().all(|rung| rung.tau != tau)).count();
    let alone = case.run_with(with_tau(Whole, Free), tau)?;
    let taken = |(rungs, _): &(Vec<Rung>, f64)| {
        rungs[0].solutions.iter().map(SparseVector::support_size).sum::<usize>()
    };
    Ok(alone.history[..before].iter().map(|moment| at_most(taken(moment) as f64, 0.0)).collect())
}
