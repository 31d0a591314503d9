//! Kernels: for one pair of rows, and for whole tables by matrix products.

mod panel;
mod space;
mod table;

pub(crate) use space::Space;

use crate::data::{Element, Rows};
use crate::error::{Error, Place, Result, require_positive};
use crate::runtime::workers::Workers;

/// The squared lengths that a cosine can be divided by.
const COSINE_SQUARES: std::ops::Range<f64> = 1e-290..1e290;
const ROWS_PER_JOB: usize = 4096;

/// How alike two rows of features are.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Kernel(pub(crate) Formula);

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Formula {
    Linear,
    Cosine,
    Rbf { gamma: f64 },
    Euclidean,
}

impl Kernel {
    /// The inner product a·b.
    pub fn linear() -> Self {
        Self(Formula::Linear)
    }

    /// The cosine a·b/(‖a‖·‖b‖). Facility location counts a negative one as 0. A row of zeros is an error.
    pub fn cosine() -> Self {
        Self(Formula::Cosine)
    }

    /// The Gaussian kernel exp(−γ‖a − b‖²).
    ///
    /// # Errors
    /// Unless γ is positive and finite.
    pub fn rbf(gamma: f64) -> Result<Self> {
        require_positive("gamma", gamma)?;
        Ok(Self(Formula::Rbf { gamma }))
    }

    /// The distance ‖a − b‖, which makes [facility location](crate::Facilities) k-medoids.
    pub fn euclidean() -> Self {
        Self(Formula::Euclidean)
    }

    /// One row for each candidate, with its id and its similarity or distance to each client.
    ///
    /// # Errors
    /// If the two have different columns, the kernel refuses a row, or the table is too large to hold.
    pub fn similarities(self, candidates: &Rows<'_>, clients: &Rows<'_>) -> Result<Rows<'static>> {
        let workers = Workers::new(None);
        self.check_all(clients, &workers)?;
        Ok(Space::around(self, clients).table(&workers, candidates, clients)?.0)
    }

    /// Its part of facility location's fingerprint, which stored checkpoints have.
    #[cfg(any(feature = "cli", feature = "capi", feature = "python"))]
    pub(crate) fn name(self) -> String {
        match self.0 {
            Formula::Linear => "gamma=0".into(),
            Formula::Rbf { gamma } => format!("gamma={gamma}"),
            Formula::Cosine => "cosine".into(),
            Formula::Euclidean => "euclidean".into(),
        }
    }

    /// Whether it depends on a − b alone.
    pub(crate) fn is_radial(self) -> bool {
        matches!(self.0, Formula::Rbf { .. } | Formula::Euclidean)
    }

    /// A log-det's entry. It scales rows itself for the cosine.
    #[inline]
    pub(crate) fn between(self, a: Element<'_>, b: Element<'_>) -> f64 {
        if let Formula::Rbf { gamma } = self.0 { (-gamma * a.squared_distance(b)).exp() } else { a.dot(b) }
    }

    pub(crate) fn check(self, row: Element<'_>) -> Result<()> {
        row.check_finite()?;
        if self.0 != Formula::Cosine || COSINE_SQUARES.contains(&row.dot(row)) {
            return Ok(());
        }
        Err(Error::OutOfRange {
            what: "the length of a row",
            value: row.dot(row).sqrt(),
            place: Place::element(row.id()),
            range: "from 1e-145 to 1e145, since a row of zeros has no cosine",
        })
    }

    pub(crate) fn check_all(self, rows: &Rows<'_>, workers: &Workers) -> Result<()> {
        let check = |mut block: std::ops::Range<usize>| {
            let mut scratch = Vec::new();
            block.try_for_each(|at| self.check(rows.read(at, &mut scratch)))
        };
        workers.map_blocks(rows.len(), ROWS_PER_JOB, check).into_iter().collect()
    }
}
