//! The options of a run. Groups, linear constraints and given elements have more structure than a value,
//! and each front end reads those in its own way.

use std::sync::LazyLock;

use super::names::find;
use super::parameter::{FromValue, Parameter, Value};
use crate::error::Result;
use crate::methods::Offline;
use crate::model::options::Options;
use crate::objective::PerElement;

type Setter = Box<dyn Fn(Options, &Value) -> Result<Options> + Send + Sync>;

pub(crate) struct Setting {
    pub parameter: Parameter,
    pub apply: Setter,
}

fn checked<T: FromValue>(
    name: &'static str,
    placeholder: &'static str,
    set: impl Fn(Options, T) -> Result<Options> + Send + Sync + 'static,
    help: &'static str,
) -> Setting {
    let parameter = Parameter::of::<T>(name, placeholder, help);
    Setting { parameter, apply: Box::new(move |options, value| set(options, parameter.read(value)?)) }
}

fn setting<T: FromValue>(
    name: &'static str,
    placeholder: &'static str,
    set: fn(Options, T) -> Options,
    help: &'static str,
) -> Setting {
    checked(name, placeholder, move |options, value| Ok(set(options, value)), help)
}

#[rustfmt::skip]
pub(crate) static SETTINGS: LazyLock<Vec<Setting>> = LazyLock::new(|| vec![
    setting("k", "K", Options::k, "At most this many coordinates may be non-zero"),
    setting("exactly", "", Options::exactly, "A set of exactly k elements"),
    setting("total", "B", Options::total, "The coordinates, times their weights, add up to at most B"),
    setting("weights", "W", with_weights, "Each element's weight in the total [default: 1]"),
    setting("lower", "LOWER", Options::lower_ends, "The lower end of each coordinate [default: 0]"),
    setting("upper", "UPPER", Options::upper_ends, "The upper end of each coordinate; inf where a constraint bounds it [default: 1]"),
    setting("minimum", "M", with_minimum, "Each amount is 0, or at least this"),
    setting("start", "RESULT", |options, x: Vec<f64>| options.start(&x), "Start from the amounts of an earlier result; if they are feasible, the answer is never worse"),
    setting("discrete", "", Options::discrete, "Coordinates are 0 or 1; implied by cut, coverage, facility-location and entropy under k or groups"),
    setting("integer", "", Options::integer, "Coordinates are whole numbers within the box"),
    setting("bound", "", Options::bound, "Also compute an upper bound on the optimum; may read the file again"),
    setting("gap", "G", Options::gap, "Search until the bound is within this share of the value; 0 proves the optimum [default: 1e-6 for a concave objective without k]"),
    setting("effort", "E", Options::effort, "Multiplies the work of the local search [default: 1]"),
    setting("algorithm", "ALGORITHM", Options::algorithm, "The method [default: stream under k alone, else chosen for the constraints]"),
    setting("offline", "OFFLINE", |options, solver: Offline| options.offline(solver), "The offline solver [default: auto]"),
    setting("epsilon", "E", Options::epsilon, "How far the stream's ratio may be below its limit [default: 0.05]"),
    setting("tau", "T", Options::tau, "A known estimate of the optimum: one rung in place of the ladder"),
    setting("thesis_parameters", "", Options::thesis_parameters, "The constants printed in the thesis, which cost some 30 times as much"),
    setting("line_search", "LINE_SEARCH", Options::line_search, "grid is the thesis's Algorithm 5 [default: auto]"),
    setting("buffer", "ROWS", Options::buffer, "A stream of at most this many rows, and 128 MB, is held and solved whole [default: 5000]"),
    setting("low_memory", "", Options::low_memory, "Hold fewer elements, for the same ratio and perhaps a lower value"),
    setting("rounding", "ROUNDING", Options::rounding, "multilinear: the rounding [default: pipage]"),
    setting("samples", "N", Options::samples, "The sets that stand for a multilinear extension with no closed form [default: 64]"),
    setting("steps", "N", Options::steps, "frank-wolfe: run the proven phase, with this many steps [default: 100, where no bound proves as much]"),
    setting("search_limit", "N", Options::search_limit, "The most work of branch and bound, in gains [default: 50000000 for exact, and none for a gap]"),
    setting("max_calls", "N", Options::max_calls, "Your own function is evaluated at no more than so many points"),
    setting("seed", "S", Options::seed, "Equal seeds give equal results, for any number of threads [default: 0]"),
    setting("threads", "N", Options::threads, "The number of threads [default: one for each processor]"),
    checked("time_limit", "SECONDS", with_time_limit, "Stop with the best answer so far, as Ctrl-C does"),
]);

fn with_weights(mut options: Options, weights: PerElement) -> Options {
    options.constraints.set_weights(weights);
    options
}

fn with_minimum(mut options: Options, minimum: PerElement) -> Options {
    options.minimum = minimum;
    options
}

fn with_time_limit(options: Options, seconds: f64) -> Result<Options> {
    Ok(options.time_limit(crate::runtime::stop::duration("time_limit", seconds)?))
}

impl Setting {
    /// Whether it applies only to the caller's own function, which the command line cannot have.
    pub fn is_for_functions(&self) -> bool {
        self.parameter.name == "max_calls"
    }
}

pub(crate) fn setting_named(name: &str) -> Result<&'static Setting> {
    find("an option's name", name, SETTINGS.iter().map(|setting| (setting.parameter.name, setting)))
}
