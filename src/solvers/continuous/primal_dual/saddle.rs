//! The saddle-point problem: one matrix whose rows are the curves' sums and then the constraints.

use std::ops::Range;

use crate::feasible::Cardinality;
use crate::linalg::sparse::Sparse;
use crate::objective::saturation::ScaledCurve;
use crate::objective::structure::CurveSum;
use crate::problem::Problem;
use crate::runtime::workers::Workers;

/// A thread takes rows or columns with about this many entries at a time, where each counts as two more.
const ENTRIES_PER_JOB: usize = 1 << 15;
const ENTRIES_OF_A_ROW: usize = 2;

/// A matrix, with the blocks of rows that threads take.
pub(super) struct Blocked {
    pub matrix: Sparse,
    blocks: Vec<Range<usize>>,
    workers: Workers,
}

pub(super) struct Saddle {
    pub constant: f64,
    pub linear: Vec<f64>,
    pub curves: Vec<ScaledCurve>,
    /// Of the rows after the curves'.
    pub limits: Vec<(f64, f64)>,
    /// Whether each of those only has positive entries, so that its upper limit is a budget.
    is_a_budget: Vec<bool>,
    pub rows: Blocked,
    /// The transpose.
    pub columns: Blocked,
    /// Each coordinate's upper end. Where the presolve has cut the caller's box to 1 it is above that, so that the end
    /// takes no constraint's multiplier.
    pub ends: Vec<f64>,
    pub has_the_callers_box: bool,
}

impl Blocked {
    fn new(matrix: Sparse, workers: &Workers) -> Self {
        let mut blocks = Vec::new();
        let mut start = 0;
        let mut entries = 0;
        for at in 0..matrix.len() {
            entries += matrix.row(at).len() + ENTRIES_OF_A_ROW;
            if entries >= ENTRIES_PER_JOB || at + 1 == matrix.len() {
                blocks.push(start..at + 1);
                (start, entries) = (at + 1, 0);
            }
        }
        Self { matrix, blocks, workers: workers.clone() }
    }

    /// `work` on each block, with its part of an array that has an entry for each row.
    pub fn update<T: Send>(&self, array: &mut [T], work: impl Fn(Range<usize>, &mut [T]) + Sync) {
        let mut rest = array;
        let part =
            |block: &Range<usize>| (block.clone(), rest.split_off_mut(..block.len()).unwrap_or_default());
        self.workers.map(self.blocks.iter().map(part).collect(), |(block, part)| work(block, part));
    }

    /// The same for two arrays.
    pub fn update_both(&self, arrays: [&mut [f64]; 2], work: impl Fn(Range<usize>, [&mut [f64]; 2]) + Sync) {
        let mut rests = arrays;
        let parts = |block: &Range<usize>| {
            (
                block.clone(),
                rests.each_mut().map(|rest| rest.split_off_mut(..block.len()).unwrap_or_default()),
            )
        };
        self.workers.map(self.blocks.iter().map(parts).collect(), |(block, parts)| work(block, parts));
    }

    /// A number for each row.
    pub fn map(&self, of_row: impl Fn(usize) -> f64 + Sync) -> Vec<f64> {
        let mut numbers = vec![0.0; self.matrix.len()];
        self.update(&mut numbers, |block, part| {
            block.zip(part).for_each(|(at, number)| *number = of_row(at))
        });
        numbers
    }

    /// Several sums over the rows. Each term passes through at most [`Self::additions`].
    pub fn sums<const N: usize>(&self, terms: impl Fn(usize) -> [f64; N] + Sync) -> [f64; N] {
        let add = |sums: [f64; N], terms: [f64; N]| std::array::from_fn(|at| sums[at] + terms[at]);
        let of_block = |block: Range<usize>| block.map(&terms).fold([0.0; N], add);
        self.workers.map(self.blocks.clone(), of_block).into_iter().fold([0.0; N], add)
    }

