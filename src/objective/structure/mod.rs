//! The types of [`Objective`](super::Objective)'s hidden methods. They cannot be named outside the
//! crate, so those methods are no promise.

mod closed_form;
mod curve_sum;
mod lines;
mod screen;

pub use closed_form::ClosedForm;
pub(crate) use closed_form::{Core, Determinant, Diagonal, FormKind, Hessian, Reading, Service};
pub use curve_sum::CurveSum;
pub(crate) use curve_sum::SumsUnderCurves;
pub(crate) use lines::{BoundedByCurves, LineScreen};
pub use lines::{GainLines, Lines};
pub(crate) use screen::USUAL;
pub use screen::{Hit, Hits, Screen, ScreenRequest, Target};

use crate::data::Element;
use crate::runtime::workers::Workers;

/// Work on one element that later gains, against a grown state, can reuse.
#[derive(Clone, Debug, Default)]
pub struct Memo {
    pub(crate) values: Vec<f64>,
    /// How many of the state's members `values` accounts for.
    pub(crate) members: usize,
}

impl Memo {
    /// The memo of an element that has not been seen, with the storage of this one.
    pub(crate) fn cleared(&mut self) -> &mut Self {
        self.values.clear();
        self.members = 0;
        self
    }
}

pub struct GainError(pub(crate) f64);

/// Which member of a set serves each client.
pub struct Assignment {
    /// For each client, the member's place in the set.
    pub(crate) representatives: Vec<Option<usize>>,
    /// For each member, the demand of its clients.
    pub(crate) loads: Vec<f64>,
    /// Whether F is −∞ with a client unserved, so that its value leaves such clients out.
    pub(crate) must_serve_all: bool,
}

/// Makes a method that has no other hidden type impossible to call or implement outside the crate.
#[derive(Clone, Copy)]
pub struct Private;

/// An objective's value and derivatives at one whole point, for a block of elements at a time.
pub trait Linearization: Sync {
    fn value(&self) -> f64;

    fn slopes(&self, elements: &[Element<'_>], slopes: &mut [f64]);

    /// Roughly minus the second derivative along each coordinate, whose usual size is in `amounts`.
    ///
    /// By default it is the slope squared, as for every determinant, whose gains are ln(1 + q·slope).
    fn curvatures(&self, elements: &[Element<'_>], _amounts: &[f64], curvatures: &mut [f64]) {
        self.slopes(elements, curvatures);
        for slope in curvatures {
            *slope *= *slope;
        }
    }
}

/// Follows a set that grows from nothing, for all the elements of a list at once.
pub trait Tracker {
    /// Adds the element at a position, and lowers each element's bound towards its new gain.
    fn add(&mut self, at: usize, bounds: &mut [f64], workers: &Workers);
}
