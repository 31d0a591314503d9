//! Best-first branch and bound, for sets, whole amounts and any amounts.
//!
//! The open region with the highest bound is taken next. Its relaxations give planes above the objective. Those
//! rule coordinates in or out by their reduced costs, and their points are rounded to find better solutions. What is
//! left is split: on whether a coordinate is used, or on its range. Once the open regions fill their memory, new
//! ones are searched depth first.

mod branching;
mod incumbent;
mod narrowing;
mod queue;
#[cfg(test)]
mod tests;

use std::rc::Rc;

use branching::Brancher;
use incumbent::Incumbent;
use narrowing::Grid;
use queue::{Node, Queue};

use crate::bounds::relaxations::{self, Plane, Region, Relaxation, Request};
use crate::error::Result;
use crate::objective::Objective;
use crate::objective::structure::{ClosedForm, Core};
use crate::objective::sweep::Member;
use crate::problem::Problem;
use crate::problem::effort;
use crate::runtime::meter::Unit;
use crate::runtime::stop::Stopped;

/// Branch and bound is tried unasked if there are at most this many sets to choose from.
const FEW_SETS: f64 = 1e7;
/// The gap of the exact solver on amounts.
const GAP_OF_AMOUNTS: f64 = 1e-6;
/// A relaxation whose gap at the root is more than this many times the least is not used further.
const WORTH_KEEPING: f64 = 1.2;
/// A region is bounded again if that has fixed this share of its coordinates.
const WORTH_REPEATING: f64 = 0.1;

#[derive(Clone, Copy)]
pub(crate) struct Goal<'g> {
    /// The share of the value by which the bound may stay above it.
    pub gap: f64,
    pub allowance: u64,
    /// For whole amounts: each coordinate's steps from 0 to 1.
    pub levels: Option<&'g [f64]>,
    /// Whether to use more than the gains, which takes some setting up.
    pub is_thorough: bool,
}

pub(crate) struct Proof {
    pub members: Vec<Member>,
    pub bound: f64,
    /// No region is left open.
    pub is_finished: bool,
    pub is_optimal: bool,
}

impl Proof {
    fn none(members: Vec<Member>) -> Self {
        Self { members, bound: f64::INFINITY, is_finished: false, is_optimal: false }
    }
}

/// The exact solver's gap, where none is asked for.
pub(crate) fn usual_gap(problem: &Problem<'_>) -> f64 {
    if problem.is_on_sets() { 0.0 } else { GAP_OF_AMOUNTS }
}

/// A search to the run's limit if it `is_asked_for`, and otherwise a short one if there are few sets.
pub(crate) fn if_worthwhile(problem: &Problem<'_>, start: Vec<Member>, is_asked_for: bool) -> Result<Proof> {
    let (len, k) = (problem.elements.len(), problem.feasible.usual_support());
    let sets: f64 = (0..k.min(len / 2).min(64)).map(|at| (len - at) as f64 / (at + 1) as f64).product();
    let (gap, allowance) = match is_asked_for {
        true => (problem.settings.gap.unwrap_or(usual_gap(problem)), problem.search_limit()),
        false if problem.is_on_sets() && sets <= FEW_SETS => {
            (0.0, problem.allowance(effort::UNASKED_EXACT_SEARCH))
        }
        false => return Ok(Proof::none(start)),
    };
    search(problem, start, Goal { gap, allowance, levels: None, is_thorough: is_asked_for })
}

