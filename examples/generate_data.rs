//! Writes the synthetic files in `examples/data`, or in the folder that is given.

use std::fmt::Write;
use std::path::PathBuf;

use drsub::{Element, Rows, generate};
use ndarray::Array2;

fn edges(first_line: &str, graph: &Rows<'_>, weight: impl Fn(f64) -> f64) -> Result<String, std::fmt::Error> {
    let mut text = format!("{first_line}\n");
    for source in graph.iter() {
        for (target, value) in source.entries() {
            writeln!(text, "{} {target} {}", source.id(), weight(value))?;
        }
    }
    Ok(text)
}

fn table(header: &str, rows: &Rows<'_>, label: impl Fn(usize) -> String) -> String {
    let line = |row: Element<'_>| {
        let values: Vec<String> = row.values().iter().map(|value| format!("{value:.3}")).collect();
        format!("{}{}\n", label(row.id()), values.join(","))
    };
    rows.iter().map(line).fold(header.into(), |text, line| text + &line)
}

/// Advertising channels: the most sales that each can bring, and the spending that brings half of that.
fn channels() -> drsub::Result<String> {
    let names = ["search", "social", "video", "television", "radio", "print", "podcasts", "billboards"];
    let line = |(name, draws): (&&str, Element<'_>)| {
        let kind =
            if ["search", "social", "video", "podcasts"].contains(name) { "online" } else { "offline" };
        format!("{name},{kind},{:.0}0,{:.0}0\n", 60.0 + 250.0 * draws.get(0), 15.0 + 120.0 * draws.get(1))
    };
    let draws = generate::features(names.len(), 2, 1.0, 7)?;
    Ok(names
        .iter()
        .zip(draws.iter())
        .map(line)
        .fold("channel,kind,ceiling,half\n".into(), |text, line| text + &line))
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let folder = PathBuf::from(std::env::args().nth(1).unwrap_or("examples/data".into()));
    let unlabelled = |_| String::new();
    let noise = generate::features(12, 12, 1.0, 5)?;
    let noise =
        Array2::from_shape_fn((12, 12), |(row, column)| noise.get(row).map_or(0.0, |row| row.get(column)));
    let hessian = -0.25 * (&noise + &noise.t()) - 2.0 * Array2::<f64>::eye(12);
    let covariance = 0.5 * noise.dot(&noise.t()) + 1.5 * Array2::<f64>::eye(12);
    let files = [
        (
            "network.txt",
            edges(
                "# Directed graph: who influences whom, and how much",
                &generate::graph(300, 300, 6.0, 1)?,
                |weight| (10.0 * weight).ceil() / 10.0,
            )?,
        ),
        (
            "ratings.txt",
            edges("source target rating", &generate::graph(80, 200, 12.0, 2)?, |weight| {
                (5.0 * weight).ceil()
            })?,
        ),
        ("sensors.csv", table("x,y,height,humidity\n", &generate::clusters(300, 4, 12, 3)?, unlabelled)),
        (
            "topics.csv",
            table("title,sport,science,trade,art,law,health\n", &generate::features(200, 6, 0.3, 4)?, |id| {
                format!("article {id},")
            }),
        ),
        ("channels.csv", channels()?),
        ("hessian.csv", table("", &hessian.into(), unlabelled)),
        ("linear.csv", table("", &generate::features(12, 1, 3.0, 6)?, unlabelled)),
        ("covariance.csv", table("", &covariance.into(), unlabelled)),
    ];
    for (name, text) in files {
        std::fs::write(folder.join(name), text)?;
    }
    Ok(())
}
