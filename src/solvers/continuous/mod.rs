//! Gradient methods on amounts.
//!
//! One method does nearly all the work: projected L-BFGS ([`lbfgs`]) on any [`smooth_function`]. [`ascent`] runs it on
//! working sets of a problem's coordinates, the bounds run it on their majorants, and [`quasi_newton`] lets argmin
//! drive it. [`frank_wolfe`] is for what L-BFGS cannot give: a worst-case ratio, and polytopes known only by an oracle.
//! [`costly`] is for the caller's own function, where L-BFGS only solves the models.

pub(crate) mod ascent;
pub(crate) mod costly;
#[cfg(test)]
pub(crate) mod finite_differences;
pub(crate) mod frank_wolfe;
pub(crate) mod lbfgs;
pub(crate) mod local_solution;
pub(crate) mod minimand;
mod primal_dual;
pub(crate) mod quasi_newton;
pub(crate) mod restriction;
pub(crate) mod smooth_function;