/// From a feasible point. When it is stopped, it returns its best point and its best bound.
pub(crate) fn search(problem: &Problem<'_>, start: Vec<Member>, goal: Goal<'_>) -> Result<Proof> {
    let grid =
        goal.levels.map_or(if problem.is_on_sets() { Grid::Sets } else { Grid::Continuous }, Grid::Levels);
    let is_on_sets = matches!(grid, Grid::Sets);
    // Samples are good enough to search with, but not to prove anything.
    let amounts = std::iter::repeat_n(if is_on_sets { 1.0 } else { 0.5 }, problem.k());
    let is_sampled =
        problem.objective().properties().sampling.is_some_and(|sampling| sampling.applies_to(amounts));
    if (is_sampled && !is_on_sets) || problem.feasible.oracle.is_some() || problem.should_stop() {
        return Ok(Proof::none(start));
    }
    let form = goal.is_thorough.then(|| problem.closed_form()).flatten();
    let mut relaxations = Vec::new();
    if is_on_sets || !matches!(form, Some(ClosedForm { core: Core::Pairs(_), .. })) {
        relaxations.push(relaxations::by_gains(is_on_sets));
    }
    let always_kept = relaxations.len();
    relaxations.extend(
        form.as_ref()
            .map(|form| relaxations::of_form(problem, form, &start, is_on_sets))
            .transpose()?
            .into_iter()
            .flatten(),
    );
    relaxations.extend(goal.is_thorough.then(|| relaxations::by_tangents(problem)).flatten());
    let root =
        Node::root(Region::whole(problem, &start, !matches!(grid, Grid::Continuous)), relaxations.len());
    let incumbent = Incumbent::new(
        problem,
        start,
        (goal, grid),
        is_on_sets && form.as_ref().is_some_and(ClosedForm::is_whole),
    )?;
    let relaxations = relaxations.into_iter().map(Some).collect();
    let proof = Search {
        problem,
        goal,
        grid,
        relaxations,
        always_kept,
        incumbent,
        brancher: Brancher::new(problem.elements.len()),
        nodes: 0,
    }
    .run(root)?;
    Ok(if is_sampled { Proof { bound: f64::INFINITY, ..proof } } else { proof })
}

struct Search<'s> {
    problem: &'s Problem<'s>,
    goal: Goal<'s>,
    grid: Grid<'s>,
    /// `None` for one that has been dropped. The first few never are, since they make every search finite.
    relaxations: Vec<Option<Box<dyn Relaxation + 's>>>,
    always_kept: usize,
    incumbent: Incumbent<'s>,
    brancher: Brancher,
    nodes: u64,
}

