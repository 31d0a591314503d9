//! The search for inputs whose table of similarities would be too large.
//!
//! It starts from the best set for a sample. Each round then shortlists the most promising candidates near each
//! member, and solves the sparse problem of those and all clients with the usual solvers, under the run's
//! constraints. A set is kept only if it is better for all clients by their true nearest members.

use rand::SeedableRng;

use super::Facilities;
use super::cells::Cells;
use super::nearest::Nearest;
use crate::data::{Element, Rows};
use crate::driver::maximize_any;
use crate::error::Result;
use crate::model::options::Options;
use crate::multilinear::Partition;
use crate::objective::point::check_size;
use crate::objective::{AnyObjective, Coefficients, FacilityLocation, Objective, priced};
use crate::runtime::meter::Unit;
use crate::runtime::stop::{Status, Stopped};
use crate::runtime::workers::Workers;
use crate::solution::Solution;

/// The first sample has at least this many candidates, two for each place, and about this many pairs.
const LEAST_SAMPLED: usize = 2048;
const SAMPLED_PAIRS: usize = 1 << 22;
const MOST_ROUNDS: usize = 6;
/// A round that gains less than this share of what the rounds have gained is the last.
const SETTLED: f64 = 0.02;
/// The effort of each round's local search, since the rounds share the work.
const ROUND_EFFORT: f64 = 0.1;
/// A cell's shortlist is as long as gives about this many offers in all, within limits.
const OFFERS: usize = 1 << 22;
const SHORTLIST: std::ops::RangeInclusive<usize> = 6..=32;

pub(super) struct Search<'s> {
    pub problem: &'s Facilities<'s>,
    pub objective: &'s AnyObjective<'s>,
    pub candidates: &'s Rows<'s>,
    pub options: &'s Options,
    pub workers: Workers,
    /// What each candidate adds by itself, such as minus its cost.
    pub bonuses: Vec<f64>,
    /// The positions of the given elements.
    pub given: Vec<usize>,
}

impl<'s> Search<'s> {
    pub fn new(
        problem: &'s Facilities<'s>,
        objective: &'s AnyObjective<'s>,
        candidates: &'s Rows<'s>,
        options: &'s Options,
    ) -> Result<Self> {
        let (workers, empty, find) = (options.workers(objective), objective.empty(), candidates.finder());
        problem.space.check_width(candidates, &problem.clients)?;
        check_size(objective, candidates)?;
        if !candidates.is_same_as(&problem.clients) {
            problem.space.kernel.check_all(candidates, &workers)?;
        }
        let bonus = |at: usize| {
            let blank = candidates.blank(at);
            objective
                .check(blank)
                .and_then(|()| options.constraints.weights.check(blank.id()))
                .map(|()| objective.gain(&empty, blank, 1.0))
        };
        let bonuses = (0..candidates.len()).map(bonus).collect::<Result<_>>()?;
        let given = options.given.iter().map(|(element, _)| find(element.id)).collect::<Result<_>>()?;
        Ok(Self { problem, objective, candidates, options, workers, bonuses, given })
    }

    /// The best set found, as the solution of the last smaller problem, and its clients' nearest members if they are known.
    pub fn run(&self) -> Result<(Solution, Option<Nearest>)> {
        let mut best = self.on_a_sample()?;
        let mut nearest = None;
        self.options.stop().meter.begin(Unit::Rounds, 0.9, MOST_ROUNDS as f64);
        if let Err(error) = self.refine(&mut best, &mut nearest) {
            best.status = Stopped::reason_of(&error).ok_or(error)?;
        }
        Ok((best, nearest))
    }

    /// The lightest candidates that the quotas admit, up to k. Quotas form a matroid, so no set of as many is lighter:
    /// if any set is feasible, one of these is. They also bring in the groups that a sample would miss.
    fn lightest_basis(&self) -> Result<Vec<usize>> {
        let constraints = &self.options.constraints;
        if constraints.groups.is_none() && !(self.options.exactly && constraints.total.is_some()) {
            return Ok(Vec::new());
        }
        let mut order: Vec<(f64, usize)> = (0..self.candidates.len())
            .map(|at| (constraints.weight(self.candidates.blank(at)), at))
            .collect();
        for &at in &self.given {
            order[at].0 = f64::NEG_INFINITY;
        }
        order.sort_by(|a, b| a.0.total_cmp(&b.0));

        let one_group = Partition::cardinality(usize::MAX);
        let groups = constraints.groups.as_ref().unwrap_or(&one_group);
        let mut places = groups.capacities().to_vec();
        let most = if self.options.exactly { self.options.k.unwrap_or(0) } else { LEAST_SAMPLED };
        let mut basis = Vec::new();
        for (_, at) in order {
            let left = &mut places[groups.group_of(self.candidates.blank(at).id())?];
            if *left > 0 && basis.len() < most {
                *left -= 1;
                basis.push(at);
            }
        }
        Ok(basis)
    }

