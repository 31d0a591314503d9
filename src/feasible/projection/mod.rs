//! The nearest point of the constraints' polytope, by a semismooth Newton method on the dual.
//!
//! **Problem.** Minimize ½·Σ (yᵢ − zᵢ)²/dᵢ over 0 ≤ y ≤ 1 and lower ≤ A·y ≤ upper, for a target z and a metric d.
//!
//! **Dual.** For multipliers λ the nearest point of the box is y(λ) = clamp(z − D·Aᵀλ). The dual function is
//! concave and piecewise quadratic. Its gradient is A·y(λ) less the limit on each multiplier's side, and its
//! Hessian is −A_F·D·A_Fᵀ, over the coordinates F that are not clamped. If z is a point plus D times a gradient,
//! λ estimates the multipliers of the problem that the gradient comes from.
//!
//! **Scaling.** Columns are equilibrated by the unit box and the metric, and rows by their lengths. Each row is met
//! relative to its own terms, so that a coefficient of 10⁻¹² beside 1 still counts.
//!
//! An ascent projects thousands of nearby points, each in a few steps from the last multipliers; a general QP
//! solver would start anew each time. See Hager and Zhang, *Projection onto a polyhedron that exploits sparsity*
//! (2016), for the dual, and Li, Sun and Toh (2020) for the Newton method.

mod duality;
mod line_search;
mod newton;
#[cfg(test)]
mod tests;

use super::FeasibleSet;
use super::constraint::{Constraint, Name, TOLERANCE};
use crate::runtime::stop::{Status, Stop};

const MOST_STEPS: usize = 150;
/// A projection that takes more steps than this is zigzagging across a kink of the dual, and its damping only grows. So the
/// damping starts again from its least after each such stretch, and the directions are found with more care.
const STRETCH: usize = 20;
/// Each row is to be met to this share of its size.
const ACCURACY: f64 = 1e-13;
/// What passes if the steps stall: half of what a feasible point is allowed.
const ACCEPTABLE: f64 = 0.5 * TOLERANCE;
/// After so many rays along which the dual rises without end, the polytope is taken to be empty.
const MOST_RAYS: usize = 4;
/// The damping of the first step, for each unit of the residual, and the range that it stays in.
const FIRST_DAMPING: f64 = 0.01;
const DAMPING_RANGE: (f64, f64) = (1e-8, 1e8);
/// Less damping than this share of the curvature would be lost in the curvature's rounding.
const LEAST_DAMPING: f64 = 1e-14;
/// The estimated nanoseconds of visiting one coefficient.
const VISIT: f64 = 1.5;
/// A projection looks at the stop after each stretch of so many estimated nanoseconds.
const UNWATCHED: f64 = 5e6;

/// How the limit k on the support enters a polytope.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Cardinality {
    Ignored,
    /// Σy ≤ k.
    AtMost,
    /// Σy = k.
    Exactly,
}

impl Cardinality {
    /// Those of Σy, if it has any.
    pub fn limits(self, k: usize) -> Option<(f64, f64)> {
        match self {
            Self::Ignored => None,
            Self::AtMost => Some((f64::NEG_INFINITY, k as f64)),
            Self::Exactly => Some((k as f64, k as f64)),
        }
    }
}

pub(crate) struct Projection {
    /// (row, coefficient), column after column. Rows have length 1.
    entries: Vec<(usize, f64)>,
    starts: Vec<usize>,
    limits: Vec<(f64, f64)>,
    /// What each row was divided by.
    norms: Vec<f64>,
    /// What a row's accuracy is relative to, beside its terms.
    scales: Vec<f64>,
    multipliers: Vec<f64>,
    /// The work so far, in estimated nanoseconds.
    pub work: f64,
    work_since_poll: f64,
    stop: Stop,
    /// Why a projection was cut short.
    pub stopped_by: Option<Status>,
}

/// The dual at some multipliers.
struct Dual {
    multipliers: Vec<f64>,
    /// z − D·Aᵀλ. It is updated by differences, so that a coordinate near 0 keeps digits that z does not have.
    unclamped: Vec<f64>,
    value: f64,
    /// The rounding error of the value.
    noise: f64,
    /// A·y.
    sums: Vec<f64>,
    /// The gradient, without what would take a multiplier across 0.
    residuals: Vec<f64>,
    /// The largest residual, as a share of its row's terms and scale. In `error` the scale is at most the row's length,
    /// so that a large given element does not make the others inexact. In `violation` it is what a point is judged by.
    error: f64,
    violation: f64,
}

fn is_inside(unclamped: f64) -> bool {
    unclamped > 0.0 && unclamped < 1.0
}

