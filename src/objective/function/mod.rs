//! The caller's own function, every value of which is a *call*.
//!
//! [`calls`] is the way of a point to the caller's code: past the run's [`ledger`], which knows every point so far and
//! counts them, and past the [`journal`], which knows those of earlier runs. [`evidence`] holds the values against what
//! was declared, and [`methods`] makes the function an objective.

mod calls;
mod evidence;
mod journal;
mod key;
mod ledger;
mod methods;
mod state;

use std::path::Path;
use std::sync::atomic::AtomicU64;
use std::sync::{Arc, Mutex};

pub(crate) use evidence::{Contradiction, Evidence};
use journal::Journal;
use key::Key;
pub use ledger::Binding;
pub(crate) use ledger::{Judge, Ledger};

use super::{Domain, Properties};
use crate::data::Element;
use crate::error::{Error, Result, require, require_non_negative};

pub(crate) type Point<'p> = [(Element<'p>, f64)];
/// Takes the result of each point of a batch, in their order and as soon as it is known.
pub(crate) type Deliver<'d> = dyn FnMut(Evaluated) -> Result<()> + 'd;

type Source<'a> = Arc<dyn Fn(&[&Point<'_>], &mut Deliver<'_>) -> Result<()> + Send + Sync + 'a>;
type Gradient<'a> = Arc<dyn Fn(&[f64]) -> Result<Vec<f64>> + Send + Sync + 'a>;
type Partials<'a> = Arc<dyn Fn(&[Element<'_>], &[f64]) -> Result<Vec<f64>> + Send + Sync + 'a>;
type Check<'a> = Arc<dyn Fn(Element<'_>) -> Result<()> + Send + Sync + 'a>;

/// What the caller's code has said of one point.
#[derive(Clone, Debug)]
pub(crate) struct Evaluated {
    pub value: f64,
    /// By id.
    pub gradient: Option<Arc<[f64]>>,
}

impl From<f64> for Evaluated {
    fn from(value: f64) -> Self {
        Self { value, gradient: None }
    }
}

#[derive(Clone)]
enum Derivatives<'a> {
    Unknown,
    /// The gradient comes with every value.
    WithValues,
    Separate(Gradient<'a>),
    /// Of the elements that are asked about, for a function that stands for another objective.
    Partials(Partials<'a>),
}

/// A closure as an objective.
///
/// Nothing is assumed of it but diminishing returns, so a guarantee needs [`declare`](Self::declare). It must return
/// the same value for the same point every time, up to its [`noise`](Self::noise).
///
/// [`maximize`](crate::maximize) takes each call to be costly. It evaluates no point twice and none outside the box,
/// and [`max_calls`](crate::Options::max_calls) limits their number. A value may be −∞, and at a point that is not
/// feasible also NaN.
///
/// ```
/// use drsub::objective::{Function, Properties};
/// use drsub::{Options, Rows};
///
/// let f = Function::new(3, |x| x[0] * (1.0 - x[0]) + x[2].sqrt()).declare(Properties::new().non_negative());
/// let best = drsub::maximize(&f, &Rows::indices(3), &Options::new().k(2))?;
/// assert!(best.indices == [0, 2] && best.guarantee.is_some());
/// approx::assert_abs_diff_eq!(best.value, 1.25, epsilon = 1e-6);
/// # Ok::<(), drsub::Error>(())
/// ```
pub struct Function<'a> {
    source: Source<'a>,
    /// The most points that the source is given at once.
    batch_size: usize,
    derivatives: Derivatives<'a>,
    check: Check<'a>,
    properties: Properties,
    noise: f64,
    journal: Option<Arc<Journal>>,
    /// Whether the calls are the caller's, and not those of an objective that this one stands for.
    is_callers: bool,
    /// The bits of the largest value so far, and of minus the least; both are at least 0.
    extremes: Arc<[AtomicU64; 2]>,

    /// The run that this copy of the function belongs to.
    binding: Option<Binding<'a>>,
    evidence: Mutex<Evidence>,
    /// Outside a run, the last point. Solvers ask for a value and then for the gradient there.
    latest: Mutex<Option<(Key, Evaluated)>>,
    failure: Mutex<Option<Error>>,
}

impl<'a> Function<'a> {
    /// F from a closure on all `len` coordinates.
    pub fn new(len: usize, function: impl Fn(&[f64]) -> f64 + Send + Sync + 'a) -> Self {
        Self::fallible(Some(len), move |point| Ok(function(&dense(len, point))))
    }

