//! Between the caller's box with its given elements, and the unit box that solvers work on.

use rustc_hash::FxHashSet;

use crate::data::{Element, OwnedElement};
use crate::error::{Error, Place, Result, require, require_size};
use crate::guarantee::Claim;
use crate::objective::point::value_of;
use crate::objective::sweep::Member;
use crate::objective::{AnyObjective, Objective, PerElement, Properties, Shifted};
use crate::offline::Problem;
use crate::options::{Algorithm, Options};
use crate::solution::Solution;

const SAMPLED: &str = "the objective's values at such points are estimates from samples, which prove nothing";

#[derive(Clone)]
pub(crate) struct Frame<'a> {
    original: AnyObjective<'a>,
    /// What solvers maximize: 0 is the box's lower corner with the given elements, 1 its upper one.
    pub objective: AnyObjective<'a>,
    /// The caller's point that 0 stands for.
    pub base: Vec<(OwnedElement, f64)>,
    given: FxHashSet<usize>,
    /// The solver may meet values that are only estimates.
    is_sampled: bool,
    lower: PerElement,
    upper: PerElement,
}

impl<'a> Frame<'a> {
    /// `ground_set` is needed only for a box that does not start at 0.
    pub fn new(
        original: AnyObjective<'a>,
        options: &Options,
        ground_set: Option<&[Element<'_>]>,
    ) -> Result<Self> {
        options.check()?;
        check_box(&original, options)?;
        // The upper ends stand for the box's size from here on.
        let (lower, upper) = (options.lower.clone(), options.upper.zip(&options.lower, |upper, _| upper));
        let given = check_given(&original, options)?;
        let mut base: Vec<_> = options.given.iter().map(|(element, x)| (element.view(), *x)).collect();
        let objective = if lower.is_all(0.0) {
            Shifted::given(original.clone(), &base, upper.clone())
        } else {
            let reason = "a box that does not start at 0 needs all the elements at once: call maximize";
            for &element in ground_set.ok_or(Error::unsupported(reason))? {
                lower.check(element.id())?;
                if lower.get(element.id()) != 0.0 && !given.contains(&element.id()) {
                    base.push((element, lower.get(element.id())));
                }
            }
            Shifted::boxed(original.clone(), &base, upper.clone())
        };
        let base = base.into_iter().map(|(element, x)| (element.into(), x)).collect();
        let is_sampled = meets_samples(objective.properties(), options);
        Ok(Self { original, objective, base, given, is_sampled, lower, upper })
    }

    #[inline]
    pub fn is_given(&self, id: usize) -> bool {
        !self.given.is_empty() && self.given.contains(&id)
    }

    pub fn span(&self, id: usize) -> f64 {
        self.upper.get(id) - self.lower.get(id)
    }

    /// What a solver calls the caller's coordinate `x`.
    pub fn unit_coordinate(&self, id: usize, x: f64) -> f64 {
        if self.span(id) > 0.0 { ((x - self.lower.get(id)) / self.span(id)).clamp(0.0, 1.0) } else { 0.0 }
    }

    /// The caller's point for a solver's `members`, with its value and guarantee.
    pub fn solution(&self, problem: &Problem<'_>, members: &[Member], claim: Claim) -> Result<Solution> {
        let coordinate = |id: usize, y: f64| match self.upper.get(id) {
            upper if y == 1.0 => upper,
            upper => (self.lower.get(id) + y * self.span(id)).min(upper),
        };
        let mut point: Vec<_> =
            problem.point(members).into_iter().map(|(e, y)| (e, coordinate(e.id(), y))).collect();
        point.extend(self.base.iter().map(|(element, x)| (element.view(), *x)));
        // The sort is stable, so a member wins over its own lower end.
        point.sort_by_key(|(element, _)| element.id());
        point.dedup_by_key(|(element, _)| element.id());
        point.retain(|&(_, x)| x != 0.0);
        let value = value_of(&self.original, point.iter().copied())?;
        let (indices, x) = point.iter().map(|&(element, x)| (element.id(), x)).unzip();
        let rounding_error = problem.rounding_error(members.len());
        let mut solution = Solution { indices, x, value, rounding_error, ..Solution::default() };
        let mut properties = self.objective.properties();
        // A closure may have shown itself negative since the frame was made.
        if let Some(why) = self.original.properties().sign_note {
            properties = properties.maybe_negative(why);
        }
        let claim = if self.is_sampled { Claim::None(SAMPLED.into()) } else { claim };
        claim.attach(properties, &mut solution);
        Ok(solution)
    }
}

fn meets_samples(properties: Properties, options: &Options) -> bool {
    let Some(sampling) = properties.sampling else { return false };
    let is_relaxed = matches!(options.method(), Algorithm::Multilinear | Algorithm::FrankWolfe);
    let takes_whole_steps = options.is_discrete(properties)
        || (properties.has_whole_steps() && options.method() != Algorithm::DoubleGreedy);
    let support =
        if is_relaxed { usize::MAX } else { options.room() }.min(properties.size.unwrap_or(usize::MAX));
    let stays_on_sets = takes_whole_steps && !is_relaxed && sampling.is_exact_on_sets;
    !stays_on_sets && support as i128 > sampling.exact_up_to as i128
}

fn check_box(objective: &AnyObjective<'_>, Options { lower, upper, .. }: &Options) -> Result<()> {
    let properties = objective.properties();
    let size = lower.size().or(upper.size());
    for found in [lower.size(), upper.size()].into_iter().flatten() {
        require_size("the box's number of ends", properties.size.or(size).unwrap_or(found), found)?;
    }
    let (allowed, range) = properties.domain.interval();
    let ends = (0..size.unwrap_or(1)).map(|id| (lower.get(id), upper.get(id)));
    for (id, (low, high)) in ends.clone().enumerate() {
        let place = if size.is_some() { Place::element(id) } else { Place::default() };
        if let Some(value) = [low, high].into_iter().find(|end| !allowed.contains(end)) {
            return Err(Error::OutOfRange { what: "an end of the box", value, place, range });
        }
        let ends = format_args!("from {low} to {high}{place}");
        require(low <= high && (high - low).is_finite(), "the box", "rising from lower to upper", ends)?;
    }
    let is_empty = size != Some(0) && ends.clone().all(|(low, high)| low == high);
    require(!is_empty, "the box", "wider than a point", "empty, with lower = upper")?;
    if properties.set_function && !(lower.is_all(0.0) && upper.is_all(1.0)) {
        return Err(Error::unsupported("a set function has no box other than [0, 1]"));
    }
    Ok(())
}

fn check_given(objective: &AnyObjective<'_>, options: &Options) -> Result<FxHashSet<usize>> {
    let mut ids = FxHashSet::default();
    let is_whole = options.is_discrete(objective.properties());
    for &(ref element, value) in &options.given {
        let id = element.view().id();
        objective.check(element.view())?;
        options.upper.check(id).and(options.lower.check(id))?;
        let (lower, upper) = (options.lower.get(id), options.upper.get(id));
        if !(value > lower && value <= upper) || (is_whole && value != upper) {
            let range = if is_whole { "whole in a discrete run" } else { "in the box, above its lower end" };
            return Err(Error::OutOfRange {
                what: "a given amount",
                value,
                place: Place::element(id),
                range,
            });
        }
        if !ids.insert(id) {
            return Err(Error::DuplicateElement { id });
        }
    }
    Ok(ids)
}
