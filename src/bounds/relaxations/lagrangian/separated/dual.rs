//! The separated bound on one region, as a function of the intercepts' heights and of the sides' multipliers.
//!
//! *Rounding.* A curve's value and its slope times its argument are taken to be right to [`EVALUATION_ERROR`], and a sum
//! errs by its additions. The constant and each gain are raised by that share of their terms' absolute values. A gain's
//! slope is raised by the same share, so its tangent stays above the true gain on both sides. The sums at the corner are
//! rounded up, which can only raise a curve.

use super::super::sides::Sides;
use super::super::volume::{Dual, DualValue};
use super::majorant::{Curve, Majorant};
use super::sums_at;
use crate::bounds::relaxations::{Range, Region};
use crate::error::Result;
use crate::fault::Fault;
use crate::feasible::Sum;
use crate::line_search::{Maximum, Tangent, by_tangents};
use crate::objective::saturation::ScaledCurve;
use crate::objective::structure::CurveSum;
use crate::problem::Problem;
use crate::rounding::{EVALUATION_ERROR, roundings};

/// The bound on a gain may be above it by this share.
const GAIN_TOLERANCE: f64 = 1e-8;
/// The estimated nanoseconds of an evaluation beside its gains: for each curve or element, and for moving a level.
const VISIT: f64 = 10.0;
const MOVE: f64 = 100.0;

pub(super) struct SeparatedDual<'d> {
    problem: &'d Problem<'d>,
    region: &'d Region,
    form: &'d CurveSum,
    is_on_sets: bool,
    sides: Sides<'d>,
    sums_at_the_corner: Vec<f64>,
    curves: Vec<Curve>,
    /// The form's constant, and its linear terms at the corner.
    constant: Sum,
    scales: Vec<f64>,
    /// Each free element's gain at the level 0 and without a penalty. A higher level only lowers h.
    ceilings: Vec<f64>,
    /// The indices of the elements that took up the room under k in the last evaluation.
    leaders: Vec<usize>,
    /// Where the last evaluation was, and where the lowest was with its bound.
    last: Place,
    lowest: (f64, Place),
}

#[derive(Clone)]
struct Place {
    majorants: Vec<Majorant>,
    of_sides: Vec<f64>,
}

impl<'d> SeparatedDual<'d> {
    pub fn new(
        problem: &'d Problem<'d>,
        region: &'d Region,
        form: &'d CurveSum,
        is_on_sets: bool,
    ) -> Result<Self> {
        // Count the curves from the corner.
        let corner = region.corner();
        let sums_at_the_corner = sums_at(form, &corner);
        let rounded_up = 1.0 + roundings(corner.len() + 2);
        let mut curves = Vec::with_capacity(form.curves.len());
        for ((&curve, sum), step) in
            form.curves.iter().zip(&sums_at_the_corner).zip(largest_steps(form, region))
        {
            curves.push(Curve::new(ScaledCurve { offset: (curve.offset + sum) * rounded_up, ..curve }, step));
        }
        let linear_terms = corner.iter().map(|member| form.linear[member.at] * member.amount);
        let constant = linear_terms.chain([form.constant]).collect();

        // Start with every level and multiplier at 0.
        let sides = Sides::new(problem, region);
        let majorants = curves.iter().map(|&curve| Majorant::at(curve, 0.0)).collect();
        let place = Place { majorants, of_sides: vec![0.0; sides.len()] };
        let mut dual = Self {
            problem,
            region,
            form,
            is_on_sets,
            sides,
            sums_at_the_corner,
            scales: curves.iter().map(|curve| curve.largest_gain()).collect(),
            curves,
            constant,
            ceilings: Vec::new(),
            leaders: Vec::new(),
            last: place.clone(),
            lowest: (f64::INFINITY, place),
        };
        dual.ceilings = dual.precise_gains()?;
        dual.leaders = region.choose(0.0, &dual.ceilings).chosen;
        dual.scales.extend(dual.sides.scales(dual.size()));
        Ok(dual)
    }

