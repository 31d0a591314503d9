//! Some rows laid out for products, in `f64` for values or in `f32` for a search.

use std::sync::OnceLock;

use ndarray::linalg::general_mat_mul;
use ndarray::{Array2, ArrayView2, ArrayViewMut2, LinalgScalar};
use rustc_hash::FxHashMap;

use super::{Formula, Space};
use crate::data::Rows;
use crate::simd::{sum_pairs, widest};

/// ‖a‖² + ‖b‖² − 2a·b has lost too many digits if it is below this share of ‖a‖² + ‖b‖².
const CANCELLED: f64 = 1e-4;

pub(crate) trait Real: LinalgScalar + PartialOrd + Into<f64> + Send + Sync {
    fn rounded(value: f64) -> Self;
}

impl Real for f64 {
    fn rounded(value: f64) -> Self {
        value
    }
}

impl Real for f32 {
    fn rounded(value: f64) -> Self {
        value as Self
    }
}

pub(crate) struct Panel<'p, T> {
    space: &'p Space,
    rows: &'p Rows<'p>,
    pub positions: Vec<usize>,
    squares: Vec<T>,
    /// Row after row; if sparse, with the column of each value and the end of each row.
    values: Vec<T>,
    columns: Vec<usize>,
    ends: Vec<usize>,
    /// For each column of sparse rows, the (row, value) that it has.
    by_column: OnceLock<FxHashMap<usize, Vec<(u32, T)>>>,
}

impl Space {
    pub fn panel<'p, T: Real>(
        &'p self,
        rows: &'p Rows<'p>,
        positions: impl IntoIterator<Item = usize>,
    ) -> Panel<'p, T> {
        let positions: Vec<usize> = positions.into_iter().collect();
        let mut squares = Vec::new();
        let mut values = Vec::with_capacity(positions.len() * self.centre.len());
        let mut columns = Vec::new();
        let mut ends = Vec::new();
        let mut scratch = Vec::new();
        let mut moved = Vec::new();
        for &at in &positions {
            if !self.is_sparse
                && let Some(row) = rows.single_row(at)
            {
                squares.push(self.lay_out(row, &self.centre, &mut values));
                continue;
            }
            let row = rows.read(at, &mut scratch);
            if self.is_sparse {
                moved.clear();
                for (column, value) in row.entries().filter(|entry| entry.1 != 0.0) {
                    columns.push(column);
                    moved.push(value);
                }
                ends.push(columns.len());
                squares.push(self.lay_out(&moved, &vec![0.0; moved.len()], &mut values));
            } else if row.columns().is_none() {
                squares.push(self.lay_out(row.values(), &self.centre, &mut values));
            } else {
                let dense: Vec<f64> = (0..self.centre.len()).map(|column| row.get(column)).collect();
                squares.push(self.lay_out(&dense, &self.centre, &mut values));
            }
        }
        Panel { space: self, rows, positions, squares, values, columns, ends, by_column: OnceLock::new() }
    }

    /// Appends a row in the space's coordinates, and returns its squared length there.
    fn lay_out<T: Real>(&self, row: &[impl Real], centre: &[f64], values: &mut Vec<T>) -> T {
        let start = values.len();
        let square = sum_pairs(row, centre, |value, centre| (value - centre) * (value - centre));
        let factor = if self.kernel.0 == Formula::Cosine { square.sqrt() } else { self.unit }.recip();
        values.resize(start + row.len(), T::zero());
        widest(
            row.len(),
            #[inline(always)]
            || {
                for ((laid_out, &value), centre) in values[start..].iter_mut().zip(row).zip(centre) {
                    *laid_out = T::rounded(factor * (value.into() - centre));
                }
            },
        );
        T::rounded(square * factor * factor)
    }
}

