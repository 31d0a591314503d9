//! A point, from the JSON that `maximize` writes.

use std::collections::HashSet;
use std::io::Read;
use std::path::Path;

use serde::Deserialize;
use serde_json::Value;

use crate::error::{Error, Result};
use crate::io::excerpt;

#[derive(Deserialize)]
struct Point {
    solution: Vec<Coordinate>,
}

#[derive(Deserialize)]
struct Coordinate {
    id: Value,
    x: f64,
}

/// Each label with its amount, which must be 0 or 1 if the point `is_a_set`.
pub(super) fn read(path: &Path, is_a_set: bool) -> Result<Vec<(String, f64)>> {
    let refuse = |why: String| Error::Other(format!("{}: {why}", path.display()).into());
    // A shell on Windows saves redirected output as UTF-16.
    let file = std::fs::File::open(path).map_err(Error::io(path))?;
    let mut text = String::new();
    encoding_rs_io::DecodeReaderBytes::new(file).read_to_string(&mut text).map_err(Error::io(path))?;
    let point: Point = serde_json::from_str(text.trim_start_matches('\u{feff}'))
        .map_err(|error| refuse(format!("this is not the JSON that maximize writes: {error}")))?;

    let mut labels = HashSet::new();
    let coordinate = |Coordinate { id, x }| {
        let label = id.as_str().map_or_else(|| id.to_string(), str::to_owned);
        if !labels.insert(label.clone()) {
            return Err(refuse(format!("the id {} is given twice", excerpt(&label))));
        } else if is_a_set && x != 0.0 && x != 1.0 {
            return Err(refuse(format!("the coordinate of {} is {x}, and not 0 or 1", excerpt(&label))));
        }
        Ok((label, x))
    };
    point.solution.into_iter().map(coordinate).collect()
}
