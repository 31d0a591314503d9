//! The rows that are near each member of a set, and the similarities among them, in `f32`.
//!
//! A member's *cell* has the candidates that are nearest to it. They are compared only with the clients that
//! have this member among their few nearest, as in an inverted-file index.

use rustc_hash::FxHashSet;

use super::nearest::Nearest;
use crate::data::Rows;
use crate::driver::facilities::Facilities;
use crate::error::Result;
use crate::runtime::memory;
use crate::runtime::workers::Workers;
use crate::simd;

/// A client meets the cells of this many members.
const NEAREST: usize = 10;
/// Only a similarity above that of the client's member of this rank, from 0, is kept.
const LAST_USEFUL: usize = 2;
/// A client with no member left is taken to be this many times as far from one as from its last.
const FAR: f64 = 4.0;
/// Products take this many rows at a time.
const BLOCK: usize = 1024;
/// A cell's candidates are judged by at most this many clients.
const MOST_JUDGES: usize = 1024;
/// A survey looks at about this many candidates.
const SURVEYED: usize = 128;

/// What a sample of the candidates shows.
pub(super) struct Survey {
    /// The share of their gains that is with clients near their cells. In many dimensions it can be low.
    pub recall: f64,
    /// About how many similarities would be kept of all pairs.
    pub useful: usize,
}

pub(super) struct Cells<'c> {
    facilities: &'c Facilities<'c>,
    candidates: &'c Rows<'c>,
    workers: &'c Workers,
    /// Positions among the candidates.
    members: &'c [usize],
    pub clients: Nearest,
}

/// How near a client is to some member.
#[derive(Clone, Copy)]
struct Standing {
    closeness: f32,
    score: f64,
}

/// A client, as it judges the candidates of one cell.
struct Judge {
    /// What it has without the cell's member, and with all members.
    without_the_member: Standing,
    best_score: f64,
    demand: f64,
}

/// A candidate's merits in the place of its cell's member, and beside it.
struct Judged {
    at: usize,
    replacing: f64,
    joining: f64,
}

fn positions(rows: &[u32]) -> impl Iterator<Item = usize> {
    rows.iter().map(|&at| at as usize)
}

impl<'c> Cells<'c> {
    /// There is at least one member.
    pub fn new(
        facilities: &'c Facilities<'c>,
        candidates: &'c Rows<'c>,
        members: &'c [usize],
        workers: &'c Workers,
    ) -> Result<Self> {
        let clients =
            Nearest::new(&facilities.space, &facilities.clients, candidates, members, NEAREST, workers)?;
        Ok(Self { facilities, candidates, workers, members, clients })
    }

    /// What a client falls back on, with no member of a rank before this one.
    fn fallback(&self, client: usize, rank: usize) -> Standing {
        let closeness = self.clients.closeness(client, rank);
        let score = self.facilities.space.score(closeness);
        if rank < self.clients.each {
            return Standing { closeness, score };
        }
        Standing { closeness: f32::NEG_INFINITY, score: (FAR * score).min(0.0) }
    }

