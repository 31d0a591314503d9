//! A kernel or covariance matrix from the caller, and the checks of it.

use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};

use rand::{Rng, SeedableRng};

use super::gram::Gram;
use crate::data::{Element, Rows};
use crate::error::{Error, Place, Result, require_size};
use crate::objective::structure::Memo;
use crate::runtime::workers::{Workers, blocks};
use crate::simd;

/// Up to this size the whole matrix is factored; above it, an evenly spaced part of it.
const FULLY_CHECKED: usize = 1024;
const SPOT_CHECKED: usize = 256;
/// So many minors that only looked negative are factored again, before the rest are taken on trust.
const MOST_RECHECKS: usize = 64;
/// The relative error allowed in an entry: that of single precision, or of six printed digits.
const ENTRY_ERROR: f64 = 2e-6;
/// Two mirrored entries may differ by this many such errors.
const MIRROR_ERRORS: f64 = 5.0;
/// They agree to the last digits if their squared difference is below this share of their diagonals' product.
const LAST_DIGITS_SQUARED: f64 = 1e-30;
/// An element is suspect if others explain this many times its variance.
const SUSPECT: f64 = 1.01;
/// The test of symmetry is split into at most so many jobs, of at least so many rows.
const MOST_JOBS: usize = 16;
const LEAST_ROWS: usize = 512;

/// A symmetric positive semidefinite matrix that the caller computed.
///
/// Factoring a large matrix would cost far more than the optimization. It is then checked in part
/// at the start, and on the minors that a solver meets.
#[derive(Debug)]
pub(crate) struct KernelMatrix<'a> {
    rows: Rows<'a>,
    diagonal: Vec<f64>,
    failure: Mutex<Option<Error>>,
    rechecks: AtomicUsize,
}

impl<'a> KernelMatrix<'a> {
    pub fn new(rows: Rows<'a>, workers: &Workers) -> Result<Self> {
        if !rows.is_empty() {
            require_size("the square matrix's number of columns", rows.len(), rows.width())?;
        }
        rows.widen()?;
        let diagonal = rows.iter().enumerate().map(|(at, row)| row.get(at)).collect();
        let matrix = Self { rows, diagonal, failure: Mutex::default(), rechecks: AtomicUsize::new(0) };
        matrix.check_symmetry(workers)?;
        matrix.check_minors()?;
        Ok(matrix)
    }

    pub fn len(&self) -> usize {
        self.diagonal.len()
    }

