//! Starts for exchanges, by diving: solve a relaxation, fix the elements that it is surest of, and solve it again.

use rand::Rng;

use crate::bounds::relaxations::{self, Plane, Region, Relaxation, Request};
use crate::error::Result;
use crate::objective::structure::ClosedForm;
use crate::objective::sweep::Member;
use crate::problem::Problem;

/// A dive has at most this many steps. Each fixes this share of the relaxation's elements, and all that it is sure of.
const STEPS: usize = 12;
const FIXED_SHARE: f64 = 0.25;
const SURE: f64 = 0.9;
const LIKELY: f64 = 0.3;
/// The share of an element's clients that one fixed in the same step may have too.
const OVERLAP: f64 = 0.25;
/// An element is left out of a dive if taking it would cost the bound more than this share of its gap.
const FUTILE: f64 = 0.5;

pub(super) struct Guide<'g> {
    problem: &'g Problem<'g>,
    relaxation: Box<dyn Relaxation + 'g>,
    region: Region,
    multipliers: Vec<f64>,
    /// Where values differ by whole numbers, a bound less than 1 above a set shows it to be optimal.
    least_step: f64,
}

impl<'g> Guide<'g> {
    pub fn new(problem: &'g Problem<'g>, form: &'g ClosedForm<'_>, good: &[Member]) -> Result<Option<Self>> {
        let (region, least_step) =
            (Region::whole(problem, good, true), if form.is_whole() { 0.999 } else { 0.0 });
        let relaxation = relaxations::of_form(problem, form, good, true)?.pop();
        Ok(relaxation.map(|relaxation| Self {
            problem,
            relaxation,
            region,
            multipliers: Vec::new(),
            least_step,
        }))
    }

    /// Half of the work goes into the whole problem's relaxation, which the next call goes on with. `None` once that
    /// has shown that no set is better than `value`.
    pub fn next_start(
        &mut self,
        value: f64,
        work: f64,
        random: &mut impl Rng,
    ) -> Result<Option<Vec<Member>>> {
        let (problem, cutoff) = (self.problem, value + self.least_step.max(1e-12 * value.abs()));
        let request = Request {
            problem,
            region: &self.region,
            cutoff,
            is_root: true,
            allowance: problem.allowance(0.5 * work),
        };
        let Some(mut plane) = self
            .relaxation
            .plane(request, &mut self.multipliers)?
            .filter(|plane| plane.bound(&self.region) > cutoff)
        else {
            return Ok(None);
        };
        self.region.follow(&plane.point);
        let (mut region, mut multipliers, last) =
            (self.region.clone(), self.multipliers.clone(), problem.allowance(0.5 * work));
        for _ in 0..STEPS {
            self.fix_some(&mut region, (&plane, &multipliers), cutoff, random);
            if region.free.is_empty() || region.room == 0 || problem.is_spent(last) {
                break;
            }
            let request = Request {
                problem,
                region: &region,
                cutoff,
                is_root: false,
                allowance: problem.work() + (last - problem.work()) / 3,
            };
            let Some(next) = self.relaxation.plane(request, &mut multipliers)? else { break };
            region.follow(&next.point);
            plane = next;
            if plane.bound(&region) <= cutoff {
                break;
            }
        }
        Ok(Some(region.nearest_set(&problem.feasible)))
    }

    fn fix_some(
        &self,
        region: &mut Region,
        (plane, multipliers): (&Plane, &[f64]),
        cutoff: f64,
        random: &mut impl Rng,
    ) {
        let (choice, mut load) =
            (region.choose(plane.constant, &plane.gains), self.problem.feasible.load(&region.fixed));
        let mut gains = plane.gains.iter();
        region.free.retain(|range| {
            gains.next().is_some_and(|gain| choice.weakest - gain <= FUTILE * (choice.bound - cutoff))
                || range.guess > 0.01
        });
        let mut ranked: Vec<_> = region
            .free
            .drain(..)
            .map(|range| (range.guess + random.random_range(0.0..0.05), range))
            .collect();
        ranked.sort_by(|a, b| b.0.total_cmp(&a.0));
        let highest = ranked.first().map_or(0.0, |entry| entry.1.guess);
        let sure = ranked.iter().filter(|entry| entry.1.guess >= SURE).count();
        let unsure = ranked.iter().map(|entry| entry.1.guess).sum::<f64>() - sure as f64;
        let count = sure + (FIXED_SHARE * unsure).ceil().max(0.0) as usize;
        let (mut claimed, room) = (vec![false; multipliers.len()], region.room.saturating_sub(count));
        for (_, range) in ranked {
            // Two elements that the relaxation takes half of each are often alternatives.
            let is_wanted = region.room > room && range.guess >= LIKELY.min(highest) && load.fits(range.at);
            let claims = is_wanted.then(|| self.relaxation.claims(range.at, multipliers));
            match claims.filter(|claims| {
                range.guess >= SURE
                    || claims.iter().filter(|&&claim| claimed[claim]).count() as f64
                        <= OVERLAP * claims.len() as f64
            }) {
                Some(claims) => {
                    claims.into_iter().for_each(|claim| claimed[claim] = true);
                    load.change(range.at, 1);
                    region.fixed.push(Member { at: range.at, amount: 1.0 });
                    region.room -= 1;
                }
                None => region.free.extend(load.fits(range.at).then_some(range)),
            }
        }
    }
}
