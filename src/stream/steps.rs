//! The line searches of one offer. Rungs share solutions, so each search is remembered.

use super::store::{EMPTY, Store};
use crate::data::Element;
use crate::error::Result;
use crate::line_search::{Maximum, StepRequest, StepRule, Stepper};
use crate::objective::Objective;
use crate::objective::structure::Memo;
use crate::runtime::stop::Stop;

/// A gain is taken to be within this share of its true value, and this share of F(0), from which a difference of values
/// loses its digits. A bound rejects only beyond that, so that the exact test decides every close case.
const GAIN_ROUNDING: f64 = 1e-9;
const ORIGIN_ROUNDING: f64 = 1e-12;

pub(super) struct Offer<'o, 'a> {
    pub stepper: &'o Stepper<'a>,
    pub store: &'o Store,
    pub element: Element<'o>,
    /// How many times it pays a rung's price.
    pub weight: f64,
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
    /// For each place, the work of its latest search.
    memos: Vec<Memo>,
    pub calls: u64,
    /// The line searches of this process, each of which makes one call or more.
    pub searches: u64,
}

/// A threshold less the rounding by which a gain may exceed a bound on it.
#[inline]
pub(super) fn with_margin(threshold: f64, origin: f64) -> f64 {
    threshold * (1.0 - GAIN_ROUNDING) - ORIGIN_ROUNDING * origin.abs()
}

impl Steps {
    pub fn begin_offer(&mut self) {
        self.offer += 1;
    }

    /// The work on the offered element, for the solution at a place that it was searched on.
    pub fn memo(&mut self, place: usize) -> &mut Memo {
        &mut self.memos[place]
    }

    /// The open solution's best step at a price. If that is below `floor`, so is the value returned.
    #[inline]
    pub fn best(&mut self, offer: &Offer<'_, '_>, place: usize, floor: f64, price: f64) -> Result<Maximum> {
        // A whole step is the same at every price.
        if offer.stepper.rule != StepRule::Whole {
            return self.search(offer, place, floor, price);
        }
        let step = self.search(offer, place, floor + price, 0.0)?;
        Ok(Maximum { value: step.value - price, upper_bound: step.upper_bound - price, ..step })
    }

    #[inline]
    fn search(&mut self, offer: &Offer<'_, '_>, place: usize, floor: f64, price: f64) -> Result<Maximum> {
        if self.latest.len() <= place {
            self.latest.resize(place + 1, None);
            self.memos.resize(place + 1, Memo::default());
        }

        // Another rung may have settled it: by the same search, or by one at a lower price.
        if let Some(known) = self.latest[place].filter(|known| known.offer == self.offer) {
            let is_same = known.price == price && known.floor <= floor.max(known.step.upper_bound);
            let is_out_of_reach =
                known.price <= price && known.step.upper_bound < with_margin(floor, offer.origin);
            let is_exact = offer.stepper.rule == StepRule::Whole && known.step.evaluations > 0;
            if is_same || is_out_of_reach || is_exact {
                return Ok(known.step);
            }
        }

        let Some(state) = &offer.store.solutions[place].state else { return Ok(Maximum::exact(0.0, 0.0, 0)) };
        if let Some(stop) = offer.stop {
            stop.check()?;
        }
        let is_guided = offer.stepper.has_gradient && offer.stepper.rule != StepRule::Whole && place != EMPTY;
        let guess = if is_guided { self.guess(offer, floor)? } else { None };
        let request = StepRequest { floor, price, guess, past_maximizer: false };
        let step = offer.stepper.search(state, offer.element, request, self.memos[place].cleared())?;
        self.latest[place] = Some(Searched { offer: self.offer, floor, price, step });
        self.calls += step.evaluations;
        self.searches += 1;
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
            let mut guess = None;
            if alone.argument < 1.0
                && let Some(empty) = &offer.store.solutions[EMPTY].state
                && let Some((_, slope)) = offer.stepper.objective.tangent(empty, offer.element, 0.0)
            {
                guess = Some(alone.argument / slope);
            }
            self.guess = (self.offer, guess);
        }
        Ok(self.guess.1)
    }
}
