//! The upper bound that one pass allows.
//!
//! The bounds of [`largest_gains`] need the gains of all elements, and a stream has kept only its pool. But a solution
//! that is still open has turned each other element away, when it was no larger than now. So that element gains less
//! there than the rung's threshold and price, divided by 1 − η for what the line search may have missed.
//!
//! Under a total, the rung's price is a multiplier for it: the bound is the price of the whole total, and that of the
//! priced objective under k.

use super::Stream;
use super::ladder::LiveRung;
use super::parameters::Pricing;
use super::summary::members;
use crate::bounds::largest_gains::{self, Unseen};
use crate::error::Result;
use crate::objective::sweep::Member;
use crate::problem::Problem;

/// The lowest open rungs give the tightest bounds, and only so many are tried.
const RUNGS_BY_ENVELOPE: usize = 8;
const RUNGS_BY_DISJOINT: usize = 3;
/// A total counts as this share larger, so that rounding loses no element that just fits.
const TOTAL_ROUNDING: f64 = 1e-9;

impl Stream<'_> {
    pub(super) fn one_pass_bound(&self, problem: &Problem<'_>) -> Result<f64> {
        let sieve = &self.sieve;
        let parameters = sieve.parameters;
        let unseen =
            |threshold: f64| Unseen { k: parameters.k, gain: threshold / (1.0 - parameters.slack()) };
        let solution = |&place: &usize| members(problem, &self.point(place));

        // At 0. Algorithm 3's other tests are of the extension, and say nothing of the objective's own gains.
        let alone = unseen(sieve.freeze().empty_threshold());
        let mut least = largest_gains::at_zero(problem, alone)?;
        if parameters.fraction.is_some() {
            return Ok(least);
        }

        // At a rung's first solution, which has seen every element.
        let has_open_first =
            |rung: &&LiveRung| rung.solutions.first().is_some_and(|&place| sieve.store.is_open(place));
        for rung in sieve.ladders[0].rungs.iter().filter(has_open_first).take(RUNGS_BY_ENVELOPE) {
            let first = rung.solutions[0];
            let price = parameters.pricing.price(rung.tau);
            let prices =
                problem.elements.iter().map(|&element| price * self.presolved.share_of_total(element));
            let priced = problem.under_k(problem.less(prices.collect()));
            let mut bound =
                largest_gains::by_envelope(&priced, &solution(&first), unseen(rung.threshold))? + price;
            problem.absorb(&priced);

            // An element that was turned away for its size takes more than what is left, so few such fit the total.
            if parameters.pricing == Pricing::SetsInTotal {
                let left = 1.0 - sieve.store.solutions[first].spent;
                bound += ((1.0 + TOTAL_ROUNDING) / left).floor() * alone.gain;
            }
            least = least.min(bound);
        }

        // At all of a rung's solutions, which are disjoint.
        if parameters.pricing == Pricing::Free {
            for rung in self.open_rungs().take(RUNGS_BY_DISJOINT) {
                let disjoint: Vec<Vec<Member>> = rung.solutions.iter().map(solution).collect();
                least =
                    least.min(largest_gains::at_disjoint_points(problem, &disjoint, unseen(rung.threshold))?);
            }
        }
        Ok(least)
    }
}
