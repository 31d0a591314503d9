//! Statements about functions, with no algorithm in them; and the limit on every algorithm.

use super::super::case::Case;
use super::super::genes::Part;
use super::{Claim, Comparison, Sides, at_most, holds};
use crate::error::Result;
use crate::objective::{evaluate, lift};
use crate::offline::Offline;
use crate::options::Options;
use crate::stream::Stream;
use crate::vector::SparseVector;

const HARD_SAMPLES: u64 = 8;

#[rustfmt::skip]
pub(super) fn claims<'a>() -> Vec<Claim<'a>> {
    let sets = |case: &Case<'_>| random_subset(case, &whole(&case.point(2)), &SparseVector::indicator(0..case.size()));
    vec![
        Claim::new("lemma-4", "if no element is in A(p) with a chance above p, then E f(A(p)) ≥ (1 − p)·f(∅)", sets),
        Claim::new("lemma-22", "if x and y are disjoint and y ≤ p, then F(x + y) ≥ (1 − p)·F(x)", |case| {
            let x = case.point(2);
            let y = case.point(3).restrict((0..case.size()).filter(|&id| x.get(id) == 0.0));
            let sides = case.at_least(case.multilinear(&(&x | &y))?, (1.0 - y.max_norm()) * case.multilinear(&x)?);
            Ok((y.support_size() > 0).then_some(sides).into_iter().collect())
        }),
        Claim::new("lemma-32", "Lemma 4, for f(B) = F(x ∧ 1_B) as Corollary 33 uses it", |case| random_subset(case, &whole(&case.point(2)), &case.point(3))),
        Claim::new("corollary-33", "if x(p) keeps each coordinate of x with a chance of at most p, then E F(x(p)) ≥ (1 − p)·F(0)",
            |case| random_subset(case, &case.point(2), &case.point(3))),
        Claim::new("observation-34", "Gₓ(y) = F(x * y) is DR-submodular", lifted_returns_diminish),
        Claim::new("theorem-49", "on the hard instance, a stream that holds M of n elements gets at most k + k·M/(n − 1) of 2k − 1", hardness)
            .showing(|case| Some(format!("the hard instance with (k, decoys) = {:?}", hard_sizes(case)))),
    ]
}

fn whole(x: &SparseVector) -> SparseVector {
    SparseVector::indicator(x.support())
}

/// Some sets with their probabilities, in which each element is rare.
fn distribution(case: &Case<'_>) -> Vec<(Vec<usize>, f64)> {
    let mut draws = case.genes.part(Part::Distribution);
    let count = draws.count(2, 5);
    let mut sets: Vec<(Vec<usize>, f64)> =
        (0..count).map(|_| (Vec::new(), draws.between(0.5, 1.0))).collect();
    for id in (0..case.size()).flat_map(|id| [id, id]) {
        let at = draws.count(0, count + count / 2);
        sets.get_mut(at).into_iter().filter(|set| set.0.last() != Some(&id)).for_each(|set| set.0.push(id));
    }
    let total: f64 = sets.iter().map(|set| set.1).sum();
    sets.into_iter().map(|(set, weight)| (set, weight / total)).collect()
}

pub(super) fn largest_chance(case: &Case<'_>, sets: &[(Vec<usize>, f64)]) -> f64 {
    let chance = |id: usize| sets.iter().filter(|set| set.0.contains(&id)).map(|set| set.1).sum();
    (0..case.size()).map(chance).fold(0.0, f64::max)
}

/// Lemma 4 for G(x ∧ 1_A), where G is F lifted by `base`, since F(0) itself is mostly 0.
fn random_subset(case: &Case<'_>, base: &SparseVector, x: &SparseVector) -> Sides {
    let sets = distribution(case);
    let terms =
        sets.iter().map(|(set, chance)| Ok(chance * case.value(&(base * &x.restrict(set.iter().copied())))?));
    Ok(vec![
        case.at_least(terms.sum::<Result<f64>>()?, (1.0 - largest_chance(case, &sets)) * case.value(base)?),
    ])
}

fn lifted_returns_diminish(case: &Case<'_>) -> Sides {
    let lifted = lift(&case.continuous, &case.rows, &case.point(2).scale(0.9)?)?;
    let (high, steps) = (case.point(3).scale(0.9)?, case.point(5));
    let low = &high & &case.point(4);
    let compare = |(id, share): (usize, f64)| {
        let gain = |y: &SparseVector| {
            let raised = y | &SparseVector::new([(id, (y.get(id) + share * (1.0 - high.get(id))).min(1.0))])?;
            Ok(evaluate(&lifted, &case.rows, &raised)? - evaluate(&lifted, &case.rows, y)?)
        };
        Ok(case.at_least(gain(&low)?, gain(&high)?))
    };
    steps.iter().map(compare).collect()
}

fn hard_sizes(case: &Case<'_>) -> (usize, usize) {
    (case.k() + 1, 3 * case.constants.cells)
}

/// The mean of some samples, raised by five standard errors: below it, a claimed mean is refuted.
pub(super) fn upper_confidence(samples: &[f64], range: f64) -> f64 {
    let count = samples.len() as f64;
    let mean = samples.iter().sum::<f64>() / count;
    let variance = samples.iter().map(|sample| (sample - mean).powi(2)).sum::<f64>() / (count - 1.0);
    // The second term allows for an outcome that is too rare to have been drawn.
    mean + 5.0 * (variance / count).sqrt() + 5.0 * range / count
}

fn hardness(case: &Case<'_>) -> Sides {
    let ((k, decoys), mut sides, mut margins) = (hard_sizes(case), Vec::<Comparison>::new(), Vec::new());
    for sample in 0..HARD_SAMPLES {
        let (function, rows) = crate::generate::hard_instance(
            k,
            decoys,
            case.constants.alpha.to_bits() ^ case.constants.epsilon.to_bits() ^ sample,
        )?;
        let (last, options) =
            (rows.len() - 1, Options::new().k(k).epsilon(0.3).offline(Offline::Greedy).threads(1));
        let mut stream = Stream::new(crate::objective::AnyObjective::borrow(&function), &options)?;
        rows.iter().try_for_each(|element| stream.push(element))?;
        let result = stream.result()?;
        let held = stream.rungs().into_iter().flat_map(|rung| rung.solutions).flat_map(|set| set.support());
        let reachable = SparseVector::indicator(held.chain(result.indices).chain([last]));
        let optimum = evaluate(&function, &rows, &SparseVector::indicator(0..=last))?;
        sides.extend([
            at_most(result.value, evaluate(&function, &rows, &reachable)?),
            holds(optimum == (2 * k - 1) as f64),
        ]);
        margins.push(k as f64 * (1.0 + result.elements_stored as f64 / last as f64) - result.value);
    }
    sides.push(at_most(0.0, upper_confidence(&margins, 1.0)));
    Ok(sides)
}
