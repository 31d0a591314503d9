//! Solvers that see all their elements at once: on their own, or on the pool that a stream kept.

pub use crate::feasible::{Knapsack, LinearConstraint, LinearOracle};
pub use crate::methods::Offline;
pub use crate::problem::{Answer, OfflineSolver, Problem, ProblemKind};
pub use crate::solvers::continuous::frank_wolfe::FrankWolfe;
pub use crate::solvers::continuous::minimand::{Minimand, from_cost, from_cost_and_gradient};
pub use crate::solvers::continuous::quasi_newton::QuasiNewton;
