//! A Cholesky factor that grows by a member at a time.

use std::sync::Arc;

use ndarray::linalg::general_mat_mul;
use ndarray::{Array2, Axis};
use rustc_hash::FxHashMap;

use crate::data::Element;
use crate::objective::structure::Memo;
use crate::runtime::memory;
use crate::simd::{self, LANES};

/// A narrowing looks at its `halt` after so many rows of a product.
const STRIP: usize = 128;

/// The Cholesky factor of I + D^½ M D^½ for the members of a point, one row for each.
///
/// For a further element with entries m against the members, z = L⁻¹ D^½ m is its *projection*, and
/// adding an amount q of it multiplies the determinant by 1 + q·(M_ee − ‖z‖²).
#[derive(Clone, Debug, Default)]
pub(crate) struct Gram {
    /// The members' own projections, each onto those before it, packed.
    projections: Vec<f64>,
    /// √xᵢ over the diagonal of L.
    weights: Vec<f64>,
    /// The members from before the last [narrowing](Self::narrow), which have no rows here.
    eliminated: Option<Arc<Eliminated>>,
    /// Where each later member stands in that.
    places: Vec<usize>,
}

/// All that some members mean to a few further elements: the inner products of those elements' projections.
#[derive(Debug)]
struct Eliminated {
    members: usize,
    /// Each element's row and column in `products`, by id.
    places: FxHashMap<usize, usize>,
    products: Array2<f64>,
}

impl Gram {
    pub fn len(&self) -> usize {
        self.weights.len() + self.eliminated.as_ref().map_or(0, |eliminated| eliminated.members)
    }

    /// The measured nanoseconds of a projection whose entries take `entry` nanoseconds each.
    pub fn nanoseconds(members: usize, entry: f64) -> f64 {
        60.0 + members as f64 * (8.0 + entry + 0.08 * members as f64)
    }

    /// A member's projection onto those before it, and its weight.
    pub fn row(&self, member: usize) -> (&[f64], f64) {
        (&self.projections[member * member.saturating_sub(1) / 2..][..member], self.weights[member])
    }

    /// Extends the projection of element `id` in `memo` to all members, and returns its squared norm.
    #[inline]
    pub fn project(&self, id: usize, memo: &mut Memo, entry: impl Fn(usize) -> f64) -> f64 {
        let z = &mut memo.values;
        let len = self.weights.len();
        let known = z.len();

        // The entries first: they are independent, so their loads and exponentials overlap.
        let first_kept = self.len() - len;
        z.extend((first_kept + known..self.len()).map(entry));

        // Take off what the eliminated members explain.
        let mut explained_earlier = 0.0;
        if let Some(Eliminated { places, products, .. }) = self.eliminated.as_deref() {
            let products = products.row(places[&id]);
            for (entry, &place) in z.iter_mut().zip(&self.places).skip(known) {
                *entry -= products[place];
            }
            explained_earlier = products[places[&id]];
        }

        // Substitute. Rows go eight at a time through what precedes them all, with the rounding of one at a time.
        let mut heads = None;
        for member in known..len {
            let (row, weight) = self.row(member);
            let first = member / LANES * LANES;
            if member == first {
                let rows = || std::array::from_fn(|at| self.row(first + at).0);
                heads = (first + LANES <= len).then(|| simd::dots(rows(), z[..first].as_chunks().0));
            }
            let explained = match &heads {
                Some(heads) => heads[member - first] + simd::dot(&row[first..], &z[first..]),
                None => simd::dot(row, z),
            };
            z[member] = weight * (z[member] - explained);
        }
        explained_earlier + simd::dot(z, z)
    }

    /// Eliminates all members, so that these elements, and no others, are projected only onto later ones. Halving a
    /// range of n elements again and again then takes n³ operations in all, and not that many at each depth.
    pub fn narrow(
        &mut self,
        elements: &[Element<'_>],
        entry: impl Fn(usize, Element<'_>) -> f64,
        halt: &dyn Fn() -> bool,
    ) {
        let size = elements.len();
        let len = self.weights.len();
        // Products of many elements would cost more than a few members do.
        let is_worthwhile =
            size <= 2 * self.len() && memory::require(size_of::<f64>() * size * (size + len)).is_ok();
        let places: FxHashMap<usize, usize> = elements.iter().map(|element| element.id()).zip(0..).collect();
        if !is_worthwhile || places.len() < size {
            return;
        }

        // Project the elements.
        let mut projections = Array2::zeros((size, len));
        let mut memo = Memo::default();
        for (at, (&element, mut row)) in elements.iter().zip(projections.rows_mut()).enumerate() {
            if at % LANES == LANES - 1 && halt() {
                return;
            }
            self.project(element.id(), memo.cleared(), |member| entry(member, element));
            row.assign(&ndarray::aview1(&memo.values));
        }

        // Add their inner products to those of any earlier elimination.
        let mut products = match self.eliminated.as_deref() {
            Some(Eliminated { places, products, .. }) => {
                let kept: Vec<usize> = elements.iter().map(|element| places[&element.id()]).collect();
                Array2::from_shape_fn((size, size), |(row, column)| products[(kept[row], kept[column])])
            }
            None => Array2::zeros((size, size)),
        };
        let strips = projections.axis_chunks_iter(Axis(0), STRIP);
        for (rows, mut sums) in strips.zip(products.axis_chunks_iter_mut(Axis(0), STRIP)) {
            if halt() {
                return;
            }
            general_mat_mul(1.0, &rows, &projections.t(), 1.0, &mut sums);
        }
        let eliminated = Some(Arc::new(Eliminated { members: self.len(), places, products }));
        *self = Self { eliminated, ..Self::default() };
    }

    /// Appends a member, whose amount multiplies the determinant by `pivot`.
    pub fn push(&mut self, id: usize, projection: &Memo, amount: f64, pivot: f64) {
        self.places.extend(self.eliminated.as_ref().map(|eliminated| eliminated.places[&id]));
        self.projections.extend_from_slice(&projection.values);
        self.weights.push((amount / pivot).sqrt());
    }

    /// The error of a residual against so many members, which cancels down from `diagonal`.
    ///
    /// The computed factor is that of a matrix whose entries are off by (members + 1)·ε/2 of their diagonals (Higham
    /// 2002, Theorem 10.5). This is eight times that, for the entries' own errors and for how the residual depends on them.
    /// It is an estimate: a bound would have the factor's condition in it.
    pub fn rounding(members: usize, diagonal: f64) -> f64 {
        4.0 * (members + 1) as f64 * f64::EPSILON * diagonal
    }
}
