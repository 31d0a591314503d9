//! A closure's point, with whatever calls of it can be saved.

use std::sync::{Arc, Mutex, OnceLock};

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

#[derive(Debug, Default)]
pub struct FunctionState {
    members: Vec<(OwnedElement, f64)>,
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
    pub(super) fn point(&self) -> Vec<(Element<'_>, f64)> {
        self.members.iter().map(|(element, amount)| (element.view(), *amount)).collect()
    }

    pub(super) fn point_with<'e>(&'e self, element: Element<'e>, amount: f64) -> Vec<(Element<'e>, f64)> {
        let mut point = self.point();
        match self.position(element.id()) {
            Some(at) => point[at].1 += amount,
            None => point.push((element, amount)),
        }
        point
    }

    fn position(&self, id: usize) -> Option<usize> {
        self.members.iter().position(|(member, _)| member.id == id)
    }

    pub(super) fn remember(&self, step: (usize, f64), known: Known) {
        if let Ok(mut probes) = self.probes.lock() {
            probes.insert(0, (step, known));
            probes.truncate(MOST_PROBES);
        }
    }

    pub(super) fn add(&mut self, element: Element<'_>, amount: f64) {
        let probes = std::mem::take(&mut self.probes).into_inner().unwrap_or_default();
        self.known = probes
            .into_iter()
            .find(|probe| probe.0 == (element.id(), amount))
            .map(|probe| probe.1)
            .unwrap_or_default();
        match self.position(element.id()) {
            Some(at) if self.members[at].1 + amount == 0.0 => drop(self.members.remove(at)),
            Some(at) => self.members[at].1 += amount,
            None => self.members.push((element.into(), amount)),
        }
    }
}
