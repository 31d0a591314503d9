//! The entropy of a Gaussian. An element's gain is ln(1 + q·(v − 1)), for its variance v given the point.

use std::sync::OnceLock;

use super::determinant::{Determinant, ShiftedKernel};
use super::gram::Gram;
use super::kernel_matrix::KernelMatrix;
use crate::data::{Element, Rows};
use crate::error::{Error, Result, require_known};
use crate::objective::structure::{ClosedForm, GainError, Linearization, Memo, Private};
use crate::objective::{Curve, Objective, Properties};
use crate::runtime::workers::Workers;

/// Stands in for a pivot of 0, whose logarithm would be −∞.
const SINGULAR: f64 = 1e-300;
/// The same for a coordinate that is raised to 1, where the pivot is a difference.
const RAISED_SINGULAR: f64 = 1e-14;
/// Added to each pivot, as a share of the diagonal, so that tiny ones do not magnify rounding.
const JITTER: f64 = 2e-14;
/// Up to this size C − I is factored, to prove the objective non-negative and monotone.
const LARGEST_PROVEN: usize = 1024;
/// An eigenvalue that is below 1 by less than this counts as 1, so that C = I + K passes for a singular K.
const EIGENVALUE_ROUNDING: f64 = 1e-12;
/// A variance below this many times the jitter is only rounding.
const JITTERS_OF_ROUNDING: f64 = 4.0;

/// Gaussian entropy, or a determinantal point process's log-probability: f(S) = ln det C_S, with
/// the softmax extension F(x) = ln det(D(C − I) + I), D = diag(x).
///
/// The objective holds C, and an element is just a row number ([`Rows::indices`]). F is
/// non-negative and monotone if no eigenvalue of C is below 1. Each member that the others
/// determine to within rounding counts ln 10⁻³⁰⁰ in place of −∞.
#[derive(Debug)]
pub struct Entropy<'a> {
    covariance: KernelMatrix<'a>,
    dominates_identity: OnceLock<bool>,
}

#[derive(Clone, Debug, Default)]
pub struct EntropyState {
    gram: Gram,
    /// A coordinate that was raised stands here more than once.
    members: Vec<usize>,
    amounts: Vec<f64>,
    value: f64,
}

impl<'a> Entropy<'a> {
    /// The objective for a symmetric positive semidefinite matrix C.
    ///
    /// # Errors
    /// If C is not square, symmetric and positive semidefinite. A large C is checked in part, and a solver may find it
    /// out later.
    pub fn new(covariance: impl Into<Rows<'a>>) -> Result<Self> {
        Self::built_by(&Workers::new(None), covariance.into())
    }

    pub(crate) fn built_by(workers: &Workers, covariance: Rows<'a>) -> Result<Self> {
        Ok(Self { covariance: KernelMatrix::new(covariance, workers)?, dominates_identity: OnceLock::new() })
    }

    /// ‖z‖² for an element, with M = C − I.
    fn explained(&self, state: &EntropyState, id: usize, memo: &mut Memo) -> f64 {
        state.gram.project(id, memo, |at| self.less_identity(state.members[at], id))
    }

    fn less_identity(&self, member: usize, id: usize) -> f64 {
        self.covariance.entry(member, id) - if member == id { 1.0 } else { 0.0 }
    }

    /// The element's variance given the point.
    fn variance(&self, state: &EntropyState, id: usize, memo: &mut Memo) -> f64 {
        let explained = self.explained(state, id, memo);
        let diagonal = self.covariance.diagonal(id);
        let held = state.members.iter().zip(&state.amounts).filter(|(member, _)| **member == id);
        if let Some(held) = held.map(|(_, &amount)| amount).reduce(|a, b| a + b) {
            // A member's can be negative, but not so far that the determinant is 0 before x reaches 1.
            return (diagonal - explained).max((RAISED_SINGULAR - held) / (1.0 - held).max(RAISED_SINGULAR));
        }
        if self.covariance.is_disproved(diagonal, explained, || [&state.members[..], &[id]].concat()) {
            return f64::NAN;
        }
        if diagonal - explained > JITTERS_OF_ROUNDING * JITTER * diagonal {
            (diagonal - explained).max(SINGULAR)
        } else {
            SINGULAR
        }
    }

    /// Whether C − I is positive semidefinite, by diagonal dominance or by factoring it.
    fn has_no_eigenvalue_below_one(&self) -> bool {
        let matrix = &self.covariance;
        if matrix.len() > LARGEST_PROVEN {
            return (0..matrix.len())
                .all(|at| 2.0 * matrix.diagonal(at) - matrix.absolute_row_sum(at) >= 1.0);
        }
        matrix
            .first_bad_pivot(&(0..matrix.len()).collect::<Vec<_>>(), |diagonal| {
                diagonal - (1.0 - EIGENVALUE_ROUNDING)
            })
            .is_none()
    }
}