    /// For each cell, its member and up to `count` more candidates: those that would best replace the member,
    /// and those that would best join it. `merit` turns a candidate's gain into what it is ranked by.
    pub fn shortlists(
        &self,
        count: usize,
        merit: &(dyn Fn(usize, f64) -> f64 + Sync),
    ) -> Result<Vec<Vec<usize>>> {
        // Find each member's own clients, those that have it second, and its cell.
        let own = self.clients.by_member(0..1);
        let neighbours = self.clients.by_member(1..2);
        let cells = if self.candidates.is_same_as(&self.facilities.clients) {
            own.clone()
        } else {
            Nearest::new(
                &self.facilities.space,
                self.candidates,
                self.candidates,
                self.members,
                1,
                self.workers,
            )?
            .by_member(0..1)
        };

        // Judge the candidates, a part of a cell at a time.
        let jobs = cells
            .iter()
            .enumerate()
            .flat_map(|(member, cell)| cell.chunks(BLOCK).map(move |part| (member, part)));
        let parts = self.workers.try_map(jobs.collect(), |(member, part): (usize, &[u32])| {
            Ok((member, self.judge(part, &own[member], &neighbours[member], merit)))
        })?;
        let is_member: FxHashSet<usize> = self.members.iter().copied().collect();
        let mut judged: Vec<Vec<Judged>> = self.members.iter().map(|_| Vec::new()).collect();
        for (member, part) in parts {
            judged[member].extend(part.into_iter().filter(|candidate| !is_member.contains(&candidate.at)));
        }

        // Take half of each list for each purpose.
        let purposes: [fn(&Judged) -> f64; 2] =
            [|candidate| candidate.replacing, |candidate| candidate.joining];
        let mut lists = Vec::new();
        for (&member, mut rest) in self.members.iter().zip(judged) {
            let mut list = vec![member];
            for merit_of in purposes {
                rest.sort_by(|a, b| merit_of(b).total_cmp(&merit_of(a)));
                list.extend(rest.drain(..count.div_ceil(2).min(rest.len())).map(|candidate| candidate.at));
            }
            lists.push(list);
        }
        Ok(lists)
    }

    fn judge(
        &self,
        candidates: &[u32],
        own: &[u32],
        neighbours: &[u32],
        merit: &dyn Fn(usize, f64) -> f64,
    ) -> Vec<Judged> {
        let space = &self.facilities.space;
        let stride = (own.len() + neighbours.len()).div_ceil(MOST_JUDGES).max(1);
        let panel = space.panel::<f32>(
            &self.facilities.clients,
            positions(own).chain(positions(neighbours)).step_by(stride),
        );
        let judge = |(index, &client): (usize, &usize)| {
            let is_own = index * stride < own.len();
            Judge {
                without_the_member: self.fallback(client, usize::from(is_own)),
                best_score: self.fallback(client, 0).score,
                demand: self.facilities.objective.demand_of(client),
            }
        };
        let judges: Vec<Judge> = panel.positions.iter().enumerate().map(judge).collect();

        let table = space.panel(self.candidates, positions(candidates)).closeness(&panel);
        let mut judged = Vec::with_capacity(candidates.len());
        for (row, at) in positions(candidates).enumerate() {
            let mut replacing = 0.0;
            let mut joining = 0.0;
            for (&closeness, judge) in table[row * judges.len()..].iter().zip(&judges) {
                if closeness > judge.without_the_member.closeness {
                    let score = space.score(closeness);
                    replacing += judge.demand * (score - judge.without_the_member.score);
                    joining += judge.demand * (score - judge.best_score).max(0.0);
                }
            }
            judged.push(Judged {
                at,
                replacing: merit(at, stride as f64 * replacing),
                joining: merit(at, stride as f64 * joining),
            });
        }
        judged
    }

