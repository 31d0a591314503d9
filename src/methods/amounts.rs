//! Amounts under constraints, with or without k: local ascents from several starts.
//!
//! 1. Ascend on the relaxation without k. For a concave objective that may be the answer. Otherwise prune it to k.
//! 2. Run greedy under k with a penalty in place of the constraints, bisected until its point just fits.
//! 3. Improve the best of those: by exchanges at its own multipliers, by single exchanges with new ones, and by
//!    random perturbations.
//!
//! The search ends as soon as the relaxation's bound meets its value. The ratio is what a bound shows, or without k
//! that of continuous greedy.

use rand::Rng;

use super::sets::shown_by_a_bound;
use super::{relaxation, smooth};
use crate::error::Result;
use crate::feasible::{Cardinality, FeasibleSet, Support};
use crate::objective::Objective;
use crate::objective::sweep::Member;
use crate::problem::{Found, Problem, RandomStream, effort};
use crate::solvers::continuous::ascent::Ascent;
use crate::solvers::continuous::local_solution::LocalSolution;
use crate::solvers::local_search::{MOST_REPLACED, exchanges};
use crate::solvers::{greedy, local_search};

/// The gap at which an ascent ends, and its most steps.
#[derive(Clone, Copy)]
struct Accuracy {
    tolerance: f64,
    steps: usize,
}

/// For the answer, and while starts are compared.
const FINE: Accuracy = Accuracy { tolerance: 1e-7, steps: 3000 };
const ROUGH: Accuracy = Accuracy { tolerance: 1e-4, steps: 60 };
/// A gain counts if it is above this share of a rough ascent's tolerance.
const CLEAR_GAIN: f64 = 0.1;

/// The penalty is bisected so many times, or until its bracket is this narrow.
const BISECTIONS: usize = 10;
const NARROW_BRACKET: f64 = 1.02;
/// Until there is a bracket, a penalty that is too low or too high is multiplied by these.
const RAISING: f64 = 2.0;
const LOWERING: f64 = 0.4;
/// Without k, greedy takes no more elements than this for its start.
const LARGEST_GREEDY_START: usize = 100;

/// The search ends after this many perturbations in a row, for each element, that did not help.
const PATIENCE_PER_ELEMENT: usize = 60;
/// So many outsiders are tried in each member's place.
const RIVALS: usize = 8;
/// The chance that a perturbation replaces all the members.
const RESTART_CHANCE: f64 = 0.2;
/// A new member starts at the largest amount times the square of a number in this range.
const START_FACTORS: std::ops::Range<f64> = 0.7..2.0;

pub(crate) fn solve(problem: &Problem<'_>, steps: usize) -> Result<Found> {
    let found = shown_by_a_bound(problem, search(problem)?)?;
    let suits_continuous_greedy = problem.feasible.is_down_closed() && !problem.feasible.limits_support();
    if found.falls_short_of(relaxation::ideal_ratio(problem), problem) && suits_continuous_greedy {
        return found.combined_with(relaxation::continuous(problem, steps, 0.0)?, problem);
    }
    Ok(found)
}

/// A good feasible point, and the bound that came with it.
pub(crate) fn search(problem: &Problem<'_>) -> Result<Found> {
    let set = &*problem.feasible;
    let properties = problem.objective().properties();
    let mut search = Search { problem, best: None, bound: f64::INFINITY };

    // Under k and one budget the bisection does as well as pruning, so the relaxation is only for a bound.
    let is_one_budget = set.limits_support() && set.is_down_closed() && set.constraints().len() <= 1;
    let gives_a_bound = properties.is_concave_with_gradient() && !problem.is_black_box;
    if (!is_one_budget || gives_a_bound)
        && let Some(relaxed) = search.relax()?
    {
        if properties.is_concave_with_gradient() {
            search.bound = relaxed.tangent_bound;
        }
        if properties.concave && set.admits(&relaxed.members) {
            let multipliers = relaxed.has_uncut_multipliers.then_some(relaxed.multipliers);
            return Ok(Found { bound: search.bound, multipliers, ..Found::unproven(relaxed.members) });
        }
        if !is_one_budget {
            search.prune(relaxed.members)?;
        }
    }

    search.offer(&problem.hint, ROUGH)?;
    if set.is_down_closed() && !search.is_over() {
        search.bisect_the_penalty()?;
    }

    // Where none of those is feasible, any feasible point is the start.
    let mut first_point = Vec::new();
    if search.best.is_none() && !set.admits(&[]) {
        first_point = match &set.first_point {
            Some(known) if set.admits(known) => known.clone(),
            _ => set.any_point(Support::Amounts, &problem.stop_with_grace())?,
        };
        search.offer(&first_point, ROUGH)?;
    }
    search.improve()?;

    // An ascent starts from the nearest feasible point, which may round a good hint down.
    let bound = search.bound;
    let mut best = search.best.map_or(first_point, |best| best.members);
    for known in [Vec::new(), problem.hint.clone()] {
        if set.admits(&known) {
            best = problem.better(best, known)?;
        }
    }
    Ok(Found { bound, ..Found::unproven(best) })
}