impl Projection {
    /// The polytope on some coordinates, with the others at 0.
    pub fn new(set: &FeasibleSet, coordinates: &[usize], cardinality: Cardinality) -> Self {
        let k = set.k as f64;
        let count =
            cardinality.limits(set.k).map(|(lower, upper)| Constraint::new(Name::Support, lower, upper));
        let rows: Vec<&Constraint> = set.constraints().iter().chain(&count).collect();

        // Gather the columns.
        let mut entries = Vec::with_capacity(coordinates.len());
        let mut starts = Vec::with_capacity(coordinates.len() + 1);
        starts.push(0);
        for &at in coordinates {
            entries.extend_from_slice(set.column(at));
            if count.is_some() {
                entries.push((rows.len() - 1, 1.0));
            }
            starts.push(entries.len());
        }

        // Scale the rows to length 1.
        let norms = row_lengths(&entries, rows.len());
        let mut smallest = vec![1.0f64; rows.len()];
        for (row, coefficient) in &mut entries {
            *coefficient /= norms[*row];
            smallest[*row] = smallest[*row].min(coefficient.abs());
        }

        // A unit row's sum is within ±√n, so wider limits only cost digits.
        let widest = 2.0 * (coordinates.len() as f64 + 1.0).sqrt();
        let scaled = |limit: f64, row: usize| (limit / norms[row]).clamp(-widest, widest);
        let limits = (0..rows.len()).map(|row| (scaled(rows[row].lower, row), scaled(rows[row].upper, row)));
        let scales = (0..rows.len()).map(|row| {
            let scale = set.slacks.get(row).map_or(k, |slack| slack / TOLERANCE);
            // A limit that was out of reach has been moved nearer, and its tolerance shrinks with it.
            let distance = rows[row].lower.max(-rows[row].upper);
            if scale > 0.0 { scale / norms[row].max(distance / widest) } else { smallest[row] }
        });
        Self {
            limits: limits.collect(),
            scales: scales.collect(),
            multipliers: vec![0.0; rows.len()],
            work: 10.0 * entries.len() as f64,
            work_since_poll: 0.0,
            entries,
            starts,
            norms,
            stop: Stop::default(),
            stopped_by: None,
        }
    }

    /// The polytope on all coordinates.
    pub fn on_all(set: &FeasibleSet, cardinality: Cardinality) -> Self {
        Self::new(set, &(0..set.len).collect::<Vec<_>>(), cardinality)
    }

    /// The same, where a stop makes a long projection fail.
    pub fn until(self, stop: Stop) -> Self {
        Self { stop, stopped_by: None, ..self }
    }

    /// The feasible point nearest to `target`. `None` if there is none, or the steps do not reach it.
    pub fn nearest(&mut self, target: &[f64], metric: &[f64]) -> Option<Vec<f64>> {
        let clamped = |point: &[f64]| point.iter().map(|y| y.clamp(0.0, 1.0)).collect();
        if self.limits.is_empty() {
            return Some(clamped(target));
        }
        let dual = self.ascend(target, metric);

        // Multipliers that have not converged may be far out on a ray, and tell nothing.
        self.multipliers = dual.multipliers;
        if dual.error > ACCEPTABLE {
            self.multipliers.fill(0.0);
        }
        (dual.violation <= ACCEPTABLE).then(|| clamped(&dual.unclamped))
    }

    /// The multipliers of that point as nearly as the steps find them, for a polytope that is known not to be empty.
    pub fn nearest_multipliers(&mut self, target: &[f64], metric: &[f64]) -> Vec<f64> {
        self.multipliers = self.ascend(target, metric).multipliers;
        self.multipliers()
    }

    /// Ascends the dual from the last multipliers.
    fn ascend(&mut self, target: &[f64], metric: &[f64]) -> Dual {
        self.work_since_poll = 0.0;
        let unclamped =
            (0..target.len()).map(|at| target[at] - metric[at] * self.penalty(at, &self.multipliers));
        let mut dual = self.dual(self.multipliers.clone(), unclamped.collect(), metric);
        let mut damping = FIRST_DAMPING;
        let mut rays = 0;
        for number in 1..=MOST_STEPS {
            if dual.error <= ACCURACY || rays == MOST_RAYS || self.stopped_by.is_some() {
                break;
            }

            // Take a Newton step, damped in proportion to the residual as in Levenberg and Marquardt's method.
            let residual = dual.residuals.iter().fold(0.0, |most: f64, residual| most.max(residual.abs()));
            let share = (damping * residual).max(LEAST_DAMPING);
            let direction = if number > STRETCH {
                self.direction_without_held_rows(&dual, metric, share)
            } else {
                self.newton_direction(&dual, &dual.residuals, metric, share)
            };
            let Some(step) = self.line_search(&dual, &direction, metric) else { break };
            if dual.error <= ACCEPTABLE && step.dual.error >= dual.error {
                break;
            }

            // Damp less after a full step, and more after a short one.
            damping *= if step.length >= 1.0 { 0.1 } else { 2.0 / step.length };
            damping = damping.clamp(DAMPING_RANGE.0, DAMPING_RANGE.1);
            if number % STRETCH == 0 {
                damping = DAMPING_RANGE.0;
            }
            rays += usize::from(step.is_on_a_ray);
            dual = step.dual;
        }
        dual
    }

