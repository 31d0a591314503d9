//! The working-set method: the continuous solver behind every ascent on a problem.
//!
//! Optima have few non-zero coordinates. So a quasi-Newton method climbs on a small set of them, one pass
//! finds the slopes of all, and those that are worth more than the rows charge for them join the set,
//! while those at 0 leave. A large set is itself solved in this way. Each pass also gives the highest point
//! of the tangent plane, which bounds the optimum of a concave objective, and that gap ends the ascent.

use super::lbfgs::{Climber, Surface, tangent_gap};
use crate::data::Element;
use crate::error::{Place, Result};
use crate::feasible::{Cardinality, Projection};
use crate::objective::gradient::{gradient_at, slopes_of};
use crate::objective::linearization::linearization;
use crate::objective::point::{failure, value_of};
use crate::objective::structure::Linearization;
use crate::objective::sweep::Member;
use crate::objective::{AnyObjective, Objective};
use crate::problem::Problem;
use crate::runtime::stop::Stop;

/// With no start, the first working set is an even sample of this many coordinates.
const FIRST_SET: usize = 256;
/// A pass adds at least this many coordinates, and at least one in so many.
const LEAST_ADDED: usize = 48;
const ADDED_ONE_IN: usize = 20;
/// A working set is solved to this share of the last pass's gap.
const INNER_GAP: f64 = 0.01;
/// Where a pass costs more than solving the set once more, which is about this many slopes for each member, the
/// set is solved further.
const SLOPES_PER_SOLVE: f64 = 100.0;
const MOST_PASSES: usize = 100;
/// So many passes in a row may neither raise the value nor narrow the gap.
const MOST_STALLS: usize = 3;
/// An ascent ends if this many steps have neither raised the value nor narrowed the gap.
const PATIENCE: usize = 25;
/// The same on the way to a certificate, where the gap of an ill-conditioned problem falls by fits and starts.
const PATIENCE_FOR_A_GAP: usize = 100;
/// With no certificate to reach, it also ends if this many steps have gained less than the tolerance.
const SETTLING: usize = 8;
/// A coordinate below this share of the largest is what an ascent leaves of 0.
const RESIDUE: f64 = 1e-12;

#[derive(Clone, Copy)]
pub(crate) struct Ascent<'a, 'p> {
    pub problem: &'a Problem<'p>,
    pub objective: &'a AnyObjective<'a>,
    pub cardinality: Cardinality,
    /// It ends once the gap is below this share of the value, or after so many steps on one working set,
    /// or this much work.
    pub tolerance: f64,
    pub steps: usize,
    pub allowance: u64,
}

#[derive(Clone)]
pub(crate) struct Summit {
    /// By ascending position.
    pub members: Vec<Member>,
    pub value: f64,
    /// What a unit more of each row would gain, and last of k if it counts.
    pub prices: Vec<f64>,
    /// The lowest tangent plane's highest point: a bound on these coordinates, if the objective is concave.
    pub tangent_bound: f64,
}

/// Improves the amounts of `members` jointly, in at most so many steps. Some may become 0.
pub(crate) fn polish(problem: &Problem<'_>, members: &mut [Member], steps: usize) -> Result<()> {
    let ascent = Ascent {
        problem,
        objective: problem.objective(),
        cardinality: Cardinality::Ignored,
        tolerance: 1e-10,
        steps,
        allowance: u64::MAX,
    };
    let before = problem.value(members)?;
    if let Some(summit) = ascent.on_support(members)?.filter(|summit| summit.value > before) {
        let amount = |at: usize| {
            summit
                .members
                .binary_search_by_key(&at, |member| member.at)
                .map_or(0.0, |place| summit.members[place].amount)
        };
        members.iter_mut().for_each(|member| member.amount = amount(member.at));
    }
    Ok(())
}

