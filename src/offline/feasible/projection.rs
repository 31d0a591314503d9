//! The nearest point of the rows' polytope, by a semismooth Newton method on the dual.
//!
//! In the metric Σ (yᵢ − zᵢ)²/dᵢ and for multipliers λ, the nearest point of the box is
//! y = clamp(z − D·Aᵀλ). The dual is concave, with gradient A·y less the limits and curvature A_F·D·A_Fᵀ
//! over the coordinates F that are not clamped. If z is a step of D times the gradient, λ prices the rows.
//! An ascent projects thousands of nearby points, each in a few steps from the last multipliers;
//! a general QP solver would start anew each time.

use super::FeasibleSet;
use super::row::{Name, Row};
use crate::simd::{add_scaled, dot};
use crate::stop::{Status, Stop};

const MOST_STEPS: usize = 150;
const MOST_HALVINGS: usize = 60;
/// Rows have length 1, and are met to this.
const ACCURACY: f64 = 1e-13;
/// What passes if the steps stall, since a far point's own rounding is larger.
const ACCEPTABLE: f64 = 1e-11;
/// The estimated nanoseconds of visiting one coefficient.
const VISIT: f64 = 1.5;
/// A projection that takes longer than this looks at the stop after each further step.
const UNWATCHED: f64 = 5e6;

pub(crate) struct Projection {
    /// The coefficients, column after column.
    starts: Vec<usize>,
    entries: Vec<(usize, f64)>,
    limits: Vec<(f64, f64)>,
    /// What each row was divided by.
    norms: Vec<f64>,
    multipliers: Vec<f64>,
    /// The work so far, in estimated nanoseconds.
    pub work: f64,
    /// What may cut a long projection short, and why it has.
    pub stop: Stop,
    pub stopped_by: Option<Status>,
}

/// The state of the dual at some multipliers.
struct Dual {
    multipliers: Vec<f64>,
    point: Vec<f64>,
    value: f64,
    /// The rounding error of the value.
    noise: f64,
    /// The gradient, without what would take a multiplier across 0.
    residuals: Vec<f64>,
    error: f64,
}

impl Projection {
    /// The polytope on some coordinates, with the others at 0. `counts` adds Σy ≤ k, which relaxes k.
    pub fn new(set: &FeasibleSet, coordinates: &[usize], counts: Option<bool>) -> Self {
        let count = counts.map(|is_exactly| {
            Row::new(Name::Support, if is_exactly { set.k as f64 } else { f64::NEG_INFINITY }, set.k as f64)
        });
        let rows: Vec<&Row> = set.rows().iter().chain(&count).collect();
        let (mut starts, mut entries) =
            (Vec::with_capacity(coordinates.len() + 1), Vec::with_capacity(coordinates.len()));
        starts.push(0);
        for &at in coordinates {
            entries.extend_from_slice(set.column(at));
            entries.extend(count.as_ref().map(|_| (rows.len() - 1, 1.0)));
            starts.push(entries.len());
        }
        let (mut norms, mut squares) = (vec![f64::MIN_POSITIVE.sqrt(); rows.len()], vec![0.0f64; rows.len()]);
        for &(row, coefficient) in &entries {
            if coefficient.abs() > norms[row] {
                norms[row] = coefficient.abs();
            }
        }
        entries.iter().for_each(|&(row, coefficient)| squares[row] += (coefficient / norms[row]).powi(2));
        norms.iter_mut().zip(squares).for_each(|(norm, square)| *norm *= square.max(1.0).sqrt());
        entries.iter_mut().for_each(|(row, coefficient)| *coefficient /= norms[*row]);
        // A unit row's sum is within ±√n, so wider limits only cost digits.
        let widest = 2.0 * (coordinates.len() as f64 + 1.0).sqrt();
        let limits = rows.iter().zip(&norms).map(|(row, norm)| {
            ((row.lower / norm).clamp(-widest, widest), (row.upper / norm).clamp(-widest, widest))
        });
        Self {
            starts,
            limits: limits.collect(),
            work: 10.0 * entries.len() as f64,
            entries,
            norms,
            multipliers: vec![0.0; rows.len()],
            stop: Stop::default(),
            stopped_by: None,
        }
    }

    #[inline]
    fn column(&self, at: usize) -> &[(usize, f64)] {
        &self.entries[self.starts[at]..self.starts[at + 1]]
    }

    #[inline]
    fn charge(&self, at: usize, multipliers: &[f64]) -> f64 {
        self.column(at).iter().fold(0.0, |sum, &(row, coefficient)| sum + coefficient * multipliers[row])
    }

    /// Each λ times the limit on its side.
    fn limit_terms<'m>(&'m self, multipliers: &'m [f64]) -> impl Iterator<Item = f64> + 'm {
        self.limits
            .iter()
            .zip(multipliers)
            .map(|(&(lower, upper), &price)| price * if price > 0.0 { upper } else { lower })
    }

