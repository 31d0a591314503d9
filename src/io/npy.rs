//! NumPy's `.npy` files.

use std::io::Seek;

use npyz::{DType, Endianness, NpyHeader, Order, TypeChar};

use super::source::{Bytes, read_fully};
use super::{Position, Reading};
use crate::data::Rows;
use crate::error::Result;
use crate::runtime::limits;

/// A plain array's header is about a hundred bytes.
const LONGEST_HEADER: usize = 4096;

pub(super) struct Npy {
    bytes: Bytes,
    reading: Reading,
    pub len: usize,
    pub width: usize,
    entry: Entry,
    /// The whole of an array that is stored column after column.
    columns: Option<Vec<f64>>,
    next_row: usize,
}

#[derive(Clone, Copy)]
struct Entry {
    kind: TypeChar,
    size: usize,
    is_big_endian: bool,
}

impl Npy {
    pub fn new(mut bytes: Bytes, reading: &Reading) -> Result<Self> {
        let refuse = |why: &dyn std::fmt::Display| reading.error(Position::default(), why);
        let header = read_header(&mut bytes, reading)?;
        let entry = match header.dtype() {
            DType::Plain(plain) => Entry {
                kind: plain.type_char(),
                size: plain.size_field() as usize,
                is_big_endian: plain.endianness() == Endianness::Big,
            },
            _ => return Err(refuse(&"the array has named fields; save a plain array of numbers")),
        };
        if !matches!(
            (entry.kind, entry.size),
            (TypeChar::Float, 2 | 4 | 8) | (TypeChar::Int | TypeChar::Uint | TypeChar::Bool, 1 | 2 | 4 | 8)
        ) {
            return Err(refuse(&format_args!(
                "the type {} is not a real number of up to 8 bytes",
                header.dtype().descr()
            )));
        }
        let (len, width) = match *header.shape() {
            [len] => (len, 1),
            [len, width] if width > 0 || len == 0 => (len, width),
            ref shape => {
                return Err(refuse(&format_args!(
                    "the array has shape {shape:?}, which is not rows and columns"
                )));
            }
        };
        limits::DENSE_COLUMNS.check(width.into()).map_err(|error| refuse(&error))?;
        let len = len as usize;
        let width = width as usize;
        let mut npy = Self { bytes, reading: reading.clone(), len, width, entry, columns: None, next_row: 0 };
        if header.order() == Order::Fortran {
            limits::DENSE_ENTRIES.check(len as u128 * width as u128).map_err(|error| refuse(&error))?;
            let columns = npy.read(len * width)?;
            if columns.len() < len * width {
                let found = columns.len();
                return Err(refuse(&format_args!(
                    "the file is truncated: {found} of {} values were read",
                    len * width
                )));
            }
            npy.columns = Some(columns);
        }
        Ok(npy)
    }

    /// Up to `count` more rows, one after the other.
    pub fn next_rows(&mut self, count: usize) -> Result<Vec<f64>> {
        let rows = self.next_row..self.len.min(self.next_row + count);
        let mut values = match &self.columns {
            Some(columns) => {
                rows.clone().flat_map(|row| columns[row..].iter().step_by(self.len).copied()).collect()
            }
            None => self.read(rows.len() * self.width)?,
        };
        self.next_row += values.len() / self.width.max(1);
        if self.next_row < rows.end {
            self.reading.expect_count(Position::default(), "rows", self.len as u64, self.next_row as u64)?;
            values.truncate((self.next_row - rows.start) * self.width);
            self.len = self.next_row;
        } else if rows.is_empty()
            && read_fully(&mut self.bytes, &mut [0], &self.reading, Position::default())? > 0
        {
            return Err(self
                .reading
                .error(Position::default(), "more data follows the array; save one array to a file"));
        }
        Ok(values)
    }

    /// `count` values unless the file ends. Memory grows with what is there, not with `count`.
    fn read(&mut self, count: usize) -> Result<Vec<f64>> {
        let mut values = Vec::new();
        let mut buffer = vec![0; 1 << 16];
        let entry = self.entry;
        while values.len() < count {
            let wanted = (count - values.len()).min(buffer.len() / entry.size) * entry.size;
            crate::runtime::memory::reserve(&mut values, wanted / entry.size)?;
            let found =
                read_fully(&mut self.bytes, &mut buffer[..wanted], &self.reading, Position::default())?;
            match entry {
                Entry { kind: TypeChar::Float, size: 8, is_big_endian: false } => {
                    values
                        .extend(buffer[..found].as_chunks().0.iter().map(|&bytes| f64::from_le_bytes(bytes)));
                }
                _ => values.extend(buffer[..found].chunks_exact(entry.size).map(|bytes| entry.decode(bytes))),
            }
            if found < wanted {
                break;
            }
        }
        Ok(values)
    }
}

