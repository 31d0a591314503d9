//! Seeded random instances. Equal seeds give equal instances.

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::weighted::WeightedIndex;
use rand_distr::{Distribution, Gamma, StandardNormal};

use crate::data::Rows;
use crate::error::{Error, Result, require, require_positive};
use crate::objective::{Function, Properties, Quadratic};
use crate::runtime::{limits, memory};

fn table(len: usize, width: usize, entry: impl FnMut(usize) -> f64) -> Result<Rows<'static>> {
    limits::DENSE_ENTRIES.check(len as u128 * width as u128)?;
    Rows::dense(len, width, memory::collected((0..len * width).map(entry))?)
}

fn gamma(shape: f64) -> Result<Gamma<f64>> {
    require_positive("shape", shape)?;
    Gamma::new(shape, 1.0).map_err(|error| Error::Other(error.into()))
}

/// Non-negative rows with independent Gamma(`shape`) entries, for `Features`.
///
/// # Errors
/// If the shape is not positive, or the table is too large.
pub fn features(len: usize, width: usize, shape: f64, seed: u64) -> Result<Rows<'static>> {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    let gamma = gamma(shape)?;
    table(len, width, |_| gamma.sample(&mut random))
}

/// Rows from Gaussian clusters, for `LogDet` and kernels: centres N(0, 2²), spread 0.5, and
/// Dirichlet(0.3) weights.
///
/// # Errors
/// If there is no cluster, or the table is too large.
pub fn clusters(len: usize, width: usize, count: usize, seed: u64) -> Result<Rows<'static>> {
    require(count > 0, "the number of clusters", "at least 1", count)?;
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    let gamma = gamma(0.3)?;
    let centres = table(count, width, |_| 2.0 * random.sample::<f64, _>(StandardNormal))?;
    let weights = (0..count).map(|_| gamma.sample(&mut random) + f64::MIN_POSITIVE);
    let choice = WeightedIndex::new(weights).map_err(|error| Error::Other(error.into()))?;
    let mut cluster = 0;
    table(len, width, |at| {
        if at % width == 0 {
            cluster = choice.sample(&mut random);
        }
        centres.at(cluster).get(at % width) + 0.5 * random.sample::<f64, _>(StandardNormal)
    })
}

/// Sources with `degree` arcs each on average, and weights in (0, 1). With as many targets as
/// sources it is a directed graph for `Revenue` and `Cut`, and otherwise for `Budget` and `Coverage`.
///
/// # Errors
/// If the degree is not positive, or the graph is too large.
pub fn graph(sources: usize, targets: usize, degree: f64, seed: u64) -> Result<Rows<'static>> {
    require_positive("degree", degree)?;
    limits::ROWS_IN_MEMORY.check(sources as u128)?;
    limits::DENSE_ENTRIES.check((sources as f64 * degree.min(targets as f64)) as u128)?;
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    let spread = gamma(2.0)?;
    let mut arcs = Vec::new();
    for source in 0..sources {
        let count = (0.5 * degree * spread.sample(&mut random)).round() as usize;
        for target in rand::seq::index::sample(&mut random, targets, count.min(targets)) {
            memory::push(&mut arcs, (source, target, random.random_range(0.05..0.95)))?;
        }
    }
    Rows::from_triplets(sources, targets, arcs)
}

/// A non-negative quadratic that is not monotone, and whose best amounts are mostly inside (0, 1).
///
/// # Errors
/// If the matrix is too large.
pub fn quadratic(len: usize, seed: u64) -> Result<Quadratic> {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    let hessian = table(len, len, |at| {
        if at / len == at % len { -random.random_range(1.0..2.0) } else { -random.random_range(0.0..0.5) }
    })?;
    let linear: Vec<f64> = (0..len).map(|_| random.random_range(0.5..1.5)).collect();
    // F ≥ c + Σ xᵢ(hᵢ + ¼ Σⱼ (Hᵢⱼ + Hⱼᵢ)) on the box.
    let coupling = |i: usize| (0..len).map(|j| hessian.at(i).get(j) + hessian.at(j).get(i)).sum::<f64>();
    let constant = (0..len).map(|i| (-linear[i] - 0.25 * coupling(i)).max(0.0)).sum();
    Quadratic::new(hessian, linear, constant)
}

/// The set function of Theorem 49, on which no stream in small memory beats ½, and its elements.
///
/// The last element w is worth k, and cancels all the others but k − 1 hidden at random among
/// `decoys` more. Until w arrives they all look alike. The optimum is 2k − 1.
///
/// # Errors
/// If k is 0, or there are too many elements.
pub fn hard_instance(k: usize, decoys: usize, seed: u64) -> Result<(Function<'static>, Rows<'static>)> {
    require(k > 0, "k", "at least 1", k)?;
    limits::ROWS_IN_MEMORY.check(k as u128 + decoys as u128)?;
    let last = k - 1 + decoys;
    let mut useful = rand::seq::index::sample(&mut ChaCha8Rng::seed_from_u64(seed), last, k - 1).into_vec();
    useful.sort_unstable();
    let function = Function::of_set(move |set| {
        if set.last() == Some(&last) {
            (k + set.iter().filter(|id| useful.binary_search(id).is_ok()).count()) as f64
        } else {
            set.len() as f64
        }
    });
    Ok((function.declare(Properties::new().non_negative()), Rows::indices(last + 1)))
}
