//! Annealing's moves for facility location.
//!
//! Each client knows its best and second-best member, and each member what its leaving would lose. One pass over
//! a candidate's similarities then prices its swap with every member (Whitaker 1983; Schubert and Rousseeuw 2021):
//!
//! swap = (the candidate's gain) − (the member's loss) + (what the candidate makes up of that loss).
//!
//! For a client with similarities best ≥ second, a candidate with similarity s gains (s − best)⁺. The best member's
//! leaving loses best − second, of which the candidate makes up clamp(s, second, best) − second.

use super::ROUNDING;
use super::walk::{Noise, Walk};
use crate::bounds::similarities::Similarities;
use crate::error::Result;
use crate::feasible::Load;
use crate::objective::structure::Service;
use crate::objective::sweep::Member;
use crate::problem::{Problem, effort};

/// The rank, from 0, of the member whose similarity is a client's floor.
const FLOOR_RANK: usize = 3;
/// The floors are renewed once more than one client in so many has its second-best member below its floor.
const STALE_ONE_IN: usize = 50;
/// The first and last temperature, as shares of what a usual member's best swap loses.
const HOT: f64 = 3.0;
const COLD: f64 = 0.15;
/// With fewer sweeps than this a cooling starts lower, since it could not undo the damage.
const SWEEPS_FOR_FULL_HEAT: f64 = 100.0;
/// A small problem needs no more sweeps than this for each candidate.
const SWEEPS_PER_CANDIDATE: f64 = 5.0;
/// A candidate rests one sweep for each so many temperatures that its move would lose, up to a limit.
const HOPELESS: f64 = 4.0;
const LONGEST_REST: f64 = 20.0;

/// Measured nanoseconds: for each candidate, and for each similarity that is visited.
struct Cost {
    candidate: f64,
    similarity: f64,
}

impl Cost {
    const OF_A_SWAP: Self = Self { candidate: 30.0, similarity: 20.0 };
    const OF_PRICING: Self = Self { candidate: 20.0, similarity: 1.5 };
    const OF_A_USUAL_SWEEP: Self = Self { candidate: 25.0, similarity: 2.0 };
    const OF_PASSING_BY: Self = Self { candidate: 2.0, similarity: 0.0 };

    fn of(&self, candidates: usize, similarities: usize) -> f64 {
        self.candidate * candidates as f64 + self.similarity * similarities as f64
    }
}

/// Similarities count from the client's floor.
#[derive(Clone, Copy)]
struct Client {
    best: f64,
    second: f64,
    /// The position of the best member; for nobody, one past the last.
    holder: u32,
}

#[derive(Clone, Copy)]
struct Move {
    gain: f64,
    leaving: Option<usize>,
}

