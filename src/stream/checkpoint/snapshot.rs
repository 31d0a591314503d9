//! What a checkpoint holds, in today's types.

use crate::data::OwnedElement;
use crate::error::Error;
use crate::objective::Objective;
use crate::stream::Stream;
use crate::stream::ladder::Ladder;
use crate::stream::progress::Progress;
use crate::stream::store::HeldSolution;

/// States are not stored: they are rebuilt from the members, which also tests the objective.
pub(super) struct Snapshot {
    /// (name, value) of everything that the resuming run must share.
    pub identity: Vec<(String, String)>,
    pub progress: Progress,
    pub origin: f64,
    pub best_gain: f64,
    pub calls: u64,
    pub peak: usize,
    pub pool: Vec<OwnedElement>,
    pub reserved: Vec<usize>,
    /// A short stream's rows, and the room that is left for rows and for values.
    pub buffer: Option<(Vec<OwnedElement>, usize, usize)>,
    pub originals: Vec<OwnedElement>,
    pub solutions: Vec<HeldSolution>,
    /// At least one.
    pub ladders: Vec<Ladder>,
    /// A front end's own state, such as labels.
    pub attachment: Vec<u8>,
}

pub(super) fn refused(reason: impl Into<String>) -> Error {
    Error::Checkpoint(reason.into())
}

impl Stream<'_> {
    pub(super) fn snapshot(&self, attachment: Vec<u8>) -> Snapshot {
        let sieve = &self.sieve;
        let stateless = |solution: &HeldSolution| HeldSolution {
            members: solution.members.clone(),
            gain: solution.gain,
            largest_step: solution.largest_step,
            ..HeldSolution::default()
        };
        let mut originals: Vec<OwnedElement> = self.originals.values().cloned().collect();
        originals.sort_unstable_by_key(|row| row.id);
        Snapshot {
            buffer: self.buffer.stored(),
            originals,
            identity: self
                .identity()
                .into_iter()
                .filter(|(name, value)| !value.is_empty() || name == "objective")
                .collect(),
            progress: self.progress.clone(),
            origin: sieve.origin,
            best_gain: sieve.best_gain,
            calls: sieve.steps.calls,
            peak: sieve.store.peak,
            pool: sieve.store.elements().into_iter().cloned().collect(),
            reserved: sieve.store.reserved.clone(),
            solutions: sieve.store.solutions.iter().map(stateless).collect(),
            ladders: sieve.ladders.clone(),
            attachment,
        }
    }

    pub(super) fn identity(&self) -> Vec<(String, String)> {
        let options = &self.presolved.options;
        let parameters = self.sieve.parameters;
        let entries = [
            ("algorithm", if parameters.fraction.is_some() { "multilinear" } else { "stream" }.into()),
            ("objective", self.sieve.stepper.objective.fingerprint()),
            ("k", options.k.unwrap_or(0).to_string()),
            ("discrete", self.settings.discrete.to_string()),
            ("epsilon", options.epsilon_in_use().to_string()),
            ("tau", options.tau.map_or("none".into(), |tau| tau.to_string())),
            ("thesis parameters", options.thesis_parameters.to_string()),
            ("grid search", parameters.is_grid().to_string()),
            ("low memory", options.low_memory.to_string()),
            // An entry that is empty is not stored.
            ("total", options.constraints.total.map(|total| total.to_string()).unwrap_or_default()),
            (
                "weights",
                options
                    .constraints
                    .total
                    .map(|_| options.constraints.weights.to_string())
                    .unwrap_or_default(),
            ),
            ("exactly", if options.exactly { "true" } else { "" }.into()),
        ];
        entries.map(|(name, value): (&str, String)| (name.into(), value)).into()
    }
}

impl Snapshot {
    pub fn stored(&self, name: &str) -> &str {
        self.identity.iter().find(|entry| entry.0 == name).map_or("", |entry| &entry.1)
    }
}
