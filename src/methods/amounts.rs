//! Amounts under rows, with or without k: local ascents from several starts.
//!
//! The starts are greedy under a price on the rows, bisected until it just fits, and the relaxation
//! without k, pruned to k coordinates. The best then exchanges elements, at its own prices and one at a time
//! with new ones, and is perturbed. A concave objective without k needs only one ascent.

use rand::Rng;

use super::sets::{proven_by_bound, search_stop};
use super::{relaxation, smooth};
use crate::error::Result;
use crate::feasible::{Cardinality, Support};
use crate::objective::Objective;
use crate::objective::sweep::Member;
use crate::problem::Found;
use crate::problem::Problem;
use crate::problem::effort;
use crate::solvers::continuous::ascent::{Ascent, Summit};
use crate::solvers::{greedy, local_search};

/// The gap at which an ascent ends: for the answer, and while starts are compared.
const FINE: f64 = 1e-7;
const ROUGH: f64 = 1e-4;
const BISECTIONS: usize = 10;
/// Without k, greedy takes no more elements than this for its start.
const LARGEST_GREEDY_START: usize = 100;
/// The search ends after this many perturbations in a row, for each element, that did not help.
const PATIENCE_PER_ELEMENT: usize = 60;
const MOST_REPLACED: usize = 3;
/// So many outsiders are tried in each member's place.
const RIVALS: usize = 8;

pub(crate) fn solve(problem: &Problem<'_>, steps: usize) -> Result<Found> {
    let (members, bound) = search(problem)?;
    let has_proof = problem.feasible.is_down_closed() && !problem.feasible.limits_support();
    let proven = || has_proof.then(|| relaxation::continuous(problem, steps, 0.0, false)).transpose();
    proven_by_bound(problem, members, bound)?.or_proven_by(problem, relaxation::ideal_ratio(problem), proven)
}

/// A good feasible point, and the bound that came with it.
pub(crate) fn search(problem: &Problem<'_>) -> Result<(Vec<Member>, f64)> {
    let (set, properties) = (&*problem.feasible, problem.objective().properties());
    let mut search = Search { problem, best: None };
    let (is_concave, mut bound) = (properties.concave && properties.has_exact_slopes(), f64::INFINITY);
    if !set.limits_support() || !set.is_down_closed() || set.rows().len() > 1 {
        let relaxed = search.relax(properties.concave)?;
        bound = relaxed.as_ref().filter(|_| is_concave).map_or(bound, |summit| summit.tangent_bound);
        let is_final =
            properties.concave && relaxed.as_ref().is_some_and(|summit| set.admits(&summit.members));
        if let Some(summit) = relaxed {
            if is_final {
                return Ok((summit.members, bound));
            }
            search.prune(summit.members)?;
        }
    }
    search.offer(&problem.hint, ROUGH)?;
    if set.is_down_closed() {
        search.bisect_price()?;
    }
    let mut first_point = Vec::new();
    if search.best.is_none() && !set.admits(&[]) {
        first_point = match &set.first_point {
            Some(known) if set.admits(known) => known.clone(),
            _ => set.any_point(Support::Amounts, &search_stop(problem))?,
        };
        search.offer(&first_point, ROUGH)?;
    }
    search.improve()?;

    // An ascent starts from the nearest feasible point, which may round a good hint down.
    let mut best = search.best.map_or(first_point, |best| best.members);
    for known in [Vec::new(), problem.hint.clone()] {
        if set.admits(&known) {
            best = problem.better(best, known)?;
        }
    }
    Ok((best, bound))
}

/// Whether a gain is more than what a rough ascent leaves undone.
fn is_clear(gain: f64, best: &Summit) -> bool {
    gain > 0.1 * ROUGH * best.value.abs()
}

struct Search<'s, 'p> {
    problem: &'s Problem<'p>,
    best: Option<Summit>,
}

impl Search<'_, '_> {
    fn ascent(&self, tolerance: f64, work: f64) -> Ascent<'_, '_> {
        let (problem, steps) = (self.problem, if tolerance < ROUGH { 3000 } else { 60 });
        Ascent {
            problem,
            objective: problem.objective(),
            cardinality: Cardinality::Ignored,
            tolerance,
            steps,
            allowance: problem.allowance(work),
        }
    }

