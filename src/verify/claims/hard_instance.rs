//! Theorem 49's instance, which brings a stream near its ratio. With k ≤ 3, as in the random cases,
//! one element nearly does that alone.

use super::super::case::Case;
use super::super::run::{Steps, Variant};
use super::general::upper_confidence;
use super::{Claim, Comparison, Sides, at_most, holds};
use crate::data::Rows;
use crate::error::Result;
use crate::methods::Offline;
use crate::model::options::Options;
use crate::objective::{AnyObjective, Cut, evaluate};
use crate::problem::{Answer, OfflineSolver, Problem, ProblemKind};
use crate::stream::Stream;
use crate::vector::SparseVector;

const SAMPLES: u64 = 8;
/// The k at which a stream is held against its ratio: it gets k of 2k − 1, which is 0.53.
const LARGE_K: usize = 8;

#[rustfmt::skip]
pub(super) fn claims<'a>() -> Vec<Claim<'a>> {
    vec![
        Claim::new("theorem-49", "on the hard instance, a stream that holds M of n elements gets at most k + k·M/(n − 1) of 2k − 1", hardness)
            .showing(|case| Some(format!("the hard instance with (k, decoys) = {:?}", sizes(case)))),
    ]
}

/// The decoys are many times what the stream holds, so that the limit is far below the optimum.
fn sizes(case: &Case<'_>) -> (usize, usize) {
    let k = case.k() + 2;
    (k, k * (20 + case.constants.cells))
}

fn hardness(case: &Case<'_>) -> Sides {
    let (k, decoys) = sizes(case);
    let mut sides = Vec::<Comparison>::new();
    let mut margins = Vec::new();
    for sample in 0..SAMPLES {
        let seed = case.constants.alpha.to_bits() ^ case.constants.epsilon.to_bits() ^ sample;
        let (function, rows) = crate::generate::hard_instance(k, decoys, seed)?;
        let options = Options::new().k(k).epsilon(0.3).low_memory(true).offline(Offline::Greedy).threads(1);
        let last = rows.len() - 1;
        let mut stream = Stream::new(AnyObjective::borrow(&function), &options)?;
        stream.push_batch(&rows)?;
        let result = stream.result()?;
        let optimum = evaluate(&function, &rows, &SparseVector::indicator(0..=last))?;
        let held = stream.rungs().into_iter().flat_map(|rung| rung.solutions).flat_map(|set| set.support());
        let reachable = SparseVector::indicator(held.chain(result.indices).chain([last]));
        sides.extend([
            at_most(result.value, evaluate(&function, &rows, &reachable)?),
            holds(optimum == (2 * k - 1) as f64),
        ]);

        margins.push(k as f64 * (1.0 + result.elements_stored as f64 / last as f64) - result.value);
    }
    sides.push(at_most(0.0, upper_confidence(&margins, 1.0)));
    Ok(sides)
}

/// Exact on the pool of the instance below, where no set beats the last element with what it spares.
struct ExactOnPool;

impl OfflineSolver for ExactOnPool {
    fn ratio(&self, _: &ProblemKind) -> Option<f64> {
        Some(1.0)
    }

    fn solve(&self, problem: &Problem<'_>) -> Result<Answer> {
        Ok(Answer::new(Offline::Greedy.solve(problem)?.point().clone()))
    }
}

/// The stream's value against its reported ratio, on the instance as a directed cut: decoys point at
/// the last vertex, and the k − 1 useful ones, which come once the decoys have filled every solution,
/// point outside. It runs in one built-in case of twenty, as it has some thousand elements.
pub(super) fn keeps_its_word(case: &Case<'_>, variant: Variant) -> Sides {
    if !case.is_built_in || case.constants.cells != 5 {
        return Ok(Vec::new());
    }
    let options = case.options(variant).k(LARGE_K).low_memory(true).offline(ExactOnPool);
    let options =
        options.epsilon(case.constants.epsilon * if variant.steps == Steps::Grid { 0.8 } else { 0.5 });
    let mut stream = Stream::new(Cut::new(), &options)?;
    let parameters = stream.parameters();
    let decoys = parameters.solutions_per_rung * parameters.capacity();
    let last = decoys + LARGE_K - 1;
    let arc = |id: usize| {
        (id, if id < decoys { last } else { last + 1 }, if id == last { LARGE_K as f64 } else { 1.0 })
    };
    stream.push_batch(&Rows::from_triplets(last + 1, last + 2, (0..=last).map(arc))?)?;
    let result = stream.result()?;
    let optimum = (2 * LARGE_K - 1) as f64;
    let left = result.value;
    let right = result.guarantee.unwrap_or(f64::MAX).min(1.0) * optimum;
    Ok(vec![Comparison { left, right, slack: (left - right) / optimum, is_count: false, is_split: false }])
}
