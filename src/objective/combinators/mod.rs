//! Objectives that are made of others: sums, costs, other rows and other boxes.

pub(super) mod composite;
pub(super) mod cost;
pub(super) mod on_rows;
pub(super) mod shifted;
pub(super) mod sum;
