//! The open regions.

use std::collections::BinaryHeap;
use std::rc::Rc;

use super::branching::Decision;
use crate::bounds::relaxations::Region;

/// The open regions take at most 256 MB, and beyond that one path.
const MOST_BYTES: usize = if cfg!(test) { 1 << 12 } else { 1 << 28 };

/// A list of multipliers takes about this much beside its numbers.
const BYTES_PER_LIST: usize = 64;

pub(super) struct Node {
    pub bound: f64,
    pub region: Region,
    /// For each relaxation. A node shares them with its sibling.
    pub multipliers: Vec<Rc<Vec<f64>>>,
    pub decision: Option<Decision>,
}

impl Node {
    pub fn root(region: Region, relaxations: usize) -> Self {
        Self {
            bound: f64::INFINITY,
            region,
            multipliers: (0..relaxations).map(|_| Rc::default()).collect(),
            decision: None,
        }
    }

    pub fn child(&self, region: Region, decision: Option<Decision>) -> Self {
        Self { bound: self.bound, region, multipliers: self.multipliers.clone(), decision }
    }

    fn bytes(&self) -> usize {
        size_of::<Self>()
            + self.region.bytes()
            + self.multipliers.iter().map(|own| BYTES_PER_LIST + size_of_val(&own[..])).sum::<usize>()
    }
}

/// A node, and its number, by which the later of two equal ones comes first.
struct Ranked(Node, u64);

impl Ord for Ranked {
    fn cmp(&self, other: &Self) -> std::cmp::Ordering {
        self.0.bound.total_cmp(&other.0.bound).then(self.1.cmp(&other.1))
    }
}

impl PartialOrd for Ranked {
    fn partial_cmp(&self, other: &Self) -> Option<std::cmp::Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Ranked {
    fn eq(&self, other: &Self) -> bool {
        self.1 == other.1
    }
}

impl Eq for Ranked {}

#[derive(Default)]
pub(super) struct Queue {
    best_first: BinaryHeap<Ranked>,
    depth_first: Vec<Node>,
    bytes: usize,
    pushed: u64,
}

impl Queue {
    pub fn push(&mut self, node: Node) {
        if self.bytes + node.bytes() > MOST_BYTES || !self.depth_first.is_empty() {
            return self.depth_first.push(node);
        }
        self.bytes += node.bytes();
        self.pushed += 1;
        self.best_first.push(Ranked(node, self.pushed));
    }

    pub fn pop(&mut self) -> Option<Node> {
        if let Some(node) = self.depth_first.pop() {
            return Some(node);
        }
        let Ranked(node, _) = self.best_first.pop()?;
        self.bytes -= node.bytes();
        Some(node)
    }

    pub fn is_empty(&self) -> bool {
        self.best_first.is_empty() && self.depth_first.is_empty()
    }

    pub fn highest(&self) -> f64 {
        self.depth_first
            .iter()
            .chain(self.best_first.peek().map(|best| &best.0))
            .fold(f64::NEG_INFINITY, |most, node| most.max(node.bound))
    }
}
