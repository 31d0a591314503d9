//! What a run needs of its machine: threads, stops, progress, memory and files.

pub(crate) mod atomic_file;
mod helpers;
pub(crate) mod limits;
pub(crate) mod memory;
pub(crate) mod meter;
pub(crate) mod stop;
pub(crate) mod workers;
