//! The last gate: an answer against the problem as the caller stated it.
//!
//! It reads only the options and the answer, and shares no code with the presolve, so that a constraint which was
//! dropped or changed on the way to a solver is noticed. It runs in every build.

use rustc_hash::FxHashMap;

use crate::data::{Element, Rows};
use crate::error::{Error, Result};
use crate::guarantee::Guarantee;
use crate::model::options::Options;
use crate::objective::Properties;
use crate::solution::Solution;

/// The share of its terms by which a sum may pass a limit: ten times what solvers allow themselves.
const FEASIBILITY: f64 = 1e-9;
/// The share by which a value may pass its bound. A point that is feasible only to within the solvers' tolerance
/// can be worth a little more than the optimum.
const AGREEMENT: f64 = 1e-6;

pub(super) const CONTRADICTED: &str = "the function's own values are above a bound that follows from diminishing returns and what was declared of it, so no bound or ratio is claimed; check finds which assumption fails";

pub(crate) struct Audit<'a> {
    pub options: &'a Options,
    pub is_discrete: bool,
    /// Of the caller's objective.
    pub properties: Properties,
    /// All the elements. Only their ids and weights are read.
    pub rows: &'a Rows<'a>,
    /// The size of an id's amounts, by which a sum that should be 0 is judged.
    pub scale: &'a dyn Fn(usize) -> f64,
}

const SUBJECT: &str = "the answer";

fn failed(what: String) -> Error {
    let advice = "Rescaling the problem may help; if not, this is a defect of drsub or of the objective";
    Error::InvalidParameter {
        name: SUBJECT,
        reason: format!("has failed its last check, and is withheld: {what}. {advice}"),
    }
}

/// Whether the error is the gate's.
pub(crate) fn is_withheld(error: &Error) -> bool {
    matches!(error, Error::InvalidParameter { name: SUBJECT, .. })
}

