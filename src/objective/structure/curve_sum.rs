//! An objective as concave curves of sums: the form that the primal-dual method solves, and that has a bound under k.

use crate::data::Element;
use crate::linalg::sparse::Sparse;
use crate::objective::saturation::ScaledCurve;
use crate::objective::tally::Tally;

/// F(base + Σₑ yₑ·stepₑ) = constant + Σⱼ curveⱼ(Σₑ yₑ·aₑⱼ) + linear·y, with every aₑⱼ > 0.
pub struct CurveSum {
    pub(crate) constant: f64,
    /// The base is in their offsets.
    pub(crate) curves: Vec<ScaledCurve>,
    /// A row for each step.
    pub(crate) coefficients: Sparse,
    pub(crate) linear: Vec<f64>,
}

/// What an objective of that form knows. Its own curves are numbered by the columns of its data.
pub(crate) trait SumsUnderCurves {
    /// How many of the first curves may have a value while their sums are 0.
    fn curves_with_an_origin(&self) -> usize {
        0
    }

    fn curve_at(&self, column: usize) -> ScaledCurve;

    /// (column, what a unit of the element adds to that curve's sum).
    fn contributions<'e>(&'e self, element: Element<'e>) -> impl Iterator<Item = (usize, f64)>;
}

impl CurveSum {
    pub(crate) fn of(
        objective: &impl SumsUnderCurves,
        steps: &[(Element<'_>, f64)],
        base: &[(Element<'_>, f64)],
    ) -> Self {
        // Number the curves that some step reaches. A place is 1 more than a curve's number, so that 0 means none.
        let mut places = Tally::<u32>::default();
        let mut curves = Vec::new();
        let entries = steps.iter().map(|(element, _)| element.values().len().max(1)).sum();
        let mut coefficients = Sparse::with_capacity(steps.len(), entries);
        for &(element, step) in steps {
            for (column, unit) in objective.contributions(element).filter(|&(_, unit)| unit * step > 0.0) {
                let place = places.at(column);
                if *place == 0 {
                    curves.push(objective.curve_at(column));
                    *place = curves.len() as u32;
                }
                coefficients.push(*place as usize - 1, unit * step);
            }
            coefficients.end_row();
        }

        // The base raises the offsets of those, and the values of the others, which are constant.
        let mut unreached = Tally::<f64>::default();
        unreached.prefix_mut(objective.curves_with_an_origin());
        for &(element, amount) in base {
            for (column, unit) in objective.contributions(element) {
                match places.get(column) {
                    0 => *unreached.at(column) += unit * amount,
                    place => curves[place as usize - 1].offset += unit * amount,
                }
            }
        }
        let value = |column: usize, sum: f64| {
            if places.get(column) == 0 { objective.curve_at(column).value(sum) } else { 0.0 }
        };
        Self { constant: unreached.indexed_sum(value), curves, coefficients, linear: vec![0.0; steps.len()] }
    }

    /// With no curve yet.
    pub(crate) fn affine(constant: f64, linear: Vec<f64>) -> Self {
        Self { constant, curves: Vec::new(), coefficients: Sparse::with_capacity(0, 0), linear }
    }

    /// Adds `weight` times another sum on the same steps.
    pub(crate) fn add(&mut self, weight: f64, other: Self) {
        self.constant += weight * other.constant;
        crate::simd::add_scaled(&mut self.linear, weight, &other.linear);
        let first_new = self.curves.len();
        self.curves.extend(
            other.curves.into_iter().map(|curve| ScaledCurve { height: weight * curve.height, ..curve }),
        );
        if first_new == 0 {
            self.coefficients = other.coefficients;
            return;
        }

        let entries = self.coefficients.entries() + other.coefficients.entries();
        let mut joined = Sparse::with_capacity(self.linear.len(), entries);
        for at in 0..self.linear.len() {
            let new = other.coefficients.row(at).iter().map(|(curve, value)| (first_new + curve, value));
            self.coefficients.row(at).iter().chain(new).for_each(|(curve, value)| joined.push(curve, value));
            joined.end_row();
        }
        self.coefficients = joined;
    }
}
