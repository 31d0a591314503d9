//! From a snapshot, which may be damaged or another run's, to a stream.

use rustc_hash::{FxHashMap, FxHashSet};

use super::snapshot::{Snapshot, refused};
use crate::error::{Error, Result};
use crate::objective::Objective;
use crate::stream::Stream;
use crate::stream::progress::MOST_COUNTED;
use crate::stream::store::{EMPTY, Shared, Store};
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
        let mut options = self.options.clone();
        options.epsilon = options.epsilon.or_else(|| saved.stored("epsilon").parse().ok());
        options.samples = options.samples.or_else(|| stored_samples(&saved));
        options.check().map_err(|_| unsound())?;
        let is_usable = saved.parameters.can_stand_for(&self.sieve.parameters);
        let parameters = if is_usable { saved.parameters } else { self.sieve.parameters };
        let mut stream = Self::with_parameters(self.frame.clone(), &options, parameters)?;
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
        require_sound(saved.ladder.is_sound(&parameters) && saved.progress.is_sound())?;
        require_sound(
            saved.ladder.levels.iter().all(|level| are_disjoint(&saved.solutions, &level.solutions)),
        )?;
        require_sound(
            (0.0..f64::MAX).contains(&saved.best_gain) && saved.calls.max(saved.peak as u64) <= MOST_COUNTED,
        )?;
        (stream.sieve.store, stream.sieve.retired) = stream.rebuild(&mut saved)?;
        (stream.sieve.ladder, stream.sieve.store.peak) = (saved.ladder, saved.peak);
        (stream.sieve.best_gain, stream.sieve.calls) = (saved.best_gain, saved.calls);
        Ok(Self { progress: saved.progress, ..stream })
    }

    /// Replays the solutions into a new store, and points the saved ladder at it.
    fn rebuild(&self, saved: &mut Snapshot) -> Result<(Store, usize)> {
        let objective = &self.sieve.stepper.objective;
        let mut pool = FxHashMap::default();
        for element in &saved.pool {
            require_sound(
                element.is_sound(saved.progress.width) && element.view().id() < saved.progress.id_extent,
            )?;
            require_sound(!self.frame.is_given(element.view().id()))?;
            objective
                .check(element.view())
                .map_err(|error| refused(format!("the objective refuses it: {error}")))?;
            pool.insert(element.view().id(), element.view());
        }
        let mut store = Store::new(objective.empty());
        for id in &saved.reserved {
            store.reserve(*pool.get(id).ok_or_else(unsound)?);
        }
        let mut new_places: FxHashMap<usize, usize> = FxHashMap::default();
        let places = saved.ladder.levels.iter_mut().flat_map(|level| &mut level.solutions);
        let mut retired = saved.retired;
        let held =
            places.map(|place| (place, true)).chain((retired != EMPTY).then_some((&mut retired, false)));
        for (place, is_on_rung) in held {
            if let Some(&known) = new_places.get(place) {
                require_sound(is_on_rung)?;
                store.solutions[known].holders += 1;
                *place = known;
                continue;
            }
            let solution = saved
                .solutions
                .get(*place)
                .filter(|solution| self.is_feasible(solution))
                .ok_or_else(unsound)?;
            let (new, mut state) = (store.split_off(EMPTY, 1), objective.empty());
            for &(id, amount) in &solution.members {
                let &element = pool.get(&id).ok_or_else(unsound)?;
                store.append(new, element, amount, 0.0);
                objective.add(&mut state, element, amount);
            }
            // A sampled value is not the sum of the gains that led to it.
            if self.samples.is_none() {
                require_value(objective.value(&state), saved.origin, solution.gain)?;
            }
            let is_open = is_on_rung && solution.members.len() < self.sieve.parameters.capacity();
            store.solutions[new].state = is_open.then_some(state);
            (store.solutions[new].gain, store.solutions[new].largest_step) =
                (solution.gain, solution.largest_step);
            new_places.insert(*place, new);
            *place = new;
        }
        require_value(self.sieve.origin, saved.origin, 0.0)?;
        Ok((store, retired))
    }

    fn is_feasible(&self, solution: &Shared) -> bool {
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

fn are_disjoint(solutions: &[Shared], places: &[usize]) -> bool {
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
    let (_, rest) =
        saved.stored("objective").rsplit_once("samples=").filter(|_| saved.parameters.fraction.is_some())?;
    rest.split(',').next()?.parse().ok()
}
