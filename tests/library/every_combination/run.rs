//! The algorithms and their options.

use drsub::offline::Offline;
use drsub::{Algorithm, LineSearch, Solution, Stream, maximize};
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
    algorithm: Algorithm,
    offline: Offline,
    tuning: Tuning,
    steps: usize,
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
            algorithm: *algorithms.choose(random).unwrap(),
            offline: if random.random() { Offline::Auto } else { *solvers.choose(random).unwrap() },
            tuning: Tuning::Default,
            steps: *[3, 30, 100].choose(random).unwrap(),
        };
        if method.is_stream() {
            method.tuning = *tunings.choose(random).unwrap();
        }
        method
    }

    pub fn is_stream(&self) -> bool {
        matches!(self.algorithm, Algorithm::Stream | Algorithm::Multilinear)
    }

    pub fn is_pushed(&self) -> bool {
        self.tuning == Tuning::Pushed
    }

    pub fn takes_k(&self) -> bool {
        self.is_stream() || self.algorithm == Algorithm::Offline
    }

    pub fn takes_budgets(&self) -> bool {
        self.algorithm == Algorithm::FrankWolfe
    }

    pub fn needs_sets(&self) -> bool {
        self.algorithm == Algorithm::Multilinear
            || (self.takes_k() && matches!(self.offline, Offline::Guided | Offline::Exact))
    }

    pub fn is_random(&self) -> bool {
        self.algorithm != Algorithm::FrankWolfe
    }

    pub fn solve(&self, function: &Function, region: &Region, seed: u64) -> drsub::Result<Solution> {
        let options = region.options(function).algorithm(self.algorithm).offline(self.offline).seed(seed);
        let options = options.steps(self.steps).epsilon(0.15).samples(8).bound(true).threads(1);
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
