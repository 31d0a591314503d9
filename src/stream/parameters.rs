//! The sieve's constants, and the ratio that they prove.
//!
//! Each rung guesses that the optimum is τ, and keeps p disjoint solutions. The first of them on which
//! an element gains at least c·τ/k takes it. Guesses lie a factor 1 + ε′ apart, so one is near the
//! optimum. More solutions and closer guesses lose less of the ratio but cost memory and time, so
//! the defaults are the cheapest p and ε′ that lose at most ε.

use serde::{Deserialize, Serialize};

use crate::error::Result;
use crate::line_search::StepRule;
use crate::model::options::{LineSearch, Options};
use crate::objective::Properties;
use crate::runtime::limits;

/// One solution on a rung proves the ratio for a monotone objective. The others leave the offline
/// solver more elements to choose from, which raises the value in practice.
const MONOTONE_SOLUTIONS: usize = 11;
/// Under a total, solutions fill early and with small amounts, so it takes more for as good a pool.
const SOLUTIONS_IN_TOTAL: usize = 24;
/// Algorithm 6's threshold is positive from here on.
const LEAST_GRID_CELLS: usize = 5;

/// Up to this many of the first elements are kept whatever they gain, so that a short input is solved
/// whole. The sieve holds about as many in any case.
const MOST_RESERVED: usize = 256;
const RESERVED_PER_MEMBER: usize = 4;
/// With one solution on a rung, the pool proves nothing. With more than this over ε, p is past its best.
const LEAST_SOLUTIONS: usize = 2;
const AMPLE: f64 = 16.0;
/// A line search without slopes may lose this part of ε.
const EPSILONS_PER_SLACK: f64 = 5.0;
/// A quotient that is an integer on paper may be rounded up by this, and a factor by this share.
const QUOTIENT_ROUNDING: f64 = 1e-9;
const FACTOR_ROUNDING: f64 = 1e-12;

/// The constants of a stream, which it derives from ε, the objective and the offline solver.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Parameters {
    /// p of Algorithms 1, 2, 4 and 6; 1 for Algorithm 3.
    pub solutions_per_rung: usize,
    /// p of Algorithm 3: the share of an element that it takes.
    pub fraction: Option<f64>,
    /// c: a rung takes an element that gains (1 − η)·c·τ/k.
    pub threshold_constant: f64,
    /// ε′: neighbouring guesses τ differ by the factor 1 + ε′.
    pub spacing: f64,
    pub(crate) rule: StepRule,
    pub(crate) k: usize,
    pub(crate) tau: Option<f64>,
    /// Guesses are of the optimum, as printed. Otherwise they are of its gain over F(0), which
    /// proves the same ratio and does not let a large constant hide every gain.
    pub(crate) counts_origin: bool,
    pub(crate) bottom: Bottom,
    /// This many of the first elements join the pool whatever they gain.
    pub(crate) reserve: usize,
    #[serde(skip)]
    pub(crate) pricing: Pricing,
}

/// What a rung charges for an amount, before it compares the gain with its threshold.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) enum Pricing {
    /// Nothing, as in the thesis.
    #[default]
    Free,
    /// τ/3 for the whole total, with c = 1/3. The last amount is cut to fit.
    AmountsInTotal,
    /// τ/2 for the whole total, with c = 1/4. An element that does not fit is passed on.
    SetsInTotal,
    /// For g less a cost: [`COST_SCALE`] times the cost in all, with c = 1 (Nikolakaki, Ene and Terzi
    /// 2021; Kazemi et al. 2021).
    ScaledCost,
}

/// (3 + √5)/2, the s for which (s − 1)² = s. It proves g/s less the cost.
pub(crate) const COST_SCALE: f64 = 2.618_033_988_749_895;

impl Pricing {
    pub fn is_in_total(self) -> bool {
        matches!(self, Self::AmountsInTotal | Self::SetsInTotal)
    }

    /// The price on a rung, for each unit of an element's share of the total, or of its cost.
    #[inline]
    pub fn price(self, tau: f64) -> f64 {
        match self {
            Self::Free => 0.0,
            Self::AmountsInTotal => tau / 3.0,
            Self::SetsInTotal => tau / 2.0,
            // The objective's own gain has the cost in it once.
            Self::ScaledCost => COST_SCALE - 1.0,
        }
    }
}

/// Where the ladder ends below.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Bottom {
    /// At m.
    Printed,
    /// At m/c: once m passes c·τ, that rung has nothing left to prove.
    Highest,
    /// At what a solution gains apart from its largest step, and no lower than m/`depth`.
    ///
    /// Where any one element gives most of the value, as in facility location, every printed
    /// threshold is above the later gains, and the pool would not tell good elements from bad.
    /// Elsewhere this is nearly m.
    Saturating { depth: f64 },
}

/// No rung's guess is below m by more than this factor.
const DEEPEST: f64 = 64.0;

/// The widest ε′ for which 1 + ε′ is within this factor, rounding and all.
fn spacing_within(factor: f64) -> f64 {
    (factor * (1.0 - FACTOR_ROUNDING) - 1.0).min(1.0)
}