    fn dual(&mut self, target: &[f64], metric: &[f64], multipliers: Vec<f64>) -> Dual {
        let (mut sums, mut point, mut value) =
            (vec![0.0; self.limits.len()], Vec::with_capacity(target.len()), 0.0);
        for (at, (&z, &d)) in target.iter().zip(metric).enumerate() {
            let free = z - d * self.charge(at, &multipliers);
            let y = free.clamp(0.0, 1.0);
            if y > 0.0 {
                self.column(at).iter().for_each(|&(row, coefficient)| sums[row] += coefficient * y);
                value += y * (0.5 * y - free) / d;
            }
            point.push(y);
        }
        let residual = |((&sum, &(lower, upper)), &price): ((&f64, &(f64, f64)), &f64)| {
            sum - if price > 0.0 {
                upper
            } else if price < 0.0 {
                lower
            } else {
                sum.clamp(lower, upper)
            }
        };
        let residuals: Vec<f64> = sums.iter().zip(&self.limits).zip(&multipliers).map(residual).collect();
        self.work += 200.0 + VISIT * (self.entries.len() + 3 * target.len() + 4 * sums.len()) as f64;
        Dual {
            value: value - self.limit_terms(&multipliers).sum::<f64>(),
            noise: 1e-13 * (value.abs() + self.limit_terms(&multipliers).map(f64::abs).sum::<f64>()),
            error: residuals.iter().fold(0.0, |most: f64, residual| most.max(residual.abs())),
            multipliers,
            point,
            residuals,
        }
    }

    /// Solves (A_F·D·A_Fᵀ + damping)·d = residuals on the rows in play, by conjugate gradients. The damping
    /// is a share of the curvature that the rows would have with no coordinate clamped.
    fn newton_direction(&mut self, dual: &Dual, metric: &[f64], share: f64) -> Vec<f64> {
        let is_in_play = |row: usize| dual.multipliers[row] != 0.0 || dual.residuals[row] != 0.0;
        let (mut damping, mut diagonal) =
            (vec![f64::MIN_POSITIVE.sqrt(); self.limits.len()], vec![0.0; self.limits.len()]);
        let is_free = |at: usize| dual.point[at] > 0.0 && dual.point[at] < 1.0;
        for (at, d) in metric.iter().enumerate() {
            for &(row, coefficient) in self.column(at) {
                damping[row] += share * d * coefficient * coefficient;
                diagonal[row] += if is_free(at) { d * coefficient * coefficient } else { 0.0 };
            }
        }
        add_scaled(&mut diagonal, 1.0, &damping);
        self.work += 100.0 + 2.0 * VISIT * self.entries.len() as f64;
        let scaled =
            |residual: &[f64]| -> Vec<f64> { residual.iter().zip(&diagonal).map(|(r, d)| r / d).collect() };
        // Rows that share no coordinate need no more.
        if (0..metric.len()).all(|at| self.column(at).len() <= 1) {
            return scaled(&dual.residuals);
        }
        let (mut free, mut ends) = (Vec::new(), Vec::new());
        for at in (0..metric.len()).filter(|&at| is_free(at)) {
            free.extend(self.column(at).iter().filter(|entry| is_in_play(entry.0)).copied());
            ends.push((free.len(), metric[at]));
        }
        let (mut direction, mut residual) = (vec![0.0; diagonal.len()], dual.residuals.clone());
        let mut search = scaled(&residual);
        let (mut size, enough) = (dot(&residual, &search), 1e-10 * dot(&residual, &search));
        for _ in 0..(2 * diagonal.len() + 4).min(200) {
            let (mut image, mut start): (Vec<f64>, usize) =
                (search.iter().zip(&damping).map(|(s, damping)| damping * s).collect(), 0);
            for &(end, d) in &ends {
                let column = &free[std::mem::replace(&mut start, end)..end];
                let along =
                    d * column.iter().fold(0.0, |sum, &(row, coefficient)| sum + coefficient * search[row]);
                column.iter().for_each(|&(row, coefficient)| image[row] += coefficient * along);
            }
            self.work += 100.0 + VISIT * (2 * free.len() + 3 * diagonal.len()) as f64;
            let length = size / dot(&search, &image);
            if !length.is_finite() {
                break;
            }
            add_scaled(&mut direction, length, &search);
            add_scaled(&mut residual, -length, &image);
            let next = scaled(&residual);
            let last = std::mem::replace(&mut size, dot(&residual, &next));
            if size <= enough {
                break;
            }
            search.iter_mut().zip(next).for_each(|(search, next)| *search = next + size / last * *search);
        }
        direction
    }

