//! The rows that are near each member of a set, and the similarities among them, in `f32`.
//!
//! A member's *cell* has the candidates that are nearest to it. They are compared only with the clients that
//! have this member among their few nearest, as in an inverted-file index.

use super::Facilities;
use super::nearest::Nearest;
use crate::data::Rows;
use crate::error::Result;
use crate::runtime::memory;
use crate::runtime::workers::Workers;

/// A client meets the cells of this many members.
const NEAREST: usize = 10;
/// Only an offer above that of the client's member of this rank, from 0, is kept.
const LAST_USEFUL: usize = 2;
/// Products take this many rows at a time.
const BLOCK: usize = 1024;
/// A cell's candidates are judged by at most this many clients.
const MOST_JUDGES: usize = 1024;

pub(super) struct Cells<'c> {
    problem: &'c Facilities<'c>,
    candidates: &'c Rows<'c>,
    workers: &'c Workers,
    /// Positions among the candidates.
    members: &'c [usize],
    pub clients: Nearest,
}

impl<'c> Cells<'c> {
    /// There is at least one member.
    pub fn new(
        problem: &'c Facilities<'c>,
        candidates: &'c Rows<'c>,
        members: &'c [usize],
        workers: &'c Workers,
    ) -> Result<Self> {
        let clients = Nearest::new(&problem.space, &problem.clients, candidates, members, NEAREST, workers)?;
        Ok(Self { problem, candidates, workers, members, clients })
    }

    /// What a client falls back on, as a closeness and as a score, with no member of a rank before this one.
    fn fallback(&self, client: usize, rank: usize) -> (f32, f64) {
        let space = &self.problem.space;
        if rank < self.clients.each {
            let closeness = self.clients.closeness(client, rank);
            return (closeness, space.score(closeness));
        }
        let last = space.score(self.clients.closeness(client, rank));
        (f32::NEG_INFINITY, (4.0 * last).min(0.0))
    }

    /// For each cell, its member and up to `count` more candidates: those that would best replace the member,
    /// and those that would best join it. `merit` turns a candidate's gain into what it is ranked by.
    pub fn shortlists(
        &self,
        count: usize,
        merit: &(dyn Fn(usize, f64) -> f64 + Sync),
    ) -> Result<Vec<Vec<usize>>> {
        let (space, clients) = (&self.problem.space, &self.problem.clients);
        let [own, neighbours] = [0..1, 1..2].map(|ranks| self.clients.by_member(ranks));
        let cells = if self.candidates.is_same_as(clients) {
            own.clone()
        } else {
            Nearest::new(space, self.candidates, self.candidates, self.members, 1, self.workers)?
                .by_member(0..1)
        };
        let parts = cells
            .iter()
            .enumerate()
            .flat_map(|(member, cell)| cell.chunks(BLOCK).map(move |part| (member, part)));
        let judged = self.workers.try_map(parts.collect(), |(member, part): (usize, &[u32])| {
            let stride = (own[member].len() + neighbours[member].len()).div_ceil(MOST_JUDGES).max(1);
            let judges = space.panel::<f32>(
                clients,
                own[member].iter().chain(&neighbours[member]).step_by(stride).map(|&at| at as usize),
            );
            // With the member's own clients, its leaving counts too.
            let standing = |(index, &client): (usize, &usize)| {
                let rank = usize::from(index * stride < own[member].len());
                (
                    self.fallback(client, rank),
                    self.fallback(client, 0).1,
                    self.problem.objective.demand_of(client),
                )
            };
            let standings: Vec<_> = judges.positions.iter().enumerate().map(standing).collect();
            let table = space.panel(self.candidates, part.iter().map(|&at| at as usize)).closeness(&judges);
            let gains = |(row, &at): (usize, &u32)| {
                let mut gains = [0.0; 2];
                for (&closeness, &((least, without), best, demand)) in
                    table[row * standings.len()..].iter().zip(&standings)
                {
                    if closeness > least {
                        let score = space.score(closeness);
                        gains = [
                            gains[0] + demand * (score - without),
                            gains[1] + demand * (score - best).max(0.0),
                        ];
                    }
                }
                (at as usize, gains.map(|gain| merit(at as usize, stride as f64 * gain)))
            };
            Ok((member, part.iter().enumerate().map(gains).collect::<Vec<_>>()))
        })?;
        let mut lists: Vec<Vec<usize>> = self.members.iter().map(|&member| vec![member]).collect();
        let members: rustc_hash::FxHashSet<usize> = self.members.iter().copied().collect();
        for parts in judged.chunk_by(|a, b| a.0 == b.0) {
            let mut rest: Vec<_> =
                parts.iter().flat_map(|part| &part.1).filter(|entry| !members.contains(&entry.0)).collect();
            for purpose in 0..2 {
                rest.sort_by(|a, b| b.1[purpose].total_cmp(&a.1[purpose]));
                lists[parts[0].0]
                    .extend(rest.drain(..count.div_ceil(2).min(rest.len())).map(|entry| entry.0));
            }
        }
        Ok(lists)
    }

    /// A sparse row for each listed candidate, in the order of the lists: by how much it beats each client's floor.
    /// A floor is below what the client would get if its nearest members all left.
    pub fn offers(&self, lists: &[Vec<usize>]) -> Result<Rows<'static>> {
        let (space, clients) = (&self.problem.space, &self.problem.clients);
        let near = self.clients.by_member(0..NEAREST);
        let jobs =
            lists.iter().zip(&near).flat_map(|(list, near)| near.chunks(BLOCK).map(move |part| (list, part)));
        let parts = self.workers.try_map(jobs.collect(), |(list, part): (&Vec<usize>, &[u32])| {
            let own = space.panel::<f32>(self.candidates, list.iter().copied());
            let (table, mut rows) = (
                space.panel(clients, part.iter().map(|&at| at as usize)).closeness(&own),
                vec![Vec::new(); list.len()],
            );
            for (&client, line) in part.iter().zip(table.chunks_exact(list.len())) {
                let least = self
                    .clients
                    .of(client as usize)
                    .get(LAST_USEFUL)
                    .map_or(f32::NEG_INFINITY, |member| member.closeness);
                for (row, &closeness) in
                    rows.iter_mut().zip(line).filter(|(_, closeness)| **closeness > least)
                {
                    row.push((client, closeness));
                }
            }
            rows.iter_mut().for_each(Vec::shrink_to_fit);
            Ok(rows)
        })?;
        let floors: Vec<f64> =
            (0..clients.len()).map(|client| self.fallback(client, NEAREST - 1).1).collect();
        let (mut starts, mut columns, mut values) = (vec![0], Vec::new(), Vec::new());
        let entries = parts.iter().flatten().map(Vec::len).sum();
        memory::reserve(&mut columns, entries)?;
        memory::reserve(&mut values, entries)?;
        let mut parts = parts.into_iter();
        for (list, near) in lists.iter().zip(&near) {
            let own: Vec<_> = parts.by_ref().take(near.len().div_ceil(BLOCK)).collect();
            for row in 0..list.len() {
                for &(client, closeness) in own.iter().flat_map(|part| &part[row]) {
                    columns.push(client as usize);
                    values.push((space.score(closeness) - floors[client as usize]).max(0.0));
                }
                starts.push(columns.len());
            }
        }
        Rows::sparse(clients.len(), starts, columns, values)
    }
}
