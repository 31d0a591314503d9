//! Linear costs and bonuses.

use std::sync::Arc;

use super::composite::{Composite, CompositeState};
use crate::data::Element;
use crate::error::{Error, Place, Result, finite, require_non_negative, require_size};
use crate::objective::any::objective_by_forwarding;
use crate::objective::coefficients::Coefficients;
use crate::objective::{AnyObjective, Objective, PerElement};

/// An objective less a linear cost, F(x) − Σ costₑ·xₑ, or plus a linear bonus.
///
/// A cost makes amounts between 0 and 1 worthwhile. It can also make the objective negative, so no
/// ratio is reported. For a monotone F the note states a guarantee on F less the cost, and
/// [`Options::bound`](crate::Options::bound) says how good any answer is.
#[derive(Clone)]
pub struct WithCost<'a>(Composite<'a>);

objective_by_forwarding!(WithCost, CompositeState);

impl<'a> WithCost<'a> {
    /// The same cost for a whole coordinate of any element.
    ///
    /// # Errors
    /// Unless the cost is finite and at least 0.
    pub fn new(objective: impl Objective + 'a, cost: f64) -> Result<Self> {
        require_non_negative("cost", cost)?;
        Self::of(AnyObjective::new(objective), PerElement::Uniform(cost))
    }

    /// A cost for each id.
    ///
    /// # Errors
    /// Unless each cost is finite and at least 0, and there is one for each of the objective's elements.
    pub fn per_element(objective: impl Objective + 'a, costs: impl Into<Vec<f64>>) -> Result<Self> {
        let costs: Vec<f64> = costs.into();
        for (id, cost) in costs.iter().enumerate() {
            let cost = Element::dense(id, std::slice::from_ref(cost));
            cost.check_non_negative("a cost cannot be negative; a bonus can")
                .map_err(Error::without_column)?;
        }
        Self::of(AnyObjective::new(objective), PerElement::Each(costs.into()))
    }

    /// Adds Σ bonusₑ·xₑ, with a bonus of either sign for each id.
    ///
    /// # Errors
    /// Unless each bonus is finite, and there is one for each of the objective's elements.
    pub fn bonus(objective: impl Objective + 'a, bonuses: &[f64]) -> Result<Self> {
        Self::of(AnyObjective::new(objective), PerElement::Each(bonuses.iter().map(|bonus| -bonus).collect()))
    }

    /// The costs that [come with the rows](crate::Rows::with_costs), so that a stream needs no table of them.
    pub fn from_rows(objective: impl Objective + 'a) -> Self {
        Self::carried(AnyObjective::new(objective), true)
    }

    /// Without `has_cost` the caller offers only rows with bonuses, which keep F monotone.
    pub(crate) fn carried(inner: AnyObjective<'a>, has_cost: bool) -> Self {
        let costs = Coefficients::varying(|element| element.terms().cost);
        let suffix = if has_cost { " less the rows' costs" } else { " plus the rows' bonuses" };
        let name = move |wrapper: &Composite<'_>| format!("{}{suffix}", wrapper.inner_fingerprint());
        Self(Composite { name: Arc::new(name), ..less(inner, costs, has_cost, true) })
    }

    /// For costs of either sign.
    pub(crate) fn of(inner: AnyObjective<'a>, costs: PerElement) -> Result<Self> {
        for (id, &cost) in costs.values().iter().enumerate() {
            finite("a cost or bonus", cost, costs.size().map_or(Place::default(), |_| Place::element(id)))?;
        }
        let size = costs.size();
        if let (Some(own), Some(size)) = (inner.properties().size, size) {
            require_size("the number of costs", own, size)?;
        }
        let has_cost = costs.values().iter().any(|&cost| cost > 0.0);
        let has_bonus = costs.values().iter().any(|&cost| cost < 0.0);
        let wrapper = less(inner, costs.clone().into(), has_cost, has_bonus);
        let name = move |wrapper: &Composite<'_>| {
            let inner = wrapper.inner_fingerprint();
            if costs.is_all(0.0) { inner } else { format!("{inner} less cost {costs}") }
        };
        Ok(Self(Composite { size, name: Arc::new(name), ..wrapper }))
    }
}

fn less<'a>(
    inner: AnyObjective<'a>,
    cost: Coefficients<'a>,
    has_cost: bool,
    has_bonus: bool,
) -> Composite<'a> {
    Composite {
        cost,
        declare: Arc::new(move |inner| inner.priced(has_cost, has_bonus)),
        ..Composite::around(inner)
    }
}

/// The same objective under another fingerprint, which is made from its own only when it is needed.
#[cfg(any(feature = "cli", feature = "capi", feature = "python"))]
pub(crate) fn renamed<'a>(
    inner: AnyObjective<'a>,
    name: impl Fn(String) -> String + Send + Sync + 'a,
) -> AnyObjective<'a> {
    AnyObjective::new(Composite {
        name: Arc::new(move |wrapper| name(wrapper.inner_fingerprint())),
        ..Composite::around(inner)
    })
}

/// The objective less the prices that a solver puts on amounts.
pub(crate) fn priced<'a>(
    inner: AnyObjective<'a>,
    prices: Coefficients<'a>,
    may_be_negative: bool,
) -> AnyObjective<'a> {
    if prices.is_all(0.0) { inner } else { AnyObjective::new(less(inner, prices, true, may_be_negative)) }
}
