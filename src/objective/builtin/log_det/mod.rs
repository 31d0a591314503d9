//! The log-det of a kernel. An element's gain is ln(1 + q·v), where its *rate* v is the variance that the members
//! leave of it, over σ².
//!
//! | To find | For any kernel | For the linear one |
//! |---|---|---|
//! | One rate | A Cholesky factor of the members: `gram` | A root of the inverse information: [`whitening`] |
//! | A whole gradient | `determinant` | [`information`] |
//! | All rates, as greedy goes on | [`tracker`] | |
//! | Bounds on many rates | [`rbf_screen`] | [`linear_screen`], [`wide_screen`] |

mod information;
mod linear_screen;
mod rates;
mod rbf_screen;
mod tracker;
mod whitening;
mod wide_screen;

use std::sync::Arc;

use information::Information;
use rates::{ByRates, RateScreen};
use whitening::Whitening;

use super::determinant::{Determinant, LEAST_VALUE, ShiftedKernel};
use super::gram::Gram;
use super::kernel::Formula;
use super::kernel_matrix::KernelMatrix;
use crate::data::{Element, PackedElements, Rows};
use crate::error::{Error, Result, require_known, require_positive};
use crate::objective::point::state_of;
use crate::objective::structure::{
    ClosedForm, GainError, GainLines, Linearization, Memo, Private, Screen, ScreenRequest, Tracker,
};
use crate::objective::{Curve, Kernel, Objective, Properties, Singularity};
use crate::runtime::workers::Workers;

/// Past this trace of the members' kernel, differences of inner products lose half their digits.
const LARGEST_GRAM_TRACE: f64 = 1e8;
/// The information matrix is formed if it has at most this many columns for each member.
const COLUMNS_PER_MEMBER: usize = 2;
/// A design is singular if doubling its amounts adds less than ln 2 for all its columns but this much of one.
const LOST_RANK: f64 = 1e-3;
/// A tracker takes elements whose amount times their diagonal is in this range. A larger one would outgrow its margin.
const TRACKED_DIAGONALS: std::ops::Range<f64> = 1e-6..1e6;

/// Information gain, or Bayesian D-optimal design: F(x) = ln det(I + D^½ K D^½ / σ²), D = diag(x).
///
/// An element is a row of features, or with a precomputed kernel just its row number
/// ([`Rows::indices`]). F is non-negative, monotone and concave.
///
/// The noise is a prior, under which the best design may be singular. For a D-optimal design in the
/// classical sense, use [`Design`](crate::objective::Design).
#[derive(Clone, Debug)]
pub struct LogDet<'a> {
    source: Source<'a>,
    /// 1/σ².
    precision: f64,
    /// Inside a design: its number of columns. The prior is then only there for singular points.
    design_width: Option<usize>,
}

#[derive(Clone, Debug)]
enum Source<'a> {
    Features(Kernel),
    Precomputed(Arc<KernelMatrix<'a>>),
}

#[derive(Clone, Debug, Default)]
pub struct LogDetState {
    form: Form,
    value: f64,
}

#[derive(Clone, Debug)]
enum Form {
    Kernel(Members),
    /// For the linear kernel: accurate at any scale, and no dearer as the support grows.
    Whitened(Whitening),
}

impl Default for Form {
    fn default() -> Self {
        Self::Kernel(Members::default())
    }
}

#[derive(Clone, Debug, Default)]
struct Members {
    gram: Gram,
    rows: PackedElements,
    amounts: Vec<f64>,
    /// The trace of D^½ K D^½ / σ².
    trace: f64,
}

impl<'a> LogDet<'a> {
    /// The objective on rows of features, with noise variance σ².
    ///
    /// # Errors
    /// If the noise is not positive, or the kernel is a distance.
    pub fn new(kernel: Kernel, noise: f64) -> Result<Self> {
        if kernel.0 == Formula::Euclidean {
            return Err(Error::unsupported(
                "a distance is no kernel for a log-det; rbf is the one that depends on distances",
            ));
        }
        Self::from_source(Source::Features(kernel), noise)
    }

    /// The objective on a symmetric positive semidefinite matrix K, with noise variance σ².
    ///
    /// # Errors
    /// If the noise is not positive, or K is not square, symmetric and positive semidefinite. A large K is checked in
    /// part, and a solver may find it out later.
    pub fn precomputed(kernel: impl Into<Rows<'a>>, noise: f64) -> Result<Self> {
        Self::precomputed_by(&Workers::new(None), kernel.into(), noise)
    }

    pub(crate) fn precomputed_by(workers: &Workers, kernel: Rows<'a>, noise: f64) -> Result<Self> {
        Self::from_source(Source::Precomputed(Arc::new(KernelMatrix::new(kernel, workers)?)), noise)
    }

