//! Starts for exchanges, by diving: solve a relaxation, fix the elements that it is surest of, and solve it again.
//!
//! A relaxation's solution lies near optima that no few swaps lead to. The same bound may show that the best set so far
//! is optimal, which ends the search but is not reported.

use rand::Rng;

use super::ROUNDING;
use crate::bounds::relaxations;
use crate::bounds::relaxations::{Grid, NEARLY_A_STEP, Plane, Range, Region, Relaxation, Request};
use crate::error::Result;
use crate::objective::structure::ClosedForm;
use crate::objective::sweep::Member;
use crate::problem::Problem;

/// A dive has at most this many steps, and each may take one part in so many of the work that is left.
const MOST_STEPS: usize = 12;
const WORK_PARTS: u64 = 3;
/// A step fixes all the elements that the relaxation is sure of, and this share of the sum of the other guesses.
const SURE: f64 = 0.9;
const FIXED_SHARE: f64 = 0.25;
/// It fixes no element whose guess is below this, unless none has a higher one.
const LIKELY: f64 = 0.3;
/// Up to this much is added to each guess at random, so that dives differ.
const JITTER: f64 = 0.05;
/// The share of an element's clients that one fixed in the same step may have too.
const OVERLAP: f64 = 0.25;
/// An element is left out if taking it would cost the bound more than this share of its gap, and its guess is negligible.
const FUTILE: f64 = 0.5;
const NEGLIGIBLE_GUESS: f64 = 0.01;

pub(super) struct Diver<'d> {
    problem: &'d Problem<'d>,
    relaxation: Box<dyn Relaxation + 'd>,
    /// The whole feasible set and its multipliers, which each dive goes on with.
    root: Region,
    multipliers: Vec<f64>,
    /// A bound that is no more than this above a set shows it to be optimal.
    least_step: f64,
}

impl<'d> Diver<'d> {
    pub fn new(problem: &'d Problem<'d>, form: &'d ClosedForm<'_>, good: &[Member]) -> Result<Option<Self>> {
        let Some(relaxation) = relaxations::of_form(problem, form, good, Grid::Sets)?.pop() else {
            return Ok(None);
        };
        let root = Region::root(problem, good, Grid::Sets);
        let least_step = if form.has_integer_steps() { NEARLY_A_STEP } else { 0.0 };
        Ok(Some(Self { problem, relaxation, root, multipliers: Vec::new(), least_step }))
    }

    /// One dive of so many nanoseconds. `None` once the relaxation has shown that no set is better than `value`.
    pub fn dive(
        &mut self,
        value: f64,
        nanoseconds: f64,
        random: &mut impl Rng,
    ) -> Result<Option<Vec<Member>>> {
        let problem = self.problem;
        let cutoff = value + self.least_step.max(ROUNDING * value.abs());

        // Half of the work goes into the root.
        let work_limit = problem.work_limit(0.5 * nanoseconds);
        let request = Request { problem, region: &self.root, cutoff, is_root: true, work_limit };
        let Some(mut plane) = self.relaxation.plane(request, &mut self.multipliers)? else { return Ok(None) };
        if plane.bound(&self.root) <= cutoff {
            return Ok(None);
        }
        self.root.follow(&plane.point);

        // The other half goes into fixing and solving again.
        let mut region = self.root.clone();
        let mut multipliers = self.multipliers.clone();
        let last = problem.work_limit(0.5 * nanoseconds);
        for _ in 0..MOST_STEPS {
            drop_the_futile(&mut region, &plane, cutoff);
            self.fix_the_surest(&mut region, &multipliers, random);
            if region.free.is_empty() || region.room == 0 || problem.is_spent(last) {
                break;
            }
            let work_limit = problem.work() + problem.work_left(last) / WORK_PARTS;
            let request = Request { problem, region: &region, cutoff, is_root: false, work_limit };
            let Some(next) = self.relaxation.plane(request, &mut multipliers)? else { break };
            plane = next;
            region.follow(&plane.point);
            if plane.bound(&region) <= cutoff {
                break;
            }
        }
        Ok(Some(region.nearest_set(&problem.feasible)))
    }

    fn fix_the_surest(&self, region: &mut Region, multipliers: &[f64], random: &mut impl Rng) {
        // Rank the free elements by their guesses.
        let jittered = |range: Range| (range.guess + random.random_range(0.0..JITTER), range);
        let mut keyed: Vec<(f64, Range)> = region.free.drain(..).map(jittered).collect();
        keyed.sort_by(|a, b| b.0.total_cmp(&a.0));
        let ranked: Vec<Range> = keyed.into_iter().map(|(_, range)| range).collect();

        // Decide how many to fix.
        let sure = ranked.iter().filter(|range| range.guess >= SURE).count();
        let unsure = ranked.iter().map(|range| range.guess).sum::<f64>() - sure as f64;
        let room_after = region.room.saturating_sub(sure + (FIXED_SHARE * unsure).ceil().max(0.0) as usize);
        let least_guess = LIKELY.min(ranked.first().map_or(0.0, |range| range.guess));

        let mut load = self.problem.feasible.load(&region.fixed);
        let mut is_claimed = vec![false; multipliers.len()];
        for range in ranked {
            if !load.fits(range.at) {
                continue;
            }
            if region.room <= room_after || range.guess < least_guess {
                region.free.push(range);
                continue;
            }

            // Two elements that the relaxation takes half of each are often alternatives, for the same clients.
            let claims = self.relaxation.claims(range.at, multipliers);
            let shared = claims.iter().filter(|&&claim| is_claimed[claim]).count();
            if range.guess < SURE && shared as f64 > OVERLAP * claims.len() as f64 {
                region.free.push(range);
                continue;
            }
            for claim in claims {
                is_claimed[claim] = true;
            }
            load.change(range.at, 1);
            region.fixed.push(Member::whole(range.at));
            region.room -= 1;
        }
    }
}

fn drop_the_futile(region: &mut Region, plane: &Plane, cutoff: f64) {
    let choice = region.choose(plane.constant, &plane.gains);
    let is_affordable = |gain: &f64| choice.weakest - gain <= FUTILE * (choice.bound - cutoff);
    let mut gains = plane.gains.iter();
    region.free.retain(|range| gains.next().is_some_and(is_affordable) || range.guess > NEGLIGIBLE_GUESS);
}
