//! A problem as the caller states it, and the presolve that turns it into one on the unit box.

pub(crate) mod options;
pub(crate) mod presolve;