impl Parameters {
    /// For an offline solver with ratio `alpha`.
    pub(crate) fn new(options: &Options, properties: Properties, alpha: f64) -> Result<Self> {
        let epsilon = options.epsilon_in_use();
        let is_monotone = properties.monotone && !options.is_multilinear();
        let with = |p: usize| Self::unspaced(options, properties, alpha, p);
        let fewest = if with(LEAST_SOLUTIONS).is_grid() { LEAST_GRID_CELLS } else { LEAST_SOLUTIONS };

        let parameters = if options.constraints.total.is_some() {
            with(SOLUTIONS_IN_TOTAL).in_total(options, properties)
        } else if options.thesis_parameters {
            with(fewest.max((4.0 / epsilon - QUOTIENT_ROUNDING).ceil() as usize)).as_printed(epsilon, alpha)
        } else {
            // Each p leaves some of ε for the spacing. The work goes with p times the number of rungs.
            let ideal = if is_monotone { 0.5 } else { alpha / (1.0 + alpha) };
            let spaced = |p: usize| {
                let spare = with(p).ratio(Some(alpha), is_monotone) / (ideal - epsilon).max(0.0);
                let spacing = spacing_within(spare);
                (spacing > 0.0).then(|| (p as f64 / spacing.ln_1p(), Self { spacing, ..with(p) }))
            };
            let counts =
                if is_monotone { MONOTONE_SOLUTIONS } else { fewest }..(AMPLE + AMPLE / epsilon) as usize;
            let (_, cheapest) = counts
                .filter_map(spaced)
                .min_by(|a, b| a.0.total_cmp(&b.0))
                .expect("p = 16/ε loses less than ε");
            cheapest
        };
        limits::SOLUTIONS.check(parameters.most_rungs() as u128 * parameters.solutions_per_rung as u128)?;
        Ok(parameters)
    }

    /// The constants for the thesis's p, with no spacing yet. c makes the two cases of
    /// [`ratio_to_guess`](Self::ratio_to_guess) equal.
    fn unspaced(options: &Options, properties: Properties, alpha: f64, p: usize) -> Self {
        let is_fractional = options.is_multilinear();
        let is_discrete = options.is_discrete(properties);
        let is_monotone = properties.monotone && !is_fractional;
        let rule = if options.line_search == LineSearch::Grid && !is_discrete {
            StepRule::Grid { cells: p as u64 }
        } else {
            StepRule::suited_to(properties, is_discrete, options.epsilon_in_use() / EPSILONS_PER_SLACK)
        };

        let is_spare = options.low_memory || options.thesis_parameters || options.tau.is_some();
        let reserve = if is_spare {
            0
        } else {
            options.room().saturating_mul(RESERVED_PER_MEMBER * p).min(MOST_RESERVED)
        };
        let bottom = if options.low_memory {
            Bottom::Highest
        } else if options.thesis_parameters {
            Bottom::Printed
        } else {
            Bottom::Saturating { depth: DEEPEST }
        };
        Self {
            solutions_per_rung: if is_fractional { 1 } else { p },
            fraction: is_fractional.then_some((p as f64).recip()),
            threshold_constant: if is_monotone {
                0.5
            } else {
                alpha * (1.0 - (p as f64).recip()) / (1.0 + alpha)
            },
            spacing: 0.0,
            rule,
            k: options.room(),
            tau: options.tau,
            counts_origin: options.thesis_parameters,
            bottom,
            // Exactly k needs k elements, whatever they gain.
            reserve: if options.exactly { reserve.max(options.room()) } else { reserve },
            pricing: Pricing::Free,
        }
    }

    /// The same under a total. `docs/verifying.md` has the proofs of these constants.
    fn in_total(self, options: &Options, properties: Properties) -> Self {
        let epsilon = options.epsilon_in_use();
        let is_discrete = options.is_discrete(properties);
        let pricing = if is_discrete { Pricing::SetsInTotal } else { Pricing::AmountsInTotal };
        let threshold_constant = if is_discrete { 1.0 / 4.0 } else { 1.0 / 3.0 };
        // At a price, less than the whole span may be best even for a monotone objective.
        let rule = StepRule::suited_to(
            Properties { monotone: false, ..properties },
            is_discrete,
            epsilon / EPSILONS_PER_SLACK,
        );
        Self { pricing, threshold_constant, rule, ..self }.spaced_to_lose(epsilon / threshold_constant)
    }

    /// The second ladder of a stream on g less a cost, which proves a guarantee where this one has none.
    pub(crate) fn for_scaled_cost(self, epsilon: f64) -> Self {
        let pricing = Pricing::ScaledCost;
        let bottom = Bottom::Printed;
        Self { solutions_per_rung: 1, threshold_constant: 1.0, pricing, bottom, reserve: 0, ..self }
            .spaced_to_lose(epsilon * COST_SCALE)
    }

    /// The widest spacing that, with the line search, loses at most a share of the ratio.
    fn spaced_to_lose(self, share: f64) -> Self {
        Self { spacing: spacing_within((1.0 - self.slack()) / (1.0 - share).max(0.0)), ..self }
    }

