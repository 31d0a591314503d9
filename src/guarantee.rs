//! From a solver's ratio and an objective's properties to what a solution may claim.

use crate::objective::Properties;
use crate::solution::Solution;

/// The ratio that a solver proves for a non-negative objective, or why it proves none.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Claim {
    Ratio(f64),
    /// The answer is a maximizer, whatever the objective's sign.
    Optimal,
    None(String),
}

impl Claim {
    pub const NO_OFFLINE_RATIO: &str =
        "the offline solver has no proven ratio for this objective, or was stopped";

    pub fn partial(elements_read: u64) -> Self {
        Self::None(format!("the run was stopped, and covers only the {elements_read} elements read"))
    }

    pub fn of(ratio: Option<f64>, why_not: &str) -> Self {
        ratio.filter(|&ratio| ratio > 0.0).map_or_else(|| Self::None(why_not.into()), Self::Ratio)
    }

    /// Marks a solution whose input was cut short.
    #[cfg(feature = "cli")]
    pub fn withdraw(solution: &mut Solution, status: crate::Status) {
        Self::partial(solution.elements_seen).attach(Properties::new().non_negative(), solution);
        (solution.upper_bound, solution.status) = (None, status);
    }

    /// Sets the solution's guarantee, or its note. Nothing else does.
    pub fn attach(self, properties: Properties, solution: &mut Solution) {
        let sign_note = properties.sign_note.unwrap_or("the objective is not declared non-negative");
        (solution.guarantee, solution.guarantee_note) = match self {
            Self::Optimal => (Some(1.0), None),
            _ if !properties.non_negative => {
                (None, Some(format!("every ratio needs F >= 0, and {sign_note}")))
            }
            Self::Ratio(ratio) => (Some(ratio), None),
            Self::None(note) => (None, Some(note)),
        };
    }
}