    /// Compares each cell's list with the clients that have its member among their nearest.
    pub fn similarities_nearby(&self, lists: &[Vec<usize>]) -> Result<Rows<'static>> {
        let near = self.clients.by_member(0..NEAREST);
        self.similarities(
            &lists.iter().zip(&near).map(|(list, near)| (&list[..], &near[..])).collect::<Vec<_>>(),
        )
    }

    /// Compares these candidates with all the clients.
    pub fn similarities_to_all(&self, candidates: &[usize]) -> Result<Rows<'static>> {
        let all: Vec<u32> = (0..self.facilities.clients.len() as u32).collect();
        self.similarities(&candidates.chunks(BLOCK).map(|list| (list, &all[..])).collect::<Vec<_>>())
    }

    /// Looks at all the clients of a few candidates.
    pub fn survey(&self) -> Result<Survey> {
        let space = &self.facilities.space;
        let stride = self.candidates.len().div_ceil(SURVEYED);
        let sample: Vec<usize> = (0..self.candidates.len()).step_by(stride).collect();
        let rows = self.similarities_to_all(&sample)?;
        let members = space.panel::<f32>(self.candidates, self.members.iter().copied());
        let to_members = space.panel(self.candidates, sample).closeness(&members);

        let mut gain = 0.0;
        let mut gain_nearby = 0.0;
        for (row, line) in rows.iter().zip(to_members.chunks_exact(self.members.len())) {
            let cell = (0..line.len()).max_by(|&a, &b| line[a].total_cmp(&line[b])).unwrap_or(0);
            for (client, above_the_floor) in row.entries() {
                let served = self.fallback(client, 0).score - self.floor(client);
                let own = self.facilities.objective.demand_of(client) * (above_the_floor - served).max(0.0);
                gain += own;
                if self.clients.of(client).iter().any(|neighbour| neighbour.member as usize == cell) {
                    gain_nearby += own;
                }
            }
        }
        Ok(Survey {
            recall: if gain > 0.0 { gain_nearby / gain } else { 1.0 },
            useful: stride * rows.stored(),
        })
    }

    /// This is below what the client would get if its nearest members all left.
    fn floor(&self, client: usize) -> f64 {
        self.fallback(client, NEAREST - 1).score
    }

    /// A sparse row for each candidate of each list, in order: by how much it beats the floors of that list's clients.
    fn similarities(&self, lists_and_clients: &[(&[usize], &[u32])]) -> Result<Rows<'static>> {
        // Compare each list with a part of its clients at a time.
        let jobs = lists_and_clients
            .iter()
            .flat_map(|&(list, clients)| clients.chunks(BLOCK).map(move |part| (list, part)));
        let parts = self.workers.try_map(jobs.collect(), |(list, clients)| Ok(self.useful(list, clients)))?;

        // Join each candidate's parts.
        let len = self.facilities.clients.len();
        let floors: Vec<f64> = (0..len).map(|client| self.floor(client)).collect();
        let entries = parts.iter().map(|part| part.entries.len()).sum();
        let mut starts = vec![0];
        let mut columns = Vec::new();
        let mut values = Vec::new();
        memory::reserve(&mut columns, entries)?;
        memory::reserve(&mut values, entries)?;
        let mut parts = parts.into_iter();
        for (list, clients) in lists_and_clients {
            let own: Vec<Useful> = parts.by_ref().take(clients.len().div_ceil(BLOCK)).collect();
            for row in 0..list.len() {
                for &(client, closeness) in own.iter().flat_map(|part| part.of(row)) {
                    columns.push(client as usize);
                    values.push((self.facilities.space.score(closeness) - floors[client as usize]).max(0.0));
                }
                starts.push(columns.len());
            }
        }
        Rows::sparse(len, starts, columns, values)
    }

    /// Which of these clients might use each candidate of the list.
    fn useful(&self, list: &[usize], clients: &[u32]) -> Useful {
        let space = &self.facilities.space;
        let own = space.panel::<f32>(self.candidates, list.iter().copied());
        let table = own.closeness(&space.panel(&self.facilities.clients, positions(clients)));
        let least_for = |client: usize| {
            self.clients.of(client).get(LAST_USEFUL).map_or(f32::NEG_INFINITY, |member| member.closeness)
        };
        let least: Vec<f32> = positions(clients).map(least_for).collect();

        let mut starts = vec![0];
        let mut entries = Vec::new();
        for line in table.chunks_exact(clients.len()) {
            let is_useful = |closeness: f32, least: f32| closeness > least;
            simd::find_pairs(line, &least, is_useful, |at| entries.push((clients[at], line[at])));
            starts.push(entries.len());
        }
        entries.shrink_to_fit();
        Useful { starts, entries }
    }
}

/// For some candidates, one after the other: (client, closeness).
struct Useful {
    starts: Vec<usize>,
    entries: Vec<(u32, f32)>,
}

impl Useful {
    fn of(&self, row: usize) -> &[(u32, f32)] {
        &self.entries[self.starts[row]..self.starts[row + 1]]
    }
}
