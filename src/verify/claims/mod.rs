//! The claims, each a premise and some inequalities over a case. Doc comments use the thesis's symbols.

mod corrections;
mod extension;
mod general;
mod hard_instance;
mod ladder;
mod prices;
mod search;
mod sieve;

use std::sync::Arc;

use super::Verdict;
use super::case::{Case, Comparison};
use super::run::{Run, Steps, Tuning, Variant};
use crate::error::{Error, Place, Result, finite};

/// No comparisons, if the case misses the premise.
type Sides = Result<Vec<Comparison>>;
type Test<'a> = Arc<dyn Fn(&Case<'_>) -> Sides + Send + Sync + 'a>;

#[derive(Clone)]
pub(super) struct Claim<'a> {
    pub id: String,
    pub statement: String,
    pub expected: Verdict,
    test: Test<'a>,
    /// What a witness shows in place of the case's function and constants.
    detail: Option<fn(&Case<'_>) -> Option<String>>,
}

impl<'a> Claim<'a> {
    pub fn new(id: &str, statement: &str, test: impl Fn(&Case<'_>) -> Sides + Send + Sync + 'a) -> Self {
        Self {
            id: id.into(),
            statement: statement.into(),
            expected: Verdict::Holds,
            test: Arc::new(test),
            detail: None,
        }
    }

    /// A claim about the runs of one variant that meet `premise`.
    fn of_run(
        id: &str,
        statement: &str,
        variant: Variant,
        premise: fn(&Run) -> bool,
        test: fn(&Case<'_>, &Run) -> Sides,
    ) -> Self {
        Self::new(id, statement, move |case| {
            let Some(run) = case.run(variant)?.filter(|run| premise(run)) else { return Ok(Vec::new()) };
            let is_split = !variant.has_ladder && run.b > 0.0 && run.b < 1.0;
            let to_own_optimum = |found: Comparison| {
                let slack = if found.is_count { found.slack } else { found.slack * case.scale / run.optimum };
                Comparison { is_split, slack, ..found }
            };
            Ok(test(case, &run)?.into_iter().map(to_own_optimum).collect())
        })
    }

    /// The claim with further comparisons.
    fn and(self, more: impl Fn(&Case<'_>) -> Sides + Send + Sync + 'a) -> Self {
        let first = self.test.clone();
        Self { test: Arc::new(move |case| Ok([first(case)?, more(case)?].concat())), ..self }
    }

    fn known_wrong(self) -> Self {
        Self { expected: Verdict::Refuted, ..self }
    }

    fn showing(self, detail: fn(&Case<'_>) -> Option<String>) -> Self {
        Self { detail: Some(detail), ..self }
    }

    pub fn tightest(&self, case: &Case<'_>) -> Result<Option<Comparison>> {
        let mut comparisons = (self.test)(case)?;
        for comparison in &comparisons {
            finite("a side of an inequality", comparison.slack, Place::default())
                .map_err(|error| Error::Other(format!("{}: {error}", self.id).into()))?;
        }
        // A count that is met exactly would hide how tight the values are.
        if comparisons.iter().any(|comparison| !comparison.is_count) {
            comparisons.retain(|comparison| !comparison.is_count || comparison.slack < 0.0);
        }
        Ok(comparisons.into_iter().min_by(|a, b| a.slack.total_cmp(&b.slack)))
    }

    pub fn describe(&self, case: &Case<'_>) -> String {
        let super::case::Constants { k, p, fraction, alpha, epsilon, spacing, .. } = case.constants;
        let constants = format!(
            "k = {k}, p = {p} (Algorithm 3: {fraction:.3}; Algorithm 6: {}), α = {alpha:.3}, ε = {epsilon:.3}, ε′ = {spacing:.3}",
            p + 4
        );
        self.detail
            .and_then(|detail| detail(case))
            .unwrap_or_else(|| format!("{}; {constants}", case.subject.description))
    }
}

/// count ≤ most.
fn at_most(count: f64, most: f64) -> Comparison {
    Comparison {
        left: most,
        right: count,
        slack: (most - count) / most.max(1.0),
        is_count: true,
        is_split: false,
    }
}

/// A fact with no size to it, as 1 ≥ 1 or 0 ≥ 1.
fn holds(is_true: bool) -> Comparison {
    at_most(1.0, f64::from(u8::from(is_true)))
}

const fn with_tau(steps: Steps, tuning: Tuning) -> Variant {
    Variant { steps, tuning, has_ladder: false }
}

const fn with_ladder(steps: Steps, tuning: Tuning) -> Variant {
    Variant { steps, tuning, has_ladder: true }
}

fn always(_: &Run) -> bool {
    true
}

fn is_full(run: &Run) -> bool {
    run.is_full
}

fn is_not_full(run: &Run) -> bool {
    !run.is_full
}

/// E\[output\] ≥ (α/(1 + α) − ε)·OPT.
fn reaches_ratio(case: &Case<'_>, run: &Run) -> Comparison {
    let alpha = case.constants.alpha;
    let epsilon = case.constants.epsilon;
    case.at_least(run.output, (alpha / (1.0 + alpha) - epsilon) * run.optimum)
}

/// The numbered statements in order, then the others.
pub(super) fn all<'a>() -> Vec<Claim<'a>> {
    let groups = [
        sieve::claims(),
        ladder::claims(),
        extension::claims(),
        general::claims(),
        hard_instance::claims(),
        search::claims(),
        corrections::claims(),
        prices::claims(),
    ];
    let mut claims = groups.concat();
    let number =
        |claim: &Claim<'_>| claim.id.split_once('-').and_then(|(_, number)| number.parse::<u32>().ok());
    claims.sort_by_key(|claim| (number(claim).unwrap_or(u32::MAX), claim.expected == Verdict::Holds));
    claims
}