impl Audit<'_> {
    /// Refuses an answer that is not feasible, or is worth more than its bound.
    pub fn check(&self, solution: &mut Solution) -> Result<()> {
        let amounts: FxHashMap<usize, f64> =
            solution.indices.iter().copied().zip(solution.x.iter().copied()).collect();
        self.check_point(&amounts)?;
        self.check_bound(solution)
    }

    /// Refuses a point that is not feasible. It has its non-zero amounts by id.
    pub fn check_point(&self, amounts: &FxHashMap<usize, f64>) -> Result<()> {
        self.check_box(amounts).map_err(failed)?;
        self.check_given(amounts).map_err(failed)?;
        self.check_total(amounts).map_err(failed)?;
        self.check_groups(amounts)?.map_err(failed)?;
        self.check_linear(amounts).map_err(failed)
    }

    fn elements(&self) -> impl Iterator<Item = Element<'_>> {
        (0..self.rows.len()).map(|at| self.rows.blank(at))
    }

    /// The ends, the minimums, integrality and k.
    fn check_box(&self, amounts: &FxHashMap<usize, f64>) -> Result<(), String> {
        let options = self.options;
        let is_integer = options.is_integer();

        // Unless the box starts at 0, an amount of 0 may be outside it, or count towards k.
        let mut ids: Vec<usize> = amounts.keys().copied().collect();
        if !options.lower.is_all(0.0) {
            ids.extend(self.elements().map(|element| element.id()).filter(|id| !amounts.contains_key(id)));
        }
        let mut support = 0;
        for id in ids {
            let x = amounts.get(&id).copied().unwrap_or(0.0);
            let lower = options.lower.get(id);
            let upper = options.upper.get(id);
            let lowest = if is_integer { lower.ceil() } else { lower };
            let is_allowed = match (is_integer, self.is_discrete) {
                (true, _) => x.fract() == 0.0,
                (false, true) => x == lower || x == upper || (x == 1.0 && upper.is_infinite()),
                (false, false) => true,
            };
            if !(is_allowed && lower <= x && x <= upper) {
                return Err(format!("element {id} has the amount {x}, which its box does not allow"));
            }
            let is_given = || options.given.iter().any(|(element, _)| element.id == id);
            if x > 0.0 && x < options.minimum.get(id) && !is_given() {
                return Err(format!("element {id} has the amount {x}, which is below its minimum"));
            }
            support += usize::from(x > lowest);
        }
        match options.k {
            Some(k) if support > k || (options.exactly && support < k) => {
                Err(format!("{support} elements are chosen, and k is {k}"))
            }
            _ => Ok(()),
        }
    }

    fn check_given(&self, amounts: &FxHashMap<usize, f64>) -> Result<(), String> {
        for (element, given) in &self.options.given {
            if amounts.get(&element.id).unwrap_or(&0.0) != given {
                return Err(format!("element {} does not have its given amount", element.id));
            }
        }
        Ok(())
    }

    fn check_total(&self, amounts: &FxHashMap<usize, f64>) -> Result<(), String> {
        let constraints = &self.options.constraints;
        let Some(total) = constraints.total else { return Ok(()) };

        // A given element comes with its own row, which need not be among the others.
        let mut weights: FxHashMap<usize, f64> = FxHashMap::default();
        for element in self.elements().chain(self.options.given.iter().map(|(element, _)| element.view())) {
            if amounts.contains_key(&element.id()) {
                weights.insert(element.id(), constraints.weight(element));
            }
        }
        let terms = weights.iter().map(|(id, weight)| weight * amounts[id]);
        let corner_size: f64 =
            weights.iter().map(|(&id, weight)| weight * self.options.lower.get(id).abs()).sum();
        within("the total", terms, (f64::NEG_INFINITY, total), || corner_size + self.size_below_zero())
    }

    /// Amounts count from their lower ends, so a negative end leaves its rounding in them.
    fn size_below_zero(&self) -> f64 {
        let constraints = &self.options.constraints;
        let size = |element: Element<'_>| {
            let weight = if constraints.total.is_some() { constraints.weight(element) } else { 1.0 };
            weight * (-self.options.lower.get(element.id())).max(0.0)
        };
        self.elements().map(size).sum()
    }

    fn check_groups(&self, amounts: &FxHashMap<usize, f64>) -> Result<Result<(), String>> {
        let Some(groups) = &self.options.constraints.groups else { return Ok(Ok(())) };
        let mut members = vec![Vec::new(); groups.capacities().len()];
        for (&id, &x) in amounts {
            members[groups.group_of(id)?].push(x);
        }
        let deepest = self.options.lower.values().iter().fold(0.0, |most: f64, lower| most.max(-lower));
        Ok(members.into_iter().zip(groups.capacities()).try_for_each(|(terms, &capacity)| {
            within("a group's capacity", terms.into_iter(), (f64::NEG_INFINITY, capacity as f64), || deepest)
        }))
    }

    fn check_linear(&self, amounts: &FxHashMap<usize, f64>) -> Result<(), String> {
        let Some(linear) = &self.options.constraints.linear else { return Ok(()) };
        for (number, (coefficients, limits)) in linear.rows().enumerate() {
            let terms =
                coefficients.entries().filter_map(|(id, coefficient)| Some(coefficient * amounts.get(&id)?));
            let least_size = || {
                let entries = || coefficients.entries().filter(|entry| entry.1 != 0.0);
                let sizes = entries().map(|(id, coefficient)| coefficient.abs() * (self.scale)(id));
                let corner = entries().map(|(id, coefficient)| (coefficient * self.lower_end(id)).abs());
                sizes.filter(|&size| size > 0.0).reduce(f64::min).unwrap_or(0.0) + corner.sum::<f64>()
            };
            within(linear.name(number), terms, limits, least_size)?;
        }
        Ok(())
    }

    fn lower_end(&self, id: usize) -> f64 {
        self.options.lower.check(id).map_or(0.0, |()| self.options.lower.get(id))
    }

    /// A closure that passes its bound is not what it was declared to be. Its point is still good, but no proof is.
    fn check_bound(&self, solution: &mut Solution) -> Result<()> {
        let Some(bound) = solution.least_bound else { return Ok(()) };
        // A value from samples may be above the true one, which is what bounds are for.
        if self.properties.is_sampled_at(solution.x.iter().copied()) {
            return Ok(());
        }
        let value = solution.value;
        let size = value.abs() + solution.gains.iter().map(|gain| gain.abs()).sum::<f64>();
        if value <= bound + AGREEMENT * size + solution.rounding_error || self.is_a_residue(solution) {
            return Ok(());
        }
        if !self.properties.is_black_box {
            return Err(failed(format!("its value {value} is above the bound {bound}")));
        }
        Guarantee::withdraw(solution, CONTRADICTED);
        solution.notes.push(CONTRADICTED.into());
        Ok(())
    }

    /// Whether the point is 0 to within the tolerance of the linear constraints. Where they leave little else, and the
    /// slope at 0 is infinite, such a point can be worth many times the optimum.
    fn is_a_residue(&self, solution: &Solution) -> bool {
        let is_tiny = |(&id, x): (&usize, &f64)| x.abs() <= FEASIBILITY * (self.scale)(id);
        let has_linear = self.options.constraints.linear.is_some();
        has_linear && !solution.x.is_empty() && solution.indices.iter().zip(&solution.x).all(is_tiny)
    }
}

/// `further_size` is what the tolerance is a share of beside the terms. It is asked for only if they do not suffice.
fn within(
    name: impl std::fmt::Display,
    terms: impl Iterator<Item = f64>,
    (lower, upper): (f64, f64),
    further_size: impl FnOnce() -> f64,
) -> Result<(), String> {
    let mut sum = 0.0;
    let mut size = 0.0;
    for term in terms {
        sum += term;
        size += term.abs();
    }
    let excess = (sum - upper).max(lower - sum);
    if excess <= FEASIBILITY * size || excess <= FEASIBILITY * (size + further_size()) {
        return Ok(());
    }
    Err(format!("{name} is missed by {excess}"))
}
