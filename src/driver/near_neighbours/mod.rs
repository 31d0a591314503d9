//! Facility location for inputs whose table of similarities would be too large.
//!
//! - Needs: sets, under k, a total and quotas.
//! - Gives: a set with its true value. No ratio is known, so the one reported is what a [`bound`] shows.
//!
//! It starts from the best set for a sample. Each round then shortlists the most promising candidates near each
//! member, and solves the sparse problem of those and all clients with the usual methods, under the run's
//! constraints. A set is kept only if it is better for all clients by their true nearest members.
//!
//! In many dimensions a candidate's clients may lie in any cell. If a survey finds that, a last round takes all the
//! candidates and compares them with all the clients.
//!
//! *Closeness* is what the kernel's products give, in `f32` where that is enough. It rises with the *score*, which is
//! a similarity or minus a distance.

mod bound;
mod cells;
mod nearest;
mod report;
mod stopped;

use cells::{Cells, Survey};
use nearest::Nearest;
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use super::Data;
use super::audit::Audit;
use super::facilities::{Candidates, Facilities};
use crate::data::{Element, Rows};
use crate::error::Result;
use crate::model::options::Options;
use crate::model::presolve::description;
use crate::multilinear::Partition;
use crate::objective::point::check_size;
use crate::objective::{AnyObjective, Coefficients, FacilityLocation, Objective, priced};
use crate::runtime::meter::Unit;
use crate::runtime::stop::{Status, Stop, Stopped};
use crate::runtime::workers::Workers;
use crate::solution::Solution;

/// The first sample has at least this many candidates, two for each place, and about this many pairs.
const LEAST_SAMPLED: usize = 2048;
const SAMPLED_PER_PLACE: usize = 2;
const SAMPLED_PAIRS: usize = 1 << 22;
/// It has at least this many clients, and a thread scores so many candidates at a time.
const LEAST_JUDGES: usize = 16;
const CANDIDATES_PER_JOB: usize = 256;

const MOST_ROUNDS: usize = 6;
const PORTION_OF_THE_ROUNDS: f64 = 0.9;
/// A round that gains less than this share of what the rounds have gained is the last.
const SETTLED: f64 = 0.02;
/// The effort of each round's local search, since the rounds share the work.
const ROUND_EFFORT: f64 = 0.1;
/// A round has about this many similarities, where a client keeps those to the shortlists of about three cells.
const SIMILARITIES_PER_ROUND: usize = 1 << 22;
const CELLS_PER_CLIENT: usize = 3;
const SHORTEST_LIST: usize = 6;
const LONGEST_LIST: usize = 32;
/// With a lower recall one round compares all pairs, unless it would keep more similarities than this, which take 400 MB.
const LEAST_RECALL: f64 = 0.95;
const MOST_USEFUL: usize = 1 << 24;
/// The multiplications that all pairs may take, which is some seconds.
const PRODUCTS_OF_ALL_PAIRS: f64 = 1e12;

pub(super) fn solve(
    objective: &AnyObjective<'_>,
    candidates: Candidates<'_>,
    options: &Options,
) -> Result<Solution> {
    let search = Search::new(objective, candidates, options)?;
    let mut best = Best { solution: search.or_the_start(search.on_a_sample()?)?, nearest: None };
    options.stop().meter.begin(Unit::Rounds, PORTION_OF_THE_ROUNDS, MOST_ROUNDS as f64);
    if let Err(error) = search.refine(&mut best) {
        best.solution.status = Stopped::reason_or(error)?;
    }
    report::of(&search, best)
}

struct Search<'s> {
    facilities: &'s Facilities<'s>,
    objective: &'s AnyObjective<'s>,
    candidates: &'s Rows<'s>,
    options: &'s Options,
    workers: Workers,
    /// What each candidate adds by itself, such as minus its cost.
    bonuses: Vec<f64>,
    /// The positions of the given elements.
    given: Vec<usize>,
}

struct Best {
    /// That of a smaller problem, whose value is not the true one.
    solution: Solution,
    /// Each client's nearest members, once they are known.
    nearest: Option<Nearest>,
}

