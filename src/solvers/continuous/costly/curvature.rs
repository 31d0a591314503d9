//! A model of −∇²F, learnt from the gradients that an ascent needs anyway.
//!
//! BFGS learns one direction for each gradient. But diminishing returns mostly come from a curve along each coordinate,
//! and one gradient tells something of every one of those. So four models are kept, which differ in two respects:
//!
//! - *Separable or coupled.* A separable model is diagonal, and takes each entry from that coordinate's latest secant. A
//!   coupled one moves its diagonal only part of the way to those secants, and corrects it by the BFGS formula.
//! - *Saturating or quadratic.* In a saturating model each entry follows a power of that coordinate's slope, as a
//!   [`Curve`] describes. If it is separable too, it learns those powers. In a quadratic model the entries are constant.
//!
//! Each new gradient is predicted by all four, and the one that was nearest chooses the next step.

use std::collections::VecDeque;
use std::rc::Rc;

use super::curve::{Curve, Slopes};
use super::differences::Gradient;
use super::sampler::usual_amount;
use super::walls;
use crate::simd::{add_scaled, dot};

/// How many pairs of a step and the gradient's fall along it are kept.
const MEMORY: usize = 30;
/// The power of the slope that a saturating model starts with, at the cautious end of the usual curves.
const SATURATION: f64 = 1.25;
/// The first guess of a curvature is this share of slope/amount, as for a square root. A slope and an amount count as at
/// least so much of the usual ones.
const FIRST_ELASTICITY: f64 = 0.5;
const LEAST_SHARE: f64 = 0.1;
/// A coupled model trusts a secant by half if that coordinate's part of the step is so many times the mean part.
const DISTRUST: f64 = 2.0;
/// One secant changes an entry of a coupled model within these factors. A separable one's shrinks by the first where
/// the slope has not fallen.
const CHANGES: (f64, f64) = (0.3, 3.0);
/// The latest pair scales a coupled model's diagonal within these factors.
const SCALES: (f64, f64) = (0.3, 1.5);
/// A change of a slope counts if it is this many times its error.
const SIGNIFICANT: f64 = 2.0;
/// A pair serves a set of coordinates that has at least this share of its step's curvature.
const LEAST_PART: f64 = 0.7;
/// A slope that rises along a step by this share of itself shows that F is not concave.
const CLEAR_RISE: f64 = 1e-3;

#[derive(Clone)]
struct Candidate {
    is_coupled: bool,
    curves: Vec<Curve>,
}

impl Candidate {
    fn curvature(&self, at: usize, slopes: Slopes) -> f64 {
        self.curves[at].curvature(slopes)
    }
}

struct Pair {
    step: Vec<f64>,
    /// NaN for a coordinate that was not measured at both ends.
    fall: Vec<f64>,
    /// sᵀy.
    curvature: f64,
    slopes: Vec<Slopes>,
}

#[derive(Clone)]
pub(crate) struct CurvatureModel {
    candidates: Vec<Candidate>,
    chosen: usize,
    /// The oldest first.
    pairs: VecDeque<Rc<Pair>>,
    last: Option<Rc<Gradient>>,
    has_learnt: bool,
    pub has_seen_convexity: bool,
    pub(super) has_met_a_wall: bool,
}

/// A positive definite matrix on some coordinates: a diagonal, plus weight·v·vᵀ for each correction.
pub(super) struct Curvature {
    pub diagonal: Vec<f64>,
    corrections: Vec<(f64, Vec<f64>)>,
}

impl Curvature {
    pub fn times(&self, step: &[f64]) -> Vec<f64> {
        let mut product: Vec<f64> =
            self.diagonal.iter().zip(step).map(|(entry, step)| entry * step).collect();
        for (weight, vector) in &self.corrections {
            add_scaled(&mut product, weight * dot(vector, step), vector);
        }
        product
    }
}

impl CurvatureModel {
    pub fn new(len: usize) -> Self {
        let kinds = [(true, SATURATION), (false, SATURATION), (true, 0.0), (false, 0.0)];
        let candidate =
            |(is_coupled, exponent)| Candidate { is_coupled, curves: vec![Curve::unknown(exponent); len] };
        Self {
            candidates: kinds.map(candidate).into(),
            chosen: 0,
            pairs: VecDeque::new(),
            last: None,
            has_learnt: false,
            has_seen_convexity: false,
            has_met_a_wall: false,
        }
    }

