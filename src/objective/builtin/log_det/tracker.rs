//! The residual variances of all elements at once, as greedy adds members.
//!
//! It is the arithmetic of one forward substitution for each element, but across the elements, where
//! it vectorizes and reads the kernel in order.

use super::{LogDet, Source};
use crate::data::Element;
use crate::objective::structure::Tracker;
use crate::runtime::workers::Workers;
use crate::simd;

const BLOCK: usize = 256;
/// The share of the diagonal by which a residual is raised. Its rounding error is about 4·ε for each member, so this
/// covers a million of them.
const MARGIN: f64 = 1e-9;

struct Block<'t> {
    elements: Vec<Element<'t>>,
    amounts: Vec<f64>,
    /// For each member, its entry in each element's projection.
    projections: Vec<f64>,
    residuals: Vec<f64>,
    margins: Vec<f64>,
    /// The first id, if the others count on from it.
    first_id: Option<usize>,
}

pub(super) struct Residuals<'t> {
    objective: &'t LogDet<'t>,
    blocks: Vec<Block<'t>>,
}

impl<'t> Residuals<'t> {
    pub fn new(objective: &'t LogDet<'t>, steps: &[(Element<'t>, f64)], members: usize) -> Self {
        let block = |steps: &[(Element<'t>, f64)]| {
            let (elements, amounts): (Vec<Element<'t>>, Vec<f64>) = steps.iter().copied().unzip();
            let residuals: Vec<f64> = elements.iter().map(|&element| objective.diagonal(element)).collect();
            Block {
                projections: Vec::with_capacity(members * elements.len()),
                margins: residuals.iter().map(|diagonal| MARGIN * diagonal).collect(),
                residuals,
                first_id: elements.is_sorted_by(|a, b| a.id() + 1 == b.id()).then(|| elements[0].id()),
                elements,
                amounts,
            }
        };
        Self { objective, blocks: steps.chunks(BLOCK).map(block).collect() }
    }
}

impl Tracker for Residuals<'_> {
    fn add(&mut self, at: usize, bounds: &mut [f64], workers: &Workers) {
        let objective = self.objective;

        // The new member's own projection and rate.
        let home = &self.blocks[at / BLOCK];
        let place = at % BLOCK;
        let member = home.elements[place];
        let projection: Vec<f64> =
            home.projections.iter().skip(place).step_by(home.elements.len()).copied().collect();
        let rate = home.amounts[place] * home.residuals[place].max(0.0);
        let weight = (home.amounts[place] / (1.0 + rate)).sqrt();

        // The logarithm's tangent at that rate lies above it, and is tight for the next best.
        let gain = rate.ln_1p();
        let slope = (1.0 + rate).recip();

        workers.map(self.blocks.iter_mut().zip(bounds.chunks_mut(BLOCK)).collect(), |(block, bounds)| {
            // One more step of each element's substitution.
            let known = block.projections.len();
            block.append_entries(objective, member);
            let (earlier, entries) = block.projections.split_at_mut(known);
            for entry in entries.iter_mut() {
                *entry *= objective.precision;
            }
            simd::subtract_combination(entries, &projection, earlier);

            // Equal lengths let the loop vectorize.
            let len = bounds.len();
            let entries = &mut entries[..len];
            let residuals = &mut block.residuals[..len];
            let margins = &block.margins[..len];
            let amounts = &block.amounts[..len];
            for lane in 0..len {
                entries[lane] *= weight;
                residuals[lane] -= entries[lane] * entries[lane];
                let residual = residuals[lane].max(0.0) + margins[lane];
                bounds[lane] = bounds[lane].min(gain + slope * (amounts[lane] * residual - rate));
            }
        });
    }
}

impl Block<'_> {
    /// Puts the kernel between `member` and each element after the projections.
    fn append_entries(&mut self, objective: &LogDet<'_>, member: Element<'_>) {
        let elements = self.elements.iter();
        let entries = &mut self.projections;
        match &objective.source {
            Source::Features(kernel) => {
                entries.extend(elements.map(|&element| kernel.between(member, element)))
            }
            Source::Precomputed(matrix) => {
                let row = matrix.row(member.id());
                match (self.first_id, row.columns()) {
                    (Some(first), None) => {
                        entries.extend_from_slice(&row.values()[first..][..elements.len()])
                    }
                    _ => entries.extend(elements.map(|element| row.get(element.id()))),
                }
            }
        }
    }
}
