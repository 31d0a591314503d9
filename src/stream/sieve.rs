//! The one loop behind Algorithms 1, 2, 3, 4 and 6, and behind streams with a total or a cost.
//!
//! An offer first decides which solution of each rung takes the element, which can fail, and only then
//! changes anything.

use std::borrow::Cow;

use super::Parameters;
use super::ladder::{Ladder, LiveRung, Records};
use super::parameters::Pricing;
use super::steps::{Offer, Steps, with_margin};
use super::store::{EMPTY, Store};
use crate::data::Element;
use crate::error::Result;
use crate::fault::Fault;
use crate::line_search::{Maximum, Stepper};
use crate::objective::point::{gain_at, value_at};
use crate::objective::{AnyObjective, Objective};
use crate::runtime::stop::Stop;

/// In estimated nanoseconds.
const SLOW_GAIN: f64 = 2000.0;
/// The share of the total that rounding may leave over, or overdraw.
pub(super) const SPENT_TOLERANCE: f64 = 1e-12;

#[derive(Clone)]
pub(super) struct Sieve<'a> {
    pub stepper: Stepper<'a>,
    /// Those of the first ladder.
    pub parameters: Parameters,
    /// F(0).
    pub origin: f64,
    /// The stream's own ladder, and after it perhaps one with a scaled cost, which never affects it.
    pub ladders: Vec<Ladder>,
    pub store: Store,
    /// The most that a solution of the first ladder has gained.
    pub best_gain: f64,
    pub steps: Steps,
}

/// The solution at `position` on a rung, which is at `place` in the store, takes an amount.
#[derive(Clone, Copy)]
struct Acceptance {
    ladder: usize,
    rung: usize,
    position: usize,
    place: usize,
    taken: Taken,
}

#[derive(Clone, Copy)]
struct Taken {
    amount: f64,
    gain: f64,
}

impl<'a> Sieve<'a> {
    pub fn new(objective: AnyObjective<'a>, ladders: &[Parameters]) -> Result<Self> {
        let empty = objective.empty();
        let parameters = ladders[0];
        let mut sieve = Self {
            origin: value_at(&objective, &empty)?,
            stepper: Stepper::new(objective, parameters.rule),
            ladders: ladders.iter().copied().map(Ladder::new).collect(),
            parameters,
            store: Store::new(empty),
            best_gain: 0.0,
            steps: Steps::default(),
        };
        sieve.raise(0, 0.0, 0.0);
        Ok(sieve)
    }

    /// A threshold less the rounding by which a gain may exceed a bound on it.
    #[inline]
    pub fn with_margin(&self, threshold: f64) -> f64 {
        with_margin(threshold, self.origin)
    }

    /// Whether a gain takes far longer than a look at the clock.
    pub fn is_slow(&self, element: Element<'_>) -> bool {
        self.stepper.objective.gain_nanoseconds(element, self.parameters.k) >= SLOW_GAIN
    }

    /// A singleton that gains more than this moves the ladders.
    pub fn singleton_to_beat(&self) -> f64 {
        if self.parameters.tau.is_some() || self.parameters.k == 0 { f64::INFINITY } else { self.best_gain }
    }

    /// Offers an element to every rung, whose price it pays `weight` times. `may_accept` is false for
    /// the targets of a screen that are known to reject it. After an error nothing has changed.
    pub fn offer(
        &mut self,
        element: Element<'_>,
        weight: f64,
        may_accept: impl Fn([usize; 2]) -> bool,
        stop: &Stop,
    ) -> Result<()> {
        let stop = self.is_slow(element).then_some(stop);
        let offer =
            Offer { stepper: &self.stepper, store: &self.store, element, weight, origin: self.origin, stop };
        self.steps.begin_offer();

        // The element's gain alone bounds all its other gains, and may be a record.
        let mut ceiling = f64::INFINITY;
        let mut record = None;
        if may_accept([0, 0]) && self.parameters.tau.is_none() {
            let to_beat = self.singleton_to_beat();
            let lowest = self.ladders[0].rungs.front().map_or(to_beat, |rung| rung.threshold.min(to_beat));
            let alone = self.steps.best(&offer, EMPTY, lowest, 0.0)?;
            ceiling = alone.upper_bound;
            record = (alone.value > to_beat).then_some(alone);
        }

        // A record moves the ladders first: rungs that it drops must not see it, and new ones must.
        let mut ladders = Cow::Borrowed(&self.ladders);
        let mut dropped = Vec::new();
        if let Some(alone) = record {
            let records = self.records(alone.value, 0.0);
            dropped = ladders.to_mut().iter_mut().map(|ladder| ladder.raise(records)).collect();
        }

        // Ask the solutions of each rung in order, until one takes it. Thresholds rise along a ladder.
        let mut acceptances = Vec::new();
        for (index, ladder) in ladders.iter().enumerate() {
            let reachable =
                ladder.rungs.iter().take_while(|rung| ceiling >= with_margin(rung.threshold, offer.origin));
            for (number, rung) in reachable.enumerate() {
                for (position, place) in rung.places_to_ask(&ladder.parameters).enumerate() {
                    let targets = if place == EMPTY {
                        ladder.empty_targets
                    } else {
                        self.store.solutions[place].targets
                    };
                    if !self.store.is_open(place) || !may_accept(targets) {
                        continue;
                    }
                    if let Some(taken) = test(&offer, &mut self.steps, &ladder.parameters, rung, place)? {
                        acceptances.push(Acceptance { ladder: index, rung: number, position, place, taken });
                        if !Fault::OverlappingSolutions.is_planted() {
                            break;
                        }
                    }
                }
            }
        }

        // Nothing can fail from here on.
        if let (Some(alone), Cow::Owned(raised)) = (record, ladders) {
            self.ladders = raised;
            self.best_gain = alone.value;
            self.retire_singleton(element, alone);
            for (ladder, places) in dropped.into_iter().enumerate() {
                self.drop_solutions(ladder, places);
            }
        }
        self.commit(element, weight, acceptances);
        Ok(())
    }

