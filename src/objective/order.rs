//! A point's members in greedy order: each next one has the largest gain, given those before it.

use std::collections::BinaryHeap;

use super::point::{failed_gain, gain_at};
use super::structure::Memo;
use super::{AnyObjective, Objective};
use crate::data::Element;
use crate::error::Result;
use crate::runtime::stop::{GRACE, Stop};

/// The estimated nanoseconds of choosing. After that the rest keep the order of their last gains.
const MOST_WORK: f64 = 1e9;

/// A member's last gain, which bounds its next, and how many members were taken then.
#[derive(PartialEq)]
struct Ranked {
    gain: f64,
    place: usize,
    taken: usize,
}

impl Eq for Ranked {}

impl Ord for Ranked {
    fn cmp(&self, other: &Self) -> std::cmp::Ordering {
        self.gain.total_cmp(&other.gain).then(other.place.cmp(&self.place))
    }
}

impl PartialOrd for Ranked {
    fn partial_cmp(&self, other: &Self) -> Option<std::cmp::Ordering> {
        Some(self.cmp(other))
    }
}

/// Each member's place and gain. The first `settled` keep their order. After a stop the rest are not sorted, and if
/// even their gains take long, the order is empty.
pub(crate) fn ranked(
    objective: &AnyObjective<'_>,
    members: &[(Element<'_>, f64)],
    settled: usize,
    stop: &Stop,
) -> Result<Vec<(usize, f64)>> {
    let (mut state, mut order, mut work, watch) = (objective.empty(), Vec::new(), 0.0, stop.watch());
    let uses_memo = objective.properties().uses_memo && members.len() <= 2048;
    let mut memos = vec![Memo::default(); if uses_memo { members.len() } else { 0 }];
    let mut heap: BinaryHeap<Ranked> =
        (0..members.len()).map(|place| Ranked { gain: f64::INFINITY, place, taken: usize::MAX }).collect();
    let mut overtime: Option<Stop> = None;
    while let Some(mut top) = heap.pop() {
        if watch.is_due()
            && overtime.get_or_insert_with(|| Stop::new(Some(GRACE / 4), None)).reason().is_some()
        {
            return Ok(Vec::new());
        }
        let (element, amount) = members[top.place];
        if top.taken != order.len() {
            top.gain = match memos
                .get_mut(top.place)
                .and_then(|memo| objective.curve_with_memo(&state, element, memo))
            {
                Some(curve) => Some(curve.gain(amount))
                    .filter(|gain| gain.is_finite())
                    .ok_or_else(|| failed_gain(objective, element, f64::NAN))?,
                None => gain_at(objective, &state, element, amount)?,
            };
            top.taken = order.len();
            work +=
                objective.gain_nanoseconds(element, if uses_memo { order.len().min(8) } else { order.len() });
        }
        if top.place >= settled
            && work < MOST_WORK
            && heap.peek().is_some_and(|next| *next > top)
            && overtime.is_none()
        {
            heap.push(top);
        } else {
            objective.add(&mut state, element, amount);
            order.push((top.place, top.gain));
        }
    }
    Ok(order)
}