    fn dual(&mut self, multipliers: Vec<f64>, unclamped: Vec<f64>, metric: &[f64]) -> Dual {
        // With u = z − D·Aᵀλ, the Lagrangian is Σ y·(y/2 − u)/d − λ·limits, up to a constant.
        let mut sums = vec![0.0; self.limits.len()];
        let mut sizes = vec![0.0; self.limits.len()];
        let mut quadratic = 0.0;
        for (at, (&u, &d)) in unclamped.iter().zip(metric).enumerate() {
            if u > 0.0 {
                let y = u.min(1.0);
                for &(row, coefficient) in self.column(at) {
                    sums[row] += coefficient * y;
                    sizes[row] += coefficient.abs() * y;
                }
                quadratic += y * (0.5 * y - u) / d;
            }
        }
        let (limit_term, limit_size) = self.limit_term(&multipliers);

        // A row whose multiplier is 0 has a residual only where it is violated.
        let mut residuals = Vec::with_capacity(sums.len());
        let mut error = 0.0f64;
        let mut violation = 0.0f64;
        for (row, &sum) in sums.iter().enumerate() {
            let (lower, upper) = self.limits[row];
            let limit = self.limit_on_side(row, multipliers[row]).unwrap_or(sum.clamp(lower, upper));
            let residual = sum - limit;
            residuals.push(residual);
            error = error.max(residual.abs() / (sizes[row] + self.scales[row].min(1.0)));
            violation = violation.max(residual.abs() / (sizes[row] + self.scales[row]));
        }
        if !(quadratic - limit_term).is_finite() {
            error = f64::INFINITY;
            violation = f64::INFINITY;
        }
        self.spend(200.0 + VISIT * (self.entries.len() + 3 * unclamped.len() + 4 * sums.len()) as f64);
        let noise = ACCURACY * (quadratic.abs() + limit_size);
        Dual {
            multipliers,
            unclamped,
            value: quadratic - limit_term,
            noise,
            sums,
            residuals,
            error,
            violation,
        }
    }

    #[inline]
    fn column(&self, at: usize) -> &[(usize, f64)] {
        &self.entries[self.starts[at]..self.starts[at + 1]]
    }

    /// One entry of Aᵀλ.
    #[inline]
    fn penalty(&self, at: usize, multipliers: &[f64]) -> f64 {
        self.column(at).iter().fold(0.0, |sum, &(row, coefficient)| sum + coefficient * multipliers[row])
    }

    /// The upper limit for a positive multiplier, and the lower one for a negative one.
    fn limit_on_side(&self, row: usize, multiplier: f64) -> Option<f64> {
        let (lower, upper) = self.limits[row];
        if multiplier == 0.0 {
            return None;
        }
        Some(if multiplier > 0.0 { upper } else { lower })
    }

    /// Σ λ·limit, and the sum of those terms' absolute values.
    fn limit_term(&self, multipliers: &[f64]) -> (f64, f64) {
        let mut sum = 0.0;
        let mut size = 0.0;
        for (row, &multiplier) in multipliers.iter().enumerate() {
            let term = multiplier * self.limit_on_side(row, multiplier).unwrap_or(0.0);
            sum += term;
            size += term.abs();
        }
        (sum, size)
    }

    fn spend(&mut self, nanoseconds: f64) {
        self.work += nanoseconds;
        self.work_since_poll += nanoseconds;
        if self.work_since_poll > UNWATCHED && self.stopped_by.is_none() {
            self.work_since_poll = 0.0;
            self.stopped_by = self.stop.reason();
        }
    }
}

/// Each row's Euclidean length, without overflow, and never 0.
fn row_lengths(entries: &[(usize, f64)], rows: usize) -> Vec<f64> {
    let mut largest = vec![f64::MIN_POSITIVE.sqrt(); rows];
    for &(row, coefficient) in entries {
        if coefficient.abs() > largest[row] {
            largest[row] = coefficient.abs();
        }
    }
    let mut squares = vec![0.0f64; rows];
    for &(row, coefficient) in entries {
        squares[row] += (coefficient / largest[row]).powi(2);
    }
    largest.iter().zip(squares).map(|(largest, square)| largest * square.max(1.0).sqrt()).collect()
}
