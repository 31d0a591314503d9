//! Cuts and quadratics, as a concave coupling of all coordinates plus a parabola in each.
//!
//! On a region's shares, F(t) = c + gᵀt + ½·tᵀ(D + H)t, where D is the Hessian's diagonal and H the rest. Take σ with
//! Q = Diag(σ) − H semidefinite. Then
//!
//! F(t) = c − ½·tᵀQt + Σₑ (gₑ·tₑ + qₑ·tₑ²), with qₑ = ½·(Dₑ + σₑ).
//!
//! The first part is concave, so at any point p it is at most its tangent, ½·pᵀQp − (Qp)ᵀt. Where qₑ > 0, tₑ² is replaced
//! by its chord tₑ, which is at least as large on [0, 1]; on sets the two are equal, so all are replaced (Hammer and
//! Rubin 1970; Billionnet and Elloumi 2007). What is left is a concave parabola in each coordinate, and the plane has
//! the maximum of each. That is a bound for every p.
//!
//! Under k, the best p is the top of the *perspective relaxation* (Frangioni and Gentile 2006), in which qₑ·tₑ² becomes
//! qₑ·tₑ²/zₑ with t ≤ z ≤ 1 and Σz ≤ k. That function only guides the ascent to p, and the bound does not rest on it.
//!
//! *Rounding.* σ is proven to suit H as it is stored (see `diagonal_shift`). The plane's constant and gains are then
//! nested sums of products of the coefficients with numbers in [0, 1], in which no term passes through more than
//! 3·n + 8 operations. Each coefficient enters at most twice, so the error is that share of their absolute values.

use super::diagonal_shift::Mixing;
use super::majorant::{Majorant, Parabola, Separable, lowest_plane};
use super::{Affine, Grid, Plane, Region, Relaxation, Request};
use crate::error::Result;
use crate::objective::structure::Hessian;
use crate::objective::sweep::Member;
use crate::problem::Problem;
use crate::rounding::roundings;
use crate::simd::dot;
use crate::solvers::continuous::smooth_function::{Evaluation, SmoothFunction};

/// On sets the best σ depends on the multipliers, so the root finds the two in turn.
const ROUNDS_AT_THE_ROOT: usize = 4;
/// Multipliers below this share of a coordinate's terms would not move σ.
const NEGLIGIBLE_MULTIPLIERS: f64 = 1e-3;
/// A chord that is within this share of the terms of its parabola gains nothing from a narrower range.
const NEGLIGIBLE_ERROR: f64 = 1e-14;
/// They find the root of the multiplier of Σz ≤ k to 13 digits.
const BISECTIONS: usize = 45;
/// It stands for a root of 0, without dividing by that.
const LEAST_ROOT: f64 = 1e-300;

pub(super) struct Perspective<'p> {
    affine: Affine<'p>,
    hessian: &'p Hessian,
    is_on_sets: bool,
    mixing: Mixing,
}

/// The objective on the shares of a region's ranges: c, g and the Hessian.
struct Restricted {
    constant: f64,
    gradient: Vec<f64>,
    hessian: Hessian,
    /// The sum of the absolute values of all the terms that these were added up from.
    size_of_terms: f64,
}

impl<'p> Perspective<'p> {
    pub fn new(problem: &Problem<'_>, affine: Affine<'p>, hessian: &'p Hessian, grid: Grid<'_>) -> Self {
        Self { affine, hessian, is_on_sets: grid.is_sets(), mixing: Mixing::new(problem) }
    }

