//! A value for each column, whether the columns are few or scattered.

use rustc_hash::FxHashMap;

use crate::data::Element;
use crate::simd;

/// Indices up to here are always stored densely.
const ALWAYS_DENSE: usize = 8192;
/// So are the others, once one in so many of them is written.
const DENSE_FROM_ONE_IN: usize = 8;

/// A value for each index, the default until written. It is an array where that wastes little and
/// a hash map beyond, so its size follows what was written and not the number of indices.
#[derive(Clone, Debug, Default)]
pub(crate) struct Tally<T> {
    dense: Vec<T>,
    beyond: FxHashMap<usize, T>,
    extent: usize,
}

impl<T: Copy + Default> Tally<T> {
    #[inline]
    pub fn get(&self, index: usize) -> T {
        match self.dense.get(index) {
            Some(&value) => value,
            None if self.beyond.is_empty() => T::default(),
            None => self.beyond.get(&index).copied().unwrap_or_default(),
        }
    }

    #[inline]
    pub fn at(&mut self, index: usize) -> &mut T {
        if index >= self.dense.len() {
            self.extent = self.extent.max(index.saturating_add(1));
            if index < ALWAYS_DENSE {
                self.dense.resize(index + 1, T::default());
            } else if self.beyond.len() >= (self.extent - self.dense.len()) / DENSE_FROM_ONE_IN {
                self.prefix_mut(self.extent);
            } else {
                return self.beyond.entry(index).or_default();
            }
        }
        &mut self.dense[index]
    }

    pub fn is_blank(&self) -> bool {
        self.extent == 0
    }

    /// The values at 0..len, if they lie in one array.
    #[inline]
    pub fn prefix(&self, len: usize) -> Option<&[T]> {
        self.dense.get(..len)
    }

    pub fn prefix_mut(&mut self, len: usize) -> &mut [T] {
        if len > self.dense.len() {
            self.extent = self.extent.max(len);
            let dense = &mut self.dense;
            dense.resize(len, T::default());
            for (index, value) in self.beyond.extract_if(|&index, _| index < len) {
                dense[index] = value;
            }
            self.beyond.shrink_to_fit();
        }
        &mut self.dense[..len]
    }

    /// Σ term(value) over every index that may have been written.
    pub fn sum(&self, term: impl Fn(T) -> f64) -> f64 {
        self.indexed_sum(|_, value| term(value))
    }

    pub fn indexed_sum(&self, term: impl Fn(usize, T) -> f64) -> f64 {
        let entries =
            self.dense.iter().enumerate().chain(self.beyond.iter().map(|(&index, value)| (index, value)));
        entries.fold(0.0, |sum, (index, &value)| sum + term(index, value))
    }
}

impl Tally<f64> {
    /// Adds factor × the row's value to each of its columns.
    pub fn add_row(&mut self, factor: f64, row: Element<'_>) {
        match row.columns() {
            None => simd::add_scaled(self.prefix_mut(row.extent()), factor, row.values()),
            Some(_) => {
                for (column, value) in row.entries() {
                    *self.at(column) += factor * value;
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn keeps_values_while_it_turns_dense() {
        let mut tally = Tally::<f64>::default();
        let indices: Vec<usize> = (0..30_000).map(|i| i * 7919 % 40_009).collect();
        *tally.at(39_999) = 0.0;
        assert!(tally.dense.is_empty());
        for &index in indices.iter() {
            *tally.at(index) += index as f64;
        }
        assert!(tally.dense.len() > ALWAYS_DENSE);
        assert!(indices.iter().all(|&index| tally.get(index) == index as f64));
        assert_eq!(tally.sum(|value| value), indices.iter().sum::<usize>() as f64);
    }
}
