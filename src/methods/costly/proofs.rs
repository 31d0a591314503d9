//! What is proven of a costly function's answer, by the cheapest means that will do.
//!
//! 1. For a concave function, the plane that the ascent has ended in. It costs nothing more.
//! 2. The curves of the gains from 0, from the answer, and from halfway, for a few calls of each element.
//! 3. Only if those show less than a worst-case method guarantees, that method itself.
//! 4. If a gap is asked for, branch and bound: on the curves if the function is separable, and otherwise the general one.

use super::{Run, Wishes};
use crate::bounds::gain_curves::{GainCurves, Membership, Question};
use crate::bounds::relaxations::Grid;
use crate::error::Result;
use crate::guarantee::Guarantee;
use crate::methods::{Offline, double_greedy, gap, relaxation};
use crate::objective::sweep::Member;
use crate::objective::{Envelope, Objective};
use crate::problem::{Found, OfflineSolver};
use crate::solvers::branch_and_bound::{self, separable};
use crate::solvers::continuous::costly::{self, Valued, usual_amount};
use crate::solvers::greedy::distorted;

/// Where no method has a ratio, a bound that shows this one is good enough, unless the function is nearly separable.
const GOOD_RATIO: f64 = 0.95;
/// The curves are sampled until they could lower their bound by no more than this share of the value, or for a ratio by
/// this share of the gap if that is more.
const TOLERANCE: f64 = 5e-4;
const SHARE_OF_THE_GAP: f64 = 0.1;
/// The bases of the curves, as shares of the answer, in the order in which they are tried: if the objective is a monotone
/// one less a cost, and otherwise. The last is only for a ratio that the others have not shown.
const MONOTONE_BASES: [f64; 3] = [1.0, 0.0, PART_OF_THE_WAY];
const OTHER_BASES: [f64; 2] = [0.0, PART_OF_THE_WAY];
const PART_OF_THE_WAY: f64 = 0.4;

/// With a gradient, continuous greedy takes a hundred calls whatever n is, so a base gets no more samples than this.
const SAMPLES_BESIDE_A_GRADIENT: usize = 40;

const UNDECLARED_NOISE: &str =
    "the function's values are noisy, so nothing is proven from them; declare noise to get a bound";

/// What the curves are to show.
#[derive(Clone, Copy)]
struct Aim {
    /// The bound is on g − this·cost.
    cost_factor: f64,
    cutoff: f64,
    /// A bound above this is of no use, and one that cannot fall by more than that is not sampled further.
    useless_above: f64,
    tolerance: f64,
    most_samples: usize,
}

impl Aim {
    /// Only whether the bound gets down to this matters.
    fn at(cutoff: f64) -> Self {
        Self {
            cost_factor: 1.0,
            cutoff,
            useless_above: cutoff,
            tolerance: TOLERANCE * cutoff.abs(),
            most_samples: usize::MAX,
        }
    }
}

impl Run<'_, '_> {
    fn best(&self) -> &Valued {
        self.sampler.best.as_ref().expect("a run without a point has ended in an error")
    }

    /// The answer, with what the least bound shows of its true value.
    fn found(&self) -> Found {
        let Valued { x, value } = self.best();
        let guarantee = Guarantee::by_bound(value - self.sampler.noise.declared, self.bound);
        Found {
            bound: self.bound,
            slopes: self.measured_slopes(),
            ..Found::new(Member::non_zero(x), guarantee)
        }
    }

    pub(super) fn prove(mut self, wishes: Wishes) -> Result<Found> {
        let problem = self.sampler.problem;
        if let Some(deviation) = self.sampler.noise.undeclared() {
            self.sampler.ledger.dismiss_contradictions();
            let note = format!(
                "the function's values have noise of about {deviation:.1e}, as from few printed digits or single precision; the steps allow for that"
            );
            let guarantee = Guarantee::None(UNDECLARED_NOISE.into());
            return Ok(Found { notes: vec![note], guarantee, bound: f64::INFINITY, ..self.found() });
        }

        let by_curves = self.lower_the_bound(wishes);
        problem.unless_stopped(by_curves)?;
        let mut found = self.found();
        let guaranteed = self.with_the_usual_guarantee(found.clone(), wishes);
        found = problem.unless_stopped(guaranteed.map(Some))?.unwrap_or(found);
        let closed = self.with_the_gap_closed(found.clone());
        Ok(problem.unless_stopped(closed.map(Some))?.unwrap_or(found))
    }

