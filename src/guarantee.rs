//! From a solver's ratio and an objective's properties to what a solution may claim.

use crate::objective::Properties;
use crate::solution::Solution;

/// Rounding below this share of the value does not count against a claim.
const NEGLIGIBLE: f64 = 1e-9;
/// A design's value depends on its units, so there it is this share of the D-efficiency.
const NEGLIGIBLE_EFFICIENCY: f64 = 1e-5;

const ILL_CONDITIONED: &str =
    "the kernel is so large beside the noise that rounding hides its gains; for no noise at all, use design";

/// The ratio that a solver proves for a non-negative objective, or why it proves none.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Guarantee {
    Ratio(f64),
    /// A ratio of the mean value over the seeds.
    Expected(f64),
    /// The answer is a maximizer, whatever the objective's sign.
    Optimal,
    /// For F = g − cost: the value is at least share·g(x) − cost(x) for every feasible x. The share is
    /// the method's `limit`, less its ε.
    WithCost {
        limit: f64,
        share: f64,
    },
    None(String),
}

impl Guarantee {
    pub const NO_OFFLINE_RATIO: &str =
        "the offline solver has no proven ratio for this objective, or was stopped";

    pub fn partial(elements_read: u64) -> Self {
        Self::None(format!("the run was stopped, and covers only the {elements_read} elements read"))
    }

    pub fn of(ratio: Option<f64>, why_not: &str) -> Self {
        ratio.filter(|&ratio| ratio > 0.0).map_or_else(|| Self::None(why_not.into()), Self::Ratio)
    }

    /// What a proven bound shows of a value.
    pub fn by_bound(value: f64, bound: f64) -> Self {
        // A ratio of 1 would read as optimal, which the bound's own rounding leaves open.
        let ratio = if bound > value { value / bound } else { 1.0 }.min(1.0 - NEGLIGIBLE);
        Self::of(Some(ratio), "no ratio is known under these constraints, and no bound has shown one here")
    }

    /// The ratio, whether certain or not.
    pub fn ratio(&self) -> Option<f64> {
        match *self {
            Self::Ratio(ratio) | Self::Expected(ratio) => Some(ratio),
            Self::Optimal => Some(1.0),
            Self::WithCost { .. } | Self::None(_) => None,
        }
    }

    /// Makes a ratio one in expectation, unless it holds for every seed.
    pub fn certain_if(self, is_certain: bool) -> Self {
        match self {
            Self::Ratio(ratio) if !is_certain => Self::Expected(ratio),
            other => other,
        }
    }

    /// Marks a solution whose input was cut short.
    pub fn withdraw(solution: &mut Solution, status: crate::Status) {
        Self::partial(solution.elements_seen).attach(Properties::new().non_negative(), solution);
        solution.upper_bound = None;
        solution.status = status;
    }

    /// Sets the solution's guarantee, or its note. Nothing else does.
    ///
    /// Gains with errors prove value ≥ ratio·OPT − error, and OPT is at least the value less the
    /// error, so the ratio falls by error/(value − error).
    pub fn attach(self, properties: Properties, solution: &mut Solution) {
        let (value, error) = (solution.value, solution.rounding_error);
        let is_negligible = error <= NEGLIGIBLE * if value == 0.0 { 1.0 } else { value.abs() }
            || (properties.is_design && error <= NEGLIGIBLE_EFFICIENCY * properties.least_support as f64);
        let lost = if is_negligible { 0.0 } else { error / (value - error).max(0.0) };
        let sign_note = properties.sign_note.unwrap_or("the objective is not declared non-negative");
        solution.is_guarantee_in_expectation = matches!(self, Self::Expected(_));
        let proven = match self {
            Self::Optimal => Ok(1.0),
            Self::WithCost { limit, share } if is_negligible => Err(with_cost(limit, share)),
            Self::WithCost { .. } => Ok(0.0),
            _ if !properties.non_negative => Err(format!("every ratio needs F >= 0, and {sign_note}")),
            Self::Ratio(ratio) | Self::Expected(ratio) => Ok(ratio),
            Self::None(note) => Err(note),
        };
        (solution.guarantee, solution.guarantee_note) = match proven {
            Ok(ratio) if ratio > lost => (Some(ratio - lost), None),
            Ok(_) => (None, Some(ILL_CONDITIONED.into())),
            Err(note) => (None, Some(note)),
        };
    }
}

fn with_cost(limit: f64, share: f64) -> String {
    let origin = if share < limit { format!(" ({limit:.3} - epsilon)") } else { String::new() };
    format!(
        "every ratio needs F >= 0, and a cost can make the objective negative; but for F = g - cost the value is at least {}{origin} times g(x), less cost(x), for every feasible x",
        (1000.0 * share).floor() / 1000.0
    )
}