    /// The ascent on all coordinates, with Σy ≤ k for k.
    fn relax(&self, is_concave: bool) -> Result<Option<Summit>> {
        let has_k = self.problem.feasible.limits_support();
        let ascent = if is_concave && !has_k {
            smooth::to_the_gap(self.problem)
        } else {
            self.ascent(ROUGH, effort::RESTARTS)
        };
        let cardinality = if has_k { Cardinality::AtMost } else { Cardinality::Ignored };
        Ascent { cardinality, ..ascent }.from(&[])
    }

    /// Ascends on some members, and without k then on all coordinates.
    fn settle(&self, members: &[Member], tolerance: f64) -> Result<Option<Summit>> {
        let summit = self.ascent(tolerance, effort::RESTARTS).on_support(members)?;
        if self.problem.feasible.limits_support() || (summit.is_some() && self.problem.was_stopped()) {
            return Ok(summit);
        }
        Ok(self
            .ascent(tolerance, effort::RESTARTS)
            .from(summit.as_ref().map_or(members, |summit| &summit.members))?
            .or(summit))
    }

    /// Ascends from these members, and keeps the summit if it is the best so far.
    fn offer(&mut self, members: &[Member], tolerance: f64) -> Result<Option<Summit>> {
        let is_late = self.best.is_some() && self.problem.was_stopped();
        let summit = if members.is_empty() || is_late { None } else { self.settle(members, tolerance)? };
        let summit = summit.filter(|summit| self.problem.feasible.admits(&summit.members));
        if summit
            .as_ref()
            .is_some_and(|summit| self.best.as_ref().is_none_or(|best| summit.value >= best.value))
        {
            self.best.clone_from(&summit);
        }
        Ok(summit)
    }

    /// Drops the smaller half of the excess over k, and ascends on the rest, until k are left.
    fn prune(&mut self, mut members: Vec<Member>) -> Result<()> {
        while members.len() > self.problem.k() {
            members.sort_by(|a, b| b.amount.total_cmp(&a.amount));
            members.truncate(self.problem.k() + (members.len() - self.problem.k()) / 2);
            let Some(summit) = self.settle(&members, ROUGH)? else { return Ok(()) };
            members = summit.members;
        }
        self.offer(&members, ROUGH).map(drop)
    }

    /// Greedy under k on the objective less a price on each coordinate's share of the rows.
    fn bisect_price(&mut self) -> Result<()> {
        let (problem, set) = (self.problem, &self.problem.feasible);
        let k = if set.limits_support() { set.k } else { LARGEST_GREEDY_START };
        let (shares, origin) = (set.shares(true), problem.value(&[])?);
        let (mut price, mut too_low, mut high_enough) = (0.0, 0.0, f64::INFINITY);
        for _ in (0..BISECTIONS).take_while(|&round| round == 0 || !problem.should_stop()) {
            let objective = problem.less(shares.iter().map(|share| price * share).collect());
            let priced = problem.derived(
                objective,
                problem.elements,
                crate::feasible::FeasibleSet::under_k(shares.len(), k),
                false,
            );
            let members = greedy::lazy(&priced, Vec::new())?.0;
            problem.absorb(&priced);
            self.offer(&members, ROUGH)?;
            if set.admits(&members) {
                high_enough = price
            } else {
                too_low = price
            }
            let gain = self.best.as_ref().map_or(0.0, |best| best.value - origin);
            price = match (too_low > 0.0, high_enough.is_finite()) {
                _ if high_enough <= 1.02 * too_low || gain <= 0.0 => break,
                (true, true) => (too_low * high_enough).sqrt(),
                (true, false) => 2.0 * too_low,
                (false, true) => 0.4 * high_enough,
                // At the optimum the rows are worth no more than all that they gain.
                (false, false) => 0.5 * gain / set.rows().len() as f64,
            };
        }
        Ok(())
    }

