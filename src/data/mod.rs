//! Elements and the tables that hold them.

mod buffer;
mod element;
mod rows;

pub use element::Element;
pub(crate) use element::{OwnedElement, Terms};
pub use rows::Rows;
