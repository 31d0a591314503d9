//! Mean-field inference, as a DR-submodular objective.

use super::Multilinear;
use crate::data::Element;
use crate::error::{Error, Result};
use crate::objective::function::Binding;
use crate::objective::gradient::gradient_at;
use crate::objective::structure::{GainError, Private};
use crate::objective::{AnyObjective, AnyState, Curve, Objective, Properties, binary_entropy};
use crate::runtime::workers::Workers;

/// A curve costs about this many gains of the extension, and where slopes are dear one more for each so many members.
const GAINS_PER_CURVE: f64 = 2.0;
const MEMBERS_PER_GAIN: f64 = 4.0;

/// The evidence lower bound of the distribution p(S) ∝ exp f(S): M(x) + Σ H(xₑ), with M the multilinear
/// extension of f and H the binary entropy in nats (Bian, Buhmann and Krause 2019).
///
/// It is DR-submodular, and at most ln Σ exp f(S). Its maximizer approximates each element's marginal
/// probability, and a coordinate's best value is the logistic function of its slope in M. Where M has no
/// closed form it is sampled as [`Multilinear`] does; pass one of those to choose the samples.
///
/// ```
/// use drsub::{Options, Rows, multilinear::MeanField, objective::Function};
///
/// // Independent elements, for which the bound is exact.
/// let f = Function::new(2, |x| 2.0 * x[0] - x[1]);
/// let best = drsub::maximize(&MeanField::new(f), &Rows::indices(2), &Options::new())?;
/// let log_partition = ((1.0 + 2f64.exp()) * (1.0 + (-1f64).exp())).ln();
/// approx::assert_abs_diff_eq!(best.value, log_partition, epsilon = 1e-9);
/// # Ok::<(), drsub::Error>(())
/// ```
#[derive(Clone)]
pub struct MeanField<'a> {
    extension: AnyObjective<'a>,
}

#[derive(Clone)]
pub struct MeanFieldState {
    extension: AnyState,
    entropy: f64,
}

impl<'a> MeanField<'a> {
    /// The bound for the objective's set function.
    pub fn new(objective: impl Objective + 'a) -> Self {
        Self::of(AnyObjective::new(objective), None)
    }

    /// With few elements, as `len` may tell, the extension is exact.
    pub(crate) fn of(objective: AnyObjective<'a>, len: Option<usize>) -> Self {
        let len = len.or(objective.properties().size).unwrap_or(usize::MAX);
        Self { extension: Multilinear::of(objective).for_support(len).0 }
    }

    fn along(&self, state: &MeanFieldState, element: Element<'_>) -> Curve {
        Curve::with_entropy(self.extension.gain(&state.extension, element, 1.0))
    }
}

impl Objective for MeanField<'_> {
    type State = MeanFieldState;

    fn empty(&self) -> MeanFieldState {
        MeanFieldState { extension: self.extension.empty(), entropy: 0.0 }
    }

    fn value(&self, state: &MeanFieldState) -> f64 {
        self.extension.value(&state.extension) + state.entropy
    }

    fn gain(&self, state: &MeanFieldState, element: Element<'_>, amount: f64) -> f64 {
        self.along(state, element).gain(amount)
    }

    fn curve(&self, state: &MeanFieldState, element: Element<'_>) -> Option<Curve> {
        Some(self.along(state, element))
    }

    fn add(&self, state: &mut MeanFieldState, element: Element<'_>, amount: f64) {
        self.extension.add(&mut state.extension, element, amount);
        state.entropy += binary_entropy(amount);
    }

    fn remove(&self, state: &mut MeanFieldState, element: Element<'_>, amount: f64) {
        self.extension.remove(&mut state.extension, element, amount);
        state.entropy -= binary_entropy(amount);
    }

    fn value_at_once(&self, members: &[(Element<'_>, f64)], private: Private) -> Option<f64> {
        let entropy: f64 = members.iter().map(|&(_, amount)| binary_entropy(amount)).sum();
        Some(self.extension.value_at_once(members, private)? + entropy)
    }

    fn gradient_within(
        &self,
        elements: &[Element<'_>],
        x: &[f64],
        workers: &Workers,
    ) -> Option<Result<Vec<f64>>> {
        let with_entropy = |slopes: Vec<f64>| {
            slopes.into_iter().zip(x).map(|(slope, &x)| Curve::with_entropy(slope).slope_at(x)).collect()
        };
        Some(gradient_at(&self.extension, elements, x, workers).map(with_entropy))
    }

    fn properties(&self) -> Properties {
        let Properties { non_negative, serial, size, sign_note, sampling, removable, .. } =
            self.extension.properties();
        Properties {
            non_negative,
            serial,
            size,
            sign_note,
            sampling,
            removable,
            ..Properties::new().differentiable()
        }
    }

    fn check(&self, element: Element<'_>) -> Result<()> {
        self.extension.check(element)
    }

    fn for_run<'r>(&'r self, binding: &Binding<'r>) -> Result<Option<AnyObjective<'r>>> {
        Ok(self.extension.for_run(binding)?.map(|extension| AnyObjective::new(MeanField { extension })))
    }

    fn take_error(&self) -> Option<Error> {
        self.extension.take_error()
    }

    fn fingerprint(&self) -> String {
        format!("mean-field({})", self.extension.fingerprint())
    }

    fn gain_error(&self, element: Element<'_>, amount: f64, support: usize) -> GainError {
        self.extension.gain_error(element, amount, support)
    }

    /// Every member is fractional. Where that makes slopes dearer, each adds to the work of a gain.
    fn gain_nanoseconds(&self, element: Element<'_>, support: usize) -> f64 {
        let surcharge = if self.extension.properties().slope_surcharge > 0 {
            support as f64 / MEMBERS_PER_GAIN
        } else {
            0.0
        };
        self.extension.gain_nanoseconds(element, support) * (GAINS_PER_CURVE + surcharge)
    }
}
