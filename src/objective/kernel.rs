use crate::data::{Element, Rows};
use crate::error::{Result, require_positive, require_size};
use crate::stop::Status;
use crate::workers::Workers;
use crate::{limits, memory};

/// How alike two rows of features are.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Kernel {
    /// γ of the Gaussian kernel, or `None` for the inner product.
    pub(super) gamma: Option<f64>,
}

impl Kernel {
    /// The inner product a·b.
    pub fn linear() -> Self {
        Self { gamma: None }
    }

    /// The Gaussian kernel exp(−γ‖a − b‖²).
    pub fn rbf(gamma: f64) -> Result<Self> {
        require_positive("gamma", gamma)?;
        Ok(Self { gamma: Some(gamma) })
    }

    #[inline]
    pub(super) fn between(self, a: Element<'_>, b: Element<'_>) -> f64 {
        self.gamma.map_or_else(|| a.dot(b), |gamma| (-gamma * a.squared_distance(b)).exp())
    }

    /// One row for each candidate, with its id and its similarity to each client.
    pub fn similarities(self, candidates: &Rows<'_>, clients: &Rows<'_>) -> Result<Rows<'static>> {
        Ok(self.similarities_on(&Workers::new(None), candidates, clients)?.0)
    }

    /// If the run is stopped: the rows of the first candidates, and the reason.
    pub(crate) fn similarities_on(
        self,
        workers: &Workers,
        candidates: &Rows<'_>,
        clients: &Rows<'_>,
    ) -> Result<(Rows<'static>, Option<Status>)> {
        if !candidates.is_empty() && !clients.is_empty() {
            require_size("the candidates' number of columns", clients.width(), candidates.width())?;
        }
        limits::DENSE_ENTRIES.check(candidates.len() as u128 * clients.len() as u128)?;
        candidates.iter().chain(clients.iter()).try_for_each(Element::check_finite)?;
        let (mut table, watch) = (memory::zeros(candidates.len() * clients.len())?, workers.stop.watch());
        let jobs = table.chunks_mut(clients.len().max(1)).zip(candidates.iter()).collect();
        let are_done = workers.map(jobs, |(row, candidate): (&mut [f64], _)| {
            let entries = (!watch.is_due()).then(|| row.iter_mut().zip(clients.iter()));
            entries
                .map(|entries| entries.for_each(|(entry, client)| *entry = self.between(candidate, client)))
        });
        let len = are_done.iter().position(Option::is_none).unwrap_or(candidates.len());
        table.truncate(len * clients.len());
        Ok((Rows::dense(len, clients.len(), table)?.with_ids_of(candidates), watch.reason()))
    }
}
