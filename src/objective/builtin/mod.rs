//! The objectives that come with the crate, and what they share.

pub(super) mod budget;
pub(super) mod coverage;
pub(super) mod cut;
mod demand;
pub(super) mod design;
mod determinant;
pub(super) mod entropy;
pub(super) mod facility_location;
pub(super) mod features;
mod gram;
pub(crate) mod kernel;
mod kernel_matrix;
pub(super) mod log_det;
pub(super) mod quadratic;
pub(super) mod response;
pub(super) mod revenue;
