//! Two bounds that need no table. Both leave out every constraint but k, which only raises them.

use super::Search;
use crate::error::Result;
use crate::objective::builtin::kernel::Formula;
use crate::runtime::workers::blocks;

/// A product takes so many candidates and so many clients at a time.
const CANDIDATES_AT_ONCE: usize = 512;
const CLIENTS_AT_ONCE: usize = 2048;
/// The share of the value that is added for rounding. Its terms have one sign, so n of them err by at most n·ε/2 of
/// their sum: this covers 900,000 clients, and more are allowed for by their number.
const ROUNDING: f64 = 1e-10;

fn sum_of_the_k_largest(search: &Search<'_>, mut gains: Vec<f64>) -> f64 {
    gains.retain(|&gain| gain > 0.0);
    gains.sort_unstable_by(|a, b| b.total_cmp(a));
    gains.iter().take(search.options.k.unwrap_or(usize::MAX)).sum()
}

/// Every client served perfectly: no similarity is above 1, and no distance below 0.
pub(super) fn ceiling(search: &Search<'_>) -> f64 {
    let served = match search.facilities.space.kernel.0 {
        Formula::Linear => f64::INFINITY,
        Formula::Cosine | Formula::Rbf { .. } => {
            (0..search.facilities.clients.len()).map(|client| search.demand(client)).sum()
        }
        Formula::Euclidean => 0.0,
    };
    sum_of_the_k_largest(search, search.bonuses.clone()) + served
}

/// A set's value without its bonuses, and the k largest gains from it with theirs. `best` is each client's closeness
/// to that set. This is `largest_gains::at_point`, with the gains found by products.
pub(super) fn by_gains(search: &Search<'_>, best: &[f64]) -> Result<f64> {
    let space = &search.facilities.space;
    let clients = &search.facilities.clients;
    let sign = if space.kernel.0 == Formula::Euclidean { -1.0 } else { 1.0 };
    let score = |closeness: f64| sign * space.entry(closeness);
    let served: Vec<f64> = best.iter().copied().map(score).collect();

    let mut gains = search.bonuses.clone();
    for block in blocks(clients.len(), CLIENTS_AT_ONCE) {
        let judges = space.panel::<f64>(clients, block.clone());
        let gain_of = |line: &[f64]| -> f64 {
            let better = block.clone().zip(line).filter(|&(client, &closeness)| closeness > best[client]);
            better
                .map(|(client, &closeness)| search.demand(client) * (score(closeness) - served[client]))
                .sum()
        };
        let jobs =
            gains.chunks_mut(CANDIDATES_AT_ONCE).zip(blocks(search.candidates.len(), CANDIDATES_AT_ONCE));
        search.workers.try_map(jobs.collect(), |(gains, candidates): (&mut [f64], _)| {
            let table = space.panel(search.candidates, candidates).closeness(&judges);
            for (gain, line) in gains.iter_mut().zip(table.chunks_exact(block.len())) {
                *gain += gain_of(line);
            }
            Ok(())
        })?;
    }

    let value: f64 = served.iter().enumerate().map(|(client, served)| search.demand(client) * served).sum();
    let rounding = ROUNDING.max(clients.len() as f64 * f64::EPSILON);
    Ok(value + rounding * value.abs() + sum_of_the_k_largest(search, gains))
}
