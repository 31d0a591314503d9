//! Streams and their checkpoints.

use std::ffi::{c_char, c_int};
use std::mem::MaybeUninit;

use super::boundary::{self, array, create, fill, guard, present, put};
use super::objective::drsub_objective;
use super::options::drsub_options;
use super::rows::drsub_rows;
use super::solution::drsub_solution;
use crate::catalog::ModelStream;
use crate::error::require;

/// One pass over rows as they come.
pub struct drsub_stream(ModelStream<'static>);

/// A stream that has seen nothing, whatever data the objective has.
#[unsafe(no_mangle)]
pub extern "C" fn drsub_stream_new(
    objective: Option<&drsub_objective>,
    options: Option<&drsub_options>,
    out: Option<&mut MaybeUninit<Option<Box<drsub_stream>>>>,
) -> c_int {
    create(out, || {
        ModelStream::new(present(objective, "objective")?.0.clone(), &present(options, "options")?.0)
            .map(drsub_stream)
    })
}

/// Reads the rows, and keeps no pointer to them. Rows without ids are numbered on from the last.
/// Bad data refuses them all, and the stream stays usable.
#[unsafe(no_mangle)]
pub extern "C" fn drsub_stream_push(stream: Option<&mut drsub_stream>, rows: Option<&drsub_rows>) -> c_int {
    guard(|| present(stream, "stream")?.0.push_batch(&present(rows, "rows")?.0).map(drop))
}

/// The best answer for what has been read. The stream can go on afterwards.
#[unsafe(no_mangle)]
pub extern "C" fn drsub_stream_result(
    stream: Option<&drsub_stream>,
    out: Option<&mut MaybeUninit<Option<Box<drsub_solution>>>>,
) -> c_int {
    create(out, || Ok(present(stream, "stream")?.0.result()?.into()))
}

/// The positions of the rows that the stream might still take; it rejects the others for good.
/// Other ranks can so screen their rows against a restored copy. Push the survivors in order and with
/// their ids, and skip the rest: the result is that of pushing them all.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn drsub_stream_screen(
    stream: Option<&drsub_stream>,
    rows: Option<&drsub_rows>,
    survivors: *mut usize,
    capacity: usize,
    count: Option<&mut MaybeUninit<usize>>,
) -> c_int {
    guard(|| {
        let found = present(stream, "stream")?.0.screen(&present(rows, "rows")?.0)?;
        // SAFETY: the array has room for `capacity` entries.
        unsafe { deliver(&found, survivors, capacity, count) }
    })
}

/// Counts rows as read that a screen has rejected.
#[unsafe(no_mangle)]
pub extern "C" fn drsub_stream_skip(stream: Option<&mut drsub_stream>, count: u64) -> c_int {
    guard(|| present(stream, "stream").map(|stream| stream.0.inner.skip(count)))
}

/// Writes a checkpoint. A crash leaves the old file or the new one, whole.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn drsub_stream_save(stream: Option<&drsub_stream>, path: *const c_char) -> c_int {
    // SAFETY: the path ends with a NUL.
    guard(|| present(stream, "stream")?.0.inner.save(unsafe { boundary::text(path, "path") }?))
}

/// Takes the state in a checkpoint that was made with the same objective and options.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn drsub_stream_load(stream: Option<&mut drsub_stream>, path: *const c_char) -> c_int {
    // SAFETY: the path ends with a NUL.
    guard(|| present(stream, "stream")?.0.load(unsafe { boundary::text(path, "path") }?.as_ref()))
}

/// A checkpoint in memory, to send to other ranks. With null `bytes` and no capacity it gives only the size.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn drsub_stream_checkpoint(
    stream: Option<&drsub_stream>,
    bytes: *mut u8,
    capacity: usize,
    size: Option<&mut MaybeUninit<usize>>,
) -> c_int {
    // SAFETY: the array has room for `capacity` bytes.
    guard(|| unsafe { deliver(&present(stream, "stream")?.0.inner.checkpoint(), bytes, capacity, size) })
}

/// Takes the state in a checkpoint in memory.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn drsub_stream_restore(
    stream: Option<&mut drsub_stream>,
    bytes: *const u8,
    size: usize,
) -> c_int {
    // SAFETY: the array has `size` bytes.
    guard(|| present(stream, "stream")?.0.restore(unsafe { array(bytes, size, "bytes") }?))
}

/// Frees a stream.
#[unsafe(no_mangle)]
pub extern "C" fn drsub_stream_free(stream: Option<Box<drsub_stream>>) {
    drop(stream);
}

/// Reports the length, and copies the values unless there is no array.
///
/// # Safety
/// `start` is null or has room for `capacity` values.
unsafe fn deliver<T: Copy>(
    values: &[T],
    start: *mut T,
    capacity: usize,
    len: boundary::Out<'_, usize>,
) -> crate::Result<()> {
    put(len, values.len(), "the place for the length")?;
    if start.is_null() && capacity == 0 {
        return Ok(());
    }
    require(capacity >= values.len(), "capacity", &format!("at least {}", values.len()), capacity)?;
    // SAFETY: the caller's promise, and the check above.
    unsafe { fill(start, values, "the array") }
}
