//! The steps of the thesis that fail, and what this crate proves beyond it.

use super::super::case::Case;
use super::super::optima::members;
use super::super::run::Steps::{Exact, Fraction, Grid, Whole};
use super::super::run::Tuning::Tight;
use super::super::run::{Run, Steps};
use super::general::{largest_chance, upper_confidence};
use super::{Claim, Sides, always, at_most, hard_instance, holds, with_ladder};
use crate::data::Element;
use crate::error::Result;
use crate::feasible::FeasibleSet;
use crate::methods::Offline;
use crate::model::options::Algorithm;
use crate::multilinear::{Partition, Rounding, lovasz};
use crate::objective::{AnyObjective, Objective};
use crate::problem::Problem;
use crate::solvers::greedy;
use crate::stream::Stream;
use crate::vector::SparseVector;

const ROUNDINGS: u64 = 100;

#[rustfmt::skip]
pub(super) fn claims<'a>() -> Vec<Claim<'a>> {
    let tight = |id, statement, steps| {
        let variant = with_ladder(steps, Tight);
        Claim::of_run(id, statement, variant, always, keeps_its_word).and(move |case| hard_instance::keeps_its_word(case, variant))
    };
    vec![
        Claim::new("lemma-36-step", "Lemma 36's proof: rounding b·x̂ gives a set S of size bk with G(x̂ ∧ 1_S) ≥ G(b·x̂)", rounding_step)
            .known_wrong().showing(|case| Some(format!("{}; x̂ = {:?}, k = |supp(x̂)| + 1, b = 1/k", case.subject.description, rounded_point(case).iter().collect::<Vec<_>>()))),
        Claim::new("appendix-a", "inequality (2): E[f(S ∪ OPT) | |S| < k] ≥ (1 − max Pr[e ∈ S])·f(OPT)", conditioning)
            .known_wrong().showing(|case| Some(format!("{}; k = {}, and S is equally likely to be each of {:?}", case.subject.description, case.k(), uneven_sets(case).ok()?))),
        Claim::new("lemma-36-repair", "rounding gives the multilinear extension of g at b·1, which is at least (1 − b)·g(∅) + b·g(V)", |case| {
let set = SparseVector::indicator(case.point(2).support());
let b = case.constants.fraction;
            let chord = (1.0 - b) * case.value(&SparseVector::default())? + b * case.value(&set)?;
            Ok(vec![case.at_least(case.multilinear(&set.scale(b)?)?, chord)])
        }),
        Claim::new("tight-constant", "for r = 1 − 1/p, d = 1 − b and c = αr/(1 + α): α(r − bc)(d + rb)/(αd + r) ≥ c", |case| {
let alpha = case.constants.alpha;
let r = 1.0 - ((case.constants.p + 1) as f64).recip();
let c = alpha * r / (1.0 + alpha);
let b = case.constants.tau_position;
            Ok(vec![at_most(c, alpha * (r - b * c) * (1.0 - b + r * b) / (alpha * (1.0 - b) + r))])
        }),
        tight("tight-parameters", "with c = α(1 − 1/p)/(1 + α), the reported ratio is at least α/(1 + α) − ε, and is met", Exact),
        tight("tight-parameters-sets", "the same for Algorithm 2", Whole),
        tight("tight-parameters-multilinear", "the same for Algorithm 3", Fraction),
        tight("grid-ratio", "the same for Algorithm 6, which is Algorithm 4 on a grid that holds (1 − 4/p)·OPT", Grid),
        Claim::new("monotone-ratio", "for a monotone F and c = ½, the sieve alone gives 1/(2(1 + ε′))", |case| {
            if !case.continuous.properties().monotone {
                return Ok(Vec::new());
            }
            let run = case.run(with_ladder(Exact, Tight))?;
            Ok(run.map(|run| case.at_least(run.held, run.optimum / (2.0 + 2.0 * run.parameters.spacing))).into_iter().collect())
        }),
        Claim::new("random-greedy", "random greedy over coordinates gives (1 − 1/k)^(k − 1) ≥ 1/e", random_greedy),
        Claim::new("rounding", "pipage and swap rounding give E f(S) ≥ F(x), to five standard errors", roundings),
        Claim::new("lovasz", "the multilinear extension is at least the Lovász extension", |case| {
            Ok(vec![case.at_least(case.multilinear(&case.point(2))?, lovasz(&case.subject.objective, &case.rows, &case.point(2))?)])
        }),
        Claim::new("final-rejections", "screening against an earlier state leaves the sieve's solutions as they are", screening),
        Claim::new("upper-bounds", "no reported upper bound is below the optimum", bounds),
    ]
}

fn keeps_its_word(case: &Case<'_>, run: &Run) -> Sides {
    let alpha = case.constants.alpha;
    let epsilon = case.constants.epsilon;
    // The caller's objective may be non-negative without declaring it.
    let ratio = run.guarantee.unwrap_or_else(|| run.parameters.ratio(Some(alpha), false));
    let promised = run.guarantee.map(|ratio| holds(ratio >= alpha / (1.0 + alpha) - epsilon));
    Ok(promised.into_iter().chain([case.at_least(run.output, ratio * run.optimum)]).collect())
}

fn rounded_point(case: &Case<'_>) -> SparseVector {
    case.point(2).restrict(case.point(2).support().into_iter().take(4))
}

