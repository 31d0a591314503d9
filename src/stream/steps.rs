//! The line searches of one offer. Rungs share solutions, so each search is remembered.

use super::store::{EMPTY, Store};
use crate::data::Element;
use crate::error::Result;
use crate::line_search::{Maximum, StepRule, Stepper};
use crate::objective::Objective;
use crate::objective::structure::Memo;
use crate::runtime::stop::{Stop, Stopped};

pub(super) struct Offer<'o, 'a> {
    pub stepper: &'o Stepper<'a>,
    pub store: &'o Store,
    pub element: Element<'o>,
    /// F(0).
    pub origin: f64,
    /// For an objective so slow that the stop is looked at before each line search.
    pub stop: Option<&'o Stop>,
}

#[derive(Clone, Copy)]
struct Searched {
    offer: u64,
    floor: f64,
    price: f64,
    step: Maximum,
}

#[derive(Clone, Default)]
pub(super) struct Steps {
    /// Counts the offers, so that `latest` needs no clearing.
    offer: u64,
    /// For each place in the store.
    latest: Vec<Option<Searched>>,
    /// The last offer for which a guess was made, and that guess.
    guess: (u64, Option<f64>),
    memo: Memo,
    pub calls: u64,
    /// The line searches of this process, each of which makes one call or more.
    pub searches: u64,
}

/// A threshold less the rounding by which a gain may exceed a bound on it.
#[inline]
pub(super) fn with_margin(threshold: f64, origin: f64) -> f64 {
    threshold * (1.0 - 1e-9) - 1e-12 * origin.abs()
}

impl Steps {
    pub fn begin_offer(&mut self) {
        self.offer += 1;
    }

    /// The open solution's best step at a price. If that is below `floor`, so is the value returned.
    #[inline]
    pub fn best(&mut self, offer: &Offer<'_, '_>, place: usize, floor: f64, price: f64) -> Result<Maximum> {
        // A whole step is the same at every price.
        let charge = if offer.stepper.rule == StepRule::Whole { price } else { 0.0 };
        let step = self.search(offer, place, floor + charge, price - charge)?;
        Ok(Maximum { value: step.value - charge, upper_bound: step.upper_bound - charge, ..step })
    }

    #[inline]
    fn search(&mut self, offer: &Offer<'_, '_>, place: usize, floor: f64, price: f64) -> Result<Maximum> {
        if self.latest.len() <= place {
            self.latest.resize(place + 1, None);
        }
        if let Some(known) = self.latest[place].filter(|known| known.offer == self.offer) {
            let is_same = known.price == price && known.floor <= floor.max(known.step.upper_bound);
            let is_out_of_reach =
                known.price <= price && known.step.upper_bound < with_margin(floor, offer.origin);
            if is_same
                || is_out_of_reach
                || (offer.stepper.rule == StepRule::Whole && known.step.evaluations > 0)
            {
                return Ok(known.step);
            }
        }
        let Some(state) = &offer.store.solutions[place].state else { return Ok(Maximum::exact(0.0, 0.0, 0)) };
        offer.stop.and_then(Stop::reason).map_or(Ok(()), |reason| Err(Stopped::error(reason)))?;
        let is_guided = offer.stepper.has_gradient && offer.stepper.rule != StepRule::Whole && place != EMPTY;
        let guess = if is_guided { self.guess(offer, floor)? } else { None };
        let step =
            offer.stepper.best_at_price(state, offer.element, floor, (price, guess), self.memo.cleared())?;
        self.latest[place] = Some(Searched { offer: self.offer, floor, price, step });
        (self.calls, self.searches) = (self.calls + step.evaluations, self.searches + 1);
        Ok(step)
    }

    /// The element's best amount alone, for each unit of its slope. Searches that start there mostly take one call
    /// of a caller's function. `None` also if it gains less than `floor`, so that no search can matter.
    fn guess(&mut self, offer: &Offer<'_, '_>, floor: f64) -> Result<Option<f64>> {
        if self.guess.0 != self.offer {
            let alone = self.search(offer, EMPTY, with_margin(floor, offer.origin), 0.0)?;
            if alone.upper_bound < with_margin(floor, offer.origin) {
                return Ok(None);
            }
            let empty = offer.store.solutions[EMPTY].state.as_ref().filter(|_| alone.argument < 1.0);
            let tangent = empty.and_then(|empty| offer.stepper.objective.tangent(empty, offer.element, 0.0));
            self.guess = (self.offer, tangent.map(|(_, slope)| alone.argument / slope));
        }
        Ok(self.guess.1)
    }
}