fn is_clearly_better(value: f64, best: &LocalSolution) -> bool {
    value - best.value > CLEAR_GAIN * ROUGH.tolerance * best.value.abs()
}

struct Search<'s, 'p> {
    problem: &'s Problem<'p>,
    best: Option<LocalSolution>,
    bound: f64,
}

impl<'s, 'p> Search<'s, 'p> {
    fn ascent(&self, accuracy: Accuracy) -> Ascent<'s, 'p> {
        let ascent = Ascent::new(self.problem, Cardinality::Ignored, accuracy.tolerance, accuracy.steps);
        Ascent { work_limit: self.problem.work_limit(effort::RESTARTS), ..ascent }
    }

    /// The ascent on all coordinates, with Σy ≤ k for k.
    fn relax(&self) -> Result<Option<LocalSolution>> {
        let problem = self.problem;
        if !problem.objective().properties().concave {
            return Ascent { cardinality: problem.feasible.cardinality(), ..self.ascent(ROUGH) }.from(&[]);
        }
        if !problem.feasible.limits_support() {
            return smooth::to_the_gap(problem).from(&problem.hint);
        }

        // If few enough amounts are in use, this may be the answer, and is solved as one.
        let rough = Ascent { cardinality: Cardinality::AtMost, ..self.ascent(ROUGH) };
        match rough.from(&problem.hint)? {
            Some(relaxed) if relaxed.members.len() <= problem.k() => {
                let Accuracy { tolerance, steps } = FINE;
                Ok(Ascent { tolerance, steps, ..rough }.from(&relaxed.members)?.or(Some(relaxed)))
            }
            other => Ok(other),
        }
    }

    /// Whether the bound has met the best value.
    fn is_over(&self) -> bool {
        self.best.as_ref().is_some_and(|best| self.problem.is_met(self.bound, best.value, ROUGH.tolerance))
    }

    /// Ascends on some members, and without k then on all coordinates.
    fn settle(&self, members: &[Member], accuracy: Accuracy) -> Result<Option<LocalSolution>> {
        let on_support = self.ascent(accuracy).on_support(members)?;
        if self.problem.feasible.limits_support() || (on_support.is_some() && self.problem.was_stopped()) {
            return Ok(on_support);
        }
        let start = on_support.as_ref().map_or(members, |solution| &solution.members);
        Ok(self.ascent(accuracy).from(start)?.or(on_support))
    }

    /// Ascends from these members, and keeps the feasible point that it reaches if that is the best so far.
    fn offer(&mut self, members: &[Member], accuracy: Accuracy) -> Result<Option<LocalSolution>> {
        if members.is_empty() || (self.best.is_some() && self.problem.was_stopped()) {
            return Ok(None);
        }
        let Some(reached) = self.settle(members, accuracy)? else { return Ok(None) };
        if !self.problem.feasible.admits(&reached.members) {
            return Ok(None);
        }
        if self.best.as_ref().is_none_or(|best| reached.value >= best.value) {
            self.best = Some(reached.clone());
        }
        Ok(Some(reached))
    }

    /// Drops the smaller half of the excess over k, and ascends on the rest, until k are left.
    fn prune(&mut self, mut members: Vec<Member>) -> Result<()> {
        let k = self.problem.k();
        while members.len() > k {
            members.sort_by(|a, b| b.amount.total_cmp(&a.amount));
            members.truncate(k + (members.len() - k) / 2);
            let Some(reached) = self.settle(&members, ROUGH)? else { return Ok(()) };
            members = reached.members;
        }
        self.offer(&members, ROUGH)?;
        Ok(())
    }

    /// Greedy under k, on the objective less one multiplier times each coordinate's share of the constraints.
    fn bisect_the_penalty(&mut self) -> Result<()> {
        let problem = self.problem;
        let set = &*problem.feasible;
        let k = if set.limits_support() { set.k } else { LARGEST_GREEDY_START };
        let shares = set.shares_of_upper_limits();
        let origin = problem.value(&[])?;

        let mut multiplier = 0.0;
        let mut too_low = 0.0;
        let mut high_enough = f64::INFINITY;
        for _ in 0..BISECTIONS {
            let objective = problem.less(shares.iter().map(|share| multiplier * share).collect());
            let penalized =
                problem.on_amounts(objective, problem.elements, FeasibleSet::under_k(shares.len(), k));
            let members = greedy::lazy(&penalized, Vec::new())?;
            problem.absorb(&penalized);
            self.offer(&members, ROUGH)?;

            if set.admits(&members) {
                high_enough = multiplier;
            } else {
                too_low = multiplier;
            }
            let gain = self.best.as_ref().map_or(0.0, |best| best.value - origin);
            if high_enough <= NARROW_BRACKET * too_low
                || gain <= 0.0
                || self.is_over()
                || problem.should_stop()
            {
                break;
            }
            multiplier = match (too_low > 0.0, high_enough.is_finite()) {
                (true, true) => (too_low * high_enough).sqrt(),
                (true, false) => RAISING * too_low,
                (false, true) => LOWERING * high_enough,
                // At the optimum the constraints are worth no more than all that they gain. Start at half of that.
                (false, false) => 0.5 * gain / set.constraints().len() as f64,
            };
        }
        Ok(())
    }

