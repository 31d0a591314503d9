//! Amounts of the caller's own function: calls are spent on the answer first, and on [`proofs`] afterwards.
//!
//! Without k the answer is one ascent from the hint or the middle of the feasible set, and further ones if the function has shown
//! that it is not concave. Under k that ascent is on the relaxation Σx ≤ k, which is then thinned and improved by exchanges.

mod proofs;

use rand::Rng;

use crate::error::{Error, Result};
use crate::feasible::{Cardinality, Support, is_infeasibility};
use crate::objective::function::Ledger;
use crate::objective::sweep::Member;
use crate::objective::{Objective, Properties};
use crate::problem::{Found, Problem, RandomStream};
use crate::runtime::stop::Stopped;
use crate::solvers::continuous::costly::{self, CurvatureModel, Goal, Plane, Reached, Sampler, support_of};
use crate::solvers::local_search::supports::{ROUGH, Supports};

/// The default gap of a concave function without a gradient. Differences can prove about a tenth of it.
const GAP_FOR_DIFFERENCES: f64 = 1e-4;
const MOST_STEPS: usize = 2000;

/// The relaxation takes at most so many steps, and one in so many of the calls that are left.
const STEPS_OF_THE_RELAXATION: usize = 6;
const SHARE_OF_THE_RELAXATION: usize = 3;
/// At the default effort, ascents from random starts end after so many in a row that have not helped.
const PATIENCE: usize = 8;
const PATIENCE_UNDER_K: usize = 5;
/// The share of the amounts that such a start moves.
const FLIPPED: std::ops::Range<f64> = 0.1..0.7;
const STEPS_OF_A_RESTART: usize = 30;

/// An infeasible hint is changed in proportion to its amounts, of which 0 counts as this much.
const LEAST_WEIGHT: f64 = 1e-6;
/// A step of a difference is a share of the amounts. If those are below this share of the middle's, it may show only noise.
const LEAST_SHARE_OF_THE_MIDDLE: f64 = 0.01;

const NOWHERE_DEFINED: &str = "the function is -inf at every feasible point that was tried; if it is so wherever an amount is 0, raise lower or k";

/// The gap at which a convex problem ends unless another is asked for.
pub(crate) fn default_gap(properties: Properties) -> f64 {
    if properties.has_exact_gradient() { super::smooth::DEFAULT_GAP } else { GAP_FOR_DIFFERENCES }
}

/// What the caller wants beyond the answer and its usual guarantee.
#[derive(Clone, Copy)]
pub(crate) struct Wishes {
    pub bound: bool,
    /// Of continuous greedy, if that has to run.
    pub steps: usize,
}

struct Run<'s, 'p> {
    sampler: Sampler<'s, 'p>,
    model: CurvatureModel,
    /// The last ascent, which ends at the answer.
    reached: Option<Reached>,
    /// A plane on all coordinates, near the answer.
    plane: Option<Plane>,
    /// The least so far.
    bound: f64,
}

pub(crate) fn solve(problem: &Problem<'_>, ledger: &Ledger, wishes: Wishes) -> Result<Found> {
    let run = Run::answered(problem, ledger)?;
    if run.sampler.best.is_none() {
        return Err(problem.stopped_by().map_or(Error::unsupported(NOWHERE_DEFINED), Stopped::error));
    }
    run.prove(wishes)
}

/// The same point without its proofs. `None` if no feasible point with a finite value is found.
pub(crate) fn amounts(problem: &Problem<'_>, ledger: &Ledger) -> Result<Option<Vec<Member>>> {
    match Run::answered(problem, ledger) {
        Err(error) if is_infeasibility(&error) => Ok(None),
        run => Ok(run?.sampler.best.map(|best| Member::non_zero(&best.x))),
    }
}

/// The hint, if it is better than the middle of the feasible set, and its amounts are large enough to take differences at.
fn better_start(sampler: &Sampler<'_, '_>, middle: costly::Valued, hinted: costly::Valued) -> Reached {
    let sum = |point: &costly::Valued| point.x.iter().sum::<f64>();
    let lead = hinted.value - middle.value;
    if lead < 0.0 || sum(&hinted) < LEAST_SHARE_OF_THE_MIDDLE * sum(&middle) {
        return Reached::at(middle);
    }
    Reached { lead: Some(lead + sampler.fall_from_the_start), ..Reached::at(hinted) }
}

impl<'s, 'p> Run<'s, 'p> {
    fn answered(problem: &'s Problem<'p>, ledger: &'s Ledger) -> Result<Self> {
        let mut run = Self {
            sampler: Sampler::new(problem, ledger),
            model: CurvatureModel::new(problem.elements.len()),
            reached: None,
            plane: None,
            bound: f64::INFINITY,
        };
        let answered = run.answer();
        problem.unless_stopped(answered)?;
        Ok(run)
    }

