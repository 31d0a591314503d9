//! Partition matroids, and a point split by their groups.

use std::collections::BTreeMap;

use crate::error::{Error, Result, require, require_known};
use crate::vector::SparseVector;

/// Coordinates are rounded in integers, with this for 1, so that sums are exact.
pub(super) const ONE: u64 = 1 << 60;
/// The share of a capacity by which a solver's point may pass it.
const ROUNDING: f64 = 1e-9;

/// A partition matroid: at most so many elements from each group.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Partition {
    /// Each id's group; `None` puts every id in the only one.
    groups: Option<Vec<usize>>,
    capacities: Vec<usize>,
}

/// One group's share of a point: (id, coordinate × [`ONE`]), summing to at most its capacity.
pub(super) type Shares = Vec<(usize, u64)>;

impl Partition {
    /// At most `k` elements in all.
    pub fn cardinality(k: usize) -> Self {
        Self { groups: None, capacities: vec![k] }
    }

    /// Element `id` is in group `groups[id]`, which may give `capacities[groups[id]]` elements.
    ///
    /// # Errors
    /// If a group has no capacity.
    pub fn new(groups: impl Into<Vec<usize>>, capacities: impl Into<Vec<usize>>) -> Result<Self> {
        let groups = groups.into();
        let capacities = capacities.into();
        if let Some(id) = groups.iter().position(|&group| group >= capacities.len()) {
            let reason =
                format!("of element {id} is {}, but there are {} capacities", groups[id], capacities.len());
            return Err(Error::InvalidParameter { name: "the group", reason });
        }
        Ok(Self { groups: Some(groups), capacities })
    }

    pub(crate) fn size(&self) -> Option<usize> {
        self.groups.as_ref().map(Vec::len)
    }

    pub(crate) fn capacities(&self) -> &[usize] {
        &self.capacities
    }

    pub(crate) fn group_of(&self, id: usize) -> Result<usize> {
        let Some(groups) = &self.groups else { return Ok(0) };
        require_known(id, groups.len())?;
        Ok(groups[id])
    }

    /// The point by groups. An excess that is only rounding is taken off; a larger one is an error.
    pub(super) fn split(&self, x: &SparseVector) -> Result<Vec<Shares>> {
        let mut groups: BTreeMap<usize, Shares> = BTreeMap::new();
        for (id, amount) in x.iter() {
            groups.entry(self.group_of(id)?).or_default().push((id, (amount * ONE as f64) as u64));
        }
        for (&group, shares) in &mut groups {
            let capacity = self.capacities[group];
            let total: u128 = shares.iter().map(|&(_, share)| u128::from(share)).sum();
            let sum = total as f64 / ONE as f64;
            let range = format!("at most the capacity {capacity} of group {group}");
            require(sum <= capacity as f64 * (1.0 + ROUNDING), "the sum of the coordinates", &range, sum)?;
            let mut excess = total.saturating_sub(capacity as u128 * u128::from(ONE));
            for (_, share) in shares.iter_mut().filter(|share| share.1 < ONE) {
                let cut = excess.min(u128::from(*share));
                *share -= cut as u64;
                excess -= cut;
            }
            shares.retain(|share| share.1 > 0);
        }
        Ok(groups.into_values().collect())
    }
}