impl<T: Real> Panel<'_, T> {
    fn len(&self) -> usize {
        self.positions.len()
    }

    fn matrix(&self) -> ArrayView2<'_, T> {
        ArrayView2::from_shape((self.len(), self.space.centre.len()), &self.values)
            .expect("each row has the space's width")
    }

    fn entries(&self, row: usize) -> impl Iterator<Item = (usize, T)> {
        let start = if row == 0 { 0 } else { self.ends[row - 1] };
        (start..self.ends[row]).map(|at| (self.columns[at], self.values[at]))
    }

    fn by_column(&self) -> &FxHashMap<usize, Vec<(u32, T)>> {
        self.by_column.get_or_init(|| {
            let mut lists: FxHashMap<usize, Vec<(u32, T)>> = FxHashMap::default();
            for row in 0..self.len() {
                for (column, value) in self.entries(row) {
                    lists.entry(column).or_default().push((row as u32, value));
                }
            }
            lists
        })
    }

    /// For each row, how far its closeness to any of `other`'s may be off, where numbers are rounded by `epsilon`.
    ///
    /// Rounding two rows and summing their d products errs by at most (d + 2)·ε·‖a‖·‖b‖ ≤ (d + 2)·ε·(‖a‖² + ‖b‖²)/2.
    /// A distance doubles that, and adds four more roundings of at most 2·(‖a‖² + ‖b‖²). Underflow adds a constant.
    pub fn closeness_errors(&self, other: &Self, epsilon: f64) -> impl Iterator<Item = f64> {
        let largest = other.squares.iter().fold(0.0, |most: f64, &square| most.max(square.into()));
        (0..self.len()).map(move |row| {
            let terms =
                if self.space.is_sparse { self.entries(row).count() } else { self.space.centre.len() };
            (terms + 10) as f64
                * (epsilon * (self.squares[row].into() + largest) + f64::from(f32::MIN_POSITIVE))
        })
    }

    /// The closeness of each of these rows to each of `other`'s, row after row.
    pub fn closeness(&self, other: &Panel<'_, T>) -> Vec<T> {
        let mut table = Array2::zeros((self.len(), other.len()));
        self.write_closeness(other, table.view_mut());
        table.into_raw_vec_and_offset().0
    }

    /// The same into a table of zeros, each of whose rows is contiguous.
    pub(super) fn write_closeness(&self, other: &Panel<'_, T>, mut table: ArrayViewMut2<'_, T>) {
        if !self.space.is_sparse {
            general_mat_mul(T::one(), &self.matrix(), &other.matrix().t(), T::zero(), &mut table);
        }
        for (row, line) in table.rows_mut().into_iter().enumerate() {
            let line = line.into_slice().expect("a row is contiguous");
            if self.space.is_sparse {
                let lists = other.by_column();
                for (column, value) in self.entries(row) {
                    for &(at, theirs) in lists.get(&column).into_iter().flatten() {
                        line[at as usize] = line[at as usize] + value * theirs;
                    }
                }
            }
            if self.space.kernel.is_radial() {
                self.turn_into_distances(row, other, line);
            }
        }
    }

    /// From products to minus the squared distances. Those that have cancelled, or overflowed, are taken directly.
    fn turn_into_distances(&self, row: usize, other: &Panel<'_, T>, line: &mut [T]) {
        let own = self.squares[row];
        let cancelled = T::rounded(CANCELLED);
        let is_sound = move |closeness: T, theirs: T| closeness + cancelled * (own + theirs) <= T::zero();
        let are_sound = widest(
            line.len(),
            #[inline(always)]
            || {
                let mut are_sound = true;
                for (entry, &theirs) in line.iter_mut().zip(&other.squares) {
                    *entry = *entry + *entry - (own + theirs);
                    are_sound &= is_sound(*entry, theirs);
                }
                are_sound
            },
        );
        if are_sound {
            return;
        }
        let mut own_scratch = Vec::new();
        let mut other_scratch = Vec::new();
        let point = self.rows.read(self.positions[row], &mut own_scratch);
        for (at, entry) in line.iter_mut().enumerate() {
            if !is_sound(*entry, other.squares[at]) {
                let square = point.squared_distance(other.rows.read(other.positions[at], &mut other_scratch));
                *entry = T::rounded(-square / self.space.unit / self.space.unit);
            }
        }
    }
}
