//! The weights of targets and clients.

use crate::data::Element;
use crate::error::{Error, Place, Result, require};
use crate::objective::per_element::PerElement;

/// The weight of each target or client: by default 1.
#[derive(Clone, Debug, Default)]
pub(crate) struct Demand(Option<std::sync::Arc<[f64]>>);

impl Demand {
    pub fn new(weights: &[f64]) -> Result<Self> {
        for (column, &weight) in weights.iter().enumerate() {
            require(
                (0.0..=f64::MAX).contains(&weight),
                "demand",
                "finite and at least 0",
                format_args!("{weight} in column {column}"),
            )?;
        }
        Ok(Self(Some(weights.into())))
    }

    #[inline]
    pub fn of(&self, column: usize) -> f64 {
        self.0.as_ref().map_or(1.0, |weights| weights[column])
    }

    pub fn total(&self, columns: usize) -> f64 {
        self.0.as_ref().map_or(columns as f64, |weights| weights.iter().sum())
    }

    pub fn weights(&self) -> Option<&[f64]> {
        self.0.as_deref()
    }

    /// Refuses a row with a column that has no demand, and a dense row that leaves a demand over.
    pub fn check(&self, element: Element<'_>) -> Result<()> {
        match (self.weights(), element.columns()) {
            (Some(weights), None) => {
                crate::error::require_size("the number of demands", element.extent(), weights.len())
            }
            (Some(weights), _) if element.extent() > weights.len() => Err(Error::OutOfRange {
                what: "a column",
                value: (element.extent() - 1) as f64,
                place: Place::element(element.id()),
                range: "below the number of demands",
            }),
            _ => Ok(()),
        }
    }
}

/// Its part of a fingerprint.
impl std::fmt::Display for Demand {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.0.iter().try_for_each(|weights| write!(f, " with demand {}", PerElement::Each(weights.clone())))
    }
}
