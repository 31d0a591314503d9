use std::sync::{Arc, OnceLock};

use crate::data::Element;
use crate::objective::builtin::tally::Tally;
use crate::objective::structure::Memo;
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
        let y = &mut memo.values;
        if self.order > 0 {
            let len = y.len();
            for row in self.matrix.chunks_exact(self.order) {
                y.push(simd::dot(row, y));
            }
            y.copy_within(len.., 0);
            y.truncate(len);
        }
        for u in self.factors[memo.members..].iter().map(|factor| &factor.u) {
            let along = simd::dot(u, y);
            simd::add_scaled(y, -along, u);
        }
        memo.members = if is_resumable { self.factors.len() } else { 0 };
        outside
    }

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

    pub fn add(&mut self, element: Element<'_>, amount: f64, precision: f64) {
        match &mut self.places {
            None => self.dimension = self.dimension.max(element.extent()),
            Some(places) => element.entries().for_each(|(column, _)| {
                if places.get(column) == 0 {
                    self.dimension += 1;
                    *places.at(column) = self.dimension;
                }
            }),
        }
        let mut whitened = Memo::default();
        let growth = amount * self.rate(element, precision, &mut whitened);
        // u = y·√(β/‖y‖²) with β = 1 − 1/√(1 + growth), written without that subtraction.
        let root = (1.0 + growth).sqrt();
        let scale = (amount * precision / (root * (1.0 + root))).sqrt();
        let factor = Arc::new(Factor {
            u: whitened.values.iter().map(|y| scale * y).collect(),
            direction: OnceLock::new(),
        });
        if self.places.is_none() && self.dimension > NARROW && self.first.len() < self.dimension {
            self.first.push(factor.clone());
        }
        self.factors.push(factor);
        if self.dimension <= NARROW
            || self.order == self.dimension
            || 2 * self.factors.len() >= self.dimension
        {
            self.multiply_out();
        }
    }

    fn multiply_out(&mut self) {
        let (old, order) = (self.order, self.dimension);
        if old < order {
            let entry = |row, column| match row < old && column < old {
                true => self.matrix[row * old + column],
                false => f64::from(u8::from(row == column)),
            };
            self.matrix = (0..order * order).map(|at| entry(at / order, at % order)).collect();
            self.order = order;
        }
        for factor in self.factors.drain(..).filter(|_| order > 0) {
            let u = &factor.u;
            let mut combined = vec![0.0; order];
            self.matrix
                .chunks_exact(order)
                .zip(u)
                .for_each(|(row, &u)| simd::add_scaled(&mut combined, u, row));
            self.matrix
                .chunks_exact_mut(order)
                .zip(u)
                .for_each(|(row, &u)| simd::add_scaled(row, -u, &combined));
        }
    }
}
