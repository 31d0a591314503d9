//! The flags that come from the catalog: the objectives' parameters, and the options of a run.

use std::ffi::OsString;
use std::marker::PhantomData;

use clap::builder::PossibleValuesParser;
use clap::{Arg, ArgAction, ArgMatches, Args, Command, FromArgMatches, value_parser};

use crate::catalog::{COMMON, Form, OBJECTIVES, Parameter, SETTINGS, Value};

#[derive(Clone)]
pub(super) enum Given {
    Value(Value),
    /// A file or a column, which gives a value only with the data.
    Source(OsString),
}

pub(super) trait Table {
    const HEADING: &'static str;

    /// Each parameter with its help.
    fn entries() -> Vec<(&'static Parameter, String)>;
}

/// The flags of a table that were given.
pub(super) struct Flags<T>(pub Vec<(&'static Parameter, Given)>, PhantomData<T>);

pub(super) struct OfObjectives;
pub(super) struct OfRun;
/// The ends of the box alone.
pub(super) struct OfBox;

impl Table for OfObjectives {
    const HEADING: &'static str = "Objective";

    fn entries() -> Vec<(&'static Parameter, String)> {
        let mut entries: Vec<_> =
            COMMON.into_iter().map(|parameter| (parameter, parameter.help.to_owned())).collect();
        for &(parameter, _) in OBJECTIVES.iter().flat_map(|objective| objective.parameters) {
            let users = OBJECTIVES.iter().filter_map(|objective| {
                let (_, default) = objective.parameters.iter().find(|own| own.0.help == parameter.help)?;
                Some(default.map_or(objective.name.into(), |default| {
                    format!("{} [default: {default}]", objective.name)
                }))
            });
            let help = format!("{}: {}", users.collect::<Vec<_>>().join(", "), parameter.help);

            // Of two parameters with one name, the later has the wider form.
            match entries.iter_mut().find(|entry| entry.0.name == parameter.name) {
                Some(entry) if entry.1.contains(&help) => {}
                Some(entry) => *entry = (parameter, format!("{}; {help}", entry.1)),
                None => entries.push((parameter, help)),
            }
        }
        entries
    }
}

impl Table for OfRun {
    const HEADING: &'static str = "Constraints and method";

    fn entries() -> Vec<(&'static Parameter, String)> {
        SETTINGS
            .iter()
            .filter(|setting| !setting.is_for_functions())
            .map(|setting| (&setting.parameter, setting.parameter.help.into()))
            .collect()
    }
}

impl Table for OfBox {
    const HEADING: &'static str = "Box";

    fn entries() -> Vec<(&'static Parameter, String)> {
        OfRun::entries().into_iter().filter(|entry| ["lower", "upper"].contains(&entry.0.name)).collect()
    }
}

impl<T> Flags<T> {
    pub fn get(&self, name: &str) -> Option<&Given> {
        self.0.iter().find(|given| given.0.name == name).map(|given| &given.1)
    }

    /// The file or the column that a flag names.
    pub fn source(&self, name: &str) -> Option<&OsString> {
        self.sources().find(|source| source.0.name == name).map(|source| source.1)
    }

    pub fn values(&self) -> impl Iterator<Item = (&'static str, &Value)> {
        self.0.iter().filter_map(|(parameter, given)| {
            if let Given::Value(value) = given { Some((parameter.name, value)) } else { None }
        })
    }

    pub fn sources(&self) -> impl Iterator<Item = (&'static Parameter, &OsString)> {
        self.0.iter().filter_map(|(parameter, given)| {
            if let Given::Source(text) = given { Some((*parameter, text)) } else { None }
        })
    }
}

impl<T: Table> Args for Flags<T> {
    fn augment_args(command: Command) -> Command {
        command.args(T::entries().into_iter().map(|(parameter, help)| {
            let flag = Arg::new(parameter.name)
                .long(parameter.name.replace('_', "-"))
                .help_heading(T::HEADING)
                .help(&help);
            let flag =
                if parameter.name.len() == 1 { flag.short(parameter.name.chars().next()) } else { flag };
            match parameter.form {
                Form::Switch => return flag.action(ArgAction::SetTrue),
                Form::Count => flag.value_parser(value_parser!(u64)),
                Form::Number => flag.value_parser(value_parser!(f64)),
                Form::Choice(names) => flag.value_parser(PossibleValuesParser::new(names())),
                Form::PerElement => flag
                    .value_parser(value_parser!(OsString))
                    .help(format!("{help}. A number, a column, or a file of id,value rows")),
                Form::Vector | Form::Table => flag.value_parser(value_parser!(OsString)),
            }
            .value_name(parameter.placeholder)
        }))
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl<T: Table> FromArgMatches for Flags<T> {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let given = |&Parameter { name, form, .. }: &Parameter| {
            Some(Given::Value(match form {
                Form::Switch => matches.get_flag(name).then_some(Value::Whole(1))?,
                Form::Count => Value::Whole(*matches.get_one(name)?),
                Form::Number => Value::Number(*matches.get_one(name)?),
                Form::Choice(_) => Value::Name(matches.get_one::<String>(name)?.clone()),
                Form::PerElement => {
                    let text: &OsString = matches.get_one(name)?;
                    match text.to_str().and_then(|text| text.parse().ok()) {
                        Some(number) => Value::Number(number),
                        None => return Some(Given::Source(text.clone())),
                    }
                }
                Form::Vector | Form::Table => return matches.get_one(name).cloned().map(Given::Source),
            }))
        };
        Ok(Self(
            T::entries()
                .into_iter()
                .filter_map(|(parameter, _)| Some((parameter, given(parameter)?)))
                .collect(),
            PhantomData,
        ))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|updated| *self = updated)
    }
}
