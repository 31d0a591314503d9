//! The linear constraints as the caller states them: by ids, and in the caller's units.

use std::any::Any;
use std::sync::Arc;

use super::constraint::{Name, Row};
use super::polytope::{Knapsack, LinearOracle, require_elements};
use super::sum::Sum;
use crate::data::{Element, Rows};
use crate::error::{Error, Result, require, require_known, require_non_negative, require_size};
use crate::multilinear::Partition;
use crate::objective::PerElement;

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

    pub(crate) fn name(&self, number: usize) -> String {
        self.names.get(number).cloned().unwrap_or_else(|| format!("row {number}"))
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
        self.total.map_or(Ok(()), |total| require_non_negative("total", total))?;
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
        let width = self
            .linear
            .as_ref()
            .filter(|linear| !linear.limits.is_empty())
            .map(|linear| linear.coefficients.width());
        [self.weights.size(), self.groups.as_ref().and_then(Partition::size), width]
            .into_iter()
            .try_for_each(|size| require_elements(rows.len(), size))
    }

    /// What a unit of the element takes of the total. Its id must have been checked.
    #[inline]
    pub fn weight(&self, element: Element<'_>) -> f64 {
        self.weights.get(element.id()) * element.terms().weight
    }

    /// The rows for raising `elements` from `base`, which may hold other elements too.
    pub fn rows(&self, elements: &[Element<'_>], base: &[(Element<'_>, f64)]) -> Result<Vec<Row>> {
        let all = || elements.iter().copied().chain(base.iter().map(|member| member.0)).enumerate();
        let enter = |row: &mut Row, at: usize, coefficient: f64| {
            if coefficient != 0.0 {
                row.entries.push((at, coefficient));
            }
        };
        let mut rows = Vec::new();
        if let Some(total) = self.total {
            let mut row = Row::new(Name::Total, f64::NEG_INFINITY, total);
            row.entries.reserve_exact(elements.len());
            for (at, element) in all() {
                self.weights.check(element.id())?;
                enter(&mut row, at, self.weight(element));
            }
            rows.push(row);
        }
        if let Some(groups) = &self.groups {
            let first = rows.len();
            let name = |group: usize| {
                Name::Group(self.group_names.get(group).cloned().unwrap_or_else(|| group.to_string()))
            };
            rows.extend(
                groups
                    .capacities()
                    .iter()
                    .enumerate()
                    .map(|(group, &most)| Row::new(name(group), f64::NEG_INFINITY, most as f64)),
            );
            for (at, element) in all() {
                enter(&mut rows[first + groups.group_of(element.id())?], at, 1.0);
            }
        }
        if let Some(linear) = self.linear.as_ref().filter(|linear| !linear.limits.is_empty()) {
            let mut places: rustc_hash::FxHashMap<usize, Vec<usize>> = Default::default();
            for (at, element) in all() {
                require_known(element.id(), linear.coefficients.width())?;
                places.entry(element.id()).or_default().push(at);
            }
            for (number, (coefficients, (lower, upper))) in linear.rows().enumerate() {
                let mut row = Row::new(Name::Linear(linear.name(number)), lower, upper);
                for (id, coefficient) in coefficients.entries() {
                    places.get(&id).into_iter().flatten().for_each(|&at| enter(&mut row, at, coefficient));
                }
                rows.push(row);
            }
        }

        // Move the base's terms into the limits.
        for row in rows.iter_mut().filter(|_| !base.is_empty()) {
            let mut terms = Sum::default();
            for (at, coefficient) in row.entries.extract_if(.., |(at, _)| *at >= elements.len()) {
                terms = terms.plus_product(coefficient, base[at - elements.len()].1);
            }
            row.set_aside_exactly(terms);
        }
        Ok(rows)
    }
}
