//! The C interface. cbindgen turns these files, doc comments included, into `drsub.h`.
//!
//! Handles and single results are optional references, which have the layout of a pointer that may
//! be null. Only arrays, strings and callbacks need `unsafe`, on the promises of the header's preamble.

#![allow(unsafe_code, reason = "this is the C boundary")]
#![allow(non_camel_case_types, reason = "the types have their C names")]

mod arrays;
mod boundary;
mod by_name;
/// cbindgen:ignore
mod fortran;
mod function;
mod line_search;
mod objective;
mod options;
mod questions;
mod rounding;
mod rows;
mod solution;
mod stream;
