//! Between the caller's box with its given elements, and the unit box that solvers work on.

pub(crate) mod answer;
mod ends;
mod feasible;
mod notes;
mod peaks;
mod spans;

use crate::runtime::stop::{GRACE, Stop, Stopped};
use rustc_hash::FxHashSet;

use crate::data::{Element, OwnedElement};
use crate::error::{Error, Result};
use crate::guarantee::Guarantee;
use crate::model::options::{Algorithm, Options};
use crate::objective::sweep::Member;
use crate::objective::{AnyObjective, Coefficients, Objective, Properties, Shift};
use crate::problem::Problem;
use crate::solution::Solution;
use ends::Ends;
use spans::{Presolve, Spans};

const MOST_ORDERED_BY_CALLS: usize = 64;
const SAMPLED: &str = "the objective's values at such points are estimates from samples, which prove nothing";

#[derive(Clone)]
pub(crate) struct Frame<'a> {
    original: AnyObjective<'a>,
    /// What solvers maximize: 0 is the box's lower corner with the given elements, 1 its upper one.
    pub objective: AnyObjective<'a>,
    /// The caller's point that 0 stands for.
    pub base: Vec<(OwnedElement, f64)>,
    pub options: Options,
    given: FxHashSet<usize>,
    ends: Ends,
    /// How far each coordinate can rise, within its box and what the constraints leave of that.
    span: Coefficients<'a>,
    /// What the base leaves of the total.
    total_left: Option<f64>,
    /// See [`Spans::first_point`].
    first_point: Option<Vec<(usize, f64)>>,
    is_discrete: bool,
}

