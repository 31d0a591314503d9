//! Objectives: the built-in ones, and what goes for all.

use std::ffi::c_int;
use std::mem::MaybeUninit;

use super::arrays::{pairs, per_element};
use super::boundary::{Out, array, choice, create, guard, numbered, present, put};
use super::rows::drsub_rows;
use crate::catalog::{KernelName, Model, Named, Value, objective_named};
use crate::data::Rows;
use crate::error::Result;
use crate::objective::{AnyObjective, Function, PerElement};
use crate::runtime::workers::Workers;

/// What is maximized, with its data. The data may be null where a stream is to bring the rows.
pub struct drsub_objective(pub(super) Model<'static>, pub(super) Option<Parts>);

/// What an objective from a callback is made of, so that it can be made anew.
pub(super) struct Parts {
    pub function: Function<'static>,
    pub count: usize,
    pub costs: Vec<PerElement>,
}

impl Parts {
    pub fn model_of(&self, function: &Function<'static>) -> Result<Model<'static>> {
        let model = Model::new(AnyObjective::new(function.copy())).on(Some(Rows::indices(self.count)));
        self.costs.iter().try_fold(model, |model, costs| model.less(costs))
    }
}

/// The inner product.
pub const DRSUB_KERNEL_LINEAR: c_int = 0;
/// exp(-gamma |a - b|^2).
pub const DRSUB_KERNEL_RBF: c_int = 1;
/// The data is the kernel matrix, or the candidates' similarities to the clients.
pub const DRSUB_KERNEL_PRECOMPUTED: c_int = 2;
/// The cosine; facility location counts a negative one as 0.
pub const DRSUB_KERNEL_COSINE: c_int = 3;
/// Facility location on the distances |a - b|. The value is minus the total distance.
pub const DRSUB_KERNEL_EUCLIDEAN: c_int = 4;
/// The same, where the data is the candidates' distances to the clients.
pub const DRSUB_KERNEL_DISTANCES: c_int = 5;
numbered!(KernelName:
    DRSUB_KERNEL_LINEAR => Linear, DRSUB_KERNEL_RBF => Rbf, DRSUB_KERNEL_PRECOMPUTED => Precomputed,
    DRSUB_KERNEL_COSINE => Cosine, DRSUB_KERNEL_EUCLIDEAN => Euclidean, DRSUB_KERNEL_DISTANCES => Distances
);

type Parameters = Vec<(&'static str, Value)>;

fn build(
    name: &str,
    data: Option<&drsub_rows>,
    out: Out<'_, Option<Box<drsub_objective>>>,
    parameters: Result<Parameters>,
) -> c_int {
    create(out, || {
        let mut recipe = objective_named(name)?;
        parameters?.into_iter().try_for_each(|(name, value)| recipe.set(name, value))?;
        drsub_objective::of(&recipe, data)
    })
}

impl drsub_objective {
    pub(super) fn of(recipe: &crate::catalog::Recipe, data: Option<&drsub_rows>) -> Result<Self> {
        recipe.check()?;
        recipe.build(data.map(|rows| rows.0.clone()), &Workers::new(None)).map(|model| Self(model, None))
    }
}

fn numbers(named: &[(&'static str, f64)]) -> Result<Parameters> {
    Ok(named.iter().map(|&(name, number)| (name, Value::Number(number))).collect())
}

fn with_kernel(kernel: c_int, gamma: f64, other: Option<(&'static str, Value)>) -> Result<Parameters> {
    let gamma = (choice::<KernelName>(kernel)? == KernelName::Rbf).then_some(("gamma", Value::Number(gamma)));
    Ok([("kernel", Value::Name(KernelName::NAMES[kernel as usize].0.into()))]
        .into_iter()
        .chain(gamma)
        .chain(other)
        .collect())
}

/// The sum over v of (1 - x_v)(sum over arcs u->v of w x_u)^exponent.
#[unsafe(no_mangle)]
pub extern "C" fn drsub_revenue(
    graph: Option<&drsub_rows>,
    exponent: f64,
    out: Option<&mut MaybeUninit<Option<Box<drsub_objective>>>>,
) -> c_int {
    build("revenue", graph, out, numbers(&[("exponent", exponent)]))
}

/// The sum over targets of 1 - the product over sources of (1 - scale w)^(units x).
#[unsafe(no_mangle)]
pub extern "C" fn drsub_budget(
    weights: Option<&drsub_rows>,
    scale: f64,
    units: f64,
    out: Option<&mut MaybeUninit<Option<Box<drsub_objective>>>>,
) -> c_int {
    build("budget", weights, out, numbers(&[("scale", scale), ("units", units)]))
}

/// ln det(I + diag(x) K / noise). Only the rbf kernel reads `gamma`.
#[unsafe(no_mangle)]
pub extern "C" fn drsub_log_det(
    data: Option<&drsub_rows>,
    kernel: c_int,
    gamma: f64,
    noise: f64,
    out: Option<&mut MaybeUninit<Option<Box<drsub_objective>>>>,
) -> c_int {
    build("log-det", data, out, with_kernel(kernel, gamma, Some(("noise", Value::Number(noise)))))
}

/// The sum over columns of the square root of the sum over rows of x a.
#[unsafe(no_mangle)]
pub extern "C" fn drsub_features(
    data: Option<&drsub_rows>,
    out: Option<&mut MaybeUninit<Option<Box<drsub_objective>>>>,
) -> c_int {
    build("features", data, out, numbers(&[]))
}

/// x'Hx/2 + linear'x + constant, where no entry of H is positive.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn drsub_quadratic(
    hessian: Option<&drsub_rows>,
    linear: *const f64,
    count: usize,
    constant: f64,
    out: Option<&mut MaybeUninit<Option<Box<drsub_objective>>>>,
) -> c_int {
    // SAFETY: the array has `count` entries.
    let linear = unsafe { array(linear, count, "linear") };
    let linear = linear.map(|linear| Value::Numbers(PerElement::Each(linear.into())));
    build(
        "quadratic",
        hessian,
        out,
        linear.map(|linear| vec![("linear", linear), ("constant", Value::Number(constant))]),
    )
}

/// The sum over arcs u->v of w x_u (1 - x_v).
#[unsafe(no_mangle)]
pub extern "C" fn drsub_cut(
    graph: Option<&drsub_rows>,
    out: Option<&mut MaybeUninit<Option<Box<drsub_objective>>>>,
) -> c_int {
    build("cut", graph, out, numbers(&[]))
}

/// The sum over targets of 1 - the product over sources of (1 - scale w x).
#[unsafe(no_mangle)]
pub extern "C" fn drsub_coverage(
    weights: Option<&drsub_rows>,
    scale: f64,
    out: Option<&mut MaybeUninit<Option<Box<drsub_objective>>>>,
) -> c_int {
    build("coverage", weights, out, numbers(&[("scale", scale)]))
}

/// The sum over clients of their best similarity to a chosen row. Null `clients` are the rows themselves.
#[unsafe(no_mangle)]
pub extern "C" fn drsub_facility_location(
    data: Option<&drsub_rows>,
    kernel: c_int,
    gamma: f64,
    clients: Option<&drsub_rows>,
    out: Option<&mut MaybeUninit<Option<Box<drsub_objective>>>>,
) -> c_int {
    let clients = clients.map(|rows| ("clients", Value::Table(rows.0.clone())));
    build("facility-location", data, out, with_kernel(kernel, gamma, clients))
}

/// ln det of the chosen rows and columns of a positive semidefinite matrix.
#[unsafe(no_mangle)]
pub extern "C" fn drsub_entropy(
    covariance: Option<&drsub_rows>,
    out: Option<&mut MaybeUninit<Option<Box<drsub_objective>>>>,
) -> c_int {
    build("entropy", covariance, out, numbers(&[]))
}

/// Subtracts the sum of cost x. There is one cost for all elements if `count` is 1, else one for each.
/// A negative cost is a bonus.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn drsub_subtract_cost(
    objective: Option<&mut drsub_objective>,
    costs: *const f64,
    count: usize,
) -> c_int {
    guard(|| {
        // SAFETY: the array has `count` entries.
        let objective = present(objective, "objective")?;
        let costs = unsafe { per_element(costs, count, "costs") }?;
        objective.0 = objective.0.clone().less(&costs)?;
        if let Some(parts) = &mut objective.1 {
            parts.costs.push(costs);
        }
        Ok(())
    })
}

/// The value at the point that has `x[i]` of the element `indices[i]`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn drsub_evaluate(
    objective: Option<&drsub_objective>,
    indices: *const usize,
    x: *const f64,
    count: usize,
    value: Option<&mut MaybeUninit<f64>>,
) -> c_int {
    guard(|| {
        // SAFETY: each array has `count` entries.
        let model = &present(objective, "objective")?.0;
        let point = unsafe { pairs(indices, x, count) }?;
        put(value, model.evaluate(model.data()?, &point)?, "value")
    })
}

/// Frees an objective. Streams made on it go on working.
#[unsafe(no_mangle)]
pub extern "C" fn drsub_objective_free(objective: Option<Box<drsub_objective>>) {
    drop(objective);
}
