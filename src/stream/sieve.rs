//! The one loop behind Algorithms 1, 2, 3, 4 and 6.

use super::Parameters;
use super::ladder::{Ladder, Reach};
use super::store::{EMPTY, Store};
use crate::data::Element;
use crate::error::Result;
use crate::line_search::{Maximum, Stepper};
use crate::objective::hooks::Memo;
use crate::objective::point::value_at;
use crate::objective::{AnyObjective, Objective};
use crate::stop::{Stop, Stopped};

/// In estimated nanoseconds.
const SLOW_GAIN: f64 = 2000.0;

#[derive(Clone)]
pub(super) struct Sieve<'a> {
    pub stepper: Stepper<'a>,
    pub parameters: Parameters,
    /// F(0).
    pub origin: f64,
    pub ladder: Ladder,
    pub store: Store,
    /// The best singleton or solution of a dropped rung.
    pub retired: usize,
    /// The most that any solution has gained.
    pub best_gain: f64,
    pub calls: u64,
    /// The line searches of this process, each of which makes one call or more.
    pub searches: u64,
    scratch: Scratch,
}

#[derive(Clone, Default)]
struct Scratch {
    /// Counts the offers, so that `steps` needs no clearing.
    offer: u64,
    /// For each place in the store, the last offer for which it was evaluated, and its step.
    steps: Vec<(u64, Maximum)>,
    memo: Memo,
    /// For an objective so slow that the stop is looked at before each line search.
    stop: Option<Stop>,
}

/// The solution at `position` on rung `level`, which is at `place` in the store, takes the element.
#[derive(Clone, Copy)]
struct Acceptance {
    place: usize,
    level: usize,
    position: usize,
}

impl<'a> Sieve<'a> {
    pub fn new(objective: AnyObjective<'a>, parameters: Parameters) -> Result<Self> {
        let empty = objective.empty();
        let mut sieve = Self {
            origin: value_at(&objective, &empty)?,
            stepper: Stepper { objective, rule: parameters.rule },
            ladder: Ladder::new(&parameters),
            parameters,
            store: Store::new(empty),
            retired: EMPTY,
            best_gain: 0.0,
            calls: 0,
            searches: 0,
            scratch: Scratch::default(),
        };
        sieve.raise(0.0, 0.0);
        Ok(sieve)
    }

    /// A threshold less the rounding by which a gain may exceed a bound on it.
    #[inline]
    pub fn with_margin(&self, threshold: f64) -> f64 {
        threshold * (1.0 - 1e-9) - 1e-12 * self.origin.abs()
    }

    /// Whether a gain takes far longer than a look at the clock.
    pub fn is_slow(&self, element: Element<'_>) -> bool {
        self.stepper.objective.effort(element, self.parameters.k).0 >= SLOW_GAIN
    }

    /// A singleton that gains more than this moves the ladder.
    pub fn singleton_to_beat(&self) -> f64 {
        if self.parameters.tau.is_some() || self.parameters.k == 0 { f64::INFINITY } else { self.best_gain }
    }

    /// Offers an element to every rung. `may_accept` is false for the targets of a screen
    /// that are known to reject it. After an error nothing has changed.
    pub fn offer(
        &mut self,
        element: Element<'_>,
        may_accept: impl Fn([usize; 2]) -> bool,
        stop: &Stop,
    ) -> Result<()> {
        self.scratch.offer += 1;
        self.scratch.stop = self.is_slow(element).then(|| stop.clone());
        let (mut ceiling, mut record) = (f64::INFINITY, None);
        if may_accept([0, 0]) && self.parameters.tau.is_none() {
            let lowest = self.ladder.levels.front().map_or(f64::INFINITY, |level| level.threshold);
            let alone = self.step(EMPTY, element, lowest.min(self.singleton_to_beat()))?;
            ceiling = alone.upper_bound;
            record = Some(alone).filter(|alone| alone.value > self.singleton_to_beat());
        }
        // Rungs that the record is about to drop must not see the element.
        let kept =
            record.map_or(0, |alone| self.ladder.first_kept(&self.parameters, self.reach(alone.value, 0.0)));
        let mut acceptances = self.decide(element, kept..self.ladder.levels.len(), ceiling, &may_accept)?;
        if let Some(alone) = record {
            let old_rungs = self.ladder.levels.len() - kept;
            self.retire_singleton(element, alone);
            self.raise(alone.value, 0.0);
            acceptances.iter_mut().for_each(|acceptance| acceptance.level -= kept);
            // New rungs are empty, and so need only the step that is already known.
            acceptances.extend(self.decide(
                element,
                old_rungs..self.ladder.levels.len(),
                ceiling,
                &may_accept,
            )?);
        }
        self.commit(element, acceptances);
        Ok(())
    }

