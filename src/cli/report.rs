//! A solution with its labels: as a table, JSON or CSV.

use std::fmt::Write;

use serde::Serialize;
use unicode_width::UnicodeWidthStr;

use super::arguments::Output;
use super::console::{self, printable, rounded};
use super::input::Input;
use super::{Outcome, plot};
use crate::io::{Contents, excerpt, listed};
use crate::solution::Solution;

const MOST_LISTED: usize = 50;

pub(super) struct Report {
    pub solution: Solution,
    pub coordinates: Vec<Coordinate>,
    /// (rows read, best value in the sieve).
    pub history: Vec<(u64, f64)>,
    /// The clients' labels, from a long table.
    clients: Vec<String>,
    pub read: Contents,
    pub rows_skipped: u64,
    pub notes: Vec<String>,
}

#[derive(Serialize)]
pub(super) struct Coordinate {
    pub id: String,
    pub x: f64,
}

#[derive(Serialize)]
struct Json<'r> {
    value: f64,
    solution: &'r [Coordinate],
    order: Vec<&'r str>,
    gains: &'r [f64],
    #[serde(skip_serializing_if = "<[_]>::is_empty")]
    loads: &'r [f64],
    #[serde(skip_serializing_if = "Vec::is_empty")]
    representatives: Vec<Option<&'r str>>,
    #[serde(skip_serializing_if = "<[_]>::is_empty")]
    clients: &'r [String],
    guarantee: Option<f64>,
    guarantee_note: Option<&'r str>,
    upper_bound: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    efficiency: Option<f64>,
    elements_seen: u64,
    elements_stored: usize,
    oracle_calls: u64,
    status: &'static str,
    read: &'r Contents,
    rows_skipped: u64,
    notes: &'r [String],
}

/// A share as a percentage, rounded down since it is a promise. Near 100% it has more digits.
fn percent(share: f64) -> String {
    let unit = if share < 0.999 { 10.0 } else { 1e4 };
    format!("{}%", (100.0 * unit * (share + 1e-10)).floor() / unit)
}

/// The lines on the guarantee and the bound, with the one that proves more first.
fn proofs(solution: &Solution) -> Vec<String> {
    let seeds =
        if solution.is_guarantee_in_expectation { "on average over the seeds" } else { "for every seed" };
    let guarantee = match solution.guarantee {
        Some(1.0) => "guarantee    optimal".into(),
        Some(ratio) => format!(
            "guarantee    ratio {} to the optimum, {seeds}",
            (1000.0 * ratio + 1e-7).floor().min(999.0) / 1000.0
        ),
        None => format!("guarantee    none: {}", solution.guarantee_note.as_deref().unwrap_or_default()),
    };
    let Some(bound) = solution.upper_bound else { return vec![guarantee] };
    let shown = format!("upper bound  {}", rounded(bound));
    let shown = match solution.efficiency {
        _ if solution.guarantee == Some(1.0) => shown,
        Some(efficiency) => {
            return vec![format!("{shown}, so the D-efficiency is at least {}", percent(efficiency))];
        }
        None if solution.value > 0.0 => {
            format!("{shown}, so this is at least {} of the optimum", percent(solution.value / bound))
        }
        None => format!("{shown}, so the optimum is at most {} higher", rounded(bound - solution.value)),
    };
    if solution.guarantee.is_some_and(|ratio| ratio == 1.0 || ratio > solution.value / bound + 1e-6) {
        vec![guarantee, shown]
    } else {
        vec![shown, guarantee]
    }
}

/// A label as a cell that stays one cell of text, whichever separator a spreadsheet expects.
fn csv_cell(label: &str) -> String {
    let is_formula = label.starts_with(['=', '+', '-', '@', '\t', '\r']) && label.parse::<i64>().is_err();
    let mut cell = String::from(if is_formula { "'" } else { "" });
    for character in label.chars() {
        // Quotes keep tabs and line breaks in their cell. Nothing tames an escape sequence.
        match character {
            '\t' | '\n' => cell.push(character),
            _ => cell += &printable(&character.to_string()),
        }
    }
    if cell.contains([',', ';', '|', '\t', '\n', '"']) {
        format!("\"{}\"", cell.replace('"', "\"\""))
    } else {
        cell
    }
}

