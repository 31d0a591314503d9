//! Format version 2: version 1, and after it what prices need. These types are frozen too.

use serde::{Deserialize, Serialize};

use super::snapshot::Snapshot;
use super::version1::{self, live_ladder, stored_ladder};
use crate::data::Terms;
use crate::stream::parameters;

#[derive(Serialize, Deserialize)]
pub(super) struct Saved {
    unpriced: version1::Saved,
    /// The weight and cost of each element of the pool.
    terms: Vec<(f64, f64)>,
    /// That of the first ladder.
    pricing: Pricing,
    scaled_cost_ladder: Option<version1::Ladder>,
}

#[derive(Serialize, Deserialize)]
enum Pricing {
    Free,
    AmountsInTotal,
    SetsInTotal,
}

/// Whether version 1 would lose anything.
pub(super) fn is_needed_for(snapshot: &Snapshot) -> bool {
    snapshot.ladders.iter().any(|ladder| ladder.parameters.pricing != parameters::Pricing::Free)
        || snapshot.pool.iter().any(|element| element.terms != Terms::USUAL)
        || !snapshot.stored("exactly").is_empty()
}

impl From<Saved> for Snapshot {
    fn from(saved: Saved) -> Self {
        let mut snapshot = Self::from(saved.unpriced);
        for (element, (weight, cost)) in snapshot.pool.iter_mut().zip(saved.terms) {
            element.terms = Terms { weight, cost };
        }
        snapshot.ladders[0].parameters.pricing = match saved.pricing {
            Pricing::Free => parameters::Pricing::Free,
            Pricing::AmountsInTotal => parameters::Pricing::AmountsInTotal,
            Pricing::SetsInTotal => parameters::Pricing::SetsInTotal,
        };
        if let Some(mut ladder) = saved.scaled_cost_ladder.map(live_ladder) {
            ladder.parameters.pricing = parameters::Pricing::ScaledCost;
            snapshot.ladders.push(ladder);
        }
        snapshot
    }
}

impl From<Snapshot> for Saved {
    fn from(live: Snapshot) -> Self {
        Self {
            terms: live.pool.iter().map(|element| (element.terms.weight, element.terms.cost)).collect(),
            pricing: match live.ladders[0].parameters.pricing {
                parameters::Pricing::AmountsInTotal => Pricing::AmountsInTotal,
                parameters::Pricing::SetsInTotal => Pricing::SetsInTotal,
                parameters::Pricing::Free | parameters::Pricing::ScaledCost => Pricing::Free,
            },
            scaled_cost_ladder: live.ladders.get(1).map(stored_ladder),
            unpriced: live.into(),
        }
    }
}