    /// F from a closure that returns the value and writes the gradient, for a model that finds both in
    /// one run. The gradient starts at 0.
    pub fn value_and_gradient(
        len: usize,
        function: impl Fn(&[f64], &mut [f64]) -> f64 + Send + Sync + 'a,
    ) -> Self {
        let source = move |points: &[&Point<'_>], deliver: &mut Deliver<'_>| {
            let mut gradient = vec![0.0; len];
            let value = function(&dense(len, points[0]), &mut gradient);
            deliver(Evaluated { value, gradient: Some(gradient.into()) })
        };
        Self::from_source(Some(len), 1, source).with_gradient_from_the_source()
    }

    /// F from a closure that evaluates many points at once, on machines of its own perhaps. It gets them one after the
    /// other, each with `len` coordinates, and writes a value for each.
    ///
    /// Points that do not depend on each other come in one batch. The answer is the same as with [`new`](Self::new).
    ///
    /// ```
    /// use drsub::{Options, Rows, objective::Function};
    /// use rayon::prelude::*;
    ///
    /// let simulate = |x: &[f64]| x[0].sqrt() + 2.0 * x[1].sqrt();
    /// let f = Function::batched(2, |points, values| {
    ///     points.par_chunks(2).zip(values).for_each(|(x, value)| *value = simulate(x));
    /// });
    /// let best = drsub::maximize(&f, &Rows::indices(2), &Options::new().total(1.0).max_calls(40))?;
    /// approx::assert_abs_diff_eq!(best.value, 5f64.sqrt(), epsilon = 1e-6);
    /// # Ok::<(), drsub::Error>(())
    /// ```
    pub fn batched(len: usize, function: impl Fn(&[f64], &mut [f64]) + Send + Sync + 'a) -> Self {
        let source = move |points: &[&Point<'_>], deliver: &mut Deliver<'_>| {
            let mut values = vec![f64::NAN; points.len()];
            function(&dense_rows(len, points), &mut values);
            values.into_iter().try_for_each(|value| deliver(value.into()))
        };
        Self::from_source(Some(len), usize::MAX, source).declare(Properties::new().serial())
    }

    /// A set function from a closure on the chosen ids, which come in ascending order.
    pub fn of_set(function: impl Fn(&[usize]) -> f64 + Send + Sync + 'a) -> Self {
        Self::fallible(None, move |point| Ok(function(&sorted_ids(point))))
            .declare(Properties::new().set_function())
    }

    /// F from a closure on the chosen elements and their amounts, in any order. It sees each
    /// element's data and never the size of the ground set, so it suits an endless stream.
    pub fn of_elements(function: impl Fn(&[(Element<'_>, f64)]) -> f64 + Send + Sync + 'a) -> Self {
        Self::fallible(None, move |point| Ok(function(point)))
    }

    /// Declares the function non-negative, monotone, multilinear, concave, a set function, or serial.
    /// A negative value withdraws the first of these.
    pub fn declare(mut self, declared: Properties) -> Self {
        let properties = &mut self.properties;
        properties.non_negative |= declared.non_negative;
        properties.monotone |= declared.monotone;
        properties.multilinear |= declared.multilinear;
        properties.concave |= declared.concave;
        properties.set_function |= declared.set_function;
        properties.serial |= declared.serial;
        self
    }

    /// Gives a function from [`new`](Self::new) or [`batched`](Self::batched) its gradient, which replaces finite
    /// differences. At a kink of a concave function, any supergradient will do.
    pub fn with_gradient(self, gradient: impl Fn(&[f64]) -> Vec<f64> + Send + Sync + 'a) -> Self {
        self.with_fallible_gradient(move |x| Ok(gradient(x)))
    }

    /// Declares that each value may be off by this much, in the function's own units. Steps and bounds allow for it.
    /// A gradient is still taken to be exact.
    ///
    /// # Errors
    /// If the noise is negative or not finite.
    pub fn noise(self, noise: f64) -> Result<Self> {
        require_non_negative("noise", noise)?;
        Ok(Self { noise, ..self })
    }

    /// Appends every evaluation to a CSV file, and takes a point that the file holds from there. A run that was killed
    /// and is started again so pays for no point twice, and gives the same answer. Give any gradient first.
    ///
    /// # Errors
    /// If the function has no fixed number of coordinates, or the file cannot be written, is no journal, or is that of a
    /// function with another number of coordinates.
    pub fn journal(self, path: impl AsRef<Path>) -> Result<Self> {
        let size = self.properties.size;
        require(size.is_some(), "a function with a journal", "one of n coordinates", "one of any elements")?;
        let journal = Journal::open(path.as_ref(), size.unwrap_or(0), self.properties.has_gradient)?;
        Ok(Self { journal: Some(Arc::new(journal)), ..self })
    }
}

/// For the front ends, whose callbacks can fail.
impl<'a> Function<'a> {
    /// `source` is given from 1 to `batch_size` points at a time.
    pub(crate) fn from_source(
        size: Option<usize>,
        batch_size: usize,
        source: impl Fn(&[&Point<'_>], &mut Deliver<'_>) -> Result<()> + Send + Sync + 'a,
    ) -> Self {
        Self {
            source: Arc::new(source),
            batch_size,
            derivatives: Derivatives::Unknown,
            check: Arc::new(|element| element.check_finite()),
            properties: Properties {
                size,
                domain: Domain::Real,
                is_black_box: true,
                ..Properties::new().raisable().removable()
            },
            noise: 0.0,
            journal: None,
            is_callers: true,
            extremes: Arc::default(),
            binding: None,
            evidence: Mutex::default(),
            latest: Mutex::default(),
            failure: Mutex::default(),
        }
    }

    pub(crate) fn fallible(
        size: Option<usize>,
        evaluate: impl Fn(&Point<'_>) -> Result<f64> + Send + Sync + 'a,
    ) -> Self {
        Self::from_source(size, 1, move |points, deliver| deliver(evaluate(points[0])?.into()))
    }

    /// Says that the source delivers a gradient with each value.
    pub(crate) fn with_gradient_from_the_source(self) -> Self {
        self.with_derivatives(Derivatives::WithValues)
    }

    pub(crate) fn with_fallible_gradient(
        self,
        gradient: impl Fn(&[f64]) -> Result<Vec<f64>> + Send + Sync + 'a,
    ) -> Self {
        if self.properties.size.is_none() {
            return self;
        }
        self.with_derivatives(Derivatives::Separate(Arc::new(gradient)))
    }

    fn with_derivatives(self, derivatives: Derivatives<'a>) -> Self {
        Self { derivatives, properties: Properties { has_gradient: true, ..self.properties }, ..self }
    }

    /// A copy that belongs to a run.
    fn bound_to<'r>(&'r self, binding: &Binding<'r>) -> Function<'r> {
        // Which of several threads would meet a limit first is a matter of chance.
        let serial = self.properties.serial || binding.ledger.is_limited();
        let mut binding = binding.clone();
        if self.properties.serial {
            binding.workers = binding.workers.on_one_thread();
        }
        Function {
            properties: Properties { serial, ..self.properties },
            binding: Some(binding),
            evidence: Mutex::new(Evidence::new(self.properties, self.noise)),
            ..self.copy()
        }
    }

    /// The same function, which has not been asked anything yet.
    pub(crate) fn copy(&self) -> Self {
        Self {
            source: self.source.clone(),
            derivatives: self.derivatives.clone(),
            check: self.check.clone(),
            journal: self.journal.clone(),
            extremes: self.extremes.clone(),
            binding: None,
            evidence: Mutex::default(),
            latest: Mutex::default(),
            failure: Mutex::default(),
            ..*self
        }
    }
}

/// For a function that stands for another objective.
impl<'a> Function<'a> {
    /// Takes on what is known of that objective.
    pub(crate) fn standing_for(self, other: Properties) -> Self {
        let properties =
            Properties { sampling: other.sampling, sign_note: other.sign_note, ..self.properties };
        Self { properties, is_callers: false, ..self }.declare(other)
    }

    /// `partials` gives one slope for each of the elements.
    pub(crate) fn differentiated_by(
        self,
        partials: impl Fn(&[Element<'_>], &[f64]) -> Result<Vec<f64>> + Send + Sync + 'a,
    ) -> Self {
        self.with_derivatives(Derivatives::Partials(Arc::new(partials)))
    }

    pub(crate) fn checked_by(self, check: impl Fn(Element<'_>) -> Result<()> + Send + Sync + 'a) -> Self {
        Self { check: Arc::new(check), ..self }
    }
}

pub(crate) fn dense(len: usize, point: &Point<'_>) -> Vec<f64> {
    dense_rows(len, &[point])
}

/// One point after the other.
pub(crate) fn dense_rows(len: usize, points: &[&Point<'_>]) -> Vec<f64> {
    let mut rows = vec![0.0; len * points.len()];
    for (row, point) in points.iter().enumerate() {
        for (element, amount) in *point {
            rows[row * len + element.id()] = *amount;
        }
    }
    rows
}

pub(crate) fn sorted_ids(point: &Point<'_>) -> Vec<usize> {
    let mut ids: Vec<usize> = point.iter().map(|(element, _)| element.id()).collect();
    ids.sort_unstable();
    ids
}

/// The non-zero (id, amount), by ascending id.
pub(crate) fn sorted_pairs(point: &Point<'_>) -> Vec<(usize, f64)> {
    let mut pairs: Vec<(usize, f64)> = point.iter().map(|&(element, x)| (element.id(), x)).collect();
    pairs.retain(|&(_, x)| x != 0.0);
    pairs.sort_unstable_by_key(|&(id, _)| id);
    pairs
}