    /// The multipliers for `known` levels, which count from 0 and are followed by the sides' multipliers.
    pub fn start_at(&mut self, known: &[f64]) -> Vec<f64> {
        let (levels, of_sides) = known.split_at(self.curves.len());
        let mut multipliers = Vec::with_capacity(self.scales.len());
        for (number, &curve) in self.curves.iter().enumerate() {
            let level =
                if curve.largest_step > 0.0 { levels[number] - self.sums_at_the_corner[number] } else { 0.0 };
            self.last.majorants[number] = Majorant::at(curve, level);
            multipliers.push(self.last.majorants[number].height(curve));
        }
        multipliers.extend(of_sides);
        multipliers.resize(self.scales.len(), 0.0);
        multipliers
    }

    /// The constant and all the gains of the lowest plane. Its levels and multipliers become the `known` ones.
    pub fn lowest_precisely(mut self, known: &mut Vec<f64>) -> Result<(f64, Vec<f64>)> {
        std::mem::swap(&mut self.last, &mut self.lowest.1);
        let levels = self.last.majorants.iter().zip(&self.sums_at_the_corner);
        *known = levels.map(|(majorant, at_the_corner)| at_the_corner + majorant.level).collect();
        known.extend(&self.last.of_sides);
        Ok((self.plane_constant(), self.precise_gains()?))
    }

    fn precise_gains(&self) -> Result<Vec<f64>> {
        self.region
            .free
            .iter()
            .map(|&range| Ok(self.best_share(range, f64::NEG_INFINITY)?.upper_bound))
            .collect()
    }

    /// (c − Aᵀμ)ₑ times the range's width, rounded up.
    fn linear_gain(&self, range: Range) -> f64 {
        let linear = self.form.linear[range.at];
        let penalty = self.sides.penalty(range.at, &self.last.of_sides);
        let margin = EVALUATION_ERROR + roundings(self.sides.len());
        (linear - penalty.value() + margin * (linear.abs() + penalty.size)) * range.width()
    }

    /// Σⱼ hⱼ at this share of the range, and its derivative in the share, both rounded up.
    fn gain_and_slope_of_the_curves(&self, range: Range, share: f64) -> (f64, f64) {
        let row = self.form.coefficients.row(range.at);
        let mut gain = 0.0;
        let mut slope = 0.0;
        let mut size = 0.0;
        for (number, entry) in row.iter() {
            let majorant = &self.last.majorants[number];
            let step = entry * range.width();
            let sum = share * step;
            if sum < majorant.level {
                gain += majorant.slope * sum;
                slope += majorant.slope * step;
            } else {
                let curve = self.curves[number].scaled;
                let value = curve.value(sum);
                gain += value - majorant.intercept;
                slope += curve.derivatives(sum).0 * step;
                size += value.abs() + majorant.size;
            }
        }
        let margin = EVALUATION_ERROR + roundings(row.len());
        ((1.0 + margin) * gain + margin * size, (1.0 + margin) * slope)
    }

    /// The share of its range at which an element gains most. The search may end once it is sure to stay below `floor`.
    fn best_share(&self, range: Range, floor: f64) -> Result<Maximum> {
        let linear = self.linear_gain(range);
        let tangent_at = |share: f64| {
            let (gain, slope) = self.gain_and_slope_of_the_curves(range, share);
            Tangent { amount: share, gain: gain + linear * share, slope: slope + linear }
        };
        let at_one = tangent_at(1.0);
        let best = if self.is_on_sets {
            Maximum::exact(1.0, at_one.gain, 1)
        } else {
            by_tangents(Tangent::at_zero(f64::INFINITY), at_one, tangent_at, floor, GAIN_TOLERANCE)?
        };
        self.problem.count(best.evaluations);
        if self.problem.is_due() {
            self.problem.check_stop()?;
        }
        Ok(best)
    }