    /// The ratio of the worst-case method for this feasible set, if there is one.
    fn usual_ratio(&self) -> Option<f64> {
        let problem = self.sampler.problem;
        let set = &problem.feasible;
        match (set.limits_support(), set.constraints().is_empty()) {
            (false, true) => Some(double_greedy::RATIO),
            (true, true) => Offline::Auto.ratio(&problem.kind()),
            (false, false) if set.is_down_closed() => Some(relaxation::ideal_ratio(problem)),
            _ => None,
        }
    }

    fn lower_the_bound(&mut self, wishes: Wishes) -> Result<()> {
        let problem = self.sampler.problem;
        let properties = problem.objective().properties();
        let value = self.best().value - self.sampler.noise.declared;
        let has_a_ratio = properties.non_negative && value > 0.0;

        // No curve is as tight as the plane of a convex problem.
        let is_certified = properties.concave && !problem.feasible.limits_support() && self.bound.is_finite();
        if wishes.bound && !is_certified {
            self.lower_as_far_as(value + TOLERANCE * value.abs(), TOLERANCE * value.abs())?;
        } else if has_a_ratio && !is_certified && self.usual_ratio().is_none() {
            self.lower_as_far_as(value / GOOD_RATIO, SHARE_OF_THE_GAP * (1.0 - GOOD_RATIO) * value)?;
        }

        let Some(ratio) = self.usual_ratio() else { return Ok(()) };
        let mut aim = Aim::at(value / ratio);
        if self.sampler.has_gradient
            && !problem.feasible.limits_support()
            && !problem.feasible.constraints().is_empty()
        {
            aim.most_samples = SAMPLES_BESIDE_A_GRADIENT;
        }
        for &base in self.bases() {
            if has_a_ratio && self.bound > aim.cutoff {
                self.bound = self.bound.min(self.bound_from(base, aim)?);
            }
        }
        Ok(())
    }

    /// Tries the curves from 0 and from the answer. If the function is nearly separable, the first are all but exact.
    fn lower_as_far_as(&mut self, cutoff: f64, tolerance: f64) -> Result<()> {
        let best = self.best().clone();
        let tight = TOLERANCE * best.value.abs();
        if self.bound <= best.value + tight {
            return Ok(());
        }
        let least_from_zero = GainCurves::at_zero_for(&mut self.sampler, &best)?;
        if least_from_zero <= cutoff {
            let tolerance = tight.max(SHARE_OF_THE_GAP * (least_from_zero - best.value)).min(tolerance);
            let aim = Aim { useless_above: self.bound, tolerance, ..Aim::at(best.value + tight) };
            self.bound = self.bound.min(self.bound_from(0.0, aim)?);
        }
        for &base in self.bases().iter().filter(|&&base| base != PART_OF_THE_WAY) {
            if self.bound > cutoff && (base > 0.0 || least_from_zero < self.bound) {
                let aim = Aim { useless_above: self.bound, tolerance, ..Aim::at(cutoff) };
                self.bound = self.bound.min(self.bound_from(base, aim)?);
            }
        }
        Ok(())
    }

