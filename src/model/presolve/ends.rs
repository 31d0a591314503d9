//! The caller's box, once it is checked against the objective.

use rustc_hash::FxHashSet;

use crate::data::Element;
use crate::error::{Error, Place, Result, require, require_size};
use crate::model::options::Options;
use crate::objective::{AnyObjective, Coefficients, Domain, Objective, PerElement, Properties};

#[derive(Clone)]
pub(super) struct Ends {
    pub lower: PerElement,
    /// It has the box's size, if either end has one.
    pub upper: PerElement,
}

impl Ends {
    /// Whole amounts move the ends inwards to whole numbers. An infinite end of an objective on
    /// \[0, 1\] becomes 1.
    pub fn new(properties: Properties, options: &Options) -> Result<Self> {
        let Options { lower, upper, .. } = options;
        let size = lower.size().or(upper.size());
        for found in [lower.size(), upper.size()].into_iter().flatten() {
            require_size("the box's number of ends", properties.size.or(size).unwrap_or(found), found)?;
        }
        let ((allowed, range), is_integer) = (properties.domain.interval(), options.is_integer());
        for id in 0..size.unwrap_or(1) {
            let (low, high) = (lower.get(id), upper.get(id));
            let place = if size.is_some() { Place::element(id) } else { Place::default() };
            let finite_ends = [low].into_iter().chain((high != f64::INFINITY).then_some(high));
            if let Some(value) = finite_ends.into_iter().find(|end| !allowed.contains(end)) {
                return Err(Error::OutOfRange { what: "an end of the box", value, place, range });
            }
            let ends = format_args!("from {low} to {high}{place}");
            require(
                low <= high && (high.is_infinite() || (high - low).is_finite()),
                "the box",
                "rising from lower to upper",
                ends,
            )?;
            require(!is_integer || low.ceil() <= high, "the box", "wide enough for a whole number", ends)?;
        }
        if properties.set_function
            && !(lower.is_all(0.0) && upper.values().iter().all(|&end| end == 0.0 || end == 1.0))
        {
            return Err(Error::unsupported("a set function has no box other than [0, 1]"));
        }
        let most = if properties.domain == Domain::Unit { 1.0 } else { f64::INFINITY };
        Ok(Self {
            lower: lower.zip(lower, |low, _| if is_integer { low.ceil() } else { low }),
            upper: upper.zip(lower, |high, _| if is_integer { high.floor() } else { high }.min(most)),
        })
    }

    pub fn check(&self, id: usize) -> Result<()> {
        self.upper.check(id)
    }

    pub fn widths(&self) -> PerElement {
        self.upper.zip(&self.lower, |upper, lower| upper - lower)
    }

    /// The upper ends, or a lower one for all if the constraints keep the `free` elements in \[0, 1\],
    /// where more may be known of an objective.
    pub fn highest(&self, span: &Coefficients<'_>, free: &[Element<'_>], options: &Options) -> PerElement {
        let is_confined =
            || free.iter().all(|&element| self.lower.get(element.id()) + span.of(element) <= 1.0);
        let is_known = options.constraints.count() > 0 && !options.is_streaming();
        if is_known && is_confined() {
            self.upper.zip(&self.upper, |upper, _| upper.min(1.0))
        } else {
            self.upper.clone()
        }
    }

    /// The ids of the given elements.
    pub fn check_given(&self, objective: &AnyObjective<'_>, options: &Options) -> Result<FxHashSet<usize>> {
        let (mut ids, is_set, is_integer) =
            (FxHashSet::default(), options.is_discrete(objective.properties()), options.is_integer());
        for &(ref element, value) in &options.given {
            let id = element.view().id();
            objective.check(element.view())?;
            self.check(id)?;
            let (lower, upper) = (self.lower.get(id), self.upper.get(id));
            let range = match () {
                () if is_set && value != upper => Some("whole in a discrete run"),
                () if !(value > lower && value <= upper && value.is_finite()) => {
                    Some("in the box, above its lower end")
                }
                () if is_integer && value.fract() != 0.0 => Some("a whole number"),
                () => None,
            };
            if let Some(range) = range {
                return Err(Error::OutOfRange {
                    what: "a given amount",
                    value,
                    place: Place::element(id),
                    range,
                });
            } else if !ids.insert(id) {
                return Err(Error::DuplicateElement { id });
            }
        }
        Ok(ids)
    }
}
