//! The distinct solutions of all rungs, and the pool of their elements.
//!
//! Rungs that have made the same choices share one solution, so a common prefix is built and
//! evaluated once. It is copied only when some of them take an element that the others do not.

use std::collections::hash_map::Entry;

use rustc_hash::FxHashMap;

use crate::data::{Element, OwnedElement};
use crate::objective::AnyState;

/// The place of the empty solution, which is never changed or released.
pub(super) const EMPTY: usize = 0;

#[derive(Clone, Default)]
pub(super) struct HeldSolution {
    /// (id, amount) in order of arrival.
    pub members: Vec<(usize, f64)>,
    /// The value over F(0).
    pub gain: f64,
    pub largest_step: f64,
    /// The share of the total that it has used.
    pub spent: f64,
    /// `None` once the solution takes no more.
    pub state: Option<AnyState>,
    pub holders: usize,
    /// Two screens may be under way at once. For each: the index of the target that stands for this
    /// solution, or for the one that it has since been copied from.
    pub targets: [usize; 2],
}

#[derive(Clone)]
pub(super) struct Store {
    pub solutions: Vec<HeldSolution>,
    vacant: Vec<usize>,
    /// Each held element, and how many solutions have it.
    pool: FxHashMap<usize, (OwnedElement, usize)>,
    /// The ids that stay in the pool whether or not a solution has them.
    pub reserved: Vec<usize>,
    pub peak: usize,
}

impl Store {
    pub fn new(empty: AnyState) -> Self {
        let empty = HeldSolution { state: Some(empty), holders: usize::MAX, ..HeldSolution::default() };
        Self {
            solutions: vec![empty],
            vacant: Vec::new(),
            pool: FxHashMap::default(),
            reserved: Vec::new(),
            peak: 0,
        }
    }

    pub fn holds(&self, id: usize) -> bool {
        self.pool.contains_key(&id)
    }

    #[cfg(feature = "cli")]
    pub fn get(&self, id: usize) -> Option<&OwnedElement> {
        self.pool.get(&id).map(|(element, _)| element)
    }

    pub fn is_open(&self, place: usize) -> bool {
        self.solutions[place].state.is_some()
    }

    /// The pool, by ascending id.
    pub fn elements(&self) -> Vec<&OwnedElement> {
        let mut elements: Vec<&OwnedElement> = self.pool.values().map(|(element, _)| element).collect();
        elements.sort_unstable_by_key(|element| element.view().id());
        elements
    }

    /// A solution that `holders` of the holders of `place` may change: itself if they are all.
    pub fn split_off(&mut self, place: usize, holders: usize) -> usize {
        let source = &mut self.solutions[place];
        if source.holders == holders {
            return place;
        }
        source.holders -= if place == EMPTY { 0 } else { holders };
        let copy = HeldSolution { holders, ..source.clone() };
        for (id, _) in &copy.members {
            self.pool.entry(*id).and_modify(|(_, uses)| *uses += 1);
        }
        let place = self.vacant.pop().unwrap_or(self.solutions.len());
        self.solutions.resize_with(self.solutions.len().max(place + 1), HeldSolution::default);
        self.solutions[place] = copy;
        place
    }

    fn hold(&mut self, element: Element<'_>) {
        self.pool.entry(element.id()).or_insert_with(|| (element.into(), 0)).1 += 1;
        self.peak = self.peak.max(self.pool.len());
    }

    pub fn reserve(&mut self, element: Element<'_>) {
        self.hold(element);
        self.reserved.push(element.id());
    }

    /// Records a member. The caller moves the state.
    pub fn append(&mut self, place: usize, element: Element<'_>, amount: f64, gain: f64) {
        self.hold(element);
        let solution = &mut self.solutions[place];
        solution.members.push((element.id(), amount));
        solution.gain += gain;
        solution.largest_step = solution.largest_step.max(gain);
    }

    pub fn release(&mut self, place: usize) {
        if place == EMPTY {
            return;
        }
        self.solutions[place].holders -= 1;
        if self.solutions[place].holders > 0 {
            return;
        }
        for (id, _) in std::mem::take(&mut self.solutions[place]).members {
            if let Entry::Occupied(mut held) = self.pool.entry(id) {
                held.get_mut().1 -= 1;
                if held.get().1 == 0 {
                    held.remove();
                }
            }
        }
        self.vacant.push(place);
    }
}
