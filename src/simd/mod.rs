//! Vector arithmetic, with the instruction set chosen at run time.
//!
//! The `f64` reductions decide acceptances, so they round alike on every processor. The `f32`
//! packs only ever screen, and may round as the processor likes.

mod bytes;
mod exponential;
mod pack;
mod reduce;

pub(crate) use bytes::{Bytes, total_differences};
pub(crate) use exponential::exp_of_negative;
pub(crate) use pack::{EXP2_ERROR, Pack, ROUNDOFF, Routine, run};
pub(crate) use reduce::{
    LANES, add_scaled, all_within, dot, dots, find_pairs, squared_distance, subtract_combination, sum_pairs,
    weighted_sum_pairs, widest,
};