impl<'a> Ascent<'a, '_> {
    /// Ascends on all coordinates from the feasible point nearest to `start`, which may be empty.
    /// `None` if there is no such point, or the run is stopped before its first value.
    pub fn from(&self, start: &[Member]) -> Result<Option<Summit>> {
        let mut start = start.to_vec();
        start.sort_unstable_by_key(|member| member.at);
        self.problem.unless_stopped(self.among(
            &(0..self.problem.elements.len()).collect::<Vec<_>>(),
            &start,
            &[],
        ))
    }

    /// The same with all other coordinates at 0.
    pub fn on_support(&self, start: &[Member]) -> Result<Option<Summit>> {
        let mut start = start.to_vec();
        start.sort_unstable_by_key(|member| member.at);
        let coordinates: Vec<usize> = start.iter().map(|member| member.at).collect();
        self.problem.unless_stopped(if start.is_empty() {
            Ok(None)
        } else {
            self.climb(&coordinates, &start, &[])
        })
    }

    /// What the gap is a share of. A design's value depends on its units, and its efficiency does not.
    fn size(&self, value: f64) -> f64 {
        match self.objective.properties() {
            properties if properties.is_design => value.abs().clamp(1e-3, properties.least_support as f64),
            _ => value.abs(),
        }
    }

    fn surface(&self, coordinates: &[usize]) -> OnCoordinates<'a> {
        let (problem, objective) = (self.problem, self.objective);
        let elements = match coordinates.len() == problem.elements.len() {
            true => problem.elements.into(),
            false => coordinates.iter().map(|&at| problem.elements[at]).collect(),
        };
        OnCoordinates::new(problem, objective, elements)
    }

    fn among(&self, coordinates: &[usize], start: &[Member], prices: &[f64]) -> Result<Option<Summit>> {
        let is_small =
            coordinates.len() <= if start.is_empty() { FIRST_SET } else { 2 * (start.len() + LEAST_ADDED) };
        // A caller's gradient comes whole or not at all.
        if is_small || self.objective.properties().has_gradient {
            return self.climb(coordinates, start, prices);
        }
        let rough = Self { tolerance: self.tolerance.max(INNER_GAP), ..*self };
        let mut summit = match start.is_empty() {
            true => rough.climb(
                &coordinates.iter().copied().step_by((coordinates.len() / FIRST_SET) | 1).collect::<Vec<_>>(),
                start,
                prices,
            )?,
            false => Self { steps: 0, ..*self }.climb(
                &start.iter().map(|member| member.at).collect::<Vec<_>>(),
                start,
                prices,
            )?,
        };
        if summit.is_none() {
            return self.climb(coordinates, start, prices);
        }
        let (mut surface, mut projection) = (
            self.surface(coordinates),
            Projection::new(&self.problem.feasible, coordinates, self.cardinality),
        );
        let (mut bound, mut least_gap, mut stalls) = (f64::INFINITY, f64::INFINITY, 0);
        for _ in 0..MOST_PASSES {
            let Some(Summit { members, value, prices, .. }) = &summit else { break };
            let x = amounts(coordinates, members, 0.0);
            let Some((_, slopes)) = self.problem.unless_stopped(surface.probe(&x).map(Some))? else { break };
            projection.set_prices(prices);
            let (charges, size) = (projection.charges(), self.size(*value));
            let gap = if slopes.iter().all(|slope| slope.is_finite()) {
                tangent_gap(&projection, &x, *value, &slopes, &charges)
            } else {
                f64::INFINITY
            };
            bound = bound.min(value + gap);
            if gap < 0.9 * least_gap {
                (least_gap, stalls) = (gap, 0);
            }
            if bound - value <= self.tolerance * size
                || stalls >= MOST_STALLS
                || self.steps == 0
                || self.problem.is_spent(self.allowance)
            {
                break;
            }
            let mut entering: Vec<(f64, usize)> = (0..x.len())
                .filter(|&at| x[at] == 0.0 && slopes[at] > charges[at])
                .map(|at| (slopes[at] - charges[at], at))
                .collect();
            let count = (coordinates.len() / ADDED_ONE_IN)
                .max(members.len() / 2 + LEAST_ADDED)
                .max(entering.iter().filter(|entry| entry.0.is_infinite()).count());
            if count < entering.len() {
                entering.select_nth_unstable_by(count, |a, b| b.0.total_cmp(&a.0).then(a.1.cmp(&b.1)));
                entering.truncate(count);
            }
            let mut set: Vec<usize> = members
                .iter()
                .map(|member| member.at)
                .chain(entering.iter().map(|entry| coordinates[entry.1]))
                .collect();
            set.sort_unstable();
            let thrift = (SLOPES_PER_SOLVE * members.len() as f64 / coordinates.len() as f64).min(1.0);
            let share = INNER_GAP * thrift * thrift;
            let inner =
                Self { tolerance: (share * (gap / size).min(1.0)).max(0.5 * self.tolerance), ..*self };
            let next = self.problem.unless_stopped(if 2 * set.len() > coordinates.len() {
                inner.climb(&set, members, prices)
            } else {
                inner.among(&set, members, prices)
            })?;
            let Some(next) = next else { break };
            stalls = if next.value > value + 0.01 * self.tolerance * size { 0 } else { stalls + 1 };
            summit = Some(next);
        }
        Ok(summit.map(|summit| Summit { tangent_bound: bound, ..summit }))
    }

    /// The quasi-Newton method on all of these coordinates.
    fn climb(&self, coordinates: &[usize], start: &[Member], prices: &[f64]) -> Result<Option<Summit>> {
        let (problem, mut surface, properties) =
            (self.problem, self.surface(coordinates), self.objective.properties());
        let (projection, start) = (
            Projection::new(&problem.feasible, coordinates, self.cardinality),
            amounts(coordinates, start, if start.is_empty() { 0.5 } else { 0.0 }),
        );
        let Some(mut climber) = Climber::new(&mut surface, projection, &start, prices)? else {
            return Ok(None);
        };
        let (mut bound, mut values, mut mark) =
            (f64::INFINITY, Vec::new(), (0, f64::INFINITY, climber.value));
        let can_certify = properties.concave && properties.has_exact_slopes();
        let patience = if can_certify && !properties.is_black_box { PATIENCE_FOR_A_GAP } else { PATIENCE };
        for step in 0.. {
            let (gap, enough) = (climber.gap(), self.tolerance * self.size(climber.value));
            bound = bound.min(climber.value + gap);
            values.push(climber.value);
            problem.spend(std::mem::take(&mut climber.projection.work) + 60.0 * coordinates.len() as f64);
            if gap < 0.9 * mark.1 || climber.value > mark.2 + climber.noise() {
                mark = (step, gap.min(mark.1), climber.value);
            }
            let has_settled = !can_certify
                && step >= SETTLING
                && climber.value - values[step - SETTLING] <= (0.1 * enough).max(climber.noise());
            let is_over = step >= self.steps || step > mark.0 + patience || problem.is_spent(self.allowance);
            if gap <= enough
                || has_settled
                || is_over
                || !self.problem.unless_stopped(climber.step(&mut surface))?
            {
                break;
            }
        }
        problem.note_stop(climber.projection.stopped_by);
        // Under a square root even such a residue may be what keeps a slope finite.
        let least = if climber.has_met_vertical {
            0.0
        } else {
            RESIDUE * climber.x.iter().fold(0.0, |most: f64, &x| most.max(x))
        };
        let members = coordinates
            .iter()
            .zip(climber.x)
            .filter(|(_, amount)| *amount > least)
            .map(|(&at, amount)| Member { at, amount });
        Ok(Some(Summit {
            members: members.collect(),
            value: climber.value,
            prices: climber.prices,
            tangent_bound: bound,
        }))
    }
}