    /// Along one coordinate, at this slope. NaN if that coordinate has had no slope yet.
    pub fn curvature(&self, at: usize, slope: f64) -> f64 {
        self.candidates[self.chosen].curvature(at, Slopes::at(slope))
    }

    pub(super) fn is_coupled(&self) -> bool {
        self.candidates[self.chosen].is_coupled
    }

    /// After a step has failed, the pairs have misled.
    pub(super) fn forget_pairs(&mut self) {
        self.pairs.clear();
    }

    /// The chosen model on some coordinates that have had slopes. `slopes` are those of the step, by position.
    pub(super) fn on(&self, coordinates: &[usize], slopes: &[Slopes]) -> Curvature {
        self.of(&self.candidates[self.chosen], coordinates, slopes)
    }

    fn of(&self, candidate: &Candidate, coordinates: &[usize], slopes: &[Slopes]) -> Curvature {
        let diagonal = coordinates.iter().map(|&at| candidate.curvature(at, slopes[at])).collect();
        let mut matrix = Curvature { diagonal, corrections: Vec::new() };
        if !candidate.is_coupled {
            return matrix;
        }

        // Scale the diagonal to the latest pair, as L-BFGS does.
        if let Some(latest) = self.pairs.back() {
            let moved = (0..latest.step.len()).filter(|&at| latest.step[at] != 0.0);
            let own: f64 =
                moved.map(|at| candidate.curvature(at, latest.slopes[at]) * latest.step[at].powi(2)).sum();
            let scale = (latest.curvature / own).clamp(SCALES.0, SCALES.1);
            for entry in &mut matrix.diagonal {
                *entry *= scale;
            }
        }

        // B ← B − B·s·sᵀ·B/(sᵀB·s) + y·yᵀ/(sᵀy). Where a fall was not measured, the model's own stands in.
        for pair in &self.pairs {
            let step: Vec<f64> = coordinates.iter().map(|&at| pair.step[at]).collect();
            let predicted = matrix.times(&step);
            let known = |(&at, &predicted): (&usize, &f64)| {
                if pair.fall[at].is_nan() { predicted } else { pair.fall[at] }
            };
            let fall: Vec<f64> = coordinates.iter().zip(&predicted).map(known).collect();
            let curvature = dot(&step, &fall);
            let predicted_curvature = dot(&step, &predicted);
            if curvature >= LEAST_PART * pair.curvature && predicted_curvature > 0.0 {
                matrix.corrections.push((-predicted_curvature.recip(), predicted));
                matrix.corrections.push((curvature.recip(), fall));
            }
        }
        matrix
    }

    /// Takes in the next gradient, whose slopes are finite where they are known.
    pub(super) fn learn(&mut self, gradient: &Rc<Gradient>) {
        let last = self.last.replace(gradient.clone());

        // A step to or from a wall says nothing of any other step. Its curvature would hold that amount still for ever.
        let at_walls = last.as_ref().map_or_else(Vec::new, |last| walls::crossed(last, gradient));
        for candidate in &mut self.candidates {
            for &at in &at_walls {
                candidate.curves[at].forget();
            }
        }
        self.guess_new_coordinates(gradient);
        let Some(last) = last else { return };
        if !at_walls.is_empty() {
            return;
        }

        // A step along a coordinate that was not measured at both ends has changed the others' slopes in unknown ways.
        let len = gradient.x.len();
        let step: Vec<f64> = (0..len).map(|at| gradient.x[at] - last.x[at]).collect();
        let fall: Vec<f64> = (0..len).map(|at| last.slopes[at] - gradient.slopes[at]).collect();
        let moved: Vec<usize> = (0..len).filter(|&at| step[at] != 0.0).collect();
        if moved.is_empty() || moved.iter().any(|&at| fall[at].is_nan()) {
            return;
        }
        let errors: Vec<f64> = (0..len).map(|at| last.errors[at] + gradient.errors[at]).collect();
        let slopes = (0..len).map(|at| Slopes { from: last.slopes[at], to: gradient.slopes[at] }).collect();
        let pair = Pair { curvature: moved.iter().map(|&at| step[at] * fall[at]).sum(), step, fall, slopes };

        let along_the_step =
            |each: &[f64]| -> f64 { moved.iter().map(|&at| (pair.step[at] * each[at]).abs()).sum() };
        let error = along_the_step(&errors);
        self.has_seen_convexity |= pair.curvature < -(error + CLEAR_RISE * along_the_step(&gradient.slopes));

        self.choose(&pair, &moved, &errors);
        for candidate in &mut self.candidates {
            update_diagonal(candidate, &pair, &moved, &errors);
        }
        // The errors of the coordinates are independent, and so add up to far less than their sum.
        if pair.curvature > error / (moved.len() as f64).sqrt() {
            if self.pairs.len() == MEMORY {
                self.pairs.pop_front();
            }
            self.pairs.push_back(Rc::new(pair));
        } else if pair.curvature < -error {
            self.pairs.clear();
        }
    }

