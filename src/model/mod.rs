//! From the caller's objective, rows and options to a model that can be solved many times.
//!
//! [`options`] holds the problem as the caller states it. [`presolve`] moves it into the unit box, cuts that box, and
//! keeps the way back. A [`CompiledModel`] adds the elements and the feasible set.

pub(crate) mod options;
pub(crate) mod presolve;

use std::sync::Arc;

use options::{Algorithm, Options};
use presolve::Presolved;

use crate::data::{Element, Rows};
use crate::error::Result;
use crate::feasible::FeasibleSet;
use crate::objective::point::{check_size, checked_elements};
use crate::objective::sweep::Member;
use crate::objective::{AnyObjective, Objective};
use crate::problem::{Problem, Settings};

/// Nothing in it changes while it is solved: each solve counts and caches in a [`Problem`] of its own.
pub(crate) struct CompiledModel<'a, 'r> {
    pub presolved: Presolved<'a>,
    /// The elements that solvers may raise. Empty for a stream that needs each only once.
    pub elements: Vec<Element<'r>>,
    pub feasible: Arc<FeasibleSet>,
    pub settings: Settings,
}

impl<'a, 'r> CompiledModel<'a, 'r> {
    pub fn new(objective: AnyObjective<'a>, rows: &'r Rows<'_>, options: &Options) -> Result<Self> {
        // Check the input.
        options.check()?;
        check_size(&objective, rows)?;
        options.constraints.check_size_of(rows)?;
        let settings = options.settings(&objective);
        let mut elements = Vec::new();
        if options.needs_ground_set() {
            elements = checked_elements(&objective, rows, &settings.workers)?;
        }

        // Presolve.
        let presolved = Presolved::new(objective, options, Some(&elements))?;
        check_size(&presolved.objective, rows)?;
        if options.is_streaming() {
            for &element in &elements {
                presolved.check_in_total(element)?;
            }
        }

        // State the constraints on the elements that are left.
        let mut feasible = FeasibleSet::default();
        if let Some(oracle) = &options.constraints.oracle {
            let oracle = presolved.oracle_beside_given(oracle.clone(), &elements)?;
            elements.retain(|element| !presolved.is_given(element.id()));
            feasible = presolved.feasible_set(&elements)?;
            feasible.oracle = Some(Arc::new(oracle));
        } else if options.needs_ground_set() {
            elements.retain(|&element| presolved.is_free(element));
            feasible = presolved.feasible_set(&elements)?;
            let has_all = elements.len() + options.given.len() >= rows.len();
            if has_all
                && options.is_convex(presolved.objective.properties())
                && presolved.objective.properties().has_curve_sum
            {
                feasible.uncut_ends = presolved.uncut_ends(&elements);
            }
        }
        // Frank-Wolfe takes a polytope, and no k.
        if settings.discrete && options.algorithm != Some(Algorithm::FrankWolfe) {
            feasible = feasible.with_counts_as_k();
        }
        Ok(Self { presolved, elements, feasible: Arc::new(feasible), settings })
    }

    pub fn options(&self) -> &Options {
        &self.presolved.options
    }

    /// What a solver is given.
    pub fn problem(&self) -> Problem<'_> {
        let objective = self.presolved.objective.clone();
        let mut problem =
            Problem::new(objective, &self.elements, self.feasible.clone(), self.settings.clone());
        problem.hint = self.start();
        if problem.is_on_sets() {
            problem.hint.iter_mut().for_each(|member| member.amount = 1.0);
        }
        problem
    }

    /// The caller's start, as near as the box, the steps and k allow. It may miss the other constraints.
    pub fn start(&self) -> Vec<Member> {
        let Some(start) = &self.options().start else { return Vec::new() };
        let mut members = self.members(&start.ids, &start.x);
        if self.settings.discrete || self.options().is_integer() {
            for member in &mut members {
                let span = self.presolved.span(self.elements[member.at]);
                let levels = if self.settings.discrete { 1.0 } else { span };
                member.amount = (member.amount * levels).round() / levels;
            }
            members.retain(|member| member.amount > 0.0);
        }
        if members.len() > self.feasible.k {
            members.sort_by(|a, b| b.amount.total_cmp(&a.amount));
            members.truncate(self.feasible.k);
        }
        members
    }

    /// The solvers' members for the caller's amounts `x` of ascending ids.
    pub fn members(&self, ids: &[usize], x: &[f64]) -> Vec<Member> {
        let mut members = Vec::new();
        for (at, &element) in self.elements.iter().enumerate() {
            let amount = ids.binary_search(&element.id()).map_or(0.0, |place| x[place]);
            members.push(Member { at, amount: self.presolved.unit_coordinate(element, amount) });
        }
        members.retain(|member| member.amount > 0.0);
        members
    }

    /// How far each element can rise, in the caller's units. For integer amounts these are its steps from 0 to 1.
    pub fn spans(&self) -> Vec<f64> {
        self.elements.iter().map(|&element| self.presolved.span(element)).collect()
    }
}