pub(super) struct Swaps<'s> {
    problem: &'s Problem<'s>,
    service: &'s Service<'s>,
    linear: &'s [f64],
    similarities: Option<Similarities>,
    clients: Vec<Client>,
    /// For each client, (member, similarity) of the members that are above its floor.
    servers: Vec<Vec<(u32, f64)>>,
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
            similarities: None,
            clients: Vec::new(),
            servers: vec![Vec::new(); service.demand.len()],
            losses: Vec::new(),
            made_up: vec![0.0; linear.len() + 1],
            rests: Vec::new(),
            members: Vec::new(),
            load: problem.feasible.load(&[]),
            weakest: 0,
            work: 0.0,
        }
    }

    fn unserved(&self) -> Client {
        Client { best: 0.0, second: 0.0, holder: self.linear.len() as u32 }
    }

    fn add(&mut self, at: usize) {
        let Some(similarities) = &self.similarities else { return };
        self.work += Cost::OF_A_SWAP.of(1, similarities.of(at).len());
        self.losses[at] = self.linear[at];
        for (index, similarity) in similarities.of(at) {
            self.servers[index].push((at as u32, similarity));
            let client = &mut self.clients[index];
            if similarity > client.best {
                self.losses[client.holder as usize] -= client.best - client.second;
                self.losses[at] += similarity - client.best;
                *client = Client { best: similarity, second: client.best, holder: at as u32 };
            } else if similarity > client.second {
                self.losses[client.holder as usize] -= similarity - client.second;
                client.second = similarity;
            }
        }
        self.members.push(at);
        self.load.change(at, 1);
    }

    fn remove(&mut self, at: usize) {
        let Some(similarities) = &self.similarities else { return };
        let unserved = self.unserved();
        for (index, similarity) in similarities.of(at) {
            let servers = &mut self.servers[index];
            servers.swap_remove(servers.iter().position(|&(member, _)| member == at as u32).unwrap_or(0));
            let client = &mut self.clients[index];
            if similarity < client.second {
                continue;
            }

            // It was one of the client's best two, which are found anew.
            self.losses[client.holder as usize] -= client.best - client.second;
            *client = unserved;
            for &(holder, similarity) in servers.iter() {
                if similarity > client.best {
                    *client = Client { best: similarity, second: client.best, holder };
                } else {
                    client.second = client.second.max(similarity);
                }
            }
            self.losses[client.holder as usize] += client.best - client.second;
        }
        self.members.swap_remove(self.members.iter().position(|&member| member == at).unwrap_or(0));
        self.load.change(at, -1);
    }

    fn sweep_work(&self) -> f64 {
        Cost::OF_A_USUAL_SWEEP.of(self.linear.len(), self.similarities.as_ref().map_or(0, Similarities::len))
    }

    fn find_weakest(&mut self) {
        self.work += self.members.len() as f64;
        let weakest = self.members.iter().min_by(|&&a, &&b| self.losses[a].total_cmp(&self.losses[b]));
        self.weakest = weakest.copied().unwrap_or(0);
    }

    /// The candidate's best feasible move, if it has any.
    #[inline]
    fn best_move(&mut self, at: usize, noise: &mut Noise) -> Option<Move> {
        // Its gain, and what it makes up for each member. Plain comparisons are faster here than `min` and `max`.
        let similarities = self.similarities.as_ref()?;
        let mut gain = self.linear[at];
        for (index, similarity) in similarities.of(at) {
            let Client { best, second, holder } = self.clients[index];
            let up_to_best = if similarity < best { similarity } else { best };
            let clamped = if up_to_best > second { up_to_best } else { second };
            gain += similarity - up_to_best;
            self.made_up[holder as usize] += clamped - second;
        }

        // It may just join. Considering a member also clears what was made up for it.
        let has_constraints = !self.problem.feasible.constraints().is_empty();
        let mut best = self.load.is_feasible_after(at, 1).then_some(Move { gain, leaving: None });
        let mut consider = |member: usize| {
            let gain = gain + std::mem::take(&mut self.made_up[member]) - self.losses[member];
            let is_better = best.is_none_or(|best| gain > best.gain) && member < self.linear.len();
            if is_better && (!has_constraints || self.load.allows_swap(member, at)) {
                best = Some(Move { gain, leaving: Some(member) });
            }
        };

        // Of the members that share no client with it, the weakest is the one to leave, unless a constraint forbids that.
        let clients = similarities.of(at).len();
        if self.members.len() <= clients {
            for &member in &self.members {
                consider(member);
            }
        } else {
            for (index, _) in similarities.of(at) {
                consider(self.clients[index].holder as usize);
            }
            consider(self.weakest);
            if has_constraints {
                consider(self.members[noise.below(self.members.len())]);
            }
        }
        self.work += Cost::OF_PRICING.of(1, clients + clients.min(self.members.len()));
        best
    }

    /// The median over the members of what the best swap of each loses, leaving out those that lose nothing.
    fn usual_loss(&mut self, noise: &mut Noise) -> f64 {
        let mut least = vec![f64::INFINITY; self.linear.len()];
        for at in 0..self.linear.len() {
            if self.load.is_available(at)
                && let Some(Move { gain, leaving: Some(member) }) = self.best_move(at, noise)
                && gain < 0.0
            {
                least[member] = least[member].min(-gain);
            }
        }
        least.retain(|loss| loss.is_finite());
        least.sort_unstable_by(f64::total_cmp);
        least.get(least.len() / 2).copied().unwrap_or(0.0)
    }

    /// Makes the element's best move if that gains more than `least`, and says whether it did.
    fn try_move(&mut self, at: usize, least: f64, temperature: f64, noise: &mut Noise) -> bool {
        let leaving = if self.load.is_available(at) {
            let Some(Move { gain, leaving }) = self.best_move(at, noise) else { return false };
            if gain <= least {
                self.rests[at] = (-gain / (HOPELESS * temperature)).min(LONGEST_REST) as u8;
                return false;
            }
            self.add(at);
            leaving
        } else if -self.losses[at] > least && self.load.is_feasible_after(at, -1) {
            Some(at)
        } else {
            return false;
        };
        if let Some(member) = leaving {
            self.remove(member);
        }
        if leaving == Some(self.weakest) || self.load.is_available(self.weakest) {
            self.find_weakest();
        }
        true
    }
}