impl Report {
    pub fn new(
        mut solution: Solution,
        history: Vec<(u64, f64)>,
        input: &Input,
        label: impl Fn(usize) -> String,
    ) -> Self {
        let clients = input.all.as_ref().map(|all| all.clients.clone()).unwrap_or_default();
        let unserved: Vec<&String> = clients
            .iter()
            .zip(&solution.representatives)
            .filter(|pair| pair.1.is_none())
            .map(|pair| pair.0)
            .collect();
        if !unserved.is_empty() {
            solution.notes.push(format!(
                "unserved: {}",
                listed(unserved.into_iter().map(|client| excerpt(client)), 10)
            ));
        }
        let coordinates = solution
            .indices
            .iter()
            .zip(&solution.x)
            .map(|(&id, &x)| Coordinate { id: label(id), x })
            .collect();
        Self {
            solution,
            coordinates,
            history,
            clients,
            read: input.contents.clone(),
            rows_skipped: input.skipped(),
            notes: Vec::new(),
        }
    }

    /// Writes everything that can be written before it reports what could not.
    pub fn deliver(&self, output: &Output) -> Outcome {
        let saved = output.output.iter().try_for_each(|path| {
            let is_csv = path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("csv"));
            console::write(path, &if is_csv { self.csv() } else { self.json() })
        });
        let drawn = output.plot.iter().try_for_each(|path| {
            let ranked: Vec<(&str, f64)> =
                self.ranked().into_iter().map(|coordinate| (coordinate.id.as_str(), coordinate.x)).collect();
            console::write(path, plot::solution(&self.solution, &ranked, &self.history)?.as_bytes())
        });
        // A file on standard output must be alone there.
        if !output.output.iter().chain(&output.plot).any(|path| console::is_standard_output(path)) {
            console::print(&if output.json { self.json() } else { self.table().into_bytes() })?;
        }
        saved.and(drawn)
    }

    /// The coordinates, largest first.
    fn ranked(&self) -> Vec<&Coordinate> {
        let mut ranked: Vec<&Coordinate> = self.coordinates.iter().collect();
        ranked.sort_by(|a, b| b.x.total_cmp(&a.x));
        ranked
    }

    fn json(&self) -> Vec<u8> {
        let solution = &self.solution;
        let label =
            |&id: &usize| self.coordinates[solution.indices.partition_point(|&other| other < id)].id.as_str();
        console::json(&Json {
            order: solution.order.iter().map(label).collect(),
            gains: &solution.gains,
            loads: &solution.loads,
            representatives: solution.representatives.iter().map(|id| id.as_ref().map(label)).collect(),
            clients: &self.clients,
            value: solution.value,
            solution: &self.coordinates,
            guarantee: solution.guarantee,
            guarantee_note: solution.guarantee_note.as_deref(),
            upper_bound: solution.upper_bound,
            efficiency: solution.efficiency,
            elements_seen: solution.elements_seen,
            elements_stored: solution.elements_stored,
            oracle_calls: solution.oracle_calls,
            status: solution.status.name(),
            read: &self.read,
            rows_skipped: self.rows_skipped,
            notes: &self.notes,
        })
    }

    fn csv(&self) -> Vec<u8> {
        // Without the mark, spreadsheets take UTF-8 for their own code page.
        let needs_mark = self.coordinates.iter().any(|coordinate| !coordinate.id.is_ascii());
        let mut text = String::from(if needs_mark { "\u{feff}id,x\n" } else { "id,x\n" });
        for Coordinate { id, x } in &self.coordinates {
            text += &format!("{},{x}\n", csv_cell(id));
        }
        text.into_bytes()
    }

    fn table(&self) -> String {
        let solution = &self.solution;
        let ranked = self.ranked().into_iter().take(MOST_LISTED);
        let mut rows: Vec<(String, String)> =
            ranked.map(|coordinate| (printable(&coordinate.id), rounded(coordinate.x))).collect();
        rows.insert(0, ("id".into(), "x".into()));
        let width = rows.iter().map(|row| row.0.width()).max().unwrap_or(0).min(60);
        let mut text = String::new();
        let mut line = |line: String| writeln!(text, "{line}").expect("writing to memory cannot fail");
        for (id, x) in rows.iter() {
            line(format!("{id}{}  {x}", " ".repeat(width.saturating_sub(id.width()))));
        }
        if self.coordinates.len() > MOST_LISTED {
            line(format!(
                "and {} more, which --json and --output list",
                self.coordinates.len() - MOST_LISTED
            ));
        }
        line(format!("\nvalue        {}", rounded(solution.value)));
        proofs(solution).into_iter().for_each(&mut line);
        line(format!("read         {}", printable(&self.read.to_string())));
        line(format!(
            "elements     {} read, {} held at most",
            solution.elements_seen, solution.elements_stored
        ));
        line(format!("status       {}", solution.status.name()));
        text
    }
}
