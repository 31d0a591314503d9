//! The algorithms and their options.

use drsub::offline::Offline;
use drsub::{Algorithm, LineSearch, Options, Solution, Stream, maximize};
use rand::Rng;
use rand::seq::IndexedRandom;

use super::function::Function;
use super::region::Region;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Tuning {
    Default,
    LowMemory,
    Thesis,
    Grid,
    /// A `Stream`, whose bound is that of one pass.
    Pushed,
}

#[derive(Debug)]
pub struct Method {
    /// `None` leaves it to the constraints.
    algorithm: Option<Algorithm>,
    offline: Offline,
    tuning: Tuning,
    steps: Option<usize>,
    pub gap: Option<f64>,
    effort: f64,
    buffer: usize,
}

impl Method {
    pub fn draw(random: &mut impl Rng) -> Self {
        use Algorithm::{DoubleGreedy, FrankWolfe, Multilinear};
        let (stream, offline) = (Algorithm::Stream, Algorithm::Offline);
        let algorithms =
            [stream, stream, stream, Multilinear, offline, offline, DoubleGreedy, FrankWolfe, FrankWolfe];
        let solvers =
            [Offline::Greedy, Offline::Stochastic, Offline::RandomGreedy, Offline::Guided, Offline::Exact];
        let tunings = [
            Tuning::Default,
            Tuning::LowMemory,
            Tuning::Thesis,
            Tuning::Grid,
            Tuning::Pushed,
            Tuning::Pushed,
        ];
        let mut method = Self {
            algorithm: algorithms.choose(random).copied().filter(|_| random.random_bool(0.65)),
            offline: if random.random() { Offline::Auto } else { *solvers.choose(random).unwrap() },
            tuning: Tuning::Default,
            steps: *[None, None, Some(3), Some(30), Some(100)].choose(random).unwrap(),
            gap: None,
            effort: *[0.0, 1.0].choose(random).unwrap(),
            buffer: *[0, 0, 0, 55].choose(random).unwrap(),
        };
        if method.is_stream() {
            method.tuning = *tunings.choose(random).unwrap();
        } else if random.random_bool(0.4) {
            method.gap = [0.0, 1e-4, 0.05].choose(random).copied();
        }
        method
    }

    pub fn is_stream(&self) -> bool {
        matches!(self.algorithm, Some(Algorithm::Stream | Algorithm::Multilinear))
    }

    pub fn is_pushed(&self) -> bool {
        self.tuning == Tuning::Pushed
    }

    pub fn takes_k(&self) -> bool {
        self.is_stream() || self.algorithm == Some(Algorithm::Offline)
    }

    pub fn takes_budgets(&self) -> bool {
        self.algorithm == Some(Algorithm::FrankWolfe)
    }

    pub fn takes_anything(&self) -> bool {
        self.algorithm.is_none()
    }

    /// Whether it is a stream that takes a total, or exactly k.
    pub fn is_plain_stream(&self) -> bool {
        self.algorithm == Some(Algorithm::Stream) && !matches!(self.tuning, Tuning::Thesis | Tuning::Grid)
    }

    pub fn needs_sets(&self) -> bool {
        self.algorithm == Some(Algorithm::Multilinear)
            || ((self.takes_k() || self.takes_anything()) && self.offline == Offline::Guided)
    }

    pub fn has_search_limit(&self) -> bool {
        self.gap.is_some() || self.offline == Offline::Exact
    }

    /// Whether the constraints alone choose the method.
    pub fn is_default(&self) -> bool {
        self.algorithm.is_none() && self.steps.is_none()
    }

    pub fn solve(&self, function: &Function, region: &Region, seed: u64) -> drsub::Result<Solution> {
        let options = self
            .algorithm
            .into_iter()
            .fold(region.options(function), Options::algorithm)
            .offline(self.offline)
            .seed(seed);
        let options = self
            .steps
            .into_iter()
            .fold(options, Options::steps)
            .epsilon(0.15)
            .samples(8)
            .bound(true)
            .threads(1);
        let options = self
            .gap
            .into_iter()
            .fold(options, Options::gap)
            .effort(self.effort)
            .buffer(self.buffer)
            .search_limit(300_000);
        let (objective, rows) = (&function.instance.objective, &function.instance.rows);
        let options = match self.tuning {
            Tuning::Default => options,
            Tuning::LowMemory => options.low_memory(true),
            Tuning::Thesis => options.thesis_parameters(true).epsilon(0.2),
            Tuning::Grid => options.line_search(LineSearch::Grid),
            Tuning::Pushed => {
                let mut stream = Stream::new(objective.clone(), &options.low_memory(rows.len() % 2 == 0))?;
                stream.push_batch(rows)?;
                return stream.result();
            }
        };
        maximize(objective, rows, &options)
    }
}
