//! D-optimal design, as a log-det with a tiny ridge on whitened rows.
//!
//! For any invertible B, ln det Σ xₑ·aₑaₑᵀ is that of the rows aₑ·B, less 2·ln|det B|. So the rows are first given a
//! [`basis`] in which their mean information is I. The caller's [`prior`] becomes rows that are always there.

mod basis;
mod prior;
mod runs;

use std::sync::Arc;

use basis::Table;
use runs::Runs;

use crate::data::{Element, Rows};
use crate::error::{Result, require};
use crate::objective::any::objective_by_forwarding;
use crate::objective::combinators::composite::{Composite, CompositeState};
use crate::objective::{AnyObjective, LogDet, PerElement, Properties, Singularity};
use crate::runtime::workers::Workers;

/// The ridge that keeps gains finite at singular points, for rows whose mean information is I.
const NOISE: f64 = 1e-10;

/// D-optimal design: F(x) = ln det Σ xₑ·aₑaₑᵀ, for a table with a candidate run aₑ in each row.
///
/// The objective holds the table, and an element is just a row number ([`Rows::indices`]). Under a
/// total the answer is an approximate design, whose amounts have no upper end unless one is given. Under
/// k, or with whole amounts, it is an exact one. The best design does not depend on the columns' units.
/// A run reports its [D-efficiency](crate::Solution::efficiency), and a singular design is an error.
///
/// ```
/// use drsub::{Options, Rows, objective::Design};
///
/// // A parabola is best fitted from both ends and the middle, equally.
/// let levels = (0..=20).map(|step| f64::from(step) / 10.0 - 1.0);
/// let runs = Rows::dense(21, 3, levels.flat_map(|t| [1.0, t, t * t]).collect::<Vec<_>>())?;
/// let best = drsub::maximize(&Design::new(runs)?, &Rows::indices(21), &Options::new().total(1.0))?;
/// assert!(best.indices == [0, 10, 20] && best.efficiency.unwrap() > 0.999999);
/// # Ok::<(), drsub::Error>(())
/// ```
#[derive(Clone)]
pub struct Design<'a>(Composite<'a>);

objective_by_forwarding!(Design, CompositeState);

impl Design<'_> {
    /// The objective for a table of candidate runs.
    ///
    /// # Errors
    /// If an entry is not finite, the columns are linearly dependent, or the table is too large to hold dense.
    pub fn new<'r>(candidates: impl Into<Rows<'r>>) -> Result<Self> {
        Self::of_runs(candidates, 1, None)
    }

    /// F(x) = ln det(M + Σ xₑ·AₑᵀAₑ), where a run Aₑ yields `rows_per_run` rows, and the `prior` M is information that is
    /// already held. Each row of `candidates` has the rows of one run side by side.
    ///
    /// # Errors
    /// As for [`new`](Self::new), with the prior's information counted; if the candidates' width is no multiple of
    /// `rows_per_run`; or if the prior is not symmetric and positive semidefinite, with a row for each column.
    pub fn of_runs<'r>(
        candidates: impl Into<Rows<'r>>,
        rows_per_run: usize,
        prior: Option<&Rows<'_>>,
    ) -> Result<Self> {
        Self::built_by(&Workers::new(None), &candidates.into(), rows_per_run, prior)
    }

    pub(crate) fn built_by(
        workers: &Workers,
        candidates: &Rows<'_>,
        rows_per_run: usize,
        prior: Option<&Rows<'_>>,
    ) -> Result<Self> {
        let range = format!("at least 1, and a divisor of the table's {} columns", candidates.width());
        let is_a_divisor = rows_per_run > 0 && candidates.width().is_multiple_of(rows_per_run);
        require(is_a_divisor, "rows_per_run", &range, rows_per_run)?;
        let len = candidates.len();
        let width = candidates.width() / rows_per_run;

        // Whiten the candidates and the prior together. The prior's rows get ids after the candidates'.
        let prior = match prior {
            Some(prior) if width > 0 => prior::as_rows(prior, width)?,
            _ => Vec::new(),
        };
        let Table { mut values, log_det, .. } = Table::whitened(candidates, &prior, width, workers)?;
        let prior = values.split_off(len * candidates.width());
        let held =
            prior.chunks(width.max(1)).zip(len..).map(|(row, id)| (Element::dense(id, row).into(), 1.0));
        let base: Arc<[_]> = held.collect();

        let least_support = (width - base.len()).div_ceil(rows_per_run).max(1);
        let declare = move |inner: Properties| {
            let singularity =
                inner.singularity.map(|singularity| Singularity { least_support, ..singularity });
            Properties { singularity, ..inner }
                .maybe_negative("ln det can be negative; a design is judged by its D-efficiency")
        };
        let name = move |design: &Composite<'_>| {
            let rows = design.rows.as_ref().map_or(0, Rows::checksum);
            if rows_per_run == 1 && prior.is_empty() {
                return format!("design(rows={rows:08x})");
            }
            let prior = PerElement::Each(prior.as_slice().into());
            format!("design(rows={rows:08x}, rows_per_run={rows_per_run}, prior={prior})")
        };
        let rows = LogDet::in_design(width, NOISE);
        let runs = if rows_per_run == 1 || width == 0 {
            AnyObjective::new(rows)
        } else {
            AnyObjective::new(Runs { rows, width })
        };
        Ok(Self(Composite {
            rows: Some(Rows::dense(len, candidates.width(), values)?),
            base,
            size: Some(len),
            // The log-det inside divides the information by the noise.
            constant: log_det + width as f64 * NOISE.ln(),
            declare: Arc::new(declare),
            name: Arc::new(name),
            ..Composite::around(runs)
        }))
    }
}