    fn from_source(source: Source<'a>, noise: f64) -> Result<Self> {
        require_positive("noise", noise)?;
        require_positive("1/noise", noise.recip())?;
        Ok(Self { source, precision: noise.recip(), design_width: None })
    }

    pub(crate) fn in_design(width: usize, noise: f64) -> Self {
        Self {
            source: Source::Features(Kernel::linear()),
            precision: noise.recip(),
            design_width: Some(width),
        }
    }

    /// For the linear kernel on dense rows, unless the members are few for their width.
    fn information(&self, members: &[(Element<'_>, f64)]) -> Option<Information> {
        if let Some(width) = self.design_width {
            return Information::new(members, width, 0.0, self.precision);
        }
        let &(first, _) = members.first()?;
        let is_dense_and_linear =
            matches!(self.source, Source::Features(Kernel(Formula::Linear))) && first.columns().is_none();
        if !is_dense_and_linear || !(1..=COLUMNS_PER_MEMBER * members.len()).contains(&first.extent()) {
            return None;
        }
        Information::new(members, first.extent(), 1.0, self.precision)
            .filter(|information| information.value() > LEAST_VALUE)
    }

    /// Whether the kernel is an inner product of the rows, which the cosine is too.
    fn is_linear(&self) -> bool {
        matches!(self.source, Source::Features(Kernel(Formula::Linear | Formula::Cosine)))
    }

    fn is_cosine(&self) -> bool {
        matches!(self.source, Source::Features(Kernel(Formula::Cosine)))
    }

    /// The cosine is the linear kernel with each amount times this.
    #[inline]
    fn normalizer(&self, element: Element<'_>) -> f64 {
        if self.is_cosine() { element.dot(element).recip() } else { 1.0 }
    }

    fn diagonal(&self, element: Element<'_>) -> f64 {
        let entry = match &self.source {
            Source::Features(Kernel(Formula::Rbf { .. })) => 1.0,
            Source::Features(_) => element.dot(element),
            Source::Precomputed(matrix) => matrix.diagonal(element.id()),
        };
        self.precision * entry
    }

    /// The v for which the element's gain is ln(1 + q·v).
    fn rate(&self, state: &LogDetState, element: Element<'_>, memo: &mut Memo) -> f64 {
        match &state.form {
            Form::Whitened(whitening) => whitening.rate(element, self.precision, memo),
            Form::Kernel(members) => self.rate_by_the_factor(members, element, memo),
        }
    }

    fn rate_by_the_factor(&self, members: &Members, element: Element<'_>, memo: &mut Memo) -> f64 {
        let gram = &members.gram;
        let member = |at: usize| members.rows.at(at);
        let explained = gram.project(element.id(), memo, |at| self.entry(member(at), element));
        let minor = || (0..gram.len()).map(|at| member(at).id()).chain([element.id()]).collect();
        self.residual(element, explained, gram.len(), minor)
    }

    /// Returns the rate that the element had.
    fn add_to_the_factor(
        &self,
        members: &mut Members,
        element: Element<'_>,
        amount: f64,
        projection: &mut Memo,
    ) -> f64 {
        let rate = self.rate_by_the_factor(members, element, projection);
        // The projection of a member that is all rounding would only magnify it.
        let counted = if rate > 0.0 { amount } else { 0.0 };
        members.gram.push(element.id(), projection, counted, 1.0 + amount * rate);
        members.trace += amount * self.diagonal(element);
        members.rows.push(element);
        members.amounts.push(amount);
        rate
    }

    /// What so many members leave of an element's diagonal, or NaN if `minor` is not semidefinite.
    #[inline]
    fn residual(
        &self,
        element: Element<'_>,
        explained: f64,
        members: usize,
        minor: impl FnOnce() -> Vec<usize>,
    ) -> f64 {
        let diagonal = self.diagonal(element);
        match &self.source {
            Source::Precomputed(matrix) if matrix.is_disproved(diagonal, explained, minor) => f64::NAN,
            _ if diagonal - explained < Gram::rounding(members, diagonal) => 0.0,
            _ => diagonal - explained,
        }
    }

    fn rate_screen<'r>(&self, request: &ScreenRequest<'_, 'r, LogDetState>) -> Option<Box<ByRates<'r>>> {
        let screen: Box<dyn RateScreen> = match self.source {
            Source::Features(Kernel(Formula::Rbf { gamma })) => {
                let request = request.project(|state| {
                    if let Form::Kernel(members) = &state.form { Some(members) } else { None }
                })?;
                Box::new(rbf_screen::RbfScreen::new(&request, gamma, self.precision)?)
            }
            Source::Features(_) if request.dense_width()? > whitening::NARROW => {
                Box::new(wide_screen::WideScreen::new(request, self.precision, self.is_cosine())?)
            }
            Source::Features(_) => {
                Box::new(linear_screen::LinearScreen::new(request, self.precision, self.is_cosine())?)
            }
            Source::Precomputed(_) => return None,
        };
        Some(Box::new(ByRates(screen)))
    }

    /// Inner products of sparse rows are cheap, so those are whitened only when accuracy needs it.
    fn whiten_if_due(&self, state: &mut LogDetState, element: Element<'_>, amount: f64) {
        let Form::Kernel(members) = &state.form else { return };
        if !self.is_linear() {
            return;
        }
        let is_dense = element.columns().is_none();
        if is_dense || members.trace + amount * self.diagonal(element) > LARGEST_GRAM_TRACE {
            let mut whitening = Whitening::new(is_dense && members.amounts.is_empty());
            for (member, &amount) in members.rows.iter().zip(&members.amounts) {
                whitening.add(member, amount, self.precision, &mut Memo::default());
            }
            state.form = Form::Whitened(whitening);
        }
    }
}

impl ShiftedKernel for LogDet<'_> {
    const SHIFT: f64 = 0.0;

    #[inline]
    fn entry(&self, member: Element<'_>, element: Element<'_>) -> f64 {
        let entry = match &self.source {
            Source::Features(kernel) => kernel.between(member, element),
            Source::Precomputed(matrix) => matrix.entry(member.id(), element.id()),
        };
        self.precision * entry
    }

    fn slope(&self, element: Element<'_>, explained: f64, minor: &dyn Fn() -> Vec<usize>) -> f64 {
        self.residual(element, explained, 0, minor)
    }
}

impl Objective for LogDet<'_> {
    type State = LogDetState;

