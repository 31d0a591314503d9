//! How far each coordinate may rise above the box's lower corner: its *span*.
//!
//! Solvers work on shares of the spans. A box far wider than the answer would make every step, tolerance and
//! finite difference too coarse, so each span is first cut to what the constraints leave of it, and then to what
//! the objective makes worthwhile. Every cut keeps an optimum.

use super::ends::Ends;
use super::peaks::Gains;
use crate::data::Element;
use crate::error::{Error, Place, Result, require};
use crate::feasible::{
    Constraint, FeasibleSet, Outcome, Support, bound_jointly, propagate, require_a_point,
    require_each_reachable, unbounded_coordinate,
};
use crate::model::options::Options;
use crate::objective::sweep::Member;
use crate::objective::{AnyObjective, Coefficients, Properties};
use crate::runtime::stop::Stop;

/// Whole amounts are counted in 32 bits.
const MOST_UNITS: f64 = 2e9;
/// A span above this is worth some gains for each element, to cut it.
const WIDE: f64 = 1e3;
/// The same where each gain is a call of the caller's function. Solvers bear such a box, at the price of some steps.
const WIDE_FOR_CALLS: f64 = 1e6;
/// A total that is smaller than this is taken to be a budget that is meant to be spent, and so to cut enough by itself.
const LARGEST_BUDGET: f64 = 1e12;
/// A line search closes in on a peak from this far away. Checkpoints hold shares of the spans, so this must stay.
const WIDEST_SEARCHED: f64 = 1e30;
/// With more, a projection from afar may take many seconds, and the simplex method minutes.
const MANY_AMOUNTS: usize = 5000;
/// A feasible point is sought in boxes that grow by this factor, up to the largest.
const TRIAL_GROWTH: f64 = 16.0;
const LARGEST_TRIAL: f64 = 1e30;

pub(super) fn unbounded(id: usize) -> Error {
    let range =
        "finite, since no constraint bounds that coordinate and no cost was found to outweigh its gain";
    Error::OutOfRange { what: "the upper end", value: f64::INFINITY, place: Place::element(id), range }
}

pub(super) struct Spans<'a> {
    pub spans: Coefficients<'a>,
    /// What the lower corner leaves of the total.
    pub total_left: Option<f64>,
    /// Where 0 does not meet the constraints: a point that does, but for k and integrality, as (id, share of its span).
    pub first_point: Option<Vec<(usize, f64)>>,
}

/// What spans are found from.
pub(super) struct SpanFinder<'p, 'a> {
    pub options: &'p Options,
    pub ends: &'p Ends,
    pub is_discrete: bool,
    /// The objective from the lower corner, in the caller's units.
    pub objective: AnyObjective<'a>,
    pub properties: Properties,
    /// The elements that are not given, and the non-zero coordinates of the corner.
    pub free: &'p [Element<'p>],
    pub base: &'p [(Element<'p>, f64)],
}

