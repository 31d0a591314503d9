//! Format version 2: version 1, and after it what prices and a short stream need. These types are frozen too.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::snapshot::Snapshot;
use super::version1::{self, live_ladder, stored_ladder};
use crate::data::{OwnedElement, Terms};
use crate::stream::parameters;

#[derive(Serialize, Deserialize)]
pub(super) struct Saved {
    unpriced: version1::Saved,
    /// The weight and cost of each element of the pool.
    terms: Vec<(f64, f64)>,
    /// That of the first ladder.
    pricing: Pricing,
    scaled_cost_ladder: Option<version1::Ladder>,
    /// With the room that is left for rows and for values.
    buffer: Option<(Vec<Element>, usize, usize)>,
    originals: Vec<Element>,
}

/// Id, values, columns, weight and cost.
type Element = (usize, Arc<[f64]>, Option<Arc<[usize]>>, f64, f64);

fn live_rows(rows: Vec<Element>) -> Vec<OwnedElement> {
    rows.into_iter()
        .map(|(id, values, columns, weight, cost)| OwnedElement {
            id,
            values,
            columns,
            terms: Terms { weight, cost },
        })
        .collect()
}

fn stored_rows(rows: Vec<OwnedElement>) -> Vec<Element> {
    rows.into_iter().map(|row| (row.id, row.values, row.columns, row.terms.weight, row.terms.cost)).collect()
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
        || snapshot.buffer.is_some()
        || !snapshot.originals.is_empty()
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
        let buffer =
            saved.buffer.map(|(rows, rows_left, values_left)| (live_rows(rows), rows_left, values_left));
        Self { buffer, originals: live_rows(saved.originals), ..snapshot }
    }
}

impl From<Snapshot> for Saved {
    fn from(mut live: Snapshot) -> Self {
        Self {
            buffer: live
                .buffer
                .take()
                .map(|(rows, rows_left, values_left)| (stored_rows(rows), rows_left, values_left)),
            originals: stored_rows(std::mem::take(&mut live.originals)),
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
