//! Objectives and options by name. The command line, Python, C and Fortran all read these tables.

#![cfg_attr(
    not(all(feature = "cli", feature = "capi", feature = "python")),
    allow(unused, reason = "no one front end uses all of it")
)]

mod model;
mod model_stream;
mod names;
mod objectives;
mod parameter;
mod recipe;
mod settings;

pub(crate) use model::Model;
pub(crate) use model_stream::ModelStream;
pub(crate) use names::{KernelName, Named};
pub(crate) use objectives::{OBJECTIVES, objective_named};
pub(crate) use parameter::{Form, Parameter, Value};
pub(crate) use recipe::{COMMON, Input, Recipe, net_cost};
pub(crate) use settings::{SETTINGS, setting_named};