    fn empty(&self) -> LogDetState {
        LogDetState::default()
    }

    fn value(&self, state: &LogDetState) -> f64 {
        state.value
    }

    fn gain(&self, state: &LogDetState, element: Element<'_>, amount: f64) -> f64 {
        Curve::logarithmic(self.normalizer(element) * self.rate(state, element, &mut Memo::default()))
            .gain(amount)
    }

    fn curve(&self, state: &LogDetState, element: Element<'_>) -> Option<Curve> {
        self.curve_with_memo(state, element, &mut Memo::default())
    }

    fn curve_with_memo(&self, state: &LogDetState, element: Element<'_>, memo: &mut Memo) -> Option<Curve> {
        Some(Curve::logarithmic(self.normalizer(element) * self.rate(state, element, memo)))
    }

    fn add(&self, state: &mut LogDetState, element: Element<'_>, amount: f64) {
        self.add_with_memo(state, element, amount, &mut Memo::default());
    }

    fn add_with_memo(&self, state: &mut LogDetState, element: Element<'_>, amount: f64, memo: &mut Memo) {
        let amount = amount * self.normalizer(element);
        self.whiten_if_due(state, element, amount);
        let rate = match &mut state.form {
            Form::Whitened(whitening) => whitening.add(element, amount, self.precision, memo),
            Form::Kernel(members) => self.add_to_the_factor(members, element, amount, memo),
        };
        state.value += (amount * rate).ln_1p();
    }

    fn properties(&self) -> Properties {
        let size = if let Source::Precomputed(matrix) = &self.source { Some(matrix.len()) } else { None };
        let singularity = self.design_width.map(|width| Singularity {
            least_support: width,
            log_degree: Some(width),
            has_no_unit: true,
        });
        // Whitening a member rewrites the whole matrix.
        let addition_surcharge = if self.is_linear() { 2 } else { 0 };
        Properties {
            size,
            singularity,
            addition_surcharge,
            uses_memo: true,
            ..Properties::concave_increasing()
        }
    }

    fn check(&self, element: Element<'_>) -> Result<()> {
        match &self.source {
            Source::Features(kernel) => kernel.check(element),
            Source::Precomputed(matrix) => require_known(element.id(), matrix.len()),
        }
    }

