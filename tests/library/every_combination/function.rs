//! An objective in its wrappers, with a formula for the same function.

use std::sync::Arc;

use drsub::Rows;
use drsub::multilinear::Multilinear;
use drsub::objective::{self, AnyObjective, OnRows, Properties, WeightedSum, WithCost};
use drsub::vector::SparseVector;
use rand::Rng;
use rand::seq::IndexedRandom;

use super::any_scale;
use crate::formulas::{Instance, NAMES, scaled_instance};

pub struct Function {
    pub name: String,
    pub instance: Instance,
    /// The most that a coordinate may be, and whether it may be negative.
    pub domain: (f64, bool),
    /// The formula's own rounding error on the unit box, beyond the last digits of its value.
    rounding: f64,
}

impl Function {
    pub fn len(&self) -> usize {
        self.instance.rows.len()
    }

    pub fn at(&self, x: &[f64]) -> f64 {
        (self.instance.formula)(x)
    }

    pub fn noise(&self, x: &[f64]) -> f64 {
        self.rounding * x.iter().fold(1.0, |most: f64, x| most.max(x.abs()))
    }

    pub fn draw(len: usize, random: &mut impl Rng) -> Self {
        (0..random.random_range(0..3)).fold(Self::built_in(len, random), |inner, _| inner.wrapped(random))
    }

    /// A function that is defined for any amounts, less a cost that outweighs each gain from about 1 on.
    pub fn with_peaks(len: usize, random: &mut impl Rng) -> Self {
        let inner = Self::one_of(&["features", "sparse-features", "budget"], len, random);
        let typical = Some(inner.typical_gain()).filter(|gain| gain.is_normal()).unwrap_or(1.0);
        let costs: Vec<f64> = (0..len).map(|_| typical * random.random_range(0.05..1.0)).collect();
        let Instance { objective, rows, formula } = inner.instance;
        let objective = AnyObjective::new(WithCost::per_element(objective, costs.clone()).unwrap());
        let formula =
            Arc::new(move |x: &[f64]| formula(x) - x.iter().zip(&costs).map(|(x, c)| x * c).sum::<f64>());
        Self {
            name: format!("a positive cost of {}", inner.name),
            instance: Instance { objective, rows, formula },
            domain: (10.0, false),
            rounding: inner.rounding + 1e-14 * typical,
        }
    }

    pub fn is_concave(&self) -> bool {
        let properties = objective::Objective::properties(&self.instance.objective);
        properties == properties.concave()
    }

    fn built_in(len: usize, random: &mut impl Rng) -> Self {
        Self::one_of(&NAMES, len, random)
    }

    fn one_of(names: &[&str], len: usize, random: &mut impl Rng) -> Self {
        let (name, scale) = (*names.choose(random).unwrap(), any_scale(random));
        let instance = scaled_instance(name, len, random.random(), scale);
        let (domain, rounding) = match name {
            "quadratic" => ((1e6, true), 1e-14 * scale),
            "features" | "sparse-features" => ((1e10, false), 0.0),
            "budget" => ((1e10, false), 1e-14),
            "log-det" | "sparse-log-det" | "rbf" | "precomputed" => {
                ((1e2, false), 1e-14 * (1.0 + 4.0 * scale))
            }
            "entropy" => ((1.0, false), 1e-14 * (1.0 + 40.0 * scale)),
            "coverage" => ((1.0, false), 1e-14),
            _ => ((1.0, false), 1e-15 * scale),
        };
        Self { name: format!("{name} at scale {scale:e}"), instance, domain, rounding }
    }

    /// A gain of a typical size.
    fn typical_gain(&self) -> f64 {
        let alone = |id: usize| {
            self.at(&crate::optimum::indicator(self.len(), &[id])) - self.at(&vec![0.0; self.len()])
        };
        (0..self.len().min(6)).map(|id| alone(id).abs()).fold(0.0, f64::max)
    }

