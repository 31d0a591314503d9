//! The built-in objectives: for each its name, parameters, kind of data and builder.

use std::sync::OnceLock;

use super::model::Model;
use super::names::{KernelName, find};
use super::parameter::Parameter;
use super::recipe::{Descriptor, Input, Recipe, plain};
use crate::data::Rows;
use crate::driver::facilities::Facilities;
use crate::error::{Error, Result};
use crate::objective::builtin::kernel::Space;
use crate::objective::{
    AnyObjective, Budget, Coverage, Cut, Design, Entropy, FacilityLocation, Features, Kernel, LogDet,
    PerElement, Quadratic, Response, Revenue, Saturation, renamed,
};
use crate::runtime::workers::Workers;

const EXPONENT: Parameter =
    Parameter::of::<f64>("exponent", "EXPONENT", "the power of each vertex's influence, in (0, 1]");
const SCALE: Parameter = Parameter::of::<f64>("scale", "SCALE", "a probability is this times the weight");
const UNITS: Parameter = Parameter::of::<f64>("units", "UNITS", "the units that a whole coordinate buys");
const DEMAND: Parameter = Parameter::of::<Vec<f64>>("demand", "FILE", "a weight for each target or client");
const KERNEL: Parameter = Parameter::of::<KernelName>(
    "kernel",
    "KERNEL",
    "how alike two rows are; precomputed and distances read those from the file",
);
const GAMMA: Parameter = Parameter::of::<f64>(
    "gamma",
    "GAMMA",
    "the rbf kernel is exp(-gamma·|a-b|²); by default one over the mean of |a-b|²",
);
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

const PRIOR: Parameter = Parameter::of::<Rows<'static>>(
    "prior",
    "FILE",
    "the information that is already held, as a square matrix",
);
const ROWS_PER_RUN: Parameter = Parameter::of::<usize>(
    "rows_per_run",
    "R",
    "each line of the table has the R rows of one run side by side",
);
const CURVE: Parameter = Parameter::of::<Saturation>("curve", "CURVE", "the shape of every curve");
const HEIGHT: Parameter = Parameter::of::<PerElement>("height", "H", "what each curve is multiplied by");
const WIDTH: Parameter = Parameter::of::<PerElement>(
    "width",
    "W",
    "what each curve's sum is divided by; a hill is at half its height there",
);
const OFFSET: Parameter =
    Parameter::of::<PerElement>("offset", "O", "what each curve's sum has without any amount");
const EXPONENTS: Parameter =
    Parameter::of::<PerElement>("exponent", "EXPONENT", "in (0, 1], by default 1 for hill and 0.5 for power");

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
        build: log_det,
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
        parameters: &[(&KERNEL, Some("cosine")), (&GAMMA, None), (&CLIENTS, None), (&DEMAND, None)],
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
        parameters: &[(&PRIOR, None), (&ROWS_PER_RUN, Some("1"))],
        input: |_| Input::Candidates,
        build: |recipe, rows, workers| {
            let prior = recipe.get::<Rows<'static>>(&PRIOR)?;
            plain(Design::built_by(workers, rows, recipe.required(&ROWS_PER_RUN)?, prior.as_ref())?)
        },
    },
    Descriptor {
        name: "response",
        parameters: &[
            (&CURVE, None),
            (&HEIGHT, Some("1")),
            (&WIDTH, Some("1")),
            (&OFFSET, Some("0")),
            (&EXPONENTS, None),
        ],
        input: |_| Input::Contributions,
        build: response,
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
    matches!(recipe.get(&KERNEL), Ok(Some(KernelName::Precomputed | KernelName::Distances)))
}

impl Recipe {
    pub fn reads_distances(&self) -> bool {
        matches!(self.get(&KERNEL), Ok(Some(KernelName::Distances)))
    }

    /// Whether the objective takes a number from its data: γ, or how far a client can be.
    pub(super) fn measures_its_data(&self) -> bool {
        self.reads_distances()
            || matches!((self.get(&KERNEL), self.get::<f64>(&GAMMA)), (Ok(Some(KernelName::Rbf)), Ok(None)))
    }
}

