//! Each row's nearest members of a set, by products in `f32`.

use std::ops::Range;

use crate::data::Rows;
use crate::error::Result;
use crate::objective::builtin::kernel::Space;
use crate::runtime::memory;
use crate::runtime::workers::{Workers, blocks};

/// A product takes at most so many rows at a time, and has at most so many entries.
const MOST_ROWS: usize = 1024;
const MOST_ENTRIES: usize = 1 << 22;

/// A member, by its place in the set, with its closeness to some row.
#[derive(Clone, Copy)]
pub(super) struct Neighbour {
    pub closeness: f32,
    pub member: u32,
}

#[derive(Clone)]
pub(super) struct Nearest {
    /// How many neighbours each row has.
    pub each: usize,
    members: usize,
    /// Row after row, the nearest first.
    neighbours: Vec<Neighbour>,
    /// How far rounding may have moved any of a row's closenesses.
    errors: Vec<f64>,
}

impl Nearest {
    /// Up to `most` for each of the `rows`, among the candidates at the positions `members`, which are at least one.
    pub fn new(
        space: &Space,
        rows: &Rows<'_>,
        candidates: &Rows<'_>,
        members: &[usize],
        most: usize,
        workers: &Workers,
    ) -> Result<Self> {
        let each = most.min(members.len());
        let member_panel = space.panel::<f32>(candidates, members.iter().copied());
        let mut neighbours = Vec::new();
        memory::reserve(&mut neighbours, rows.len() * each)?;
        neighbours.resize(rows.len() * each, Neighbour { closeness: f32::NEG_INFINITY, member: 0 });

        let block = (MOST_ENTRIES / members.len()).clamp(1, MOST_ROWS);
        let jobs = neighbours.chunks_mut(block * each).zip(blocks(rows.len(), block)).collect();
        let errors = workers.try_map(jobs, |(neighbours, block): (&mut [Neighbour], _)| {
            let panel = space.panel(rows, block);
            let table = panel.closeness(&member_panel);
            for (near, line) in neighbours.chunks_exact_mut(each).zip(table.chunks_exact(members.len())) {
                keep_nearest(near, line);
            }
            Ok(panel.closeness_errors(&member_panel, f32::EPSILON.into()).collect::<Vec<f64>>())
        })?;
        Ok(Self { each, members: members.len(), neighbours, errors: errors.concat() })
    }

    pub fn of(&self, row: usize) -> &[Neighbour] {
        &self.neighbours[row * self.each..][..self.each]
    }

    /// The closeness of this rank, or of the last.
    pub fn closeness(&self, row: usize, rank: usize) -> f32 {
        self.of(row)[rank.min(self.each - 1)].closeness
    }

    /// For each member, the rows that have it at one of these ranks.
    pub fn by_member(&self, ranks: Range<usize>) -> Vec<Vec<u32>> {
        let mut lists = vec![Vec::new(); self.members];
        for (row, near) in self.neighbours.chunks_exact(self.each).enumerate() {
            for neighbour in near.iter().take(ranks.end).skip(ranks.start) {
                lists[neighbour.member as usize].push(row as u32);
            }
        }
        lists
    }

    /// For each member, the rows to which it may be the nearest in exact arithmetic.
    pub fn contenders(&self) -> Vec<Vec<usize>> {
        let mut lists = vec![Vec::new(); self.members];
        for (row, near) in self.neighbours.chunks_exact(self.each).enumerate() {
            // Two closenesses may each be off. If the last one listed is in reach, so may be those that are not listed.
            let least = f64::from(near[0].closeness) - 2.0 * self.errors[row];
            let is_out_of_reach = |neighbour: &Neighbour| f64::from(neighbour.closeness) < least;
            if let Some(count) = near.iter().position(is_out_of_reach) {
                for neighbour in &near[..count] {
                    lists[neighbour.member as usize].push(row);
                }
            } else {
                for list in &mut lists {
                    list.push(row);
                }
            }
        }
        lists
    }
}

/// Inserts a line's largest closenesses into a descending list.
fn keep_nearest(near: &mut [Neighbour], line: &[f32]) {
    let last = near.len() - 1;
    for (member, &closeness) in line.iter().enumerate() {
        if closeness > near[last].closeness {
            let rank = near.partition_point(|other| other.closeness >= closeness);
            near.copy_within(rank..last, rank + 1);
            near[rank] = Neighbour { closeness, member: member as u32 };
        }
    }
}