    /// Rungs of a ladder that add the same amount to the same solution go on sharing it.
    fn commit(&mut self, element: Element<'_>, weight: f64, mut acceptances: Vec<Acceptance>) {
        let choice = |acceptance: &Acceptance| {
            (acceptance.ladder, acceptance.place, acceptance.taken.amount.to_bits())
        };
        acceptances.sort_by_key(choice);
        for on_ladder in acceptances.chunk_by(|a, b| a.ladder == b.ladder) {
            let mut best = 0.0f64;
            let mut beyond_largest = 0.0f64;
            for alike in on_ladder.chunk_by(|a, b| choice(a) == choice(b)) {
                let place = self.extend(element, weight, alike);
                let solution = &self.store.solutions[place];
                best = best.max(solution.gain);
                beyond_largest = beyond_largest.max(solution.gain - solution.largest_step);
            }
            self.raise(on_ladder[0].ladder, best, beyond_largest);
        }

        // A guess below the first ladder's best value has nothing left to prove.
        for ladder in 1..self.ladders.len() {
            self.raise(ladder, self.best_gain, 0.0);
        }
    }

    /// Adds the element to the solution that these rungs share, and returns the place of the result.
    fn extend(&mut self, element: Element<'_>, weight: f64, alike: &[Acceptance]) -> usize {
        let Acceptance { ladder, place: source, taken, .. } = alike[0];
        let ladder = &mut self.ladders[ladder];
        let place = self.store.split_off(source, alike.len());
        self.store.append(place, element, taken.amount, taken.gain);

        let solution = &mut self.store.solutions[place];
        if source == EMPTY {
            solution.targets = ladder.empty_targets;
        }
        if self.parameters.pricing.is_in_total() {
            solution.spent += taken.amount * weight;
        }
        if is_closed(&self.parameters, solution.members.len(), solution.spent) {
            solution.state = None;
        }
        if let Some(state) = &mut solution.state {
            self.stepper.objective.add_with_memo(state, element, taken.amount, self.steps.memo(source));
        }

        for &Acceptance { rung, position, .. } in alike {
            let solutions = &mut ladder.rungs[rung].solutions;
            solutions.resize(solutions.len().max(position + 1), place);
            solutions[position] = place;
        }
        place
    }

    fn retire_singleton(&mut self, element: Element<'_>, alone: Maximum) {
        self.store.release(self.ladders[0].retired);
        let place = self.store.split_off(EMPTY, 1);
        self.ladders[0].retired = place;
        self.store.solutions[place].state = None;
        self.store.append(place, element, alone.argument, alone.value);
    }

    /// What a ladder takes for a solution that has gained `gain`.
    fn records(&self, gain: f64, beyond_largest: f64) -> Records {
        Records {
            best: if self.parameters.counts_origin { gain + self.origin.max(0.0) } else { gain },
            beyond_largest,
        }
    }

    fn raise(&mut self, ladder: usize, gain: f64, beyond_largest: f64) {
        if ladder == 0 {
            self.best_gain = self.best_gain.max(gain);
        }
        let records = self.records(gain, beyond_largest);
        let dropped = self.ladders[ladder].raise(records);
        self.drop_solutions(ladder, dropped);
    }

    fn drop_solutions(&mut self, ladder: usize, places: Vec<usize>) {
        let retired = &mut self.ladders[ladder].retired;
        for place in places {
            // A solution that other rungs still hold may change, and is retired with the last of them.
            let solution = &self.store.solutions[place];
            if solution.holders == 1 && solution.gain > self.store.solutions[*retired].gain {
                self.store.solutions[place].state = None;
                self.store.release(std::mem::replace(retired, place));
            } else {
                self.store.release(place);
            }
        }
    }
}

/// Whether a solution takes no more.
pub(super) fn is_closed(parameters: &Parameters, members: usize, spent: f64) -> bool {
    members >= parameters.capacity() || spent >= 1.0 - SPENT_TOLERANCE
}

/// The rung's test of an element on one of its solutions: what that takes, if the priced gain reaches the threshold.
#[inline]
fn test(
    offer: &Offer<'_, '_>,
    steps: &mut Steps,
    parameters: &Parameters,
    rung: &LiveRung,
    place: usize,
) -> Result<Option<Taken>> {
    let price = parameters.pricing.price(rung.tau) * offer.weight;
    let step = steps.best(offer, place, rung.threshold, price)?;
    if !(step.value >= rung.threshold && step.value > 0.0) {
        return Ok(None);
    }

    // Algorithm 3 tests a slope, and then takes a fraction.
    let solution = &offer.store.solutions[place];
    let amount = parameters.amount(solution.members.len(), step.argument);
    if parameters.fraction.is_some() {
        return Ok(Some(Taken { amount, gain: step.value * amount }));
    }

    // Under a total, a set's element must fit, and an amount is cut to fit. Each member has added at most one rounding
    // error to what is spent.
    let left = 1.0 - solution.spent;
    let rounding = (solution.members.len() + 1) as f64 * f64::EPSILON;
    Ok(match (parameters.pricing, &solution.state) {
        (Pricing::SetsInTotal, _) if offer.weight > left + rounding => None,
        (Pricing::AmountsInTotal, Some(state)) if amount * offer.weight > left + SPENT_TOLERANCE => {
            let amount = left / offer.weight;
            Some(Taken { amount, gain: gain_at(&offer.stepper.objective, state, offer.element, amount)? })
        }
        _ => Some(Taken { amount, gain: step.value + price * amount }),
    })
}