    /// The first solution of each rung that takes the element, no gain of which exceeds `ceiling`.
    fn decide(
        &mut self,
        element: Element<'_>,
        levels: std::ops::Range<usize>,
        ceiling: f64,
        may_accept: &impl Fn([usize; 2]) -> bool,
    ) -> Result<Vec<Acceptance>> {
        let mut acceptances = Vec::new();
        for level in levels {
            let (threshold, len) =
                (self.ladder.levels[level].threshold, self.ladder.levels[level].solutions.len());
            if ceiling < self.with_margin(threshold) {
                break;
            }
            for position in 0..self.parameters.solutions_per_rung.min(len + 1) {
                let place = self.ladder.levels[level].solutions.get(position).copied().unwrap_or(EMPTY);
                if !self.store.is_open(place) || !may_accept(self.store.solutions[place].targets) {
                    continue;
                }
                let gain = self.step(place, element, threshold)?.value;
                if gain >= threshold && gain > 0.0 {
                    acceptances.push(Acceptance { place, level, position });
                    break;
                }
            }
        }
        Ok(acceptances)
    }

    /// The solution's step, found once in an offer. Rungs ask by ascending threshold, so the first
    /// `floor` is the lowest.
    fn step(&mut self, place: usize, element: Element<'_>, floor: f64) -> Result<Maximum> {
        let Scratch { offer, steps, memo, stop } = &mut self.scratch;
        if steps.len() <= place {
            steps.resize(place + 1, (0, Maximum::exact(0.0, 0.0, 0)));
        }
        if let Some(state) = self.store.solutions[place].state.as_ref().filter(|_| steps[place].0 != *offer) {
            stop.as_ref().and_then(Stop::reason).map_or(Ok(()), |reason| Err(Stopped::error(reason)))?;
            steps[place] = (*offer, self.stepper.best(state, element, floor, memo.cleared())?);
            self.calls += steps[place].1.evaluations;
            self.searches += 1;
        }
        Ok(steps[place].1)
    }

    fn commit(&mut self, element: Element<'_>, mut acceptances: Vec<Acceptance>) {
        acceptances.sort_by_key(|acceptance| acceptance.place);
        let (mut best, mut beyond_largest) = (0.0f64, 0.0f64);
        for alike in acceptances.chunk_by(|a, b| a.place == b.place) {
            let step = self.scratch.steps[alike[0].place].1;
            let place = self.store.split_off(alike[0].place, alike.len());
            let amount = self.parameters.amount(self.store.solutions[place].members.len(), step.argument);
            // Algorithm 3 tests a slope, and then takes a fraction.
            let gain = step.value * if self.parameters.fraction.is_some() { amount } else { 1.0 };
            self.extend(place, element, amount, gain);
            let solution = &self.store.solutions[place];
            (best, beyond_largest) =
                (best.max(solution.gain), beyond_largest.max(solution.gain - solution.largest_step));
            for &Acceptance { level, position, .. } in alike {
                let solutions = &mut self.ladder.levels[level].solutions;
                solutions.resize(solutions.len().max(position + 1), place);
                solutions[position] = place;
            }
        }
        self.raise(best, beyond_largest);
    }

    fn extend(&mut self, place: usize, element: Element<'_>, amount: f64, gain: f64) {
        self.store.append(place, element, amount, gain);
        let solution = &mut self.store.solutions[place];
        solution.state.take_if(|_| solution.members.len() >= self.parameters.capacity());
        if let Some(state) = &mut solution.state {
            self.stepper.objective.add(state, element, amount);
        }
    }

    fn retire_singleton(&mut self, element: Element<'_>, alone: Maximum) {
        self.store.release(self.retired);
        self.retired = self.store.split_off(EMPTY, 1);
        self.store.solutions[self.retired].state = None;
        self.store.append(self.retired, element, alone.argument, alone.value);
    }

    /// What the ladder takes for a solution that has gained `gain`.
    fn reach(&self, gain: f64, beyond_largest: f64) -> Reach {
        Reach {
            best: if self.parameters.counts_origin { gain + self.origin.max(0.0) } else { gain },
            beyond_largest,
        }
    }

    fn raise(&mut self, gain: f64, beyond_largest: f64) {
        self.best_gain = self.best_gain.max(gain);
        for place in self.ladder.raise(&self.parameters, self.reach(gain, beyond_largest)) {
            // A solution that other rungs still hold may change, and is retired with the last of them.
            let (solution, retired) = (&self.store.solutions[place], &self.store.solutions[self.retired]);
            if solution.holders == 1 && solution.gain > retired.gain {
                self.store.solutions[place].state = None;
                self.store.release(std::mem::replace(&mut self.retired, place));
            } else {
                self.store.release(place);
            }
        }
    }
}