    fn value_at_once(&self, members: &[(Element<'_>, f64)], _: Private) -> Option<f64> {
        Some(self.information(members)?.value())
    }

    fn linearize(&self, members: &[(Element<'_>, f64)], _: Private) -> Option<Box<dyn Linearization + '_>> {
        if self.is_linear() {
            return Some(Box::new(self.information(members)?));
        }
        Some(Box::new(Determinant::new(self, members)?))
    }

    fn narrow(&self, state: &mut LogDetState, elements: &[Element<'_>], halt: &dyn Fn() -> bool, _: Private) {
        if let Form::Kernel(Members { gram, rows, .. }) = &mut state.form {
            gram.narrow(elements, |at, element| self.entry(rows.at(at), element), halt);
        }
    }

    fn true_value(&self, members: &[(Element<'_>, f64)], _: Private) -> Result<Option<f64>> {
        let Some(width) = self.design_width else { return Ok(None) };
        // In a singular design some direction is left to the prior, and twice the amounts do not double it.
        let value =
            |factor: f64| state_of(self, members.iter().map(|&(row, amount)| (row, factor * amount))).value;
        let has_full_rank = || value(2.0) - value(1.0) > (width as f64 - LOST_RANK) * 2f64.ln();
        if self.information(members).is_some() || has_full_rank() {
            return Ok(None);
        }
        let reason = format!(
            "is singular: its runs do not span the {width} columns, so the constraints must allow more distinct runs"
        );
        Err(Error::InvalidParameter { name: "the design", reason })
    }

    fn closed_form<'e>(
        &'e self,
        steps: &[(Element<'e>, f64)],
        base: &[(Element<'e>, f64)],
    ) -> Option<ClosedForm<'e>> {
        let entry = |a: Element<'_>, b: Element<'_>| {
            self.entry(a, b) * self.normalizer(a).sqrt() * self.normalizer(b).sqrt()
        };
        let form = ClosedForm::determinant(steps, base, Self::SHIFT, 1.0, entry)?;
        // A design's prior is so weak that its kernel matrix has lost the digits.
        let is_accurate = match &self.source {
            Source::Features(_) => self.design_width.is_none(),
            Source::Precomputed(matrix) => matrix.is_symmetric_on(steps, base),
        };
        is_accurate.then_some(form)
    }

    fn take_error(&self) -> Option<Error> {
        if let Source::Precomputed(matrix) = &self.source { matrix.take_error() } else { None }
    }

    fn fingerprint(&self) -> String {
        let kernel = match &self.source {
            Source::Features(Kernel(Formula::Cosine)) => "cosine".into(),
            Source::Features(Kernel(Formula::Rbf { gamma })) => format!("rbf, gamma={gamma}"),
            Source::Features(_) => "linear".into(),
            Source::Precomputed(matrix) => format!("matrix={:08x}", matrix.checksum()),
        };
        format!("log-det({kernel}, 1/noise={})", self.precision)
    }

    fn screen<'r>(&'r self, request: &ScreenRequest<'_, 'r, LogDetState>) -> Option<Box<dyn Screen + 'r>> {
        Some(self.rate_screen(request)?)
    }

    fn gain_lines<'r>(
        &'r self,
        request: &ScreenRequest<'_, 'r, LogDetState>,
    ) -> Option<Box<dyn GainLines + 'r>> {
        Some(self.rate_screen(request)?)
    }

    fn tracker<'t>(&'t self, steps: &[(Element<'t>, f64)], members: usize) -> Option<Box<dyn Tracker + 't>> {
        // The linear kernel has a cheaper form.
        let is_moderate = |&(element, amount): &(Element<'_>, f64)| {
            TRACKED_DIAGONALS.contains(&(amount * self.diagonal(element)))
        };
        if self.is_linear() || !steps.iter().all(is_moderate) {
            return None;
        }
        Some(Box::new(tracker::Residuals::new(self, steps, members)))
    }

    /// The error of a rate, which bounds that of ln(1 + rate). Whitening cancels down from the root
    /// of the diagonal, and takes over from inner products at [`LARGEST_GRAM_TRACE`].
    fn gain_error(&self, element: Element<'_>, amount: f64, support: usize) -> GainError {
        let diagonal = amount.max(1.0) * self.normalizer(element) * self.diagonal(element);
        let cancelled = match (self.is_linear(), element.columns()) {
            (true, None) => diagonal.min(diagonal.sqrt()),
            (true, Some(_)) => diagonal.min(LARGEST_GRAM_TRACE + diagonal.sqrt()),
            (false, _) => diagonal,
        };
        GainError(Gram::rounding(support.min(self.design_width.unwrap_or(support)), cancelled))
    }

    /// Measured: whitening takes a matrix of the width, or two vectors for each member.
    fn gain_nanoseconds(&self, element: Element<'_>, support: usize) -> f64 {
        let width = element.values().len() as f64;
        match self.source {
            _ if self.is_linear() && element.columns().is_none() => {
                80.0 + (5.0 + 0.15 * width) * width.min(2.0 * support as f64)
            }
            Source::Features(_) => {
                Gram::nanoseconds(support, 8.0 + width * if element.columns().is_some() { 4.0 } else { 0.2 })
            }
            Source::Precomputed(_) => Gram::nanoseconds(support, 5.0),
        }
    }
}
