//! The crate's own sieve on a case, with everything that the claims ask about it.

use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use super::case::{Case, Constants};
use super::optima::Optima;
use super::run::{Run, Steps, Tuning, Variant};
use crate::error::Result;
use crate::line_search::{SMOOTH_TOLERANCE, StepRule};
use crate::methods::Offline;
use crate::model::options::{Algorithm, LineSearch, Options};
use crate::model::presolve::Presolved;
use crate::multilinear::{Partition, pipage_deterministic};
use crate::problem::{Answer, OfflineSolver, Problem, ProblemKind};
use crate::stream::{Parameters, Rung, Stream};
use crate::vector::SparseVector;

/// As bad an α-approximation as there is: the optimum with chance α, and otherwise nothing.
#[derive(Clone)]
struct Lottery {
    alpha: f64,
    optima: Arc<Optima>,
    wins: Arc<AtomicBool>,
}

impl OfflineSolver for Lottery {
    fn ratio(&self, _: &ProblemKind) -> Option<f64> {
        Some(self.alpha)
    }

    fn solve(&self, problem: &Problem<'_>) -> Result<Answer> {
        let pool = problem.elements().iter().fold(0, |mask, element| mask | 1 << element.id());
        Ok(Answer::new(match (self.wins.load(Ordering::Relaxed), problem.kind().discrete) {
            (false, _) => SparseVector::default(),
            (true, true) => {
                Offline::Exact.solve(&problem.under_k(problem.objective().clone()))?.point().clone()
            }
            (true, false) => self.optima.within(pool).0.clone(),
        }))
    }
}

