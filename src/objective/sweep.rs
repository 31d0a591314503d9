//! The states that each leave one member of a point out.

use super::structure::Private;
use super::{AnyObjective, AnyState, Objective};
use crate::data::Element;
use crate::error::Result;

/// Narrowing a state to fewer elements than this saves less than it costs.
const LEAST_NARROWED: usize = 12;

/// A coordinate of a point, by its position in a list of elements.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Member {
    pub at: usize,
    pub amount: f64,
}

impl From<(usize, &f64)> for Member {
    fn from((at, &amount): (usize, &f64)) -> Self {
        Self { at, amount }
    }
}

pub(crate) type Visit<'v> = dyn FnMut(&AnyState, &mut Member) -> Result<bool> + 'v;

/// Which elements a visit asks its state about.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Asked {
    OnlyItsMember,
    Any,
}

/// Visits the members in order, each with `state` plus all the others, until `visit` says false.
/// A visit may change its member, and later visits see that. The sweep also ends on `halt`.
pub(crate) fn sweep(
    objective: &AnyObjective<'_>,
    elements: &[Element<'_>],
    mut state: AnyState,
    members: &mut [Member],
    (asked, halt): (Asked, &dyn Fn() -> bool),
    visit: &mut Visit<'_>,
) -> Result<()> {
    if !objective.properties().removable {
        let add = |state: &mut AnyState, members: &[Member], visited_next: &[Member]| {
            let is_added = members.chunks(16).all(|some| {
                add_members(objective, elements, state, some);
                some.len() < 16 || !halt()
            });
            if is_added && asked == Asked::OnlyItsMember && visited_next.len() >= LEAST_NARROWED {
                let next: Vec<_> = visited_next.iter().map(|member| elements[member.at]).collect();
                objective.narrow(state, &next, halt, Private);
            }
            is_added
        };
        return sweep_by_halves(&add, state, members, &mut |others, member| {
            Ok(visit(others, member)? && !halt())
        })
        .map(drop);
    }
    add_members(objective, elements, &mut state, members);
    for member in members {
        if member.amount != 0.0 {
            objective.remove(&mut state, elements[member.at], member.amount);
        }
        if !visit(&state, member)? || halt() {
            break;
        }
        add_members(objective, elements, &mut state, &[*member]);
    }
    Ok(())
}

/// Adds one half of some members, before the other half is visited. Says whether to go on.
type Add<'a> = dyn Fn(&mut AnyState, &[Member], &[Member]) -> bool + 'a;

/// Without removal, halving reaches all k states with k·log₂k additions.
fn sweep_by_halves(
    add: &Add<'_>,
    mut outside: AnyState,
    members: &mut [Member],
    visit: &mut Visit<'_>,
) -> Result<bool> {
    if members.len() <= 1 {
        return members.first_mut().map_or(Ok(true), |member| visit(&outside, member));
    }
    let (first, second) = members.split_at_mut(members.len() / 2);
    let mut with_second = outside.clone();
    Ok(add(&mut with_second, second, first)
        && sweep_by_halves(add, with_second, first, visit)?
        && add(&mut outside, first, second)
        && sweep_by_halves(add, outside, second, visit)?)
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
