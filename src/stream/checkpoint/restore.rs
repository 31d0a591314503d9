//! From a snapshot, which may be damaged or another run's, to a stream.

use rustc_hash::{FxHashMap, FxHashSet};

use super::snapshot::{Snapshot, refused};
use crate::data::OwnedElement;
use crate::error::{Error, Result};
use crate::objective::{Envelope, Objective};
use crate::stream::Stream;
use crate::stream::buffer::Buffer;
use crate::stream::ladder::Ladder;
use crate::stream::progress::{MOST_COUNTED, Progress};
use crate::stream::sieve::{SPENT_TOLERANCE, is_closed};
use crate::stream::store::{EMPTY, HeldSolution, Store};
use crate::vector::SparseVector;

fn unsound() -> Error {
    refused("it is damaged: its contents contradict each other")
}

fn require_sound(holds: bool) -> Result<()> {
    if holds { Ok(()) } else { Err(unsound()) }
}

impl Stream<'_> {
    /// This run in the snapshot's state. The stored constants win over this release's defaults: the
    /// solutions were built with them, and the ratio is derived from whichever are in use.
    pub(super) fn restored(&self, mut saved: Snapshot) -> Result<Self> {
        let mut presolved = (*self.presolved).clone();
        let options = &mut presolved.options;
        options.epsilon = options.epsilon.or_else(|| saved.stored("epsilon").parse().ok());
        options.samples = options.samples.or_else(|| stored_samples(&saved));
        options.check().map_err(|_| unsound())?;
        // A stream that was stored without a ladder for its cost goes on without one.
        let own = self.sieve.parameters;
        let possible = [own, own.for_scaled_cost(options.epsilon_in_use())];
        let stored: Vec<_> = saved.ladders.iter().map(|ladder| ladder.parameters).collect();
        let is_usable = stored
            .iter()
            .zip(&possible)
            .all(|(stored_one, own)| stored_one.can_stand_for(own) && stored_one.rule == stored[0].rule)
            && (stored.len() == 1 || Envelope::as_cost(&presolved.objective).is_some());
        let mut stream = Self::with_ladders(presolved, if is_usable { &stored } else { &possible[..1] })?;
        stream.settings = self.settings.clone();
        for (name, here) in stream.identity() {
            let there = saved.stored(&name);
            if there != here {
                return Err(refused(format!("it was made with {name} {there:?}, and this run has {here:?}")));
            }
        }
        if !is_usable {
            return Err(refused("it was made for other declared properties, or its constants are damaged"));
        }
        require_sound(saved.ladders.iter().all(Ladder::is_sound) && saved.progress.is_sound())?;
        let mut rungs = saved.ladders.iter().flat_map(|ladder| &ladder.rungs);
        require_sound(rungs.all(|rung| are_disjoint(&saved.solutions, &rung.solutions)))?;
        require_sound(
            (0.0..f64::MAX).contains(&saved.best_gain) && saved.calls.max(saved.peak as u64) <= MOST_COUNTED,
        )?;
        stream.sieve.store = stream.rebuild(&mut saved)?;
        stream.sieve.ladders = saved.ladders;
        stream.sieve.store.peak = saved.peak;
        stream.sieve.best_gain = saved.best_gain;
        stream.sieve.steps.calls = saved.calls;
        let buffer = saved
            .buffer
            .map(|(rows, rows_left, values_left)| Buffer::restored(rows, rows_left, values_left))
            .unwrap_or_default();
        require_sound(!buffer.is_open() || saved.pool.iter().all(|element| buffer.holds(element.id)))?;
        buffer
            .elements()
            .into_iter()
            .flatten()
            .try_for_each(|element| stream.check_stored(element, &saved.progress))?;
        require_sound(saved.originals.iter().all(|row| row.is_sound(Some(row.values.len()))))?;
        let originals = saved.originals.into_iter().map(|row| (row.id, row)).collect();
        Ok(Self { progress: saved.progress, buffer, originals, ..stream })
    }

    fn check_stored(&self, element: &OwnedElement, progress: &Progress) -> Result<()> {
        require_sound(
            element.is_sound(progress.width)
                && element.id < progress.id_extent
                && !self.presolved.is_given(element.id),
        )?;
        let objective = &self.sieve.stepper.objective;
        objective
            .check(element.view())
            .map_err(|error| refused(format!("the objective refuses it: {error}")))?;
        require_sound(self.presolved.check_in_total(element.view()).is_ok())
    }

    /// Replays the solutions into a new store, and points the saved ladders at it.
    fn rebuild(&self, saved: &mut Snapshot) -> Result<Store> {
        let objective = &self.sieve.stepper.objective;
        let mut pool = FxHashMap::default();
        for element in &saved.pool {
            self.check_stored(element, &saved.progress)?;
            pool.insert(element.view().id(), element.view());
        }
        let mut store = Store::new(objective.empty());
        for id in &saved.reserved {
            store.reserve(*pool.get(id).ok_or_else(unsound)?);
        }
        // For each stored place: the new one, and the ladder whose rungs share it.
        let mut new_places: FxHashMap<usize, (usize, Option<usize>)> = FxHashMap::default();
        let held = saved.ladders.iter_mut().enumerate().flat_map(|(index, Ladder { rungs, retired, .. })| {
            let on_rungs =
                rungs.iter_mut().flat_map(|rung| &mut rung.solutions).map(move |place| (place, Some(index)));
            on_rungs.chain((*retired != EMPTY).then_some((retired, None)))
        });
        for (place, ladder) in held {
            if let Some(&(known, shared_by)) = new_places.get(place) {
                require_sound(ladder.is_some() && ladder == shared_by)?;
                store.solutions[known].holders += 1;
                *place = known;
                continue;
            }
            let solution = saved
                .solutions
                .get(*place)
                .filter(|solution| self.is_feasible(solution))
                .ok_or_else(unsound)?;
            let new = store.split_off(EMPTY, 1);
            let mut state = objective.empty();
            for &(id, amount) in &solution.members {
                let &element = pool.get(&id).ok_or_else(unsound)?;
                store.append(new, element, amount, 0.0);
                objective.add(&mut state, element, amount);
                store.solutions[new].spent += amount * self.presolved.share_of_total(element).min(1.0);
            }
            // A sampled value is not the sum of the gains that led to it.
            if self.samples.is_none() {
                require_value(objective.value(&state), saved.origin, solution.gain)?;
            }
            let spent = store.solutions[new].spent;
            require_sound(spent <= 1.0 + 2.0 * SPENT_TOLERANCE)?;
            let is_open =
                ladder.is_some() && !is_closed(&self.sieve.parameters, solution.members.len(), spent);
            store.solutions[new].state = is_open.then_some(state);
            store.solutions[new].gain = solution.gain;
            store.solutions[new].largest_step = solution.largest_step;
            new_places.insert(*place, (new, ladder));
            *place = new;
        }
        require_value(self.sieve.origin, saved.origin, 0.0)?;
        Ok(store)
    }

    fn is_feasible(&self, solution: &HeldSolution) -> bool {
        let parameters = self.sieve.parameters;
        let must_be_whole = self.settings.discrete && parameters.fraction.is_none();
        SparseVector::new(solution.members.iter().copied()).is_ok_and(|point| {
            point.support_size() == solution.members.len()
                && (1..=parameters.capacity()).contains(&point.support_size())
                && point.l1_norm() <= parameters.k as f64 * (1.0 + 1e-9)
                && (!must_be_whole || point.iter().all(|(_, amount)| amount == 1.0))
        })
    }
}

fn are_disjoint(solutions: &[HeldSolution], places: &[usize]) -> bool {
    let mut ids = FxHashSet::default();
    places
        .iter()
        .filter_map(|&place| solutions.get(place))
        .flat_map(|s| &s.members)
        .all(|&(id, _)| ids.insert(id))
}

fn require_value(value: f64, origin: f64, gain: f64) -> Result<()> {
    if (value - (origin + gain)).abs() <= 1e-6 * (origin.abs() + gain.abs()) && (origin + gain).is_finite() {
        return Ok(());
    }
    Err(refused(format!(
        "it was made with another objective: a point worth {} is now worth {value}",
        origin + gain
    )))
}

/// Algorithm 3's number of samples, which ends the fingerprint of a sampled extension.
fn stored_samples(saved: &Snapshot) -> Option<usize> {
    // Only Algorithm 3 takes fractions.
    saved.ladders[0].parameters.fraction?;
    let (_, rest) = saved.stored("objective").rsplit_once("samples=")?;
    rest.split(',').next()?.parse().ok()
}