/// `None` for a precomputed one. A γ that is taken from the rows comes with a note.
fn kernel(recipe: &Recipe, rows: &Rows<'_>) -> Result<(Option<Kernel>, Vec<String>)> {
    let kernel = match (recipe.required(&KERNEL)?, recipe.get(&GAMMA)?) {
        (KernelName::Rbf, None) => {
            let gamma = Space::usual_gamma(rows);
            let note = format!("gamma is {gamma}, about one over the mean squared distance between two rows");
            return Ok((Some(Kernel::rbf(gamma)?), vec![note]));
        }
        (KernelName::Rbf, Some(gamma)) => Some(Kernel::rbf(gamma)?),
        (_, Some(_)) => return Err(Error::unsupported("gamma applies only to the rbf kernel")),
        (KernelName::Precomputed | KernelName::Distances, _) => None,
        (KernelName::Linear, _) => Some(Kernel::linear()),
        (KernelName::Cosine, _) => Some(Kernel::cosine()),
        (KernelName::Euclidean, _) => Some(Kernel::euclidean()),
    };
    Ok((kernel, Vec::new()))
}

/// Rows without columns stand for elements with a curve each.
fn response<'a>(recipe: &Recipe, rows: &Rows<'a>, _: &Workers) -> Result<Model<'a>> {
    let shape = recipe.required(&CURVE)?;
    let mut response = if rows.width() == 0 {
        Response::separate(shape, rows.len())?
    } else {
        Response::new(shape, rows.width())?
    };
    let setters = [
        (&HEIGHT, Response::with_height as fn(Response, &[f64]) -> Result<Response>),
        (&WIDTH, Response::with_width),
        (&OFFSET, Response::with_offset),
        (&EXPONENTS, Response::with_exponent),
    ];
    for (parameter, set) in setters {
        if let Some(values) = recipe.get::<PerElement>(parameter)? {
            response = set(response, values.values())?;
        }
    }
    plain(response)
}

fn log_det<'a>(recipe: &Recipe, rows: &Rows<'a>, workers: &Workers) -> Result<Model<'a>> {
    let (kernel, notes) = kernel(recipe, rows)?;
    let noise = recipe.required(&NOISE)?;
    let mut model = plain(match kernel.or(recipe.reads_distances().then(Kernel::euclidean)) {
        Some(kernel) => LogDet::new(kernel, noise)?,
        None => LogDet::precomputed_by(workers, rows.clone(), noise)?,
    })?;
    model.notes = notes;
    Ok(model)
}

fn facility_location<'a>(recipe: &Recipe, rows: &Rows<'a>, _: &Workers) -> Result<Model<'a>> {
    let own_clients = recipe.get::<Rows<'static>>(&CLIENTS)?;
    let clients: Rows<'a> = own_clients.as_ref().unwrap_or(rows).clone();
    let (kernel, notes) = kernel(recipe, &clients)?;
    let dearest = recipe.dearest(rows)?;
    let Some(kernel) = kernel else {
        if own_clients.is_some() {
            let reason = "does not apply to facility-location with a precomputed kernel".into();
            return Err(Error::InvalidParameter { name: "clients", reason });
        }
        let objective = with_demand(recipe, FacilityLocation::new(), FacilityLocation::with_demand)?;
        return plain(if recipe.reads_distances() {
            objective.on_distances_at_costs(rows, dearest)?
        } else {
            objective
        });
    };
    let facilities = Facilities::new(clients.clone(), kernel)?;
    let facilities = if clients.is_empty() {
        facilities
    } else {
        with_demand(recipe, facilities, Facilities::with_demand)?
    };
    let origin = OnceLock::new();
    let name = move |own: String| {
        let origin = origin.get_or_init(|| {
            format!("facility-location({}, clients={:08x})", kernel.name(), clients.checksum())
        });
        own.replacen("facility-location", origin, 1)
    };
    let mut model = Model::new(renamed(AnyObjective::new(facilities.objective(rows, dearest)?), name))
        .serving(facilities);
    model.notes = notes;
    Ok(model)
}
