use ndarray::Axis;

use crate::data::{Element, Rows};
use crate::error::{Result, require_positive, require_size};
use crate::limits;
use crate::workers::Workers;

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
        self.similarities_on(&Workers::new(None), candidates, clients)
    }

    pub(crate) fn similarities_on(
        self,
        workers: &Workers,
        candidates: &Rows<'_>,
        clients: &Rows<'_>,
    ) -> Result<Rows<'static>> {
        if !candidates.is_empty() && !clients.is_empty() {
            require_size("the candidates' number of columns", clients.width(), candidates.width())?;
        }
        limits::DENSE_ENTRIES.check(candidates.len() as u128 * clients.len() as u128)?;
        candidates.iter().chain(clients.iter()).try_for_each(Element::check_finite)?;
        let mut table = ndarray::Array2::zeros((candidates.len(), clients.len()));
        let jobs = table.axis_iter_mut(Axis(0)).zip(candidates.iter()).collect();
        workers.map(jobs, |(mut row, candidate)| {
            row.iter_mut()
                .zip(clients.iter())
                .for_each(|(entry, client)| *entry = self.between(candidate, client));
        });
        Ok(Rows::from(table).with_ids_of(candidates))
    }
}