impl Walk for Swaps<'_> {
    fn prepare(&mut self, members: &[Member]) -> Result<bool> {
        let seconds = self.service.floors(members, 1);
        let is_stale = |similarities: &Similarities| {
            let below = similarities.floors.iter().zip(&seconds).filter(|(floor, second)| second < floor);
            STALE_ONE_IN * below.count() > seconds.len()
        };
        if self.similarities.as_ref().is_none_or(is_stale) {
            // The old ones are freed first, as there may be no room for both.
            self.similarities = None;
            self.similarities =
                Similarities::above(self.problem, self.service, self.service.floors(members, FLOOR_RANK))?;
        }
        Ok(self.similarities.is_some())
    }

    fn restart(&mut self, members: &[Member]) {
        self.rests = vec![0; self.linear.len()];
        self.clients = vec![self.unserved(); self.servers.len()];
        for servers in &mut self.servers {
            servers.clear();
        }
        self.losses = vec![0.0; self.linear.len() + 1];
        self.members.clear();
        self.load = self.problem.feasible.load(&[]);
        for member in members {
            self.add(member.at);
        }
        self.find_weakest();
    }

    fn usual_work(&self) -> f64 {
        let work = effort::SWAPS_PER_ROOT_OF_ENTRIES * (self.service.entries() as f64).sqrt();
        let sweeps = effort::SWEEPS_OF_SWAPS.min(SWEEPS_PER_CANDIDATE * self.linear.len() as f64);
        work.min(self.sweep_work() * sweeps)
    }

    fn temperatures(&mut self, work: f64, noise: &mut Noise) -> (f64, f64) {
        let sweeps = work / self.sweep_work();
        let scale = self.usual_loss(noise) * (sweeps / SWEEPS_FOR_FULL_HEAT).sqrt().min(1.0);
        (HOT * scale, COLD * scale)
    }

    fn sweep(&mut self, temperature: f64, noise: &mut Noise) -> bool {
        self.find_weakest();
        let largest_loss = self.members.iter().map(|&member| self.losses[member].abs()).fold(0.0, f64::max);
        let mut has_moved = false;
        for at in 0..self.linear.len() {
            if temperature > 0.0 && self.rests[at] > 0 {
                self.rests[at] -= 1;
                continue;
            }
            let least = ROUNDING * largest_loss - temperature * noise.exponential();
            has_moved |= self.try_move(at, least, temperature, noise);
        }
        self.problem.spend(std::mem::take(&mut self.work) + Cost::OF_PASSING_BY.of(self.linear.len(), 0));
        has_moved
    }

    fn members(&self) -> Vec<Member> {
        self.members.iter().copied().map(Member::whole).collect()
    }
}