impl Search<'_> {
    fn run(mut self, root: Node) -> Result<Proof> {
        let (problem, mut queue) = (self.problem, Queue::default());
        let (mut next_record, mut first_gap, mut share) = (1, f64::NAN, 0.0);
        queue.push(root);
        problem.begin(Unit::Rounds, 1.0);
        while let Some(mut node) = queue.pop() {
            if self.incumbent.discards(node.bound) {
                continue;
            } else if problem.is_spent(self.goal.allowance) {
                queue.push(node);
                break;
            }
            self.nodes += 1;
            match self.expand(&mut node) {
                Ok(children) => children.into_iter().for_each(|child| queue.push(child)),
                Err(error) => {
                    problem.note_stop(Some(Stopped::reason_of(&error).ok_or(error)?));
                    queue.push(node);
                }
            }
            if self.goal.is_thorough && (self.nodes >= next_record || problem.meter().is_heard()) {
                let (value, bound) = (self.incumbent.value, self.incumbent.bound(queue.highest()));
                first_gap = first_gap.max(bound - value);
                let closed = (1.0 - (bound - value) / first_gap).max(share);
                problem.meter().advance(Unit::Rounds, closed - std::mem::replace(&mut share, closed));
                problem.is_callers.then(|| problem.meter().found(value, bound));
                if self.nodes >= next_record {
                    problem.closing.borrow_mut().push((self.nodes, value, bound));
                    next_record = self.nodes + 1 + self.nodes / 16;
                }
            }
        }
        let (bound, is_finished) = (self.incumbent.bound(queue.highest()), queue.is_empty());
        problem.closing.borrow_mut().extend(self.goal.is_thorough.then_some((
            self.nodes,
            self.incumbent.value,
            bound,
        )));
        let is_optimal = is_finished && self.incumbent.is_within_rounding(bound);
        Ok(Proof { members: self.incumbent.members, bound, is_finished, is_optimal })
    }

    /// The parts of the node's region that may hold a better point.
    fn expand(&mut self, node: &mut Node) -> Result<Vec<Node>> {
        let (inherited, mut is_first) = (node.bound, true);
        loop {
            if !self.grid.narrow(&mut node.region, &self.problem.feasible) {
                return Ok(Vec::new());
            } else if node.region.free.is_empty() {
                self.incumbent.offer(node.region.fixed.clone())?;
                return Ok(Vec::new());
            }
            self.problem.spend(600.0 + 40.0 * node.region.free.len() as f64);
            let planes = self.planes(node)?;
            if std::mem::take(&mut is_first) {
                self.brancher.learn(node.decision, inherited - node.bound.max(self.incumbent.cutoff()));
            }
            if self.incumbent.discards(node.bound) {
                return Ok(Vec::new());
            }
            planes.iter().take(1).for_each(|plane| node.region.follow(&plane.point));
            let errors = planes
                .iter()
                .map(|plane| &plane.errors[..])
                .find(|errors| !errors.is_empty())
                .unwrap_or_default();
            let has_improved = self.incumbent.round(&node.region, self.nodes, errors.is_empty())?;
            if self.incumbent.discards(node.bound) {
                return Ok(Vec::new());
            }
            let (before, gains) =
                (node.region.free.len(), planes.first().map_or(&[][..], |plane| &plane.gains));
            let Some(kept) = self
                .grid
                .fix_by_reduced_costs(&mut node.region, &planes, |bound| self.incumbent.discards(bound))
            else {
                return Ok(Vec::new());
            };
            let has_changed = has_improved
                || node.region.room == 0 && node.region.uncounted() > 0
                || (before - kept.len()) as f64 > WORTH_REPEATING * before as f64;
            if kept.is_empty() || (has_changed && !self.problem.is_spent(self.goal.allowance)) {
                continue;
            }
            let [gains, errors] = [gains, errors].map(|values| {
                kept.iter().filter_map(|&index| values.get(index).copied()).collect::<Vec<_>>()
            });
            let Some(parts) = self.brancher.split(&node.region, self.grid, &gains, &errors) else {
                self.incumbent.give_up(node.bound);
                return Ok(Vec::new());
            };
            return Ok(parts.into_iter().map(|(region, decision)| node.child(region, decision)).collect());
        }
    }

    /// The planes on the node's region, lowest first. It lowers the node's bound to theirs.
    fn planes(&mut self, node: &mut Node) -> Result<Vec<Plane>> {
        let (problem, cutoff, is_root) = (self.problem, self.incumbent.cutoff(), self.nodes == 1);
        let mut planes: Vec<(f64, usize, Plane)> = Vec::new();
        for (index, relaxation) in self.relaxations.iter_mut().enumerate() {
            let Some(relaxation) = relaxation.as_mut().filter(|_| node.bound > cutoff) else { continue };
            let allowance = problem.allowance(effort::RELAXATION).min(self.goal.allowance);
            let request = Request { problem, region: &node.region, cutoff, is_root, allowance };
            if let Some(plane) = relaxation.plane(request, Rc::make_mut(&mut node.multipliers[index]))? {
                let bound = plane.bound(&node.region);
                node.bound = node.bound.min(bound);
                planes.push((bound, index, plane));
            }
        }
        // Of equal bounds, the later relaxation has the more telling point.
        planes.sort_by(|a, b| a.0.total_cmp(&b.0).then(b.1.cmp(&a.1)));
        let mut dear = planes
            .iter()
            .filter(|plane| is_root && plane.1 >= self.always_kept && matches!(self.grid, Grid::Sets));
        if let Some(&(least, ..)) = dear.next() {
            dear.filter(|plane| plane.0 - cutoff > WORTH_KEEPING * (least - cutoff))
                .for_each(|plane| self.relaxations[plane.1] = None);
        }
        Ok(planes.into_iter().map(|plane| plane.2).collect())
    }
}
