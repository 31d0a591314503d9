//! The main loop, and what is done with one region.

use std::rc::Rc;

use super::Goal;
use super::branching::Brancher;
use super::incumbent::{Incumbent, Relaxed};
use super::narrowing::{fix_by_reduced_costs, narrow};
use super::queue::{Node, Queue};
use crate::bounds::relaxations;
use crate::bounds::relaxations::{Plane, Region, Relaxation, Request};
use crate::error::Result;
use crate::objective::structure::{ClosedForm, FormKind};
use crate::objective::sweep::Member;
use crate::problem::{Problem, effort};
use crate::runtime::meter::Unit;

/// A relaxation whose gap at the root is more than this many times the least is not used further.
const WORTH_KEEPING: f64 = 1.2;
/// A region is bounded again if that has fixed this share of its coordinates.
const WORTH_REPEATING: f64 = 0.1;
/// The nanoseconds of a region beside its relaxations, and for each free coordinate.
const REGION_WORK: f64 = 600.0;
const COORDINATE_WORK: f64 = 40.0;
/// The closing of the gap is recorded each time that the nodes have grown by one in so many.
const RECORD_ONE_IN: u64 = 16;

pub(super) struct Search<'s> {
    problem: &'s Problem<'s>,
    goal: Goal<'s>,
    /// `None` for one that has been dropped.
    relaxations: Vec<Option<Box<dyn Relaxation + 's>>>,
    incumbent: Incumbent<'s>,
    brancher: Brancher,
    queue: Queue,
    nodes: u64,
}

/// A plane, with its bound and the number of its relaxation.
struct Bounding {
    plane: Plane,
    bound: f64,
    relaxation: usize,
}

/// What the caller has been told of the search.
struct Progress {
    next_record: u64,
    widest_gap: f64,
    closed_share: f64,
}

impl<'s> Search<'s> {
    pub fn new(
        problem: &'s Problem<'s>,
        form: Option<&'s ClosedForm<'s>>,
        start: Vec<Member>,
        goal: Goal<'s>,
    ) -> Result<Self> {
        // The gains come first and make every search finite. For a quadratic's amounts its own relaxation does that.
        let mut relaxations = Vec::new();
        if goal.grid.is_sets() || form.is_none_or(|form| form.kind() != FormKind::Quadratic) {
            relaxations.push(relaxations::by_gains(goal.grid));
        }
        if let Some(form) = form {
            relaxations.extend(relaxations::of_form(problem, form, &start, goal.grid)?);
        }
        if goal.is_asked_for {
            relaxations.extend(relaxations::of_a_concave_function(problem, &start, goal.grid));
        }

        let mut queue = Queue::default();
        queue.push(Node::root(Region::root(problem, &start, goal.grid), relaxations.len()));
        Ok(Self {
            problem,
            goal,
            relaxations: relaxations.into_iter().map(Some).collect(),
            incumbent: Incumbent::new(problem, form, start, goal)?,
            brancher: Brancher::new(problem.elements.len()),
            queue,
            nodes: 0,
        })
    }

    pub fn is_finished(&self) -> bool {
        self.queue.is_empty()
    }

    pub fn bound(&self) -> f64 {
        self.incumbent.bound(self.queue.highest())
    }

    pub fn is_optimal(&self) -> bool {
        self.is_finished() && self.incumbent.is_within_rounding(self.bound())
    }

    pub fn into_best(self) -> Vec<Member> {
        self.incumbent.members
    }

    pub fn run(&mut self) -> Result<()> {
        let problem = self.problem;
        problem.begin(Unit::Rounds, 1.0);
        let mut progress = Progress { next_record: 1, widest_gap: f64::NAN, closed_share: 0.0 };
        while let Some(mut node) = self.queue.pop() {
            if self.incumbent.discards(node.bound) {
                continue;
            }
            if problem.is_spent(self.goal.work_limit) {
                self.queue.push(node);
                break;
            }

            // A region that a stop has cut short stays open.
            self.nodes += 1;
            let parts = problem.unless_stopped(self.expand(&mut node).map(Some))?;
            for part in parts.unwrap_or_else(|| vec![node]) {
                self.queue.push(part);
            }
            if self.goal.is_asked_for {
                self.tell(&mut progress);
            }
        }
        if self.goal.is_asked_for {
            self.record();
        }
        Ok(())
    }

    fn record(&self) {
        self.problem.closing.borrow_mut().push((self.nodes, self.incumbent.value, self.bound()));
    }

    fn tell(&self, progress: &mut Progress) {
        if self.nodes >= progress.next_record {
            self.record();
            progress.next_record = self.nodes + 1 + self.nodes / RECORD_ONE_IN;
        }
        let meter = self.problem.meter();
        if meter.is_heard() {
            let bound = self.bound();
            let gap = bound - self.incumbent.value;
            progress.widest_gap = progress.widest_gap.max(gap);
            let closed_share = (1.0 - gap / progress.widest_gap).max(progress.closed_share);
            meter.advance(Unit::Rounds, closed_share - progress.closed_share);
            progress.closed_share = closed_share;
            if self.problem.is_callers {
                meter.found(self.incumbent.value, bound);
            }
        }
    }

