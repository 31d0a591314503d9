//! The residual variances of all elements at once, as greedy adds members.
//!
//! It is the arithmetic of one forward substitution for each element, but across the elements, where
//! it vectorizes and reads the kernel in order.

use super::{LogDet, Source};
use crate::data::Element;
use crate::objective::hooks::Tracker;
use crate::simd;
use crate::workers::Workers;

const BLOCK: usize = 256;
/// The share of the diagonal by which a residual is raised, far above its rounding error.
const MARGIN: f64 = 1e-9;

struct Block<'t> {
    elements: &'t [Element<'t>],
    /// For each member, its entry in each element's projection.
    projections: Vec<f64>,
    residuals: Vec<f64>,
}

pub(super) struct Residuals<'t> {
    objective: &'t LogDet<'t>,
    blocks: Vec<Block<'t>>,
}

impl<'t> Residuals<'t> {
    pub fn new(objective: &'t LogDet<'t>, elements: &'t [Element<'t>], members: usize) -> Self {
        let block = |elements: &'t [Element<'t>]| Block {
            elements,
            projections: Vec::with_capacity(members * elements.len()),
            residuals: elements.iter().map(|&element| objective.diagonal(element)).collect(),
        };
        Self { objective, blocks: elements.chunks(BLOCK).map(block).collect() }
    }
}

impl Tracker for Residuals<'_> {
    fn add(&mut self, at: usize, bounds: &mut [f64], workers: &Workers) {
        let (objective, home) = (self.objective, &self.blocks[at / BLOCK]);
        let own: Vec<f64> =
            home.projections.iter().skip(at % BLOCK).step_by(home.elements.len()).copied().collect();
        let (member, rate) = (home.elements[at % BLOCK], home.residuals[at % BLOCK].max(0.0));
        // The logarithm's tangent at the last rate lies above it, and is tight for the next best.
        let (weight, gain, slope) = ((1.0 + rate).sqrt().recip(), rate.ln_1p(), (1.0 + rate).recip());
        workers.map(self.blocks.iter_mut().zip(bounds.chunks_mut(BLOCK)).collect(), |(block, bounds)| {
            let mut entries: Vec<f64> = match &objective.source {
                Source::Features(kernel) => {
                    block.elements.iter().map(|&element| kernel.between(member, element)).collect()
                }
                Source::Precomputed(matrix) => {
                    let row = matrix.row(member.id());
                    block.elements.iter().map(|element| row.get(element.id())).collect()
                }
            };
            entries.iter_mut().for_each(|entry| *entry *= objective.precision);
            simd::subtract_combination(&mut entries, &own, &block.projections);
            for (lane, entry) in entries.into_iter().map(|entry| weight * entry).enumerate() {
                block.projections.push(entry);
                block.residuals[lane] -= entry * entry;
                let residual =
                    block.residuals[lane].max(0.0) + MARGIN * objective.diagonal(block.elements[lane]);
                bounds[lane] = bounds[lane].min(gain + slope * (residual - rate));
            }
        });
    }
}
