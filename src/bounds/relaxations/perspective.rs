//! Cuts and quadratics, as a concave coupling of all coordinates plus a parabola in each.
//!
//! With Diag(σ) − H semidefinite, F is −½tᵀ(Diag σ − H)t plus Σ aₑtₑ + cₑtₑ². A tangent plane bounds the first
//! part, and each parabola is maximized by itself. On sets, or where cₑ > 0, a parabola is replaced by its chord.
//! Under k, the best place for the tangent is the top of the perspective relaxation, in which cₑtₑ² becomes
//! cₑtₑ²/zₑ with t ≤ z ≤ 1 and Σz ≤ k (Frangioni and Gentile 2006).

use super::diagonal_shift::Mixing;
use super::majorant::{Majorant, lowest_plane};
use super::{Plane, Region, Relaxation, Request};
use crate::error::Result;
use crate::objective::structure::Pairs;
use crate::problem::Problem;
use crate::simd::dot;
use crate::solvers::continuous::lbfgs::Surface;

/// On sets the best σ depends on the prices, so the root finds the two in turn.
const ROUNDS_AT_THE_ROOT: usize = 4;
const BISECTIONS: usize = 45;

pub(super) struct Convexified<'c> {
    origin: f64,
    linear: &'c [f64],
    pairs: &'c Pairs,
    is_on_sets: bool,
    mixing: Mixing,
}

/// The objective on the shares of a region's ranges.
struct Split<'s> {
    problem: &'s Problem<'s>,
    region: &'s Region,
    constant: f64,
    pairs: &'s Pairs,
    shift: Vec<f64>,
    /// Each coordinate's slope and bend, which is not positive.
    parabolas: Vec<(f64, f64)>,
    size: f64,
}

impl<'c> Convexified<'c> {
    pub fn new(
        problem: &Problem<'_>,
        (origin, linear, pairs): (f64, &'c [f64], &'c Pairs),
        is_on_sets: bool,
    ) -> Self {
        Self { origin, linear, pairs, is_on_sets, mixing: Mixing::new(problem) }
    }

    /// The constant, the slopes and the matrix on the shares of the ranges.
    fn within(&self, region: &Region) -> (f64, Vec<f64>, Pairs) {
        let (mut corner, mut indices) = (vec![0.0; self.linear.len()], vec![u32::MAX; self.linear.len()]);
        let members = region.corner();
        members.iter().for_each(|member| corner[member.at] = member.amount);
        region.free.iter().zip(0..).for_each(|(range, index)| indices[range.at] = index);
        let product = |at: usize| {
            self.pairs.rows[at].iter().fold(self.pairs.diagonal[at] * corner[at], |sum, entry| {
                sum + entry.1 * corner[entry.0 as usize]
            })
        };
        let constant = members.iter().fold(self.origin, |sum, member| {
            sum + member.amount * (self.linear[member.at] + 0.5 * product(member.at))
        });
        let mut pairs = Pairs::default();
        for range in &region.free {
            let free = self.pairs.rows[range.at]
                .iter()
                .map(|&(other, entry)| (indices[other as usize], entry))
                .filter(|entry| entry.0 != u32::MAX);
            pairs.rows.push(
                free.map(|(index, entry)| {
                    (index, entry * (range.width() * region.free[index as usize].width()))
                })
                .collect(),
            );
            pairs.diagonal.push(self.pairs.diagonal[range.at] * range.width().powi(2));
        }
        (
            constant,
            region
                .free
                .iter()
                .map(|range| range.width() * (self.linear[range.at] + product(range.at)))
                .collect(),
            pairs,
        )
    }
}

