//! A closure's point, with whatever calls of it can be saved.

use std::sync::{Arc, Mutex, OnceLock};

use rustc_hash::FxHashMap;

use crate::data::{Element, OwnedElement};

/// A line search nearly always ends on one of its last so many points.
const MOST_PROBES: usize = 2;

/// What is known of a point. Each is found when first needed, so that `add` never calls the closure
/// and cannot fail.
#[derive(Clone, Debug, Default)]
pub(super) struct Known {
    pub value: OnceLock<f64>,
    /// By id.
    pub gradient: OnceLock<Arc<[f64]>>,
}

#[derive(Clone, Debug)]
struct Member {
    element: OwnedElement,
    /// Its first amount, and what it has been raised by since. They are kept apart so that a raise can be undone exactly.
    first: f64,
    raise: f64,
}

#[derive(Debug, Default)]
pub struct FunctionState {
    members: Vec<Member>,
    pub(super) known: Known,
    /// The latest steps from here that were tried, as (id, amount), any of which may be taken next.
    probes: Mutex<Vec<((usize, f64), Known)>>,
}

impl Clone for FunctionState {
    fn clone(&self) -> Self {
        let probes = self.probes.lock().map(|probes| probes.clone()).unwrap_or_default();
        Self { members: self.members.clone(), known: self.known.clone(), probes: Mutex::new(probes) }
    }
}

impl FunctionState {
    /// The point after these steps.
    pub(super) fn point_with<'e>(&'e self, steps: &[(Element<'e>, f64)]) -> Vec<(Element<'e>, f64)> {
        let mut point: Vec<_> =
            self.members.iter().map(|member| (member.element.view(), member.first + member.raise)).collect();
        let mut places = FxHashMap::default();
        if steps.len() > 1 {
            places.extend(self.members.iter().map(|member| member.element.id).zip(0..));
        }
        for &(element, amount) in steps {
            let place =
                if steps.len() > 1 { places.get(&element.id()).copied() } else { self.place(element) };
            match place {
                Some(at) => point[at].1 += amount,
                None => point.push((element, amount)),
            }
        }
        point
    }

    fn place(&self, element: Element<'_>) -> Option<usize> {
        self.members.iter().position(|member| member.element.id == element.id())
    }

    pub(super) fn remember(&self, step: (usize, f64), known: Known) {
        if let Ok(mut probes) = self.probes.lock() {
            probes.insert(0, (step, known));
            probes.truncate(MOST_PROBES);
        }
    }

    pub(super) fn add(&mut self, element: Element<'_>, amount: f64) {
        let probes = std::mem::take(&mut self.probes).into_inner().unwrap_or_default();
        let taken = probes.into_iter().find(|(step, _)| *step == (element.id(), amount));
        self.known = taken.map(|(_, known)| known).unwrap_or_default();
        match self.place(element) {
            Some(at) => self.members[at].raise += amount,
            None => self.members.push(Member { element: element.into(), first: amount, raise: 0.0 }),
        }
    }

    pub(super) fn remove(&mut self, element: Element<'_>, amount: f64) {
        self.add(element, -amount);
        self.members.retain(|member| member.element.id != element.id() || member.first + member.raise != 0.0);
    }
}