    /// The share of g that a ladder with a scaled cost proves.
    pub(crate) fn share_with_cost(&self) -> f64 {
        (1.0 - self.slack()) / (COST_SCALE * (1.0 + self.spacing))
    }

    fn as_printed(self, epsilon: f64, alpha: f64) -> Self {
        let c = alpha / (1.0 + alpha);
        if self.fraction.is_none() {
            return Self { threshold_constant: c, spacing: epsilon / 2.0, ..self };
        }
        let p = epsilon / 2.0;
        Self { fraction: Some(p), threshold_constant: c * (1.0 - p), spacing: epsilon / 8.0, ..self }
    }

    /// Whether stored constants are possible ones, for the problem that `own` were derived for.
    pub(crate) fn can_stand_for(&self, own: &Self) -> bool {
        let is_share = |share: f64| (1e-6..1.0).contains(&share);
        let has_like_steps = match (self.rule, own.rule) {
            (StepRule::Whole, StepRule::Whole) => true,
            (StepRule::Search { tolerance }, StepRule::Search { .. }) => (0.0..0.5).contains(&tolerance),
            (StepRule::Grid { cells }, StepRule::Grid { .. }) => {
                (LEAST_GRID_CELLS as u64..1 << 30).contains(&cells)
            }
            _ => false,
        };
        let is_for_the_same_problem = self.k == own.k
            && self.tau == own.tau
            && self.counts_origin == own.counts_origin
            && self.pricing == own.pricing;
        let has_like_fraction = match (self.fraction, own.fraction) {
            (Some(fraction), Some(_)) => is_share(fraction) && self.solutions_per_rung == 1,
            (stored, own) => stored == own,
        };
        let has_like_threshold = match self.pricing {
            Pricing::Free => is_share(self.threshold_constant),
            _ => self.threshold_constant == own.threshold_constant,
        };
        let solutions = || self.most_rungs() as u128 * self.solutions_per_rung as u128;
        has_like_steps
            && is_for_the_same_problem
            && has_like_fraction
            && has_like_threshold
            && (1e-6..=1.0).contains(&self.spacing)
            && (1..=limits::SOLUTIONS.most).contains(&solutions())
    }

    /// η: the share of a gain that the line search may miss.
    pub fn slack(&self) -> f64 {
        self.rule.slack()
    }

    pub(crate) fn is_grid(&self) -> bool {
        matches!(self.rule, StepRule::Grid { .. })
    }

    /// (1 − η)·c.
    pub(crate) fn accepted_share(&self) -> f64 {
        (1.0 - self.slack()) * self.threshold_constant
    }

    pub(crate) fn most_rungs(&self) -> usize {
        let depth = if let Bottom::Saturating { depth } = self.bottom { depth } else { 1.0 };
        let span = (depth * self.k.max(1) as f64 / self.accepted_share()).ln();
        if self.tau.is_some() { 1 } else { (2.0 + span / self.spacing.ln_1p()) as usize }
    }

    /// How many elements fill a solution. Counting them avoids the drift of a sum of fractions.
    pub(crate) fn capacity(&self) -> usize {
        self.fraction.map_or(self.k, |fraction| (self.k as f64 / fraction * (1.0 - 1e-14)).ceil() as usize)
    }

    /// The amount of the next element of a solution that has `len`, if a search found `best`.
    pub(crate) fn amount(&self, len: usize, best: f64) -> f64 {
        let Some(fraction) = self.fraction else { return best };
        // The last element takes what is left of k, unless that is the fraction but for rounding.
        let left = self.k as f64 - len as f64 * fraction;
        if left < fraction * (1.0 - 1e-6) { left } else { fraction }
    }

    /// The ratio to τ if τ is at most the optimum, where the offline solver has ratio `alpha`.
    ///
    /// A full solution is worth c·τ. If none is full, the offline solver gives α(r − c)·τ, with
    /// r = 1 − 1/p; or the first solution gives (1 − c)·τ, if F is monotone.
    pub(crate) fn ratio_to_guess(&self, alpha: Option<f64>, is_monotone: bool) -> f64 {
        let c = self.threshold_constant;
        if self.pricing.is_in_total() {
            return if is_monotone { self.accepted_share() } else { 0.0 };
        }
        let r = 1.0 - self.fraction.unwrap_or((self.solutions_per_rung as f64).recip());
        let by_pool = alpha.map_or(0.0, |alpha| alpha * (r - c));
        let by_first = if is_monotone && self.fraction.is_none() { 1.0 - c } else { 0.0 };
        (1.0 - self.slack()) * c.min(by_pool.max(by_first))
    }

    /// Whether the ratio holds for every seed: no rounding is random, and either the offline solver's
    /// ratio is certain or the first solutions need none.
    pub(crate) fn is_certain(&self, is_solver_certain: bool, is_monotone: bool) -> bool {
        self.fraction.is_none() && (is_solver_certain || (is_monotone && self.threshold_constant <= 0.5))
    }

    /// The ladder's ratio to the optimum.
    pub(crate) fn ratio(&self, alpha: Option<f64>, is_monotone: bool) -> f64 {
        self.ratio_to_guess(alpha, is_monotone) / (1.0 + self.spacing)
    }
}