    fn goal<'g>(&self, coordinates: &'g [usize], cardinality: Cardinality) -> Goal<'g> {
        let problem = self.sampler.problem;
        let default = default_gap(problem.objective().properties());
        // Under k a gap is about the choice of elements, and their amounts are still to be right.
        let gap = match problem.settings.gap {
            Some(gap) if problem.feasible.limits_support() => gap.min(default),
            Some(gap) => gap,
            None => default,
        };
        Goal {
            coordinates,
            cardinality,
            gap,
            most_steps: MOST_STEPS,
            to_beat: f64::NEG_INFINITY,
            is_final: true,
        }
    }

    fn answer(&mut self) -> Result<()> {
        let problem = self.sampler.problem;
        let all: Vec<usize> = (0..self.sampler.len()).collect();
        let cardinality = problem.feasible.cardinality();

        // Under k the relaxation's points are not feasible, so one that is comes first.
        let mut feasible = self.at_the_hint(&all)?;
        if problem.feasible.limits_support() && feasible.is_none() {
            feasible = self.feasible_start()?;
        }
        let middle = costly::start(&mut self.sampler, &all, cardinality)?;
        let is_relaxed = middle.is_some();
        let start = match (middle, feasible) {
            (Some(middle), Some(hinted)) if !problem.feasible.limits_support() => {
                better_start(&self.sampler, middle, hinted)
            }
            (Some(point), _) | (None, Some(point)) => Reached::at(point),
            (None, None) => match self.feasible_start()? {
                Some(point) => Reached::at(point),
                None => return Ok(()),
            },
        };
        self.reached = Some(start);

        if problem.feasible.limits_support() {
            return self.under_k(&all, is_relaxed);
        }
        self.finish(&all, cardinality)?;
        if self.model.has_seen_convexity && !problem.objective().properties().concave && self.restart(&all)? {
            self.finish(&all, cardinality)?;
        }
        Ok(())
    }

    /// The feasible point that is nearest to the hint, if there is a hint and that has a finite value.
    fn at_the_hint(&mut self, all: &[usize]) -> Result<Option<costly::Valued>> {
        let problem = self.sampler.problem;
        if problem.hint.is_empty() {
            return Ok(None);
        }
        let mut x = Member::dense(&problem.hint, all.len());
        if !problem.feasible.admits(&problem.hint) {
            let support = support_of(&x);
            let coordinates = if problem.feasible.limits_support() { &support } else { all };
            let metric: Vec<f64> = x.iter().map(|amount| amount.max(LEAST_WEIGHT)).collect();
            let Some(nearest) = costly::nearest_on(problem, coordinates, Cardinality::Ignored, &x, &metric)
            else {
                return Ok(None);
            };
            x = nearest;
        }
        Ok(Some(self.sampler.at(x)?).filter(|point| point.value.is_finite()))
    }

    /// The slopes of the last ascent by position, if it has settled at the answer.
    fn measured_slopes(&self) -> Vec<(usize, f64)> {
        let Some((reached, best)) = self.reached.as_ref().zip(self.sampler.best.as_ref()) else {
            return Vec::new();
        };
        let is_the_answer = best.value - reached.point.value <= GAP_FOR_DIFFERENCES * best.value.abs();
        if !(reached.is_settled && is_the_answer) {
            return Vec::new();
        }
        reached.slopes.iter().copied().enumerate().filter(|(_, slope)| slope.is_finite()).collect()
    }

    /// A point that meets k too, and has a finite value.
    fn feasible_start(&mut self) -> Result<Option<costly::Valued>> {
        let problem = self.sampler.problem;
        let set = &problem.feasible;
        let mut known = Vec::new();
        if !set.admits(&[]) {
            known = set.any_point(Support::Amounts, &problem.stop_with_grace())?;
        }

        // Fill its support up to k.
        let mut coordinates: Vec<usize> = known.iter().map(|member| member.at).collect();
        coordinates.extend(problem.outsiders(&known).into_iter().take(set.k - known.len()));
        coordinates.sort_unstable();
        if let Some(start) = costly::start(&mut self.sampler, &coordinates, Cardinality::Ignored)? {
            return Ok(Some(start));
        }
        let point = self.sampler.at(Member::dense(&known, self.sampler.len()))?;
        Ok(point.value.is_finite().then_some(point))
    }

    /// The final ascent on some coordinates. On all of them, its plane bounds a concave function.
    fn finish(&mut self, coordinates: &[usize], cardinality: Cardinality) -> Result<()> {
        let goal = self.goal(coordinates, cardinality);
        let Some(reached) = &mut self.reached else { return Ok(()) };
        let outcome = costly::ascend(&mut self.sampler, &mut self.model, goal, reached);
        if coordinates.len() == self.sampler.len() {
            self.plane = reached.plane.clone();
            if self.sampler.problem.objective().properties().concave {
                self.bound = self.bound.min(reached.bound);
            }
        }
        outcome
    }

    fn under_k(&mut self, all: &[usize], is_relaxed: bool) -> Result<()> {
        let k = self.sampler.problem.k();
        let mut relaxed_value = f64::INFINITY;
        if is_relaxed {
            self.relax(all)?;
        }

        // A relaxed optimum with at most k members is the answer.
        let support_of_reached =
            |run: &Self| run.reached.as_ref().map_or_else(Vec::new, |reached| support_of(&reached.point.x));
        if is_relaxed && support_of_reached(self).len() <= k {
            self.finish(all, Cardinality::AtMost)?;
            if support_of_reached(self).len() <= k && !self.model.has_seen_convexity {
                return Ok(());
            }
        }

        let Some(reached) = &mut self.reached else { return Ok(()) };
        if is_relaxed && reached.is_settled && !self.model.has_seen_convexity {
            relaxed_value = reached.point.value;
        }
        let mut supports = Supports { sampler: &mut self.sampler, model: &mut self.model, reached };
        let is_thin = supports.thin()?;

        // Exchanges start from the best feasible point, which is mostly the thinned one.
        let Some(best) = supports.sampler.best.clone() else { return Ok(()) };
        if !is_thin || best.value > supports.reached.point.value {
            supports.reached.point = best;
        }
        supports.settle()?;
        supports.exchange(relaxed_value)?;

        // A concave function seldom has a far better support, so it is perturbed only for more than the usual effort.
        let problem = supports.sampler.problem;
        let patience = problem.patience(PATIENCE_UNDER_K);
        let is_rugged = supports.model.has_seen_convexity && !problem.objective().properties().concave;
        supports.perturb(if is_rugged { patience } else { patience.saturating_sub(PATIENCE_UNDER_K) })?;
        self.finish(&support_of_reached(self), Cardinality::Ignored)
    }

    fn relax(&mut self, all: &[usize]) -> Result<()> {
        let calls_of_a_step = if self.sampler.has_gradient { 1 } else { all.len() + 2 };
        let affordable = self.sampler.calls_left() / (SHARE_OF_THE_RELAXATION * calls_of_a_step);
        let steps =
            affordable.clamp(1, STEPS_OF_THE_RELAXATION * if self.sampler.has_gradient { 2 } else { 1 });
        let goal = Goal { gap: ROUGH, is_final: false, ..self.goal(all, Cardinality::AtMost) };
        let Some(reached) = &mut self.reached else { return Ok(()) };

        // A run that is stopped soon has the largest amounts of the first step. The whole ascent then takes that step again,
        // for no call, since it may have to go back on it.
        let start = reached.clone();
        let first_model = self.model.clone();
        for most_steps in std::iter::once(1).chain((steps > 1).then_some(steps)) {
            reached.clone_from(&start);
            self.model.clone_from(&first_model);
            costly::ascend(&mut self.sampler, &mut self.model, Goal { most_steps, ..goal }, reached)?;
            if self.sampler.problem.objective().properties().concave {
                self.bound = self.bound.min(reached.bound);
            }
            Supports { sampler: &mut self.sampler, model: &mut self.model, reached }.offer_the_largest()?;
        }
        Ok(())
    }

    /// Ascents from random starts. Says whether one has done better.
    fn restart(&mut self, all: &[usize]) -> Result<bool> {
        let problem = self.sampler.problem;
        let mut random = problem.random(RandomStream::Restarts);
        let mut has_gained = false;
        let mut failures = 0;
        while failures < problem.patience(PATIENCE) {
            let Some(best) = self.sampler.best.clone() else { break };
            failures += 1;

            // Move some amounts to the far end of their range, or all to random ones.
            let chance = random.random_range(FLIPPED);
            let is_afresh = failures % 2 == 0;
            let mut target = best.x.clone();
            for amount in &mut target {
                if is_afresh {
                    *amount = f64::from(random.random::<bool>());
                } else if random.random_bool(chance) {
                    *amount = 1.0 - amount.round();
                }
            }
            let metric = vec![1.0; target.len()];
            let Some(x) = costly::nearest_on(problem, all, Cardinality::Ignored, &target, &metric) else {
                continue;
            };
            let start = self.sampler.at(x)?;
            if !start.value.is_finite() {
                continue;
            }

            let goal = Goal {
                gap: 0.1 * ROUGH,
                most_steps: STEPS_OF_A_RESTART,
                is_final: false,
                ..self.goal(all, Cardinality::Ignored)
            };
            let mut model = CurvatureModel::new(all.len());
            let mut reached = Reached::at(start);
            costly::ascend(&mut self.sampler, &mut model, goal, &mut reached)?;
            if reached.point.value > best.value + ROUGH * ROUGH * best.value.abs() {
                self.reached = Some(reached);
                self.model = model;
                has_gained = true;
                failures = 0;
            }
        }
        Ok(has_gained)
    }
}
