//! An objective that takes rows as the user has them.

use std::borrow::Cow;
use std::sync::Arc;

use crate::data::{OwnedElement, Rows};
use crate::driver::facilities::{Candidates, Facilities};
use crate::driver::frontier::{self, Limits};
use crate::driver::{self, Data, Outcome, cheapest};
use crate::error::{Error, Result};
use crate::model::options::Options;
use crate::multilinear::MeanField;
use crate::objective::point::reported_value;
use crate::objective::{AnyObjective, Objective, PerElement, WithCost};
use crate::runtime::stop::Status;
use crate::runtime::workers::Workers;
use crate::solution::Solution;
use crate::stream::Stream;

/// An objective, perhaps with its data, that takes rows as the user has them.
#[derive(Clone)]
pub(crate) struct Model<'a> {
    pub objective: AnyObjective<'a>,
    data: Option<Arc<Rows<'a>>>,
    /// The objective reads each row's similarities to some clients.
    pub(super) facilities: Option<Arc<Facilities<'a>>>,
    /// The objective is the built-in one, with at most costs and bonuses.
    is_plain: bool,
    /// What was chosen for the user in making it.
    pub notes: Vec<String>,
    /// If the objective subtracts what comes with the rows: whether that may be a cost, or only a bonus.
    pub(super) carried_costs: Option<bool>,
}

impl<'a> Model<'a> {
    pub fn new(objective: AnyObjective<'a>) -> Self {
        Self {
            objective,
            data: None,
            facilities: None,
            is_plain: true,
            notes: Vec::new(),
            carried_costs: None,
        }
    }

    pub fn serving(self, facilities: Facilities<'a>) -> Self {
        Self { facilities: Some(Arc::new(facilities)), ..self }
    }

    /// With its data, less any costs that came with that.
    pub fn on(self, data: Option<Rows<'a>>) -> Self {
        let model = if let Some(has_cost) = data.as_ref().and_then(Rows::carried_costs) {
            self.carrying(has_cost)
        } else {
            self
        };
        Self { data: data.map(Arc::new), ..model }
    }

    /// Less the costs that come with the rows, unless it is that already.
    pub fn carrying(self, has_cost: bool) -> Self {
        match self.carried_costs {
            Some(_) => self,
            None => Self {
                objective: AnyObjective::new(WithCost::carried(self.objective, has_cost)),
                carried_costs: Some(has_cost),
                ..self
            },
        }
    }

    pub fn less(self, cost: &PerElement) -> Result<Self> {
        if *cost == PerElement::Uniform(0.0) {
            return Ok(self);
        }
        if let Some((data, costs)) = self.data.as_ref().filter(|data| !data.has_ids()).zip(cost.size()) {
            crate::error::require_size("the number of costs", data.len(), costs)?;
        }
        Ok(Self { objective: AnyObjective::new(WithCost::of(self.objective, cost.clone())?), ..self })
    }

    pub fn mean_field(self) -> Self {
        let objective = MeanField::of(self.objective.clone(), self.data.as_ref().map(|data| data.len()));
        self.with_objective(AnyObjective::new(objective))
    }

