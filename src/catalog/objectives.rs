//! The built-in objectives: for each its name, parameters, kind of data and builder.

use super::model::Model;
use super::names::{KernelName, find};
use super::parameter::Parameter;
use super::recipe::{Descriptor, Input, Recipe, plain};
use crate::data::Rows;
use crate::error::{Error, Result, require_size};
use crate::objective::{
    Budget, Coverage, Cut, Design, Entropy, FacilityLocation, Features, Kernel, LogDet, Quadratic, Revenue,
};
use crate::workers::Workers;

const EXPONENT: Parameter =
    Parameter::of::<f64>("exponent", "EXPONENT", "the power of each vertex's influence, in (0, 1]");
const SCALE: Parameter = Parameter::of::<f64>("scale", "SCALE", "a probability is this times the weight");
const UNITS: Parameter = Parameter::of::<f64>("units", "UNITS", "the units that a whole coordinate buys");
const DEMAND: Parameter = Parameter::of::<Vec<f64>>("demand", "FILE", "a weight for each target or client");
const KERNEL: Parameter = Parameter::of::<KernelName>("kernel", "KERNEL", "how alike two rows are");
const GAMMA: Parameter = Parameter::of::<f64>("gamma", "GAMMA", "the rbf kernel is exp(-gamma·|a-b|²)");
const NOISE: Parameter = Parameter::of::<f64>(
    "noise",
    "NOISE",
    "the noise variance, a prior under which the best design may be singular; see design",
);
const CLIENTS: Parameter = Parameter::of::<Rows<'static>>(
    "clients",
    "FILE",
    "the clients' rows, if not the candidates'; the candidates can then stream",
);
const LINEAR: Parameter =
    Parameter::of::<Vec<f64>>("linear", "FILE", "the vector h, as one row or one column; by default 0");
const CONSTANT: Parameter = Parameter::of::<f64>("constant", "CONSTANT", "the constant c");

pub(crate) static OBJECTIVES: &[Descriptor] = &[
    Descriptor {
        name: "revenue",
        parameters: &[(&EXPONENT, Some("0.5"))],
        input: |_| Input::Graph,
        build: |recipe, _, _| plain(Revenue::new(recipe.required(&EXPONENT)?)?),
    },
    Descriptor {
        name: "budget",
        parameters: &[(&SCALE, Some("1")), (&UNITS, Some("1")), (&DEMAND, None)],
        input: |_| Input::Bipartite,
        build: |recipe, _, _| {
            plain(with_demand(
                recipe,
                Budget::new(recipe.required(&SCALE)?, recipe.required(&UNITS)?)?,
                Budget::with_demand,
            )?)
        },
    },
    Descriptor {
        name: "log-det",
        parameters: &[(&KERNEL, Some("linear")), (&GAMMA, None), (&NOISE, Some("1"))],
        input: |recipe| if is_precomputed(recipe) { Input::Matrix } else { Input::Features },
        build: |recipe, rows, workers| {
            plain(match kernel(recipe)? {
                Some(kernel) => LogDet::new(kernel, recipe.required(&NOISE)?)?,
                None => LogDet::precomputed_by(workers, rows.clone(), recipe.required(&NOISE)?)?,
            })
        },
    },
    Descriptor {
        name: "features",
        parameters: &[],
        input: |_| Input::Features,
        build: |_, _, _| plain(Features::new()),
    },
    Descriptor {
        name: "quadratic",
        parameters: &[(&LINEAR, None), (&CONSTANT, Some("0"))],
        input: |_| Input::Matrix,
        build: |recipe, matrix, workers| {
            let linear = recipe.get(&LINEAR)?.unwrap_or_else(|| vec![0.0; matrix.len()]);
            plain(Quadratic::built_by(workers, matrix, linear, recipe.required(&CONSTANT)?)?)
        },
    },
    Descriptor { name: "cut", parameters: &[], input: |_| Input::Graph, build: |_, _, _| plain(Cut::new()) },
    Descriptor {
        name: "coverage",
        parameters: &[(&SCALE, Some("1")), (&DEMAND, None)],
        input: |_| Input::Bipartite,
        build: |recipe, _, _| {
            plain(with_demand(recipe, Coverage::new(recipe.required(&SCALE)?)?, Coverage::with_demand)?)
        },
    },
    Descriptor {
        name: "facility-location",
        parameters: &[(&KERNEL, None), (&GAMMA, None), (&CLIENTS, None), (&DEMAND, None)],
        input: |recipe| if is_precomputed(recipe) { Input::Similarities } else { Input::Points },
        build: facility_location,
    },
    Descriptor {
        name: "entropy",
        parameters: &[],
        input: |_| Input::Matrix,
        build: |_, matrix, workers| plain(Entropy::built_by(workers, matrix.clone())?),
    },
    Descriptor {
        name: "design",
        parameters: &[],
        input: |_| Input::Candidates,
        build: |_, rows, workers| plain(Design::built_by(workers, rows)?),
    },
];

/// The objective with no parameter given yet.
pub(crate) fn objective_named(name: &str) -> Result<Recipe> {
    find("objective", name, OBJECTIVES.iter().map(|descriptor| (descriptor.name, descriptor)))
        .map(Recipe::new)
}

fn with_demand<O>(recipe: &Recipe, objective: O, weigh: fn(O, &[f64]) -> Result<O>) -> Result<O> {
    match recipe.get::<Vec<f64>>(&DEMAND)? {
        Some(demand) => weigh(objective, &demand),
        None => Ok(objective),
    }
}

fn is_precomputed(recipe: &Recipe) -> bool {
    matches!(recipe.get(&KERNEL), Ok(Some(KernelName::Precomputed)))
}

/// `None` for a precomputed one.
fn kernel(recipe: &Recipe) -> Result<Option<Kernel>> {
    match (recipe.get(&KERNEL)?, recipe.get(&GAMMA)?) {
        (Some(KernelName::Rbf), None) => Err(Error::unsupported("the rbf kernel needs gamma")),
        (Some(KernelName::Rbf), Some(gamma)) => Kernel::rbf(gamma).map(Some),
        (_, Some(_)) => Err(Error::unsupported("gamma applies only to the rbf kernel")),
        (Some(KernelName::Precomputed), _) => Ok(None),
        (Some(KernelName::Linear), _) => Ok(Some(Kernel::linear())),
        (None, _) => Err(Error::unsupported(
            "facility-location needs a kernel: rbf, linear, or precomputed for rows of similarities",
        )),
    }
}

fn facility_location<'a>(recipe: &Recipe, rows: &Rows<'a>, _: &Workers) -> Result<Model<'a>> {
    let (objective, clients) = (
        with_demand(recipe, FacilityLocation::new(), FacilityLocation::with_demand)?,
        recipe.get::<Rows<'static>>(&CLIENTS)?,
    );
    let Some(kernel) = kernel(recipe)? else {
        let reason = "does not apply to facility-location with a precomputed kernel".into();
        return if clients.is_some() {
            Err(Error::InvalidParameter { name: "clients", reason })
        } else {
            plain(objective)
        };
    };
    let clients: Rows<'a> = if let Some(clients) = clients { clients } else { rows.clone() };
    if let Some(demand) = recipe.get::<Vec<f64>>(&DEMAND)?.filter(|_| !clients.is_empty()) {
        require_size("the number of demands", clients.len(), demand.len())?;
    }
    let origin =
        format!("(gamma={}, clients={:08x})", recipe.get(&GAMMA)?.unwrap_or(0.0), clients.checksum());
    Ok(plain(objective.made_by(origin))?.compared_with(kernel, clients))
}
