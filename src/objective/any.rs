//! Objectives behind one type, so that solvers are compiled once and objectives can be mixed.

use std::any::Any;
use std::ops::Deref;
use std::sync::Arc;

use super::Objective;
use super::structure::Private;

/// Any [`Objective`], chosen at run time. Clones share the objective.
#[derive(Clone)]
pub struct AnyObjective<'a>(Arc<dyn Objective<State = AnyState> + 'a>);

/// The state of an [`AnyObjective`], which only the objective that made it can read.
pub struct AnyState(Box<dyn BoxedState>);

trait BoxedState: Any + Send + Sync {
    fn boxed_clone(&self) -> Box<dyn BoxedState>;
}

impl<S: Clone + Send + Sync + 'static> BoxedState for S {
    fn boxed_clone(&self) -> Box<dyn BoxedState> {
        Box::new(self.clone())
    }
}

impl Clone for AnyState {
    fn clone(&self) -> Self {
        Self((*self.0).boxed_clone())
    }
}

const FOREIGN_STATE: &str = "a state was passed to an objective that did not make it";

impl AnyState {
    #[inline]
    fn get<S: 'static>(&self) -> &S {
        (&*self.0 as &dyn Any).downcast_ref().expect(FOREIGN_STATE)
    }

    fn get_mut<S: 'static>(&mut self) -> &mut S {
        (&mut *self.0 as &mut dyn Any).downcast_mut().expect(FOREIGN_STATE)
    }
}

impl<'a> AnyObjective<'a> {
    /// Takes the objective.
    pub fn new(objective: impl Objective + 'a) -> Self {
        Self(Arc::new(Boxing(Box::new(objective))))
    }

    /// Borrows the objective.
    pub fn borrow(objective: &'a impl Objective) -> Self {
        objective.erased(Private).unwrap_or_else(|| Self(Arc::new(Boxing(objective))))
    }
}

