//! DR-submodular quadratics, and what can be proven of their sign.

use crate::data::{Element, Rows};
use crate::error::{Error, Place, Result, finite, require_known, require_size};
use crate::objective::point::state_of;
use crate::objective::structure::{ClosedForm, Diagonal};
use crate::objective::tally::Tally;
use crate::objective::{Curve, Domain, Objective, Properties};
use crate::runtime::workers::Workers;

/// Up to this size the least value on the box is found by visiting every vertex.
const LARGEST_ENUMERATED: usize = 20;
/// How many rows of a dense matrix are symmetrized together.
const BAND: usize = 16;
/// A least value counts as 0 if it is below it by no more than this share of the sum of all coefficients' sizes.
const ROUNDING: f64 = 64.0 * f64::EPSILON;

/// A DR-submodular quadratic: F(x) = ½ xᵀHx + hᵀx + c, with no positive entry in H.
///
/// The objective holds H, and an element is just a row number ([`Rows::indices`]). Whether F is
/// monotone is decided exactly. So is whether it is non-negative for up to 20 coordinates; for more,
/// a sufficient condition is tested.
#[derive(Clone, Debug)]
pub struct Quadratic {
    /// (H + Hᵀ)/2, which defines the same function.
    hessian: Rows<'static>,
    diagonal: Vec<f64>,
    linear: Vec<f64>,
    constant: f64,
    properties: Properties,
}

#[derive(Clone, Debug)]
pub struct QuadraticState {
    hessian_times_x: Tally<f64>,
    value: f64,
}

impl Quadratic {
    /// The objective for a square matrix H, dense or sparse, a vector h and a constant c.
    ///
    /// # Errors
    /// If the sizes differ, a number is not finite, or H has a positive entry.
    pub fn new<'a>(hessian: impl Into<Rows<'a>>, linear: impl Into<Vec<f64>>, constant: f64) -> Result<Self> {
        Self::built_by(&Workers::new(None), &hessian.into(), linear.into(), constant)
    }

    pub(crate) fn built_by(
        workers: &Workers,
        hessian: &Rows<'_>,
        linear: Vec<f64>,
        constant: f64,
    ) -> Result<Self> {
        let len = hessian.len();
        if len > 0 {
            require_size("the number of columns in H", len, hessian.width())?;
        }
        require_size("the length of the linear term", len, linear.len())?;
        finite("the constant", constant, Place::default())?;
        hessian.widen()?;
        for (id, row) in hessian.iter().enumerate() {
            row.with_id(id)
                .check_within(f64::MIN, 0.0, |value, place| Error::PositiveEntry { value, place })?;
            finite("the linear term", linear[id], Place::element(id))?;
        }
        let hessian = symmetrized(hessian, workers)?;
        let diagonal = hessian.iter().map(|row| row.get(row.id())).collect();
        let mut quadratic = Self { hessian, diagonal, linear, constant, properties: Properties::new() };
        quadratic.properties = quadratic.derive_properties();
        Ok(quadratic)
    }

    /// (Σⱼ Hᵢⱼ, hᵢ) for each coordinate.
    fn row_sums(&self) -> impl Iterator<Item = (f64, f64)> {
        self.hessian.iter().zip(&self.linear).map(|(row, &linear)| (row.values().iter().sum(), linear))
    }

    fn derive_properties(&self) -> Properties {
        let scale =
            self.row_sums().fold(self.constant.abs(), |scale, (sum, linear)| scale - sum + linear.abs());
        let rounding = ROUNDING * scale;
        let is_non_negative = self.constant >= 0.0
            && (self.lower_bound() >= -rounding
                || (self.linear.len() <= LARGEST_ENUMERATED && self.least_vertex_value() >= -rounding));
        let properties = Properties {
            // Slopes are least at x = 1.
            monotone: self.row_sums().all(|(sum, linear)| linear + sum >= 0.0),
            multilinear: self.diagonal.iter().all(|&entry| entry == 0.0),
            domain: Domain::Real,
            is_proven_on_unit_box_only: true,
            size: Some(self.linear.len()),
            ..Properties::new().non_negative().differentiable().raisable().removable()
        };
        if is_non_negative {
            return properties;
        }
        properties.maybe_negative("this quadratic is not proven non-negative on the box")
    }

    /// F ≥ c + Σ xᵢ(hᵢ + ½ Σⱼ Hᵢⱼ), since xⱼ ≤ 1.
    fn lower_bound(&self) -> f64 {
        self.row_sums().fold(self.constant, |bound, (sum, linear)| bound + (linear + 0.5 * sum).min(0.0))
    }

    /// F is concave in each coordinate, so it is least at a vertex. A Gray code visits them all.
    fn least_vertex_value(&self) -> f64 {
        let mut state = self.empty();
        let mut least = self.constant;
        for step in 1..1usize << self.linear.len() {
            let id = step.trailing_zeros() as usize;
            let vertex = step ^ (step >> 1);
            self.add(&mut state, Element::index(id), if vertex >> id & 1 == 1 { 1.0 } else { -1.0 });
            least = least.min(state.value);
        }
        least
    }

    fn along(&self, state: &QuadraticState, id: usize) -> Curve {
        Curve::quadratic(self.linear[id] + state.hessian_times_x.get(id), self.diagonal[id])
    }
}

