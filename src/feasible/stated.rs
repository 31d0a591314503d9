//! The linear constraints as the caller states them: by ids, and in the caller's units.

use std::any::Any;
use std::sync::Arc;

use super::constraint::{Constraint, Name};
use super::polytope::{Knapsack, LinearOracle, require_elements};
use super::sum::Sum;
use crate::data::{Element, Rows};
use crate::error::{Error, Result, require, require_known, require_non_negative, require_size};
use crate::multilinear::Partition;
use crate::objective::PerElement;
use crate::objective::tally::Tally;

/// lower ≤ A·x ≤ upper, with a row of A for each constraint and a column for each id.
#[derive(Clone, Debug)]
pub struct LinearConstraint {
    coefficients: Rows<'static>,
    limits: Vec<(f64, f64)>,
    /// What messages call the rows, if not by their numbers.
    pub(crate) names: Vec<String>,
}

impl LinearConstraint {
    /// A may be dense or sparse. A limit may be infinite, and equal limits make an equation.
    ///
    /// # Errors
    /// Unless each row has finite coefficients, and two limits that rise.
    pub fn new<'a>(coefficients: impl Into<Rows<'a>>, lower: &[f64], upper: &[f64]) -> Result<Self> {
        let coefficients = coefficients.into().into_owned();
        require_size("the number of lower limits", coefficients.len(), lower.len())?;
        require_size("the number of upper limits", coefficients.len(), upper.len())?;
        let limits: Vec<(f64, f64)> = lower.iter().copied().zip(upper.iter().copied()).collect();
        for (at, (row, &(lower, upper))) in coefficients.iter().zip(&limits).enumerate() {
            let is_interval = lower <= upper && lower < f64::INFINITY && upper > f64::NEG_INFINITY;
            require(
                is_interval,
                "a constraint's limits",
                "numbers that rise",
                format_args!("{lower} and {upper} in row {at}"),
            )?;
            if let Some((column, value)) = row.entries().find(|entry| !entry.1.is_finite()) {
                require(
                    false,
                    "a constraint's coefficient",
                    "finite",
                    format_args!("{value} in row {at}, column {column}"),
                )?;
            }
        }
        Ok(Self { coefficients, limits, names: Vec::new() })
    }

    /// Each constraint's coefficients and limits.
    pub(crate) fn rows(&self) -> impl Iterator<Item = (Element<'_>, (f64, f64))> {
        self.coefficients.iter().zip(self.limits.iter().copied())
    }

    /// The constraints by the positions of these elements. An id may be among them twice.
    fn on<'e>(&self, elements: impl Iterator<Item = Element<'e>>) -> Result<Vec<Constraint>> {
        if self.limits.is_empty() {
            return Ok(Vec::new());
        }
        // Link each id's positions from the last to the first. A link is 1 more than a position, so that 0 ends the chain.
        let mut last = Tally::<usize>::default();
        let mut earlier = Vec::with_capacity(elements.size_hint().0);
        for (at, element) in elements.enumerate() {
            require_known(element.id(), self.coefficients.width())?;
            earlier.push(std::mem::replace(last.at(element.id()), at + 1));
        }

        let mut constraints = Vec::with_capacity(self.limits.len());
        for (number, (coefficients, (lower, upper))) in self.rows().enumerate() {
            let mut constraint = Constraint::new(self.name(number), lower, upper);
            constraint.entries.reserve_exact(coefficients.columns().map_or(0, <[usize]>::len));
            for (id, coefficient) in coefficients.entries() {
                let mut link = last.get(id);
                while link > 0 {
                    constraint.enter(link - 1, coefficient);
                    link = earlier[link - 1];
                }
            }
            constraints.push(constraint);
        }
        Ok(constraints)
    }

    pub(crate) fn name(&self, number: usize) -> Name {
        self.names.get(number).map_or(Name::Row(number), |name| Name::Linear(name.clone()))
    }
}

#[derive(Clone)]
pub(crate) struct Constraints {
    pub total: Option<f64>,
    /// Each is multiplied by the weight that comes with its element's row.
    pub weights: PerElement,
    pub groups: Option<Partition>,
    /// What messages call the groups, if not by their numbers.
    pub group_names: Arc<[String]>,
    pub linear: Option<Arc<LinearConstraint>>,
    pub oracle: Option<Arc<dyn LinearOracle>>,
    /// What the last polytope has set, which the next one replaces.
    from_polytope: FromPolytope,
    /// The weights that were given apart from a polytope, and outlast it.
    own_weights: PerElement,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum FromPolytope {
    Nothing,
    Total,
    Groups,
}

impl Default for Constraints {
    fn default() -> Self {
        Self {
            total: None,
            weights: PerElement::Uniform(1.0),
            groups: None,
            group_names: Arc::default(),
            linear: None,
            oracle: None,
            from_polytope: FromPolytope::Nothing,
            own_weights: PerElement::Uniform(1.0),
        }
    }
}

impl Constraints {
    pub fn set_total(&mut self, total: f64) {
        self.total = Some(total);
        if self.from_polytope == FromPolytope::Total {
            // The polytope's weights now belong to this total.
            self.from_polytope = FromPolytope::Nothing;
            self.own_weights = self.weights.clone();
        }
        self.weights = self.own_weights.clone();
    }

