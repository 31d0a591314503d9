//! What an objective declares, and what follows for sums and costs.

use crate::error::{Error, Place, Result};

/// The largest box on which an objective is DR-submodular.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Domain {
    #[default]
    Unit,
    NonNegative,
    Real,
}

impl Domain {
    /// The coordinates that are allowed, and those in words.
    pub fn interval(self) -> (std::ops::RangeInclusive<f64>, &'static str) {
        match self {
            Self::Unit => (0.0..=1.0, "in [0, 1] for this objective"),
            Self::NonNegative => (0.0..=f64::MAX, "finite and at least 0 for this objective"),
            Self::Real => (f64::MIN..=f64::MAX, "finite"),
        }
    }
}

/// Where an objective that estimates its values from samples is exact nonetheless.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Sampling {
    /// At points with up to this many coordinates that need sampling; nowhere, if it is negative.
    pub exact_up_to: isize,
    /// A coordinate at 1 needs no sampling.
    pub is_exact_on_sets: bool,
}

impl Sampling {
    pub const EVERYWHERE: Self = Self { exact_up_to: -1, is_exact_on_sets: false };

    /// Whether the value may be an estimate at a point with these non-zero amounts.
    pub fn applies_to(self, amounts: impl Iterator<Item = f64>) -> bool {
        amounts.filter(|&amount| amount < 1.0 || !self.is_exact_on_sets).count() as isize > self.exact_up_to
    }

    pub fn with(self, other: Self) -> Self {
        Self {
            exact_up_to: self.exact_up_to.min(other.exact_up_to),
            is_exact_on_sets: self.is_exact_on_sets && other.is_exact_on_sets,
        }
    }
}

/// Says that F is −∞ on part of the box, as ln det is, or minus the distance to the nearest site.
///
/// Solvers then see a finite stand-in, which is F wherever that is finite and far below it elsewhere. The objective's
/// `true_value` gives the value that is reported. F(0) means nothing, so no ratio does, and only bounds are claimed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Singularity {
    /// F is −∞ with fewer non-zero coordinates. It is at least 1.
    pub least_support: usize,
    /// d, if F is nothing but the logarithm of a function that is homogeneous of degree d. A gap g then means that
    /// the share exp(−g/d) of the amounts would do as well: an efficiency.
    pub log_degree: Option<usize>,
    /// Whether amounts are weights without a natural unit, which a total alone limits.
    pub has_no_unit: bool,
}

impl Singularity {
    /// No more is known than that F(0) is −∞.
    pub const AT_ZERO: Self = Self { least_support: 1, log_degree: None, has_no_unit: false };
    /// For F with a weight or another term.
    pub fn in_a_sum(self) -> Self {
        Self { log_degree: None, ..self }
    }
}

/// The gap of a logarithm is a share of its value, though of no less than this.
const LEAST_LOG_UNIT: f64 = 1e-3;

/// What an [`Objective`](super::Objective) declares about itself.
///
/// Guarantees are derived from these declarations and are only as true as they are.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Properties {
    pub(crate) non_negative: bool,
    pub(crate) monotone: bool,
    pub(crate) multilinear: bool,
    pub(crate) concave: bool,
    pub(crate) set_function: bool,
    /// F extends a set function, and that is what most callers want maximized.
    pub(crate) extends_sets: bool,
    pub(crate) differentiable: bool,
    /// `gradient` always answers.
    pub(crate) has_gradient: bool,
    pub(crate) raisable: bool,
    pub(crate) removable: bool,
    /// `curve_with_memo` saves work.
    pub(crate) uses_memo: bool,
    /// The work of a slope at a fractional point, beyond that of one gain, in gains.
    pub(crate) slope_surcharge: u8,
    /// The same for adding a member.
    pub(crate) addition_surcharge: u8,
    /// `curve_sum` answers.
    pub(crate) has_curve_sum: bool,
    pub(crate) serial: bool,
    pub(crate) sampling: Option<Sampling>,
    pub(crate) domain: Domain,
    /// Sign and monotonicity are proven on \[0,1\]^V only, though the domain is larger.
    pub(crate) is_proven_on_unit_box_only: bool,
    pub(crate) singularity: Option<Singularity>,
    /// Each gain is a value of the whole function, however many coordinates there are.
    pub(crate) is_black_box: bool,
    /// Its values are declared to be off by more than rounding.
    pub(crate) is_noisy: bool,
    /// The number of elements, for an objective that holds data for each.
    pub(crate) size: Option<usize>,
    /// Why the objective is not known to be non-negative.
    pub(crate) sign_note: Option<&'static str>,
}

impl Properties {
    /// Nothing is declared.
    pub fn new() -> Self {
        Self::default()
    }

    /// F ≥ 0 on the whole box, which every ratio needs.
    pub fn non_negative(self) -> Self {
        Self { non_negative: true, ..self }
    }

    /// Raising a coordinate never lowers F.
    pub fn monotone(self) -> Self {
        Self { monotone: true, ..self }
    }

    /// F is linear in each coordinate, so it is the multilinear extension of its own set function.
    pub fn multilinear(self) -> Self {
        Self { multilinear: true, ..self }
    }

    /// F is concave in all coordinates jointly, so that tangent planes bound it.
    pub fn concave(self) -> Self {
        Self { concave: true, ..self }
    }

    /// F is defined on sets only: every amount is 1.
    pub fn set_function(self) -> Self {
        Self { set_function: true, ..self }
    }

    /// [`tangent`](super::Objective::tangent) or [`curve`](super::Objective::curve) always
    /// answers, so that line searches are exact.
    pub fn differentiable(self) -> Self {
        Self { differentiable: true, ..self }
    }

    /// [`remove`](super::Objective::remove) is implemented.
    pub fn removable(self) -> Self {
        Self { removable: true, ..self }
    }

