//! Statuses, messages and pointers: all that stands between a C call and safe Rust.

use std::cell::RefCell;
use std::ffi::{CStr, CString, c_char, c_int};
use std::mem::MaybeUninit;
use std::panic::{AssertUnwindSafe, catch_unwind};

use crate::catalog::Named;
use crate::error::{Error, Result, require};

/// The call succeeded.
pub const DRSUB_OK: c_int = 0;
/// A null pointer, a parameter out of range, or options that do not go together.
pub const DRSUB_ERROR_ARGUMENT: c_int = 1;
/// NaN, a negative weight, sizes that disagree, or other bad data.
pub const DRSUB_ERROR_DATA: c_int = 2;
/// A size is past a stated limit, or memory has run out.
pub const DRSUB_ERROR_LIMIT: c_int = 3;
/// A callback returned a status other than 0.
pub const DRSUB_ERROR_CALLBACK: c_int = 4;
/// A checkpoint is damaged or belongs to another run.
pub const DRSUB_ERROR_CHECKPOINT: c_int = 5;
/// A file could not be read or written.
pub const DRSUB_ERROR_IO: c_int = 6;
/// A bug in drsub. The handles of the call may only be freed.
pub const DRSUB_ERROR_INTERNAL: c_int = 7;

/// Where a call leaves one result. To C it is a pointer, which may be null.
pub(super) type Out<'a, T> = Option<&'a mut MaybeUninit<T>>;

thread_local! {
    static LAST_ERROR: RefCell<CString> = RefCell::default();
}

/// The message of this thread's latest failure. It is valid until the next one.
#[unsafe(no_mangle)]
pub extern "C" fn drsub_last_error() -> *const c_char {
    LAST_ERROR.try_with(|message| message.borrow().as_ptr()).unwrap_or(c"".as_ptr())
}

/// The library's version, such as "0.1.0".
#[unsafe(no_mangle)]
pub extern "C" fn drsub_version() -> *const c_char {
    concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast()
}

pub(super) fn c_string(text: &str) -> CString {
    CString::new(text.replace('\0', " ")).unwrap_or_default()
}

/// Runs a call's work, and turns its error or panic into a status and a message.
pub(super) fn guard(work: impl FnOnce() -> Result<()>) -> c_int {
    let (status, message) = match catch_unwind(AssertUnwindSafe(work)) {
        Ok(Ok(())) => return DRSUB_OK,
        Ok(Err(error)) => (status_of(&error), error.to_string()),
        Err(_) => (DRSUB_ERROR_INTERNAL, "drsub has a bug: see standard error".into()),
    };
    // A thread that is ending has nowhere to keep a message, but still gets the status.
    let _ = LAST_ERROR.try_with(|last| last.replace(c_string(&message)));
    status
}

fn status_of(error: &Error) -> c_int {
    match error {
        Error::InvalidParameter { .. } | Error::Unsupported(_) => DRSUB_ERROR_ARGUMENT,
        Error::LimitExceeded { .. } | Error::OutOfMemory { .. } => DRSUB_ERROR_LIMIT,
        Error::Other(_) => DRSUB_ERROR_CALLBACK,
        Error::Checkpoint(_) => DRSUB_ERROR_CHECKPOINT,
        Error::Io { .. } => DRSUB_ERROR_IO,
        _ => DRSUB_ERROR_DATA,
    }
}

pub(super) fn present<T>(value: Option<T>, name: &'static str) -> Result<T> {
    value.ok_or(Error::InvalidParameter { name, reason: "must not be null".into() })
}

pub(super) fn choice<T: Named>(number: c_int) -> Result<T> {
    let found = usize::try_from(number).ok().and_then(|at| T::NAMES.get(at));
    let reason = || format!("must be one of the header's constants, not {number}");
    found.map(|named| named.1).ok_or_else(|| Error::InvalidParameter { name: T::WHAT, reason: reason() })
}

/// A callback's value, or its status as an error.
pub(super) fn called(call: impl FnOnce(*mut f64) -> c_int) -> Result<f64> {
    let mut value = f64::NAN;
    match call(&raw mut value) {
        0 => Ok(value),
        status => Err(Error::Other(format!("the callback returned the status {status}").into())),
    }
}

fn check_array<T>(start: *const T, len: usize, name: &'static str) -> Result<()> {
    present((!start.is_null()).then_some(()), name)?;
    require(start.is_aligned(), name, "aligned", "at an odd address")?;
    require(
        len <= (1 << 46).min(isize::MAX as u64) as usize / size_of::<T>(),
        name,
        "of a possible length",
        len,
    )
}

/// # Safety
/// `start` is null or points to `len` values, which nothing changes for `'a`.
pub(super) unsafe fn array<'a, T>(start: *const T, len: usize, name: &'static str) -> Result<&'a [T]> {
    if len == 0 {
        return Ok(&[]);
    }
    // SAFETY: the caller's promise, with the pointer and the length checked.
    check_array(start, len, name).map(|()| unsafe { std::slice::from_raw_parts(start, len) })
}

/// # Safety
/// `start` is null or has room for `values`.
pub(super) unsafe fn fill<T: Copy>(start: *mut T, values: &[T], name: &'static str) -> Result<()> {
    if values.is_empty() {
        return Ok(());
    }
    // SAFETY: the caller's promise, with the pointer checked; `values` is our own memory.
    check_array(start, values.len(), name)
        .map(|()| unsafe { start.copy_from_nonoverlapping(values.as_ptr(), values.len()) })
}

/// # Safety
/// `start` is null or ends with a NUL.
pub(super) unsafe fn text<'a>(start: *const c_char, name: &'static str) -> Result<&'a str> {
    // SAFETY: the caller's promise, with null ruled out.
    let text = present((!start.is_null()).then(|| unsafe { CStr::from_ptr(start) }), name)?;
    text.to_str().map_err(|_| Error::InvalidParameter { name, reason: "must be UTF-8".into() })
}

/// Makes a handle, or leaves null in its place.
pub(super) fn create<T>(out: Out<'_, Option<Box<T>>>, make: impl FnOnce() -> Result<T>) -> c_int {
    guard(|| {
        let out = present(out, "the place for the new handle")?.write(None);
        *out = Some(Box::new(make()?));
        Ok(())
    })
}

pub(super) fn put<T>(out: Out<'_, T>, value: T, name: &'static str) -> Result<()> {
    present(out, name)?.write(value);
    Ok(())
}

/// Fails to compile unless the header's constants number the choices as [`choice`] does.
macro_rules! numbered {
    ($type:ty: $($constant:ident => $variant:ident),+) => {
        const _: () = {
            let names = <$type as crate::catalog::Named>::NAMES;
            $(assert!(names[$constant as usize].1 as usize == <$type>::$variant as usize);)+
        };
    };
}
pub(super) use numbered;