    pub fn data(&self) -> Result<&Rows<'a>> {
        self.data
            .as_deref()
            .ok_or(Error::unsupported("the objective was made without data, which only a stream can add"))
    }

    /// The user's rows as the objective reads them. A stop is an error.
    pub fn prepare<'r>(&self, rows: &'r Rows<'r>, workers: &Workers) -> Result<Cow<'r, Rows<'r>>> {
        self.facilities
            .as_ref()
            .map_or(Ok(Cow::Borrowed(rows)), |facilities| facilities.table(rows, workers).map(Cow::Owned))
    }

    /// The elements of `rows` that have these ids, with their amounts.
    fn point(&self, rows: &Rows<'_>, x: &[(usize, f64)]) -> Result<Vec<(OwnedElement, f64)>> {
        let find = rows.finder();
        let mut chosen = Rows::default();
        let mut scratch = Vec::new();
        let positions = x.iter().map(|&(id, _)| find(id)).collect::<Result<Vec<_>>>()?;
        positions.iter().try_for_each(|&at| chosen.push(rows.read(at, &mut scratch)))?;
        let chosen = chosen.widened(rows.width()).standing_for(rows, positions.iter().copied());
        let chosen = self.prepare(&chosen, &Workers::new(None))?;
        Ok(chosen.iter().zip(x).map(|(row, &(id, amount))| (row.with_id(id).into(), amount)).collect())
    }

    /// The options, with those elements of `rows` as already chosen.
    pub fn give(&self, options: Options, rows: &Rows<'_>, x: &[(usize, f64)]) -> Result<Options> {
        Ok(options.given(self.point(rows, x)?.iter().map(|(element, amount)| (element.view(), *amount))))
    }

    /// Deterministic pipage rounding on the objective's multilinear extension.
    pub fn pipage(
        &self,
        x: &crate::vector::SparseVector,
        partition: &crate::multilinear::Partition,
        workers: &Workers,
    ) -> Result<crate::vector::SparseVector> {
        use crate::multilinear::{Multilinear, pipage_deterministic};
        let (extension, _) = Multilinear::of(self.objective.clone()).for_support(x.support_size());
        pipage_deterministic(&extension, &*self.prepare(self.data()?, workers)?, x, partition)
    }

    pub fn with_objective(&self, objective: AnyObjective<'a>) -> Self {
        Self { objective, is_plain: false, ..self.clone() }
    }

    /// The objective with its data inside it.
    pub fn on_its_rows(&self, workers: &Workers) -> Result<crate::objective::OnRows<'a>> {
        let rows = match self.facilities {
            Some(_) => self.prepare(self.data()?, workers)?.into_owned().into_owned(),
            None => self.data()?.clone(),
        };
        crate::objective::OnRows::of(self.objective.clone(), rows)
    }

    /// The value at a point anywhere in the objective's domain.
    pub fn evaluate(&self, rows: &Rows<'_>, x: &[(usize, f64)]) -> Result<f64> {
        let mut point = self.point(rows, x)?;
        point.sort_by_key(|(element, _)| element.view().id());
        if let Some(pair) = point.windows(2).find(|pair| pair[0].0.view().id() == pair[1].0.view().id()) {
            return Err(Error::DuplicateElement { id: pair[0].0.view().id() });
        }
        for (element, amount) in &point {
            self.objective.check(element.view())?;
            self.objective.properties().check_coordinate(element.view().id(), *amount)?;
        }
        reported_value(
            &self.objective,
            &point.iter().map(|(element, amount)| (element.view(), *amount)).collect::<Vec<_>>(),
        )
    }

    /// Also returns the stream, if one ran.
    pub fn maximize(&self, options: &Options) -> Result<(Solution, Option<Stream<'a>>)> {
        let Outcome { solution, stream } =
            driver::run(self.objective.clone(), self.for_the_driver()?, options)?;
        Ok((self.with_notes(solution), stream))
    }

    pub fn frontier(&self, limits: Limits<'_>, options: &Options) -> Result<Vec<Solution>> {
        let solutions = frontier::solve(self.objective.clone(), self.for_the_driver()?, limits, options)?;
        Ok(solutions.into_iter().map(|solution| self.with_notes(solution)).collect())
    }

    pub fn cheapest(&self, target: f64, options: &Options) -> Result<Solution> {
        Ok(self.with_notes(cheapest::solve(self.objective.clone(), self.for_the_driver()?, target, options)?))
    }

    fn for_the_driver(&self) -> Result<Data<'_>> {
        let rows = self.data()?;
        Ok(match &self.facilities {
            Some(facilities) => Data::Candidates(Candidates { facilities, rows, is_plain: self.is_plain }),
            None => Data::Rows(rows),
        })
    }

    fn with_notes(&self, mut solution: Solution) -> Solution {
        solution.notes.extend_from_slice(&self.notes);
        solution
    }

    /// The parts of a batch, in each of which the similarities are few enough to hold.
    pub(super) fn parts(&self, rows: &Rows<'_>, workers: &Workers) -> Result<Vec<std::ops::Range<usize>>> {
        self.facilities.as_ref().map_or(Ok(std::iter::once(0..rows.len()).collect()), |facilities| {
            facilities.parts(rows, workers)
        })
    }

    pub(super) fn push(&self, stream: &mut Stream<'_>, rows: &Rows<'_>) -> Result<Status> {
        match &self.facilities {
            Some(facilities) => facilities.push(stream, rows),
            None => stream.push_batch(rows),
        }
    }
}