    /// Each free element's best share. One that cannot be among the largest only gets a bound that shows it.
    fn best_shares(&self) -> Result<Vec<Maximum>> {
        let free = &self.region.free;
        let mut found: Vec<Option<Maximum>> = vec![None; free.len()];

        // If the last leaders fill the room, no gain below the least of theirs counts.
        let mut least_of_the_leaders = f64::INFINITY;
        for &index in &self.leaders {
            let best = self.best_share(free[index], f64::NEG_INFINITY)?;
            least_of_the_leaders = least_of_the_leaders.min(best.upper_bound);
            found[index] = Some(best);
        }
        let is_filled = self.leaders.len() == self.region.room;

        let best_of = |(index, known): (usize, Option<Maximum>)| {
            let range = free[index];
            let floor = if is_filled && !range.is_counted { least_of_the_leaders } else { f64::NEG_INFINITY };
            let ceiling = self.ceilings[index] + self.largest_reward(range);
            match known {
                Some(best) => Ok(best),
                None if ceiling < floor => Ok(Maximum::exact(0.0, ceiling, 0)),
                None => self.best_share(range, floor),
            }
        };
        found.into_iter().enumerate().map(best_of).collect()
    }

    /// The most that a negative penalty adds to a gain, rounded up.
    fn largest_reward(&self, range: Range) -> f64 {
        let penalty = self.sides.penalty(range.at, &self.last.of_sides);
        let margin = EVALUATION_ERROR + roundings(self.sides.len());
        (margin * penalty.size - penalty.value()).max(0.0) * range.width()
    }

    /// The plane's constant, rounded up.
    fn plane_constant(&self) -> f64 {
        let majorants = &self.last.majorants;
        let intercepts: f64 = majorants.iter().map(|majorant| majorant.intercept).sum();
        let size_of_intercepts: f64 = majorants.iter().map(|majorant| majorant.size).sum();
        let budget = self.sides.budget(&self.last.of_sides);

        let margin = EVALUATION_ERROR + roundings(majorants.len() + self.sides.len());
        let rounding = margin * (self.constant.size + size_of_intercepts + budget.size);
        self.constant.value() + intercepts * Fault::LowLagrangian.factor(0.9) + budget.value() + rounding
    }

    /// The bound's derivative in each intercept.
    ///
    /// The tangent turns about its point of contact, so φ(u) changes by (1 − u/s)⁺ for a unit of the intercept. Then
    /// h(u) changes by −min(u/s, 1).
    fn subgradient_of_curves(&self, chosen: &[(usize, f64)]) -> Vec<f64> {
        let mut subgradient = vec![1.0; self.curves.len()];
        for &(index, share) in chosen.iter().filter(|(_, share)| *share > 0.0) {
            let range = self.region.free[index];
            for (number, entry) in self.form.coefficients.row(range.at).iter() {
                let sum = share * range.width() * entry;
                subgradient[number] -= (sum / self.last.majorants[number].level).min(1.0);
            }
        }
        subgradient
    }
}

impl Dual for SeparatedDual<'_> {
    fn evaluate(&mut self, multipliers: &[f64]) -> Result<DualValue> {
        // Move to these multipliers.
        let (heights, of_sides) = multipliers.split_at(self.curves.len());
        for ((majorant, &curve), &height) in self.last.majorants.iter_mut().zip(&self.curves).zip(heights) {
            *majorant = majorant.moved(curve, height);
        }
        self.last.of_sides.copy_from_slice(of_sides);
        let moved = heights.iter().filter(|&&height| height > 0.0).count();
        self.problem.spend(VISIT * (heights.len() + self.region.free.len()) as f64 + MOVE * moved as f64);

        // Find the plane.
        let best_shares = self.best_shares()?;
        let gains: Vec<f64> = best_shares.iter().map(|best| best.upper_bound).collect();
        let constant = self.plane_constant();
        let choice = self.region.choose(constant, &gains);
        if choice.bound < self.lowest.0 {
            self.lowest = (choice.bound, self.last.clone());
        }

        // Its highest point has the chosen elements, and those that need no room.
        let counted = (0..gains.len()).filter(|&index| self.region.free[index].is_counted);
        let raised = choice.chosen.iter().copied().chain(counted);
        let chosen: Vec<_> = raised.map(|index| (index, best_shares[index].argument)).collect();
        self.leaders = choice.chosen;

        let mut subgradient = self.subgradient_of_curves(&chosen);
        subgradient.extend(self.sides.subgradient(of_sides, &chosen));
        Ok(DualValue { bound: choice.bound, constant, gains, chosen, subgradient })
    }

    fn scales(&self) -> &[f64] {
        &self.scales
    }

    fn size(&self) -> f64 {
        let linear_gains =
            self.region.free.iter().map(|range| self.form.linear[range.at].abs() * range.width());
        self.scales[..self.curves.len()].iter().sum::<f64>() + linear_gains.fold(0.0, f64::max)
    }
}

