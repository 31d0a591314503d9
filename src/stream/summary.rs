//! From the sieve's solutions to an answer, and what is proven about it.

use super::Stream;
use super::ladder::Level;
use crate::data::Element;
use crate::error::Result;
use crate::fault::Fault;
use crate::guarantee::Claim;
use crate::multilinear::Partition;
use crate::objective::Objective;
use crate::objective::sweep::Member;
use crate::offline::bound::{self, Unseen};
use crate::offline::{Problem, Settings};
use crate::solution::Solution;
use crate::stop::Status;
use crate::stop::{GRACE, Stop};
use crate::vector::SparseVector;

/// One guess of the optimum, with its solutions.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Rung {
    /// The guess τ.
    pub tau: f64,
    /// The least gain that the rung accepts.
    pub threshold: f64,
    /// The solutions x₁ … xₚ, without the given elements.
    pub solutions: Vec<SparseVector>,
}

impl Stream<'_> {
    /// The ladder as it stands, by ascending τ.
    pub fn rungs(&self) -> Vec<Rung> {
        let rung = |level: &Level| {
            let mut solutions: Vec<_> = level.solutions.iter().map(|&place| self.point(place)).collect();
            solutions.resize(self.sieve.parameters.solutions_per_rung, SparseVector::default());
            Rung { tau: level.tau, threshold: level.threshold, solutions }
        };
        self.sieve.ladder.levels.iter().map(rung).collect()
    }

    /// The best answer for what has been read. The stream can go on afterwards.
    ///
    /// An upper bound, if asked for, is the one that a single pass allows;
    /// [`maximize`](crate::maximize) has all the elements and finds a tighter one.
    pub fn result(&self) -> Result<Solution> {
        let elements: Vec<Element<'_>> = self.sieve.store.elements().into_iter().map(|e| e.view()).collect();
        let workers = self.workers();
        let is_stopped = self.status != Status::Complete || workers.stop.reason().is_some();
        let workers = if is_stopped { workers.until(Stop::new(Some(GRACE), None)) } else { workers.clone() };
        let problem = Problem::new(
            self.frame.objective.clone(),
            &elements,
            Settings { workers, ..self.settings.clone() },
        );
        let held = self.best_held(&problem)?;
        let held_value = problem.value(&held)?;
        let problem = problem.with_hint(held.clone());
        let outcome = problem.solve_with(&*self.options.offline)?;
        let members = problem.better(outcome.members, held)?;
        let is_certain = self.sieve.parameters.is_certain(outcome.is_certain, problem.kind().monotone);
        let claim = self.claim(outcome.ratio, held_value).certain_if(is_certain);
        let mut solution = self.frame.solution(&problem, &members, claim)?;
        // A grid says nothing of the gains between its points.
        if self.options.bound && self.status == Status::Complete && !self.sieve.parameters.is_grid() {
            solution.limit_optimum(self.one_pass_bound(&problem)?);
        }
        Ok(Solution {
            elements_seen: self.progress.seen,
            elements_stored: self.sieve.store.peak + self.frame.base.len(),
            oracle_calls: self.sieve.calls + problem.calls(),
            status: if self.status == Status::Complete {
                problem.stopped_by().unwrap_or(outcome.status)
            } else {
                self.status
            },
            ..solution
        })
    }

    /// (elements read, best value in the sieve) at some of the moments when that rose.
    pub(crate) fn history(&self) -> &[(u64, f64)] {
        &self.progress.history
    }

    /// The sieve's oracle calls, and its line searches.
    pub(crate) fn work(&self) -> (u64, u64) {
        (self.sieve.calls, self.sieve.searches)
    }

    fn point(&self, place: usize) -> SparseVector {
        let members = self.sieve.store.solutions[place].members.iter().copied();
        SparseVector::new(members).expect("a solution has distinct members with amounts in (0, 1]")
    }

    /// The best solution in the sieve; for Algorithm 3, the best after rounding each.
    fn best_held(&self, problem: &Problem<'_>) -> Result<Vec<Member>> {
        let (sieve, mut best) = (&self.sieve, Vec::new());
        let mut places: Vec<usize> =
            sieve.ladder.levels.iter().flat_map(|level| level.solutions.clone()).collect();
        places.dedup();
        places.push(sieve.retired);
        if sieve.parameters.fraction.is_none() {
            let gain = |&place: &usize| sieve.store.solutions[place].gain;
            places = places.into_iter().max_by(|a, b| gain(a).total_cmp(&gain(b))).into_iter().collect();
        }
        for (index, place) in (0..).zip(places) {
            let mut point = self.point(place);
            if sieve.parameters.fraction.is_some() {
                let seed = self.settings.seed.wrapping_mul(0x9e37_79b9_7f4a_7c15).wrapping_add(index);
                point =
                    self.options.rounding.apply(&point, &Partition::cardinality(sieve.parameters.k), seed)?;
            }
            best = problem.better(best, members(problem, &point))?;
        }
        Ok(best)
    }

    fn claim(&self, alpha: Option<f64>, held_value: f64) -> Claim {
        let (parameters, is_monotone) = (self.sieve.parameters, self.frame.objective.properties().monotone);
        let to_guess = parameters.ratio_to_guess(alpha, is_monotone);
        if self.status != Status::Complete {
            Claim::partial(self.progress.seen)
        } else if parameters.k == 0 {
            Claim::Optimal
        } else if to_guess <= 0.0 {
            Claim::None(Claim::NO_OFFLINE_RATIO.into())
        } else if parameters.tau.is_some() && self.samples.is_some() {
            Claim::None("tau is not checked against the optimum, and the extension is sampled".into())
        } else if parameters.tau.is_some() {
            let share = (to_guess * 1e4).floor() / 1e4;
            Claim::None(format!("the value is at least {share}·tau only if tau is at most the optimum"))
        } else {
            let sampled = self
                .samples
                .zip(alpha)
                .map(|(samples, alpha)| self.sampled_ratio(samples, alpha, held_value));
            let ratio = parameters.ratio(alpha, is_monotone).min(sampled.unwrap_or(1.0));
            Claim::of(
                Some(ratio * Fault::InflatedRatio.factor(1.3)),
                "the sampled extension proves nothing here; raise the samples",
            )
        }
    }

    /// The rungs that turned elements away only for their gains.
    fn open_levels(&self) -> impl Iterator<Item = &Level> {
        let is_open = |level: &&Level| level.solutions.iter().all(|&place| self.sieve.store.is_open(place));
        self.sieve.ladder.levels.iter().filter(is_open)
    }

    /// A ratio that holds whatever the sampled sets were. An open rung bounds the part of the
    /// optimum outside the pool, since Lemma 4 holds for the samples themselves as a distribution;
    /// the offline solver answers for the part inside.
    fn sampled_ratio(&self, samples: usize, alpha: f64, held_value: f64) -> f64 {
        let (sieve, k) = (&self.sieve, self.sieve.parameters.k as f64);
        let chance = (sieve.parameters.fraction.unwrap_or(1.0) * samples as f64).ceil() / samples as f64;
        let outside = self.open_levels().map(|level| {
            let state =
                level.solutions.first().and_then(|&place| sieve.store.solutions[place].state.as_ref());
            let mean = state.map_or(sieve.origin, |state| sieve.stepper.objective.value(state));
            (mean + k * level.threshold) / (1.0 - chance)
        });
        let outside = outside.fold(sieve.origin + k * sieve.best_gain, f64::min);
        if outside <= 0.0 { alpha } else { (outside / held_value + alpha.recip()).recip() }
    }

    /// Every element outside the pool gains less than a rung's threshold on its open solutions.
    fn one_pass_bound(&self, problem: &Problem<'_>) -> Result<f64> {
        let (sieve, parameters) = (&self.sieve, self.sieve.parameters);
        let unseen = |gain: f64| Unseen { k: parameters.k, gain: gain / (1.0 - parameters.slack()) };
        let mut least = bound::by_singletons(problem, unseen(sieve.freeze().empty_threshold()))?;
        if parameters.fraction.is_some() {
            return Ok(least);
        }
        let solution = |&place: &usize| members(problem, &self.point(place));
        let has_open_first =
            |level: &&Level| level.solutions.first().is_some_and(|&place| sieve.store.is_open(place));
        for level in sieve.ladder.levels.iter().filter(has_open_first).take(8) {
            least = least.min(bound::by_envelope(
                problem,
                &solution(&level.solutions[0]),
                unseen(level.threshold),
            )?);
        }
        for level in self.open_levels().take(3) {
            let disjoint: Vec<Vec<Member>> = level.solutions.iter().map(solution).collect();
            least = least.min(bound::by_disjoint(problem, &disjoint, unseen(level.threshold))?);
        }
        Ok(least)
    }
}

/// A point of the pool, whose elements are sorted by id.
fn members(problem: &Problem<'_>, point: &SparseVector) -> Vec<Member> {
    let position = |id| problem.elements().partition_point(|element| element.id() < id);
    point.iter().map(|(id, amount)| Member { at: position(id), amount }).collect()
}
