//! The one loop behind Algorithms 1, 2, 3, 4 and 6, and behind streams with a total or a cost.
//!
//! An offer first decides which solution of each rung takes the element, which can fail, and only then
//! changes anything.

use std::borrow::Cow;

use super::Parameters;
use super::ladder::{Ladder, Records};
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
    amount: f64,
    gain: f64,
}

impl<'a> Sieve<'a> {
    pub fn new(objective: AnyObjective<'a>, ladders: &[Parameters]) -> Result<Self> {
        let (empty, parameters) = (objective.empty(), ladders[0]);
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
        let (to_beat, is_slow) = (self.singleton_to_beat(), self.is_slow(element));
        let offer = Offer {
            stepper: &self.stepper,
            store: &self.store,
            element,
            origin: self.origin,
            stop: is_slow.then_some(stop),
        };
        self.steps.begin_offer();
        let (mut ceiling, mut record) = (f64::INFINITY, None);
        if may_accept([0, 0]) && self.parameters.tau.is_none() {
            let lowest = self.ladders[0].rungs.front().map_or(to_beat, |rung| rung.threshold.min(to_beat));
            let alone = self.steps.best(&offer, EMPTY, lowest, 0.0)?;
            (ceiling, record) = (alone.upper_bound, Some(alone).filter(|alone| alone.value > to_beat));
        }
        // A record moves the ladders first: rungs that it drops must not see it, and new ones must.
        let (mut ladders, mut dropped) = (Cow::Borrowed(&self.ladders), Vec::new());
        if let Some(alone) = record {
            let records = self.records(alone.value, 0.0);
            dropped = ladders.to_mut().iter_mut().map(|ladder| ladder.raise(records)).collect();
        }
        let mut acceptances = Vec::new();
        for (index, ladder) in ladders.iter().enumerate() {
            let pricing = ladder.parameters.pricing;
            let reachable =
                ladder.rungs.iter().take_while(|rung| ceiling >= with_margin(rung.threshold, offer.origin));
            for (number, rung) in reachable.enumerate() {
                // Of the solutions that are still empty, only the first need be asked.
                let empty = if Fault::OverlappingSolutions.is_planted() { usize::MAX } else { 1 };
                for position in
                    0..ladder.parameters.solutions_per_rung.min(rung.solutions.len().saturating_add(empty))
                {
                    let place = rung.solutions.get(position).copied().unwrap_or(EMPTY);
                    let targets = if place == EMPTY {
                        ladder.empty_targets
                    } else {
                        self.store.solutions[place].targets
                    };
                    if !self.store.is_open(place) || !may_accept(targets) {
                        continue;
                    }
                    let price = pricing.price(rung.tau) * weight;
                    let step = self.steps.best(&offer, place, rung.threshold, price)?;
                    if step.value >= rung.threshold
                        && step.value > 0.0
                        && let Some((amount, gain)) =
                            taken(&offer, &ladder.parameters, place, step, (price, weight))?
                    {
                        acceptances.push(Acceptance {
                            ladder: index,
                            rung: number,
                            position,
                            place,
                            amount,
                            gain,
                        });
                        if !Fault::OverlappingSolutions.is_planted() {
                            break;
                        }
                    }
                }
            }
        }
        if let (Some(alone), Cow::Owned(raised)) = (record, ladders) {
            (self.ladders, self.best_gain) = (raised, alone.value);
            self.retire_singleton(element, alone);
            dropped.into_iter().enumerate().for_each(|(ladder, places)| self.drop_solutions(ladder, places));
        }
        self.commit(element, weight, acceptances);
        Ok(())
    }

    /// Rungs of a ladder that add the same amount to the same solution go on sharing it.
    fn commit(&mut self, element: Element<'_>, weight: f64, mut acceptances: Vec<Acceptance>) {
        let choice = |taken: &Acceptance| (taken.ladder, taken.place, taken.amount.to_bits());
        acceptances.sort_by_key(choice);
        for on_ladder in acceptances.chunk_by(|a, b| a.ladder == b.ladder) {
            let (ladder, mut best, mut beyond_largest) = (on_ladder[0].ladder, 0.0f64, 0.0f64);
            for alike in on_ladder.chunk_by(|a, b| choice(a) == choice(b)) {
                let Acceptance { place: source, amount, gain, .. } = alike[0];
                let place = self.store.split_off(source, alike.len());
                self.store.append(place, element, amount, gain);
                let solution = &mut self.store.solutions[place];
                if source == EMPTY {
                    solution.targets = self.ladders[ladder].empty_targets;
                }
                solution.spent += if self.parameters.pricing.is_in_total() { amount * weight } else { 0.0 };
                solution
                    .state
                    .take_if(|_| is_closed(&self.parameters, solution.members.len(), solution.spent));
                if let Some(state) = &mut solution.state {
                    self.stepper.objective.add(state, element, amount);
                }
                (best, beyond_largest) =
                    (best.max(solution.gain), beyond_largest.max(solution.gain - solution.largest_step));
                for &Acceptance { rung, position, .. } in alike {
                    let solutions = &mut self.ladders[ladder].rungs[rung].solutions;
                    solutions.resize(solutions.len().max(position + 1), place);
                    solutions[position] = place;
                }
            }
            self.raise(ladder, best, beyond_largest);
        }
        // A guess below the first ladder's best value has nothing left to prove.
        (1..self.ladders.len()).for_each(|ladder| self.raise(ladder, self.best_gain, 0.0));
    }

    fn retire_singleton(&mut self, element: Element<'_>, alone: Maximum) {
        self.store.release(self.ladders[0].retired);
        let place = self.store.split_off(EMPTY, 1);
        (self.ladders[0].retired, self.store.solutions[place].state) = (place, None);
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

/// The amount that a solution takes of a step that has passed its test, and what that gains.
fn taken(
    offer: &Offer<'_, '_>,
    parameters: &Parameters,
    place: usize,
    step: Maximum,
    (price, weight): (f64, f64),
) -> Result<Option<(f64, f64)>> {
    let solution = &offer.store.solutions[place];
    let (amount, left) = (parameters.amount(solution.members.len(), step.argument), 1.0 - solution.spent);
    Ok(match (parameters.pricing, &solution.state) {
        // Algorithm 3 tests a slope, and then takes a fraction.
        _ if parameters.fraction.is_some() => Some((amount, step.value * amount)),
        // Each member has added at most one rounding error to what is spent.
        (Pricing::SetsInTotal, _) if weight > left + (solution.members.len() + 1) as f64 * f64::EPSILON => {
            None
        }
        (Pricing::AmountsInTotal, Some(state)) if amount * weight > left + SPENT_TOLERANCE => {
            Some((left / weight, gain_at(&offer.stepper.objective, state, offer.element, left / weight)?))
        }
        _ => Some((amount, step.value + price * amount)),
    })
}
