//! Facility location without the offers that no good set would use.
//!
//! Each client gets a floor: what its third-best member of a good set offers, say. Only offers above the floor
//! are kept, which leaves about 3n/k for each client. With every client granted its floor for free the objective
//! is at least the true one, and equal to it on nearly every set that is as good.

use crate::error::Result;
use crate::objective::structure::Service;
use crate::objective::sweep::Member;
use crate::problem::Problem;
use crate::runtime::memory;

/// 200 MB.
const MOST_OFFERS: usize = 1 << 24;

pub(crate) struct Offers {
    /// Each candidate's clients, and demand·(offer − floor) for each.
    rows: Vec<(Vec<u32>, Vec<f64>)>,
    pub floors: Vec<f64>,
    /// What the floors are worth.
    pub granted: f64,
}

impl Service<'_> {
    /// For each client, the offer of its member of this rank, from 0, or else what it has already.
    pub(crate) fn floors(&self, members: &[Member], rank: usize) -> Vec<f64> {
        let mut best: Vec<f64> =
            self.served.iter().flat_map(|&served| std::iter::repeat_n(served, rank + 1)).collect();
        for (client, entry) in
            members.iter().flat_map(|member| self.rows[member.at].entries()).filter(|_| !self.is_chance)
        {
            let mut offer = self.offset + self.factor * entry;
            for held in &mut best[client * (rank + 1)..][..=rank] {
                (*held, offer) = (held.max(offer), held.min(offer));
            }
        }
        best.into_iter().skip(rank).step_by(rank + 1).collect()
    }

    pub(crate) fn entries(&self) -> usize {
        self.rows.iter().map(|row| row.values().len()).sum()
    }
}

impl Offers {
    /// `None` if there are too many, or the run is stopped.
    pub fn above(problem: &Problem<'_>, service: &Service<'_>, floors: Vec<f64>) -> Result<Option<Self>> {
        let Service { rows, offset, factor, demand, served, .. } = service;
        let kept = |row: &crate::Element<'_>| {
            let (mut clients, mut values) = (Vec::new(), Vec::new());
            let mut keep = |client: usize, excess: f64| {
                if excess > 0.0 && demand[client] > 0.0 {
                    clients.push(client as u32);
                    values.push(demand[client] * excess);
                }
            };
            match row.columns() {
                None => row
                    .values()
                    .iter()
                    .zip(&floors)
                    .enumerate()
                    .for_each(|(client, (entry, floor))| keep(client, offset + factor * entry - floor)),
                Some(_) => row
                    .entries()
                    .for_each(|(client, entry)| keep(client, offset + factor * entry - floors[client])),
            }
            (clients.to_vec(), values.to_vec())
        };
        let stride = rows.len() / 64 + 1;
        let expected = stride * rows.iter().step_by(stride).map(|row| kept(row).0.len()).sum::<usize>();
        if expected > MOST_OFFERS || memory::require(16 * expected).is_err() {
            return Ok(None);
        }
        let (workers, block) = (&problem.settings.workers, (rows.len() << 16) / service.entries().max(1) + 1);
        let watch = workers.stop.watch();
        let parts = workers.map(rows.chunks(block).collect(), |part| {
            (!watch.is_due()).then(|| part.iter().map(kept).collect::<Vec<_>>())
        });
        problem.note_stop(watch.reason());
        problem.spend(service.entries() as f64);
        let Some(parts) = parts.into_iter().collect::<Option<Vec<_>>>() else { return Ok(None) };
        let granted =
            (0..floors.len()).map(|client| demand[client] * (floors[client] - served[client])).sum();
        Ok(Some(Self { rows: parts.into_iter().flatten().collect(), floors, granted }))
    }

    #[inline]
    pub fn of(&self, at: usize) -> impl ExactSizeIterator<Item = (usize, f64)> {
        let (clients, values) = &self.rows[at];
        clients.iter().zip(values).map(|(&client, &value)| (client as usize, value))
    }

    pub fn len(&self) -> usize {
        self.rows.iter().map(|row| row.0.len()).sum()
    }
}
