//! Ascents on a function whose every value is a costly call.
//!
//! Arithmetic counts as free here, and each call as dear. A [`Sampler`] makes the calls, in batches. [`differences`] turns
//! them into slopes and into proven planes, with steps that suit the [`noise`]. The [`ascent`] is sequential quadratic
//! programming on a model of the [`curvature`], which keeps off [`walls`]. Where kinks stall it, a [`bundle`] of planes
//! takes over.
//!
//! Points are dense vectors of the problem's coordinates, in the unit box.

mod ascent;
mod bundle;
mod curvature;
mod curve;
mod differences;
mod goal;
mod large;
mod line_search;
mod noise;
mod noise_measurement;
mod progress;
mod quadratic;
mod sampler;
mod start;
mod walls;

pub(crate) use ascent::ascend;
pub(crate) use curvature::CurvatureModel;
pub(crate) use differences::{Plane, plane_at};
pub(crate) use goal::{Goal, Reached};
pub(crate) use sampler::{Sampler, Valued, support_of, usual_amount};
pub(crate) use start::{nearest_on, start};
