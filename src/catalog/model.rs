use std::borrow::Cow;
use std::sync::Arc;

use crate::data::{OwnedElement, Rows};
use crate::error::{Error, Result};
use crate::frame::Frame;
use crate::maximize::maximize_any;
use crate::objective::point::value_of;
use crate::objective::{AnyObjective, Kernel, Objective, PerElement, WithCost};
use crate::options::Options;
use crate::solution::{Solution, Status};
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
    clients: Option<Arc<(Kernel, Rows<'a>)>>,
}

impl<'a> Model<'a> {
    pub fn new(
        objective: AnyObjective<'a>,
        data: Option<Rows<'a>>,
        clients: Option<(Kernel, Rows<'a>)>,
    ) -> Self {
        Self { objective, data: data.map(Arc::new), clients: clients.map(Arc::new) }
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

    pub fn data(&self) -> Result<&Rows<'a>> {
        self.data
            .as_deref()
            .ok_or(Error::unsupported("the objective was made without data, which only a stream can add"))
    }

    /// The user's rows as the objective reads them.
    pub fn prepare<'r>(&self, rows: &'r Rows<'r>, threads: Option<usize>) -> Result<Cow<'r, Rows<'r>>> {
        let Some((kernel, clients)) = self.clients.as_deref() else { return Ok(Cow::Borrowed(rows)) };
        kernel.similarities_on(&Workers::new(threads), rows, clients).map(Cow::Owned)
    }

    /// The elements of `rows` that have these ids, with their amounts.
    fn point(&self, rows: &Rows<'_>, x: &[(usize, f64)]) -> Result<Vec<(OwnedElement, f64)>> {
        let find = rows.finder();
        let member = |&(id, amount): &(usize, f64)| {
            let row = find(id).map(|at| rows.slice(at..at + 1))?;
            Ok((self.prepare(&row, Some(1))?.at(0).with_id(id).into(), amount))
        };
        x.iter().map(member).collect()
    }

    /// The options, with those elements of `rows` as already chosen.
    pub fn give(&self, options: Options, rows: &Rows<'_>, x: &[(usize, f64)]) -> Result<Options> {
        Ok(options.given(self.point(rows, x)?.iter().map(|(element, amount)| (element.view(), *amount))))
    }

    /// Deterministic pipage rounding on the objective's multilinear extension.
    #[cfg(any(feature = "capi", feature = "python"))]
    pub fn pipage(
        &self,
        x: &crate::vector::SparseVector,
        partition: &crate::multilinear::Partition,
    ) -> Result<crate::vector::SparseVector> {
        use crate::multilinear::{Multilinear, pipage_deterministic};
        let (extension, _) = Multilinear::of(self.objective.clone()).for_support(x.support_size());
        pipage_deterministic(&extension, &*self.prepare(self.data()?, None)?, x, partition)
    }

    #[cfg(feature = "python")]
    pub fn with_objective(&self, objective: AnyObjective<'a>) -> Self {
        Self { objective, ..self.clone() }
    }

    /// The objective with its data inside it.
    #[cfg(feature = "python")]
    pub fn on_its_rows(&self) -> Result<crate::objective::OnRows<'a>> {
        let rows = match self.clients {
            Some(_) => self.prepare(self.data()?, None)?.into_owned().into_owned(),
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
        value_of(&self.objective, point.iter().map(|(element, amount)| (element.view(), *amount)))
    }

    /// Also returns the stream, if one ran.
    pub fn maximize(&self, options: &Options) -> Result<(Solution, Option<Stream<'a>>)> {
        let data = self.data()?;
        if self.clients.is_none() || options.needs_ground_set() {
            return maximize_any(self.objective.clone(), &*self.prepare(data, options.threads)?, options);
        }
        let mut stream = self.stream(options)?;
        stream.push_batch(data)?;
        Ok((stream.inner.result()?, Some(stream.inner)))
    }

    pub fn stream(&self, options: &Options) -> Result<ModelStream<'a>> {
        let inner = Stream::on(Frame::new(self.objective.clone(), options, None)?, options)?;
        Ok(ModelStream { inner, model: self.clone(), threads: options.threads })
    }
}

/// A stream that takes rows as the user has them.
#[derive(Clone)]
pub(crate) struct ModelStream<'a> {
    pub inner: Stream<'a>,
    model: Model<'a>,
    threads: Option<usize>,
}

impl ModelStream<'_> {
    /// The parts of a batch, in each of which the similarities are few enough to hold.
    fn parts(&self, rows: &Rows<'_>) -> Result<Vec<std::ops::Range<usize>>> {
        let Some((_, clients)) = self.model.clients.as_deref() else {
            return Ok(std::iter::once(0..rows.len()).collect());
        };
        rows.iter().try_for_each(|row| row.check_finite())?;
        let size = (SIMILARITIES_AT_ONCE / clients.len().max(1)).max(1);
        Ok((0..rows.len()).step_by(size).map(|start| start..rows.len().min(start + size)).collect())
    }

    pub fn push_batch(&mut self, rows: &Rows<'_>) -> Result<Status> {
        for part in self.parts(rows)? {
            let status = self.inner.push_batch(&*self.model.prepare(&rows.slice(part), self.threads)?)?;
            if status != Status::Complete {
                return Ok(status);
            }
        }
        Ok(Status::Complete)
    }

    #[cfg(any(feature = "capi", feature = "python"))]
    pub fn screen(&self, rows: &Rows<'_>) -> Result<Vec<usize>> {
        let mut survivors = Vec::new();
        for part in self.parts(rows)? {
            let found = self.inner.screen(&*self.model.prepare(&rows.slice(part.clone()), self.threads)?)?;
            survivors.extend(found.into_iter().map(|at| part.start + at));
        }
        Ok(survivors)
    }
}
