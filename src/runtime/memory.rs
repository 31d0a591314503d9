//! Allocations that grow with the input. Rust ends the process when an ordinary one fails.

use crate::error::{Error, Result};

fn refused<T>(len: usize) -> Error {
    Error::OutOfMemory { bytes: len as u128 * size_of::<T>() as u128 }
}

/// Makes room for `more` values, in the doubling steps of `push`.
#[inline]
pub(crate) fn reserve<T>(values: &mut Vec<T>, more: usize) -> Result<()> {
    values
        .try_reserve(more)
        .map_err(|_| refused::<T>(values.len().saturating_add(more).max(2 * values.capacity())))
}

#[inline]
pub(crate) fn push<T>(values: &mut Vec<T>, value: T) -> Result<()> {
    reserve(values, 1).map(|()| values.push(value))
}

pub(crate) fn extend<T: Copy>(values: &mut Vec<T>, more: &[T]) -> Result<()> {
    reserve(values, more.len()).map(|()| values.extend_from_slice(more))
}

pub(crate) fn collected<T>(items: impl IntoIterator<Item = T>) -> Result<Vec<T>> {
    let mut items = items.into_iter();
    let mut values = Vec::new();
    reserve(&mut values, items.size_hint().0)?;
    items.try_for_each(|item| push(&mut values, item)).map(|()| values)
}

/// Zeros, whose pages the system supplies only as they are written.
pub(crate) fn zeros<T: bytemuck::Zeroable>(len: usize) -> Result<Vec<T>> {
    bytemuck::try_zeroed_vec(len).map_err(|()| refused::<T>(len))
}

/// Checks that `bytes` can be had, before work that takes them in many ordinary allocations.
pub(crate) fn require(bytes: usize) -> Result<()> {
    let mut probe = Vec::<u8>::new();
    reserve(&mut probe, bytes)?;
    // The compiler would remove an allocation that is never used.
    std::hint::black_box(&probe);
    Ok(())
}

/// Keeps some memory free ahead of a structure that grows a little at a time.
#[derive(Clone, Debug, Default)]
pub(crate) struct Headroom {
    grown: usize,
}

impl Headroom {
    const BYTES: usize = 64 << 20;

    /// Notes growth of about `bytes`, and now and then checks that much more would fit.
    #[inline]
    pub fn grow(&mut self, bytes: usize) -> Result<()> {
        self.grown = self.grown.saturating_add(bytes);
        if self.grown < Self::BYTES / 4 {
            return Ok(());
        }
        require(std::mem::take(&mut self.grown).saturating_add(Self::BYTES))
    }
}