impl ShiftedKernel for Entropy<'_> {
    const SHIFT: f64 = 1.0;

    #[inline]
    fn entry(&self, member: Element<'_>, element: Element<'_>) -> f64 {
        self.covariance.entry(member.id(), element.id())
    }

    fn slope(&self, element: Element<'_>, explained: f64, minor: &dyn Fn() -> Vec<usize>) -> f64 {
        let diagonal = self.covariance.diagonal(element.id());
        if self.covariance.is_disproved(diagonal, explained, minor) {
            f64::NAN
        } else {
            diagonal - explained - 1.0
        }
    }
}

impl Objective for Entropy<'_> {
    type State = EntropyState;

    fn empty(&self) -> EntropyState {
        EntropyState::default()
    }

    fn value(&self, state: &EntropyState) -> f64 {
        state.value
    }

    fn gain(&self, state: &EntropyState, element: Element<'_>, amount: f64) -> f64 {
        Curve::logarithmic_to(self.variance(state, element.id(), &mut Memo::default())).gain(amount)
    }

    fn curve(&self, state: &EntropyState, element: Element<'_>) -> Option<Curve> {
        self.curve_with_memo(state, element, &mut Memo::default())
    }

    fn curve_with_memo(&self, state: &EntropyState, element: Element<'_>, memo: &mut Memo) -> Option<Curve> {
        Some(Curve::logarithmic_to(self.variance(state, element.id(), memo)))
    }

    fn add(&self, state: &mut EntropyState, element: Element<'_>, amount: f64) {
        let mut projection = Memo::default();
        let variance = self.variance(state, element.id(), &mut projection);
        state.value += Curve::logarithmic_to(variance).gain(amount);

        // A determined member tells nothing new about the others.
        let pivot = 1.0 - amount + amount * variance;
        let counted = if pivot <= SINGULAR { 0.0 } else { amount };
        let jitter = amount * JITTER * self.covariance.diagonal(element.id());
        state.gram.push(element.id(), &projection, counted, pivot + jitter);
        state.members.push(element.id());
        state.amounts.push(amount);
    }

    fn gradient(&self, elements: &[Element<'_>], x: &[f64]) -> Option<Vec<f64>> {
        let state = crate::objective::point::state_of(self, elements.iter().copied().zip(x.iter().copied()));
        let partial =
            |id| self.covariance.diagonal(id) - 1.0 - self.explained(&state, id, &mut Memo::default());
        Some(elements.iter().map(|element| partial(element.id())).collect())
    }

    fn narrow(
        &self,
        state: &mut EntropyState,
        elements: &[Element<'_>],
        halt: &dyn Fn() -> bool,
        _: Private,
    ) {
        state.gram.narrow(elements, |at, element| self.less_identity(state.members[at], element.id()), halt);
    }

    fn linearize(&self, members: &[(Element<'_>, f64)], _: Private) -> Option<Box<dyn Linearization + '_>> {
        Some(Box::new(Determinant::new(self, members)?))
    }

    fn properties(&self) -> Properties {
        let shared = Properties {
            size: Some(self.covariance.len()),
            uses_memo: true,
            ..Properties::new().extends_sets().differentiable().raisable()
        };
        if *self.dominates_identity.get_or_init(|| self.has_no_eigenvalue_below_one()) {
            return shared.non_negative().monotone();
        }
        shared.maybe_negative("entropy can be negative unless every eigenvalue is shown to be at least 1")
    }

    fn closed_form<'e>(
        &'e self,
        steps: &[(Element<'e>, f64)],
        base: &[(Element<'e>, f64)],
    ) -> Option<ClosedForm<'e>> {
        let least_eigenvalue = if self.properties().monotone { 1.0 } else { 0.0 };
        let form =
            ClosedForm::determinant(steps, base, Self::SHIFT, least_eigenvalue, |a, b| self.entry(a, b))?;
        self.covariance.is_symmetric_on(steps, base).then_some(form)
    }

    fn check(&self, element: Element<'_>) -> Result<()> {
        require_known(element.id(), self.covariance.len())
    }

    fn take_error(&self) -> Option<Error> {
        self.covariance.take_error()
    }

    fn fingerprint(&self) -> String {
        format!("entropy(matrix={:08x})", self.covariance.checksum())
    }

    /// Only a variance of 1 or more gains anything, so its error bounds that of its logarithm.
    fn gain_error(&self, element: Element<'_>, amount: f64, support: usize) -> GainError {
        let diagonal = self.covariance.diagonal(element.id());
        GainError(
            amount.max(1.0) * (Gram::rounding(support, diagonal) + JITTERS_OF_ROUNDING * JITTER * diagonal),
        )
    }

    fn gain_nanoseconds(&self, _element: Element<'_>, support: usize) -> f64 {
        Gram::nanoseconds(support, 5.0)
    }
}
