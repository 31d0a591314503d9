//! A point's members in greedy order: each next one has the largest gain, given those before it.

use std::collections::BinaryHeap;
use std::time::Duration;

use super::point::failed_gain;
use super::structure::Memo;
use super::{AnyObjective, Objective};
use crate::data::Element;
use crate::error::Result;
use crate::runtime::stop::Stop;

/// The estimated nanoseconds of choosing. After that the rest keep the order of their last gains.
const MOST_WORK: f64 = 1e9;
/// The memos of more members than this would take over 32 MB. With a memo, a gain meets about so many new members.
const MOST_MEMOS: usize = 2048;
const NEW_PER_GAIN: usize = 8;
/// How long the remaining gains may take after a stop.
pub(crate) const OVERTIME: Duration = Duration::from_millis(50);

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
    let uses_memo = objective.properties().uses_memo && members.len() <= MOST_MEMOS;
    let mut memos = vec![Memo::default(); if uses_memo { members.len() } else { 0 }];
    let mut heap: BinaryHeap<Ranked> =
        (0..members.len()).map(|place| Ranked { gain: f64::INFINITY, place, taken: usize::MAX }).collect();
    let watch = stop.watch();
    let mut overtime = None;

    let mut state = objective.empty();
    let mut order = Vec::new();
    let mut work = 0.0;
    while let Some(mut top) = heap.pop() {
        if watch.is_due()
            && overtime.get_or_insert_with(|| Stop::new(Some(OVERTIME), None)).reason().is_some()
        {
            return Ok(Vec::new());
        }

        // Bring the highest gain up to date.
        let (element, amount) = members[top.place];
        if top.taken != order.len() {
            let curve =
                memos.get_mut(top.place).and_then(|memo| objective.curve_with_memo(&state, element, memo));
            top.gain =
                curve.map_or_else(|| objective.gain(&state, element, amount), |curve| curve.gain(amount));
            if !top.gain.is_finite() {
                return Err(failed_gain(objective, element, top.gain));
            }
            top.taken = order.len();
            work += objective.gain_nanoseconds(
                element,
                if uses_memo { order.len().min(NEW_PER_GAIN) } else { order.len() },
            );
        }

        // Take it, unless another may now be higher.
        let is_choosing = top.place >= settled && work < MOST_WORK && overtime.is_none();
        if is_choosing && heap.peek().is_some_and(|next| *next > top) {
            heap.push(top);
        } else {
            objective.add(&mut state, element, amount);
            order.push((top.place, top.gain));
        }
    }
    Ok(order)
}