    fn improve(&mut self) -> Result<()> {
        let problem = self.problem;
        let work_limit = problem.begin_search(effort::RESTARTS);
        let patience = problem.patience(PATIENCE_PER_ELEMENT * problem.elements.len());
        let origin = problem.value(&[])?;
        let mut random = problem.random(RandomStream::Restarts);

        let mut current = Vec::new();
        let mut failures = 0;
        while failures <= patience && !self.is_over() && !problem.is_spent(work_limit) {
            let Some(best) = self.best.clone() else { break };

            // Each kind of move is tried once the one before it has failed.
            let start = match failures {
                0 => {
                    current.clone_from(&best.members);
                    self.exchanged(&best, work_limit)?
                }
                1 if problem.feasible.limits_support() => self.pivoted(&best, work_limit)?,
                _ => self.perturbed(current.clone(), &mut random),
            };
            failures += 1;
            let Some(reached) = self.offer(&start, ROUGH)? else { continue };

            if is_clearly_better(reached.value, &best) {
                failures = 0;
            }
            if best.value - reached.value
                <= local_search::allowed_loss(best.value - origin, best.members.len())
            {
                current = reached.members;
            }
        }

        if let Some(best) = self.best.clone() {
            self.offer(&best.members, FINE)?;
        }
        Ok(())
    }

    /// The objective less Aᵀλ, under k alone.
    fn penalized(&self, multipliers: &[f64]) -> Problem<'s> {
        self.problem.under_k(self.problem.less(self.problem.feasible.penalty_gradient(multipliers)))
    }

    /// At the right multipliers the constraints can be left out, and exchanges under k find better elements.
    fn exchanged(&self, best: &LocalSolution, work_limit: u64) -> Result<Vec<Member>> {
        if !self.problem.feasible.limits_support() {
            return Ok(Vec::new());
        }
        let penalized = self.penalized(&best.multipliers);
        let reached =
            exchanges::climb(&penalized, best.members.clone(), self.problem.work_left(work_limit) / 2)?;
        self.problem.absorb(&penalized);
        Ok(reached.members)
    }

    /// The first better point with one member exchanged, or nothing. Multipliers change with the members, so the
    /// rivals for a place are ranked at those of the others.
    fn pivoted(&self, best: &LocalSolution, work_limit: u64) -> Result<Vec<Member>> {
        let problem = self.problem;
        let work_limit = problem.work() + problem.work_left(work_limit) / 2;
        let outsiders = problem.outsiders(&best.members);
        let mut members = best.members.clone();
        members.sort_by(|a, b| a.amount.total_cmp(&b.amount));

        for (place, leaving) in members.iter().enumerate() {
            if problem.is_spent(work_limit) {
                break;
            }
            let Some(others) = self.settle(&[&members[..place], &members[place + 1..]].concat(), ROUGH)?
            else {
                continue;
            };

            // Rank the outsiders.
            let penalized = self.penalized(&others.multipliers);
            let steps = penalized.steps(&penalized.state(&others.members), &outsiders, 0.0, &mut [])?;
            problem.absorb(&penalized);
            let mut rivals: Vec<_> =
                outsiders.iter().zip(steps).filter(|(_, step)| step.value > 0.0).collect();
            rivals.sort_by(|a, b| b.1.value.total_cmp(&a.1.value));

            // Try the first few.
            for (&at, step) in rivals.into_iter().take(RIVALS) {
                let mut start = others.members.clone();
                start.push(Member { at, amount: step.argument.min(leaving.amount) });
                if let Some(reached) = self.settle(&start, ROUGH)?
                    && is_clearly_better(reached.value, best)
                {
                    return Ok(reached.members);
                }
            }
        }
        Ok(Vec::new())
    }

    /// Replaces a few members by random elements, and now and then all of them.
    fn perturbed(&self, mut members: Vec<Member>, random: &mut impl Rng) -> Vec<Member> {
        let k = self.problem.k();
        let largest = members.iter().map(|member| member.amount).reduce(f64::max).unwrap_or(0.5);
        let count = if random.random_bool(RESTART_CHANCE) {
            members.len().max(1)
        } else {
            random.random_range(1..=MOST_REPLACED)
        };

        // Where there is room, the point grows by one half of the time.
        let grows = members.len() < k && random.random();
        for _ in 0..count.min(members.len()).saturating_sub(usize::from(grows)) {
            members.swap_remove(random.random_range(0..members.len()));
        }
        for _ in 0..count.min(k - members.len()) {
            let at = random.random_range(0..self.problem.elements.len());
            if members.iter().all(|member| member.at != at) {
                let amount = largest * random.random_range(START_FACTORS).powi(2);
                members.push(Member { at, amount: amount.min(1.0) });
            }
        }
        members
    }
}
