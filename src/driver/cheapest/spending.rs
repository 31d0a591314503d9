//! Which sums Σ weight·amount are possible.

use rustc_hash::FxHashMap;

use crate::data::{Element, Rows};
use crate::error::{Error, Result};
use crate::model::options::Options;
use crate::objective::{Domain, Properties};
use crate::solution::Solution;

/// Where nothing limits the amounts, totals are tried up to so many times the first.
const FURTHEST: f64 = 1e15;
/// Whole numbers up to this are exact, and so are their remainders.
const LARGEST_WHOLE: f64 = 1e15;
/// A sum within this share of a granule of a possible one is that one.
const ROUNDING: f64 = 1e-6;

pub(super) struct Spending<'s> {
    rows: &'s Rows<'s>,
    options: Options,
    /// What the given elements and the lower ends take.
    pub least: f64,
    /// The highest total that is worth a trial.
    pub most: f64,
    /// Whether a higher one would allow further points.
    pub is_open: bool,
    /// The first rise above the least: a middling unit of one element.
    pub unit: f64,
    /// Every sum is the least and a whole number of these. It is 0 where no such step is known.
    granule: f64,
}

impl<'s> Spending<'s> {
    /// The caller allows no more than `allowed`, which may be infinite.
    pub fn new(rows: &'s Rows<'s>, options: &Options, properties: Properties, allowed: f64) -> Result<Self> {
        if options.lower.values().iter().any(|&end| end < 0.0) {
            return Err(Error::unsupported(
                "the cheapest point needs amounts of at least 0, and lower is negative",
            ));
        }
        options.constraints.check_size_of(rows)?;
        let is_integer = options.is_integer();
        let is_set = options.is_discrete(properties) && !is_integer;
        let highest = if properties.domain == Domain::Unit { 1.0 } else { f64::INFINITY };
        let given: FxHashMap<usize, f64> =
            options.given.iter().map(|(element, x)| (element.id, *x)).collect();

        // Add up the ends, and list what a step of each element costs.
        let weight = |element: Element<'_>| options.constraints.weight(element);
        let mut least: f64 = options.given.iter().map(|(element, x)| weight(element.view()) * x).sum();
        let mut range = 0.0;
        let mut steps = Vec::new();
        for element in
            (0..rows.len()).map(|at| rows.blank(at)).filter(|element| !given.contains_key(&element.id()))
        {
            let id = element.id();
            for per_element in [&options.constraints.weights, &options.lower, &options.upper] {
                per_element.check(id)?;
            }
            let lower = if is_integer { options.lower.get(id).ceil() } else { options.lower.get(id) };
            let width = options.upper.get(id).min(highest) - lower;
            least += weight(element) * lower;
            if weight(element) > 0.0 && width > 0.0 {
                range += weight(element) * width;
                steps.push(weight(element) * if is_set { width } else { width.min(1.0) });
            }
        }
        steps.sort_by(f64::total_cmp);

        let unit = steps.get(steps.len() / 2).copied().unwrap_or(1.0);
        let is_open = range.is_infinite() && allowed.is_infinite();
        let most = if is_open { least + FURTHEST * unit } else { allowed.min(least + range) };
        let granule = if is_set || is_integer { common_step(&steps) } else { 0.0 };
        Ok(Self { rows, options: options.clone(), least, most, is_open, unit, granule })
    }

    pub fn of(&self, solution: &Solution) -> Result<f64> {
        let find = self.rows.finder();
        let mut spent = 0.0;
        for (&id, x) in solution.indices.iter().zip(&solution.x) {
            let given = self.options.given.iter().find(|(element, _)| element.id == id);
            let element =
                if let Some((element, _)) = given { element.view() } else { self.rows.blank(find(id)?) };
            spent += self.options.constraints.weight(element) * x;
        }
        Ok(spent)
    }

    /// The highest possible sum that is at most `total`.
    pub fn at_most(&self, total: f64) -> f64 {
        if self.granule == 0.0 {
            return total;
        }
        self.least + ((total - self.least) / self.granule + ROUNDING).floor() * self.granule
    }

    /// No possible sum above `total` is below this.
    pub fn next_above(&self, total: f64) -> f64 {
        self.at_most(total) + self.granule
    }

    /// No possible sum below `spent`, which is possible itself, is above this.
    pub fn next_below(&self, spent: f64) -> f64 {
        self.at_most(spent) - self.granule
    }
}

/// The greatest common divisor of ascending steps that are all whole or all equal, and otherwise 0.
fn common_step(steps: &[f64]) -> f64 {
    if steps.first() == steps.last() {
        return steps.first().copied().unwrap_or(0.0);
    }
    if steps.iter().any(|step| step.fract() != 0.0 || *step > LARGEST_WHOLE) {
        return 0.0;
    }
    steps.iter().fold(0.0, |mut divisor, &step| {
        let mut rest = step;
        while rest > 0.0 {
            (divisor, rest) = (rest, divisor % rest);
        }
        divisor
    })
}
