//! A run's evaluations, held against what was declared of the function.
//!
//! It costs no call, and finds only what the run happens to meet. `check` goes looking.

use std::collections::VecDeque;
use std::sync::Arc;

use super::Evaluated;
use crate::objective::Properties;

/// Each new point is compared with so many earlier points, and so many planes.
const MEMORY: usize = 24;
/// A difference below this share of the terms may be single precision, and refutes nothing.
const TOLERANCE: f64 = 1e-6;

/// A slope falls clearly if it is below 0 by this share of the steepest, which is far more than a difference is biased by.
const CLEAR_FALL: f64 = 1e-2;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Contradiction {
    NotMonotone,
    NotConcave,
    NoDiminishingReturns,
}

impl Contradiction {
    /// For a function that is declared monotone, whose true slopes at some point are at most these.
    pub fn of_monotone_slopes(slopes: impl Iterator<Item = f64> + Clone) -> Option<Self> {
        let mut finite = slopes.filter(|slope| slope.is_finite());
        let steepest = finite.clone().map(f64::abs).fold(0.0, f64::max);
        finite.any(|slope| slope < -CLEAR_FALL * steepest).then_some(Self::NotMonotone)
    }

    pub fn finding(self) -> &'static str {
        match self {
            Self::NotMonotone => "the function is declared monotone, but has fallen where amounts rose",
            Self::NotConcave => {
                "the function is declared concave, but has a value above one of its tangent planes, so it is not concave, its gradient is wrong, or its noise is larger than declared"
            }
            Self::NoDiminishingReturns => {
                "the function's gain along one coordinate has risen, so it has no diminishing returns, or its noise is larger than declared"
            }
        }
    }
}

/// The non-zero (id, amount) by ascending id.
type Pairs = Vec<(usize, f64)>;

/// F(y) ≤ intercept + slopes·y.
struct Plane {
    intercept: f64,
    slopes: Arc<[f64]>,
    /// Of the terms that the intercept was made from.
    size: f64,
}

#[derive(Default)]
pub(crate) struct Evidence {
    is_monotone: bool,
    is_concave: bool,
    has_gradient: bool,
    noise: f64,
    /// The highest value so far, or 0.
    highest: f64,
    /// The latest first.
    points: VecDeque<(Pairs, f64)>,
    planes: VecDeque<Plane>,
}

impl Evidence {
    pub fn new(declared: Properties, noise: f64) -> Self {
        Self {
            is_monotone: declared.monotone,
            is_concave: declared.concave,
            has_gradient: declared.has_gradient,
            noise,
            ..Self::default()
        }
    }

    /// Whether the function's own evaluations could refute anything.
    pub(super) fn is_wanted(&self) -> bool {
        self.is_monotone || (self.is_concave && self.has_gradient)
    }

    pub(super) fn add(&mut self, point: Pairs, evaluated: &Evaluated) -> Option<Contradiction> {
        let mut found = None;
        if let Some(gradient) = &evaluated.gradient
            && self.is_concave
        {
            let (product, size) = product(gradient, &point);
            found = self.add_plane(evaluated.value - product, gradient.clone(), size);
        }
        if let Some(gradient) = &evaluated.gradient
            && self.is_monotone
        {
            found = found.or(Contradiction::of_monotone_slopes(gradient.iter().copied()));
        }
        self.add_point(point, evaluated.value).or(found)
    }

    pub fn add_point(&mut self, point: Pairs, value: f64) -> Option<Contradiction> {
        self.highest = self.highest.max(value);
        let has_fallen = |(other, other_value): &(Pairs, f64)| {
            let rise = value - other_value;
            let is_clear = rise.abs() > self.allowance(value.abs() + other_value.abs());
            is_clear && if rise < 0.0 { is_below(other, &point) } else { is_below(&point, other) }
        };
        let mut found = None;
        if self.is_monotone && self.points.iter().any(has_fallen) {
            found = Some(Contradiction::NotMonotone);
        } else if self.planes.iter().any(|plane| self.is_above(plane, &point, value)) {
            found = Some(Contradiction::NotConcave);
        }
        self.points.truncate(MEMORY - 1);
        self.points.push_front((point, value));
        found
    }

    /// A plane that concavity puts above the function. `size` is that of the terms in its intercept.
    pub fn add_plane(&mut self, intercept: f64, slopes: Arc<[f64]>, size: f64) -> Option<Contradiction> {
        let plane = Plane { intercept, slopes, size };
        let is_refuted = self.points.iter().any(|(point, value)| self.is_above(&plane, point, *value));
        self.planes.truncate(MEMORY - 1);
        self.planes.push_front(plane);
        is_refuted.then_some(Contradiction::NotConcave)
    }

    fn is_above(&self, plane: &Plane, point: &Pairs, value: f64) -> bool {
        let (product, size) = product(&plane.slopes, point);
        value - (plane.intercept + product)
            > self.allowance(value.abs() + size + plane.size + plane.intercept.abs())
    }

    /// For a comparison of two values. Near 0 callers cap an infinite slope, by far less than would matter to the answer.
    fn allowance(&self, size: f64) -> f64 {
        TOLERANCE * (size + self.highest) + 2.0 * self.noise
    }
}

/// slopes·point, and the sum of its terms' absolute values.
fn product(slopes: &[f64], point: &Pairs) -> (f64, f64) {
    let terms = point.iter().map(|&(id, amount)| slopes[id] * amount);
    (terms.clone().sum(), terms.map(f64::abs).sum())
}

/// Whether no coordinate of `low` is above that of `high`.
fn is_below(low: &Pairs, high: &Pairs) -> bool {
    let amount = |point: &Pairs, id: usize| {
        point.binary_search_by_key(&id, |&(id, _)| id).map_or(0.0, |at| point[at].1)
    };
    low.iter().all(|&(id, x)| x <= amount(high, id)) && high.iter().all(|&(id, x)| x >= amount(low, id))
}
