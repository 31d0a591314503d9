//! Optima by brute force.

use nalgebra::{DMatrix, DVector};

use crate::literal::arg_max;

/// Every set of at most k of the ids below `len`.
pub fn sets(len: usize, k: usize) -> Vec<Vec<usize>> {
    let mut sets = vec![Vec::new()];
    for id in 0..len {
        let larger: Vec<Vec<usize>> =
            sets.iter().filter(|set| set.len() < k).map(|set| [&set[..], &[id]].concat()).collect();
        sets.extend(larger);
    }
    sets
}

pub fn indicator(len: usize, set: &[usize]) -> Vec<f64> {
    (0..len).map(|id| f64::from(set.contains(&id))).collect()
}

pub fn of_sets(f: &dyn Fn(&[f64]) -> f64, len: usize, k: usize) -> f64 {
    sets(len, k).iter().map(|set| f(&indicator(len, set))).fold(f64::MIN, f64::max)
}

/// The best of a grid's points that are `allowed`.
pub fn on_grid(f: &dyn Fn(&[f64]) -> f64, len: usize, cells: usize, allowed: impl Fn(&[f64]) -> bool) -> f64 {
    let point = |code: usize| {
        (0..len as u32)
            .map(|at| (code / (cells + 1).pow(at) % (cells + 1)) as f64 / cells as f64)
            .collect::<Vec<_>>()
    };
    (0..(cells + 1).pow(len as u32)).map(point).filter(|x| allowed(x)).map(|x| f(&x)).fold(f64::MIN, f64::max)
}

/// Coordinate ascent on every support, from both ends of the box.
pub fn of_supports(f: &dyn Fn(&[f64]) -> f64, len: usize, k: usize) -> f64 {
    let climb = |set: &Vec<usize>, mut x: Vec<f64>| {
        for &id in set.iter().cycle().take(4 * set.len()) {
            x[id] = arg_max(&|q| f(&[&x[..id], &[q], &x[id + 1..]].concat()));
        }
        f(&x)
    };
    sets(len, k)
        .iter()
        .map(|set| climb(set, vec![0.0; len]).max(climb(set, indicator(len, set))))
        .fold(f64::MIN, f64::max)
}

/// The exact maximum of ½xᵀHx + hᵀx and its point, from the stationary point of every face.
pub fn of_quadratic(h: &DMatrix<f64>, linear: &DVector<f64>, k: usize) -> (f64, Vec<f64>) {
    let mut best = (0.0, Vec::new());
    for set in sets(linear.len(), k) {
        for ones in 0..1 << set.len() {
            let is_one = |i: usize| ones >> i & 1 == 1;
            let system = DMatrix::from_fn(set.len(), set.len(), |i, j| {
                if is_one(i) { f64::from(i == j) } else { h[(set[i], set[j])] }
            });
            let target = DVector::from_fn(set.len(), |i, _| if is_one(i) { 1.0 } else { -linear[set[i]] });
            let solved = (!set.is_empty()).then(|| system.lu().solve(&target)).flatten();
            let Some(x) = solved.filter(|x| x.iter().all(|x| (0.0..=1.0 + 1e-12).contains(x))) else {
                continue;
            };
            let term = |i: usize| {
                x[i] * (linear[set[i]]
                    + 0.5 * (0..set.len()).map(|j| h[(set[i], set[j])] * x[j]).sum::<f64>())
            };
            let value = (0..set.len()).map(term).sum();
            if value > best.0 {
                best = (value, x.as_slice().to_vec());
            }
        }
    }
    best
}