/// The rows of a plain file of little-endian floats in C's order, without a copy. `None` for any other file, and
/// for one with a value that is not finite: the usual reader then says what is wrong.
#[allow(unsafe_code, reason = "the boundary with the system's mapped memory")]
pub(crate) fn mapped(reading: &Reading) -> Option<Rows<'static>> {
    let file = reading.file_size().and_then(|_| std::fs::File::open(&reading.path).ok())?;
    let mut bytes: Bytes = Box::new(file.try_clone().ok()?);
    let header = read_header(&mut bytes, reading)
        .ok()
        .filter(|header| header.order() == Order::C && cfg!(target_endian = "little"))?;
    let &[len @ (1..), width @ (1..)] = header.shape() else { return None };
    let start = (&file).stream_position().ok()? as usize;
    let shape = (len as usize, width as usize);
    let kind = header.dtype().descr();
    // SAFETY: the file is only read. As with any input, it must not change while the command runs.
    let map = ["'<f4'", "'<f8'"].contains(&&*kind).then(|| unsafe { memmap2::Mmap::map(&file) })?.ok()?;
    // The rows are in use until the process ends.
    let values: &'static [u8] = Box::leak(Box::new(map)).get(start..)?;
    if kind == "'<f8'" {
        let values: &[f64] = bytemuck::try_cast_slice(values).ok()?;
        if !crate::simd::all_within(values, f64::MIN, f64::MAX) {
            return None;
        }
        return Rows::dense(shape.0, shape.1, values).ok();
    }
    let values: &[f32] =
        bytemuck::try_cast_slice(values).ok().filter(|values| values.len() == shape.0 * shape.1)?;
    let are_finite =
        values.chunks(4096).all(|part| part.iter().fold(true, |all, value| all & value.is_finite()));
    if !are_finite {
        return None;
    }
    ndarray::ArrayView2::from_shape(shape, values).ok().map(Rows::from_f32)
}

/// Bounds the header before the parser sees it, as that allocates and recurses on the file's word.
fn read_header(bytes: &mut Bytes, reading: &Reading) -> Result<NpyHeader> {
    let refuse = |why: &str| reading.error(Position::default(), format_args!("the .npy header is {why}"));
    let mut read = |header: &mut Vec<u8>, count: usize| {
        let start = header.len();
        header.resize(start + count, 0);
        let found = read_fully(bytes, &mut header[start..], reading, Position::default())?;
        if found == count { Ok(()) } else { Err(refuse("truncated")) }
    };
    let mut header = Vec::new();
    read(&mut header, 8)?;
    let length_bytes = if header[6] == 1 { 2 } else { 4 };
    read(&mut header, length_bytes)?;
    let length = header[8..].iter().rev().fold(0, |length, &byte| length << 8 | usize::from(byte));
    if length > LONGEST_HEADER {
        return Err(refuse("too long for a plain array of numbers"));
    }
    read(&mut header, length)?;
    let text = &header[8 + length_bytes..];
    if text.iter().filter(|byte| b"([{".contains(byte)).count() > 2 {
        return Err(refuse("not that of a plain array of numbers"));
    }
    let numbers = text
        .split(|byte| !byte.is_ascii_digit())
        .filter_map(|digits| std::str::from_utf8(digits).ok()?.parse::<f64>().ok());
    if numbers.map(|number| number.max(1.0)).product::<f64>() > 1e18 {
        return Err(refuse("damaged: its shape is larger than any file"));
    }
    // Python 2 wrote the shape as (6L, 3L).
    for at in 9 + length_bytes..header.len() {
        if header[at] == b'L' && header[at - 1].is_ascii_digit() {
            header[at] = b' ';
        }
    }
    NpyHeader::from_reader(&header[..]).map_err(|_| refuse("damaged, or that of an array of objects"))
}

impl Entry {
    fn decode(self, bytes: &[u8]) -> f64 {
        let shift_in = |bits: u64, &byte: &u8| bits << 8 | u64::from(byte);
        let bits =
            if self.is_big_endian { bytes.iter().fold(0, shift_in) } else { bytes.iter().rfold(0, shift_in) };
        let spare = 64 - 8 * self.size;
        match (self.kind, self.size) {
            (TypeChar::Float, 2) => half::f16::from_bits(bits as u16).into(),
            (TypeChar::Float, 4) => f32::from_bits(bits as u32).into(),
            (TypeChar::Float, _) => f64::from_bits(bits),
            (TypeChar::Int, _) => ((bits << spare) as i64 >> spare) as f64,
            _ => bits as f64,
        }
    }
}