    #[inline]
    pub fn row(&self, row: usize) -> Element<'_> {
        self.rows.at(row)
    }

    #[inline]
    pub fn entry(&self, row: usize, column: usize) -> f64 {
        self.row(row).get(column)
    }

    #[inline]
    pub fn diagonal(&self, at: usize) -> f64 {
        self.diagonal[at]
    }

    pub fn absolute_row_sum(&self, at: usize) -> f64 {
        self.rows.at(at).values().iter().map(|value| value.abs()).sum()
    }

    /// Whether these elements' rows and columns agree to the last digits. Gains read either triangle, and entries may be rounded.
    pub fn is_symmetric_on(&self, steps: &[(Element<'_>, f64)], base: &[(Element<'_>, f64)]) -> bool {
        let ids = steps.iter().chain(base).map(|(element, _)| element.id());
        let agree = |a: usize, b: usize| {
            (self.entry(a, b) - self.entry(b, a)).powi(2)
                <= LAST_DIGITS_SQUARED * self.diagonal[a] * self.diagonal[b]
        };
        ids.clone().all(|a| ids.clone().all(|b| agree(a, b)))
    }

    pub fn checksum(&self) -> u32 {
        self.rows.checksum()
    }

    /// Whether `explained` has shown the matrix not to be semidefinite. Rounding in a nearly singular
    /// minor can look the same, so the first few suspects are factored with care.
    #[inline]
    pub fn is_disproved(&self, diagonal: f64, explained: f64, minor: impl FnOnce() -> Vec<usize>) -> bool {
        let is_suspect = explained > SUSPECT * diagonal && self.len() > FULLY_CHECKED;
        if !is_suspect || self.rechecks.load(Ordering::Relaxed) >= MOST_RECHECKS {
            return false;
        }
        let Err(error) = self.check_minor(&minor()) else {
            self.rechecks.fetch_add(1, Ordering::Relaxed);
            return false;
        };
        if let Ok(mut failure) = self.failure.lock() {
            failure.get_or_insert(error);
        }
        true
    }

    pub fn take_error(&self) -> Option<Error> {
        self.failure.lock().ok()?.take()
    }

    /// Compares K·r with Kᵀ·r for a random r, which takes one pass in memory order. Only a row
    /// that differs there is compared entry by entry.
    fn check_symmetry(&self, workers: &Workers) -> Result<()> {
        let len = self.len();
        let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(0);
        let scale = |at: usize| if self.diagonal[at] > 0.0 { self.diagonal[at].sqrt() } else { 1.0 };
        let probe: Vec<f64> = (0..len).map(|at| random.random_range(0.5..1.0) / scale(at)).collect();
        let probe_row = Element::dense(0, &probe);
        let parts = workers.try_map(blocks(len, len.div_ceil(MOST_JOBS).max(LEAST_ROWS)), |block| {
            let mut difference = vec![0.0; len];
            for at in block {
                let row = self.rows.at(at);
                if row.columns().is_none() {
                    simd::add_scaled(&mut difference, probe[at], row.values());
                    difference[at] -= row.dot(probe_row);
                    continue;
                }
                for (column, value) in row.entries() {
                    difference[column] += probe[at] * value;
                }
                difference[at] -= row.entries().map(|(column, value)| probe[column] * value).sum::<f64>();
            }
            Ok(difference)
        })?;
        for at in 0..len {
            let difference: f64 = parts.iter().map(|part| part[at]).sum();
            if difference.abs() <= ENTRY_ERROR * scale(at) {
                continue;
            }
            self.rows.at(at).with_id(at).check_finite()?;
            for (column, value) in self.rows.at(at).entries() {
                let mirror = self.entry(column, at);
                if (value - mirror).abs() > MIRROR_ERRORS * ENTRY_ERROR * scale(at) * scale(column) {
                    let reason = format!("it is not symmetric: {value} stands opposite {mirror}");
                    return Err(Error::NotPositiveSemidefinite { place: Place::entry(at, column), reason });
                }
            }
        }
        Ok(())
    }

    fn check_minors(&self) -> Result<()> {
        let len = self.len();
        if let Some(at) = self.diagonal.iter().position(|&entry| entry < 0.0) {
            let reason = format!("its diagonal has {}", self.diagonal[at]);
            return Err(Error::NotPositiveSemidefinite { place: Place::entry(at, at), reason });
        }
        let stride = if len <= FULLY_CHECKED { 1 } else { len.div_ceil(SPOT_CHECKED) };
        self.check_minor(&(0..len).step_by(stride).collect::<Vec<_>>())
    }

    fn check_minor(&self, ids: &[usize]) -> Result<()> {
        // Independent errors in the entries move an eigenvalue by about twice the root of the size times one of them.
        let raise = 1.0 + 2.0 * ENTRY_ERROR * (ids.len() as f64).sqrt();
        let Some(at) = self.first_bad_pivot(ids, |diagonal| raise * diagonal + f64::MIN_POSITIVE) else {
            return Ok(());
        };
        let reason = "a principal minor with this row is negative".into();
        Err(Error::NotPositiveSemidefinite { place: Place::element(at), reason })
    }

    /// Factors the minor of these ids with another diagonal, and returns the id at which that fails.
    pub fn first_bad_pivot(&self, ids: &[usize], changed: impl Fn(f64) -> f64) -> Option<usize> {
        let mut gram = Gram::default();
        for &at in ids {
            let mut projection = Memo::default();
            let explained = gram.project(at, &mut projection, |member| self.entry(at, ids[member]));
            let pivot = changed(self.diagonal[at]) - explained;
            if pivot.is_nan() || pivot <= 0.0 {
                return Some(at);
            }
            gram.push(at, &projection, 1.0, pivot);
        }
        None
    }
}
