//! Defects that unit tests plant in the solvers, to show that the checks would notice them.
//! In any other build [`Fault::is_planted`] is a constant `false`.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Fault {
    /// The sieve accepts at a fifth of its threshold.
    LowThreshold,
    /// The sieve accepts at four times its threshold.
    HighThreshold,
    /// An element joins every solution of a rung that accepts it, and not only the first.
    OverlappingSolutions,
    /// The stream reports 1.3 times the ratio that it proves.
    InflatedRatio,
    /// The stream keeps every element, and does not count them among those that it stores.
    HiddenBuffer,
    /// The Lagrangian bound counts a tenth too little for its columns.
    LowLagrangian,
    /// The one-pass bound forgets the elements that the stream has discarded.
    ForgottenElements,
    /// Branch and bound prunes a node whose bound is a little above the best set.
    EagerPruning,
    /// A screen rejects at a little above the threshold.
    EagerScreen,
    /// The presolve forgets the last constraint.
    LostConstraint,
}

#[cfg(test)]
thread_local! {
    static PLANTED: std::cell::Cell<Option<Fault>> = const { std::cell::Cell::new(None) };
}

impl Fault {
    #[inline(always)]
    pub fn is_planted(self) -> bool {
        #[cfg(test)]
        return PLANTED.get() == Some(self);
        #[cfg(not(test))]
        false
    }

    /// `factor` if the fault is planted, and otherwise 1.
    #[inline(always)]
    pub fn factor(self, factor: f64) -> f64 {
        if self.is_planted() { factor } else { 1.0 }
    }

    /// Plants a fault, or none, for what this thread runs from now on.
    #[cfg(test)]
    pub fn plant(fault: Option<Self>) {
        PLANTED.set(fault);
    }
}
