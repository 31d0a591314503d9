//! Solvers that see all their elements at once: on their own, or on the pool that a stream kept.

pub(crate) mod bound;
mod built_in;
mod continuous;
pub(crate) mod effort;
mod evaluation;
pub(crate) mod exact;
pub(crate) mod feasible;
pub(crate) mod greedy;
mod local_search;
pub(crate) mod method;
mod offers;
mod problem;
mod solver;

pub use built_in::Offline;
pub use continuous::frank_wolfe::FrankWolfe;
pub use continuous::minimand::{Minimand, from_cost, from_cost_and_gradient};
pub use continuous::quasi_newton::QuasiNewton;
pub use feasible::{Knapsack, LinearConstraint, LinearOracle};
pub(crate) use problem::Settings;
pub use problem::{Problem, ProblemKind};
pub use solver::{Answer, OfflineSolver};
pub(crate) use solver::{Found, checked_ratio};
