//! What an ascent is asked, and what it has reached.

use super::differences::Plane;
use super::sampler::{Sampler, Valued};
use crate::feasible::Cardinality;

#[derive(Clone, Copy)]
pub(crate) struct Goal<'g> {
    /// Those that may be non-zero, ascending.
    pub coordinates: &'g [usize],
    pub cardinality: Cardinality,
    /// As a share of the value.
    pub gap: f64,
    pub most_steps: usize,
    /// The ascent gives up once it cannot expect to pass this.
    pub to_beat: f64,
    /// Whether it is to end in a plane, and to go on past kinks.
    pub is_final: bool,
}

#[derive(Clone)]
pub(crate) struct Reached {
    pub point: Valued,
    /// The constraints', and perhaps one for k after them.
    pub multipliers: Vec<f64>,
    /// The latest of each coordinate that has had one, and NaN for the others.
    pub slopes: Vec<f64>,
    /// The latest on all the goal's coordinates.
    pub plane: Option<Plane>,
    /// If the function is concave: at least the maximum on those coordinates.
    pub bound: f64,
    pub is_settled: bool,
    /// For a start that may be the answer already: how much better it is than a point nearer to 0, or than the usual
    /// start. F varies by at least that, which the slopes at a peak do not show.
    pub lead: Option<f64>,
}

impl Reached {
    pub fn at(point: Valued) -> Self {
        let slopes = vec![f64::NAN; point.x.len()];
        Self {
            point,
            multipliers: Vec::new(),
            slopes,
            plane: None,
            bound: f64::INFINITY,
            is_settled: false,
            lead: None,
        }
    }

    /// Aᵀλ, without the multiplier of k.
    pub fn penalties(&self, sampler: &Sampler<'_, '_>) -> Vec<f64> {
        let set = &sampler.problem.feasible;
        let mut multipliers = self.multipliers.clone();
        multipliers.resize(set.constraints().len(), 0.0);
        set.penalty_gradient(&multipliers)
    }
}
