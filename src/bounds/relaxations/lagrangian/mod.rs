//! Lagrangian bounds, whose multipliers make the elements independent of each other.
//!
//! [`service`] has a multiplier for each client, and [`separated`] one for each curve. Both have those of the constraints'
//! [`sides`], and both are lowered by the [`volume`] algorithm.

mod separated;
mod service;
mod sides;
mod volume;

pub(crate) use separated::Separated;
pub(super) use service::OfClients;
