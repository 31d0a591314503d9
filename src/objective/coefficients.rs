//! Numbers that depend on an element.

use std::sync::Arc;

use super::per_element::PerElement;
use crate::data::{Element, Rows};

/// A number for each element, such as its cost or the width of its box, from wherever it is kept.
#[derive(Clone)]
pub(crate) enum Coefficients<'a> {
    Uniform(f64),
    Varying(Arc<dyn Fn(Element<'_>) -> f64 + Send + Sync + 'a>),
}

impl<'a> Coefficients<'a> {
    pub fn varying(of: impl Fn(Element<'_>) -> f64 + Send + Sync + 'a) -> Self {
        Self::Varying(Arc::new(of))
    }

    /// `numbers[i]` for `elements[i]`, and 0 for any other element unless all are equal.
    pub fn of_elements(elements: &[Element<'_>], numbers: Vec<f64>) -> Self {
        if numbers.is_sorted_by(|a, b| a == b) {
            return Self::Uniform(numbers.first().copied().unwrap_or(0.0));
        } else if elements.iter().map(|element| element.id()).eq(0..numbers.len()) {
            return Self::varying(move |element| numbers.get(element.id()).copied().unwrap_or(0.0));
        }
        let by_id: rustc_hash::FxHashMap<usize, f64> =
            elements.iter().map(|element| element.id()).zip(numbers).collect();
        Self::varying(move |element| by_id.get(&element.id()).copied().unwrap_or(0.0))
    }

    #[inline]
    pub fn of(&self, element: Element<'_>) -> f64 {
        match self {
            Self::Uniform(value) => *value,
            Self::Varying(of) => of(element),
        }
    }

    pub fn is_all(&self, value: f64) -> bool {
        matches!(self, Self::Uniform(own) if *own == value)
    }

    pub fn zip(self, other: Self, merge: impl Fn(f64, f64) -> f64 + Send + Sync + 'a) -> Self {
        match (&self, &other) {
            (Self::Uniform(a), Self::Uniform(b)) => Self::Uniform(merge(*a, *b)),
            _ => Self::varying(move |element| merge(self.of(element), other.of(element))),
        }
    }

    pub fn map(self, change: impl Fn(f64) -> f64 + Send + Sync + 'a) -> Self {
        self.zip(Self::Uniform(0.0), move |own, _| change(own))
    }

    pub fn times(self, other: Self) -> Self {
        if self.is_all(0.0) || other.is_all(1.0) { self } else { self.zip(other, |a, b| a * b) }
    }

    pub fn plus(self, other: Self) -> Self {
        if self.is_all(0.0) { other } else { self.zip(other, |a, b| a + b) }
    }

    /// For elements that are the numbers of these rows.
    pub fn on(self, rows: Option<&'a Rows<'a>>) -> Self {
        match (self, rows) {
            (Self::Varying(of), Some(rows)) => Self::varying(move |element| of(rows.at(element.id()))),
            (same, _) => same,
        }
    }

    /// The least and the most among some elements.
    pub fn range(&self, elements: &[Element<'_>]) -> (f64, f64) {
        let some = if let Self::Uniform(_) = self { &elements[..elements.len().min(1)] } else { elements };
        let values = some.iter().map(|&element| self.of(element));
        values.fold((f64::INFINITY, f64::NEG_INFINITY), |(least, most), value| {
            (least.min(value), most.max(value))
        })
    }
}

impl From<PerElement> for Coefficients<'_> {
    fn from(numbers: PerElement) -> Self {
        match numbers.values() {
            [first, rest @ ..] if rest.iter().all(|other| other == first) => Self::Uniform(*first),
            _ => Self::varying(move |element| numbers.get(element.id())),
        }
    }
}