    fn guess_new_coordinates(&mut self, gradient: &Gradient) {
        let Gradient { x, slopes, .. } = gradient;
        let known: Vec<usize> = (0..x.len()).filter(|&at| !slopes[at].is_nan()).collect();
        // Slopes at 0 may be at walls, so they count only if there are no others.
        let in_use: Vec<usize> = known.iter().copied().filter(|&at| x[at] > 0.0).collect();
        let counted = if in_use.is_empty() { &known } else { &in_use };
        let mean_slope = counted.iter().map(|&at| slopes[at].abs()).sum::<f64>() / counted.len() as f64;
        let usual_amount = usual_amount(x);
        for candidate in &mut self.candidates {
            for &at in &known {
                if !candidate.curves[at].is_known() {
                    let slope = slopes[at].abs().max(LEAST_SHARE * mean_slope).max(f64::MIN_POSITIVE.sqrt());
                    let amount =
                        if x[at] > 0.0 { x[at].max(LEAST_SHARE * usual_amount) } else { usual_amount };
                    candidate.curves[at].guess(FIRST_ELASTICITY * slope / amount, Slopes::at(slopes[at]));
                }
            }
        }
    }

    fn choose(&mut self, pair: &Pair, moved: &[usize], errors: &[f64]) {
        let step: Vec<f64> = moved.iter().map(|&at| pair.step[at]).collect();
        let weights = self.on(moved, &pair.slopes).diagonal;
        let miss = |candidate: &Candidate| -> f64 {
            let predicted = self.of(candidate, moved, &pair.slopes).times(&step);
            (0..moved.len())
                .map(|place| (pair.fall[moved[place]] - predicted[place]).powi(2) / weights[place])
                .sum()
        };
        let misses: Vec<f64> = self.candidates.iter().map(miss).collect();

        // At first the separable and the coupled models predict alike. Separable curves all fall along their own steps.
        let may_be_separable = moved.iter().all(|&at| pair.fall[at] * pair.step[at].signum() > -errors[at]);
        let is_eligible = |number: &usize| {
            let is_coupled = self.candidates[*number].is_coupled;
            if self.has_learnt { is_coupled || may_be_separable } else { is_coupled != may_be_separable }
        };
        let best = (0..misses.len()).filter(is_eligible).min_by(|&a, &b| misses[a].total_cmp(&misses[b]));
        self.chosen = best.unwrap_or(self.chosen);
        self.has_learnt = true;
    }
}

fn update_diagonal(candidate: &mut Candidate, pair: &Pair, moved: &[usize], errors: &[f64]) {
    let part =
        |candidate: &Candidate, at: usize| candidate.curvature(at, pair.slopes[at]) * pair.step[at].powi(2);
    let mean_part = moved.iter().map(|&at| part(candidate, at)).sum::<f64>() / moved.len() as f64;
    for &at in moved {
        let curvature = candidate.curvature(at, pair.slopes[at]);
        let predicted = curvature * pair.step[at];
        let is_significant = |fall: f64| fall.abs() > SIGNIFICANT * errors[at];
        if !is_significant(predicted) && !is_significant(pair.fall[at]) {
            continue;
        }

        let ratio = pair.fall[at] / predicted;
        let is_a_secant = ratio > 0.0 && is_significant(pair.fall[at]);
        let factor = if candidate.is_coupled {
            let own_part = part(candidate, at);
            ratio.clamp(CHANGES.0, CHANGES.1).powf(own_part / (own_part + DISTRUST * mean_part))
        } else if is_a_secant {
            ratio
        } else {
            CHANGES.0
        };
        if !(factor * curvature).is_normal() {
            continue;
        }
        if is_a_secant && !candidate.is_coupled {
            candidate.curves[at].fit(factor * curvature, pair.slopes[at]);
        } else {
            candidate.curves[at].guess(factor * curvature, pair.slopes[at]);
        }
    }
}