    fn bases(&self) -> &'static [f64] {
        let objective = self.sampler.problem.objective();
        // Any base but 0 speaks of points beyond the constraints, where the function has been undefined.
        if self.sampler.has_met_undefined {
            &[0.0]
        } else if Envelope::of(objective).is_some_and(|envelope| envelope.is_exact) {
            &MONOTONE_BASES
        } else if objective.properties().non_negative {
            &OTHER_BASES
        } else {
            &[0.0]
        }
    }

    fn multipliers(&self) -> Vec<f64> {
        let mut multipliers =
            self.reached.as_ref().map_or_else(Vec::new, |reached| reached.multipliers.clone());
        multipliers.resize(self.sampler.problem.feasible.constraints().len(), 0.0);
        multipliers
    }

    /// The curves from this share of the answer.
    fn curves(&mut self, share: f64) -> Result<Option<GainCurves>> {
        let usual_rise = usual_amount(&self.best().x);
        if share == 0.0 {
            return GainCurves::at_zero(&mut self.sampler, usual_rise);
        }
        let mut plane = if share == 1.0 { self.plane.clone() } else { None };
        if plane.is_none() {
            let base = self.sampler.at(self.best().x.iter().map(|x| share * x).collect())?;
            if base.value.is_finite() {
                plane = costly::plane_at(&mut self.sampler, &base)?;
            }
        }
        match plane {
            Some(plane) => GainCurves::at_plane(&mut self.sampler, &plane, usual_rise),
            None => Ok(None),
        }
    }

    fn bound_from(&mut self, share: f64, aim: Aim) -> Result<f64> {
        let Some(mut curves) = self.curves(share)? else { return Ok(f64::INFINITY) };
        // The curves' own bound may have to be multiplied, and their cutoff is then lower.
        let factor = curves.bound_on_the_optimum(&self.sampler, 1.0);
        let question = Question {
            multipliers: &self.multipliers(),
            memberships: &vec![Membership::Open; self.sampler.len()],
            cost_factor: aim.cost_factor,
            cutoff: aim.cutoff / factor,
            tolerance: aim.tolerance,
            useless_above: aim.useless_above / factor,
            most_samples: aim.most_samples,
        };
        let [low, high] = curves.answer(&mut self.sampler, question)?;
        Ok(curves.bound_on_the_optimum(&self.sampler, low.bound.min(high.bound)))
    }

    /// The general methods take every value as exact and finite.
    fn suits_general_methods(&self) -> bool {
        !self.sampler.problem.objective().properties().is_noisy && !self.sampler.has_met_undefined
    }

    fn with_the_usual_guarantee(&mut self, mut found: Found, wishes: Wishes) -> Result<Found> {
        let problem = self.sampler.problem;
        let set = &problem.feasible;
        let is_k_alone = set.limits_support() && set.constraints().is_empty();
        let mut falls_short = self.usual_ratio().is_some_and(|ratio| found.falls_short_of(ratio, problem));
        if is_k_alone && Envelope::as_cost(problem.objective()).is_some() {
            falls_short = !self.meets_the_guarantee_under_a_cost()?;
            if !falls_short {
                found.guarantee = Guarantee::WithCost { limit: distorted::SHARE, share: distorted::SHARE };
            }
        }
        if !falls_short || !self.suits_general_methods() {
            return Ok(found);
        }

        let proven = if is_k_alone {
            problem.solve_with(&Offline::Auto)?
        } else if set.constraints().is_empty() {
            double_greedy::solve(problem)?
        } else {
            relaxation::continuous(problem, wishes.steps, 0.0)?
        };
        if matches!(proven.guarantee, Guarantee::WithCost { .. }) {
            found.guarantee = proven.guarantee.clone();
        }
        found.combined_with(proven, problem)
    }

    /// Whether the answer is worth s·g(x) − cost(x) for every feasible x. As g(0) ≥ 0, it is enough that it gains s times
    /// the most that g − cost/s can gain.
    fn meets_the_guarantee_under_a_cost(&mut self) -> Result<bool> {
        let origin = self.sampler.at(vec![0.0; self.sampler.len()])?.value;
        let noise = 2.0 * self.sampler.noise.declared;
        let cutoff = origin + (self.best().value - origin - noise) / distorted::SHARE;
        for &base in self.bases() {
            let aim = Aim { cost_factor: distorted::SHARE.recip(), ..Aim::at(cutoff) };
            if origin.is_finite() && self.bound_from(base, aim)? <= cutoff {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn with_the_gap_closed(&mut self, mut found: Found) -> Result<Found> {
        let problem = self.sampler.problem;
        let gap = branch_and_bound::Goal::exact(problem).gap;
        let is_open = |found: &Found| -> Result<bool> {
            let value = problem.value(&found.members)?;
            Ok(found.bound - value > gap * value.abs())
        };
        if problem.settings.gap.is_none() || problem.should_stop() || !is_open(&found)? {
            return Ok(found);
        }

        let best = self.best().clone();
        if separable::is_separable_at(&mut self.sampler, &best, gap)?
            && let Some(mut curves) = self.curves(0.0)?
        {
            let multipliers = self.multipliers();
            let bound = separable::search(&mut self.sampler, &self.model, &mut curves, &multipliers, gap)?;
            self.bound = self.bound.min(bound);
            found = found.combined_with(self.found(), problem)?;
        }

        // The ascent has come as near to the optimum of a convex problem as any search could.
        let is_convex = problem.objective().properties().concave && !problem.feasible.limits_support();
        if is_convex || problem.should_stop() || !is_open(&found)? {
            return Ok(found);
        }
        if !self.suits_general_methods() {
            return Ok(found);
        }
        let value = problem.value(&found.members)?;
        gap::close(problem, found, value, Grid::Continuous)
    }
}
