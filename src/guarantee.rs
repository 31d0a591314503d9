//! From a solver's ratio and an objective's properties to what a solution may claim.

use crate::objective::Properties;
use crate::runtime::stop::Status;
use crate::solution::Solution;

/// Rounding below this share of the value does not count against a claim.
const NEGLIGIBLE: f64 = 1e-9;
/// The size of a logarithm depends on its units, so there it is this share of the efficiency.
const NEGLIGIBLE_EFFICIENCY: f64 = 1e-5;

const ILL_CONDITIONED: &str =
    "the kernel is so large beside the noise that rounding hides its gains; for no noise at all, use design";
const TOO_NOISY: &str = "the declared noise could hide any gain";
const NO_BOUND: &str = "no ratio is known under these constraints, and no bound has shown one here";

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

    /// The ratio if it is positive.
    pub fn of(ratio: Option<f64>, why_not: &str) -> Self {
        match ratio {
            Some(ratio) if ratio > 0.0 => Self::Ratio(ratio),
            _ => Self::None(why_not.into()),
        }
    }

    /// What a proven bound shows of a value.
    pub fn by_bound(value: f64, bound: f64) -> Self {
        let ratio = if bound > value { value / bound } else { 1.0 };
        // A ratio of 1 would read as optimal, which the bound's own rounding leaves open.
        Self::of(Some(ratio.min(1.0 - NEGLIGIBLE)), NO_BOUND)
    }

    /// The ratio, whether certain or not.
    pub fn ratio(&self) -> Option<f64> {
        match *self {
            Self::Ratio(ratio) | Self::Expected(ratio) => Some(ratio),
            Self::Optimal => Some(1.0),
            Self::WithCost { .. } | Self::None(_) => None,
        }
    }

    /// For a method whose ratio does not hold for every seed.
    pub fn in_expectation(self) -> Self {
        match self {
            Self::Ratio(ratio) => Self::Expected(ratio),
            other => other,
        }
    }

    /// Takes back a solution's ratio and bound.
    pub fn withdraw(solution: &mut Solution, why: &str) {
        Self::None(why.into()).attach(Properties::new().non_negative(), solution);
        solution.upper_bound = None;
    }

    /// The same for a solution whose input was cut short.
    pub fn mark_partial(solution: &mut Solution, status: Status) {
        Self::partial(solution.elements_seen).attach(Properties::new().non_negative(), solution);
        solution.upper_bound = None;
        solution.spent_bound = solution.spent_bound.map(|_| 0.0);
        solution.status = status;
    }

    /// Sets the solution's guarantee, or its note. Nothing else does.
    pub fn attach(self, properties: Properties, solution: &mut Solution) {
        solution.is_guarantee_in_expectation = matches!(self, Self::Expected(_));
        let lost = lost_to_rounding(properties, solution);
        let why_lost = if properties.is_noisy { TOO_NOISY } else { ILL_CONDITIONED };
        let after_rounding = |ratio: f64| if ratio > lost { Ok(ratio - lost) } else { Err(why_lost.into()) };
        let claim = match self {
            Self::WithCost { limit, share } if lost == 0.0 => Err(with_cost(limit, share)),
            Self::WithCost { .. } => Err(why_lost.into()),
            Self::Optimal => after_rounding(1.0),
            _ if !properties.non_negative => {
                let why = properties.sign_note.unwrap_or("the objective is not declared non-negative");
                Err(format!("every ratio needs F >= 0, and {why}"))
            }
            Self::Ratio(ratio) | Self::Expected(ratio) => after_rounding(ratio),
            Self::None(note) => Err(note),
        };
        solution.guarantee = claim.as_ref().ok().copied();
        solution.guarantee_note = claim.err();
    }
}

/// Gains with errors prove value ≥ ratio·OPT − error. OPT is at least the value less the error, so the ratio falls by
/// at most error/(value − error).
fn lost_to_rounding(properties: Properties, solution: &Solution) -> f64 {
    let error = solution.rounding_error;
    let size = if solution.value == 0.0 { 1.0 } else { solution.value.abs() };
    let is_negligible = error <= NEGLIGIBLE * size
        || properties.log_degree().is_some_and(|degree| error <= NEGLIGIBLE_EFFICIENCY * degree as f64);
    if is_negligible { 0.0 } else { error / (solution.value - error).max(0.0) }
}

fn with_cost(limit: f64, share: f64) -> String {
    let origin = if share < limit { format!(" ({limit:.3} - epsilon)") } else { String::new() };
    let share = (1000.0 * share).floor() / 1000.0;
    format!(
        "every ratio needs F >= 0, and a cost can make the objective negative; but for F = g - cost the value is at least {share}{origin} times g(x), less cost(x), for every feasible x"
    )
}
