//! What a method for any amounts has reached.

use crate::objective::sweep::Member;

#[derive(Clone)]
pub(crate) struct LocalSolution {
    /// By ascending position.
    pub members: Vec<Member>,
    pub value: f64,
    /// What a unit more of each constraint's limit would gain, and last of k if it counts.
    pub multipliers: Vec<f64>,
    /// Whether those are the multipliers in the caller's own box, and no end that the presolve has cut has a share in them.
    pub has_uncut_multipliers: bool,
    /// The lowest tangent plane's highest point: a bound on these coordinates, if the objective is concave.
    pub tangent_bound: f64,
}
