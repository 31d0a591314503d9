//! A solution with its labels: as a table, JSON or CSV.

use std::fmt::Write;

use serde::Serialize;
use unicode_width::UnicodeWidthStr;

use super::arguments::Output;
use super::console::{self, printable, rounded};
use super::input::Input;
use super::{Outcome, plot};
use crate::error::Result;
use crate::feasible::Constraints;
use crate::io::{Contents, excerpt, listed};
use crate::solution::Solution;

const MOST_LISTED: usize = 50;
const MOST_BINDING: usize = 10;
/// A marginal return below this share of the largest is what the solver's tolerance leaves of 0.
const LEAST_SHOWN_SLOPE: f64 = 1e-5;
/// A column is padded to at most this width.
const WIDEST_COLUMN: usize = 60;

/// What a command prints or writes.
pub(super) trait Document {
    fn table(&self) -> String;
    fn json(&self) -> Vec<u8>;
    fn csv(&self) -> Vec<u8>;
    fn picture(&self) -> Result<String>;
}

/// Writes everything that can be written before it reports what could not.
pub(super) fn deliver(document: &impl Document, output: &Output) -> Outcome {
    let saved = output.output.iter().try_for_each(|path| {
        let is_csv = path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("csv"));
        console::write(path, &if is_csv { document.csv() } else { document.json() })
    });
    let drawn = output.plot.iter().try_for_each(|path| console::write(path, document.picture()?.as_bytes()));
    // A file on standard output must be alone there.
    if !output.output.iter().chain(&output.plot).any(|path| console::is_standard_output(path)) {
        console::print(&if output.json { document.json() } else { document.table().into_bytes() })?;
    }
    saved.and(drawn)
}

/// A line for each row, with the cells under each other.
pub(super) fn aligned(rows: &[Vec<String>]) -> String {
    let width_of = |column: usize| {
        let cells = rows.iter().filter_map(|row| row.get(column));
        cells.map(|cell| cell.width()).max().unwrap_or(0).min(WIDEST_COLUMN)
    };
    let mut text = String::new();
    for row in rows {
        let padded = |(column, cell): (usize, &String)| {
            format!("{cell}{}  ", " ".repeat(width_of(column).saturating_sub(cell.width())))
        };
        text += row.iter().enumerate().map(padded).collect::<String>().trim_end();
        text.push('\n');
    }
    text
}

/// For a slope, which a solver settles to about half the digits of the value.
pub(super) fn four_digits(slope: f64) -> String {
    rounded(format!("{slope:.3e}").parse().unwrap_or(slope))
}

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
    group_names: Vec<String>,
    /// What the limits that bind are called, with their multipliers.
    binding: Vec<(String, f64)>,
}

#[derive(Serialize)]
pub(super) struct Coordinate {
    pub id: String,
    pub x: f64,
}

#[derive(Serialize)]
struct JsonMultipliers<'r> {
    #[serde(skip_serializing_if = "Option::is_none")]
    total: Option<f64>,
    #[serde(skip_serializing_if = "<[_]>::is_empty")]
    groups: &'r [f64],
    #[serde(skip_serializing_if = "<[_]>::is_empty")]
    group_names: &'r [String],
    #[serde(skip_serializing_if = "<[_]>::is_empty")]
    constraints: &'r [f64],
}

