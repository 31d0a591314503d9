//! The nearest point of the rows' polytope, by a semismooth Newton method on the dual.
//!
//! For multipliers λ the nearest point of the box is y = clamp(z − Aᵀλ). The dual is concave, with
//! gradient A·y less the limits and curvature A_F·A_Fᵀ over the coordinates F that are not clamped.
//! An ascent projects thousands of nearby points, each in a few steps from the last multipliers;
//! a general QP solver would start anew each time.

use super::FeasibleSet;
use super::row::{Name, Row};
use crate::simd::dot;

const MOST_STEPS: usize = 150;
const MOST_HALVINGS: usize = 40;
/// Rows have length 1, and are met to this.
const ACCURACY: f64 = 1e-13;
/// What passes if the steps stall, since a far point's own rounding is larger.
const ACCEPTABLE: f64 = 1e-11;
/// The estimated nanoseconds of visiting one coefficient.
const VISIT: f64 = 1.5;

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
}

/// The state of the dual at some multipliers.
struct Dual {
    multipliers: Vec<f64>,
    point: Vec<f64>,
    value: f64,
    /// The gradient, without what would take a multiplier across 0.
    residuals: Vec<f64>,
}

impl Projection {
    /// The polytope on some coordinates, with the others at 0. `counts` adds Σy ≤ k, which relaxes k.
    pub fn new(set: &FeasibleSet, coordinates: &[usize], counts: Option<bool>) -> Self {
        let count = counts.map(|is_exactly| {
            Row::new(Name::Support, if is_exactly { set.k as f64 } else { f64::NEG_INFINITY }, set.k as f64)
        });
        let rows: Vec<&Row> = set.rows().iter().chain(&count).collect();
        let (mut starts, mut entries, mut norms) = (vec![0], Vec::new(), vec![0.0f64; rows.len()]);
        for &at in coordinates {
            entries.extend(set.column(at).iter().copied().chain(count.iter().map(|_| (rows.len() - 1, 1.0))));
            starts.push(entries.len());
        }
        entries.iter().for_each(|&(row, coefficient)| norms[row] = norms[row].hypot(coefficient));
        norms.iter_mut().for_each(|norm| *norm = if *norm > 0.0 { *norm } else { f64::MIN_POSITIVE.sqrt() });
        entries.iter_mut().for_each(|(row, coefficient)| *coefficient /= norms[*row]);
        // A unit row's sum is within ±√n, so wider limits only cost digits.
        let reach = 2.0 * (coordinates.len() as f64 + 1.0).sqrt();
        let limits = rows.iter().zip(&norms).map(|(row, norm)| {
            ((row.lower / norm).clamp(-reach, reach), (row.upper / norm).clamp(-reach, reach))
        });
        Self {
            starts,
            limits: limits.collect(),
            work: 20.0 * entries.len() as f64,
            entries,
            norms,
            multipliers: vec![0.0; rows.len()],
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

    /// Σ λ·(the limit on λ's side).
    fn limit_sum(&self, multipliers: &[f64]) -> f64 {
        self.limits
            .iter()
            .zip(multipliers)
            .map(|(&(lower, upper), &price)| price * if price > 0.0 { upper } else { lower })
            .sum()
    }

    fn dual(&mut self, target: &[f64], multipliers: Vec<f64>) -> Dual {
        let (mut sums, mut point, mut value) =
            (vec![0.0; self.limits.len()], Vec::with_capacity(target.len()), 0.0);
        for (at, &z) in target.iter().enumerate() {
            let free = z - self.charge(at, &multipliers);
            let y = free.clamp(0.0, 1.0);
            if y > 0.0 {
                self.column(at).iter().for_each(|&(row, coefficient)| sums[row] += coefficient * y);
                value += y * (0.5 * y - free);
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
        let residuals = sums.iter().zip(&self.limits).zip(&multipliers).map(residual).collect();
        self.work += 200.0 + VISIT * (self.entries.len() + 3 * target.len() + 4 * sums.len()) as f64;
        Dual { value: value - self.limit_sum(&multipliers), multipliers, point, residuals }
    }

    /// Solves (A_F·A_Fᵀ + damping·I)·d = residuals on the rows in play, by conjugate gradients.
    fn newton_direction(&mut self, dual: &Dual, damping: f64) -> Vec<f64> {
        let is_in_play = |row: usize| dual.multipliers[row] != 0.0 || dual.residuals[row] != 0.0;
        let (mut free, mut ends, mut diagonal) = (Vec::new(), Vec::new(), vec![damping; self.limits.len()]);
        for at in (0..dual.point.len()).filter(|&at| dual.point[at] > 0.0 && dual.point[at] < 1.0) {
            free.extend(self.column(at).iter().filter(|entry| is_in_play(entry.0)));
            ends.push(free.len());
        }
        free.iter().for_each(|&(row, coefficient): &(usize, f64)| diagonal[row] += coefficient * coefficient);
        let (mut direction, mut residual) = (vec![0.0; diagonal.len()], dual.residuals.clone());
        let scaled =
            |residual: &[f64]| -> Vec<f64> { residual.iter().zip(&diagonal).map(|(r, d)| r / d).collect() };
        let mut search = scaled(&residual);
        let (mut size, enough) = (dot(&residual, &search), 1e-10 * dot(&residual, &search));
        for _ in 0..(2 * diagonal.len() + 4).min(200) {
            let (mut image, mut start): (Vec<f64>, usize) = (search.iter().map(|s| damping * s).collect(), 0);
            for &end in &ends {
                let along = free[start..end]
                    .iter()
                    .fold(0.0, |sum, &(row, coefficient)| sum + coefficient * search[row]);
                free[std::mem::replace(&mut start, end)..end]
                    .iter()
                    .for_each(|&(row, coefficient)| image[row] += coefficient * along);
            }
            self.work += 100.0 + VISIT * (2 * free.len() + 3 * diagonal.len()) as f64;
            let length = size / dot(&search, &image);
            if !length.is_finite() {
                break;
            }
            crate::simd::add_scaled(&mut direction, length, &search);
            crate::simd::add_scaled(&mut residual, -length, &image);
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
    pub fn nearest(&mut self, target: &[f64]) -> Option<Vec<f64>> {
        let largest = |residuals: &[f64]| residuals.iter().fold(0.0, |most: f64, r| most.max(r.abs()));
        let (mut dual, mut trust) = (self.dual(target, self.multipliers.clone()), 0.1);
        for _ in 0..MOST_STEPS {
            let error = largest(&dual.residuals);
            if error <= ACCURACY {
                break;
            }
            let direction = self.newton_direction(&dual, (trust * error).max(1e-14));
            let step = (0..MOST_HALVINGS).find_map(|halvings| {
                let moved = |row: usize| {
                    let (old, (lower, upper)) = (dual.multipliers[row], self.limits[row]);
                    let (new, side) = (
                        old + direction[row] / (1u64 << halvings) as f64,
                        if old != 0.0 { old } else { dual.residuals[row] },
                    );
                    if lower < upper && new * side <= 0.0 { 0.0 } else { new }
                };
                let multipliers = (0..direction.len()).map(moved).collect();
                let trial = self.dual(target, multipliers);
                // Near the end the dual's rise is below its rounding, and only the residuals tell.
                let noise = 1e-14 * (1.0 + dual.value.abs());
                let is_better = trial.value > dual.value + noise
                    || (trial.value >= dual.value - noise && largest(&trial.residuals) < error);
                is_better.then_some((trial, halvings))
            });
            let Some((next, halvings)) = step else { break };
            (dual, trust) = (
                next,
                (trust * if halvings == 0 { 0.1 } else { (2u64 << halvings) as f64 }).clamp(1e-8, 1e8),
            );
        }
        let is_met = largest(&dual.residuals) <= ACCEPTABLE;
        self.multipliers = if is_met { dual.multipliers } else { vec![0.0; self.limits.len()] };
        is_met.then_some(dual.point)
    }

    /// Multiplies the multipliers, for a next target that is so much further out.
    pub fn anticipate(&mut self, factor: f64) {
        self.multipliers.iter_mut().for_each(|multiplier| *multiplier *= factor);
    }

    /// The last multipliers over `length`, as prices on the set's rows and perhaps on k.
    pub fn prices(&self, length: f64) -> Vec<f64> {
        self.multipliers
            .iter()
            .zip(&self.norms)
            .map(|(multiplier, norm)| multiplier / (length * norm))
            .collect()
    }

    /// A bound on direction·y over the polytope, by weak duality from the last multipliers over `length`.
    /// It holds whatever they are, and is tight if they came from a step of that length in the direction.
    pub fn bound(&self, direction: &[f64], length: f64) -> f64 {
        let prices: Vec<f64> = self.multipliers.iter().map(|multiplier| multiplier / length).collect();
        let gains =
            direction.iter().enumerate().map(|(at, slope)| (slope - self.charge(at, &prices)).max(0.0));
        let size: f64 = self
            .limits
            .iter()
            .zip(&prices)
            .map(|(limits, price)| (price * if *price > 0.0 { limits.1 } else { limits.0 }).abs())
            .sum();
        self.limit_sum(&prices) + gains.sum::<f64>() + 1e-12 * size
    }

    /// A bound on direction·y, by proximal steps of growing length.
    pub fn maximum(&mut self, direction: &[f64], should_stop: &dyn Fn() -> bool) -> (f64, Vec<f64>) {
        let steepest = direction.iter().fold(f64::MIN_POSITIVE, |most, slope| most.max(slope.abs()));
        self.multipliers.fill(0.0);
        let (mut point, mut length, mut best) =
            (vec![0.0; direction.len()], steepest.recip(), (self.bound(direction, 1.0), self.prices(1.0)));
        for step in (0..12).take_while(|_| !should_stop()) {
            let target: Vec<f64> = point.iter().zip(direction).map(|(y, slope)| y + length * slope).collect();
            let Some(next) = self.nearest(&target) else { break };
            if self.bound(direction, length) < best.0 {
                best = (self.bound(direction, length), self.prices(length));
            }
            if best.0 - dot(direction, &next) <= 1e-6 * best.0.abs() {
                break;
            }
            let growth = if step < 5 { 4.0 } else { 1.0 };
            (point, length) = (next, growth * length);
            self.anticipate(growth);
        }
        best
    }
}
