//! The rates of the linear kernel, from a square root of the inverse information.
//!
//! Let y = W·a be a new member's whitened row, and g = x·‖y‖²/σ². By Sherman and Morrison's formula the inverse
//! becomes Wᵀ·(I − g/(1 + g)·ŷŷᵀ)·W, for the unit vector ŷ. The middle factor is the square of I − uuᵀ, where u is
//! along y and ‖u‖² = 1 − 1/√(1 + g). So W becomes (I − uuᵀ)·W.

use std::sync::{Arc, OnceLock};

use crate::data::Element;
use crate::objective::structure::Memo;
use crate::objective::tally::Tally;
use crate::simd;

/// Up to this many columns W is always an explicit matrix.
pub(super) const NARROW: usize = 64;

/// A square root W of (I + Σ xₑ aₑaₑᵀ/σ²)⁻¹, so that a row's rate is ‖W a‖²/σ².
///
/// Each member shrinks one direction (Potter's update). Working with the root halves the digits
/// that large or dependent rows cancel, against the kernel matrix.
#[derive(Clone, Debug, Default)]
pub(super) struct Whitening {
    /// For sparse rows, 1 + the place of each column that a member has; W leaves the others alone.
    places: Option<Tally<usize>>,
    dimension: usize,
    /// The earlier factors multiplied out: `order` × `order`, row after row.
    matrix: Vec<f64>,
    order: usize,
    /// The later factors, each I − u uᵀ.
    factors: Vec<Arc<Factor>>,
    /// For wide dense rows, the first factors, also once they are multiplied out.
    first: Vec<Arc<Factor>>,
}

#[derive(Debug)]
struct Factor {
    u: Vec<f64>,
    direction: OnceLock<Arc<[f32]>>,
}

impl Whitening {
    pub fn new(is_dense: bool) -> Self {
        Self { places: (!is_dense).then(Tally::default), ..Self::default() }
    }

    /// W as a `width` × `width` matrix, if that is all there is to it.
    pub fn matrix(&self, width: usize) -> Option<&[f64]> {
        (self.places.is_none() && self.factors.is_empty() && self.order == width).then_some(&self.matrix)
    }

    /// Rows vᵢ with ‖W a‖² ≤ ‖a‖² − Σ (vᵢ·a)², where equality holds unless there are more members than these.
    /// A screen asks again and again, so each is computed once.
    pub fn directions(&self) -> Vec<Arc<[f32]>> {
        let direction = |at: usize| {
            // ‖(I − uuᵀ)y‖² = ‖y‖² − (2 − ‖u‖²)·(u·y)², and y is the row after the earlier factors.
            let mut v = self.first[at].u.clone();
            let length = (2.0 - simd::dot(&v, &v)).sqrt();
            for earlier in self.first[..at].iter().rev() {
                let along = simd::dot(&earlier.u, &v);
                simd::add_scaled(&mut v, -along, &earlier.u);
            }
            v.iter().map(|entry| (length * entry) as f32).collect()
        };
        (0..self.first.len())
            .map(|at| self.first[at].direction.get_or_init(|| direction(at)).clone())
            .collect()
    }

    pub fn rate(&self, element: Element<'_>, precision: f64, memo: &mut Memo) -> f64 {
        let outside = self.whiten(element, memo);
        precision * (simd::dot(&memo.values, &memo.values) + outside)
    }

    /// Leaves W a in `memo`, and returns the squared norm of the columns that no member has.
    fn whiten(&self, element: Element<'_>, memo: &mut Memo) -> f64 {
        let is_resumable = self.order == 0 && self.places.is_none() && element.columns().is_none();
        let mut outside = 0.0;
        if !is_resumable || memo.members == 0 {
            outside = self.gather(element, &mut memo.values);
            memo.members = 0;
        }

        // Apply the matrix, whose product is built behind y and then takes its place.
        let y = &mut memo.values;
        if self.order > 0 {
            let len = y.len();
            for row in self.matrix.chunks_exact(self.order) {
                y.push(simd::dot(row, y));
            }
            y.copy_within(len.., 0);
            y.truncate(len);
        }

        // Apply the factors that the memo has not seen.
        for u in self.factors[memo.members..].iter().map(|factor| &factor.u) {
            let along = simd::dot(u, y);
            simd::add_scaled(y, -along, u);
        }
        memo.members = if is_resumable { self.factors.len() } else { 0 };
        outside
    }

    /// Puts the row into y by places, and returns the squared norm of what has none.
    fn gather(&self, element: Element<'_>, y: &mut Vec<f64>) -> f64 {
        y.clear();
        y.reserve(self.dimension + self.order);
        if self.places.is_none() && element.columns().is_none() && element.extent() == self.dimension {
            y.extend_from_slice(element.values());
            return 0.0;
        }
        y.resize(self.dimension, 0.0);
        let mut outside = 0.0;
        for (column, value) in element.entries() {
            let place = self.places.as_ref().map_or(Some(column), |places| places.get(column).checked_sub(1));
            match place.and_then(|place| y.get_mut(place)) {
                Some(entry) => *entry = value,
                None => outside += value * value,
            }
        }
        outside
    }

    /// Returns the rate that the element had.
    pub fn add(&mut self, element: Element<'_>, amount: f64, precision: f64, whitened: &mut Memo) -> f64 {
        match &mut self.places {
            None => self.dimension = self.dimension.max(element.extent()),
            Some(places) => {
                for (column, _) in element.entries() {
                    if places.get(column) == 0 {
                        self.dimension += 1;
                        *places.at(column) = self.dimension;
                    }
                }
            }
        }

        let rate = self.rate(element, precision, whitened);
        // 1 − 1/r is (r² − 1)/(r·(1 + r)), which does not cancel.
        let root = (1.0 + amount * rate).sqrt();
        let scale = (amount * precision / (root * (1.0 + root))).sqrt();
        let factor = Arc::new(Factor {
            u: whitened.values.iter().map(|y| scale * y).collect(),
            direction: OnceLock::new(),
        });
        if self.places.is_none() && self.dimension > NARROW && self.first.len() < self.dimension {
            self.first.push(factor.clone());
        }
        self.factors.push(factor);

        // Half as many factors as columns cost what the matrix does.
        if self.dimension <= NARROW
            || self.order == self.dimension
            || 2 * self.factors.len() >= self.dimension
        {
            self.multiply_out();
        }
        rate
    }

    fn multiply_out(&mut self) {
        // New columns extend the matrix by the identity.
        let order = self.dimension;
        if self.order < order {
            let mut matrix = vec![0.0; order * order];
            for (at, row) in matrix.chunks_exact_mut(order).enumerate() {
                if at < self.order {
                    row[..self.order].copy_from_slice(&self.matrix[at * self.order..][..self.order]);
                } else {
                    row[at] = 1.0;
                }
            }
            self.matrix = matrix;
            self.order = order;
        }

        // W −= u·(uᵀW).
        for factor in self.factors.drain(..) {
            let mut combined = vec![0.0; order];
            for (row, &u) in self.matrix.chunks_exact(order.max(1)).zip(&factor.u) {
                simd::add_scaled(&mut combined, u, row);
            }
            for (row, &u) in self.matrix.chunks_exact_mut(order.max(1)).zip(&factor.u) {
                simd::add_scaled(row, -u, &combined);
            }
        }
    }
}
