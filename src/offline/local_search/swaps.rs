//! Annealing's moves for facility location.
//!
//! Each client knows its best and second-best member, and each member what its leaving would lose. One pass over
//! a candidate's offers then prices its swap with every member (Whitaker 1983; Schubert and Rousseeuw 2021).

use super::annealing::{Noise, Walk};
use crate::error::Result;
use crate::objective::abilities::Service;
use crate::objective::sweep::Member;
use crate::offline::effort;
use crate::offline::feasible::Load;
use crate::offline::offers::Offers;
use crate::offline::problem::Problem;

/// The rank, from 0, of the member whose offer is a client's floor.
const FLOOR_RANK: usize = 3;
/// The first and last temperature, as shares of what a usual member's best swap loses.
const HOT: f64 = 0.5;
const COLD: f64 = 0.03;
/// With fewer sweeps than this a cooling starts lower, since it could not undo the damage.
const SWEEPS_FOR_FULL_HEAT: f64 = 300.0;

#[derive(Clone, Copy)]
struct Client {
    best: f64,
    second: f64,
    /// The position of the best member; for nobody, one past the last.
    holder: u32,
}

pub(super) struct Swaps<'s> {
    problem: &'s Problem<'s>,
    service: &'s Service<'s>,
    linear: &'s [f64],
    offers: Option<Offers>,
    clients: Vec<Client>,
    /// For each client, the members' offers.
    open: Vec<Vec<(u32, f64)>>,
    /// By position: what a member's leaving loses, and how much of that the candidate at hand would make up.
    losses: Vec<f64>,
    made_up: Vec<f64>,
    touched: Vec<u32>,
    members: Vec<usize>,
    load: Load<'s>,
    /// A member that lost least when that was last looked at.
    weakest: usize,
    /// What a usual member's best swap loses.
    scale: f64,
}

impl<'s> Swaps<'s> {
    pub fn new(problem: &'s Problem<'s>, service: &'s Service<'s>, linear: &'s [f64]) -> Self {
        Self {
            problem,
            service,
            linear,
            offers: None,
            clients: Vec::new(),
            open: vec![Vec::new(); service.demand.len()],
            losses: Vec::new(),
            made_up: vec![0.0; linear.len() + 1],
            touched: Vec::new(),
            members: Vec::new(),
            load: problem.feasible.load(&[]),
            weakest: 0,
            scale: 0.0,
        }
    }

    fn add(&mut self, at: usize) {
        self.losses[at] = self.linear[at];
        for (index, value) in self.offers.iter().flat_map(|offers| offers.of(at)) {
            let client = &mut self.clients[index];
            self.open[index].push((at as u32, value));
            if value > client.best {
                self.losses[client.holder as usize] -= client.best - client.second;
                self.losses[at] += value - client.best;
                *client = Client { best: value, second: client.best, holder: at as u32 };
            } else if value > client.second {
                self.losses[client.holder as usize] -= value - client.second;
                client.second = value;
            }
        }
        self.members.push(at);
        self.load.change(at, 1);
    }

    fn remove(&mut self, at: usize) {
        for (index, value) in self.offers.iter().flat_map(|offers| offers.of(at)) {
            let (client, open) = (&mut self.clients[index], &mut self.open[index]);
            open.swap_remove(open.iter().position(|offer| offer.0 == at as u32).unwrap_or(0));
            if value >= client.second {
                self.losses[client.holder as usize] -= client.best - client.second;
                *client = Client { best: 0.0, second: 0.0, holder: self.linear.len() as u32 };
                for &(holder, value) in &*open {
                    *client = if value > client.best {
                        Client { best: value, second: client.best, holder }
                    } else {
                        Client { second: client.second.max(value), ..*client }
                    };
                }
                self.losses[client.holder as usize] += client.best - client.second;
            }
        }
        self.members.swap_remove(self.members.iter().position(|&member| member == at).unwrap_or(0));
        self.load.change(at, -1);
    }

    fn find_weakest(&mut self) {
        self.weakest = self
            .members
            .iter()
            .copied()
            .min_by(|&a, &b| self.losses[a].total_cmp(&self.losses[b]))
            .unwrap_or(0);
    }

