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
    /// The least amount above 0.
    pub minimum: PerElement,
}

impl Ends {
    /// Whole amounts move the ends inwards to whole numbers. An infinite end of an objective on
    /// \[0, 1\] becomes 1.
    pub fn new(properties: Properties, options: &Options) -> Result<Self> {
        let Options { lower, upper, minimum, .. } = options;
        let size = lower.size().or(upper.size()).or(minimum.size());
        if let Some(found) = minimum.size() {
            require_size("the number of minimums", properties.size.or(size).unwrap_or(found), found)?;
        }
        for found in [lower.size(), upper.size()].into_iter().flatten() {
            require_size("the box's number of ends", properties.size.or(size).unwrap_or(found), found)?;
        }
        let is_integer = options.is_integer();
        for id in 0..size.unwrap_or(1) {
            let place = if size.is_some() { Place::element(id) } else { Place::default() };
            check_interval(lower.get(id), upper.get(id), properties.domain, is_integer, place)?;
        }
        if properties.set_function
            && !(lower.is_all(0.0) && upper.values().iter().all(|&end| end == 0.0 || end == 1.0))
        {
            return Err(Error::unsupported("a set function has no box other than [0, 1]"));
        }
        let most = if properties.domain == Domain::Unit { 1.0 } else { f64::INFINITY };
        let rounded_up =
            |ends: &PerElement| ends.zip(ends, |end, _| if is_integer { end.ceil() } else { end });
        let upper = upper.zip(lower, |high, _| if is_integer { high.floor() } else { high }.min(most));
        let ends = Self {
            lower: rounded_up(lower),
            upper: upper.zip(minimum, |high, _| high),
            minimum: rounded_up(minimum),
        };
        ends.check_minimums(minimum)?;
        Ok(ends)
    }

    /// An upper end of 0 shuts an element out, whatever its minimum.
    fn check_minimums(&self, stated: &PerElement) -> Result<()> {
        for id in 0..self.upper.size().unwrap_or(1) {
            let place = if self.upper.size().is_some() { Place::element(id) } else { Place::default() };
            let refuse =
                |range| Err(Error::OutOfRange { what: "the minimum", value: stated.get(id), place, range });
            let minimum = self.minimum.get(id);
            if !(stated.get(id) >= 0.0 && minimum.is_finite()) {
                return refuse("finite and at least 0");
            }
            if minimum > self.upper.get(id) && self.upper.get(id) > 0.0 {
                return refuse("at most the upper end, which is 1 unless upper is set");
            }
        }
        Ok(())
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
        let is_set = options.is_discrete(objective.properties());
        let is_integer = options.is_integer();
        let mut ids = FxHashSet::default();
        for &(ref element, value) in &options.given {
            let id = element.id;
            objective.check(element.view())?;
            self.check(id)?;

            let refuse = |range| {
                Err(Error::OutOfRange { what: "a given amount", value, place: Place::element(id), range })
            };
            if is_set && value != self.upper.get(id) {
                return refuse("whole in a discrete run");
            }
            if !(value > self.lower.get(id) && value <= self.upper.get(id) && value.is_finite()) {
                return refuse("in the box, above its lower end");
            }
            if is_integer && value.fract() != 0.0 {
                return refuse("a whole number");
            }
            if !ids.insert(id) {
                return Err(Error::DuplicateElement { id });
            }
        }
        Ok(ids)
    }
}

fn check_interval(lower: f64, upper: f64, domain: Domain, is_integer: bool, place: Place) -> Result<()> {
    let (allowed, range) = domain.interval();
    let refuse = |value| Err(Error::OutOfRange { what: "an end of the box", value, place, range });
    if !allowed.contains(&lower) {
        return refuse(lower);
    }
    if !allowed.contains(&upper) && upper != f64::INFINITY {
        return refuse(upper);
    }
    let ends = format_args!("from {lower} to {upper}{place}");
    let has_a_width = upper.is_infinite() || (upper - lower).is_finite();
    require(lower <= upper && has_a_width, "the box", "rising from lower to upper", ends)?;
    require(!is_integer || lower.ceil() <= upper, "the box", "wide enough for a whole number", ends)
}
