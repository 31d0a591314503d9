use super::{Model, Named};
use crate::data::Rows;
use crate::error::{Error, Result};
use crate::objective::{
    AnyObjective, Budget, Coverage, Cut, Entropy, FacilityLocation, Features, Kernel, LogDet, PerElement,
    Quadratic, Revenue, WithCost,
};
use crate::workers::Workers;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    Revenue,
    Budget,
    LogDet,
    Features,
    Quadratic,
    Cut,
    Coverage,
    FacilityLocation,
    Entropy,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum KernelName {
    Linear,
    Rbf,
    Precomputed,
}

/// A built-in objective with the parameters that were given.
#[derive(Clone, Debug)]
pub(crate) struct Recipe {
    pub kind: Kind,
    pub exponent: Option<f64>,
    pub scale: Option<f64>,
    pub units: Option<f64>,
    pub kernel: Option<KernelName>,
    pub gamma: Option<f64>,
    pub noise: Option<f64>,
    pub linear: Option<Vec<f64>>,
    pub constant: Option<f64>,
    pub clients: Option<Rows<'static>>,
    pub cost: PerElement,
}

impl Recipe {
    pub fn new(kind: Kind) -> Self {
        let cost = PerElement::Uniform(0.0);
        Self {
            kind,
            exponent: None,
            scale: None,
            units: None,
            kernel: None,
            gamma: None,
            noise: None,
            linear: None,
            constant: None,
            clients: None,
            cost,
        }
    }

    /// Whether the data is one square matrix, which the objective holds.
    pub fn holds_matrix(&self) -> bool {
        let is_precomputed = self.kernel == Some(KernelName::Precomputed);
        matches!(self.kind, Kind::Quadratic | Kind::Entropy) || (self.kind == Kind::LogDet && is_precomputed)
    }

    /// Whether the objective cannot be made until all the data is there.
    pub fn needs_all_data(&self) -> bool {
        self.holds_matrix() || (self.has_clients() && self.clients.is_none())
    }

    /// Whether the objective reads similarities that are made from the rows.
    pub fn has_clients(&self) -> bool {
        self.kind == Kind::FacilityLocation && self.kernel != Some(KernelName::Precomputed)
    }

    /// Refuses a parameter that the objective would ignore, or that is out of range.
    pub fn check(&self) -> Result<()> {
        use Kind::*;
        let (has_kernel, is_precomputed) =
            (matches!(self.kind, LogDet | FacilityLocation), self.kernel == Some(KernelName::Precomputed));
        let misplaced = [
            ("exponent", self.exponent.is_some() && self.kind != Revenue),
            ("scale", self.scale.is_some() && !matches!(self.kind, Budget | Coverage)),
            ("units", self.units.is_some() && self.kind != Budget),
            ("kernel", self.kernel.is_some() && !has_kernel),
            ("gamma", self.gamma.is_some() && !has_kernel),
            ("noise", self.noise.is_some() && self.kind != LogDet),
            ("linear", self.linear.is_some() && self.kind != Quadratic),
            ("constant", self.constant.is_some() && self.kind != Quadratic),
            ("clients", self.clients.is_some() && (self.kind != FacilityLocation || is_precomputed)),
        ];
        if let Some(&(name, _)) = misplaced.iter().find(|entry| entry.1) {
            let kernel = if has_kernel && is_precomputed { " with a precomputed kernel" } else { "" };
            return Err(Error::InvalidParameter {
                name,
                reason: format!("does not apply to {}{kernel}", self.kind.name()),
            });
        }
        let sizeless = Self { linear: None, clients: None, cost: PerElement::Uniform(0.0), ..self.clone() };
        sizeless.build(Some(Rows::default()), &Workers::new(Some(1)))?;
        WithCost::of(AnyObjective::new(crate::objective::Cut::new()), self.cost.clone()).map(drop)
    }

    /// `None` for a precomputed one.
    fn kernel(&self) -> Result<Option<Kernel>> {
        let is_open = self.kind == Kind::FacilityLocation;
        match (self.kernel, self.gamma) {
            (Some(KernelName::Rbf), None) => Err(Error::unsupported("the rbf kernel needs gamma")),
            (Some(KernelName::Rbf), Some(gamma)) => Kernel::rbf(gamma).map(Some),
            (_, Some(_)) => Err(Error::unsupported("gamma applies only to the rbf kernel")),
            (Some(KernelName::Precomputed), _) => Ok(None),
            (None, _) if is_open => Err(Error::unsupported(
                "facility-location needs a kernel: rbf, linear, or precomputed for rows of similarities",
            )),
            (Some(KernelName::Linear) | None, _) => Ok(Some(Kernel::linear())),
        }
    }

    /// The objective on `data`, or for rows that are yet to come.
    pub fn build<'a>(&self, mut data: Option<Rows<'a>>, workers: &Workers) -> Result<Model<'a>> {
        if data.is_none() && self.needs_all_data() {
            let way_out = if self.holds_matrix() { "its matrix" } else { "its clients, or all its rows" };
            return Err(Error::unsupported(format!("{} needs {way_out} from the start", self.kind.name())));
        }
        let matrix = data
            .as_mut()
            .filter(|_| self.holds_matrix())
            .map(|rows| std::mem::replace(rows, Rows::indices(rows.len())));
        let (matrix, scale, noise) =
            (matrix.unwrap_or_default(), self.scale.unwrap_or(1.0), self.noise.unwrap_or(1.0));
        let mut clients = None;
        let objective = match self.kind {
            Kind::Revenue => AnyObjective::new(Revenue::new(self.exponent.unwrap_or(0.5))?),
            Kind::Budget => AnyObjective::new(Budget::new(scale, self.units.unwrap_or(1.0))?),
            Kind::Coverage => AnyObjective::new(Coverage::new(scale)?),
            Kind::Cut => AnyObjective::new(Cut::new()),
            Kind::Features => AnyObjective::new(Features::new()),
            Kind::Entropy => AnyObjective::new(Entropy::built_by(workers, matrix)?),
            Kind::LogDet => AnyObjective::new(match self.kernel()? {
                Some(kernel) => LogDet::new(kernel, noise)?,
                None => LogDet::precomputed_by(workers, matrix, noise)?,
            }),
            Kind::Quadratic => {
                let linear = self.linear.clone().unwrap_or_else(|| vec![0.0; matrix.len()]);
                AnyObjective::new(Quadratic::built_by(
                    workers,
                    &matrix,
                    linear,
                    self.constant.unwrap_or(0.0),
                )?)
            }
            Kind::FacilityLocation => {
                clients = self.kernel()?.map(|kernel| {
                    (kernel, self.clients.clone().or_else(|| data.clone()).unwrap_or_default())
                });
                let origin = |(_, rows): &(Kernel, Rows<'_>)| {
                    format!("(gamma={}, clients={:08x})", self.gamma.unwrap_or(0.0), rows.checksum())
                };
                AnyObjective::new(FacilityLocation {
                    origin: clients.as_ref().map(origin).unwrap_or_default(),
                })
            }
        };
        Model::new(objective, data, clients).less(&self.cost)
    }
}
