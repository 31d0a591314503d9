//! Functions whose slopes at 0 are infinite, and whose best amounts span many orders.

use approx::assert_relative_eq;
use drsub::objective::{Function, Properties};
use drsub::{Options, Rows, Solution, maximize};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

/// height·(Σ of some amounts)^exponent.
struct Term {
    height: f64,
    exponent: f64,
    members: Vec<usize>,
}

struct Powers {
    len: usize,
    terms: Vec<Term>,
}

impl Powers {
    /// One term for each amount, and so many for random pairs. The heights span a factor of 400.
    fn new(len: usize, pairs: usize, seed: u64) -> Self {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let term = |number: usize| {
            let mut members = vec![number % len];
            if number >= len {
                members.push(random.random_range(0..len));
            }
            let height = random.random_range(-3.0..3.0f64).exp();
            Term { height, exponent: random.random_range(0.15..0.85), members }
        };
        Self { len, terms: (0..len + pairs).map(term).collect() }
    }

    fn value(&self, x: &[f64]) -> f64 {
        let sum = |term: &Term| term.members.iter().map(|&at| x[at]).sum::<f64>();
        self.terms.iter().map(|term| term.height * sum(term).powf(term.exponent)).sum()
    }

    /// Sums count as at least `floor`, as in codes that avoid a division by 0.
    fn gradient(&self, x: &[f64], floor: f64) -> Vec<f64> {
        let mut gradient = vec![0.0; self.len];
        for Term { height, exponent, members } in &self.terms {
            let sum = members.iter().map(|&at| x[at]).sum::<f64>().max(floor);
            for &at in members {
                gradient[at] += height * exponent * sum.powf(exponent - 1.0);
            }
        }
        gradient
    }

    /// On the elements of a mask, by the multiplicative algorithm: Jensen's inequality shows that each step gains.
    fn optimum(&self, mask: u64) -> f64 {
        let mut x: Vec<f64> = (0..self.len).map(|at| (mask >> at & 1) as f64).collect();
        for _ in 0..1000 {
            let shares: Vec<f64> =
                self.gradient(&x, 1e-300).iter().zip(&x).map(|(slope, x)| slope * x).collect();
            let scale = self.len as f64 / shares.iter().sum::<f64>();
            x = shares.iter().map(|share| scale * share).collect();
        }
        self.value(&x)
    }

    fn function(&self) -> Function<'_> {
        Function::new(self.len, |x| self.value(x)).declare(Properties::new().concave())
    }

    fn solve(&self, function: &Function<'_>, options: Options) -> Solution {
        let options = options.total(self.len as f64).upper(f64::INFINITY);
        maximize(function, &Rows::indices(self.len), &options).unwrap()
    }
}

#[test]
fn differences_reach_the_optimum_of_powers_and_prove_it() {
    for seed in 0..12 {
        let powers = Powers::new(30, if seed % 2 == 0 { 0 } else { 30 }, seed);
        let optimum = powers.optimum(u64::MAX);
        let found = powers.solve(&powers.function(), Options::new());
        assert_relative_eq!(found.value, optimum, max_relative = 1e-5);
        assert!((optimum..optimum * (1.0 + 1e-4)).contains(&found.upper_bound.unwrap()), "{seed}");
        let limited = powers.solve(&powers.function(), Options::new().max_calls(300));
        assert_relative_eq!(limited.value, optimum, max_relative = 3e-3);
    }
}

#[test]
fn a_gradient_at_a_wall_does_not_mislead_the_choice_of_elements() {
    for seed in 0..12 {
        let powers = Powers::new(8, 0, seed);
        let supports = (0..1u64 << 8).filter(|mask| mask.count_ones() == 3);
        let optimum = supports.map(|mask| powers.optimum(mask)).fold(0.0, f64::max);
        for floor in [0.0, 1e-300] {
            let function = powers.function().with_gradient(|x| powers.gradient(x, floor));
            let found = powers.solve(&function, Options::new().k(3));
            assert_relative_eq!(found.value, optimum, max_relative = 5e-3);
        }
    }
}