/// Every method of an objective that hands its calls on to `$inner`, but for `empty` and `erased`.
/// States are seen through `$read` and `$write`.
macro_rules! forward {
    ($this:ident => $inner:expr, $read:expr, $write:expr) => {
        fn value(&$this, state: &Self::State) -> f64 {
            $inner.value($read(state))
        }
        #[inline]
        fn gain(&$this, state: &Self::State, element: $crate::data::Element<'_>, amount: f64) -> f64 {
            $inner.gain($read(state), element, amount)
        }
        fn add(&$this, state: &mut Self::State, element: $crate::data::Element<'_>, amount: f64) {
            $inner.add($write(state), element, amount);
        }
        fn properties(&$this) -> $crate::objective::Properties {
            $inner.properties()
        }
        fn check(&$this, element: $crate::data::Element<'_>) -> $crate::error::Result<()> {
            $inner.check(element)
        }
        fn curve(&$this, state: &Self::State, element: $crate::data::Element<'_>) -> Option<$crate::objective::Curve> {
            $inner.curve($read(state), element)
        }
        #[inline]
        fn tangent(&$this, state: &Self::State, element: $crate::data::Element<'_>, amount: f64) -> Option<(f64, f64)> {
            $inner.tangent($read(state), element, amount)
        }
        fn remove(&$this, state: &mut Self::State, element: $crate::data::Element<'_>, amount: f64) {
            $inner.remove($write(state), element, amount);
        }
        fn gradient(&$this, elements: &[$crate::data::Element<'_>], x: &[f64]) -> Option<Vec<f64>> {
            $inner.gradient(elements, x)
        }
        fn take_error(&$this) -> Option<$crate::error::Error> {
            $inner.take_error()
        }
        fn fingerprint(&$this) -> String {
            $inner.fingerprint()
        }
        fn bound_gains(
            &$this,
            state: &Self::State,
            elements: &[$crate::data::Element<'_>],
            bounds: &mut [$crate::objective::Curve],
        ) -> bool {
            $inner.bound_gains($read(state), elements, bounds)
        }
        fn gain_nanoseconds(&$this, element: $crate::data::Element<'_>, support: usize) -> f64 {
            $inner.gain_nanoseconds(element, support)
        }
        fn envelope(&$this) -> Option<$crate::objective::Envelope<'_>> {
            $inner.envelope()
        }
        #[inline]
        fn curve_with_memo(
            &$this,
            state: &Self::State,
            element: $crate::data::Element<'_>,
            memo: &mut $crate::objective::structure::Memo,
        ) -> Option<$crate::objective::Curve> {
            $inner.curve_with_memo($read(state), element, memo)
        }
        fn add_with_memo(
            &$this,
            state: &mut Self::State,
            element: $crate::data::Element<'_>,
            amount: f64,
            memo: &mut $crate::objective::structure::Memo,
        ) {
            $inner.add_with_memo($write(state), element, amount, memo);
        }
        fn narrow(
            &$this,
            state: &mut Self::State,
            elements: &[$crate::data::Element<'_>],
            halt: &dyn Fn() -> bool,
            private: $crate::objective::structure::Private,
        ) {
            $inner.narrow($write(state), elements, halt, private);
        }
        fn value_at_once(
            &$this,
            members: &[($crate::data::Element<'_>, f64)],
            private: $crate::objective::structure::Private,
        ) -> Option<f64> {
            $inner.value_at_once(members, private)
        }
        fn gradient_within(
            &$this,
            elements: &[$crate::data::Element<'_>],
            x: &[f64],
            workers: &$crate::runtime::workers::Workers,
        ) -> Option<$crate::error::Result<Vec<f64>>> {
            $inner.gradient_within(elements, x, workers)
        }
        fn linearize(
            &$this,
            members: &[($crate::data::Element<'_>, f64)],
            private: $crate::objective::structure::Private,
        ) -> Option<Box<dyn $crate::objective::structure::Linearization + '_>> {
            $inner.linearize(members, private)
        }
        fn true_value(
            &$this,
            members: &[($crate::data::Element<'_>, f64)],
            private: $crate::objective::structure::Private,
        ) -> $crate::error::Result<Option<f64>> {
            $inner.true_value(members, private)
        }
        fn assign(&$this, members: &[($crate::data::Element<'_>, f64)]) -> Option<$crate::objective::structure::Assignment> {
            $inner.assign(members)
        }
        fn screen<'r>(
            &'r $this,
            request: &$crate::objective::structure::ScreenRequest<'_, 'r, Self::State>,
        ) -> Option<Box<dyn $crate::objective::structure::Screen + 'r>> {
            $inner.screen(&request.project(|state| Some($read(state)))?)
        }
        fn gain_lines<'r>(
            &'r $this,
            request: &$crate::objective::structure::ScreenRequest<'_, 'r, Self::State>,
        ) -> Option<Box<dyn $crate::objective::structure::GainLines + 'r>> {
            $inner.gain_lines(&request.project(|state| Some($read(state)))?)
        }
        fn tracker<'t>(
            &'t $this,
            steps: &[($crate::data::Element<'t>, f64)],
            members: usize,
        ) -> Option<Box<dyn $crate::objective::structure::Tracker + 't>> {
            $inner.tracker(steps, members)
        }
        fn gain_error(&$this, element: $crate::data::Element<'_>, amount: f64, support: usize) -> $crate::objective::structure::GainError {
            $inner.gain_error(element, amount, support)
        }
        fn closed_form<'e>(
            &'e $this,
            steps: &[($crate::data::Element<'e>, f64)],
            base: &[($crate::data::Element<'e>, f64)],
        ) -> Option<$crate::objective::structure::ClosedForm<'e>> {
            $inner.closed_form(steps, base)
        }
        fn curve_sum(
            &$this,
            steps: &[($crate::data::Element<'_>, f64)],
            base: &[($crate::data::Element<'_>, f64)],
        ) -> Option<$crate::objective::structure::CurveSum> {
            $inner.curve_sum(steps, base)
        }
        fn for_run<'r>(
            &'r $this,
            binding: &$crate::objective::function::Binding<'r>,
        ) -> $crate::error::Result<Option<$crate::objective::AnyObjective<'r>>> {
            $inner.for_run(binding)
        }
        fn evaluate_ahead(
            &$this,
            state: &Self::State,
            moves: &[Vec<($crate::data::Element<'_>, f64)>],
            private: $crate::objective::structure::Private,
        ) -> $crate::error::Result<()> {
            $inner.evaluate_ahead($read(state), moves, private)
        }
    };
}
pub(super) use forward;

/// Makes `$wrapper(inner)` the objective that `inner` is.
macro_rules! objective_by_forwarding {
    ($wrapper:ident, $state:ty) => {
        #[deny(clippy::missing_trait_methods, reason = "a wrapper must lose no ability")]
        impl $crate::objective::Objective for $wrapper<'_> {
            type State = $state;

            fn empty(&self) -> Self::State {
                self.0.empty()
            }

            fn erased(&self, private: $crate::objective::structure::Private) -> Option<$crate::objective::AnyObjective<'_>> {
                self.0.erased(private)
            }

            $crate::objective::any::forward!(self => self.0, std::convert::identity, std::convert::identity);
        }
    };
}
pub(super) use objective_by_forwarding;

#[deny(clippy::missing_trait_methods, reason = "a wrapper must lose no ability")]
impl Objective for AnyObjective<'_> {
    type State = AnyState;

    fn empty(&self) -> AnyState {
        self.0.empty()
    }

    fn erased(&self, _: Private) -> Option<AnyObjective<'_>> {
        Some(self.clone())
    }

    forward!(self => self.0, std::convert::identity, std::convert::identity);
}

/// An objective behind a pointer, with its states boxed.
struct Boxing<P>(P);

impl<P: Deref<Target: Objective> + Send + Sync> Objective for Boxing<P> {
    type State = AnyState;

    fn empty(&self) -> AnyState {
        AnyState(Box::new(self.0.empty()))
    }

    forward!(self => self.0, AnyState::get, AnyState::get_mut);
}
