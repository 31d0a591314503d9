//! The cut of a directed graph.

use crate::data::Element;
use crate::error::Result;
use crate::objective::point::state_of;
use crate::objective::structure::{ClosedForm, Diagonal};
use crate::objective::tally::Tally;
use crate::objective::{Curve, Objective, Properties};

/// The weight of the arcs that leave a set, and its multilinear extension
/// F(x) = Σ_{u→v} w_uv x_u (1 − x_v).
///
/// An element is a vertex: its id, with the weights of its outgoing arcs in the targets' columns.
/// An undirected edge is both arcs. Self-loops are ignored. F is non-negative and not monotone.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Cut;

#[derive(Clone, Copy, Debug, Default)]
struct Vertex {
    x: f64,
    /// Σ w·x over the arcs into it.
    incoming: f64,
}

#[derive(Clone, Debug, Default)]
pub struct CutState(Tally<Vertex>);

impl Cut {
    /// The objective, which has no parameters.
    pub fn new() -> Self {
        Self
    }
}

fn slope(state: &CutState, element: Element<'_>) -> f64 {
    let arcs = element.entries().filter(|&(target, _)| target != element.id());
    let leaving = arcs.fold(0.0, |sum, (target, weight)| sum + weight * (1.0 - state.0.get(target).x));
    leaving - state.0.get(element.id()).incoming
}

impl Objective for Cut {
    type State = CutState;

    fn empty(&self) -> CutState {
        CutState::default()
    }

    fn value(&self, state: &CutState) -> f64 {
        state.0.sum(|vertex| (1.0 - vertex.x) * vertex.incoming)
    }

    fn gain(&self, state: &CutState, element: Element<'_>, amount: f64) -> f64 {
        amount * slope(state, element)
    }

    fn curve(&self, state: &CutState, element: Element<'_>) -> Option<Curve> {
        Some(Curve::linear(slope(state, element)))
    }

    fn add(&self, state: &mut CutState, element: Element<'_>, amount: f64) {
        state.0.at(element.id()).x += amount;
        for (target, weight) in element.entries().filter(|&(target, _)| target != element.id()) {
            state.0.at(target).incoming += amount * weight;
        }
    }

    fn remove(&self, state: &mut CutState, element: Element<'_>, amount: f64) {
        self.add(state, element, -amount);
    }

    fn properties(&self) -> Properties {
        Properties::new().extends_sets().non_negative().multilinear().differentiable().raisable().removable()
    }

    fn closed_form<'e>(
        &'e self,
        steps: &[(Element<'e>, f64)],
        base: &[(Element<'e>, f64)],
    ) -> Option<ClosedForm<'e>> {
        let state = state_of(self, base.iter().copied());
        ClosedForm::quadratic(
            steps,
            |vertex| slope(&state, vertex),
            |vertex| vertex,
            -1.0,
            Diagonal::IsIgnored,
        )
    }

    fn check(&self, element: Element<'_>) -> Result<()> {
        element.check_non_negative("a cut with a negative weight is not submodular")
    }

    fn fingerprint(&self) -> String {
        "cut".into()
    }

    fn gain_nanoseconds(&self, element: Element<'_>, _support: usize) -> f64 {
        25.0 + element.values().len() as f64
    }
}
