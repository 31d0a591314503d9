//! Starts for exchanges, from a relaxation that is solved a little further for each.

use crate::error::Result;
use crate::objective::abilities::ClosedForm;
use crate::objective::sweep::Member;
use crate::offline::bound::relaxed::{self, Region, Relaxation, Request};
use crate::offline::problem::Problem;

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
        let relaxation = relaxed::of_form(problem, form, good, true)?.pop();
        Ok(relaxation.map(|relaxation| Self {
            problem,
            relaxation,
            region,
            multipliers: Vec::new(),
            least_step,
        }))
    }

    /// `None` once the relaxation has shown that no set is better than `value`.
    pub fn next_start(&mut self, value: f64, work: f64) -> Result<Option<Vec<Member>>> {
        let (problem, cutoff) = (self.problem, value + self.least_step.max(1e-12 * value.abs()));
        let request = Request {
            problem,
            region: &self.region,
            cutoff,
            is_root: true,
            allowance: problem.allowance(work),
        };
        let Some(plane) = self
            .relaxation
            .plane(request, &mut self.multipliers)?
            .filter(|plane| plane.bound(&self.region) > cutoff)
        else {
            return Ok(None);
        };
        self.region.follow(&plane.point);
        Ok(Some(self.region.nearest_set(&problem.feasible)))
    }
}