/// The amounts on sorted coordinates, which include the sorted members.
fn amounts(coordinates: &[usize], members: &[Member], otherwise: f64) -> Vec<f64> {
    let mut members = members.iter().peekable();
    coordinates
        .iter()
        .map(|&at| members.next_if(|member| member.at == at).map_or(otherwise, |member| member.amount))
        .collect()
}

/// The objective on some of a problem's coordinates, with its work counted there.
pub(crate) struct OnCoordinates<'a> {
    problem: &'a Problem<'a>,
    objective: &'a AnyObjective<'a>,
    elements: std::borrow::Cow<'a, [Element<'a>]>,
    latest: Option<Box<dyn Linearization + 'a>>,
}

impl<'a> OnCoordinates<'a> {
    pub fn new(
        problem: &'a Problem<'a>,
        objective: &'a AnyObjective<'a>,
        elements: std::borrow::Cow<'a, [Element<'a>]>,
    ) -> Self {
        Self { problem, objective, elements, latest: None }
    }
}

impl Surface for OnCoordinates<'_> {
    fn probe(&mut self, x: &[f64]) -> Result<(f64, Vec<f64>)> {
        let (problem, objective, workers) = (self.problem, self.objective, &self.problem.settings.workers);
        let members: Vec<_> =
            self.elements.iter().copied().zip(x.iter().copied()).filter(|member| member.1 > 0.0).collect();
        let properties = objective.properties();
        let calls = match (properties.is_black_box, properties.has_gradient) {
            (true, true) => 2,
            (true, false) => 1 + x.len() + 2 * members.len(),
            _ => x.len() + members.len(),
        };
        problem.count(calls as u64);
        if let Some(&(element, _)) = members.first() {
            let usual = objective.gain_nanoseconds(element, problem.feasible.usual_support());
            let own = objective.gain_nanoseconds(element, members.len());
            let surcharge = (own - usual).max(0.0) + own * f64::from(properties.slope_surcharge);
            problem.spend(calls as f64 * surcharge);
        }
        self.latest = linearization(objective, &members);
        let Some(latest) = &self.latest else {
            return Ok((value_of(objective, members)?, gradient_at(objective, &self.elements, x, workers)?));
        };
        let (value, slopes) = (latest.value(), slopes_of(&**latest, &self.elements, workers)?);
        match slopes.iter().position(|slope| slope.is_nan()) {
            Some(at) => {
                Err(failure(objective, "the gradient", f64::NAN, Place::element(self.elements[at].id())))
            }
            None if !value.is_finite() => {
                Err(failure(objective, "the objective's value", value, Place::default()))
            }
            None => Ok((value, slopes)),
        }
    }

    fn bends(&mut self, x: &[f64]) -> Option<Vec<f64>> {
        let usual = 1e-3 * x.iter().sum::<f64>().max(1e-6) / x.len() as f64;
        let (amounts, mut bends): (Vec<f64>, _) = (
            x.iter().map(|&x| if x > 0.0 { x.min(1.0 - x).max(1e-6 * x) } else { usual }).collect(),
            vec![0.0; x.len()],
        );
        self.latest.as_ref()?.bends(&self.elements, &amounts, &mut bends);
        self.problem.count(x.len() as u64);
        Some(bends)
    }

    fn stop(&self) -> Stop {
        self.problem.settings.workers.stop.clone()
    }
}
