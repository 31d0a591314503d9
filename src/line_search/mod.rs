//! Maximizing a concave function of one variable on \[0, 1\].

mod certified;
mod grid;
mod smooth;
mod solver;
mod step;

pub(crate) use certified::Certified;
pub use certified::certified;
pub use grid::grid;
pub(crate) use grid::{GridSearch, grid_with_cells};
pub(crate) use smooth::{SMOOTH_TOLERANCE, Tangent, by_tangents};
pub use solver::GridSolver;
pub(crate) use step::{StepRequest, StepRule, Stepper};

use crate::error::{Place, Result, finite};

/// What a line search found.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Maximum {
    /// The best point evaluated.
    pub argument: f64,
    /// The function's value there.
    pub value: f64,
    /// No point that the search ranges over has a larger value: the whole interval for
    /// [`certified`], the grid for [`grid`].
    pub upper_bound: f64,
    /// How often the function was called.
    pub evaluations: u64,
}

impl Maximum {
    pub(crate) fn exact(argument: f64, value: f64, evaluations: u64) -> Self {
        Self { argument, value, upper_bound: value, evaluations }
    }
}

fn checked(value: f64) -> Result<f64> {
    finite("the function's value", value, Place::default())
}

/// Runs a search on a function that can fail, and reports that failure in place of its NaN.
pub(crate) fn fallibly<T, E: From<crate::Error>>(
    mut function: impl FnMut(f64) -> Result<f64, E>,
    search: impl FnOnce(&mut dyn FnMut(f64) -> f64) -> Result<T>,
) -> Result<T, E> {
    let mut failure = None;
    let found = search(&mut |q| {
        function(q).unwrap_or_else(|error| {
            failure = Some(error);
            f64::NAN
        })
    });
    found.map_err(|ours| failure.unwrap_or_else(|| ours.into()))
}