    /// The parts of the node's region that may hold a better point.
    fn expand(&mut self, node: &mut Node) -> Result<Vec<Node>> {
        let grid = self.goal.grid;
        let parents_bound = node.bound;
        let mut decision = node.decision;
        loop {
            // Rule out what does not fit. A single point needs no bound.
            if !narrow(&mut node.region, grid, &self.problem.feasible) {
                return Ok(Vec::new());
            }
            if node.region.free.is_empty() {
                self.incumbent.offer(node.region.fixed.clone())?;
                return Ok(Vec::new());
            }

            // Bound the region. The first bound shows what the parent's split was worth.
            self.problem.spend(REGION_WORK + COORDINATE_WORK * node.region.free.len() as f64);
            let planes = self.planes(node)?;
            if let Some(decision) = decision.take() {
                self.brancher.learn(decision, parents_bound - node.bound.max(self.incumbent.cutoff()));
            }
            if self.incumbent.discards(node.bound) || self.has_no_point(&node.region, planes.len())? {
                return Ok(Vec::new());
            }

            // Round the lowest plane's point.
            let mut gains: &[f64] = &[];
            if let Some(lowest) = planes.first() {
                node.region.follow(&lowest.point);
                gains = &lowest.gains;
            }
            let errors = planes
                .iter()
                .map(|plane| &plane.errors[..])
                .find(|errors| !errors.is_empty())
                .unwrap_or_default();
            let relaxed = if errors.is_empty() { Relaxed::OnlyTheSupport } else { Relaxed::TheAmountsToo };
            let has_improved = self.incumbent.round(&node.region, self.nodes, relaxed)?;
            if self.incumbent.discards(node.bound) {
                return Ok(Vec::new());
            }

            // Fix coordinates by their reduced costs, and start again if that has changed much.
            let free_before = node.region.free.len();
            let uncounted_before = node.region.uncounted();
            let Some(kept) = fix_by_reduced_costs(&mut node.region, grid, &planes, &mut self.incumbent)
            else {
                return Ok(Vec::new());
            };
            let has_filled_k = node.region.room == 0 && node.region.uncounted() > 0;
            let has_shrunk = (free_before - kept.len()) as f64 > WORTH_REPEATING * free_before as f64;
            let has_decided_all = node.region.uncounted() == 0 && uncounted_before > 0;
            let is_worth_repeating = has_improved || has_filled_k || has_shrunk || has_decided_all;
            if kept.is_empty() || (is_worth_repeating && !self.problem.is_spent(self.goal.work_limit)) {
                continue;
            }

            // Split what is left.
            let of_kept = |values: &[f64]| -> Vec<f64> {
                kept.iter().filter_map(|&index| values.get(index).copied()).collect()
            };
            let Some(parts) = self.brancher.split(&node.region, grid, &of_kept(gains), &of_kept(errors))
            else {
                self.incumbent.leave_out(node.bound);
                return Ok(Vec::new());
            };
            return Ok(parts.into_iter().map(|(region, decision)| node.child(region, decision)).collect());
        }
    }

    /// Constraints may each be within reach on a region, and yet have no point together. A relaxation of amounts then
    /// gives no plane, and the simplex method is asked.
    fn has_no_point(&self, region: &Region, planes: usize) -> Result<bool> {
        let set = &self.problem.feasible;
        let is_a_plane_missing = planes < self.relaxations.iter().flatten().count();
        if self.goal.grid.is_sets() || !is_a_plane_missing || set.constraints().is_empty() {
            return Ok(false);
        }
        region.polytope(set).is_surely_empty(&self.problem.settings.workers.stop)
    }

    /// The planes on the node's region, lowest first. It lowers the node's bound to theirs.
    fn planes(&mut self, node: &mut Node) -> Result<Vec<Plane>> {
        let problem = self.problem;
        let cutoff = self.incumbent.cutoff();
        let is_root = self.nodes == 1;
        let mut found = Vec::new();
        for (number, relaxation) in self.relaxations.iter_mut().enumerate() {
            if node.bound <= cutoff {
                break;
            }
            let Some(relaxation) = relaxation else { continue };
            let work_limit = problem.work_limit(effort::RELAXATION).min(self.goal.work_limit);
            let request = Request { problem, region: &node.region, cutoff, is_root, work_limit };
            if let Some(plane) = relaxation.plane(request, Rc::make_mut(&mut node.multipliers[number]))? {
                let bound = plane.bound(&node.region);
                node.bound = node.bound.min(bound);
                found.push(Bounding { plane, bound, relaxation: number });
            }
        }

        // Of equal bounds, the later relaxation has the more telling point.
        found.sort_by(|a, b| a.bound.total_cmp(&b.bound).then(b.relaxation.cmp(&a.relaxation)));
        if is_root && self.goal.grid.is_sets() {
            self.drop_weak_relaxations(&found, cutoff);
        }
        Ok(found.into_iter().map(|bounding| bounding.plane).collect())
    }

    /// The first relaxation on sets is that of the gains, which is cheap and always stays.
    fn drop_weak_relaxations(&mut self, lowest_first: &[Bounding], cutoff: f64) {
        let mut costly = lowest_first.iter().filter(|bounding| bounding.relaxation > 0);
        let Some(best) = costly.next() else { return };
        for other in costly {
            if other.bound - cutoff > WORTH_KEEPING * (best.bound - cutoff) {
                self.relaxations[other.relaxation] = None;
            }
        }
    }
}