    pub fn additions(&self) -> usize {
        self.matrix.len().min(ENTRIES_PER_JOB) + self.blocks.len()
    }
}

impl Saddle {
    pub fn new(problem: &Problem<'_>, form: CurveSum, cardinality: Cardinality) -> Self {
        let set = &*problem.feasible;
        let CurveSum { constant, curves, coefficients, linear } = form;
        let len = linear.len();

        // List the constraints, with Σy ≤ k as the last.
        let mut limits: Vec<_> = set.constraints().iter().map(|row| (row.lower, row.upper)).collect();
        let mut is_a_budget: Vec<bool> =
            set.constraints().iter().map(|row| row.entries.iter().all(|entry| entry.1 > 0.0)).collect();
        let count = cardinality.limits(set.k);
        limits.extend(count);
        is_a_budget.extend(count.map(|_| true));

        // Put their coefficients below the curves'.
        let entries: usize = set.constraints().iter().map(|row| row.entries.len()).sum();
        let mut columns =
            Sparse::with_capacity(len, coefficients.entries() + entries + count.map_or(0, |_| len));
        for at in 0..len {
            let in_count = count.map(|_| (limits.len() - 1, 1.0));
            let in_constraints = set.column(at).iter().copied().chain(in_count);
            coefficients.row(at).iter().for_each(|(curve, value)| columns.push(curve, value));
            in_constraints.for_each(|(number, value)| columns.push(curves.len() + number, value));
            columns.end_row();
        }
        drop(coefficients);

        let workers = &problem.settings.workers;
        let has_the_callers_box = set.uncut_ends.len() == len && count.is_none();
        Self {
            rows: Blocked::new(columns.transposed(curves.len() + limits.len()), workers),
            columns: Blocked::new(columns, workers),
            ends: if has_the_callers_box { set.uncut_ends.clone() } else { vec![1.0; len] },
            has_the_callers_box,
            constant,
            linear,
            curves,
            limits,
            is_a_budget,
        }
    }

    pub fn len(&self) -> usize {
        self.linear.len()
    }

    /// `None` for a curve's row.
    #[inline]
    pub fn limits_of(&self, row: usize) -> Option<(f64, f64)> {
        Some(self.limits[row.checked_sub(self.curves.len())?])
    }

    /// With the stand-in for ln 0, and whether that was needed.
    pub fn value(&self, amounts: &[f64]) -> (f64, bool) {
        let of_row = |row: usize| {
            let Some(curve) = self.curves.get(row) else { return [0.0; 2] };
            let sum = self.rows.matrix.row(row).dot(amounts);
            [curve.value(sum), f64::from(curve.is_undefined_at(sum))]
        };
        let [of_curves, undefined] = self.rows.sums(of_row);
        (self.constant + of_curves + crate::simd::dot(&self.linear, amounts), undefined > 0.0)
    }

    /// Whether less of any amount always fits.
    pub fn has_only_budgets(&self) -> bool {
        self.is_a_budget.iter().zip(&self.limits).all(|(&is_a_budget, limits)| is_a_budget && limits.0 <= 0.0)
    }

    /// The point in the unit box, with each amount divided by the most by which any of its budgets is overdrawn.
    pub fn within_budgets(&self, amounts: &[f64]) -> Vec<f64> {
        let overdrafts = self.rows.map(|row| match row.checked_sub(self.curves.len()) {
            Some(number) if self.is_a_budget[number] => {
                self.rows.matrix.row(row).dot(amounts) / self.limits[number].1.max(0.0)
            }
            _ => 1.0,
        });
        // The maximum passes over the NaN of 0/0.
        let worst = |at: usize| {
            self.columns.matrix.row(at).iter().fold(1.0, |worst: f64, (row, _)| worst.max(overdrafts[row]))
        };
        self.columns.map(|at| (amounts[at] / worst(at)).min(1.0))
    }
}