impl<'s> Search<'s> {
    fn new(
        objective: &'s AnyObjective<'s>,
        candidates: Candidates<'s>,
        options: &'s Options,
    ) -> Result<Self> {
        let Candidates { facilities, rows: candidates, .. } = candidates;
        let workers = options.workers(objective);
        facilities.space.check_width(candidates, &facilities.clients)?;
        check_size(objective, candidates)?;
        if !candidates.is_same_as(&facilities.clients) {
            facilities.space.kernel.check_all(candidates, &workers)?;
        }

        // A row with no similarities gains only its bonus.
        let empty = objective.empty();
        let mut bonuses = Vec::with_capacity(candidates.len());
        for at in 0..candidates.len() {
            let blank = candidates.blank(at);
            objective.check(blank)?;
            options.constraints.weights.check(blank.id())?;
            bonuses.push(objective.gain(&empty, blank, 1.0));
        }
        let given_ids = options.given.iter().map(|(element, _)| element.id);
        let given = given_ids.map(candidates.finder()).collect::<Result<_>>()?;
        Ok(Self { facilities, objective, candidates, options, workers, bonuses, given })
    }

    fn positions(&self, ids: &[usize]) -> Result<Vec<usize>> {
        ids.iter().copied().map(self.candidates.finder()).collect()
    }

    fn demand(&self, client: usize) -> f64 {
        self.facilities.objective.demand_of(client)
    }