    /// Solves a smaller problem, whose rows are those of the candidates at these positions.
    fn solve(
        &self,
        objective: FacilityLocation,
        rows: Rows<'_>,
        positions: &[usize],
        mut options: Options,
    ) -> Result<Solution> {
        let rows = rows.standing_for(self.candidates, positions.iter().copied());
        let (elements, find): (Vec<Element<'_>>, _) = (rows.iter().collect(), rows.finder());
        for (element, _) in &mut options.given {
            *element = rows.at(find(element.id)?).into();
        }
        let costs: Vec<f64> = positions.iter().map(|&at| -self.bonuses[at]).collect();
        let objective =
            priced(AnyObjective::new(objective), Coefficients::of_elements(&elements, costs), true);
        options.bound = false;
        Ok(maximize_any(objective, &rows, &options.unwatched())?.0)
    }

    fn on_a_sample(&self) -> Result<Solution> {
        let (space, clients) = (&self.problem.space, &self.problem.clients);
        let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(self.options.seed);
        let mut sample =
            |len: usize, count: usize| rand::seq::index::sample(&mut random, len, count.min(len)).into_vec();
        let mut positions = sample(self.candidates.len(), LEAST_SAMPLED.max(2 * self.options.k.unwrap_or(0)));
        positions.extend(&self.given);
        positions.extend(self.lightest_basis()?);
        positions.sort_unstable();
        positions.dedup();
        let judges =
            space.panel::<f32>(clients, sample(clients.len(), (SAMPLED_PAIRS / positions.len()).max(16)));
        // This is quick, and even a run that is out of time must give a feasible set.
        let score = |part: &[usize]| space.panel(self.candidates, part.iter().copied()).closeness(&judges);
        let mut scores: Vec<f64> = self
            .workers
            .map(positions.chunks(256).collect(), score)
            .concat()
            .into_iter()
            .map(|closeness| space.score(closeness))
            .collect();
        let (lowest, weight) = (
            scores.iter().fold(0.0, |least: f64, &score| least.min(score)),
            clients.len() as f64 / judges.positions.len() as f64,
        );
        scores.iter_mut().for_each(|score| *score -= lowest);
        let demand: Vec<f64> = judges
            .positions
            .iter()
            .map(|&client| weight * self.problem.objective.demand_of(client))
            .collect();
        let rows = Rows::dense(positions.len(), demand.len(), scores)?;
        let stopped = self.workers.stop.reason();
        let options =
            if stopped.is_some() { self.options.clone().winding_up() } else { self.options.clone() };
        let found =
            self.solve(FacilityLocation::new().with_demand(&demand)?, rows, &positions, options.effort(0.0))?;
        Ok(Solution { status: stopped.unwrap_or(found.status), ..found })
    }

    /// After an error, `best` is the best set so far.
    fn refine(&self, best: &mut Solution, nearest: &mut Option<Nearest>) -> Result<()> {
        let (find, effort, meter) = (self.candidates.finder(), self.options.effort, &self.workers.stop.meter);
        let (mut trial, mut values, mut rounds_left) = (best.clone(), Vec::<f64>::new(), MOST_ROUNDS);
        let mut has_more_effort = effort > 1.0;
        while !trial.indices.is_empty() && best.status == Status::Complete {
            let members: Vec<usize> = trial.indices.iter().map(|&id| find(id)).collect::<Result<_>>()?;
            let cells = Cells::new(self.problem, self.candidates, &members, &self.workers)?;
            let served = |client| {
                self.problem.objective.demand_of(client)
                    * self.problem.space.score(cells.clients.closeness(client, 0))
            };
            let value = (0..self.problem.clients.len())
                .map(served)
                .chain(members.iter().map(|&at| self.bonuses[at]))
                .sum();
            let highest = values.iter().fold(f64::NEG_INFINITY, |most, &value| most.max(value));
            if value > highest {
                *best = Solution { oracle_calls: best.oracle_calls, ..trial.clone() };
                *nearest = Some(cells.clients.clone());
            }
            meter.found(value, f64::INFINITY);
            let is_over = rounds_left == 0
                || values.first().is_some_and(|first| value - highest <= SETTLED * (value - first));
            if is_over && !std::mem::take(&mut has_more_effort) {
                break;
            }
            values.push(value);
            let count =
                (OFFERS / self.problem.clients.len().max(1) / 3).clamp(*SHORTLIST.start(), *SHORTLIST.end());
            let lists = cells.shortlists(count, &|at, gain| self.merit(at, gain))?;
            // Further effort goes into one more round, so that it can only add to the default's answer.
            let mut options =
                self.options.clone().effort(ROUND_EFFORT * if is_over { effort } else { effort.min(1.0) });
            (options.start, options.seed) = (trial.indices, options.seed.wrapping_add(values.len() as u64));
            trial = self.solve(
                self.problem.objective.on_similarities(),
                cells.offers(&lists)?,
                &lists.concat(),
                options,
            )?;
            (best.oracle_calls, best.status) = (best.oracle_calls + trial.oracle_calls, trial.status);
            rounds_left = if is_over { 0 } else { rounds_left - 1 };
            meter.advance(Unit::Rounds, 1.0);
        }
        Ok(())
    }

    /// Under a total with weights, a candidate is ranked by its gain for its weight.
    fn merit(&self, at: usize, gain: f64) -> f64 {
        let (constraints, gain) = (&self.options.constraints, gain + self.bonuses[at]);
        constraints
            .total
            .map_or(gain, |_| gain / constraints.weight(self.candidates.blank(at)).max(f64::MIN_POSITIVE))
    }
}
