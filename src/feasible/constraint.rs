//! One linear constraint on a problem's coordinates, and when a point counts as meeting it.
//!
//! There are two tolerances. A solver on *amounts* approaches a limit by iteration, so it may pass it by
//! [`TOLERANCE`] of the constraint's size. On *integer* points that would be too much: beside a given element of
//! weight 10¹², it would pay for a hundred elements of weight 1. They may pass a limit only by rounding, and by a
//! negligible share of the smallest step that the sum can take.

use std::fmt;

use super::sum::Sum;

/// The share of a constraint's size by which a point of any amounts may pass its limits.
pub(super) const TOLERANCE: f64 = 1e-10;
/// The share of the smallest step by which an integer point may pass them. It forgives a limit typed to 8 digits.
const SHARE_OF_A_STEP: f64 = 1e-7;
/// The error of a sum, as a share of its terms' absolute values. Our own sums are compensated, so this is for the
/// caller's: a limit is often a sum of coefficients, and that of n terms errs by about √n·ε/2.
pub(crate) const ROUNDING: f64 = 16.0 * f64::EPSILON;

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Name {
    Total,
    Group(String),
    Linear(String),
    /// A linear constraint that has only its number.
    Row(usize),
    /// The relaxation of k.
    Support,
    /// A plane of a bundle method.
    Plane,
}

impl fmt::Display for Name {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Total => f.write_str("the total"),
            Self::Group(name) => write!(f, "the capacity of group {name}"),
            Self::Linear(name) => write!(f, "the constraint in {name}"),
            Self::Row(number) => write!(f, "the constraint in row {number}"),
            Self::Support => f.write_str("k"),
            Self::Plane => f.write_str("a tangent plane"),
        }
    }
}

/// lower ≤ Σ coefficient·x ≤ upper, where x counts from the box's lower corner with the given elements.
#[derive(Clone, Debug)]
pub(crate) struct Constraint {
    pub name: Name,
    pub lower: f64,
    pub upper: f64,
    /// (position, coefficient), without zeros.
    pub entries: Vec<(usize, f64)>,
    /// The size of the limits and of what was set aside from them, which sets their rounding error.
    size: f64,
    /// The least change of the sum by one unit of a coordinate, if the coordinates are integers.
    smallest_step: Option<f64>,
    /// −1 if it has been negated since it was written down, and otherwise 1. Its multiplier has that sign too.
    pub sign: f64,
}

impl Constraint {
    pub fn new(name: Name, lower: f64, upper: f64) -> Self {
        // Of two limits the smaller counts, as the other may be a huge number that stands for none.
        let nearest_limit = lower.abs().min(upper.abs());
        let size = if nearest_limit.is_finite() { nearest_limit } else { 0.0 };
        Self { name, lower, upper, entries: Vec::new(), size, smallest_step: None, sign: 1.0 }
    }

    /// The same limits, with no entries.
    pub fn emptied(&self) -> Self {
        Self { name: self.name.clone(), entries: Vec::new(), sign: 1.0, ..*self }
    }

    /// Adds a coefficient, unless it is 0.
    pub(super) fn enter(&mut self, at: usize, coefficient: f64) {
        if coefficient != 0.0 {
            self.entries.push((at, coefficient));
        }
    }

    pub fn mean_coefficient(&self) -> f64 {
        self.entries.iter().map(|(_, coefficient)| coefficient.abs()).sum::<f64>()
            / self.entries.len().max(1) as f64
    }

    /// Moves constant terms into the limits. Beside a coefficient 10¹² times smaller, their last digit is a whole step.
    pub fn set_aside(&mut self, terms: Sum) {
        self.lower = terms.taken_from(self.lower);
        self.upper = terms.taken_from(self.upper);
        self.size = self.size.max(terms.size);
    }

    /// By how much the caller's own arithmetic may have moved a limit.
    pub fn rounding(&self) -> f64 {
        ROUNDING * self.size
    }

    fn smallest_coefficient(&self) -> Option<f64> {
        self.entries.iter().map(|(_, coefficient)| coefficient.abs()).reduce(f64::min)
    }

    /// What the tolerances are shares of. Terms of both signs leave an error even where the limit is 0.
    pub(super) fn scale(&self) -> f64 {
        if self.is_packing() { self.size } else { self.size + self.smallest_coefficient().unwrap_or(0.0) }
    }

    /// How far past a limit the sum of any amounts may be.
    pub fn slack(&self) -> f64 {
        TOLERANCE * self.scale()
    }

    /// How far past a limit the sum of an answer may be: less than [`slack`](Self::slack) if it is an integer point.
    pub fn strict_slack(&self) -> f64 {
        match self.smallest_step {
            Some(step) => self.slack().min(SHARE_OF_A_STEP * step),
            None => self.slack(),
        }
    }

    /// At least the strict slack if the coordinates are integers, where it may decide a whole unit, and otherwise 0.
    pub(super) fn integer_slack(&self) -> f64 {
        self.smallest_step.map_or(0.0, |step| SHARE_OF_A_STEP * step)
    }

    pub fn admits_zero(&self) -> bool {
        let is_inside = self.lower <= 0.0 && self.upper >= 0.0;
        is_inside || self.lower.max(-self.upper) <= self.strict_slack()
    }

    /// Whether it only limits a sum with positive coefficients from above, so that less always fits.
    pub fn is_packing(&self) -> bool {
        self.lower <= 0.0 && self.entries.iter().all(|entry| entry.1 > 0.0)
    }

    /// The least and the most that the sum can be, if each coordinate runs from 0 to its span.
    pub fn range(&self, span: impl Fn(usize) -> f64) -> (f64, f64) {
        let mut least = 0.0;
        let mut most = 0.0;
        for &(at, coefficient) in &self.entries {
            let term = coefficient * span(at);
            least += term.min(0.0);
            most += term.max(0.0);
        }
        (least, most)
    }

    /// For coordinates whose 1 stands for `span` of these.
    pub fn stretch(&mut self, span: impl Fn(usize) -> f64) {
        for (at, coefficient) in &mut self.entries {
            *coefficient *= span(*at);
        }
        self.entries.retain(|entry| entry.1 != 0.0);
    }

    /// Declares the coordinates integers.
    pub fn restrict_to_integers(&mut self) {
        self.smallest_step = Some(self.smallest_coefficient().unwrap_or(f64::INFINITY));

        // A limit that rounding has moved inwards could cut off a whole element, and bounds would then miss it.
        let rounding = self.rounding();
        let widening = rounding + self.strict_slack();
        let lowest_integer = (self.lower - widening.min(0.5)).ceil();
        let highest_integer = (self.upper + widening.min(0.5)).floor();

        // A sum of integers is an integer, so its limits may as well be.
        let has_integer_sum = self.entries.iter().all(|entry| entry.1.fract() == 0.0);
        if has_integer_sum && !self.entries.is_empty() && lowest_integer <= highest_integer {
            self.lower = lowest_integer;
            self.upper = highest_integer;
        } else {
            self.lower -= rounding;
            self.upper += rounding;
        }
    }

    /// The same constraint, written with a positive first coefficient.
    pub fn oriented(mut self) -> Self {
        if self.entries.first().is_some_and(|entry| entry.1 < 0.0) {
            self.sign = -self.sign;
            self.stretch(|_| -1.0);
            (self.lower, self.upper) = (-self.upper, -self.lower);
        }
        self
    }
}
