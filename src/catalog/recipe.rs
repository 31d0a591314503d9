//! What describes an objective, and an objective with the values that were given for its parameters.

use super::model::Model;
use super::parameter::{FromValue, Parameter, Value};
use crate::data::Rows;
use crate::error::{Error, Result, require_size};
use crate::objective::{AnyObjective, PerElement};
use crate::runtime::workers::Workers;

/// What an objective's data is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Input {
    /// Arcs among the elements.
    Graph,
    /// Arcs from the elements to targets of their own.
    Bipartite,
    /// A row of features for each element.
    Features,
    /// The same, to be compared with the clients' rows.
    Points,
    /// A column for each client.
    Similarities,
    /// One square matrix, which the objective holds.
    Matrix,
    /// A table of features, which the objective holds.
    Candidates,
    /// What each element adds to each curve, or no columns at all.
    Contributions,
}

impl Input {
    /// Whether the objective holds the data, so that its elements are just row numbers.
    pub fn is_held(self) -> bool {
        matches!(self, Self::Matrix | Self::Candidates)
    }
}

pub(crate) struct Descriptor {
    pub name: &'static str,
    /// With their defaults, as text.
    pub parameters: &'static [(&'static Parameter, Option<&'static str>)],
    pub input: fn(&Recipe) -> Input,
    /// The rows are empty where a stream is to bring them.
    pub build: for<'a> fn(&Recipe, &Rows<'a>, &Workers) -> Result<Model<'a>>,
}

pub(super) const COST: Parameter =
    Parameter::of::<PerElement>("cost", "C", "Subtract Σ C·x from the objective");
pub(super) const BONUS: Parameter =
    Parameter::of::<PerElement>("bonus", "C", "Add Σ C·x to the objective, with C of either sign");

const MEAN_FIELD: Parameter = Parameter::of::<bool>(
    "mean_field",
    "",
    "The objective's multilinear extension, plus the entropy of each coordinate",
);

/// The parameters of every objective.
pub(crate) const COMMON: [&Parameter; 3] = [&COST, &BONUS, &MEAN_FIELD];

#[derive(Clone)]
pub(crate) struct Recipe {
    pub descriptor: &'static Descriptor,
    values: Vec<(&'static str, Value)>,
}

impl Recipe {
    pub(super) fn new(descriptor: &'static Descriptor) -> Self {
        Self { descriptor, values: Vec::new() }
    }

    /// Refuses a parameter that the objective would ignore.
    pub fn parameter(&self, name: &str) -> Result<&'static Parameter> {
        let mut known = self.descriptor.parameters.iter().map(|own| own.0).chain(COMMON);
        known.find(|parameter| parameter.name == name.replace('-', "_")).ok_or_else(|| {
            Error::unsupported(format!(
                "{} does not apply to {}",
                name.chars().take(40).collect::<String>(),
                self.descriptor.name
            ))
        })
    }

    pub fn set(&mut self, name: &str, value: Value) -> Result<()> {
        let name = self.parameter(name)?.name;
        self.values.retain(|given| given.0 != name);
        self.values.push((name, value));
        Ok(())
    }

    /// The value that was given, or the default.
    pub(super) fn get<T: FromValue>(&self, parameter: &Parameter) -> Result<Option<T>> {
        let given = self.values.iter().find(|given| given.0 == parameter.name).map(|given| given.1.clone());
        let default =
            self.descriptor.parameters.iter().find(|own| own.0.name == parameter.name).and_then(|own| own.1);
        let default =
            default.map(|text| text.parse().map_or_else(|_| Value::Name(text.into()), Value::Number));
        given.or(default).map(|value| parameter.read(&value)).transpose()
    }

    pub(super) fn required<T: FromValue>(&self, parameter: &Parameter) -> Result<T> {
        self.get(parameter)?
            .ok_or_else(|| Error::unsupported(format!("{} needs {}", self.descriptor.name, parameter.name)))
    }

    pub fn input(&self) -> Input {
        (self.descriptor.input)(self)
    }

    /// Whether the objective cannot be made until all the data is there.
    pub fn needs_all_data(&self) -> bool {
        let has_table = self.values.iter().any(|given| matches!(given.1, Value::Table(_)));
        self.input().is_held()
            || self.input() == Input::Contributions
            || ((self.input() == Input::Points || self.measures_its_data()) && !has_table)
    }

    /// At least the largest cost of an element.
    pub(super) fn dearest(&self, rows: &Rows<'_>) -> Result<f64> {
        let listed = net_cost(self.get(&COST)?, self.get(&BONUS)?)?
            .values()
            .iter()
            .fold(0.0, |most: f64, &cost| most.max(cost));
        Ok(listed + (0..rows.len()).fold(0.0, |most: f64, at| most.max(rows.blank(at).terms().cost)))
    }

    /// Refuses parameters that are out of range or do not go together, before any data is read.
    pub fn check(&self) -> Result<()> {
        let mut sizeless = self.clone();
        sizeless.values.retain(|given| !matches!(given.1, Value::Numbers(PerElement::Each(_))));
        sizeless.build(Some(Rows::default()), &Workers::new(Some(1))).map(drop)
    }

    /// The objective on `data`, or for rows that are yet to come.
    pub fn build<'a>(&self, data: Option<Rows<'a>>, workers: &Workers) -> Result<Model<'a>> {
        let holds_matrix = self.input().is_held();
        if data.is_none() && self.needs_all_data() {
            let way_out = match self.input() {
                Input::Points => "its clients, or all its rows,",
                Input::Features => "gamma, or all its rows,",
                _ => "its matrix",
            };
            return Err(Error::unsupported(format!(
                "{} needs {way_out} from the start",
                self.descriptor.name
            )));
        }
        let model = (self.descriptor.build)(self, data.as_ref().unwrap_or(&Rows::default()), workers)?;
        let data =
            data.map(|rows| if holds_matrix { Rows::indices(rows.len()).with_terms_of(&rows) } else { rows });
        let model = model.on(data).less(&net_cost(self.get(&COST)?, self.get(&BONUS)?)?)?;
        Ok(if self.get(&MEAN_FIELD)? == Some(true) { model.mean_field() } else { model })
    }
}

/// The cost less the bonus.
pub(crate) fn net_cost(cost: Option<PerElement>, bonus: Option<PerElement>) -> Result<PerElement> {
    let [cost, bonus] = [cost, bonus].map(|given| given.unwrap_or(PerElement::Uniform(0.0)));
    if let Some((costs, bonuses)) = cost.size().zip(bonus.size()) {
        require_size("the number of bonuses", costs, bonuses)?;
    }
    Ok(cost.zip(&bonus, |cost, bonus| cost - bonus))
}

/// A model that reads the user's rows as they are.
pub(super) fn plain<'a>(objective: impl crate::objective::Objective + 'a) -> Result<Model<'a>> {
    Ok(Model::new(AnyObjective::new(objective)))
}
