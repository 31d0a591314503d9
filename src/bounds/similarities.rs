//! Facility location without the similarities that no good set would use.
//!
//! Each client gets a *floor*: its similarity to its third-best member of a good set, say. Only similarities above the
//! floor are kept, which leaves about 3n/k for each client. Since max s ≤ floor + max (s − floor)⁺, the objective with
//! every floor granted for free is at least the true one. It is equal on each set that serves every client at least
//! as well as its floor, which nearly all good sets do.

use crate::data::Element;
use crate::error::Result;
use crate::objective::structure::Service;
use crate::objective::sweep::Member;
use crate::problem::Problem;
use crate::runtime::memory;
use crate::simd;

/// 200 MB.
const MOST_KEPT: usize = 1 << 24;
const BYTES_PER_ENTRY: usize = 16;
/// So many rows tell how many similarities would be kept.
const SAMPLED_ROWS: usize = 64;
/// A thread takes about this many entries at a time.
const ENTRIES_PER_JOB: usize = 1 << 16;

/// What one candidate offers above the floors.
struct Candidate {
    clients: Vec<u32>,
    /// demand·(similarity − floor) for each.
    values: Vec<f64>,
}

pub(crate) struct Similarities {
    candidates: Vec<Candidate>,
    pub floors: Vec<f64>,
    /// What the floors are worth beyond what the clients had already.
    pub granted: f64,
}

impl Service<'_> {
    /// For each client, its similarity to its member of this rank, from 0; or what it has already, if that is more.
    pub(crate) fn floors(&self, members: &[Member], rank: usize) -> Vec<f64> {
        if self.is_coverage {
            return self.served.clone();
        }

        // Keep each client's rank + 1 best, by insertion.
        let kept = rank + 1;
        let mut best: Vec<f64> =
            self.served.iter().flat_map(|&served| std::iter::repeat_n(served, kept)).collect();
        for (client, entry) in members.iter().flat_map(|member| self.rows[member.at].entries()) {
            let mut displaced = self.similarity(entry);
            for held in &mut best[client * kept..][..kept] {
                let lower = held.min(displaced);
                *held = held.max(displaced);
                displaced = lower;
            }
        }
        best.into_iter().skip(rank).step_by(kept).collect()
    }

    pub(crate) fn entries(&self) -> usize {
        self.rows.iter().map(|row| row.values().len()).sum()
    }

    fn above_floors(&self, row: Element<'_>, floors: &[f64]) -> Candidate {
        let mut clients = Vec::new();
        let mut values = Vec::new();
        let mut keep = |client: usize, excess: f64| {
            if excess > 0.0 && self.demand[client] > 0.0 {
                clients.push(client as u32);
                values.push(self.demand[client] * excess);
            }
        };

        if row.columns().is_none() {
            let entries = row.values();
            let is_above = |entry: f64, floor: f64| self.similarity(entry) > floor;
            simd::find_pairs(entries, floors, is_above, |client| {
                keep(client, self.similarity(entries[client]) - floors[client]);
            });
        } else {
            for (client, entry) in row.entries() {
                keep(client, self.similarity(entry) - floors[client]);
            }
        }
        // The copies have no spare capacity.
        Candidate { clients: clients.to_vec(), values: values.to_vec() }
    }
}

impl Similarities {
    /// `None` if there are too many, or the run is stopped.
    pub fn above(problem: &Problem<'_>, service: &Service<'_>, floors: Vec<f64>) -> Result<Option<Self>> {
        let rows = &service.rows;
        let above_floors = |&row: &Element<'_>| service.above_floors(row, &floors);

        // Estimate their number.
        let stride = rows.len() / SAMPLED_ROWS + 1;
        let in_sample: usize = rows.iter().step_by(stride).map(|row| above_floors(row).clients.len()).sum();
        let expected = stride * in_sample;
        if expected > MOST_KEPT || memory::require(BYTES_PER_ENTRY * expected).is_err() {
            return Ok(None);
        }

        // Collect them on all threads.
        let workers = &problem.settings.workers;
        let rows_per_job = rows.len() * ENTRIES_PER_JOB / service.entries().max(1) + 1;
        let watch = workers.stop.watch();
        let parts = workers.map(rows.chunks(rows_per_job).collect(), |part| {
            if watch.is_due() { None } else { Some(part.iter().map(above_floors).collect::<Vec<_>>()) }
        });
        problem.note_stop(watch.reason());
        problem.spend(service.entries() as f64);
        let Some(parts) = parts.into_iter().collect::<Option<Vec<_>>>() else { return Ok(None) };

        let granted_to = |client: usize| service.demand[client] * (floors[client] - service.served[client]);
        let granted = (0..floors.len()).map(granted_to).sum();
        Ok(Some(Self { candidates: parts.into_iter().flatten().collect(), floors, granted }))
    }

    /// A candidate's clients, each with what it is worth above its floor.
    #[inline]
    pub fn of(&self, at: usize) -> impl ExactSizeIterator<Item = (usize, f64)> {
        let Candidate { clients, values } = &self.candidates[at];
        clients.iter().zip(values).map(|(&client, &value)| (client as usize, value))
    }

    pub fn len(&self) -> usize {
        self.candidates.iter().map(|candidate| candidate.clients.len()).sum()
    }
}