    fn wrapped(self, random: &mut impl Rng) -> Self {
        let (len, typical) = (self.len(), self.typical_gain());
        let Instance { objective, rows, formula } = self.instance.clone();
        let named = |wrapper: &str| format!("{wrapper} of {}", self.name);
        match random.random_range(0..8) {
            0 | 1 => {
                let costs: Vec<f64> = (0..len).map(|_| typical * random.random::<f64>()).collect();
                let (objective, costs) = match random.random_range(0..5) {
                    0 | 1 => (WithCost::new(objective, costs[0]), vec![costs[0]; len]),
                    2 | 3 => (WithCost::per_element(objective, costs.clone()), costs),
                    _ => {
                        let bonuses: Vec<f64> = costs.iter().map(|cost| cost - costs[0] / 2.0).collect();
                        (WithCost::bonus(objective, &bonuses), bonuses.iter().map(|bonus| -bonus).collect())
                    }
                };
                let formula = Arc::new(move |x: &[f64]| {
                    formula(x) - x.iter().zip(&costs).map(|(x, c)| x * c).sum::<f64>()
                });
                let instance = Instance { objective: AnyObjective::new(objective.unwrap()), rows, formula };
                Self { name: named("a cost"), instance, rounding: self.rounding + 1e-14 * typical, ..self }
            }
            2 => {
                let weight = any_scale(random);
                let objective = AnyObjective::new(WeightedSum::new().plus(weight, objective).unwrap());
                let instance = Instance { objective, rows, formula: Arc::new(move |x| weight * formula(x)) };
                Self {
                    name: named(&format!("{weight:e} times")),
                    instance,
                    rounding: weight * self.rounding,
                    ..self
                }
            }
            3 | 4 => {
                let other = Self::built_in(len, random);
                let weight =
                    Some(typical / other.typical_gain()).filter(|weight| weight.is_normal()).unwrap_or(1.0);
                let second = OnRows::new(other.instance.objective, other.instance.rows).unwrap();
                let sum = WeightedSum::new().plus(1.0, objective).unwrap().plus(weight, second).unwrap();
                let formula = Arc::new(move |x: &[f64]| formula(x) + weight * (other.instance.formula)(x));
                Self {
                    name: named(&format!("a sum with {}", other.name)),
                    instance: Instance { objective: AnyObjective::new(sum), rows, formula },
                    domain: (self.domain.0.min(other.domain.0), self.domain.1 && other.domain.1),
                    rounding: self.rounding + weight * other.rounding,
                }
            }
            5 => {
                let is_plain = ["features", "sparse-features", "facility-location"]
                    .iter()
                    .any(|name| self.name.starts_with(name));
                let is_non_negative =
                    is_plain || ["cut", "revenue"].iter().any(|name| self.name.starts_with(name));
                // A closure's values are taken to be right but for their last digits.
                if self.rounding > 1e-13 * typical {
                    return self;
                }
                let declared = match (is_plain, is_non_negative) {
                    (true, _) => Properties::new().non_negative().monotone(),
                    (_, true) => Properties::new().non_negative(),
                    _ => Properties::new(),
                };
                let objective = AnyObjective::new(self.instance.as_closure().declare(declared));
                Self {
                    name: named("a closure"),
                    instance: Instance { objective, rows: Rows::indices(len), formula },
                    ..self
                }
            }
            6 => {
                let base: Vec<f64> =
                    (0..len).map(|id| if id % 3 == 0 && id < 6 { random.random() } else { 0.0 }).collect();
                let point = SparseVector::new(base.iter().copied().enumerate()).unwrap();
                let objective = objective::lift(Box::leak(Box::new(objective)), &rows, &point).unwrap();
                let formula = Arc::new(move |y: &[f64]| {
                    formula(&y.iter().zip(&base).map(|(y, x)| x + y * (1.0 - x)).collect::<Vec<_>>())
                });
                Self {
                    name: named("a lift"),
                    instance: Instance { objective, rows, formula },
                    domain: (1.0, false),
                    ..self
                }
            }
            7 if len <= 4 => {
                let objective = AnyObjective::new(Multilinear::new(Box::leak(Box::new(objective))));
                let sets: Vec<Vec<f64>> = crate::optimum::sets(len, len)
                    .iter()
                    .map(|set| crate::optimum::indicator(len, set))
                    .collect();
                let values: Vec<f64> = sets.iter().map(|set| formula(set)).collect();
                let formula = Arc::new(move |x: &[f64]| {
                    let chance = |set: &Vec<f64>| {
                        set.iter().zip(x).map(|(&s, x)| if s == 1.0 { *x } else { 1.0 - x }).product::<f64>()
                    };
                    sets.iter().zip(&values).map(|(set, value)| chance(set) * value).sum()
                });
                Self {
                    name: named("the extension"),
                    instance: Instance { objective, rows, formula },
                    domain: (1.0, false),
                    ..self
                }
            }
            _ => self,
        }
    }
}