/// For each curve, the most that one free element can add to its sum.
fn largest_steps(form: &CurveSum, region: &Region) -> Vec<f64> {
    let mut largest = vec![0.0f64; form.curves.len()];
    for range in &region.free {
        for (number, entry) in form.coefficients.row(range.at).iter() {
            largest[number] = largest[number].max(entry * range.width());
        }
    }
    largest
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::bounds::relaxations::Grid;
    use crate::data::Rows;
    use crate::feasible::{Constraint, FeasibleSet, Name};
    use crate::objective::saturation::Saturation::*;
    use crate::objective::{AnyObjective, Features, Objective};
    use crate::solvers::continuous::finite_differences::assert_gradient;

    #[test]
    fn the_derivatives_in_the_share_and_in_the_multipliers_are_those_of_differences() {
        let entries: Vec<f64> = (1..=20u32).map(|at| 1.0 + f64::from(at * at).sin()).collect();
        let rows = Rows::dense(4, 5, entries).unwrap();
        let elements: Vec<_> = rows.iter().collect();
        let objective = AnyObjective::new(Features::new());
        let steps: Vec<_> = rows.iter().map(|element| (element, 1.0)).collect();
        let mut form = objective.curve_sum(&steps, &[]).unwrap();
        let unlike = |shape| ScaledCurve { height: 2.0, offset: 0.05, ..ScaledCurve::unit(shape) };
        form.curves = [Power, Hill, Exponential, Tanh, Log].map(unlike).into();

        // One range is counted and starts above 0, and a band constrains three.
        let mut band = Constraint::new(Name::Total, 1.0, 2.5);
        band.entries = vec![(0, 1.0), (1, 2.0), (3, 0.5)];
        let mut problem = Problem::for_test(&objective, &elements, 3);
        problem.feasible = FeasibleSet::under_k(4, 3).with_constraints(vec![band]).into();
        let mut region = Region::root(&problem, &[], Grid::Continuous);
        region.free[1] = Range { lower: 0.1, upper: 0.8, is_counted: true, ..region.free[1] };
        region.room = 2;

        let evaluated_at = |known: &[f64]| {
            let mut dual = SeparatedDual::new(&problem, &region, &form, false).unwrap();
            let multipliers = dual.start_at(known);
            let found = dual.evaluate(&multipliers).unwrap();
            (dual, found)
        };
        let known = [0.3, 0.5, 0.9, 1.45, 0.6, 0.07, 0.02];
        let (dual, found) = evaluated_at(&known);
        assert_eq!(found.chosen.len(), 3);
        for &range in &region.free {
            let at = |share: f64| dual.gain_and_slope_of_the_curves(range, share);
            assert_gradient(|share| at(share[0]).0, &[0.6], &[at(0.6).1]);
        }

        // An intercept's derivative in its level is level·curvature.
        let mut gradient = found.subgradient;
        for (slope, majorant) in gradient.iter_mut().zip(&dual.last.majorants) {
            *slope *= majorant.level * majorant.curvature;
        }
        assert_gradient(|known| evaluated_at(known).1.bound, &known, &gradient);
    }
}