impl Case<'_> {
    /// `None` if the optimum is not positive, when there is no τ and nothing to prove.
    pub(super) fn run(&self, variant: Variant) -> Result<Option<Rc<Run>>> {
        let optimum =
            self.optima(matches!(variant.steps, Steps::Whole | Steps::Fraction))?.within(u32::MAX).1;
        if let Some(known) = self.runs.borrow().get(&variant) {
            return Ok(Some(known.clone()));
        } else if optimum <= 1e-6 * self.scale {
            return Ok(None);
        }
        let least_share = match (variant.tuning, variant.steps) {
            (Tuning::Free, _) => 0.3,
            (_, Steps::Fraction) => 1.0 - self.constants.epsilon / 8.0,
            _ => 1.0 - self.constants.epsilon / 2.0,
        };
        let tau = optimum * (least_share + (1.0 - least_share) * self.constants.tau_position);
        let run = Rc::new(self.run_with(variant, tau)?);
        self.runs.borrow_mut().insert(variant, run.clone());
        Ok(Some(run))
    }

    pub(super) fn options(&self, variant: Variant) -> Options {
        let options = Options::new().k(self.k()).buffer(0).epsilon(self.constants.epsilon).threads(1);
        let options = options
            .thesis_parameters(variant.tuning != Tuning::Tight)
            .discrete(variant.steps == Steps::Whole);
        match variant.steps {
            Steps::Fraction => options.algorithm(Algorithm::Multilinear),
            Steps::Grid => options.line_search(LineSearch::Grid),
            Steps::Whole | Steps::Exact => options,
        }
    }

    /// The stream, and the c that its analysis is for.
    fn stream(&self, variant: Variant, options: &Options) -> Result<(Stream<'_>, f64)> {
        let Constants { p, fraction, alpha, spacing, .. } = self.constants;
        let is_continuous = matches!(variant.steps, Steps::Exact | Steps::Grid);
        let objective = if is_continuous { &self.continuous } else { &self.subject.objective };
        let presolved = Presolved::new(objective.clone(), options, None)?;
        // A reserve would hold all of so small a case, and leave the sieve untested.
        let mut parameters = Parameters { reserve: 0, ..Stream::on(presolved.clone())?.parameters() };
        if variant.tuning == Tuning::Free {
            let c = alpha / (1.0 + alpha);
            parameters = match variant.steps {
                Steps::Fraction => Parameters {
                    fraction: Some(fraction),
                    threshold_constant: c * (1.0 - fraction),
                    ..parameters
                },
                Steps::Grid => Parameters {
                    solutions_per_rung: p + 4,
                    rule: StepRule::Grid { cells: p as u64 + 4 },
                    ..parameters
                },
                Steps::Whole | Steps::Exact => Parameters { solutions_per_rung: p, spacing, ..parameters },
            };
        }
        if variant.tuning != Tuning::Tight && matches!(parameters.rule, StepRule::Search { .. }) {
            parameters.rule = StepRule::Search { tolerance: SMOOTH_TOLERANCE };
        }
        let c = parameters.threshold_constant;

        Ok((Stream::with_ladders(presolved, &[parameters])?, c))
    }

    pub(super) fn run_with(&self, variant: Variant, tau: f64) -> Result<Run> {
        let alpha = self.constants.alpha;
        let optima = self.optima(matches!(variant.steps, Steps::Whole | Steps::Fraction))?;
        let lottery = Lottery { alpha, optima: optima.clone(), wins: Arc::default() };
        let options = self.options(variant).offline(lottery.clone());
        let (mut stream, c) =
            self.stream(variant, &if variant.has_ladder { options } else { options.tau(tau) })?;
        let origin = self.value(&SparseVector::default())?;
        let mut history = Vec::new();
        let mut calls = 0;
        let mut searches = 0;
        for element in self.rows.iter() {
            let before = stream.work();
            stream.push(element)?;
            calls = calls.max(stream.work().0 - before.0);
            searches = searches.max(stream.work().1 - before.1);
            history.push((stream.rungs(), stream.history().last().map_or(origin, |point| point.1)));
        }
        let lost = stream.result()?;
        lottery.wins.store(true, Ordering::Relaxed);
        let won = stream.result()?;

        let parameters = stream.parameters();
        let rungs = stream.rungs();
        let solutions = rungs.first().map_or(Vec::new(), |rung| rung.solutions.clone());

        let mask = |solutions: &[SparseVector]| {
            solutions.iter().flat_map(SparseVector::support).fold(0u32, |mask, id| mask | 1 << id)
        };
        let (best, optimum) = optima.within(u32::MAX);
        let rejected = best.restrict(super::optima::members(!mask(&solutions)));
        let kept = best.restrict(super::optima::members(mask(&solutions)));
        let pool_optimum = optima.within(rungs.iter().fold(0, |pool, rung| pool | mask(&rung.solutions))).1;
        // The stream rounds at random. The deterministic rounding of Observation 18 has no variance.
        let (held, if_won) = match variant.steps {
            Steps::Fraction => self.best_rounded(&rungs).map(|held| (held, held.max(pool_optimum)))?,
            _ => (lost.value, won.value),
        };
        Ok(Run {
            is_full: solutions.iter().any(|x| x.support_size() == parameters.capacity()),
            b: rejected.support_size() as f64 / self.k() as f64,
            offline: alpha * pool_optimum + (1.0 - alpha) * origin,
            output: alpha * if_won + (1.0 - alpha) * held,
            guarantee: won.guarantee,
            stored: won.elements_stored,
            parameters,
            c,
            tau,
            optimum,
            history,
            solutions,
            rejected,
            kept,
            held,
            calls,
            searches,
        })
    }

    fn best_rounded(&self, rungs: &[Rung]) -> Result<f64> {
        let mut points: Vec<&SparseVector> = rungs.iter().map(|rung| &rung.solutions[0]).collect();
        points.dedup();
        points.into_iter().try_fold(self.value(&SparseVector::default())?, |best, x| {
            Ok(best.max(self.value(&self.rounded(x)?)?))
        })
    }

    pub(super) fn rounded(&self, x: &SparseVector) -> Result<SparseVector> {
        pipage_deterministic(&self.extension, &self.rows, x, &Partition::cardinality(self.k()))
    }
}