fn symmetrized(matrix: &Rows<'_>, workers: &Workers) -> Result<Rows<'static>> {
    let len = matrix.len();
    if let Some(values) = matrix.dense_values() {
        let mut means = crate::runtime::memory::zeros(len * len)?;
        // A band of rows reads a band of columns, whose entries share cache lines.
        let bands = means.chunks_mut(BAND * len.max(1)).enumerate().collect();
        workers.try_map(bands, |(band, means): (usize, &mut [f64])| {
            for column in 0..len {
                for (row, means) in (band * BAND..).zip(means.chunks_exact_mut(len)) {
                    means[column] = 0.5 * values[row * len + column] + 0.5 * values[column * len + row];
                }
            }
            Ok(())
        })?;
        return Rows::dense(len, len, means);
    }
    let halves = matrix.iter().enumerate().flat_map(|(at, row)| {
        row.entries().flat_map(move |(column, value)| [(at, column, 0.5 * value), (column, at, 0.5 * value)])
    });
    Rows::from_triplets(len, len, halves)
}

impl Objective for Quadratic {
    type State = QuadraticState;

    fn empty(&self) -> QuadraticState {
        QuadraticState { hessian_times_x: Tally::default(), value: self.constant }
    }

    fn value(&self, state: &QuadraticState) -> f64 {
        state.value
    }

    fn gain(&self, state: &QuadraticState, element: Element<'_>, amount: f64) -> f64 {
        self.along(state, element.id()).gain(amount)
    }

    fn curve(&self, state: &QuadraticState, element: Element<'_>) -> Option<Curve> {
        Some(self.along(state, element.id()))
    }

    fn add(&self, state: &mut QuadraticState, element: Element<'_>, amount: f64) {
        state.value += self.gain(state, element, amount);
        state.hessian_times_x.add_row(amount, self.hessian.at(element.id()));
    }

    fn remove(&self, state: &mut QuadraticState, element: Element<'_>, amount: f64) {
        self.add(state, element, -amount);
    }

    fn properties(&self) -> Properties {
        self.properties
    }

    fn closed_form<'e>(
        &'e self,
        steps: &[(Element<'e>, f64)],
        base: &[(Element<'e>, f64)],
    ) -> Option<ClosedForm<'e>> {
        let state = state_of(self, base.iter().copied());
        let slope = |element: Element<'_>| self.along(&state, element.id()).slope_at(0.0);
        ClosedForm::quadratic(steps, slope, |element| self.hessian.at(element.id()), 0.5, Diagonal::Counts)
    }

    fn check(&self, element: Element<'_>) -> Result<()> {
        require_known(element.id(), self.linear.len())
    }

    fn fingerprint(&self) -> String {
        let linear = crate::objective::PerElement::Each(self.linear.as_slice().into());
        format!("quadratic(H={:08x}, h={linear}, c={})", self.hessian.checksum(), self.constant)
    }

    fn gain_nanoseconds(&self, _element: Element<'_>, _support: usize) -> f64 {
        30.0
    }
}
