//! Elements and the tables that hold them.

mod buffer;
mod conversions;
mod element;
mod packed;
mod rows;
mod single;

pub use element::Element;
pub(crate) use element::{OwnedElement, Terms};
pub(crate) use packed::PackedElements;
pub use rows::Rows;