#[derive(Serialize)]
pub(super) struct Json<'r> {
    value: f64,
    solution: &'r [Coordinate],
    gradient: Option<&'r [f64]>,
    multipliers: Option<JsonMultipliers<'r>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    spent: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    spent_bound: Option<f64>,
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
    if let Some((spent, bound)) = solution.spent.zip(solution.spent_bound) {
        let proof = if bound >= spent {
            "which is the least that reaches the target".into()
        } else {
            format!("and no less than {} can reach the target", rounded(bound))
        };
        return vec![format!("spent        {}, {proof}", rounded(spent))];
    }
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
            group_names: Vec::new(),
            binding: Vec::new(),
        }
    }

    pub fn name_the_limits(&mut self, stated: &Constraints, group_names: &[String]) {
        let Some(multipliers) = &self.solution.multipliers else { return };
        self.group_names = group_names.to_vec();
        let group =
            |(name, &multiplier): (&String, &f64)| (format!("the group {}", excerpt(name)), multiplier);
        let linear = |(number, &multiplier): (usize, &f64)| {
            Some((stated.linear.as_ref()?.name(number).to_string(), multiplier))
        };
        self.binding.extend(multipliers.total.map(|multiplier| ("the total".into(), multiplier)));
        self.binding.extend(group_names.iter().zip(&multipliers.groups).map(group));
        self.binding.extend(multipliers.constraints.iter().enumerate().filter_map(linear));
        self.binding.retain(|&(_, multiplier)| multiplier != 0.0);
    }

    /// The places of the coordinates, largest first.
    fn ranked(&self) -> Vec<usize> {
        let mut ranked: Vec<usize> = (0..self.coordinates.len()).collect();
        ranked.sort_by(|&a, &b| self.coordinates[b].x.total_cmp(&self.coordinates[a].x));
        ranked
    }

    fn lines_on_the_limits(&self) -> Vec<String> {
        let sentence = |(name, multiplier): &(String, f64)| {
            let effect =
                if *multiplier > 0.0 { "one more unit is worth" } else { "one more unit would cost" };
            format!("{}: {effect} {}", printable(name), four_digits(multiplier.abs()))
        };
        let mut lines: Vec<String> = self.binding.iter().take(MOST_BINDING).map(sentence).collect();
        if self.binding.len() > MOST_BINDING {
            lines.push(format!("and {} more, which --json lists", self.binding.len() - MOST_BINDING));
        }
        if !lines.is_empty() && self.solution.multipliers.as_ref().is_some_and(|own| own.is_support_fixed) {
            lines.push("this holds only while the same elements are chosen".into());
        }
        let heading = |at: usize| if at == 0 { "binding" } else { "" };
        lines.iter().enumerate().map(|(at, line)| format!("{:13}{line}", heading(at))).collect()
    }

    /// The marginal returns are shown where a limit binds, as they are to be read against that.
    fn rows(&self) -> Vec<Vec<String>> {
        let gradient = if self.binding.is_empty() { None } else { self.solution.gradient.as_ref() };
        let steepest = gradient.into_iter().flatten().fold(0.0, |most: f64, slope| most.max(slope.abs()));
        let shown =
            |slope: f64| four_digits(if slope.abs() < LEAST_SHOWN_SLOPE * steepest { 0.0 } else { slope });

        let mut rows = vec![vec!["id".to_owned(), "x".to_owned()]];
        rows[0].extend(gradient.map(|_| "marginal return".into()));
        for place in self.ranked().into_iter().take(MOST_LISTED) {
            let Coordinate { id, x } = &self.coordinates[place];
            let mut row = vec![printable(id), rounded(*x)];
            row.extend(gradient.map(|gradient| shown(gradient[place])));
            rows.push(row);
        }
        rows
    }

    pub fn for_json(&self) -> Json<'_> {
        let solution = &self.solution;
        let label =
            |&id: &usize| self.coordinates[solution.indices.partition_point(|&other| other < id)].id.as_str();
        let multipliers = solution.multipliers.as_ref().map(|own| JsonMultipliers {
            total: own.total,
            groups: &own.groups,
            group_names: &self.group_names,
            constraints: &own.constraints,
        });
        Json {
            gradient: solution.gradient.as_deref(),
            multipliers,
            spent: solution.spent,
            spent_bound: solution.spent_bound,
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
        }
    }
}

impl Document for Report {
    fn json(&self) -> Vec<u8> {
        console::json(&self.for_json())
    }

    fn picture(&self) -> Result<String> {
        let bar = |place: usize| (self.coordinates[place].id.as_str(), self.coordinates[place].x);
        plot::solution(&self.solution, &self.ranked().into_iter().map(bar).collect::<Vec<_>>(), &self.history)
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
        let mut text = aligned(&self.rows());
        let mut line = |line: String| writeln!(text, "{line}").expect("writing to memory cannot fail");
        if self.coordinates.len() > MOST_LISTED {
            line(format!(
                "and {} more, which --json and --output list",
                self.coordinates.len() - MOST_LISTED
            ));
        }
        line(format!("\nvalue        {}", rounded(solution.value)));
        proofs(solution).into_iter().chain(self.lines_on_the_limits()).for_each(&mut line);
        line(format!("read         {}", printable(&self.read.to_string())));
        line(format!(
            "elements     {} read, {} held at most",
            solution.elements_seen, solution.elements_stored
        ));
        line(format!("status       {}", solution.status.name()));
        text
    }
}
