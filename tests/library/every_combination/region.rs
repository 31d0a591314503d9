//! The feasible points: as options, and as a test that is written out apart from the crate's.

use drsub::Options;
use drsub::multilinear::Partition;
use drsub::offline::LinearConstraint;
use rand::Rng;
use rand::seq::IndexedRandom;

use super::any_scale;
use super::function::Function;
use super::run::Method;

/// By how much a sum may pass its limit.
#[derive(Clone, Copy)]
pub enum Tolerance {
    /// For brute force, whose points every claim must cover.
    Rounding,
    /// For an answer that is a set or has whole amounts, and must not hold an element too many.
    Integers,
    Amounts,
}

/// In one case of three, scales some of the numbers down by up to 10¹².
fn spread(numbers: &mut [f64], random: &mut impl Rng) {
    if random.random_bool(1.0 / 3.0) {
        for number in numbers {
            *number *= 10f64.powi(if random.random() { 0 } else { random.random_range(-12..=0) });
        }
    }
}

/// row·x − limit, in twice the precision.
fn excess(row: &[f64], x: &[f64], limit: f64) -> f64 {
    if limit.is_infinite() {
        return -limit;
    }
    let (mut sum, mut lost) = (-limit, 0.0);
    for (a, x) in row.iter().zip(x) {
        let (product, before) = (a * x, sum);
        sum += product;
        lost += a.mul_add(*x, -product);
        lost +=
            if before.abs() >= product.abs() { (before - sum) + product } else { (product - sum) + before };
    }
    sum + lost
}

#[derive(Clone, Debug)]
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
    /// Coefficients, and their two limits.
    pub rows: Vec<(Vec<f64>, f64, f64)>,
    pub is_exactly: bool,
    pub is_integer: bool,
    /// A point that the limits were drawn around. But for rounding, it is feasible unless one was then moved.
    pub anchor: Vec<f64>,
    pub is_anchor_feasible: bool,
    /// What the solver is told for every upper end, where that is far above the box that brute force searches.
    pub huge_upper: Option<f64>,
}

