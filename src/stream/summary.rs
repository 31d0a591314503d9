//! From the sieve's solutions to an answer, and what is proven about it.

use rustc_hash::FxHashSet;

use super::Stream;
use super::ladder::{Ladder, LiveRung};
use super::parameters::COST_SCALE;
use crate::data::Element;
use crate::error::Result;
use crate::fault::Fault;
use crate::guarantee::Guarantee;
use crate::methods::{Offline, amounts, sets};
use crate::multilinear::Partition;
use crate::objective::Objective;
use crate::objective::sweep::Member;
use crate::problem::{Found, Problem, Settings};
use crate::runtime::stop::{GRACE, Status, Stop};
use crate::solution::Solution;
use crate::vector::SparseVector;

/// One guess of the optimum, with its solutions.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Rung {
    /// The guess τ.
    pub tau: f64,
    /// The least gain that the rung accepts.
    pub threshold: f64,
    /// The solutions x₁ … xₚ, without the given elements. An amount is a share of what the box and
    /// any total allow of its element.
    pub solutions: Vec<SparseVector>,
}

/// The best point of a pool, with the value of the ladder's best solution, which it is no worse than.
struct Solved<'p> {
    problem: Problem<'p>,
    found: Found,
    held_value: f64,
}

impl Stream<'_> {
    /// The ladder as it stands, by ascending τ.
    pub fn rungs(&self) -> Vec<Rung> {
        self.rungs_of(&self.sieve.ladders[0])
    }

    /// The last ladder's rungs, the best value on any ladder, and what is proven without a solver.
    pub(crate) fn priced_sieve(&self) -> (Vec<Rung>, f64, Guarantee) {
        let sieve = &self.sieve;
        let unsolved = Guarantee::None(String::new());
        let value = sieve.origin
            + sieve.ladders.iter().map(|ladder| self.gain(self.best_place(ladder))).fold(0.0, f64::max);
        (self.rungs_of(&sieve.ladders[sieve.ladders.len() - 1]), value, self.guarantee(&unsolved, value))
    }

    fn rungs_of(&self, ladder: &Ladder) -> Vec<Rung> {
        let rung = |live: &LiveRung| {
            let mut solutions: Vec<_> = live.solutions.iter().map(|&place| self.point(place)).collect();
            solutions.resize(ladder.parameters.solutions_per_rung, SparseVector::default());
            Rung { tau: live.tau, threshold: live.threshold, solutions }
        };
        ladder.rungs.iter().map(rung).collect()
    }

    /// The best answer for what has been read. The stream can go on afterwards.
    ///
    /// An upper bound, if asked for, is the one that a single pass allows;
    /// [`maximize`](crate::maximize) has all the elements and finds a tighter one.
    ///
    /// # Errors
    /// If the objective or the offline solver fails on the pool, or exactly k are wanted and fewer were read.
    pub fn result(&self) -> Result<Solution> {
        // A stopped stream gets a moment to solve its pool.
        let sieve = &self.sieve;
        let mut settings = self.settings.clone();
        if self.status != Status::Complete || settings.workers.stop.reason().is_some() {
            settings.workers = settings.workers.until(Stop::new(Some(GRACE), None));
        }

        // Solve the first ladder's pool, which the guarantee rests on.
        let pool = self.pool_of(&sieve.ladders[..1]);
        let Solved { problem, found, held_value } =
            self.solve_pool(&pool, &sieve.ladders[0], settings.clone())?;
        let guarantee = self.guarantee(&found.guarantee, held_value);
        let mut solution = self.presolved.solution(&problem, &found.members, guarantee.clone())?;
        let mut calls = sieve.steps.calls;
        let mut status = problem.stopped_by().unwrap_or(found.status);

        // The ladder with a scaled cost is there for its proof, and seldom has the better solution.
        if let Some(ladder) = sieve.ladders.get(1)
            && sieve.origin + self.gain(self.best_place(ladder)) > solution.value
        {
            let pool = self.pool_of(&sieve.ladders);
            let Solved { problem, found, .. } = self.solve_pool(&pool, ladder, settings)?;
            solution = self.presolved.solution(&problem, &found.members, guarantee)?;
            calls += problem.calls();
            status = problem.stopped_by().unwrap_or(found.status);
        }

        // A grid says nothing of the gains between its points.
        if self.presolved.options.wants_bound()
            && self.status == Status::Complete
            && !sieve.parameters.is_grid()
        {
            solution.limit_optimum(self.one_pass_bound(&problem)?);
            status = problem.stopped_by().unwrap_or(status);
        }
        self.presolved.conclude(&mut solution);

        let is_buffered = self.buffer.is_open() && !Fault::HiddenBuffer.is_planted();
        let held = sieve.store.peak.max(if is_buffered { pool.len() } else { 0 });
        Ok(Solution {
            elements_seen: self.progress.seen,
            elements_stored: held + self.presolved.base.len(),
            oracle_calls: calls + problem.calls(),
            status: if self.status == Status::Complete { status } else { self.status },
            ..solution
        })
    }

    /// The whole of a short stream, or the reserve and the members of these ladders' solutions; by ascending id.
    fn pool_of(&self, ladders: &[Ladder]) -> Vec<Element<'_>> {
        if let Some(all) = self.buffer.elements() {
            return all.into_iter().map(|element| element.view()).collect();
        }
        let store = &self.sieve.store;
        let mut pool: Vec<Element<'_>> = store.elements().into_iter().map(|element| element.view()).collect();
        if ladders.len() < self.sieve.ladders.len() {
            let members =
                ladders.iter().flat_map(Ladder::places).flat_map(|place| &store.solutions[place].members);
            let ids: FxHashSet<usize> =
                members.map(|member| member.0).chain(store.reserved.iter().copied()).collect();
            pool.retain(|element| ids.contains(&element.id()));
        }
        pool
    }

    fn solve_pool<'p>(
        &'p self,
        pool: &'p [Element<'p>],
        ladder: &Ladder,
        settings: Settings,
    ) -> Result<Solved<'p>> {
        let options = &self.presolved.options;
        let is_discrete = settings.discrete;
        let mut problem = Problem::new(
            self.presolved.objective.clone(),
            pool,
            self.presolved.feasible_set(pool)?,
            settings,
        );
        problem.hint = self.best_held(&problem, ladder)?;
        let held_value = problem.value(&problem.hint)?;
        let mut found = if problem.feasible.is_only_k() || pool.is_empty() {
            problem.solve_with(&*options.offline)?
        } else if is_discrete {
            sets::solve(&problem, options.built_in.unwrap_or(Offline::Auto))?
        } else {
            amounts::search(&problem)?
        };
        if !options.exactly {
            found.members = problem.better(found.members, problem.hint.clone())?;
        }
        Ok(Solved { problem, found, held_value })
    }

    /// (elements read, best value in the sieve) at some of the moments when that rose.
    pub(crate) fn history(&self) -> &[(u64, f64)] {
        &self.progress.history
    }

    /// The sieve's oracle calls, and its line searches.
    pub(crate) fn work(&self) -> (u64, u64) {
        (self.sieve.steps.calls, self.sieve.steps.searches)
    }

    pub(super) fn point(&self, place: usize) -> SparseVector {
        let members = self.sieve.store.solutions[place].members.iter().copied();
        SparseVector::new(members).expect("a solution has distinct members with amounts in (0, 1]")
    }

    fn gain(&self, place: usize) -> f64 {
        self.sieve.store.solutions[place].gain
    }

    fn best_place(&self, ladder: &Ladder) -> usize {
        ladder.places().max_by(|&a, &b| self.gain(a).total_cmp(&self.gain(b))).unwrap_or(ladder.retired)
    }

    /// The best solution on a ladder; for Algorithm 3, the best after rounding each.
    fn best_held(&self, problem: &Problem<'_>, ladder: &Ladder) -> Result<Vec<Member>> {
        let sieve = &self.sieve;
        let mut best = Vec::new();
        let mut places = if sieve.parameters.fraction.is_some() {
            ladder.places().collect()
        } else {
            vec![self.best_place(ladder)]
        };
        places.dedup();
        for (index, place) in (0..).zip(places) {
            let mut point = self.point(place);
            if sieve.parameters.fraction.is_some() {
                // Each solution is rounded with a seed of its own, far from those of nearby runs.
                let seed = self.settings.seed.wrapping_mul(0x9e37_79b9_7f4a_7c15).wrapping_add(index);
                point = self.presolved.options.rounding.apply(
                    &point,
                    &Partition::cardinality(sieve.parameters.k),
                    seed,
                )?;
            }
            best = problem.better(best, members(problem, &point))?;
        }
        Ok(best)
    }

    /// What is proven of the answer, where the offline solver has proven `on_pool`.
    fn guarantee(&self, on_pool: &Guarantee, held_value: f64) -> Guarantee {
        let parameters = self.sieve.parameters;
        let is_monotone = self.presolved.objective.properties().monotone;
        let is_k_alone = !self.presolved.options.exactly && !parameters.pricing.is_in_total();
        let alpha = if is_k_alone { on_pool.ratio() } else { None };
        let to_guess = parameters.ratio_to_guess(alpha, is_monotone);
        let guarantee = if self.status != Status::Complete {
            Guarantee::partial(self.progress.seen)
        } else if parameters.k == 0 {
            Guarantee::Optimal
        } else if let Some(scaled) = self.sieve.ladders.get(1) {
            Guarantee::WithCost {
                limit: COST_SCALE.recip(),
                share: scaled.parameters.share_with_cost() * Fault::InflatedRatio.factor(1.3),
            }
        } else if to_guess <= 0.0 && !is_k_alone {
            Guarantee::None("no ratio is known for one pass under a total, or with exactly k, unless the objective is monotone".into())
        } else if to_guess <= 0.0 {
            Guarantee::None(Guarantee::NO_OFFLINE_RATIO.into())
        } else if parameters.tau.is_some() && self.samples.is_some() {
            Guarantee::None("tau is not checked against the optimum, and the extension is sampled".into())
        } else if parameters.tau.is_some() {
            let share = (to_guess * 1e4).floor() / 1e4;
            Guarantee::None(format!("the value is at least {share}·tau only if tau is at most the optimum"))
        } else {
            let sampled = self
                .samples
                .zip(alpha)
                .map(|(samples, alpha)| self.sampled_ratio(samples, alpha, held_value));
            let ratio = parameters.ratio(alpha, is_monotone).min(sampled.unwrap_or(1.0));
            Guarantee::of(
                Some(ratio * Fault::InflatedRatio.factor(1.3)),
                "the sampled extension proves nothing here; raise the samples",
            )
        };
        let is_certain = parameters.is_certain(!matches!(on_pool, Guarantee::Expected(_)), is_monotone);
        if is_certain { guarantee } else { guarantee.in_expectation() }
    }

    /// The rungs that turned elements away only for their gains.
    pub(super) fn open_rungs(&self) -> impl Iterator<Item = &LiveRung> {
        let is_open = |rung: &&LiveRung| rung.solutions.iter().all(|&place| self.sieve.store.is_open(place));
        self.sieve.ladders[0].rungs.iter().filter(is_open)
    }

    /// A ratio that holds whatever the sampled sets were. An open rung bounds the part of the
    /// optimum outside the pool, since Lemma 4 holds for the samples themselves as a distribution;
    /// the offline solver answers for the part inside.
    fn sampled_ratio(&self, samples: usize, alpha: f64, held_value: f64) -> f64 {
        let sieve = &self.sieve;
        let k = self.sieve.parameters.k as f64;
        let chance = (sieve.parameters.fraction.unwrap_or(1.0) * samples as f64).ceil() / samples as f64;
        let outside = self.open_rungs().map(|live| {
            let state = live.solutions.first().and_then(|&place| sieve.store.solutions[place].state.as_ref());
            let mean = state.map_or(sieve.origin, |state| sieve.stepper.objective.value(state));
            (mean + k * live.threshold) / (1.0 - chance)
        });
        let outside = outside.fold(sieve.origin + k * sieve.best_gain, f64::min);
        if outside <= 0.0 { alpha } else { (outside / held_value + alpha.recip()).recip() }
    }
}

/// A point of the pool, whose elements are sorted by id.
pub(super) fn members(problem: &Problem<'_>, point: &SparseVector) -> Vec<Member> {
    let position = |id| problem.elements().partition_point(|element| element.id() < id);
    point.iter().map(|(id, amount)| Member { at: position(id), amount }).collect()
}
