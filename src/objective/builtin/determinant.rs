//! ln det B for B = I + D^½·M·D^½ on the members of a point, and its slopes, by matrix products.
//!
//! An element with entries m against the members has the slope Mₑₑ − ‖L⁻¹·D^½·m‖², where B = L·Lᵀ. For a member
//! that equals (1 − B⁻¹ₑₑ)/xₑ, which takes no further work.

use ndarray::Array2;
use rustc_hash::FxHashMap;

use crate::data::{Element, OwnedElement};
use crate::linalg::cholesky::{inverse_factor, squared_rows, times_triangle};
use crate::objective::structure::Linearization;
use crate::runtime::memory;

/// Slopes are found for this many elements at a time.
const BLOCK: usize = 512;
/// With fewer members, one substitution for each element is as fast.
const LEAST_MEMBERS: usize = 64;
/// An inverse loses about the digits of Bₑₑ·B⁻¹ₑₑ. Beyond this, substitution is the more accurate way.
const MOST_INFLATION: f64 = 1e5;
/// 1 − B⁻¹ₑₑ below this has lost too many digits.
const LEAST_LEVERAGE: f64 = 1e-3;
/// The logarithm of a matrix that is nearly I has few digits too.
pub(super) const LEAST_VALUE: f64 = 1e-2;
/// B, its inverse factor, and two matrices on the way there.
const BYTES_PER_ENTRY: usize = 4 * size_of::<f64>();

/// M = K − `SHIFT`·I, for a positive semidefinite K.
pub(crate) trait ShiftedKernel: Sync {
    const SHIFT: f64;

    /// K's entry.
    fn entry(&self, member: Element<'_>, element: Element<'_>) -> f64;

    /// The slope of an element, from ‖L⁻¹·D^½·m‖². `minor` has the members' ids, and then its own.
    fn slope(&self, element: Element<'_>, explained: f64, minor: &dyn Fn() -> Vec<usize>) -> f64;
}

pub(crate) struct Determinant<'k, K> {
    kernel: &'k K,
    /// Each with the root of its amount.
    members: Vec<(OwnedElement, f64)>,
    /// L⁻ᵀ.
    root: Array2<f64>,
    /// The members' slopes by id, where they are accurate.
    known: FxHashMap<usize, f64>,
    value: f64,
}

fn shifted<K: ShiftedKernel>(kernel: &K, member: Element<'_>, element: Element<'_>) -> f64 {
    kernel.entry(member, element) - if member.id() == element.id() { K::SHIFT } else { 0.0 }
}

impl<'k, K: ShiftedKernel> Determinant<'k, K> {
    /// `None` if the members are few, or B is too near to singular or to I for this way.
    pub fn new(kernel: &'k K, members: &[(Element<'_>, f64)]) -> Option<Self> {
        let size = members.len();
        let excess =
            |&(element, amount): &(Element<'_>, f64)| (amount * shifted(kernel, element, element)).abs();
        let is_suited = size >= LEAST_MEMBERS && members.iter().map(excess).sum::<f64>() >= LEAST_VALUE;
        if !is_suited || memory::require(BYTES_PER_ENTRY * size * size).is_err() {
            return None;
        }

        // Form the lower triangle of B.
        let roots: Vec<f64> = members.iter().map(|member| member.1.sqrt()).collect();
        let mut matrix = Array2::zeros((size, size));
        for (at, (mut row, &(element, amount))) in matrix.rows_mut().into_iter().zip(members).enumerate() {
            for ((entry, &(earlier, _)), root) in row.iter_mut().zip(&members[..at]).zip(&roots) {
                *entry = root * roots[at] * shifted(kernel, element, earlier);
            }
            row[at] = amount * kernel.entry(element, element) + (1.0 - amount * K::SHIFT);
        }

        // Factor it, and see whether the inverse has kept its digits.
        let factor = inverse_factor(matrix.view())?;
        let value = factor.log_det();
        let inverse_diagonal: Vec<f64> = squared_rows(&factor.upper).collect();
        let is_accurate = matrix
            .diag()
            .iter()
            .zip(&inverse_diagonal)
            .all(|(entry, inverse)| entry * inverse <= MOST_INFLATION);
        if !(is_accurate && value.is_finite() && value.abs() >= LEAST_VALUE) {
            return None;
        }

        // The members' slopes. Without a shift, a negative one shows a bad kernel, which is for the kernel to judge.
        let mut known = FxHashMap::default();
        for ((member, amount), inverse) in members.iter().zip(inverse_diagonal) {
            let leverage = 1.0 - inverse;
            if leverage >= LEAST_LEVERAGE || (K::SHIFT > 0.0 && leverage <= -LEAST_LEVERAGE) {
                known.insert(member.id(), leverage / amount);
            }
        }
        let members = members.iter().map(|&(member, _)| member.into()).zip(roots).collect();
        Some(Self { kernel, members, root: factor.upper, known, value })
    }
}

impl<K: ShiftedKernel> Linearization for Determinant<'_, K> {
    fn value(&self) -> f64 {
        self.value
    }

    fn slopes(&self, elements: &[Element<'_>], slopes: &mut [f64]) {
        let mut unknown = Vec::new();
        for (&element, slope) in elements.iter().zip(slopes) {
            match self.known.get(&element.id()) {
                Some(&known) => *slope = known,
                None => unknown.push((element, slope)),
            }
        }
        for block in unknown.chunks_mut(BLOCK) {
            let entries = Array2::from_shape_fn((block.len(), self.members.len()), |(row, column)| {
                let (member, root) = &self.members[column];
                root * shifted(self.kernel, block[row].0, member.view())
            });
            let projections = times_triangle(entries.view(), self.root.view());
            for ((element, slope), explained) in block.iter_mut().zip(squared_rows(&projections)) {
                let minor = || self.members.iter().map(|member| member.0.id).chain([element.id()]).collect();
                **slope = self.kernel.slope(*element, explained, &minor);
            }
        }
    }
}
