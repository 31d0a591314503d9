//! Numbers that the caller gives by id.

use std::fmt;
use std::sync::Arc;

use crate::error::{Result, require_known};

/// A number for each element: the same for all, or one for each id.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum PerElement {
    Uniform(f64),
    Each(Arc<[f64]>),
}

impl PerElement {
    /// For an id that has passed [`check`](Self::check).
    #[inline]
    pub fn get(&self, id: usize) -> f64 {
        match self {
            Self::Uniform(value) => *value,
            Self::Each(values) => values[id],
        }
    }

    pub fn values(&self) -> &[f64] {
        match self {
            Self::Uniform(value) => std::slice::from_ref(value),
            Self::Each(values) => values,
        }
    }

    pub fn size(&self) -> Option<usize> {
        if let Self::Each(values) = self { Some(values.len()) } else { None }
    }

    pub fn check(&self, id: usize) -> Result<()> {
        self.size().map_or(Ok(()), |len| require_known(id, len))
    }

    pub fn is_all(&self, value: f64) -> bool {
        self.values().iter().all(|&own| own == value)
    }

    /// The two combined, over the ids that both have.
    pub fn zip(&self, other: &Self, merge: impl Fn(f64, f64) -> f64) -> Self {
        match self.size().into_iter().chain(other.size()).min() {
            None => Self::Uniform(merge(self.get(0), other.get(0))),
            Some(len) => Self::Each((0..len).map(|id| merge(self.get(id), other.get(id))).collect()),
        }
    }
}

/// The number, or a checksum of the numbers.
impl fmt::Display for PerElement {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Uniform(value) => write!(f, "{value}"),
            Self::Each(values) => {
                let bytes: Vec<u8> = values.iter().flat_map(|value| value.to_le_bytes()).collect();
                write!(f, "#{:08x}", crc32fast::hash(&bytes))
            }
        }
    }
}
