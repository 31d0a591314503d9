//! `drsub evaluate`.

use super::arguments::Evaluate;
use super::console::{self, Console, Working};
use super::input::Input;
use super::{Outcome, point};
use crate::runtime::stop::Stop;

pub(super) fn run(arguments: &Evaluate) -> Outcome {
    let point = point::read(&arguments.point, arguments.discrete)?;
    let working = Working(Console::new());
    let mut input = Input::new(&arguments.instance, &working.0, Stop::default(), Default::default())?;
    // How a side file is matched depends on all the rows.
    if input.has_side_files() {
        input.load()?;
    }
    let (picked, ids) = input.pick(&point.iter().map(|(label, _)| label.as_str()).collect::<Vec<_>>())?;
    let all = input.all.clone();
    let x: Vec<(usize, f64)> = ids.into_iter().zip(&point).map(|(id, (_, x))| (id, *x)).collect();
    let value = input.model(all.as_deref())?.evaluate(&input.elements(&picked, 0..picked.ids.len(), 0)?, &x);
    let value = value.map_err(|error| input.locate(error, &picked, 0))?;

    drop(working);
    if arguments.json {
        console::print(&console::json(&serde_json::json!({ "value": value })))
    } else {
        console::print(format!("{value}\n").as_bytes())
    }
}
