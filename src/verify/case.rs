//! One small instance, with the constants that the algorithms run with.

use std::cell::{OnceCell, RefCell};
use std::collections::HashMap;
use std::rc::Rc;
use std::sync::Arc;

use super::families::{self, Subject, Tent};
use super::genes::{Genes, Part};
use super::optima::Optima;
use super::run::{Run, Variant};
use crate::data::Rows;
use crate::error::Result;
use crate::multilinear::Multilinear;
use crate::objective::{AnyObjective, Objective, evaluate};
use crate::vector::SparseVector;

/// A DR-submodular function on at most 8 elements, and k.
pub struct Case<'a> {
    pub(super) genes: Genes,
    pub(super) subject: Subject<'a>,
    /// The function between sets: itself, or for a set function its multilinear extension.
    pub(super) continuous: AnyObjective<'a>,
    pub(super) extension: AnyObjective<'a>,
    pub(super) rows: Rows<'static>,
    pub(super) constants: Constants,
    pub(super) is_built_in: bool,
    /// Over sets, and over the box.
    pub(super) optima: [OnceCell<Arc<Optima>>; 2],
    pub(super) runs: RefCell<HashMap<Variant, Rc<Run>>>,
    /// The optimum's size, or 1 if that is 0.
    pub(super) scale: f64,
}

/// left ≥ right.
#[derive(Clone, Copy, Debug)]
pub(super) struct Comparison {
    pub left: f64,
    pub right: f64,
    pub slack: f64,
    /// It compares counts, or is a fact, rather than comparing values.
    pub is_count: bool,
    /// The run behind it has 0 < b < 1.
    pub is_split: bool,
}

/// Under the thesis's names.
#[derive(Clone, Copy, Debug)]
pub(super) struct Constants {
    pub k: usize,
    pub p: usize,
    /// Algorithm 3's p.
    pub fraction: f64,
    pub alpha: f64,
    pub epsilon: f64,
    /// ε′.
    pub spacing: f64,
    /// Where τ stands in the interval that a statement allows.
    pub tau_position: f64,
    /// 1/δ.
    pub cells: usize,
}

impl<'a> Case<'a> {
    pub(super) fn new(genes: Genes, own: Option<&(AnyObjective<'a>, &Rows<'_>)>) -> Result<Self> {
        let subject = match own {
            Some((objective, rows)) => families::part_of(objective, rows, genes.part(Part::Function))?,
            None => families::built_in(genes.part(Part::Function))?,
        };
        let mut draws = genes.part(Part::Constants);
        let constants = Constants {
            k: [1, 2, 2, 3, 3, 3][draws.count(0, 5)].min(subject.len),
            p: 1 + (draws.unit().powi(2) * 16.0) as usize,
            fraction: draws.between(0.1, 0.9),
            alpha: draws.between(0.25, 1.5).min(1.0),
            epsilon: draws.between(0.05, 0.25),
            spacing: draws.between(0.05, 0.9),
            tau_position: draws.between(0.0, 1.5).min(1.0),
            cells: draws.count(5, 24),
        };
        let (extension, _) = Multilinear::of(subject.objective.clone()).for_support(subject.len);
        let is_set_function = subject.objective.properties().set_function;
        let mut case = Self {
            genes,
            continuous: if is_set_function { extension.clone() } else { subject.objective.clone() },
            extension,
            rows: Rows::indices(subject.len),
            subject,
            constants,
            is_built_in: own.is_none(),
            optima: Default::default(),
            runs: RefCell::default(),
            scale: 1.0,
        };
        let best = case.optima(false)?.within(u32::MAX).1.abs();
        case.scale = if best > 0.0 { best } else { 1.0 };
        Ok(case)
    }

    /// The number of elements, whose ids are 0 to this less 1.
    pub fn size(&self) -> usize {
        self.subject.len
    }

    /// The most non-zero coordinates.
    pub fn k(&self) -> usize {
        self.constants.k
    }

    /// F(x).
    ///
    /// # Errors
    /// If x has an id that the case does not.
    pub fn value(&self, x: &SparseVector) -> Result<f64> {
        evaluate(&self.continuous, &self.rows, x)
    }

    /// A best point with at most k non-zero coordinates, from a grid on every support and an ascent.
    ///
    /// # Errors
    /// If the objective fails.
    pub fn optimum(&self) -> Result<SparseVector> {
        Ok(self.optima(false)?.within(u32::MAX).0.clone())
    }

    /// A random point, one for each `index` below 20, which the search perturbs with the function.
    pub fn point(&self, index: usize) -> SparseVector {
        let mut draws = self.genes.part(Part::Points);
        let coordinates = std::iter::repeat_with(|| (1.3 * draws.sparse(0.35)).min(1.0)).skip(index % 20 * 8);
        SparseVector::new((0..self.size()).zip(coordinates)).unwrap_or_default()
    }

    pub(super) fn optima(&self, discrete: bool) -> Result<&Arc<Optima>> {
        let cell = &self.optima[usize::from(!discrete)];
        if let Some(known) = cell.get() {
            return Ok(known);
        }
        let optima = Optima::new(&self.subject.objective, self.size(), self.k(), discrete)?;
        Ok(cell.get_or_init(|| Arc::new(optima)))
    }

    /// The multilinear extension of the set function.
    pub(super) fn multilinear(&self, x: &SparseVector) -> Result<f64> {
        evaluate(&self.extension, &self.rows, x)
    }

    pub(super) fn at_least(&self, left: f64, right: f64) -> Comparison {
        Comparison { left, right, slack: (left - right) / self.scale, is_count: false, is_split: false }
    }

    /// A tent, for half of the built-in cases.
    pub(super) fn tent(&self) -> Option<Tent> {
        let mut draws = self.genes.part(Part::Line);
        (self.is_built_in && draws.unit() < 0.5).then(|| Tent::new(&mut draws))
    }

    /// A non-negative concave function on \[0, 1\]: the tent, or F along a coordinate.
    pub(super) fn line(&self) -> impl Fn(f64) -> f64 + '_ {
        let tent = self.tent();
        let others = self.point(1).restrict(1..self.size());
        move |q| match tent {
            Some(tent) => self.scale * tent.at(q),
            None => SparseVector::new(others.iter().chain([(0, q.min(1.0))]))
                .and_then(|x| self.value(&x))
                .unwrap_or(f64::NAN),
        }
    }
}