    /// The candidate's best feasible move above `least`: its gain, and the member that leaves, if any.
    #[inline]
    fn best_move(&mut self, at: usize, least: f64, noise: &mut Noise) -> Option<(f64, Option<usize>)> {
        let (mut gain, mut last, mut of_last) = (self.linear[at], self.linear.len() as u32, 0.0);
        for (index, value) in self.offers.as_ref()?.of(at) {
            let Client { best, second, holder } = self.clients[index];
            // Clients that follow each other often have one holder, whose sum then stays in a register.
            if holder != last {
                self.made_up[last as usize] += std::mem::take(&mut of_last);
                self.touched.push(holder);
                last = holder;
            }
            let used = if value < best { value } else { best };
            gain += value - used;
            of_last += if used > second { used - second } else { 0.0 };
        }
        self.made_up[last as usize] += of_last;
        let has_rows = !self.problem.feasible.rows().is_empty();
        if !self.members.is_empty() {
            self.touched.push(self.weakest as u32);
            self.touched.extend(has_rows.then(|| self.members[noise.below(self.members.len())] as u32));
        }
        let mut best = (gain > least && self.load.is_feasible_after(at, 1)).then_some((gain, None));
        for member in self.touched.drain(..).map(|member| member as usize) {
            let gain = gain + std::mem::take(&mut self.made_up[member]) - self.losses[member];
            if gain > best.map_or(least, |best| best.0)
                && member < self.linear.len()
                && (!has_rows || self.load.allows_swap(member, at))
            {
                best = Some((gain, Some(member)));
            }
        }
        best
    }

    /// The median over the members of what the best swap of each loses, leaving out those that lose nothing.
    fn usual_loss(&mut self, noise: &mut Noise) -> f64 {
        let mut least = vec![f64::INFINITY; self.linear.len()];
        for at in 0..self.linear.len() {
            if let Some((gain, Some(member))) = self
                .load
                .is_available(at)
                .then(|| self.best_move(at, f64::MIN, noise))
                .flatten()
                .filter(|best| best.0 < 0.0)
            {
                least[member] = least[member].min(-gain);
            }
        }
        least.retain(|loss| loss.is_finite());
        least.sort_unstable_by(f64::total_cmp);
        least.get(least.len() / 2).copied().unwrap_or(0.0)
    }
}

impl Walk for Swaps<'_> {
    fn restart(&mut self, members: &[Member]) -> Result<bool> {
        // The offers serve as long as no client has less than two members above its floor that had them before.
        let seconds = self.service.floors(members, 1);
        if self.offers.as_ref().is_none_or(|offers| {
            50 * offers.floors.iter().zip(&seconds).filter(|(floor, second)| second < floor).count()
                > seconds.len()
        }) {
            self.offers = None;
            self.offers =
                Offers::above(self.problem, self.service, self.service.floors(members, FLOOR_RANK))?;
        }
        self.clients =
            vec![Client { best: 0.0, second: 0.0, holder: self.linear.len() as u32 }; self.open.len()];
        self.open.iter_mut().for_each(Vec::clear);
        (self.losses, self.members, self.load) =
            (vec![0.0; self.linear.len() + 1], Vec::new(), self.problem.feasible.load(&[]));
        members.iter().for_each(|member| self.add(member.at));
        self.find_weakest();
        self.scale = f64::NAN;
        Ok(self.offers.is_some())
    }

    fn pace(&self) -> (f64, f64) {
        let is_dense = self.service.rows.iter().all(|row| row.columns().is_none());
        let work = self.service.entries() as f64
            * if is_dense { effort::SWAPS_PER_DENSE_ENTRY } else { effort::SWAPS_PER_SPARSE_ENTRY };
        let nanoseconds =
            2.5 * self.offers.as_ref().map_or(0, Offers::len) as f64 + 25.0 * self.linear.len() as f64;
        let sweeps = work.clamp(*effort::SWAPS.start(), *effort::SWAPS.end()) / nanoseconds;
        (sweeps.min(effort::SWEEPS_OF_SWAPS).min(5.0 * self.linear.len() as f64), nanoseconds)
    }

    fn temperatures(&self, sweeps: usize) -> (f64, f64) {
        (
            crate::offline::tune("HOT", HOT)
                * (sweeps as f64 / crate::offline::tune("FULL", SWEEPS_FOR_FULL_HEAT)).sqrt().min(1.0),
            crate::offline::tune("COLD", COLD),
        )
    }

    fn sweep(&mut self, temperature: f64, noise: &mut Noise) -> bool {
        if temperature > 0.0 && self.scale.is_nan() {
            self.scale = self.usual_loss(noise);
        }
        self.find_weakest();
        let (mut has_moved, temperature) =
            (false, if temperature > 0.0 { temperature * self.scale } else { 0.0 });
        let rounding =
            1e-12 * self.members.iter().map(|&member| self.losses[member].abs()).fold(0.0, f64::max);
        for at in 0..self.linear.len() {
            let least = rounding - temperature * noise.exponential();
            let leaving = if self.load.is_available(at) {
                let Some((_, leaving)) = self.best_move(at, least, noise) else { continue };
                self.add(at);
                leaving
            } else if -self.losses[at] > least && self.load.is_feasible_after(at, -1) {
                Some(at)
            } else {
                continue;
            };
            leaving.into_iter().for_each(|member| self.remove(member));
            if leaving == Some(self.weakest) || self.load.is_available(self.weakest) {
                self.find_weakest();
            }
            has_moved = true;
        }
        has_moved
    }

    fn members(&self) -> Vec<Member> {
        self.members.iter().map(|&at| Member { at, amount: 1.0 }).collect()
    }
}