impl<'a> SpanFinder<'_, 'a> {
    pub fn spans(&self) -> Result<Spans<'a>> {
        let widths = self.ends.widths();
        let first_open = widths.values().iter().position(|width| width.is_infinite());
        if first_open.is_some() && self.is_discrete {
            return Err(Error::unsupported("a set needs a box with a finite upper end"));
        }
        // An oracle's coordinates are shares of the caller's own box.
        let has_oracle = self.options.constraints.oracle.is_some();
        let has_constraint = self.options.constraints.count() > 0;
        if let Some(id) = first_open
            && (has_oracle || (!has_constraint && self.properties.monotone))
        {
            return Err(unbounded(id));
        }

        if self.options.is_streaming() {
            return self.of_a_stream();
        }
        let is_wide = widths.values().iter().any(|&width| self.is_wide(width));
        if has_oracle || !(has_constraint || is_wide) {
            self.require_countable(widths.values())?;
            return Ok(Spans { spans: widths.into(), total_left: None, first_point: None });
        }
        self.of_a_ground_set()
    }

    fn is_wide(&self, span: f64) -> bool {
        span > if self.properties.is_black_box { WIDE_FOR_CALLS } else { WIDE }
    }

    /// That method needs no help from the presolve that would take a linear program.
    fn is_for_primal_dual(&self) -> bool {
        self.properties.has_curve_sum
            && self.options.is_convex(self.properties)
            && self.free.len() > MANY_AMOUNTS
    }

    fn require_countable(&self, spans: &[f64]) -> Result<()> {
        let widest = spans.iter().copied().fold(0.0, f64::max);
        let is_countable = widest <= MOST_UNITS || !self.options.is_integer();
        require(is_countable, "the range of a whole amount", "at most 2e9; use larger units", widest)
    }

    /// The total is the first constraint.
    fn total_left(&self, constraints: &[Constraint]) -> Option<f64> {
        self.options.constraints.total?;
        let total = &constraints[0];
        // A stream spends what is left. Other solvers only set aside the elements that cost more, and check the rest.
        let slack = match (self.is_discrete || self.options.is_integer(), self.options.is_streaming()) {
            (false, _) => 0.0,
            (true, true) => total.rounding(),
            (true, false) => total.rounding() + total.slack(),
        };
        Some(total.upper.max(0.0) + slack)
    }

    /// A stream finds each span from the element alone. Looking for its peak at every gain is slow, so that is left to
    /// the line searches wherever they reach it.
    fn of_a_stream(&self) -> Result<Spans<'a>> {
        let stated = self.options.constraints.clone();
        let constraints = stated.on(&[], self.base)?;
        require_each_reachable(&constraints, &[])?;
        let total_left = self.total_left(&constraints);
        let widths = self.ends.widths();
        let is_open = widths.values().iter().any(|&width| width > WIDEST_SEARCHED) && !self.is_discrete;
        let mut spans = Coefficients::from(widths);

        if let Some(left) = total_left
            && !self.is_discrete
        {
            let affordable = move |element: Element<'_>| {
                let weight = stated.weight(element);
                if weight == 0.0 { f64::INFINITY } else { left / weight }
            };
            spans = spans.zip(Coefficients::varying(affordable), f64::min);
        }
        if is_open && !self.properties.monotone {
            let gains = Gains::new(self.objective.clone())?;
            let limits = spans;
            spans = Coefficients::varying(move |element| {
                let span = limits.of(element);
                if span <= WIDEST_SEARCHED {
                    span
                } else {
                    gains.past_the_peak(element, span).unwrap_or(span)
                }
            });
        }
        Ok(Spans { spans, total_left, first_point: None })
    }

    fn of_a_ground_set(&self) -> Result<Spans<'a>> {
        let stop = self.options.stop();
        let all_widths = self.ends.widths();
        let widths: Vec<f64> = self.free.iter().map(|element| all_widths.get(element.id())).collect();
        let mut constraints = self.options.constraints.on(self.free, self.base)?;
        let total_left = self.total_left(&constraints);
        if self.options.is_integer() {
            constraints.iter_mut().for_each(Constraint::restrict_to_integers);
        }
        require_each_reachable(&constraints, &widths)?;

        // A set's elements are whole or absent, so their spans stay.
        let mut spans = widths.clone();
        if !self.is_discrete {
            propagate(&constraints, &mut spans);
            let is_cut_enough = self.options.rations_calls()
                && spans
                    .iter()
                    .zip(&widths)
                    .all(|(&span, &width)| !self.is_wide(span) || span < width.min(LARGEST_BUDGET));
            if !is_cut_enough && spans.iter().any(|&span| self.is_wide(span)) {
                self.cut_wide_spans(&constraints, &mut spans, &stop)?;
            }
            if let Some(at) = unbounded_coordinate(&constraints, &spans, &stop)? {
                require_a_point(&constraints, &widths, &stop)?;
                return Err(unbounded(self.free[at].id()));
            }
        }
        if self.options.is_integer() {
            for span in spans.iter_mut() {
                *span = span.floor();
            }
            self.require_countable(&spans)?;
        }

        // Find a first point early, so that a stopped run has one. The primal-dual method gets near one sooner by itself.
        let mut first_point = None;
        if !constraints.iter().all(Constraint::admits_zero) && !self.is_for_primal_dual() {
            let members = on_shares(&constraints, &spans, spans.len()).projected_point(&stop)?;
            if members.is_none() {
                require_a_point(&constraints, &widths, &stop)?;
            }
            let by_id = |member: Member| (self.free[member.at].id(), member.amount);
            first_point = members.map(|members| members.into_iter().map(by_id).collect());
        }
        let spans =
            if self.is_discrete { all_widths.into() } else { Coefficients::of_elements(self.free, spans) };
        Ok(Spans { spans, total_left, first_point })
    }

    fn cut_wide_spans(&self, constraints: &[Constraint], spans: &mut [f64], stop: &Stop) -> Result<()> {
        bound_jointly(constraints, spans, stop)?;
        if self.properties.monotone {
            return Ok(());
        }

        // Cut each coordinate past its peak, if lowering it can break no constraint.
        let gains = Gains::new(self.objective.clone())?;
        let is_lowerable = lowerable(constraints, spans);
        let watch = stop.watch();
        let mut peaks = spans.to_vec();
        for at in 0..spans.len() {
            // A finite box needs no cut, and a stopped run makes do with it.
            if !self.is_wide(spans[at]) || (spans[at].is_finite() && watch.is_due()) {
                continue;
            }
            watch.check()?;
            peaks[at] = self.allowed_cut(at, gains.past_the_peak(self.free[at], spans[at])?, spans[at]);
            if is_lowerable[at] {
                spans[at] = peaks[at];
            }
            if peaks[at].is_infinite() && constraints.is_empty() {
                return Ok(());
            }
        }
        propagate(constraints, spans);

        // Cut the others where they would cost more than all the rest can gain.
        let can_gain = |at: usize| self.is_wide(spans[at]) && peaks[at] < spans[at];
        let is_needless = self.is_for_primal_dual() && spans.iter().all(|&span| span < LARGEST_BUDGET);
        if (0..spans.len()).any(can_gain) && !is_needless && watch.reason().is_none() {
            self.cut_below_a_known_value(&gains, constraints, &peaks, spans, stop)?;
            propagate(constraints, spans);
        }
        bound_jointly(constraints, spans, stop)
    }

    /// A cut must end at an amount that is allowed, so that a point can be lowered to it.
    fn allowed_cut(&self, at: usize, cut: f64, span: f64) -> f64 {
        let cut = cut.max(self.ends.minimum.get(self.free[at].id()).min(span));
        if self.options.is_integer() { cut.ceil() } else { cut }
    }

    fn cut_below_a_known_value(
        &self,
        gains: &Gains<'_>,
        constraints: &[Constraint],
        peaks: &[f64],
        spans: &mut [f64],
        stop: &Stop,
    ) -> Result<()> {
        let watch = stop.watch();
        let mut most_gained = 0.0;
        for (at, &element) in self.free.iter().enumerate() {
            watch.check()?;
            let reach = peaks[at].min(spans[at]);
            if reach.is_infinite() {
                return Ok(());
            }
            most_gained += gains.highest(element, reach)?;
        }
        let Some(point) = self.small_feasible_point(constraints, spans, stop)? else { return Ok(()) };
        let level = gains.of_point(&point)? - most_gained;
        for (at, &element) in self.free.iter().enumerate() {
            watch.check()?;
            if self.is_wide(spans[at]) {
                spans[at] =
                    self.allowed_cut(at, gains.below(element, level, peaks[at], spans[at])?, spans[at]);
            }
        }
        Ok(())
    }

    /// A point that meets every constraint, k, minimums and integrality too, in a box not much larger than it needs.
    fn small_feasible_point(
        &self,
        constraints: &[Constraint],
        spans: &[f64],
        stop: &Stop,
    ) -> Result<Option<Vec<(Element<'_>, f64)>>> {
        if constraints.iter().all(Constraint::admits_zero) {
            return Ok(Some(Vec::new()));
        }
        require_a_point(constraints, spans, stop)?;
        let is_integer = self.options.is_integer();
        let largest = if is_integer { MOST_UNITS } else { LARGEST_TRIAL };
        let mut size = 1.0;
        while size <= largest {
            let cut = |&span: &f64| if self.is_wide(span) { span.min(size) } else { span };
            let trial: Vec<f64> =
                spans.iter().map(cut).map(|span| if is_integer { span.floor() } else { span }).collect();
            let mut set = on_shares(constraints, &trial, self.options.room());
            if self.options.has_minimums() {
                let minimums = self.free.iter().map(|element| self.ends.minimum.get(element.id()));
                set.minimums = minimums
                    .zip(&trial)
                    .map(|(minimum, span)| minimum / span.max(f64::MIN_POSITIVE.sqrt()))
                    .collect();
            }
            let support = if is_integer { Support::Steps(&trial) } else { Support::Amounts };
            if let Outcome::Point(shares) = set.search_for_a_point(support, stop)? {
                let amounts = shares.iter().zip(&trial).map(|(share, span)| share * span);
                return Ok(Some(self.free.iter().copied().zip(amounts).collect()));
            }
            size *= TRIAL_GROWTH;
        }
        Ok(None)
    }
}

/// The feasible set on shares of these finite spans.
fn on_shares(constraints: &[Constraint], spans: &[f64], k: usize) -> FeasibleSet {
    let mut constraints = constraints.to_vec();
    for constraint in &mut constraints {
        constraint.stretch(|at| spans[at]);
    }
    FeasibleSet::under_k(spans.len(), k).with_constraints(constraints)
}

/// For each coordinate, whether every feasible point stays feasible when it is lowered.
fn lowerable(constraints: &[Constraint], spans: &[f64]) -> Vec<bool> {
    let mut is_lowerable = vec![true; spans.len()];
    for constraint in constraints {
        let (least, most) = constraint.range(|at| spans[at]);
        for &(at, coefficient) in &constraint.entries {
            is_lowerable[at] &=
                if coefficient > 0.0 { constraint.lower <= least } else { constraint.upper >= most };
        }
    }
    is_lowerable
}
