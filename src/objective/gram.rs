use super::abilities::Memo;
use crate::simd::{self, LANES};

/// The Cholesky factor of I + D^½ M D^½ for the members of a point, one row for each.
///
/// For a further element with entries m against the members, z = L⁻¹ D^½ m is its *projection*, and
/// adding an amount q of it multiplies the determinant by 1 + q·(M_ee − ‖z‖²).
#[derive(Clone, Debug, Default)]
pub(super) struct Gram {
    /// The members' own projections, each onto those before it, packed.
    projections: Vec<f64>,
    /// √xᵢ over the diagonal of L.
    weights: Vec<f64>,
}

impl Gram {
    pub fn len(&self) -> usize {
        self.weights.len()
    }

    /// The nanoseconds of a projection whose entries take `entry` nanoseconds each.
    pub fn nanoseconds(members: usize, entry: f64) -> f64 {
        60.0 + members as f64 * (8.0 + entry + 0.08 * members as f64)
    }

    pub fn row(&self, member: usize) -> (&[f64], f64) {
        (&self.projections[member * member.saturating_sub(1) / 2..][..member], self.weights[member])
    }

    /// Extends the projection in `memo` to all members, and returns its squared norm.
    #[inline]
    pub fn project(&self, memo: &mut Memo, entry: impl Fn(usize) -> f64) -> f64 {
        let z = &mut memo.values;
        let known = z.len();
        // The entries first: they are independent, so their loads and exponentials overlap.
        z.extend((known..self.len()).map(entry));
        // Rows go eight at a time through what precedes them all, with the rounding of one at a time.
        let mut heads = None;
        for member in known..self.len() {
            let ((row, weight), first) = (self.row(member), member / LANES * LANES);
            if member == first {
                let rows = || std::array::from_fn(|at| self.row(first + at).0);
                heads = (first + LANES <= self.len()).then(|| simd::dots(rows(), z[..first].as_chunks().0));
            }
            let explained = match &heads {
                Some(heads) => heads[member - first] + simd::dot(&row[first..], &z[first..]),
                None => simd::dot(row, z),
            };
            z[member] = weight * (z[member] - explained);
        }
        simd::dot(z, z)
    }

    /// Appends a member, whose amount multiplies the determinant by `pivot`.
    pub fn push(&mut self, projection: &Memo, amount: f64, pivot: f64) {
        self.projections.extend_from_slice(&projection.values);
        self.weights.push((amount / pivot).sqrt());
    }

    /// diagonal − explained, or 0 where that difference is only rounding.
    pub fn residual(&self, diagonal: f64, explained: f64) -> f64 {
        let residual = diagonal - explained;
        if residual < Self::rounding(self.len(), diagonal) { 0.0 } else { residual }
    }

    /// The error of a residual against so many members, which cancels down from `diagonal`.
    pub fn rounding(members: usize, diagonal: f64) -> f64 {
        4.0 * (members + 1) as f64 * f64::EPSILON * diagonal
    }
}
