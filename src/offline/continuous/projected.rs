//! Spectral projected gradient ascent (Birgin, Martínez and Raydan 2000) within the rows.
//!
//! A step projects a gradient step of Barzilai-Borwein length onto the polytope, and backtracks along
//! the way there, so every point is feasible. The projection's multipliers price the rows, and by
//! weak duality bound what the tangent plane can still gain: that gap ends the ascent.

use super::minimand::with_finite_slopes;
use crate::error::Result;
use crate::objective::AnyObjective;
use crate::objective::gradient::gradient_at;
use crate::objective::point::value_of;
use crate::objective::sweep::Member;
use crate::offline::feasible::Projection;
use crate::offline::problem::Problem;
use crate::simd::dot;
use crate::stop::Stopped;

/// A step may fall below the best value, but not below the worst of the last so many.
const MEMORY: usize = 8;
const MOST_BACKTRACKS: usize = 25;
/// No coordinate is aimed further than this outside the box, which keeps the projection's digits.
const FURTHEST_AIM: f64 = 100.0;
/// A smaller coordinate is what rounding leaves of 0.
const RESIDUE: f64 = 1e-14;

pub(crate) struct Ascent<'a, 'p> {
    pub problem: &'a Problem<'p>,
    pub objective: &'a AnyObjective<'a>,
    /// The positions that may move. All others stay 0.
    pub coordinates: &'a [usize],
    /// Whether Σy ≤ k stands in for k, and whether as an equation.
    pub counts: Option<bool>,
    /// It ends once the gap is below this share of the value, or after these steps or this much work.
    pub tolerance: f64,
    pub steps: usize,
    pub allowance: u64,
}

#[derive(Clone)]
pub(crate) struct Summit {
    pub members: Vec<Member>,
    pub value: f64,
    /// What a unit more of each row would gain.
    pub prices: Vec<f64>,
    /// The lowest tangent plane's highest point: a bound on these coordinates, if the objective is concave.
    pub tangent_bound: f64,
}

impl Ascent<'_, '_> {
    /// Ascends from the feasible point nearest to `start`; `None` if these coordinates have none.
    pub fn from(&self, start: &[f64]) -> Result<Option<Summit>> {
        let mut projection = Projection::new(&self.problem.feasible, self.coordinates, self.counts);
        let summit = projection.nearest(start).map(|x| self.climb(&mut projection, x)).transpose();
        self.problem.spend(projection.work);
        summit
    }

    fn climb(&self, projection: &mut Projection, mut x: Vec<f64>) -> Result<Summit> {
        let problem = self.problem;
        let elements: Vec<_> = self.coordinates.iter().map(|&at| problem.elements[at]).collect();
        let value_at = |x: &[f64]| {
            problem.count(x.iter().filter(|&&x| x > 0.0).count() as u64);
            value_of(self.objective, elements.iter().copied().zip(x.iter().copied()))
        };
        let mut recent = vec![value_at(&x)?];
        let (mut best, mut prices, mut tangent_bound) =
            ((x.clone(), recent[0]), vec![0.0; problem.feasible.rows().len()], f64::INFINITY);
        let (mut previous, mut length) = (None::<(Vec<f64>, Vec<f64>)>, 0.0);
        for _ in (0..self.steps).take_while(|&step| step == 0 || !problem.is_spent(self.allowance)) {
            let slopes = match gradient_at(self.objective, &elements, &x, &problem.settings.workers) {
                Err(error) if Stopped::reason_of(&error).is_some() => {
                    problem.note_stop(Stopped::reason_of(&error));
                    break;
                }
                other => other?,
            };
            problem.count(2 * x.len() as u64);
            let (is_vertical, slopes, value) =
                (slopes.contains(&f64::INFINITY), with_finite_slopes(slopes), recent[recent.len() - 1]);
            let steepest = slopes.iter().fold(1e-300, |most: f64, slope| most.max(slope.abs()));
            let spectral = previous.as_ref().map_or(0.25 / steepest, |(old_x, old_slopes)| {
                let moves = (0..x.len()).map(|at| (x[at] - old_x[at], old_slopes[at] - slopes[at]));
                let (square, bend) =
                    moves.fold((0.0, 0.0), |sums, (step, fall)| (sums.0 + step * step, sums.1 + step * fall));
                if bend > 0.0 { square / bend } else { 4.0 * length }
            });
            let last_length =
                std::mem::replace(&mut length, spectral.clamp(1e-12 / steepest, FURTHEST_AIM / steepest));
            projection.anticipate(if last_length > 0.0 { length / last_length } else { 0.0 });
            let target: Vec<f64> = x.iter().zip(&slopes).map(|(x, slope)| x + length * slope).collect();
            let Some(aim) = projection.nearest(&target) else { break };
            problem.spend(std::mem::take(&mut projection.work));
            let gap = projection.bound(&slopes, length) - dot(&slopes, &x);
            if !is_vertical {
                tangent_bound = tangent_bound.min(value + gap);
            }
            prices = projection.prices(length)[..prices.len()].to_vec();
            let rise: f64 = (0..x.len()).map(|at| slopes[at] * (aim[at] - x[at])).sum();
            if gap <= self.tolerance * value.abs() || rise <= 1e-15 * value.abs() {
                break;
            }
            let worst = recent[recent.len().saturating_sub(MEMORY)..].iter().copied().fold(value, f64::min);
            let (mut share, mut next) = (1.0, None);
            for _ in (0..MOST_BACKTRACKS).take_while(|_| !problem.is_due()) {
                let trial: Vec<f64> =
                    x.iter().zip(&aim).map(|(x, aim)| (x + share * (aim - x)).clamp(0.0, 1.0)).collect();
                let reached = value_at(&trial)?;
                if reached >= worst + 1e-4 * share * rise {
                    next = Some((trial, reached));
                    break;
                }
                share *= (0.5 * share * rise / (value + share * rise - reached)).clamp(0.1, 0.5);
            }
            let Some((next, reached)) = next else { break };
            if reached > best.1 {
                best = (next.clone(), reached);
            }
            previous = Some((std::mem::replace(&mut x, next), slopes));
            recent.push(reached);
        }
        let members = self.coordinates.iter().zip(best.0).filter(|(_, amount)| *amount > RESIDUE);
        Ok(Summit {
            members: members.map(|(&at, amount)| Member { at, amount }).collect(),
            value: best.1,
            prices,
            tangent_bound,
        })
    }
}
