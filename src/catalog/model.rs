//! An objective that takes rows as the user has them.

use crate::multilinear::MeanField;
use std::borrow::Cow;
use std::sync::Arc;

use crate::data::{OwnedElement, Rows};
use crate::error::{Error, Result};
use crate::guarantee::Guarantee;
use crate::maximize::maximize_any;
use crate::objective::point::admitted_value;
use crate::objective::{AnyObjective, Kernel, Objective, PerElement, WithCost};
use crate::options::Options;
use crate::solution::Solution;
use crate::stop::{Status, Stopped};
use crate::stream::Stream;
use crate::workers::Workers;

/// Similarities are made this many at a time for a stream.
const SIMILARITIES_AT_ONCE: usize = 1 << 21;

/// An objective, perhaps with its data, that takes rows as the user has them.
#[derive(Clone)]
pub(crate) struct Model<'a> {
    pub objective: AnyObjective<'a>,
    data: Option<Arc<Rows<'a>>>,
    /// The objective reads each row's similarities to these.
    pub(super) clients: Option<Arc<(Kernel, Rows<'a>)>>,
    /// If the objective subtracts what comes with the rows: whether that may be a cost, or only a bonus.
    pub(super) carried_costs: Option<bool>,
}

impl<'a> Model<'a> {
    pub fn new(objective: AnyObjective<'a>) -> Self {
        Self { objective, data: None, clients: None, carried_costs: None }
    }

    pub fn compared_with(self, kernel: Kernel, clients: Rows<'a>) -> Self {
        Self { clients: Some(Arc::new((kernel, clients))), ..self }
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
        let objective = MeanField::of(self.objective, self.data.as_ref().map(|data| data.len()));
        Self { objective: AnyObjective::new(objective), ..self }
    }

    pub fn data(&self) -> Result<&Rows<'a>> {
        self.data
            .as_deref()
            .ok_or(Error::unsupported("the objective was made without data, which only a stream can add"))
    }

    /// The user's rows as the objective reads them. If the run is stopped: the first ones, and the reason.
    pub(super) fn prepare_some<'r>(
        &self,
        rows: &'r Rows<'r>,
        workers: &Workers,
    ) -> Result<(Cow<'r, Rows<'r>>, Option<Status>)> {
        let Some((kernel, clients)) = self.clients.as_deref() else { return Ok((Cow::Borrowed(rows), None)) };
        kernel.similarities_on(workers, rows, clients).map(|(rows, stopped)| (Cow::Owned(rows), stopped))
    }

    /// All the user's rows as the objective reads them. A stop is an error.
    pub fn prepare<'r>(&self, rows: &'r Rows<'r>, workers: &Workers) -> Result<Cow<'r, Rows<'r>>> {
        let (rows, stopped) = self.prepare_some(rows, workers)?;
        stopped.map_or(Ok(rows), |reason| Err(Stopped::error(reason)))
    }

    /// The elements of `rows` that have these ids, with their amounts.
    fn point(&self, rows: &Rows<'_>, x: &[(usize, f64)]) -> Result<Vec<(OwnedElement, f64)>> {
        let find = rows.finder();
        let member = |&(id, amount): &(usize, f64)| {
            let row = find(id).map(|at| rows.slice(at..at + 1))?;
            Ok((self.prepare(&row, &Workers::new(Some(1)))?.at(0).with_id(id).into(), amount))
        };
        x.iter().map(member).collect()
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
        Self { objective, ..self.clone() }
    }

    /// The objective with its data inside it.
    pub fn on_its_rows(&self, workers: &Workers) -> Result<crate::objective::OnRows<'a>> {
        let rows = match self.clients {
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
        admitted_value(
            &self.objective,
            &point.iter().map(|(element, amount)| (element.view(), *amount)).collect::<Vec<_>>(),
        )
    }

    /// Also returns the stream, if one ran.
    pub fn maximize(&self, options: &Options) -> Result<(Solution, Option<Stream<'a>>)> {
        let (data, options) = (self.data()?, &options.clone().started());
        if self.clients.is_some() && !options.needs_ground_set() {
            let mut stream = Stream::of(self.objective.clone(), options)?;
            options.constraints.check_size_of(data)?;
            self.push(&mut stream, data)?;
            return Ok((stream.result()?, Some(stream)));
        }
        options.check()?;
        match self.prepare_some(data, &options.workers(&self.objective))? {
            (rows, None) => maximize_any(self.objective.clone(), &rows, options),
            // Every row with a lower end is part of every feasible point.
            (_, Some(reason)) if !options.lower.is_all(0.0) => Err(Stopped::error(reason)),
            (rows, Some(reason)) => {
                let (mut solution, stream) =
                    maximize_any(self.objective.clone(), &rows, &options.clone().winding_up())?;
                Guarantee::withdraw(&mut solution, reason);
                Ok((solution, stream))
            }
        }
    }

    /// The parts of a batch, in each of which the similarities are few enough to hold.
    pub(super) fn parts(&self, rows: &Rows<'_>) -> Result<Vec<std::ops::Range<usize>>> {
        let Some((_, clients)) = self.clients.as_deref() else {
            return Ok(std::iter::once(0..rows.len()).collect());
        };
        rows.iter().try_for_each(|row| row.check_finite())?;
        let size = (SIMILARITIES_AT_ONCE / clients.len().max(1)).max(1);
        Ok((0..rows.len()).step_by(size).map(|start| start..rows.len().min(start + size)).collect())
    }

    pub(super) fn push(&self, stream: &mut Stream<'_>, rows: &Rows<'_>) -> Result<Status> {
        for part in self.parts(rows)? {
            let part = rows.slice(part);
            let status = match self.prepare_some(&part, stream.workers())? {
                (prepared, None) => stream.push_batch(&prepared)?,
                (_, Some(reason)) => stream.mark_stopped(reason),
            };
            if status != Status::Complete {
                return Ok(status);
            }
        }
        Ok(Status::Complete)
    }
}
