//! A stream's state as bytes.
//!
//! The layout is [`MAGIC`], the format version (4 bytes, little-endian), a [`Saved`] in postcard's
//! encoding, and a CRC-32 of all that. Postcard stores no field names, so a change to any type
//! inside `Saved` is a new version, and the old one must still be read.

use std::io::Read;
use std::path::Path;

use rustc_hash::{FxHashMap, FxHashSet};
use serde::{Deserialize, Serialize};

use super::ladder::Ladder;
use super::progress::{MOST_COUNTED, Progress};
use super::store::{EMPTY, Shared, Store};
use super::{Parameters, Stream};
use crate::atomic_file::write_atomically;
use crate::data::OwnedElement;
use crate::error::{Error, Result};
use crate::objective::Objective;
use crate::solution::Status;
use crate::vector::SparseVector;

const MAGIC: &[u8] = b"drsub checkpoint\n";
const VERSION: u32 = 1;

/// States are not stored: they are rebuilt from the members, which also tests the objective.
#[derive(Serialize, Deserialize)]
struct Saved {
    /// (name, value) of everything that the resuming run must share.
    identity: Vec<(String, String)>,
    parameters: Parameters,
    progress: Progress,
    origin: f64,
    best_gain: f64,
    calls: u64,
    peak: usize,
    pool: Vec<OwnedElement>,
    reserved: Vec<usize>,
    solutions: Vec<Shared>,
    ladder: Ladder,
    retired: usize,
    /// A front end's own state, such as labels.
    attachment: Vec<u8>,
}

fn refused(reason: impl Into<String>) -> Error {
    Error::Checkpoint(reason.into())
}

fn unsound() -> Error {
    refused("it is damaged: its contents contradict each other")
}

fn require_sound(holds: bool) -> Result<()> {
    if holds { Ok(()) } else { Err(unsound()) }
}