    /// The feasible point nearest to `target`. `None` if there is none, or the steps do not reach it.
    pub fn nearest(&mut self, target: &[f64], metric: &[f64]) -> Option<Vec<f64>> {
        if self.limits.is_empty() {
            return Some(target.iter().map(|z| z.clamp(0.0, 1.0)).collect());
        }
        let (mut dual, mut trust) = (self.dual(target, metric, self.multipliers.clone()), 0.01);
        let watched_from = self.work + UNWATCHED;
        for _ in 0..MOST_STEPS {
            if self.work > watched_from {
                self.stopped_by = self.stopped_by.or_else(|| self.stop.reason());
            }
            if dual.error <= ACCURACY || self.stopped_by.is_some() {
                break;
            }
            let direction = self.newton_direction(&dual, metric, (trust * dual.error).max(1e-14));
            let step = (0..MOST_HALVINGS).find_map(|halvings| {
                let moved = |row: usize| {
                    let (old, (lower, upper)) = (dual.multipliers[row], self.limits[row]);
                    let (new, side) = (
                        old + direction[row] / (1u64 << halvings) as f64,
                        if old != 0.0 { old } else { dual.residuals[row] },
                    );
                    if lower < upper && new * side.signum() <= 0.0 { 0.0 } else { new }
                };
                let multipliers = (0..direction.len()).map(moved).collect();
                let trial = self.dual(target, metric, multipliers);
                // Near the end the dual's rise is below its rounding, and only the residuals tell.
                let is_better = trial.value > dual.value + dual.noise
                    || (trial.value >= dual.value - dual.noise && trial.error < dual.error);
                (is_better || dual.error <= ACCEPTABLE).then_some((trial, halvings, is_better))
            });
            let Some((next, halvings, true)) = step else { break };
            (dual, trust) = (
                next,
                (trust * if halvings == 0 { 0.1 } else { (2u64 << halvings) as f64 }).clamp(1e-8, 1e8),
            );
        }
        let is_met = dual.error <= ACCEPTABLE;
        self.multipliers = if is_met { dual.multipliers } else { vec![0.0; self.limits.len()] };
        is_met.then_some(dual.point)
    }

    /// The last multipliers, as prices on the set's rows and perhaps on k.
    pub fn prices(&self) -> Vec<f64> {
        self.multipliers.iter().zip(&self.norms).map(|(multiplier, norm)| multiplier / norm).collect()
    }

    /// Prices that are left out count as 0.
    pub fn set_prices(&mut self, prices: &[f64]) {
        self.multipliers = self
            .norms
            .iter()
            .enumerate()
            .map(|(row, norm)| prices.get(row).map_or(0.0, |price| price * norm))
            .collect();
    }

    /// What the prices charge for each coordinate.
    pub fn charges(&self) -> Vec<f64> {
        (0..self.starts.len() - 1).map(|at| self.charge(at, &self.multipliers)).collect()
    }

    /// A bound on direction·y over the polytope, by weak duality from the best multiple of the prices, whose
    /// `charges` these are. It holds whatever the prices are.
    pub fn bound(&self, direction: &[f64], charges: &[f64]) -> f64 {
        let (budget, size) = self
            .limit_terms(&self.multipliers)
            .fold((0.0, 0.0), |sums, term| (sums.0 + term, sums.1 + term.abs()));
        let pairs = || direction.iter().zip(charges);
        let at = |factor: f64| {
            factor * (budget + 1e-13 * size)
                + pairs().map(|(slope, charge)| (slope - factor * charge).max(0.0)).sum::<f64>()
        };
        // A higher price is better until what is worth more than it fits the budget, as in a knapsack.
        let mut dear: Vec<(f64, f64)> = pairs()
            .filter(|&(slope, &charge)| *slope > charge && charge > 0.0)
            .map(|(slope, &charge)| (slope / charge, charge))
            .collect();
        dear.sort_unstable_by(|a, b| b.0.total_cmp(&a.0));
        let mut left = budget;
        let last = dear.into_iter().find(|(_, charge)| {
            left -= charge;
            left <= 0.0
        });
        last.map_or(f64::INFINITY, |(factor, _)| at(factor)).min(at(1.0))
    }

    /// A bound on direction·y with its prices, by proximal steps of growing length.
    pub fn maximum(&mut self, direction: &[f64], should_stop: &dyn Fn() -> bool) -> (f64, Vec<f64>) {
        let steepest = direction.iter().fold(1e-300, |most: f64, slope| most.max(slope.abs()));
        self.set_prices(&[]);
        let (mut point, mut length) = (vec![0.0; direction.len()], steepest.recip());
        let mut best = (self.bound(direction, &self.charges()), self.prices());
        for step in (0..12).take_while(|_| !should_stop()) {
            add_scaled(&mut point, length, direction);
            let Some(next) = self.nearest(&point, &vec![length; point.len()]) else { break };
            let bound = self.bound(direction, &self.charges());
            if bound < best.0 {
                best = (bound, self.prices());
            }
            if best.0 - dot(direction, &next) <= 1e-6 * best.0.abs() {
                break;
            }
            (point, length) = (next, length * if step < 5 { 4.0 } else { 1.0 });
        }
        best
    }
}
