//! Objectives and options by name: the one place where the command line, C and Python set up a run.

mod model;
mod names;
mod recipe;

pub(crate) use model::{Model, ModelStream};
pub(crate) use names::Named;
pub(crate) use recipe::{KernelName, Kind, Recipe};
