//! Gradient methods on amounts.

pub(crate) mod ascent;
pub(crate) mod frank_wolfe;
pub(crate) mod lbfgs;
pub(crate) mod minimand;
mod pairwise;
pub(crate) mod quasi_newton;
pub(crate) mod run;
mod slopes;
