//! `drsub check`.

use std::collections::HashMap;

use serde_json::{Value, json};

use super::arguments::Check;
use super::console::{self, Console, Working, printable, rounded};
use super::constraints::with_ends;
use super::input::{Extras, Input};
use super::{Failure, Outcome};
use crate::catalog::setting_named;
use crate::model::options::Options;
use crate::runtime::stop::Stop;
use crate::runtime::workers::Workers;
use crate::verify::{self, Property};

/// A witness's point shows this many coordinates; the JSON has them all.
const MOST_SHOWN: usize = 12;

pub(super) fn run(arguments: &Check) -> Outcome {
    let working = Working(Console::new());
    let extras = Extras { per_element: arguments.ends.sources().collect(), ..Extras::default() };
    let mut input = Input::new(&arguments.instance, &working.0, Stop::default(), extras)?;
    let all = input.load()?;
    let options = Options::new().seed(arguments.seed);
    let options = arguments
        .ends
        .values()
        .try_fold(options, |options, (name, value)| (setting_named(name)?.apply)(options, value))?;
    let options = with_ends(options, &input, &all)?;
    let model = input.model(Some(&all))?;
    working.0.begin("checking", None);
    let found = model
        .prepare(model.data()?, &Workers::new(None))
        .and_then(|rows| verify::check_within(&model.objective, &rows, &options, arguments.trials));
    let found = found.map_err(|error| input.locate(error, &all, 0))?;
    drop(working);

    let positions: HashMap<usize, usize> = all.ids.iter().copied().zip(0..).collect();
    let label = |id: usize| input.label(&all, positions[&id]);
    let properties = [
        ("diminishing_returns", found.diminishing_returns.as_ref()),
        ("submodular", Some(&found.submodular)),
        ("non_negative", Some(&found.non_negative)),
        ("monotone", Some(&found.monotone)),
        // These hold of every built-in objective that claims them, and so are shown only where they fail.
        ("concave", found.concave.as_ref().filter(|property| property.witness.is_some())),
        ("gradient", found.gradient.as_ref().filter(|property| property.witness.is_some())),
    ];
    let properties = properties.into_iter().filter_map(|(name, property)| Some((name, property?)));
    if arguments.json {
        let entries = properties.map(|(name, property)| (name.into(), as_json(property, &label)));
        console::print(&console::json(&Value::Object(
            entries.chain([("passed".into(), found.passed.into())]).collect(),
        )))?;
    } else {
        console::print(
            properties.map(|(name, property)| as_text(name, property, &label)).collect::<String>().as_bytes(),
        )?;
    }
    if found.passed { Ok(()) } else { Err(Failure::Check) }
}

fn as_json(property: &Property, label: &dyn Fn(usize) -> String) -> Value {
    let witness = property.witness.as_ref().map(|witness| {
        let point = |point: &Vec<(usize, f64)>| point.iter().map(|&(id, x)| json!({ "id": label(id), "x": x })).collect::<Value>();
        json!({ "points": witness.points.iter().map(point).collect::<Value>(), "values": witness.values, "excess": witness.excess })
    });
    json!({ "trials": property.trials, "exhaustive": property.exhaustive, "witness": witness })
}

fn as_text(name: &str, property: &Property, label: &dyn Fn(usize) -> String) -> String {
    let name = name.replace("g_r", "g r").replace('_', "-");
    let Some(witness) = &property.witness else {
        return if property.exhaustive {
            format!("{name:20} holds: all {} cases were tried\n", property.trials)
        } else {
            format!("{name:20} no violation found in {} trials\n", property.trials)
        };
    };
    let how = [
        "a value is below 0",
        "raising a coordinate loses",
        "three points on a line contradict it",
        "the same step gains more at the higher point",
    ][witness.points.len() - 1];
    let line = |(point, value): (&Vec<(usize, f64)>, &f64)| {
        let shown: Vec<String> = point
            .iter()
            .rev()
            .take(MOST_SHOWN)
            .rev()
            .map(|&(id, x)| format!("{}: {}", printable(&label(id)), rounded(x)))
            .collect();
        let more = if point.len() > MOST_SHOWN {
            format!("{} more, ", point.len() - MOST_SHOWN)
        } else {
            String::new()
        };
        format!("    F({{{more}{}}}) = {}\n", shown.join(", "), rounded(*value))
    };
    format!(
        "{name:20} violated: {how}, by {}\n{}",
        rounded(witness.excess),
        witness.points.iter().zip(&witness.values).map(line).collect::<String>()
    )
}
