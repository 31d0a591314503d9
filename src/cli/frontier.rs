//! `drsub frontier`.

use std::fmt::Write;

use serde_json::json;

use super::arguments::Frontier;
use super::console::{self, Console, Working, printable, rounded};
use super::report::{self, Document, Report, aligned, four_digits};
use super::setup::{self, Loaded};
use super::{Failure, Outcome, plot};
use crate::error::Result;
use crate::model::options::Options;
use crate::runtime::stop::Status;

pub(super) fn run(Frontier { run, lists, instance, output }: &Frontier) -> Outcome {
    let limits = lists.limits()?;
    let halt = setup::halt(run)?;
    let options = setup::options(run, &halt, Options::new()).map_err(Failure::Usage)?;
    options.clone().offline_by_default().check().map_err(Failure::Usage)?;
    setup::check_outputs(output, setup::sources(instance, run))?;

    let working = Working(Console::new());
    let mut loaded = Loaded::new(instance, run, options, halt, &working.0)?;
    let solutions = loaded.solve(run, |model, options| model.frontier(limits, options))?;
    let reports = solutions.into_iter().map(|solution| loaded.report(solution, Vec::new()));
    let points = Points { name: limits.name(), points: limits.values().into_iter().zip(reports).collect() };
    drop(working);
    report::deliver(&points, output)
}

/// Each limit with its result. There is at least one.
struct Points {
    name: &'static str,
    points: Vec<(f64, Report)>,
}

fn multiplier(report: &Report) -> Option<f64> {
    report.solution.multipliers.as_ref()?.total
}

impl Document for Points {
    fn json(&self) -> Vec<u8> {
        let limits: Vec<serde_json::Value> = self
            .points
            .iter()
            .map(|&(limit, _)| if self.name == "k" { json!(limit as u64) } else { json!(limit) })
            .collect();
        let results: Vec<_> = self.points.iter().map(|(_, report)| report.for_json()).collect();
        console::json(&json!({ self.name: limits, "results": results }))
    }

    fn csv(&self) -> Vec<u8> {
        let cell = |number: Option<f64>| number.map_or_else(String::new, |number| number.to_string());
        let mut text = format!("{},value,upper_bound,multiplier,elements,status\n", self.name);
        for (limit, report) in &self.points {
            let solution = &report.solution;
            let [bound, multiplier] = [solution.upper_bound, multiplier(report)].map(cell);
            let (value, elements, status) = (solution.value, solution.x.len(), solution.status.name());
            writeln!(text, "{limit},{value},{bound},{multiplier},{elements},{status}")
                .expect("memory takes all");
        }
        text.into_bytes()
    }

    fn table(&self) -> String {
        let has_multipliers = self.points.iter().any(|(_, report)| multiplier(report).is_some());
        let mut rows = vec![[self.name, "value", "upper bound", "elements"].map(String::from).to_vec()];
        rows[0].extend(has_multipliers.then(|| "one more unit is worth".into()));
        for (limit, report) in &self.points {
            let solution = &report.solution;
            let bound = solution.upper_bound.map_or_else(|| "none".into(), rounded);
            let mut row = vec![rounded(*limit), rounded(solution.value), bound, solution.x.len().to_string()];
            row.extend(has_multipliers.then(|| multiplier(report).map_or_else(String::new, four_digits)));
            row.extend((solution.status != Status::Complete).then(|| solution.status.name().into()));
            rows.push(row);
        }
        format!("{}\nread         {}\n", aligned(&rows), printable(&self.points[0].1.read.to_string()))
    }

    fn picture(&self) -> Result<String> {
        let mut points: Vec<_> =
            self.points.iter().map(|(limit, report)| (*limit, &report.solution)).collect();
        points.sort_by(|a, b| a.0.total_cmp(&b.0));
        plot::frontier(self.name, &points)
    }
}