    /// F and these declarations hold on whatever box a run asks for, not only inside \[0,1\]^V.
    pub fn any_box(self) -> Self {
        Self { domain: Domain::Real, ..self }
    }

    /// Call the objective only from the thread that called the solver.
    pub fn serial(self) -> Self {
        Self { serial: true, ..self }
    }

    /// The properties that the built-in concave objectives share.
    pub(crate) fn concave_increasing() -> Self {
        let declared = Self::new().non_negative().monotone().concave().differentiable().raisable();
        Self { domain: Domain::NonNegative, ..declared }
    }

    pub(crate) fn curves_of_sums() -> Self {
        Self { has_curve_sum: true, ..Self::concave_increasing() }
    }

    pub(crate) fn extends_sets(self) -> Self {
        Self { extends_sets: true, ..self }
    }

    /// Every method also takes an element that the state already holds, and moves it by the amount.
    pub(crate) fn raisable(self) -> Self {
        Self { raisable: true, ..self }
    }

    pub(crate) fn maybe_negative(self, why: &'static str) -> Self {
        Self { non_negative: false, sign_note: Some(why), ..self }
    }

    /// Refuses a coordinate at which F is not defined.
    pub(crate) fn check_coordinate(self, id: usize, value: f64) -> Result<()> {
        let refuse =
            |range| Err(Error::OutOfRange { what: "a coordinate", value, place: Place::element(id), range });
        if self.set_function && value != 0.0 && value != 1.0 {
            return refuse("0 or 1 for a set function");
        }
        let (allowed, range) = self.domain.interval();
        if allowed.contains(&value) { Ok(()) } else { refuse(range) }
    }

    /// Whether some best amount is always 0 or 1.
    pub(crate) fn has_whole_steps(self) -> bool {
        self.set_function || self.monotone || self.multilinear
    }

    pub(crate) fn is_singular(self) -> bool {
        self.singularity.is_some()
    }

    pub(crate) fn least_support(self) -> usize {
        self.singularity.map_or(0, |singularity| singularity.least_support)
    }

    pub(crate) fn log_degree(self) -> Option<usize> {
        self.singularity?.log_degree
    }

    /// What a relative gap at this value is a share of. For a logarithm it bounds the loss of efficiency too.
    pub(crate) fn gap_unit(self, value: f64) -> f64 {
        match self.log_degree() {
            Some(degree) => value.abs().clamp(LEAST_LOG_UNIT, degree as f64),
            None => value.abs(),
        }
    }

    /// Whether the value may be an estimate at a point with these non-zero amounts.
    pub(crate) fn is_sampled_at(self, amounts: impl Iterator<Item = f64>) -> bool {
        self.sampling.is_some_and(|sampling| sampling.applies_to(amounts))
    }

    /// Whether tangent planes are bounds.
    pub(crate) fn is_concave_with_gradient(self) -> bool {
        self.concave && self.has_exact_gradient()
    }

    /// Whether the gradient is exact, and not finite differences or samples.
    pub(crate) fn has_exact_gradient(self) -> bool {
        self.sampling.is_none() && (self.differentiable || self.multilinear || self.has_gradient)
    }

    /// The properties after costs or bonuses. A bonus keeps F ≥ 0 only where amounts are not negative.
    pub(crate) fn priced(self, has_cost: bool, has_bonus: bool) -> Self {
        let is_proven_on_unit_box_only =
            self.is_proven_on_unit_box_only || (has_bonus && self.domain == Domain::Real);
        let priced = Self {
            singularity: if has_cost || has_bonus {
                self.singularity.map(Singularity::in_a_sum)
            } else {
                self.singularity
            },
            monotone: self.monotone && !has_cost,
            is_proven_on_unit_box_only,
            ..self
        };
        if has_cost { priced.maybe_negative("a cost can make the objective negative") } else { priced }
    }

    /// The properties of the function 0.
    pub(crate) fn of_zero() -> Self {
        Self { domain: Domain::Real, ..Self::concave_increasing().multilinear().extends_sets().removable() }
    }

    /// The properties of a sum of two functions.
    pub(crate) fn of_sum(self, other: Self) -> Self {
        let singularities = self.singularity.into_iter().chain(other.singularity);
        Self {
            non_negative: self.non_negative && other.non_negative,
            monotone: self.monotone && other.monotone,
            multilinear: self.multilinear && other.multilinear,
            concave: self.concave && other.concave,
            set_function: self.set_function || other.set_function,
            differentiable: self.differentiable && other.differentiable,
            has_gradient: (self.has_gradient || other.has_gradient)
                && self.has_exact_gradient()
                && other.has_exact_gradient(),
            uses_memo: false,
            has_curve_sum: self.has_curve_sum && other.has_curve_sum,
            slope_surcharge: self.slope_surcharge.max(other.slope_surcharge),
            addition_surcharge: self.addition_surcharge.max(other.addition_surcharge),
            singularity: singularities
                .max_by_key(|singularity| singularity.least_support)
                .map(Singularity::in_a_sum),
            is_black_box: self.is_black_box || other.is_black_box,
            is_noisy: self.is_noisy || other.is_noisy,
            extends_sets: self.extends_sets && other.extends_sets,
            raisable: self.raisable && other.raisable,
            removable: self.removable && other.removable,
            serial: self.serial || other.serial,
            sampling: self.sampling.into_iter().chain(other.sampling).reduce(Sampling::with),
            is_proven_on_unit_box_only: self.is_proven_on_unit_box_only || other.is_proven_on_unit_box_only,
            domain: self.domain.min(other.domain),
            size: self.size.or(other.size),
            sign_note: self.sign_note.or(other.sign_note),
        }
    }
}