impl Region {
    pub fn draw(function: &Function, method: &Method, random: &mut impl Rng) -> Self {
        let (len, (widest, has_negatives)) = (function.len(), function.domain);
        let is_discrete = method.needs_sets() || random.random_bool(0.3);
        let (mut lower, mut upper) = (vec![0.0; len], vec![1.0; len]);
        let has_box = !(is_discrete && method.takes_budgets()) && random.random_bool(0.5);
        if has_box {
            // In a wide box with whole ends, a discrete run under a budget would take whole amounts.
            let size = (any_scale(random) * random.random_range(0.5..3.0)).min(if widest > 1.0 {
                widest - 0.5
            } else {
                1.0
            });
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
        let is_integer = method.takes_anything() && !is_discrete && random.random_bool(0.25);
        if is_integer {
            lower = (0..len).map(|_| f64::from(widest > 3.0 && random.random_bool(0.2))).collect();
            upper = (0..len).map(|_| f64::from(random.random_range(1..4)).min(widest)).collect();
        }
        for id in (0..len).filter(|id| id % 2 == 0 && !method.is_pushed()) {
            if has_box && random.random_bool(0.1) {
                upper[id] = lower[id];
            }
        }
        let mut given = Vec::new();
        for id in (0..len.min(4)).filter(|id| id % 2 == 1) {
            let share = if is_discrete || is_integer || random.random() {
                1.0
            } else {
                random.random_range(0.1..1.0)
            };
            let amount = if share == 1.0 { upper[id] } else { lower[id] + share * (upper[id] - lower[id]) };
            given.extend((random.random_bool(0.2) && amount > lower[id]).then_some((id, amount)));
        }
        let (k, budget, groups, rows, anchor) = Default::default();
        let mut region = Self {
            lower,
            upper,
            is_discrete,
            given,
            k,
            budget,
            groups,
            rows,
            anchor,
            is_integer,
            is_exactly: false,
            is_anchor_feasible: true,
            huge_upper: None,
        };
        let mut wants = |chance: f64| method.takes_anything() && random.random_bool(chance);
        let (has_k, has_budget, has_groups, has_rows) =
            (wants(0.6) || method.takes_k(), wants(0.5), wants(0.4), wants(0.4));
        let (has_budget, has_groups) = match random.random_bool(0.3) {
            is_groups if method.takes_budgets() => (!is_groups, is_groups),
            is_budget if method.is_plain_stream() => (is_budget, false),
            _ => (has_budget, has_groups),
        };
        let room = random.random_range(1..=if len < 10 { 3 } else { 2 });
        region.k = has_k.then_some(region.given.len() + room);
        let may_be_exact = method.takes_anything() || (method.is_plain_stream() && !has_budget);
        region.is_exactly =
            has_k && is_discrete && may_be_exact && room <= region.free().len() && random.random_bool(0.3);
        region.anchor = region.start();
        let raised = if region.is_exactly {
            room
        } else if has_rows {
            random.random_range(0..=room)
        } else {
            0
        };
        for &id in region.free().choose_multiple(random, raised) {
            let share = if is_discrete || is_integer { 1.0 } else { random.random_range(0.1..1.0) };
            region.anchor[id] = region.upper[id] - (1.0 - share) * (region.upper[id] - region.lower[id]);
        }
        region.draw_limits([has_budget, has_groups, has_rows], method.takes_budgets() && is_discrete, random);
        let is_bounded = |(weights, _): &(Vec<f64>, f64)| weights.iter().all(|&weight| weight > 0.0);
        if !is_discrete
            && !is_integer
            && region.budget.as_ref().is_some_and(is_bounded)
            && random.random_bool(0.3)
        {
            let open = Self { upper: vec![f64::INFINITY; len], ..region.clone() };
            if open.free().into_iter().all(|id| open.most(id) <= widest) && widest > 1.0 {
                region = open;
            }
        }
        region
    }

    /// Lets the solver go far beyond the box, as for a user who means no limit.
    pub fn open_up(&mut self, random: &mut impl Rng) {
        if !self.is_discrete && self.upper.iter().all(|end| end.is_finite()) {
            self.huge_upper = [1e4, 1e8, 1e12, 1e20, 1e300, f64::INFINITY].choose(random).copied();
        }
    }

    /// Each leaves room for the anchor, and sometimes no more, until some are moved.
    fn draw_limits(
        &mut self,
        [has_budget, has_groups, has_rows]: [bool; 3],
        has_unit_weights: bool,
        random: &mut impl Rng,
    ) {
        let (len, anchor) = (self.lower.len(), self.anchor.clone());
        let at_anchor =
            |weights: &[f64]| weights.iter().zip(&anchor).map(|(weight, x)| weight * x).sum::<f64>();
        if has_groups {
            let groups: Vec<usize> = (0..len).map(|_| random.random_range(0..2)).collect();
            let spent = |group| (0..len).filter(|&id| groups[id] == group).map(|id| anchor[id]).sum::<f64>();
            let capacities =
                (0..2).map(|group| spent(group).ceil() as usize + random.random_range(0..3)).collect();
            self.groups = Some((groups, capacities));
        }
        let size = if random.random_bool(0.2) { 1.0 } else { self.upper[len - 1] };
        if has_budget {
            let unit = if has_unit_weights { 1.0 } else { any_scale(random) };
            let weight =
                |_| if has_unit_weights { 1.0 } else { unit * random.random_range(-0.2..2.0f64).max(0.0) };
            let mut weights: Vec<f64> = (0..len).map(weight).collect();
            if !has_unit_weights {
                spread(&mut weights, random);
            }
            let total = at_anchor(&weights) + unit * size * random.random_range(-0.3..3.0f64).max(0.0);
            // A total that buys a whole number of the cheapest units is met with equality.
            let cheapest =
                weights.iter().copied().filter(|&weight| weight > 0.0).reduce(f64::min).unwrap_or(0.0);
            let exact_total = at_anchor(&weights) + cheapest * f64::from(random.random_range(0..3));
            let total = if random.random_bool(0.2) { exact_total } else { total };
            self.budget = Some((weights, total.max(0.0)));
        }
        for _ in 0..if has_rows { random.random_range(1..4) } else { 0 } {
            let (unit, least) = (any_scale(random), if random.random() { 0 } else { -2 });
            let mut row: Vec<f64> =
                (0..len).map(|_| unit * f64::from(random.random_range(least..3))).collect();
            spread(&mut row, random);
            let narrowing =
                if random.random_bool(0.2) { 10f64.powf(random.random_range(-12.0..0.0)) } else { 1.0 };
            let room = unit * self.upper[len - 1] * narrowing * random.random::<f64>();
            let mut sum = at_anchor(&row);
            if random.random_bool(0.25) {
                let id = random.random_range(0..len);
                sum += row[id] * self.upper[id] * [-2.0, -1.0, -0.5, 0.5, 1.0, 2.0].choose(random).unwrap();
                self.is_anchor_feasible = false;
            }
            let limits = [
                (f64::NEG_INFINITY, sum + room),
                (sum - room, f64::INFINITY),
                (sum, sum),
                (sum - room, sum + room),
            ];
            let &(lower, upper) = limits.choose(random).unwrap();
            self.rows.push((row, lower, upper));
        }
    }

    /// The elements that are neither given nor frozen.
    pub fn free(&self) -> Vec<usize> {
        (0..self.lower.len())
            .filter(|&id| self.lower[id] < self.upper[id] && self.given.iter().all(|given| given.0 != id))
            .collect()
    }

    /// The lower corner, with the given elements.
    pub fn start(&self) -> Vec<f64> {
        let mut x = self.lower.clone();
        self.given.iter().for_each(|&(id, amount)| x[id] = amount);
        x
    }

    pub fn options(&self, function: &Function) -> Options {
        let given = self.given.iter().map(|&(id, amount)| (function.instance.rows.get(id).unwrap(), amount));
        let mut options = Options::new()
            .discrete(self.is_discrete)
            .exactly(self.is_exactly)
            .integer(self.is_integer)
            .given(given);
        let is_uniform = |ends: &[f64]| ends.iter().all(|&end| end == ends[0]);
        options = if is_uniform(&self.lower) {
            options.lower(self.lower[0])
        } else {
            options.lower_per_element(&self.lower)
        };
        options = if let Some(huge) = self.huge_upper {
            options.upper(huge)
        } else if is_uniform(&self.upper) {
            options.upper(self.upper[0])
        } else {
            options.upper_per_element(&self.upper)
        };
        options = self.k.into_iter().fold(options, Options::k);
        if let Some((weights, total)) = &self.budget {
            options = options.weights(weights).total(*total);
        }
        if let Some((groups, capacities)) = &self.groups {
            options = options.groups(Partition::new(groups.clone(), capacities.clone()).unwrap());
        }
        if !self.rows.is_empty() {
            let values: Vec<f64> = self.rows.iter().flat_map(|row| row.0.clone()).collect();
            let (lower, upper): (Vec<f64>, Vec<f64>) = self.rows.iter().map(|row| (row.1, row.2)).unzip();
            options = options.constraints(
                LinearConstraint::new(
                    drsub::Rows::dense(lower.len(), self.lower.len(), values).unwrap(),
                    &lower,
                    &upper,
                )
                .unwrap(),
            );
        }
        options
    }

    /// Every limit as coefficients between two ends.
    pub fn limits(&self) -> Vec<(Vec<f64>, f64, f64)> {
        let mut limits = self.rows.clone();
        limits
            .extend(self.budget.iter().map(|(weights, total)| (weights.clone(), f64::NEG_INFINITY, *total)));
        if let Some((groups, capacities)) = &self.groups {
            for (group, &capacity) in capacities.iter().enumerate() {
                let row = groups.iter().map(|&own| f64::from(own == group)).collect();
                limits.push((row, f64::NEG_INFINITY, capacity as f64));
            }
        }
        limits
    }

    pub fn admits(&self, x: &[f64], tolerance: Tolerance) -> Result<(), &'static str> {
        let ids = || 0..x.len();
        let upper = |id: usize| self.huge_upper.unwrap_or(self.upper[id]);
        if !ids().all(|id| (self.lower[id]..=upper(id)).contains(&x[id])) {
            return Err("the box");
        }
        let is_within = |(row, lower, upper): &(Vec<f64>, f64, f64)| {
            let sum: f64 = ids().map(|id| row[id] * x[id]).sum();
            let terms: f64 = ids().map(|id| (row[id] * x[id]).abs()).sum();
            let corner: f64 = ids().map(|id| (row[id] * self.lower[id]).abs()).sum();
            let in_row = || ids().filter(|&id| row[id] != 0.0);
            let slack = match tolerance {
                Tolerance::Rounding if self.is_discrete || self.is_integer => 1e-15 * terms,
                // The last digit of a fixed term can buy much of an amount whose coefficient is 10¹² times smaller.
                Tolerance::Rounding => {
                    let start = self.start();
                    let slack = 1e-15 * ids().map(|id| (row[id] * (x[id] - start[id])).abs()).sum::<f64>();
                    return excess(row, x, *lower) >= -slack && excess(row, x, *upper) <= slack;
                }
                Tolerance::Integers => {
                    let free = self.free();
                    let steps =
                        in_row().filter(|id| free.contains(id)).map(|id| row[id].abs() * self.upper[id]);
                    2e-14 * (terms + corner) + steps.reduce(f64::min).map_or(1e-9 * terms, |step| 1e-6 * step)
                }
                // A sum of both signs is known only to the digits of the box's size.
                Tolerance::Amounts => {
                    let widest = if self.huge_upper.is_some() { 1e3 } else { 0.0 };
                    1e-9 * (terms
                        + corner
                        + in_row().map(|id| row[id].abs() * self.most(id).abs().max(widest)).sum::<f64>())
                }
            };
            lower - slack <= sum && sum <= upper + slack
        };
        let support = ids().filter(|&id| x[id] > self.lower[id]).count();
        let tests = [
            (!self.is_integer || x.iter().all(|x| x.fract() == 0.0), "whole amounts"),
            (!self.is_exactly || self.k == Some(support), "exactly k"),
            (self.limits().iter().all(is_within), "a limit"),
            (
                !self.is_discrete || ids().all(|id| x[id] == self.lower[id] || x[id] == self.upper[id]),
                "a set",
            ),
            (self.given.iter().all(|&(id, amount)| x[id] == amount), "the given elements"),
            (self.k.is_none_or(|k| support <= k), "k"),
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