    fn improve(&mut self) -> Result<()> {
        let (problem, mut random) = (self.problem, self.problem.random(6));
        let (allowance, mut failures, mut current) =
            (problem.search_allowance(effort::RESTARTS), 0, Vec::new());
        let (patience, origin) =
            (problem.patience(PATIENCE_PER_ELEMENT * problem.elements.len()), problem.value(&[])?);
        while let Some(best) =
            self.best.clone().filter(|_| failures <= patience && !problem.is_spent(allowance))
        {
            let members = match failures {
                0 => {
                    current.clone_from(&best.members);
                    self.exchanged(&best, allowance)?
                }
                1 if problem.feasible.limits_support() => self.pivoted(&best, allowance)?,
                _ => self.perturbed(current.clone(), &mut random),
            };
            let reached = self.offer(&members, ROUGH)?;
            let gain = reached.as_ref().map_or(f64::NEG_INFINITY, |summit| summit.value - best.value);
            failures = if is_clear(gain, &best) { 0 } else { failures + 1 };
            if let Some(summit) = reached.filter(|_| {
                -gain <= local_search::DEVIATION * (best.value - origin).abs() / best.members.len() as f64
            }) {
                current = summit.members;
            }
        }
        let members = self.best.as_ref().map(|best| best.members.clone()).unwrap_or_default();
        self.offer(&members, FINE).map(drop)
    }

    /// At the right prices the rows can be left out, and exchanges under k find better elements.
    fn exchanged(&self, best: &Summit, allowance: u64) -> Result<Vec<Member>> {
        let problem = self.problem;
        if !problem.feasible.limits_support() {
            return Ok(Vec::new());
        }
        let priced = problem.under_k(problem.less(problem.feasible.charges(&best.prices).0));
        let members =
            local_search::climb(&priced, best.members.clone(), allowance.saturating_sub(problem.work()) / 2)?
                .0;
        problem.absorb(&priced);
        Ok(members)
    }

    /// The first better summit with one member exchanged, or nothing. Prices change with the members, so the rivals
    /// for a place are ranked at the summit of the others.
    fn pivoted(&self, best: &Summit, allowance: u64) -> Result<Vec<Member>> {
        let (problem, mut members) = (self.problem, best.members.clone());
        let is_member = problem.mask(&members);
        let outsiders: Vec<usize> = (0..is_member.len()).filter(|&at| !is_member[at]).collect();
        let allowance = problem.work() + allowance.saturating_sub(problem.work()) / 2;
        members.sort_by(|a, b| a.amount.total_cmp(&b.amount));
        for place in (0..members.len()).take_while(|_| !problem.is_spent(allowance)) {
            let Some(others) = self.settle(&[&members[..place], &members[place + 1..]].concat(), ROUGH)?
            else {
                continue;
            };
            let priced = problem.under_k(problem.less(problem.feasible.charges(&others.prices).0));
            let steps = priced.steps(&priced.state(&others.members), &outsiders, 0.0, &mut [])?;
            problem.absorb(&priced);
            let mut rivals: Vec<_> =
                outsiders.iter().zip(steps).filter(|rival| rival.1.value > 0.0).collect();
            rivals.sort_by(|a, b| b.1.value.total_cmp(&a.1.value));
            for (&at, step) in rivals.into_iter().take(RIVALS) {
                let start =
                    [&others.members[..], &[Member { at, amount: step.argument.min(members[place].amount) }]]
                        .concat();
                if let Some(summit) =
                    self.settle(&start, ROUGH)?.filter(|summit| is_clear(summit.value - best.value, best))
                {
                    return Ok(summit.members);
                }
            }
        }
        Ok(Vec::new())
    }

    /// Replaces a few members by random elements, and now and then all of them.
    fn perturbed(&self, mut members: Vec<Member>, random: &mut impl Rng) -> Vec<Member> {
        let usual = members.iter().map(|member| member.amount).reduce(f64::max).unwrap_or(0.5);
        let count = if random.random_bool(0.2) {
            members.len().max(1)
        } else {
            random.random_range(1..=MOST_REPLACED)
        };
        let dropped = count
            .min(members.len())
            .saturating_sub(usize::from(members.len() < self.problem.k() && random.random()));
        (0..dropped).for_each(|_| _ = members.swap_remove(random.random_range(0..members.len())));
        for _ in 0..count.min(self.problem.k() - members.len()) {
            let at = random.random_range(0..self.problem.elements.len());
            if members.iter().all(|member| member.at != at) {
                members
                    .push(Member { at, amount: (usual * random.random_range(0.7..2.0f64).powi(2)).min(1.0) });
            }
        }
        members
    }
}