    /// Taylor's expansion at the region's corner, which is exact for a quadratic.
    fn within(&self, region: &Region) -> Restricted {
        let linear = self.affine.linear;
        let members = region.corner();
        let corner = Member::dense(&members, linear.len());
        let hessian_times_corner = |at: usize| {
            let mut product = self.hessian.diagonal[at] * corner[at];
            for &(other, entry) in &self.hessian.rows[at] {
                product += entry * corner[other as usize];
            }
            product
        };

        let mut constant = self.affine.constant;
        for member in &members {
            constant += member.amount * (linear[member.at] + 0.5 * hessian_times_corner(member.at));
        }
        let gradient = region
            .free
            .iter()
            .map(|range| range.width() * (linear[range.at] + hessian_times_corner(range.at)));

        // Keep the entries between free coordinates, scaled by both widths.
        let mut free_index = vec![None; linear.len()];
        for (range, index) in region.free.iter().zip(0u32..) {
            free_index[range.at] = Some(index);
        }
        let mut hessian = Hessian::default();
        for range in &region.free {
            let scaled = |&(other, entry): &(u32, f64)| {
                let index = free_index[other as usize]?;
                Some((index, entry * (range.width() * region.free[index as usize].width())))
            };
            hessian.rows.push(self.hessian.rows[range.at].iter().filter_map(scaled).collect());
            hessian.diagonal.push(self.hessian.diagonal[range.at] * range.width().powi(2));
        }

        // A coordinate's terms are at most what they would be at the upper corner, if all had one sign.
        let mut upper_corner = corner.clone();
        for range in &region.free {
            upper_corner[range.at] = range.upper;
        }
        let mut size_of_terms = self.affine.constant.abs();
        for (at, &amount) in upper_corner.iter().enumerate().filter(|(_, amount)| **amount > 0.0) {
            let mut size = linear[at].abs() + self.hessian.diagonal[at].abs() * amount;
            for &(other, entry) in &self.hessian.rows[at] {
                size += entry.abs() * upper_corner[other as usize];
            }
            size_of_terms += amount * size;
        }
        Restricted { constant, gradient: gradient.collect(), hessian, size_of_terms }
    }

    /// On sets, with s = 2t − 1 in ±1: four times the penalized objective's coefficient of each sₑ.
    fn pulls(&self, restricted: &Restricted, penalties: &[f64]) -> Vec<f64> {
        let Restricted { gradient, hessian, .. } = restricted;
        if !self.is_on_sets {
            return vec![0.0; gradient.len()];
        }
        let pull = |at: usize| {
            let row_sum = hessian.rows[at].iter().fold(hessian.diagonal[at], |sum, &(_, entry)| sum + entry);
            2.0 * (gradient[at] - penalties[at]) + row_sum
        };
        (0..gradient.len()).map(pull).collect()
    }
}

impl Relaxation for Perspective<'_> {
    fn plane(&mut self, request: Request<'_>, multipliers: &mut Vec<f64>) -> Result<Option<Plane>> {
        let Request { problem, region, .. } = request;
        let restricted = self.within(region);
        let polytope = region.polytope(&problem.feasible);
        let mut lowest = None;
        let mut start = region.guesses();
        for _ in 0..if request.is_root && self.is_on_sets { ROUNDS_AT_THE_ROOT } else { 1 } {
            // Find σ for the present multipliers.
            multipliers.resize(polytope.constraints().len(), 0.0);
            let size_before = dot(multipliers, multipliers);
            let pulls = self.pulls(&restricted, &polytope.penalty_gradient(multipliers));
            let shift = self.mixing.shift(request, &restricted.hessian, &pulls);

            // Find the lowest plane for that σ.
            let mut split = Split::new(problem, region, &restricted, shift, self.is_on_sets);
            let Some(mut plane) = lowest_plane(request, &mut split, &start, multipliers)? else { break };
            plane.errors = split.chord_errors(&plane.point);
            start.clone_from(&plane.point);
            plane.replace_if_lower(&mut lowest, region);

            let negligible = NEGLIGIBLE_MULTIPLIERS * split.size / start.len() as f64;
            if size_before + dot(multipliers, multipliers) <= negligible.powi(2)
                || problem.is_spent(request.work_limit)
            {
                break;
            }
        }
        Ok(lowest)
    }
}

