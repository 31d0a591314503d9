//! Objectives behind one type, so that solvers are compiled once and objectives can be mixed.

use std::any::Any;
use std::ops::Deref;
use std::sync::Arc;

use super::hooks::{Effort, Envelope, Erased, GainError, Memo, PowerSum, Screen, ScreenRequest, Tracker};
use super::{Curve, Objective, Properties};
use crate::data::Element;
use crate::error::{Error, Result};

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
        objective.erased().map_or_else(|| Self(Arc::new(Boxing(objective))), |erased| erased.0)
    }

    /// Takes a wrapper whose states are already those of the objective inside it.
    pub(crate) fn wrapping(objective: impl Objective<State = AnyState> + 'a) -> Self {
        Self(Arc::new(objective))
    }
}

/// The methods of an objective that hands every call on to `$inner`, with states seen through
/// `$read` and `$write`.
macro_rules! forward {
    ($this:ident => $inner:expr, $read:expr, $write:expr) => {
        fn value(&$this, state: &AnyState) -> f64 {
            $inner.value($read(state))
        }
        fn gain(&$this, state: &AnyState, element: Element<'_>, amount: f64) -> f64 {
            $inner.gain($read(state), element, amount)
        }
        fn add(&$this, state: &mut AnyState, element: Element<'_>, amount: f64) {
            $inner.add($write(state), element, amount);
        }
        fn properties(&$this) -> Properties {
            $inner.properties()
        }
        fn check(&$this, element: Element<'_>) -> Result<()> {
            $inner.check(element)
        }
        fn curve(&$this, state: &AnyState, element: Element<'_>) -> Option<Curve> {
            $inner.curve($read(state), element)
        }
        fn tangent(&$this, state: &AnyState, element: Element<'_>, amount: f64) -> Option<(f64, f64)> {
            $inner.tangent($read(state), element, amount)
        }
        fn remove(&$this, state: &mut AnyState, element: Element<'_>, amount: f64) {
            $inner.remove($write(state), element, amount);
        }
        fn gradient(&$this, elements: &[Element<'_>], x: &[f64]) -> Option<Vec<f64>> {
            $inner.gradient(elements, x)
        }
        fn take_error(&$this) -> Option<Error> {
            $inner.take_error()
        }
        fn fingerprint(&$this) -> String {
            $inner.fingerprint()
        }
        fn resume(&$this, state: &AnyState, element: Element<'_>, memo: &mut Memo) -> Option<Curve> {
            $inner.resume($read(state), element, memo)
        }
        fn screen(&$this, request: &ScreenRequest<'_, AnyState>) -> Option<Box<dyn Screen>> {
            $inner.screen(&request.project(|state| Some($read(state)))?)
        }
        fn tracker<'t>(&'t $this, elements: &'t [Element<'t>], members: usize) -> Option<Box<dyn Tracker + 't>> {
            $inner.tracker(elements, members)
        }
        fn effort(&$this, element: Element<'_>, support: usize) -> Effort {
            $inner.effort(element, support)
        }
        fn gain_error(&$this, element: Element<'_>, support: usize) -> GainError {
            $inner.gain_error(element, support)
        }
        fn envelope(&$this) -> Option<Envelope<'_>> {
            $inner.envelope()
        }
        fn power_sum(&$this) -> Option<PowerSum> {
            $inner.power_sum()
        }
    };
}

impl Objective for AnyObjective<'_> {
    type State = AnyState;

    fn empty(&self) -> AnyState {
        self.0.empty()
    }

    fn erased(&self) -> Option<Erased<'_>> {
        Some(Erased(self.clone()))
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
