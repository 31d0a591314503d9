//! Annealing's moves for facility location.
//!
//! Each client knows its best and second-best member, and each member what its leaving would lose. One pass over
//! a candidate's offers then prices its swap with every member (Whitaker 1983; Schubert and Rousseeuw 2021).

use super::walk::{Noise, Walk};
use crate::bounds::similarities::Offers;
use crate::error::Result;
use crate::feasible::Load;
use crate::objective::structure::Service;
use crate::objective::sweep::Member;
use crate::problem::Problem;
use crate::problem::effort;

/// The rank, from 0, of the member whose offer is a client's floor.
const FLOOR_RANK: usize = 3;
/// The first and last temperature, as shares of what a usual member's best swap loses.
const HOT: f64 = 3.0;
const COLD: f64 = 0.15;
/// With fewer sweeps than this a cooling starts lower, since it could not undo the damage.
const SWEEPS_FOR_FULL_HEAT: f64 = 100.0;
/// A candidate rests one sweep for each so many temperatures that its move would lose, up to a limit.
const HOPELESS: f64 = 4.0;
const LONGEST_REST: f64 = 20.0;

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
    /// For each candidate, the sweeps that it sits out, since its last move would have lost far too much.
    rests: Vec<u8>,
    members: Vec<usize>,
    load: Load<'s>,
    /// A member that lost least when that was last looked at.
    weakest: usize,
    /// In nanoseconds, since it was last counted.
    work: f64,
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
            rests: Vec::new(),
            members: Vec::new(),
            load: problem.feasible.load(&[]),
            weakest: 0,
            work: 0.0,
        }
    }

    fn offers_of(&self, at: usize) -> f64 {
        self.offers.as_ref().map_or(0, |offers| offers.of(at).len()) as f64
    }

    fn add(&mut self, at: usize) {
        self.work += 30.0 + 20.0 * self.offers_of(at);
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

    fn sweep_work(&self) -> f64 {
        2.0 * self.offers.as_ref().map_or(0, Offers::len) as f64 + 25.0 * self.linear.len() as f64
    }

    fn find_weakest(&mut self) {
        self.work += self.members.len() as f64;
        self.weakest = self
            .members
            .iter()
            .copied()
            .min_by(|&a, &b| self.losses[a].total_cmp(&self.losses[b]))
            .unwrap_or(0);
    }

    /// The candidate's best feasible move: its gain, and the member that leaves, if any.
    #[inline]
    fn best_move(&mut self, at: usize, noise: &mut Noise) -> Option<(f64, Option<usize>)> {
        let (offers, mut gain) = (self.offers.as_ref()?, self.linear[at]);
        for (index, value) in offers.of(at) {
            let Client { best, second, holder } = self.clients[index];
            let used = if value < best { value } else { best };
            gain += value - used;
            self.made_up[holder as usize] += if used > second { used } else { second } - second;
        }
        let (has_rows, len) = (!self.problem.feasible.rows().is_empty(), offers.of(at).len());
        let mut best = self.load.is_feasible_after(at, 1).then_some((gain, None));
        let mut consider = |member: usize| {
            let gain = gain + std::mem::take(&mut self.made_up[member]) - self.losses[member];
            if best.is_none_or(|best| gain > best.0)
                && member < self.linear.len()
                && (!has_rows || self.load.allows_swap(member, at))
            {
                best = Some((gain, Some(member)));
            }
        };
        // Of the members that share no client with the candidate, the weakest is the one to leave.
        if self.members.len() <= len {
            self.members.iter().for_each(|&member| consider(member));
        } else {
            offers.of(at).for_each(|(index, _)| consider(self.clients[index].holder as usize));
            consider(self.weakest);
            has_rows.then(|| consider(self.members[noise.below(self.members.len())]));
        }
        self.work += 20.0 + 1.5 * (len + len.min(self.members.len())) as f64;
        best
    }

    /// The median over the members of what the best swap of each loses, leaving out those that lose nothing.
    fn usual_loss(&mut self, noise: &mut Noise) -> f64 {
        let mut least = vec![f64::INFINITY; self.linear.len()];
        for at in 0..self.linear.len() {
            if let Some((gain, Some(member))) = self
                .load
                .is_available(at)
                .then(|| self.best_move(at, noise))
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
    fn prepare(&mut self, members: &[Member]) -> Result<bool> {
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
        Ok(self.offers.is_some())
    }

    fn restart(&mut self, members: &[Member]) {
        self.rests = vec![0; self.linear.len()];
        self.clients =
            vec![Client { best: 0.0, second: 0.0, holder: self.linear.len() as u32 }; self.open.len()];
        self.open.iter_mut().for_each(Vec::clear);
        (self.losses, self.members, self.load) =
            (vec![0.0; self.linear.len() + 1], Vec::new(), self.problem.feasible.load(&[]));
        members.iter().for_each(|member| self.add(member.at));
        self.find_weakest();
    }

    fn usual_work(&self) -> f64 {
        let work = effort::SWAPS_PER_ROOT_OF_ENTRIES * (self.service.entries() as f64).sqrt();
        work.min(self.sweep_work() * effort::SWEEPS_OF_SWAPS.min(5.0 * self.linear.len() as f64))
    }

    fn temperatures(&mut self, work: f64, noise: &mut Noise) -> (f64, f64) {
        let scale =
            self.usual_loss(noise) * (work / self.sweep_work() / SWEEPS_FOR_FULL_HEAT).sqrt().min(1.0);
        (HOT * scale, COLD * scale)
    }

    fn sweep(&mut self, temperature: f64, noise: &mut Noise) -> bool {
        self.find_weakest();
        let mut has_moved = false;
        let rounding =
            1e-12 * self.members.iter().map(|&member| self.losses[member].abs()).fold(0.0, f64::max);
        for at in 0..self.linear.len() {
            if temperature > 0.0 && self.rests[at] > 0 {
                self.rests[at] -= 1;
                continue;
            }
            let least = rounding - temperature * noise.exponential();
            let leaving = if self.load.is_available(at) {
                let Some((gain, leaving)) = self.best_move(at, noise) else { continue };
                if gain <= least {
                    self.rests[at] = (-gain / (HOPELESS * temperature)).min(LONGEST_REST) as u8;
                    continue;
                }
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
        self.problem.spend(std::mem::take(&mut self.work) + 2.0 * self.linear.len() as f64);
        has_moved
    }

    fn members(&self) -> Vec<Member> {
        self.members.iter().map(|&at| Member { at, amount: 1.0 }).collect()
    }
}
