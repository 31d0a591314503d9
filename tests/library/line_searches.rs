use argmin::core::{CostFunction, Executor, State};
use drsub::line_search::{GridSolver, certified, grid};
use proptest::prelude::*;

use crate::literal::algorithm_5;
use crate::seeded;

/// Its maximum is 1, at `peak`.
#[derive(Clone, Copy, Debug)]
struct Hill {
    peak: f64,
    ends: (f64, f64),
    power: f64,
}

impl Hill {
    fn at(self, q: f64) -> f64 {
        let (distance, end) = if q < self.peak {
            (1.0 - q / self.peak, self.ends.0)
        } else {
            ((q - self.peak) / (1.0 - self.peak), self.ends.1)
        };
        1.0 - (1.0 - end) * distance.powf(self.power)
    }
}

impl CostFunction for Hill {
    type Param = f64;
    type Output = f64;
    fn cost(&self, q: &f64) -> Result<f64, argmin::core::Error> {
        Ok(-self.at(*q))
    }
}

fn hill(lowest: f64) -> impl Strategy<Value = Hill> {
    (0.01..0.999f64, 1..6, lowest..1.0, lowest..1.0, 1..4u8).prop_map(|(peak, skew, a, b, power)| Hill {
        peak: peak.powi(skew),
        ends: (a, b),
        power: power.into(),
    })
}

proptest! {
    #![proptest_config(seeded(2000))]

    #[test]
    fn the_grid_search_is_algorithm_5(hill in hill(0.0), cells in 2usize..200) {
        let delta = 1.0 / cells as f64;
        let found = grid(|q| hill.at(q), delta).unwrap();
        prop_assert_eq!(found.argument, algorithm_5(&|q| hill.at(q), cells));
        prop_assert!(found.value >= 1.0 - delta - 1e-12 && found.evaluations as f64 <= 2.0 * (cells as f64).log2().ceil() + 3.0);
        let run = Executor::new(hill, GridSolver::new(delta).unwrap()).run().unwrap();
        prop_assert_eq!(run.state().get_param(), Some(&found.argument));
    }

    #[test]
    fn the_certified_search_brackets_the_maximum(hill in hill(-50.0), digits in 1..9) {
        let (tolerance, origin) = (0.1f64.powi(digits), hill.at(0.0));
        let found = certified(|q| hill.at(q), tolerance).unwrap();
        prop_assert!(found.upper_bound >= 1.0 - 1e-9 && found.value - origin >= (1.0 - tolerance) * (1.0 - origin) - 1e-12);
    }
}

#[test]
fn bad_tolerances_and_values_are_errors() {
    assert!([0.0, -1.0, 0.7, f64::NAN].iter().all(|&delta| grid(|q| q, delta).is_err()));
    assert!([0.0, 1.0, f64::NAN].iter().all(|&tolerance| certified(|q| q, tolerance).is_err()));
    assert!(grid(|_| f64::NAN, 0.1).is_err() && certified(|q| 1.0 / (1.0 - q), 0.1).is_err());
    assert_eq!(grid(|q| -(q - 0.26).abs(), 0.3).unwrap().argument, 0.25);
    assert!(certified(|q| (1e3 * q).sin(), 1e-9).unwrap().evaluations <= 201);
}
