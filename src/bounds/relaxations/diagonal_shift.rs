//! A diagonal σ for which Diag(σ) − H is positive semidefinite, and which is nearly as small as can be.
//!
//! H is symmetric, with no positive entry and a zero diagonal. The σ with the least sum is the dual solution of the
//! semidefinite program max ⟨H, X⟩ over X ⪰ 0 with a unit diagonal. The *mixing method* (Wang, Chang and Kolter 2017)
//! solves that with X = V·Vᵀ, for a short unit vector vₑ for each coordinate. It turns each in turn to the direction of
//! Σ Hₑⱼ·vⱼ, and at the optimum the length of that sum is σₑ.
//!
//! Short of the optimum that σ is a little too small. So it is raised until a Cholesky factorization shows it to be
//! enough, and nothing rests on the method itself.

use nalgebra::DMatrix;
use rand::Rng;

use super::Request;
use crate::linalg::is_positive_definite;
use crate::objective::structure::Hessian;
use crate::problem::{Problem, RandomStream};
use crate::rounding::roundings;

/// The length of the vectors. The optimum's rank may be √(2n), but this many lose little.
const RANK: usize = 16;
/// The vectors start at random, with entries up to this size, which makes them about 1 long.
const FIRST_ENTRIES: f64 = 0.4;
/// A vector is turned beyond its target by this share of the way, which takes several times fewer sweeps.
const MOMENTUM: f64 = 0.7;
const SWEEPS_AT_THE_ROOT: usize = 400;
const SWEEPS_IN_A_PART: usize = 25;
/// Nanoseconds: of a sweep for each entry and for each coordinate, of all sweeps at most, and of a factorization over n³.
const ENTRY_WORK: f64 = 4.0;
const COORDINATE_WORK: f64 = 40.0;
const MOST_WORK: f64 = 1e9;
const FACTORIZATION_WORK: f64 = 0.1;
/// A larger matrix is not factored, and gets the σ that makes it diagonally dominant.
const LARGEST_FACTORED: usize = 2000;
/// The shares by which σ is raised, one after the other. Beyond the size given, the first is seldom enough.
const RAISES: [f64; 7] = [2e-4, 1e-3, 4e-3, 0.015, 0.05, 0.15, 0.4];
const LARGEST_FOR_THE_FIRST_RAISE: usize = 300;

type Vector = [f64; RANK];

/// The vectors by position, which each region takes over from the last.
pub(super) struct Mixing(Vec<Vector>);

impl Mixing {
    pub fn new(problem: &Problem<'_>) -> Self {
        let mut random = problem.random(RandomStream::Mixing);
        let mut vector = |_| std::array::from_fn(|_| random.random_range(-FIRST_ENTRIES..FIRST_ENTRIES));
        Self((0..problem.elements.len()).map(&mut vector).collect())
    }

    /// σ for the Hessian on the region's free coordinates, whose diagonal is ignored.
    ///
    /// On sets the linear terms count too: they are `pulls` towards the first axis, which stands for the constant 1.
    pub fn shift(&mut self, request: Request<'_>, hessian: &Hessian, pulls: &[f64]) -> Vec<f64> {
        if pulls.len() > LARGEST_FACTORED || hessian.off_diagonal_entries() == 0 {
            return diagonally_dominant(hessian);
        }
        let estimate = self.estimate(request, hessian, pulls);
        raised_until_factored(request.problem, hessian, &estimate)
            .unwrap_or_else(|| diagonally_dominant(hessian))
    }

    fn estimate(&mut self, request: Request<'_>, hessian: &Hessian, pulls: &[f64]) -> Vec<f64> {
        let Request { problem, region, is_root, .. } = request;
        let len = pulls.len();
        let sweep_work = ENTRY_WORK * hessian.off_diagonal_entries() as f64 + COORDINATE_WORK * len as f64;
        let sweeps = if is_root { SWEEPS_AT_THE_ROOT } else { SWEEPS_IN_A_PART };

        let mut vectors: Vec<Vector> = region.free.iter().map(|range| self.0[range.at]).collect();
        let mut shift = vec![0.0; len];
        for _ in 0..sweeps.min((MOST_WORK / sweep_work) as usize) {
            if problem.is_due() {
                break;
            }
            for at in 0..len {
                shift[at] = turn(&mut vectors, at, &hessian.rows[at], pulls[at]);
            }
            problem.spend(sweep_work);
        }

        for (range, vector) in region.free.iter().zip(vectors) {
            self.0[range.at] = vector;
        }
        shift
    }
}

fn length(vector: &Vector) -> f64 {
    vector.iter().map(|entry| entry * entry).sum::<f64>().sqrt()
}

/// Turns one vector to where its neighbours and its pull draw it, and returns how hard they do.
fn turn(vectors: &mut [Vector], at: usize, row: &[(u32, f64)], pull: f64) -> f64 {
    let mut target = [0.0; RANK];
    target[0] = pull;
    for &(other, entry) in row {
        for (sum, part) in target.iter_mut().zip(&vectors[other as usize]) {
            *sum += entry * part;
        }
    }
    let force = length(&target);
    if force.is_normal() {
        let beyond: Vector = std::array::from_fn(|axis| {
            (1.0 + MOMENTUM) * target[axis] / force - MOMENTUM * vectors[at][axis]
        });
        let normalizer = length(&beyond).recip();
        vectors[at] = beyond.map(|entry| entry * normalizer);
    }
    force
}

/// σₑ = Σⱼ |Hₑⱼ|, with which no Gershgorin disc reaches below 0. The sums are rounded up.
fn diagonally_dominant(hessian: &Hessian) -> Vec<f64> {
    let absolute_sum = |row: &Vec<(u32, f64)>| -row.iter().map(|&(_, entry)| entry).sum::<f64>();
    hessian.rows.iter().map(|row| absolute_sum(row) * (1.0 + roundings(row.len() + 1))).collect()
}

/// `None` if no raise is enough, or the run is stopped.
fn raised_until_factored(problem: &Problem<'_>, hessian: &Hessian, shift: &[f64]) -> Option<Vec<f64>> {
    let len = shift.len();
    let mut matrix = DMatrix::zeros(len, len);
    for (at, row) in hessian.rows.iter().enumerate() {
        for &(other, entry) in row {
            matrix[(other as usize, at)] = -entry;
        }
    }

    let mean = shift.iter().sum::<f64>() / len as f64;
    let raises = if len > LARGEST_FOR_THE_FIRST_RAISE { &RAISES[1..] } else { &RAISES };
    for raise in raises {
        if problem.should_stop() {
            return None;
        }
        for at in 0..len {
            matrix[(at, at)] = shift[at] + raise * 0.5 * (shift[at] + mean);
        }
        problem.spend(FACTORIZATION_WORK * (len as f64).powi(3));
        if is_positive_definite(matrix.clone(), &|| problem.should_stop()) {
            // What was factored is the matrix plus some E ⪯ (n + 1)²·(ε/2)·its diagonal, as `covariance` derives. With
            // four times that share more on the diagonal, the matrix itself is semidefinite.
            let rounding = 1.0 + 2.0 * (len as f64 + 1.0).powi(2) * f64::EPSILON;
            return Some(matrix.diagonal().iter().map(|entry| entry * rounding).collect());
        }
    }
    None
}