/// With |supp(x̂)| = k − 1 and one element of the optimum rejected, S may have one element.
fn rounding_step(case: &Case<'_>) -> Sides {
    let x = rounded_point(case);
    let sets = x.support().into_iter().map(Some).chain([None]);
    let best = sets
        .map(|id| case.value(&x.restrict(id)))
        .try_fold(f64::MIN, |best, value| value.map(|value| best.max(value)))?;
    let sides = case.at_least(best, case.value(&x.scale(((x.support_size() + 1) as f64).recip())?)?);
    Ok((x.support_size() > 1).then_some(sides).into_iter().collect())
}

/// The element that most harms the optimum, alone; then disjoint sets of k others.
fn uneven_sets(case: &Case<'_>) -> Result<Vec<Vec<usize>>> {
    let optimum = case.optima(true)?.within(u32::MAX).0;
    let joined =
        (0..case.size()).map(|id| Ok((case.value(&(optimum | &SparseVector::indicator([id])))?, id)));
    let worst = joined
        .collect::<Result<Vec<_>>>()?
        .into_iter()
        .min_by(|a, b| a.0.total_cmp(&b.0))
        .map_or(0, |worst| worst.1);
    let others: Vec<usize> = members(!(1 << worst)).take(case.size() - 1).collect();
    Ok([vec![worst]].into_iter().chain(others.chunks_exact(case.k()).map(Vec::from)).collect())
}

fn conditioning(case: &Case<'_>) -> Sides {
    let (optimum, value) = case.optima(true)?.within(u32::MAX);
    let sets = uneven_sets(case)?;
    let given_small = case.value(&(optimum | &SparseVector::indicator(sets[0].clone())))?;
    let chances: Vec<_> = sets.iter().map(|set| (set.clone(), (sets.len() as f64).recip())).collect();
    Ok((case.k() > 1)
        .then(|| case.at_least(given_small, (1.0 - largest_chance(case, &chances)) * value))
        .into_iter()
        .collect())
}

/// The expectation is over all kᵏ sequences of ranks.
fn random_greedy(case: &Case<'_>) -> Sides {
    let k: usize = case.k();
    let elements: Vec<Element<'_>> = case.rows.iter().collect();
    let settings = case.options(with_ladder(Exact, Tight)).settings(&case.continuous);
    let problem =
        Problem::new(case.continuous.clone(), &elements, FeasibleSet::under_k(elements.len(), k), settings);
    let count = k.pow(k as u32);
    let value = |code: usize| {
        let mut ranks = (0..).map(|round| code / k.pow(round) % k);
        problem.value(&greedy::by_rank(&problem, &[], 0, || ranks.next().unwrap_or(0))?)
    };
    let ratio = (1.0 - problem.kind().slack) * (1.0 - (k as f64).recip()).powi(k as i32 - 1);
    Ok(vec![case.at_least(
        (0..count).map(value).sum::<Result<f64>>()? / count as f64,
        ratio * case.value(&case.optimum()?)?,
    )])
}

fn roundings(case: &Case<'_>) -> Sides {
    let x = case.point(2).scale((case.k() as f64 / case.point(2).l1_norm()).min(1.0))?;
    let compare = |rounding: Rounding| {
        let value = |seed: u64| {
            case.value(&rounding.apply(
                &x,
                &Partition::cardinality(case.k()),
                seed ^ x.l1_norm().to_bits() << 8,
            )?)
        };
        let values = (0..ROUNDINGS).map(value).collect::<Result<Vec<f64>>>()?;
        Ok(case.at_least(upper_confidence(&values, case.scale), case.multilinear(&x)?))
    };
    [Rounding::Pipage, Rounding::Swap].into_iter().map(compare).collect()
}

fn stream<'c>(case: &'c Case<'_>, steps: Steps, bound: bool) -> Result<Stream<'c>> {
    let options =
        case.options(with_ladder(steps, Tight)).offline(Offline::Greedy).low_memory(true).bound(bound);
    Stream::new(AnyObjective::borrow(&case.continuous), &options)
}

fn screening(case: &Case<'_>) -> Sides {
    let mut plain = stream(case, Exact, false)?;
    let half = case.size() / 2;
    for element in case.rows.iter().take(half) {
        plain.push(element)?;
    }

    // One stream gets all of the second half, and the other only what its screen lets through.
    let mut screened = plain.clone();
    let survivors = screened.screen(&crate::Rows::indices(case.size() - half))?;
    if survivors.len() == case.size() - half {
        return Ok(Vec::new());
    }
    for at in survivors {
        screened.push(Element::index(half + at))?;
    }
    for element in case.rows.iter().skip(half) {
        plain.push(element)?;
    }

    let differing = plain.rungs().iter().zip(screened.rungs()).filter(|(a, b)| **a != *b).count();
    Ok(vec![at_most(differing as f64, 0.0), holds(plain.rungs().len() == screened.rungs().len())])
}

fn bounds(case: &Case<'_>) -> Sides {
    let mut one_pass = stream(case, Exact, true)?;
    one_pass.push_batch(&case.rows)?;
    let options = case.options(with_ladder(Exact, Tight)).algorithm(Algorithm::Offline);
    let options = options.offline(Offline::RandomGreedy).bound(true);
    let offline = match crate::maximize(&case.continuous, &case.rows, &options) {
        Err(error) if crate::driver::audit::is_withheld(&error) => return Ok(vec![holds(false)]),
        other => other?,
    };
    let results = [one_pass.result()?, offline];
    let optimum = case.value(&case.optimum()?)?;
    Ok(results
        .into_iter()
        .filter_map(|result| result.upper_bound)
        .map(|bound| case.at_least(bound, optimum))
        .collect())
}