/// The objective as its coupling and its parabolas.
struct Split<'s> {
    problem: &'s Problem<'s>,
    region: &'s Region,
    restricted: &'s Restricted,
    shift: Vec<f64>,
    /// Each q.
    curvatures: Vec<f64>,
    /// Each coordinate's parabola, or its chord.
    parabolas: Vec<Parabola>,
    /// Roughly what the objective varies by in the region.
    size: f64,
    rounding_error: f64,
}

impl<'s> Split<'s> {
    fn new(
        problem: &'s Problem<'s>,
        region: &'s Region,
        restricted: &'s Restricted,
        shift: Vec<f64>,
        is_on_sets: bool,
    ) -> Self {
        let Restricted { constant, gradient, hessian, size_of_terms } = restricted;
        let curvatures: Vec<f64> =
            hessian.diagonal.iter().zip(&shift).map(|(own, shift)| 0.5 * (own + shift)).collect();
        let parabola = |(&slope, &curvature): (&f64, &f64)| {
            if is_on_sets || curvature > 0.0 {
                Parabola { slope: slope + curvature, curvature: 0.0 }
            } else {
                Parabola { slope, curvature }
            }
        };
        let parabolas = gradient.iter().zip(&curvatures).map(parabola).collect();
        let size = constant.abs()
            + gradient.iter().zip(&shift).map(|(slope, shift)| slope.abs() + shift).sum::<f64>();
        let rounding_error =
            roundings(3 * problem.elements.len() + 8) * (size_of_terms + shift.iter().sum::<f64>());
        Self { problem, region, restricted, shift, curvatures, parabolas, size, rounding_error }
    }

    /// How far each chord is above its parabola at t. Empty if none is.
    fn chord_errors(&self, t: &[f64]) -> Vec<f64> {
        let errors: Vec<f64> =
            t.iter().zip(&self.curvatures).map(|(t, curvature)| curvature.max(0.0) * t * (1.0 - t)).collect();
        if errors.iter().any(|&error| error > NEGLIGIBLE_ERROR * self.size) { errors } else { Vec::new() }
    }

    /// Q·t. No term of it is negative.
    fn coupling(&self, t: &[f64]) -> Vec<f64> {
        let hessian = &self.restricted.hessian;
        self.problem.spend(hessian.off_diagonal_entries() as f64);
        let product = |at: usize| {
            let mut product = self.shift[at] * t[at];
            for &(other, entry) in &hessian.rows[at] {
                product -= entry * t[other as usize];
            }
            product
        };
        (0..t.len()).map(product).collect()
    }

    /// The multiplier ν of Σz ≤ room. The z that maximizes q·t²/z − ν·z is t·√(−q/ν), kept within [t, 1], and ν is
    /// where those just fill the room.
    fn multiplier_of_room(&self, t: &[f64]) -> f64 {
        let uncounted = (0..t.len()).filter(|&at| !self.region.free[at].is_counted && t[at] > 0.0);
        let shares_and_roots: Vec<(f64, f64)> =
            uncounted.map(|at| (t[at], (-self.parabolas[at].curvature).sqrt())).collect();
        let used = |root_of_multiplier: f64| -> f64 {
            shares_and_roots.iter().map(|&(t, root)| (t * root / root_of_multiplier).max(t).min(1.0)).sum()
        };
        let room = self.region.room as f64;
        let largest_root = shares_and_roots.iter().fold(0.0, |largest: f64, &(_, root)| largest.max(root));
        if largest_root == 0.0 || used(LEAST_ROOT) <= room {
            return 0.0;
        }

        let mut too_low = 0.0;
        let mut high_enough = largest_root;
        for _ in 0..BISECTIONS {
            let middle = 0.5 * (too_low + high_enough);
            if used(middle) > room {
                too_low = middle;
            } else {
                high_enough = middle;
            }
        }
        high_enough * high_enough
    }
}