impl<'a> Frame<'a> {
    /// A stream needs `ground_set` only for a box that does not start at 0.
    pub fn new(
        original: AnyObjective<'a>,
        options: &Options,
        ground_set: Option<&[Element<'_>]>,
    ) -> Result<Self> {
        options.check()?;
        let ends = Ends::new(original.properties(), options)?;
        let given = ends.check_given(&original, options)?;
        let mut base: Vec<_> = options.given.iter().map(|(element, x)| (element.view(), *x)).collect();
        let raises_base = !ends.lower.is_all(0.0);
        if raises_base && ground_set.is_none() {
            return Err(Error::unsupported(
                "a box that does not start at 0 needs all the elements at once: call maximize",
            ));
        }
        let mut free = std::borrow::Cow::Borrowed(ground_set.unwrap_or_default());
        if !given.is_empty() {
            free.to_mut().retain(|element| !given.contains(&element.id()));
        }
        for &element in free.iter().filter(|_| raises_base || ends.upper.size().is_some()) {
            ends.check(element.id())?;
            base.extend(Some((element, ends.lower.get(element.id()))).filter(|member| member.1 != 0.0));
        }
        let is_discrete = options.is_discrete(original.properties());
        let from_corner =
            Shift { base: &base, raises_base, span: Coefficients::Uniform(1.0), upper: ends.upper.clone() };
        let objective = from_corner.apply(original.clone());
        let Spans { spans: span, total_left, first_point } =
            Presolve { options, ends: &ends, is_discrete, objective, free: &free, base: &base }.spans()?;
        let shift = Shift {
            base: &base,
            raises_base,
            span: span.clone(),
            upper: ends.highest(&span, &free, options),
        };
        let objective = shift.apply(original.clone());
        let base = base.into_iter().map(|(element, x)| (element.into(), x)).collect();
        Ok(Self {
            original,
            objective,
            base,
            options: options.clone(),
            given,
            ends,
            span,
            total_left,
            first_point,
            is_discrete,
        })
    }

    #[inline]
    pub fn is_given(&self, id: usize) -> bool {
        !self.given.is_empty() && self.given.contains(&id)
    }

    /// Whether a solver may raise the element: it is not given, not frozen, and not beyond the total.
    #[inline]
    pub fn is_free(&self, element: Element<'_>) -> bool {
        !self.is_given(element.id())
            && self.span(element) > 0.0
            && self.share_of_total(element) <= 1.0 + crate::feasible::ROUNDING
    }

    #[inline]
    pub fn span(&self, element: Element<'_>) -> f64 {
        self.span.of(element)
    }

    /// What a solver calls the caller's coordinate `x`.
    pub fn unit_coordinate(&self, element: Element<'_>, x: f64) -> f64 {
        let span = self.span(element);
        if span > 0.0 { ((x - self.ends.lower.get(element.id())) / span).clamp(0.0, 1.0) } else { 0.0 }
    }

    /// The caller's coordinate for a solver's `y`.
    fn coordinate(&self, element: Element<'_>, y: f64, is_integer: bool) -> f64 {
        let (lower, upper, span) =
            (self.ends.lower.get(element.id()), self.ends.upper.get(element.id()), self.span(element));
        match lower + y * span {
            _ if y == 1.0 && span == upper - lower => upper,
            x if is_integer => x.round(),
            x => x.min(upper),
        }
    }

    /// The caller's non-zero coordinates for a solver's, by ascending id.
    pub fn point<'e>(
        &'e self,
        raised: impl IntoIterator<Item = (Element<'e>, f64)>,
    ) -> Vec<(Element<'e>, f64)> {
        let is_integer = self.options.is_integer();
        let mut point: Vec<_> = raised
            .into_iter()
            .map(|(element, y)| (element, self.coordinate(element, y, is_integer)))
            .collect();
        point.extend(self.base.iter().map(|(element, x)| (element.view(), *x)));
        // The sort is stable, so a member wins over its own lower end.
        point.sort_by_key(|(element, _)| element.id());
        point.dedup_by_key(|(element, _)| element.id());
        point.retain(|&(_, x)| x != 0.0);
        point
    }

    /// The caller's point for a solver's `members`, with its value and guarantee.
    pub fn solution(
        &self,
        problem: &Problem<'_>,
        members: &[Member],
        guarantee: Guarantee,
    ) -> Result<Solution> {
        self.solution_within(problem.rounding_error(members.len()), problem, members, guarantee)
    }

    /// The same, where the rounding error is known.
    pub fn solution_within(
        &self,
        rounding_error: f64,
        problem: &Problem<'_>,
        members: &[Member],
        guarantee: Guarantee,
    ) -> Result<Solution> {
        let point = self.point(problem.point(members));
        let notes = self.notes(problem, &point, members.len());
        // A stopped run gets a moment for the order too.
        let stop = if problem.was_stopped() {
            Stop::new(Some(GRACE / 4), None)
        } else {
            problem.settings.workers.stop.clone()
        };
        let described =
            answer::described(&self.original, &point, self.can_afford_order(point.len()).then_some(0), &stop);
        // A design that was cut short is singular through no fault of its constraints.
        let cut_short = problem.stopped_by().filter(|_| self.original.properties().least_support > 0);
        let described = described.map_err(|error| cut_short.map_or(error, Stopped::error))?;
        let mut solution = Solution { rounding_error, notes, ..described };
        let mut properties = self.objective.properties();
        // A closure may have shown itself negative since the frame was made.
        if let Some(why) = self.original.properties().sign_note {
            properties = properties.maybe_negative(why);
        }
        let guarantee =
            if self.meets_samples(properties) { Guarantee::None(SAMPLED.into()) } else { guarantee };
        guarantee.attach(properties, &mut solution);
        Ok(solution)
    }

    /// Ordering takes a few calls of a closure for each member, which may be more than the whole run has made.
    fn can_afford_order(&self, members: usize) -> bool {
        let properties = self.original.properties();
        !properties.is_black_box
            || (members <= MOST_ORDERED_BY_CALLS && (self.options.k.is_some() || !properties.has_gradient))
    }

    /// What follows once the bound is known: a design's D-efficiency, and a note on unserved clients.
    pub fn conclude(&self, solution: &mut Solution) {
        answer::report_unserved(&self.original, solution);
        let (properties, value) = (self.original.properties(), solution.value);
        let bound = solution.upper_bound.filter(|_| properties.is_design);
        solution.efficiency = bound.map(|bound| ((value - bound) / properties.least_support as f64).exp());
    }

    /// Whether the solver may meet values that are only estimates.
    fn meets_samples(&self, properties: Properties) -> bool {
        let (Some(sampling), options) = (properties.sampling, &self.options) else { return false };
        let is_relaxed = matches!(options.algorithm, Some(Algorithm::Multilinear | Algorithm::FrankWolfe))
            || (!self.is_discrete && (options.constraints.count() > 0 || options.is_integer()));
        let takes_whole_steps = self.is_discrete || (properties.has_whole_steps() && options.k.is_some());
        let support =
            if is_relaxed { usize::MAX } else { options.room() }.min(properties.size.unwrap_or(usize::MAX));
        let stays_on_sets = takes_whole_steps && !is_relaxed && sampling.is_exact_on_sets;
        !stays_on_sets && support as i128 > sampling.exact_up_to as i128
    }
}
