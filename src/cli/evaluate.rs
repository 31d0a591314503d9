//! `drsub evaluate`.

use std::io::Read;

use serde::Deserialize;
use serde_json::Value;

use super::Outcome;
use super::arguments::Evaluate;
use super::console::{self, Console, Working};
use super::input::Input;
use crate::error::{Error, Result};
use crate::io::excerpt;
use crate::runtime::stop::Stop;

#[derive(Deserialize)]
struct Point {
    solution: Vec<Coordinate>,
}

#[derive(Deserialize)]
struct Coordinate {
    id: Value,
    x: f64,
}

pub(super) fn run(arguments: &Evaluate) -> Outcome {
    let point = read_point(arguments)?;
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

fn read_point(Evaluate { point: path, discrete, .. }: &Evaluate) -> Result<Vec<(String, f64)>> {
    let refuse = |why: String| Error::Other(format!("{}: {why}", path.display()).into());
    // A shell on Windows saves redirected output as UTF-16.
    let file = std::fs::File::open(path).map_err(Error::io(path))?;
    let mut text = String::new();
    encoding_rs_io::DecodeReaderBytes::new(file).read_to_string(&mut text).map_err(Error::io(path))?;
    let point: Point = serde_json::from_str(text.trim_start_matches('\u{feff}'))
        .map_err(|error| refuse(format!("this is not the JSON that maximize writes: {error}")))?;
    let mut labels = std::collections::HashSet::new();
    let coordinate = |Coordinate { id, x }| {
        let label = id.as_str().map_or_else(|| id.to_string(), str::to_owned);
        if !labels.insert(label.clone()) {
            return Err(refuse(format!("the id {} is given twice", excerpt(&label))));
        } else if *discrete && x != 0.0 && x != 1.0 {
            return Err(refuse(format!("the coordinate of {} is {x}, and not 0 or 1", excerpt(&label))));
        }
        Ok((label, x))
    };
    point.solution.into_iter().map(coordinate).collect()
}
