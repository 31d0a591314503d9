//! Revenue from influence (Hartline, Mirrokni and Sundararajan 2008).

use crate::data::Element;
use crate::error::{Result, require};
use crate::objective::saturation::{Saturation, ScaledCurve};
use crate::objective::structure::{CurveSum, SumsUnderCurves};
use crate::objective::tally::Tally;
use crate::objective::{Envelope, Objective, Properties};

/// Revenue from influence in a network: F(x) = Σ_v (1 − x_v)·(Σ_{u→v} w_uv x_u)^γ.
///
/// An element is a vertex: its id, with the weights of its outgoing arcs in the targets' columns.
/// Self-loops are ignored. F is non-negative and not monotone.
#[derive(Clone, Debug)]
pub struct Revenue {
    exponent: f64,
    /// Without the factor 1 − x_v, F is concave and monotone: an envelope for upper bounds.
    seeds_still_pay: bool,
}

#[derive(Clone, Copy, Debug, Default)]
struct Vertex {
    x: f64,
    influence: f64,
    /// influence^γ.
    payment: f64,
    /// With none left the influence is exactly 0; a power would magnify the rounding residue.
    influencers: u32,
}

#[derive(Clone, Debug, Default)]
pub struct RevenueState(Tally<Vertex>);

impl Revenue {
    /// The objective with exponent γ in (0, 1].
    ///
    /// # Errors
    /// If γ is outside that range.
    pub fn new(exponent: f64) -> Result<Self> {
        require(exponent > 0.0 && exponent <= 1.0, "exponent", "in (0, 1]", exponent)?;
        Ok(Self { exponent, seeds_still_pay: false })
    }

    #[inline]
    fn payment(&self, influence: f64) -> f64 {
        if self.exponent == 0.5 { influence.sqrt() } else { influence.powf(self.exponent) }
    }

    #[inline]
    fn paying_share(&self, vertex: Vertex) -> f64 {
        if self.seeds_still_pay { 1.0 } else { 1.0 - vertex.x }
    }

    /// The gain, and its slope if `SLOPE`.
    #[inline]
    fn along<const SLOPE: bool>(
        &self,
        state: &RevenueState,
        element: Element<'_>,
        amount: f64,
    ) -> (f64, f64) {
        let forgone = if self.seeds_still_pay { 0.0 } else { state.0.get(element.id()).payment };
        let mut gain = 0.0;
        let mut slope = 0.0;
        for (target, weight) in arcs(element) {
            let vertex = state.0.get(target);
            let share = self.paying_share(vertex);
            let influence = vertex.influence + amount * weight;
            let payment = self.payment(influence);
            gain += share * (payment - vertex.payment);
            if SLOPE && share > 0.0 {
                let at_zero = if self.exponent == 1.0 { 1.0 } else { f64::INFINITY };
                slope += share * weight * if influence > 0.0 { payment / influence } else { at_zero };
            }
        }
        (gain - amount * forgone, self.exponent * slope - forgone)
    }
}

/// A vertex's arcs that count: no self-loop, and none without weight.
#[inline]
fn arcs(element: Element<'_>) -> impl Iterator<Item = (usize, f64)> + '_ {
    element.entries().filter(move |&(target, weight)| target != element.id() && weight > 0.0)
}

impl Objective for Revenue {
    type State = RevenueState;

    fn empty(&self) -> RevenueState {
        RevenueState::default()
    }

    fn value(&self, state: &RevenueState) -> f64 {
        state.0.sum(|vertex| self.paying_share(vertex) * vertex.payment)
    }

    fn gain(&self, state: &RevenueState, element: Element<'_>, amount: f64) -> f64 {
        self.along::<false>(state, element, amount).0
    }

    fn tangent(&self, state: &RevenueState, element: Element<'_>, amount: f64) -> Option<(f64, f64)> {
        Some(self.along::<true>(state, element, amount))
    }

    fn add(&self, state: &mut RevenueState, element: Element<'_>, amount: f64) {
        let x = &mut state.0.at(element.id()).x;
        let was_seed = *x > 0.0;
        *x = (*x + amount).clamp(0.0, 1.0);
        let change = i32::from(*x > 0.0) - i32::from(was_seed);
        for (target, weight) in arcs(element) {
            let vertex = state.0.at(target);
            vertex.influencers = vertex.influencers.saturating_add_signed(change);
            vertex.influence =
                if vertex.influencers == 0 { 0.0 } else { (vertex.influence + amount * weight).max(0.0) };
            vertex.payment = self.payment(vertex.influence);
        }
    }

    fn remove(&self, state: &mut RevenueState, element: Element<'_>, amount: f64) {
        self.add(state, element, -amount);
    }

    fn properties(&self) -> Properties {
        let shared = Properties::new().non_negative().differentiable().raisable().removable();
        Properties {
            monotone: self.seeds_still_pay,
            concave: self.seeds_still_pay,
            multilinear: self.exponent == 1.0,
            ..shared
        }
    }

    fn check(&self, element: Element<'_>) -> Result<()> {
        element.check_non_negative("influence cannot be negative")
    }

    fn fingerprint(&self) -> String {
        format!("revenue(exponent={})", self.exponent)
    }

    fn gain_nanoseconds(&self, element: Element<'_>, _support: usize) -> f64 {
        30.0 + element.values().len() as f64 * if self.exponent == 0.5 { 4.0 } else { 20.0 }
    }

    fn envelope(&self) -> Option<Envelope<'_>> {
        Some(Envelope::above(Self { seeds_still_pay: true, ..*self }, 0.0))
    }

    fn curve_sum(&self, steps: &[(Element<'_>, f64)], base: &[(Element<'_>, f64)]) -> Option<CurveSum> {
        self.seeds_still_pay.then(|| CurveSum::of(self, steps, base))
    }
}

/// Where seeds still pay.
impl SumsUnderCurves for Revenue {
    fn curve_at(&self, _person: usize) -> ScaledCurve {
        ScaledCurve { exponent: self.exponent, ..ScaledCurve::unit(Saturation::Power) }
    }

    fn contributions<'e>(&'e self, seed: Element<'e>) -> impl Iterator<Item = (usize, f64)> {
        seed.entries().filter(move |&(person, _)| person != seed.id())
    }
}
