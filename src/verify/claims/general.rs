//! Statements about functions, with no algorithm in them.

use super::super::case::Case;
use super::super::genes::Part;
use super::{Claim, Sides};
use crate::error::Result;
use crate::objective::{evaluate, lift};
use crate::vector::SparseVector;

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
        for set in sets.get_mut(at).into_iter().filter(|set| set.0.last() != Some(&id)) {
            set.0.push(id);
        }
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
    let high = case.point(3).scale(0.9)?;
    let steps = case.point(5);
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

/// The mean of some samples, raised by five standard errors: below it, a claimed mean is refuted.
pub(super) fn upper_confidence(samples: &[f64], range: f64) -> f64 {
    let count = samples.len() as f64;
    let mean = samples.iter().sum::<f64>() / count;
    let variance = samples.iter().map(|sample| (sample - mean).powi(2)).sum::<f64>() / (count - 1.0);
    // The second term allows for an outcome that is too rare to have been drawn.
    mean + 5.0 * (variance / count).sqrt() + 5.0 * range / count
}