impl Relaxation for Convexified<'_> {
    fn plane(&mut self, request: Request<'_>, prices: &mut Vec<f64>) -> Result<Option<Plane>> {
        let Request { problem, region, .. } = request;
        let ((constant, slopes, pairs), polytope) = (self.within(region), region.polytope(&problem.feasible));
        let (mut lowest, mut start): (Option<Plane>, _) = (None, region.guesses());
        for _ in 0..if request.is_root && self.is_on_sets { ROUNDS_AT_THE_ROOT } else { 1 } {
            prices.resize(polytope.rows().len(), 0.0);
            let (charges, earlier_prices) = (polytope.charges(prices).0, prices.clone());
            let pull = |at: usize| {
                2.0 * (slopes[at] - charges[at])
                    + pairs.rows[at].iter().fold(pairs.diagonal[at], |sum, entry| sum + entry.1)
            };
            let pulls: Vec<f64> =
                (0..slopes.len()).map(|at| if self.is_on_sets { pull(at) } else { 0.0 }).collect();
            let shift = self.mixing.shift(request, &pairs, &pulls);
            let bends: Vec<f64> =
                pairs.diagonal.iter().zip(&shift).map(|(own, shift)| 0.5 * (own + shift)).collect();
            let parabola = |(&slope, &bend): (&f64, &f64)| {
                if self.is_on_sets || bend > 0.0 { (slope + bend, 0.0) } else { (slope, bend) }
            };
            let parabolas: Vec<(f64, f64)> = slopes.iter().zip(&bends).map(parabola).collect();
            let size = constant.abs()
                + slopes.iter().zip(&shift).map(|(slope, shift)| slope.abs() + shift).sum::<f64>();
            let mut split = Split { problem, region, constant, pairs: &pairs, shift, parabolas, size };
            let Some(mut plane) = lowest_plane(request, &mut split, &start, prices)? else { break };
            let errors = plane.point.iter().zip(&bends).map(|(t, bend)| bend.max(0.0) * t * (1.0 - t));
            plane.errors =
                if errors.clone().any(|error| error > 1e-14 * size) { errors.collect() } else { Vec::new() };
            start.clone_from(&plane.point);
            if lowest.as_ref().is_none_or(|lowest| plane.bound(region) < lowest.bound(region)) {
                lowest = Some(plane);
            }
            if dot(&earlier_prices, &earlier_prices) + dot(prices, prices)
                <= (1e-3 * size / slopes.len() as f64).powi(2)
                || problem.is_spent(request.allowance)
            {
                break;
            }
        }
        Ok(lowest)
    }
}

impl Split<'_> {
    /// (Diag σ − H)·t.
    fn coupling(&self, t: &[f64]) -> Vec<f64> {
        let row = |(at, row): (usize, &Vec<(u32, f64)>)| {
            row.iter().fold(self.shift[at] * t[at], |sum, entry| sum - entry.1 * t[entry.0 as usize])
        };
        self.problem.spend(self.pairs.rows.iter().map(Vec::len).sum::<usize>() as f64);
        self.pairs.rows.iter().enumerate().map(row).collect()
    }

    /// The price on z at which the best z, which is t·√(−bend/price) within its limits, just fills k.
    fn price_of_room(&self, t: &[f64]) -> f64 {
        let open = (0..t.len()).filter(|&at| !self.region.free[at].is_counted && t[at] > 0.0);
        let open: Vec<(f64, f64)> = open.map(|at| (t[at], (-self.parabolas[at].1).sqrt())).collect();
        let (room, steepest) =
            (self.region.room as f64, open.iter().fold(0.0, |most: f64, entry| most.max(entry.1)));
        let used = |root: f64| {
            open.iter().map(|&(t, steepness)| (t * steepness / root).max(t).min(1.0)).sum::<f64>()
        };
        if steepest == 0.0 || used(1e-300) <= room {
            return 0.0;
        }
        let (mut low, mut high) = (0.0, steepest);
        for _ in 0..BISECTIONS {
            let middle = 0.5 * (low + high);
            if used(middle) > room { low = middle } else { high = middle }
        }
        high * high
    }
}

impl Surface for Split<'_> {
    fn probe(&mut self, t: &[f64]) -> Result<(f64, Vec<f64>)> {
        let (mut slopes, price) = (self.coupling(t), self.price_of_room(t));
        let mut value = self.constant - 0.5 * dot(t, &slopes) + price * self.region.room as f64;
        for (at, slope) in slopes.iter_mut().enumerate() {
            let ((own, bend), t) = (self.parabolas[at], t[at]);
            // The best z leaves a line near 0, and the parabola less the price beyond it.
            let (part, rise) = match if self.region.free[at].is_counted { 0.0 } else { price } {
                price if -bend <= price => ((bend - price) * t, bend - price),
                price if -bend * t * t < price => {
                    (-2.0 * (-bend * price).sqrt() * t, -2.0 * (-bend * price).sqrt())
                }
                price => (bend * t * t - price, 2.0 * bend * t),
            };
            (value, *slope) = (value + own * t + part, own + rise - *slope);
        }
        Ok((value, slopes))
    }

    fn bends(&mut self, _t: &[f64]) -> Option<Vec<f64>> {
        Some(self.shift.iter().zip(&self.parabolas).map(|(shift, parabola)| shift - parabola.1).collect())
    }
}

impl Majorant for Split<'_> {
    fn tangent(&self, t: &[f64], _value: f64, _slopes: &[f64]) -> (f64, Vec<(f64, f64)>) {
        let coupling = self.coupling(t);
        let curves = self
            .parabolas
            .iter()
            .zip(&coupling)
            .map(|(&(slope, bend), coupling)| (slope - coupling, bend))
            .collect();
        (self.constant + 0.5 * dot(t, &coupling) + self.rounding(), curves)
    }

    fn rounding(&self) -> f64 {
        4.0 * (self.shift.len() + 4) as f64 * f64::EPSILON * self.size
    }
}