impl Stream<'_> {
    /// The stream's state, for [`restore`](Self::restore). Every later release reads it.
    pub fn checkpoint(&self) -> Vec<u8> {
        self.checkpoint_with(Vec::new())
    }

    /// Takes the state of a stream that had the same objective and options, and goes on as that
    /// one would. After an error this stream is as it was.
    ///
    /// ```
    /// use drsub::{Element, Options, Stream, objective::Features};
    ///
    /// let mut first = Stream::new(Features::new(), &Options::new().k(1))?;
    /// first.push(Element::dense(0, &[4.0]))?;
    /// let mut second = Stream::new(Features::new(), &Options::new().k(1))?;
    /// second.restore(&first.checkpoint())?;
    /// assert_eq!(second.result()?, first.result()?);
    /// # Ok::<(), drsub::Error>(())
    /// ```
    pub fn restore(&mut self, checkpoint: &[u8]) -> Result<()> {
        self.restore_from(decode(checkpoint)?)
    }

    /// Writes a checkpoint. A crash at any moment leaves the old file or the new one, whole.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        write_atomically(path.as_ref(), &self.checkpoint())
    }

    /// Restores from a file, which is only read.
    pub fn load(&mut self, path: impl AsRef<Path>) -> Result<()> {
        self.restore(&read_checkpoint(path.as_ref())?)
    }

    pub(crate) fn checkpoint_with(&self, attachment: Vec<u8>) -> Vec<u8> {
        let sieve = &self.sieve;
        let stateless = |solution: &Shared| Shared {
            members: solution.members.clone(),
            gain: solution.gain,
            largest_step: solution.largest_step,
            ..Shared::default()
        };
        let saved = Saved {
            identity: self.identity(),
            parameters: sieve.parameters,
            progress: self.progress.clone(),
            origin: sieve.origin,
            best_gain: sieve.best_gain,
            calls: sieve.calls,
            peak: sieve.store.peak,
            pool: sieve.store.elements().into_iter().cloned().collect(),
            reserved: sieve.store.reserved.clone(),
            solutions: sieve.store.solutions.iter().map(stateless).collect(),
            ladder: sieve.ladder.clone(),
            retired: sieve.retired,
            attachment,
        };
        let header = [MAGIC, &VERSION.to_le_bytes()].concat();
        let mut bytes = postcard::to_extend(&saved, header).expect("writing to memory cannot fail");
        bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
        bytes
    }

    fn restore_from(&mut self, mut saved: Saved) -> Result<()> {
        for (name, here) in self.identity() {
            let there = saved.identity.iter().find(|entry| entry.0 == name).map_or("", |entry| &entry.1);
            if there != here {
                return Err(refused(format!("it was made with {name} {there:?}, and this run has {here:?}")));
            }
        }
        if !saved.parameters.is_close_to(&self.sieve.parameters) {
            return Err(refused("it was made for another offline solver, or other declared properties"));
        }
        require_sound(saved.ladder.is_sound(&self.sieve.parameters) && saved.progress.is_sound())?;
        require_sound(
            saved.ladder.levels.iter().all(|level| are_disjoint(&saved.solutions, &level.solutions)),
        )?;
        require_sound(
            (0.0..f64::MAX).contains(&saved.best_gain) && saved.calls.max(saved.peak as u64) <= MOST_COUNTED,
        )?;
        (self.sieve.store, self.sieve.retired) = self.rebuild(&mut saved)?;
        (self.sieve.ladder, self.sieve.store.peak) = (saved.ladder, saved.peak);
        (self.sieve.best_gain, self.sieve.calls) = (saved.best_gain, saved.calls);
        (self.progress, self.status) = (saved.progress, Status::Complete);
        Ok(())
    }

    fn identity(&self) -> Vec<(String, String)> {
        let (options, parameters) = (&self.options, self.sieve.parameters);
        let entries = [
            ("algorithm", if parameters.fraction.is_some() { "multilinear" } else { "stream" }.into()),
            ("objective", self.sieve.stepper.objective.fingerprint()),
            ("k", options.k.unwrap_or(0).to_string()),
            ("discrete", self.settings.discrete.to_string()),
            ("epsilon", options.epsilon.to_string()),
            ("tau", options.tau.map_or("none".into(), |tau| tau.to_string())),
            ("thesis parameters", options.thesis_parameters.to_string()),
            ("grid search", parameters.is_grid().to_string()),
            ("low memory", options.low_memory.to_string()),
        ];
        entries.map(|(name, value): (&str, String)| (name.into(), value)).into()
    }

    /// Replays the solutions into a new store, and points the saved ladder at it.
    fn rebuild(&self, saved: &mut Saved) -> Result<(Store, usize)> {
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

fn decode(checkpoint: &[u8]) -> Result<Saved> {
    let not_ours = || refused("it is not a drsub checkpoint");
    let damaged = || refused("it is damaged or cut short: its checksum does not match");
    let (version, rest) =
        checkpoint.strip_prefix(MAGIC).ok_or_else(not_ours)?.split_first_chunk().ok_or_else(damaged)?;
    let (body, checksum) = rest.split_last_chunk().ok_or_else(damaged)?;
    if crc32fast::hash(&checkpoint[..checkpoint.len() - 4]) != u32::from_le_bytes(*checksum) {
        return Err(damaged());
    }
    match u32::from_le_bytes(*version) {
        VERSION => postcard::from_bytes(body).map_err(|error| refused(format!("it is damaged: {error}"))),
        other => Err(refused(format!("it has format version {other}, which needs a newer release"))),
    }
}

#[cfg(feature = "cli")]
pub(crate) fn attachment(checkpoint: &[u8]) -> Result<Vec<u8>> {
    Ok(decode(checkpoint)?.attachment)
}

/// The file's bytes, unless its start shows that it is something else, which may be huge.
pub(crate) fn read_checkpoint(path: &Path) -> Result<Vec<u8>> {
    let (mut file, mut bytes) = (std::fs::File::open(path).map_err(Error::io(path))?, Vec::new());
    (&mut file).take(MAGIC.len() as u64).read_to_end(&mut bytes).map_err(Error::io(path))?;
    if bytes == MAGIC {
        file.read_to_end(&mut bytes).map_err(Error::io(path))?;
    }
    Ok(bytes)
}