    /// The lightest candidates that the quotas admit, up to k. Quotas form a matroid, so no set of as many is lighter:
    /// if any set is feasible, one of these is. They also bring in the groups that a sample would miss.
    fn lightest_basis(&self) -> Result<Vec<usize>> {
        let constraints = &self.options.constraints;
        if constraints.groups.is_none() && !(self.options.exactly && constraints.total.is_some()) {
            return Ok(Vec::new());
        }
        let mut weights: Vec<f64> =
            (0..self.candidates.len()).map(|at| constraints.weight(self.candidates.blank(at))).collect();
        for &at in &self.given {
            weights[at] = f64::NEG_INFINITY;
        }
        let mut order: Vec<usize> = (0..weights.len()).collect();
        order.sort_by(|&a, &b| weights[a].total_cmp(&weights[b]));

        let one_group = Partition::cardinality(usize::MAX);
        let groups = constraints.groups.as_ref().unwrap_or(&one_group);
        let mut places = groups.capacities().to_vec();
        let most = if self.options.exactly { self.options.k.unwrap_or(0) } else { LEAST_SAMPLED };
        let mut basis = Vec::new();
        for at in order {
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
        let find = rows.finder();
        for (element, _) in &mut options.given {
            *element = rows.at(find(element.id)?).into();
        }
        options.bound = false;

        let elements: Vec<Element<'_>> = rows.iter().collect();
        let costs = positions.iter().map(|&at| -self.bonuses[at]).collect();
        let objective =
            priced(AnyObjective::new(objective), Coefficients::of_elements(&elements, costs), true);
        Ok(super::run(objective, Data::Rows(&rows), &options.unwatched())?.solution)
    }

    /// The solution whose members are these rows of similarities. The first `settled` are known to be in greedy order.
    fn described(&self, rows: &Rows<'_>, settled: Option<usize>, stop: &Stop) -> Result<Solution> {
        let mut point = Vec::new();
        for row in rows.iter() {
            self.objective.check(row)?;
            point.push((row, 1.0));
        }
        description::of(self.objective, &point, settled, stop)
    }

    /// Facility location on the candidates at these positions and some of the clients, each of which stands for
    /// `weight` of them. Scores are raised so that none is negative, which changes no set's rank.
    fn judged_by(
        &self,
        positions: &[usize],
        judges: impl IntoIterator<Item = usize>,
        weight: f64,
    ) -> Result<(FacilityLocation, Rows<'static>)> {
        let space = &self.facilities.space;
        let judges = space.panel::<f32>(&self.facilities.clients, judges);
        let closeness_of =
            |part: &[usize]| space.panel(self.candidates, part.iter().copied()).closeness(&judges);
        let table = self.workers.map(positions.chunks(CANDIDATES_PER_JOB).collect(), closeness_of).concat();

        let mut scores: Vec<f64> = table.into_iter().map(|closeness| space.score(closeness)).collect();
        let lowest = scores.iter().copied().fold(0.0, f64::min);
        for score in &mut scores {
            *score -= lowest;
        }
        let demand: Vec<f64> = judges.positions.iter().map(|&client| weight * self.demand(client)).collect();
        Ok((
            FacilityLocation::new().with_demand(&demand)?,
            Rows::dense(positions.len(), demand.len(), scores)?,
        ))
    }

    /// This is quick and is not stopped, as even a run that is out of time must give a feasible set.
    fn on_a_sample(&self) -> Result<Solution> {
        let mut random = ChaCha8Rng::seed_from_u64(self.options.seed);
        let mut sample =
            |len: usize, count: usize| rand::seq::index::sample(&mut random, len, count.min(len)).into_vec();

        let count = LEAST_SAMPLED.max(SAMPLED_PER_PLACE * self.options.k.unwrap_or(0));
        let mut positions = sample(self.candidates.len(), count);
        positions.extend(&self.given);
        positions.extend(self.positions(&self.start())?);
        positions.extend(self.lightest_basis()?);
        positions.sort_unstable();
        positions.dedup();

        let clients = self.facilities.clients.len();
        let judges = sample(clients, (SAMPLED_PAIRS / positions.len()).max(LEAST_JUDGES));
        let weight = clients as f64 / judges.len() as f64;
        let (objective, rows) = self.judged_by(&positions, judges, weight)?;

        let stopped_by = self.workers.stop.reason();
        let options = self.options.clone().effort(0.0);
        let options = if stopped_by.is_some() { options.winding_up() } else { options };
        let found = self.solve(objective, rows, &positions, options)?;
        Ok(Solution { status: stopped_by.unwrap_or(found.status), ..found })
    }

    /// The ids of the caller's start and of the given elements, ascending. Empty without a start.
    fn start(&self) -> Vec<usize> {
        let Some(start) = &self.options.start else { return Vec::new() };
        let find = self.candidates.finder();
        let chosen = start.pairs().filter(|&(id, amount)| amount >= 0.5 && find(id).is_ok());
        let mut ids: Vec<usize> = chosen.map(|(id, _)| id).collect();
        ids.extend(self.options.given.iter().map(|(element, _)| element.id));
        ids.sort_unstable();
        ids.dedup();
        ids
    }

    /// The caller's start if it is feasible, unless all the clients find the `sampled` set better.
    fn or_the_start(&self, sampled: Solution) -> Result<Solution> {
        let indices = self.start();
        let properties = self.objective.properties();
        let audit = Audit {
            options: self.options,
            is_discrete: true,
            properties,
            rows: self.candidates,
            scale: &|_| 1.0,
        };
        if indices.is_empty() || audit.check_point(&indices.iter().map(|&id| (id, 1.0)).collect()).is_err() {
            return Ok(sampled);
        }
        let value = |ids: &[usize]| {
            let members = self.positions(ids)?;
            let cells = Cells::new(self.facilities, self.candidates, &members, &self.workers)?;
            Ok(self.value(&members, &cells.clients))
        };
        let is_sampled_better =
            || Ok(!sampled.indices.is_empty() && value(&sampled.indices)? > value(&indices)?);
        if is_sampled_better().or_else(|error| Stopped::reason_or(error).map(|_| false))? {
            return Ok(sampled);
        }
        Ok(Solution { x: vec![1.0; indices.len()], order: indices.clone(), indices, ..sampled })
    }

    /// After an error, `best` is the best set so far.
    fn refine(&self, best: &mut Best) -> Result<()> {
        let meter = &self.workers.stop.meter;
        let mut trial = best.solution.clone();
        let mut values: Vec<f64> = Vec::new();
        let mut is_the_extra_round = false;
        let mut has_seen_all_pairs = false;
        while !trial.indices.is_empty() && best.solution.status == Status::Complete {
            // Judge the trial by all clients.
            let members = self.positions(&trial.indices)?;
            let cells = Cells::new(self.facilities, self.candidates, &members, &self.workers)?;
            let value = self.value(&members, &cells.clients);
            let highest = values.iter().copied().fold(f64::NEG_INFINITY, f64::max);
            if value > highest {
                best.solution = Solution { oracle_calls: best.solution.oracle_calls, ..trial.clone() };
                best.nearest = Some(cells.clients.clone());
            }
            meter.found(value, f64::INFINITY);

            // Effort beyond the default goes into one more round, so that it can only add to the default's answer.
            let is_settled = values.first().is_some_and(|first| value - highest <= SETTLED * (value - first));
            let is_over = is_settled || has_seen_all_pairs || values.len() >= MOST_ROUNDS;
            if is_the_extra_round || (is_over && self.options.effort <= 1.0) {
                break;
            }
            is_the_extra_round = is_over;
            let effort = if is_the_extra_round { self.options.effort } else { self.options.effort.min(1.0) };
            values.push(value);

            // Solve the sparse problem, from the trial.
            has_seen_all_pairs = self.needs_all_pairs(&cells)?;
            let (positions, similarities) = self.sparse_problem(&cells, has_seen_all_pairs)?;
            let mut options = self.options.clone().effort(ROUND_EFFORT * effort);
            options = options.start_from(&trial);
            options.seed = options.seed.wrapping_add(values.len() as u64);
            trial =
                self.solve(self.facilities.objective.on_similarities(), similarities, &positions, options)?;
            best.solution.oracle_calls += trial.oracle_calls;
            best.solution.status = trial.status;
            meter.advance(Unit::Rounds, 1.0);
        }
        Ok(())
    }

    /// Whether the cells would miss much, and all pairs can be afforded.
    fn needs_all_pairs(&self, cells: &Cells<'_>) -> Result<bool> {
        if !self.can_afford_all_pairs() {
            return Ok(false);
        }
        let Survey { recall, useful } = cells.survey()?;
        Ok(recall < LEAST_RECALL && useful <= MOST_USEFUL)
    }

    fn can_afford_all_pairs(&self) -> bool {
        self.facilities.clients.len() as f64 * self.candidates.stored() as f64 <= PRODUCTS_OF_ALL_PAIRS
    }

    /// The positions of a round's candidates, and their rows.
    fn sparse_problem(&self, cells: &Cells<'_>, of_all_pairs: bool) -> Result<(Vec<usize>, Rows<'static>)> {
        if of_all_pairs {
            let all: Vec<usize> = (0..self.candidates.len()).collect();
            let similarities = cells.similarities_to_all(&all)?;
            return Ok((all, similarities));
        }
        let count = SIMILARITIES_PER_ROUND / self.facilities.clients.len().max(1) / CELLS_PER_CLIENT;
        let lists =
            cells.shortlists(count.clamp(SHORTEST_LIST, LONGEST_LIST), &|at, gain| self.merit(at, gain))?;
        Ok((lists.concat(), cells.similarities_nearby(&lists)?))
    }

    /// To the digits of `f32`.
    fn value(&self, members: &[usize], nearest: &Nearest) -> f64 {
        let served = |client| self.demand(client) * self.facilities.space.score(nearest.closeness(client, 0));
        let bonuses = members.iter().map(|&at| self.bonuses[at]);
        (0..self.facilities.clients.len()).map(served).chain(bonuses).sum()
    }

    /// What a candidate is ranked by: its gain, and under a total its gain for its weight.
    fn merit(&self, at: usize, gain: f64) -> f64 {
        let constraints = &self.options.constraints;
        let gain = gain + self.bonuses[at];
        if constraints.total.is_none() {
            return gain;
        }
        gain / constraints.weight(self.candidates.blank(at)).max(f64::MIN_POSITIVE)
    }
}
