//! Values that tables borrow or share.

use std::borrow::Cow;
use std::ops::Deref;
use std::sync::Arc;

/// Values that are borrowed or shared, so that a clone of a table never copies it.
#[derive(Clone, Debug)]
pub(super) enum Buffer<'a, T> {
    Borrowed(&'a [T]),
    Shared(Arc<Vec<T>>),
}

impl<T: Clone> Buffer<'_, T> {
    pub fn into_owned(self) -> Buffer<'static, T> {
        match self {
            Self::Borrowed(values) => values.to_vec().into(),
            Self::Shared(values) => Buffer::Shared(values),
        }
    }

    pub fn to_mut(&mut self) -> &mut Vec<T> {
        match self {
            Self::Shared(values) => Arc::make_mut(values),
            Self::Borrowed(values) => {
                *self = values.to_vec().into();
                self.to_mut()
            }
        }
    }
}

impl<T> Deref for Buffer<'_, T> {
    type Target = [T];

    #[inline]
    fn deref(&self) -> &[T] {
        match self {
            Self::Borrowed(values) => values,
            Self::Shared(values) => values,
        }
    }
}

impl<T> From<Vec<T>> for Buffer<'_, T> {
    fn from(values: Vec<T>) -> Self {
        Self::Shared(Arc::new(values))
    }
}

impl<'a, T> From<&'a [T]> for Buffer<'a, T> {
    fn from(values: &'a [T]) -> Self {
        Self::Borrowed(values)
    }
}

impl<'a, T: Clone> From<Cow<'a, [T]>> for Buffer<'a, T> {
    fn from(values: Cow<'a, [T]>) -> Self {
        match values {
            Cow::Borrowed(values) => values.into(),
            Cow::Owned(values) => values.into(),
        }
    }
}