/// The maximum of q·t²/z − ν·z over t ≤ z ≤ 1, and its derivative in t.
fn best_perspective(curvature: f64, multiplier: f64, t: f64) -> (f64, f64) {
    if -curvature <= multiplier {
        // z = t.
        let slope = curvature - multiplier;
        (slope * t, slope)
    } else if -curvature * t * t < multiplier {
        // z = t·√(−q/ν).
        let slope = -2.0 * (-curvature * multiplier).sqrt();
        (slope * t, slope)
    } else {
        // z = 1.
        (curvature * t * t - multiplier, 2.0 * curvature * t)
    }
}

impl SmoothFunction for Split<'_> {
    /// The perspective relaxation. ν is at its optimum, so its change with t adds nothing to the gradient.
    fn evaluate(&mut self, t: &[f64]) -> Result<Evaluation> {
        let coupling = self.coupling(t);
        let multiplier = self.multiplier_of_room(t);
        let mut value =
            self.restricted.constant - 0.5 * dot(t, &coupling) + multiplier * self.region.room as f64;
        let mut gradient = Vec::with_capacity(t.len());
        for (at, &Parabola { slope, curvature }) in self.parabolas.iter().enumerate() {
            let own_multiplier = if self.region.free[at].is_counted { 0.0 } else { multiplier };
            let (square_part, square_slope) = best_perspective(curvature, own_multiplier, t[at]);
            value = value + slope * t[at] + square_part;
            gradient.push(slope + square_slope - coupling[at]);
        }
        Ok(Evaluation { value, gradient })
    }

    fn curvatures(&mut self, _t: &[f64]) -> Option<Vec<f64>> {
        Some(
            self.shift
                .iter()
                .zip(&self.parabolas)
                .map(|(shift, parabola)| shift - parabola.curvature)
                .collect(),
        )
    }
}

impl Majorant for Split<'_> {
    /// Only the coupling is replaced by its tangent.
    fn tangent(&self, t: &[f64], _value: f64, _gradient: &[f64]) -> Separable {
        let coupling = self.coupling(t);
        let tilted = |(parabola, coupling): (&Parabola, &f64)| Parabola {
            slope: parabola.slope - coupling,
            ..*parabola
        };
        Separable {
            constant: self.restricted.constant + 0.5 * dot(t, &coupling) + self.rounding_error,
            parabolas: self.parabolas.iter().zip(&coupling).map(tilted).collect(),
        }
    }

    fn rounding_error(&self) -> f64 {
        self.rounding_error
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::data::Rows;
    use crate::objective::Quadratic;
    use crate::solvers::continuous::finite_differences::assert_gradient;

    #[test]
    fn the_gradient_is_that_of_differences_whether_or_not_k_binds() {
        let entry = |at: usize| {
            -((at / 5 * (at % 5) % 3) as f64) - if at / 5 == at % 5 { 4.0 * (1 + at / 5) as f64 } else { 0.0 }
        };
        let matrix = Rows::dense(5, 5, (0..25).map(entry).collect::<Vec<_>>()).unwrap();
        let objective = Quadratic::new(matrix, [3.0, 1.0, 4.0, 1.0, 5.0], 0.0).unwrap();
        let rows = Rows::indices(5);
        let elements: Vec<_> = rows.iter().collect();
        for k in [2, 5] {
            let problem = Problem::for_test(&objective, &elements, k);
            let form = problem.closed_form().unwrap();
            let crate::objective::structure::Core::Quadratic(hessian) = &form.core else { unreachable!() };
            let affine = Affine { constant: 0.0, linear: &form.linear };
            let region = Region::root(&problem, &[], Grid::Continuous);
            let restricted = Perspective::new(&problem, affine, hessian, Grid::Continuous).within(&region);
            let mut split = Split::new(&problem, &region, &restricted, vec![5.0; 5], false);

            let t = [0.2, 0.1, 0.3, 0.05, 0.7];
            assert_eq!(split.multiplier_of_room(&t) > 0.0, k == 2);
            let gradient = split.evaluate(&t).unwrap().gradient;
            assert_gradient(|t| split.evaluate(t).unwrap().value, &t, &gradient);
        }
    }
}
