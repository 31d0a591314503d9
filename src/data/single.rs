//! Values in single precision.

use std::sync::OnceLock;

use super::buffer::Buffer;
use crate::error::Result;
use crate::runtime::memory;

/// An [`Element`](super::Element) lends out `f64`, so these are widened when a row is first asked for.
/// A slice of a table has a copy of its own, which is how a block at a time is read.
#[derive(Debug)]
pub(super) struct Single<'a> {
    pub values: Buffer<'a, f32>,
    widened: OnceLock<Vec<f64>>,
}

impl<'a> Single<'a> {
    pub fn new(values: Buffer<'a, f32>) -> Self {
        Self { values, widened: OnceLock::new() }
    }

    pub fn widened(&self) -> &[f64] {
        self.widened.get_or_init(|| self.values.iter().map(|&value| value.into()).collect())
    }

    /// Widens the values now, where too little memory is an error.
    pub fn widen(&self) -> Result<()> {
        if self.widened.get().is_none() {
            memory::require(2 * size_of_val(&*self.values))?;
        }
        self.widened();
        Ok(())
    }
}