    pub fn set_weights(&mut self, weights: PerElement) {
        self.own_weights = weights.clone();
        self.weights = weights;
    }

    pub fn set_groups(&mut self, groups: Partition) {
        self.groups = Some(groups);
        self.group_names = Arc::default();
        if self.from_polytope == FromPolytope::Groups {
            self.from_polytope = FromPolytope::Nothing;
        }
    }

    /// Sets `polytope` in place of any earlier one.
    pub fn set_polytope(&mut self, polytope: impl LinearOracle) {
        match std::mem::replace(&mut self.from_polytope, FromPolytope::Nothing) {
            FromPolytope::Nothing => {}
            FromPolytope::Groups => self.groups = None,
            FromPolytope::Total => {
                self.total = None;
                self.weights = PerElement::Uniform(1.0);
            }
        }
        self.oracle = None;

        // The built-in polytopes are linear constraints, which go with all others.
        let known: &dyn Any = &polytope;
        if let Some(knapsack) = known.downcast_ref::<Knapsack>() {
            self.set_total(knapsack.total);
            if knapsack.weights.size().is_some() {
                self.weights = knapsack.weights.clone();
            }
            self.from_polytope = FromPolytope::Total;
        } else if let Some(groups) = known.downcast_ref::<Partition>() {
            self.set_groups(groups.clone());
            self.from_polytope = FromPolytope::Groups;
        } else {
            self.oracle = Some(Arc::new(polytope));
        }
    }

    /// How many kinds of constraint there are.
    pub fn count(&self) -> usize {
        [self.total.is_some(), self.groups.is_some(), self.linear.is_some(), self.oracle.is_some()]
            .into_iter()
            .filter(|&is_set| is_set)
            .count()
    }

    pub fn check(&self) -> Result<()> {
        if let Some(total) = self.total {
            require_non_negative("total", total)?;
        }
        for (id, weight) in self.weights.values().iter().enumerate() {
            let weight = Element::dense(id, std::slice::from_ref(weight));
            weight.check_non_negative("a weight in the total is a price").map_err(Error::without_column)?;
        }
        if self.total.is_none() && self.weights != PerElement::Uniform(1.0) {
            return Err(Error::unsupported("weights need a total"));
        }
        Ok(())
    }

    /// Rows that name no ids of their own must be as many as the constraints have.
    pub fn check_size_of(&self, rows: &Rows<'_>) -> Result<()> {
        if rows.has_ids() {
            return Ok(());
        }
        require_elements(rows.len(), self.weights.size())?;
        require_elements(rows.len(), self.groups.as_ref().and_then(Partition::size))?;
        match &self.linear {
            Some(linear) if !linear.limits.is_empty() => {
                require_elements(rows.len(), Some(linear.coefficients.width()))
            }
            _ => Ok(()),
        }
    }

    /// What a unit of the element takes of the total. Its id must have been checked.
    #[inline]
    pub fn weight(&self, element: Element<'_>) -> f64 {
        self.weights.get(element.id()) * element.terms().weight
    }

    /// The constraints on raising `elements` from `base`, which may hold other elements too: the total, the groups, and
    /// the caller's own, in that order.
    pub fn on(&self, elements: &[Element<'_>], base: &[(Element<'_>, f64)]) -> Result<Vec<Constraint>> {
        // The base's coefficients come after the elements'.
        let all = elements.iter().copied().chain(base.iter().map(|&(element, _)| element));
        let mut constraints = Vec::new();
        if let Some(total) = self.total {
            constraints.push(self.of_the_total(total, all.clone())?);
        }
        if let Some(groups) = &self.groups {
            constraints.extend(self.of_groups(groups, all.clone())?);
        }
        if let Some(linear) = &self.linear {
            constraints.extend(linear.on(all)?);
        }

        // Move the base's terms into the limits.
        if !base.is_empty() {
            for constraint in &mut constraints {
                let mut terms = Sum::default();
                for (at, coefficient) in constraint.entries.extract_if(.., |(at, _)| *at >= elements.len()) {
                    let (_, amount) = base[at - elements.len()];
                    terms = terms.plus_product(coefficient, amount);
                }
                constraint.set_aside(terms);
            }
        }
        Ok(constraints)
    }

    fn of_the_total<'e>(
        &self,
        total: f64,
        elements: impl Iterator<Item = Element<'e>>,
    ) -> Result<Constraint> {
        let mut constraint = Constraint::new(Name::Total, f64::NEG_INFINITY, total);
        constraint.entries.reserve_exact(elements.size_hint().0);
        for (at, element) in elements.enumerate() {
            self.weights.check(element.id())?;
            constraint.enter(at, self.weight(element));
        }
        Ok(constraint)
    }

    fn of_groups<'e>(
        &self,
        groups: &Partition,
        elements: impl Iterator<Item = Element<'e>>,
    ) -> Result<Vec<Constraint>> {
        let mut constraints = Vec::new();
        for (group, &capacity) in groups.capacities().iter().enumerate() {
            let name = self.group_names.get(group).cloned().unwrap_or_else(|| group.to_string());
            constraints.push(Constraint::new(Name::Group(name), f64::NEG_INFINITY, capacity as f64));
        }
        for (at, element) in elements.enumerate() {
            constraints[groups.group_of(element.id())?].enter(at, 1.0);
        }
        Ok(constraints)
    }
}
