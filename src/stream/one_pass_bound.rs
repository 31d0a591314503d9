//! The upper bound that one pass allows. An element outside the pool has gained less on each open
//! solution than that rung's threshold and price.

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

impl Stream<'_> {
    pub(super) fn one_pass_bound(&self, problem: &Problem<'_>) -> Result<f64> {
        let (sieve, parameters) = (&self.sieve, self.sieve.parameters);
        let unseen = |gain: f64| Unseen { k: parameters.k, gain: gain / (1.0 - parameters.slack()) };
        let alone = unseen(sieve.freeze().empty_threshold());
        let mut least = largest_gains::at_zero(problem, alone)?;
        if parameters.fraction.is_some() {
            return Ok(least);
        }
        let solution = |&place: &usize| members(problem, &self.point(place));
        let has_open_first =
            |rung: &&LiveRung| rung.solutions.first().is_some_and(|&place| sieve.store.is_open(place));
        for rung in sieve.ladders[0].rungs.iter().filter(has_open_first).take(RUNGS_BY_ENVELOPE) {
            let price = parameters.pricing.price(rung.tau);
            let charges =
                problem.elements.iter().map(|&element| price * self.presolved.share_of_total(element));
            let priced = problem.under_k(problem.less(charges.collect()));
            // An element that was turned away for its size takes more than what is left, so few such fit.
            let too_large = match parameters.pricing {
                Pricing::SetsInTotal => {
                    ((1.0 + 1e-9) / (1.0 - sieve.store.solutions[rung.solutions[0]].spent)).floor()
                        * alone.gain
                }
                _ => 0.0,
            };
            let bound =
                largest_gains::by_envelope(&priced, &solution(&rung.solutions[0]), unseen(rung.threshold))?;
            least = least.min(bound + price + too_large);
            problem.absorb(&priced);
        }
        for rung in self.open_rungs().filter(|_| parameters.pricing == Pricing::Free).take(RUNGS_BY_DISJOINT)
        {
            let disjoint: Vec<Vec<Member>> = rung.solutions.iter().map(solution).collect();
            least = least.min(largest_gains::at_disjoint_points(problem, &disjoint, unseen(rung.threshold))?);
        }
        Ok(least)
    }
}
