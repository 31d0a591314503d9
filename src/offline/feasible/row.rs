//! One linear constraint on a problem's coordinates.

use std::fmt;

/// The share of a row's size by which rounding may take a point past its limits.
const TOLERANCE: f64 = 1e-10;

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Name {
    Total,
    Group(String),
    Linear(String),
    /// The relaxation of k.
    Support,
}

impl fmt::Display for Name {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Total => f.write_str("the total"),
            Self::Group(name) => write!(f, "the capacity of group {name}"),
            Self::Linear(name) => write!(f, "the constraint in {name}"),
            Self::Support => f.write_str("k"),
        }
    }
}

/// lower ≤ Σ coefficient·x ≤ upper, where x counts from the box's lower corner with the given elements.
#[derive(Clone, Debug)]
pub(crate) struct Row {
    pub name: Name,
    pub lower: f64,
    pub upper: f64,
    /// (position, coefficient), without zeros.
    pub entries: Vec<(usize, f64)>,
    /// The size of the limits and of what was set aside from them, which sets their rounding error.
    size: f64,
}

impl Row {
    pub fn new(name: Name, lower: f64, upper: f64) -> Self {
        let size = [lower, upper]
            .into_iter()
            .filter(|limit| limit.is_finite())
            .fold(f64::INFINITY, |size, limit| size.min(limit.abs()));
        Self { name, lower, upper, entries: Vec::new(), size: if size.is_finite() { size } else { 0.0 } }
    }

    /// The same limits, with no entries.
    pub fn emptied(&self) -> Self {
        Self { name: self.name.clone(), entries: Vec::new(), ..*self }
    }

    pub fn set_aside(&mut self, amount: f64) {
        (self.lower, self.upper, self.size) =
            (self.lower - amount, self.upper - amount, self.size.max(amount.abs()));
    }

    /// How far past a limit a sum may be. Terms of both signs also leave an error where the limit is 0.
    pub fn slack(&self) -> f64 {
        let entries = if self.is_packing() { &[] } else { &self.entries[..] };
        let smallest = entries.iter().map(|entry| entry.1.abs()).reduce(f64::min);
        TOLERANCE * (self.size + smallest.unwrap_or(0.0))
    }

    /// Whether it only limits a sum with positive coefficients from above, so that less always fits.
    pub fn is_packing(&self) -> bool {
        self.lower <= 0.0 && self.entries.iter().all(|entry| entry.1 > 0.0)
    }

    /// The least and the most that the sum can be, if each coordinate runs from 0 to its span.
    pub fn range(&self, span: impl Fn(usize) -> f64) -> (f64, f64) {
        let terms = self.entries.iter().map(|&(at, coefficient)| coefficient * span(at));
        terms.fold((0.0, 0.0), |(least, most), term| (least + term.min(0.0), most + term.max(0.0)))
    }

    /// For coordinates whose 1 stands for `span` of these.
    pub fn stretch(&mut self, span: impl Fn(usize) -> f64) {
        self.entries.iter_mut().for_each(|(at, coefficient)| *coefficient *= span(*at));
        self.entries.retain(|entry| entry.1 != 0.0);
    }

    /// For whole coordinates: a sum of whole coefficients is whole, so its limits may as well be.
    pub fn round_limits_if_whole(&mut self) {
        let slack = self.slack().min(0.5);
        if self.entries.iter().all(|entry| entry.1.fract() == 0.0)
            && (self.lower - slack).ceil() <= self.upper + slack
        {
            (self.lower, self.upper) = ((self.lower - slack).ceil(), (self.upper + slack).floor());
        }
    }

    /// The same constraint, written with a positive first coefficient.
    pub fn oriented(mut self) -> Self {
        if self.entries.first().is_some_and(|entry| entry.1 < 0.0) {
            self.stretch(|_| -1.0);
            (self.lower, self.upper) = (-self.upper, -self.lower);
        }
        self
    }
}
