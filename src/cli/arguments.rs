//! The flags that only the command has. Their doc comments are the help text.

use std::path::PathBuf;

use clap::builder::PossibleValuesParser;
use clap::{Args, Parser, Subcommand, ValueEnum};
use encoding_rs::Encoding;

use super::lists::Lists;
use super::named_flags::{Flags, OfBox, OfObjectives, OfRun};
use crate::catalog::OBJECTIVES;
use crate::io::{DecimalMark, Delimiter, Duplicates};

const EXAMPLES: &str = include_str!("examples.txt");

fn encoding(label: &str) -> Result<&'static Encoding, &'static str> {
    Encoding::for_label_no_replacement(label.as_bytes())
        .ok_or("try utf-8, utf-16le, windows-1251, shift_jis or gbk")
}

fn delimiter(name: &str) -> Result<Delimiter, &'static str> {
    let name = match name {
        "\t" | "\\t" => "tab",
        " " => "space",
        other => other,
    };
    Delimiter::from_str(name, true).map_err(|_| "try comma, semicolon, tab, bar or space")
}

/// Maximize functions with diminishing returns under budgets and constraints, with proven bounds
#[derive(Parser)]
#[command(name = "drsub", version, after_help = EXAMPLES, max_term_width = 120)]
pub(super) struct CommandLine {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub(super) enum Command {
    /// Find a point with a high value, and say what is proven about it
    #[command(after_help = EXAMPLES, allow_negative_numbers = true)]
    Maximize(Box<Maximize>),
    /// Show how the value grows with the total, or with k
    #[command(allow_negative_numbers = true)]
    Frontier(Box<Frontier>),
    /// Find the least spending that reaches a target
    #[command(allow_negative_numbers = true)]
    Cheapest(Box<Cheapest>),
    /// Compute the value of a point
    #[command(allow_negative_numbers = true)]
    Evaluate(Box<Evaluate>),
    /// Look for violations of diminishing returns, submodularity, non-negativity and monotonicity
    #[command(allow_negative_numbers = true)]
    Check(Box<Check>),
    /// Check the thesis's inequalities on small random instances
    Verify(Verify),
    /// Print a completion script for a shell
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

/// An objective on a file.
#[derive(Args)]
pub(super) struct Instance {
    /// What to maximize
    #[arg(help_heading = None, value_parser = PossibleValuesParser::new(OBJECTIVES.iter().map(|objective| objective.name)))]
    pub objective: String,
    /// A graph, a table or a matrix, perhaps gzipped; - for standard input
    #[arg(help_heading = None)]
    pub file: PathBuf,
    #[command(flatten)]
    pub parameters: Flags<OfObjectives>,
    #[command(flatten)]
    pub format: FileFormat,
}

#[derive(Args)]
#[command(next_help_heading = "Input")]
pub(super) struct FileFormat {
    /// The columns to read: names, numbers from 1, or ranges such as 2-5. For a graph: source,target[,weight]
    #[arg(long, value_delimiter = ',')]
    pub columns: Vec<String>,
    /// The column with each row's id [default: the row's number, from 0]
    #[arg(long, value_name = "COLUMN")]
    pub id_column: Option<String>,
    /// design: rows with the same entry in this column come from one run, which is then its id
    #[arg(long, value_name = "COLUMN", conflicts_with_all = ["id_column", "rows_per_run"])]
    pub run_column: Option<String>,
    /// Give each column mean 0 and variance 1; reads the file twice
    #[arg(long)]
    pub standardize: bool,
    /// Go on without rows that have a missing value, NaN or the wrong length, and count them
    #[arg(long)]
    pub skip_invalid: bool,
    /// Each line of a graph is one arc [default: as its header says]
    #[arg(long, conflicts_with = "undirected")]
    pub directed: bool,
    /// Each line of a graph is both arcs [default: where no header says otherwise]
    #[arg(long)]
    pub undirected: bool,
    /// The weight of an arc that is listed more than once [default: max]
    #[arg(long, value_enum)]
    pub duplicates: Option<Duplicates>,
    /// Each source's arcs are adjacent, so that the graph can stream
    #[arg(long)]
    pub grouped: bool,
    /// facility-location: each row is site,client,value[,demand] [default: detected under --kernel distances]
    #[arg(long)]
    pub long: bool,
    /// The first line names the columns [default: detected]
    #[arg(long, conflicts_with = "no_header")]
    pub header: bool,
    /// The first line is data
    #[arg(long)]
    pub no_header: bool,
    /// comma, semicolon, tab, bar or space [default: detected]
    #[arg(long, value_parser = delimiter)]
    pub delimiter: Option<Delimiter>,
    /// The decimal mark; the other one then separates thousands [default: detected]
    #[arg(long, value_enum, value_name = "MARK")]
    pub decimal: Option<DecimalMark>,
    /// The text's encoding [default: UTF-8 or UTF-16, else windows-1252]
    #[arg(long, value_parser = encoding)]
    pub encoding: Option<&'static Encoding>,
}

#[derive(Args)]
pub(super) struct Maximize {
    #[command(flatten)]
    pub run: Run,
    #[command(flatten)]
    pub instance: Instance,
    #[command(flatten)]
    pub long_run: LongRun,
    #[command(flatten)]
    pub output: Output,
}

#[derive(Args)]
pub(super) struct Frontier {
    #[command(flatten)]
    pub run: Run,
    #[command(flatten)]
    pub lists: Lists,
    #[command(flatten)]
    pub instance: Instance,
    #[command(flatten)]
    pub output: Output,
}

#[derive(Args)]
pub(super) struct Cheapest {
    /// The value to reach, for the least sum of weights times amounts; --total is the most that may be spent
    #[arg(long, value_name = "V")]
    pub target: f64,
    #[command(flatten)]
    pub run: Run,
    #[command(flatten)]
    pub instance: Instance,
    #[command(flatten)]
    pub output: Output,
}

#[derive(Args)]
#[command(next_help_heading = "Constraints and method")]
pub(super) struct Run {
    #[command(flatten)]
    pub settings: Flags<OfRun>,
    /// Coordinates may be fractional even where --discrete is implied
    #[arg(long, conflicts_with = "discrete")]
    pub continuous: bool,
    /// Elements that are already chosen; they count towards every constraint
    #[arg(long, value_name = "ID[=X]", value_delimiter = ',')]
    pub given: Vec<String>,
    /// Each element's group: a column, or a file of id,group rows; see --capacity
    #[arg(long, value_name = "FILE", requires = "capacity")]
    pub groups: Option<PathBuf>,
    /// At most this much from each group; or by name, as north=2,south=3, with a plain number for the rest
    #[arg(long, value_name = "N", requires = "groups", value_delimiter = ',')]
    pub capacity: Vec<String>,
    /// Linear constraints, a line for each: a coefficient for each element or some id:coefficient, then
    /// <=, = or >=, then a number
    #[arg(long, value_name = "FILE")]
    pub constraints: Option<PathBuf>,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub(super) enum ResumeInput {
    /// The same if it starts with the same rows
    Auto,
    /// The input that the checkpoint was reading, whose first rows are passed over
    Same,
    /// Further data
    New,
}

#[derive(Args)]
#[command(next_help_heading = "Long runs")]
pub(super) struct LongRun {
    /// Save the stream's state here, at intervals and at the end
    #[arg(long, value_name = "FILE")]
    pub checkpoint: Option<PathBuf>,
    /// [default: 1, or 20 times what saving takes]
    #[arg(long, value_name = "SECONDS", requires = "checkpoint")]
    pub checkpoint_interval: Option<f64>,
    /// Go on from a checkpoint, with the same file after a crash or with new data
    #[arg(long, value_name = "FILE")]
    pub resume: Option<PathBuf>,
    /// What FILE is to the checkpoint
    #[arg(long, value_enum, default_value = "auto", requires = "resume")]
    pub resume_input: ResumeInput,
}

#[derive(Args)]
#[command(next_help_heading = "Output")]
pub(super) struct Output {
    /// Print one JSON object in place of the table
    #[arg(long)]
    pub json: bool,
    /// Also write the result: as CSV if the name ends in .csv, else as JSON; - for standard output
    #[arg(long, value_name = "FILE")]
    pub output: Option<PathBuf>,
    /// Draw the coordinates and the value along the stream, or the frontier
    #[arg(long, value_name = "FILE.svg")]
    pub plot: Option<PathBuf>,
}

#[derive(Args)]
pub(super) struct Evaluate {
    /// The point, as maximize --json prints it
    #[arg(long, value_name = "RESULT.json")]
    pub point: PathBuf,
    /// Refuse a coordinate that is not 0 or 1
    #[arg(long)]
    pub discrete: bool,
    /// Print one JSON object
    #[arg(long)]
    pub json: bool,
    #[command(flatten)]
    pub instance: Instance,
}

#[derive(Args)]
pub(super) struct Check {
    /// The number of random points
    #[arg(long, value_name = "N", default_value_t = 2000)]
    pub trials: u64,
    /// The seed of the points
    #[arg(long, value_name = "S", default_value_t = 0)]
    pub seed: u64,
    /// Print one JSON object
    #[arg(long)]
    pub json: bool,
    #[command(flatten)]
    pub ends: Flags<OfBox>,
    #[command(flatten)]
    pub instance: Instance,
}

#[derive(Args)]
pub(super) struct Verify {
    /// Only these claims, such as lemma-35, each with its tightest case
    #[arg(long, value_name = "ID", value_delimiter = ',')]
    pub claim: Vec<String>,
    /// The number of random cases
    #[arg(long, value_name = "N", default_value_t = 1000)]
    pub trials: usize,
    /// How often each claim's tightest case is perturbed to shrink its slack
    #[arg(long, value_name = "N", default_value_t = 100)]
    pub search: usize,
    /// The seed of the cases
    #[arg(long, value_name = "S", default_value_t = 0)]
    pub seed: u64,
    /// Only the case that a witness names
    #[arg(long, value_name = "INSTANCE")]
    pub replay: Option<String>,
    /// Print one JSON object
    #[arg(long)]
    pub json: bool,
    /// Draw the least slack of each claim
    #[arg(long, value_name = "FILE.svg")]
    pub plot: Option<PathBuf>,
}
