//! Elements and the tables that hold them.

mod buffer;
mod conversions;
mod element;
mod rows;
mod single;

pub use element::Element;
pub(crate) use element::{OwnedElement, Terms};
pub use rows::Rows;
