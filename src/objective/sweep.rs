//! The states that each leave one member of a point out.

use super::structure::Private;
use super::{AnyObjective, AnyState, Objective};
use crate::data::Element;
use crate::error::Result;

/// Narrowing a state to fewer elements than this saves less than it costs.
const LEAST_NARROWED: usize = 12;
/// A sweep asks whether to halt after each so many additions.
const ADDITIONS_PER_POLL: usize = 16;

/// A coordinate of a point, by its position in a list of elements.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Member {
    pub at: usize,
    pub amount: f64,
}

impl Member {
    /// A member of a set.
    pub fn whole(at: usize) -> Self {
        Self { at, amount: 1.0 }
    }

    /// The coordinates of `x` that are above 0.
    pub fn non_zero(x: &[f64]) -> Vec<Self> {
        x.iter().enumerate().filter(|(_, amount)| **amount > 0.0).map(Self::from).collect()
    }

    /// The amounts of all `len` coordinates.
    pub fn dense(members: &[Self], len: usize) -> Vec<f64> {
        let mut x = vec![0.0; len];
        for member in members {
            x[member.at] = member.amount;
        }
        x
    }
}

impl From<(usize, &f64)> for Member {
    fn from((at, &amount): (usize, &f64)) -> Self {
        Self { at, amount }
    }
}

/// Is given a member with the state of all the others, and says whether to go on. It may change its member, and later
/// visits see that.
pub(crate) type Visit<'v> = dyn FnMut(&AnyState, &mut Member) -> Result<bool> + 'v;

/// Which elements a visit asks its state about.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Asked {
    OnlyItsMember,
    Any,
}

pub(crate) struct Sweep<'s> {
    pub objective: &'s AnyObjective<'s>,
    pub elements: &'s [Element<'s>],
    pub asked: Asked,
    /// Ends the sweep early.
    pub halt: &'s dyn Fn() -> bool,
}

impl Sweep<'_> {
    /// Visits the members in order, each with `state` plus all the others.
    pub fn run(&self, state: AnyState, members: &mut [Member], visit: &mut Visit<'_>) -> Result<()> {
        if self.objective.properties().removable {
            self.by_removals(state, members, visit)
        } else {
            self.by_halves(state, members, visit).map(drop)
        }
    }

    fn by_removals(&self, mut state: AnyState, members: &mut [Member], visit: &mut Visit<'_>) -> Result<()> {
        add_members(self.objective, self.elements, &mut state, members);
        for member in members {
            if member.amount != 0.0 {
                self.objective.remove(&mut state, self.elements[member.at], member.amount);
            }
            if !visit(&state, member)? || (self.halt)() {
                break;
            }
            add_members(self.objective, self.elements, &mut state, &[*member]);
        }
        Ok(())
    }

    /// Each half is visited with the other one added, which reaches all k states with k·log₂k additions. Says whether
    /// it got to the end.
    fn by_halves(
        &self,
        mut outside: AnyState,
        members: &mut [Member],
        visit: &mut Visit<'_>,
    ) -> Result<bool> {
        match members {
            [] => return Ok(true),
            [member] => return Ok(visit(&outside, member)? && !(self.halt)()),
            _ => {}
        }
        let (first, second) = members.split_at_mut(members.len() / 2);
        let mut with_second = outside.clone();
        if !(self.add(&mut with_second, second, first) && self.by_halves(with_second, first, visit)?) {
            return Ok(false);
        }
        Ok(self.add(&mut outside, first, second) && self.by_halves(outside, second, visit)?)
    }

    /// Adds one half before the other is visited. Says whether it got to the end.
    fn add(&self, state: &mut AnyState, half: &[Member], visited_next: &[Member]) -> bool {
        for some in half.chunks(ADDITIONS_PER_POLL) {
            add_members(self.objective, self.elements, state, some);
            if some.len() == ADDITIONS_PER_POLL && (self.halt)() {
                return false;
            }
        }
        if self.asked == Asked::OnlyItsMember && visited_next.len() >= LEAST_NARROWED {
            let next: Vec<_> = visited_next.iter().map(|member| self.elements[member.at]).collect();
            self.objective.narrow(state, &next, self.halt, Private);
        }
        true
    }
}

pub(crate) fn add_members(
    objective: &AnyObjective<'_>,
    elements: &[Element<'_>],
    state: &mut AnyState,
    members: &[Member],
) {
    for member in members.iter().filter(|member| member.amount != 0.0) {
        objective.add(state, elements[member.at], member.amount);
    }
}
