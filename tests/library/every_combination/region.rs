//! The feasible points: as options, and as a test that is written out apart from the crate's.

use drsub::Options;
use drsub::multilinear::Partition;
use drsub::offline::Knapsack;
use rand::Rng;

use super::any_scale;
use super::function::Function;
use super::run::Method;

#[derive(Debug)]
pub struct Region {
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
    pub is_discrete: bool,
    pub given: Vec<(usize, f64)>,
    pub k: Option<usize>,
    /// Weights, and their total.
    pub budget: Option<(Vec<f64>, f64)>,
    /// Each element's group, and each group's capacity.
    pub groups: Option<(Vec<usize>, Vec<usize>)>,
}

impl Region {
    pub fn draw(function: &Function, method: &Method, random: &mut impl Rng) -> Self {
        let (len, (widest, has_negatives)) = (function.len(), function.domain);
        let is_discrete = method.needs_sets() || random.random_bool(0.3);
        let (mut lower, mut upper) = (vec![0.0; len], vec![1.0; len]);
        let has_box = !(is_discrete && method.takes_budgets()) && random.random_bool(0.5);
        if has_box {
            let size = (any_scale(random) * random.random_range(0.5..3.0)).min(widest);
            let is_uniform = random.random();
            upper
                .iter_mut()
                .for_each(|end| *end = size * if is_uniform { 1.0 } else { random.random_range(0.1..1.0) });
            if len < 10 && !method.is_pushed() && random.random_bool(0.4) {
                let least = if has_negatives { -1.0 } else { 0.0 };
                lower = upper
                    .iter()
                    .map(|end| end * random.random_range(least..0.9) * f64::from(random.random_bool(0.7)))
                    .collect();
            }
        }
        let mut given = Vec::new();
        for id in (0..len.min(4)).filter(|id| id % 2 == 1) {
            let share = if is_discrete || random.random() { 1.0 } else { random.random_range(0.1..1.0) };
            let amount = if share == 1.0 { upper[id] } else { lower[id] + share * (upper[id] - lower[id]) };
            given.extend(random.random_bool(0.2).then_some((id, amount)));
        }
        let mut region = Self { lower, upper, is_discrete, given, k: None, budget: None, groups: None };
        if method.takes_k() {
            region.k = Some(region.given.len() + random.random_range(1..=if len < 10 { 3 } else { 2 }));
        } else if method.takes_budgets() {
            region.draw_budgets(random);
        }
        region
    }

    /// Each leaves room for the box's lower corner with the given elements, and sometimes no more.
    fn draw_budgets(&mut self, random: &mut impl Rng) {
        let (len, start) = (self.lower.len(), self.start());
        if random.random_bool(0.3) {
            let groups: Vec<usize> = (0..len).map(|_| random.random_range(0..2)).collect();
            let spent = |group| (0..len).filter(|&id| groups[id] == group).map(|id| start[id]).sum::<f64>();
            let capacities =
                (0..2).map(|group| spent(group).ceil() as usize + random.random_range(0..3)).collect();
            self.groups = Some((groups, capacities));
            return;
        }
        let unit = if self.is_discrete { 1.0 } else { any_scale(random) };
        let weight =
            |_| if self.is_discrete { 1.0 } else { unit * random.random_range(-0.2..2.0f64).max(0.0) };
        let weights: Vec<f64> = (0..len).map(weight).collect();
        let spent: f64 = weights.iter().zip(&start).map(|(weight, x)| weight * x).sum();
        let size = if random.random_bool(0.2) { 1.0 } else { self.upper[0] };
        let room = unit * size * random.random_range(-0.3..3.0f64).max(0.0);
        self.budget = Some((weights, (spent + room).max(0.0)));
    }

    /// The lower corner, with the given elements.
    pub fn start(&self) -> Vec<f64> {
        let mut x = self.lower.clone();
        self.given.iter().for_each(|&(id, amount)| x[id] = amount);
        x
    }

    pub fn options(&self, function: &Function) -> Options {
        let given = self.given.iter().map(|&(id, amount)| (function.instance.rows.get(id).unwrap(), amount));
        let mut options = Options::new().discrete(self.is_discrete).given(given);
        let is_uniform = |ends: &[f64]| ends.iter().all(|&end| end == ends[0]);
        options = if is_uniform(&self.lower) {
            options.lower(self.lower[0])
        } else {
            options.lower_per_element(&self.lower)
        };
        options = if is_uniform(&self.upper) {
            options.upper(self.upper[0])
        } else {
            options.upper_per_element(&self.upper)
        };
        options = self.k.into_iter().fold(options, Options::k);
        if let Some((weights, total)) = &self.budget {
            options = options.constraint(Knapsack::weighted(weights, *total).unwrap());
        }
        if let Some((groups, capacities)) = &self.groups {
            options = options.constraint(Partition::new(groups.clone(), capacities.clone()).unwrap());
        }
        options
    }

    /// Sums may be over their limits by `tolerance` of their terms' size.
    pub fn admits(&self, x: &[f64], tolerance: f64) -> Result<(), &'static str> {
        let ids = || 0..x.len();
        let is_within = |weight: &dyn Fn(usize) -> f64, limit: f64| {
            let terms = || ids().map(|id| weight(id) * x[id]);
            terms().sum::<f64>() <= limit + tolerance * terms().map(f64::abs).sum::<f64>()
        };
        let is_in_groups = |(groups, capacities): &(Vec<usize>, Vec<usize>)| {
            (0..capacities.len())
                .all(|group| is_within(&|id| f64::from(groups[id] == group), capacities[group] as f64))
        };
        let tests = [
            (ids().all(|id| (self.lower[id]..=self.upper[id]).contains(&x[id])), "the box"),
            (
                !self.is_discrete || ids().all(|id| x[id] == self.lower[id] || x[id] == self.upper[id]),
                "a set",
            ),
            (self.given.iter().all(|&(id, amount)| x[id] == amount), "the given elements"),
            (self.k.is_none_or(|k| ids().filter(|&id| x[id] > self.lower[id]).count() <= k), "k"),
            (
                self.budget.as_ref().is_none_or(|(weights, total)| is_within(&|id| weights[id], *total)),
                "the total",
            ),
            (self.groups.as_ref().is_none_or(is_in_groups), "the groups"),
        ];
        tests.into_iter().find(|test| !test.0).map_or(Ok(()), |test| Err(test.1))
    }

    /// The most that one coordinate can be, if all others stay at the start.
    pub fn most(&self, id: usize) -> f64 {
        let start = self.start();
        let room = |weight: &dyn Fn(usize) -> f64, limit: f64| {
            (limit - (0..start.len()).map(|other| weight(other) * start[other]).sum::<f64>()) / weight(id)
        };
        let by_budget = self.budget.iter().map(|(weights, total)| room(&|other| weights[other], *total));
        let by_group = self.groups.iter().map(|(groups, capacities)| {
            room(&|other| f64::from(groups[other] == groups[id]), capacities[groups[id]] as f64)
        });
        by_budget.chain(by_group).fold(self.upper[id], |most, room| most.min(start[id] + room)).max(start[id])
    }
}
