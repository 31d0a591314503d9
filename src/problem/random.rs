//! The random numbers of a run.

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use super::Problem;

/// Each use has a stream of its own, so that one search's draws do not move another's. The numbers fix what a seed gives.
#[derive(Clone, Copy)]
pub(crate) enum RandomStream {
    StochasticGreedy = 1,
    RandomGreedy = 2,
    Tabu = 3,
    Exchanges = 4,
    DoubleGreedy = 5,
    Restarts = 6,
    Annealing = 7,
    Mixing = 8,
    Dives = 9,
}

impl Problem<'_> {
    pub(crate) fn random(&self, stream: RandomStream) -> ChaCha8Rng {
        let mut random = ChaCha8Rng::seed_from_u64(self.seed());
        random.set_stream(stream as u64);
        random
    }
}
