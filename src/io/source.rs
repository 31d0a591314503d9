//! A file's bytes, unzipped, and as UTF-8 where they are in another encoding.

use std::io::{self, BufRead, BufReader, Cursor, Read};
use std::path::Path;
use std::sync::atomic::Ordering;
use std::sync::mpsc::{Receiver, RecvTimeoutError, sync_channel};
use std::time::Duration;

use encoding_rs::{UTF_16BE, UTF_16LE};
use flate2::bufread::GzDecoder;

use super::{Position, Reading, foreign};
use crate::error::Result;

pub(super) type Bytes = Box<dyn Read + Send>;

pub(super) enum Source {
    Text(Bytes),
    Npy(Bytes),
    /// It is read by its path, from the end.
    #[cfg(feature = "parquet")]
    Parquet,
}

/// The bytes of a regular file, or of a folder's parts. `None` for a pipe.
pub(crate) fn size_of(path: &Path) -> Option<u64> {
    if path == Path::new("-") {
        return None;
    }
    let found = path.metadata().ok()?;
    #[cfg(feature = "parquet")]
    if found.is_dir() {
        return super::folder::size_of(path);
    }
    found.is_file().then_some(found.len())
}

pub(super) fn open(reading: &Reading) -> Result<Source> {
    #[cfg(feature = "parquet")]
    if reading.path.is_dir() && !reading.is_standard_input() {
        return Ok(Source::Parquet);
    }
    let failed = |error: io::Error| reading.error(Position::default(), error);
    let raw: Bytes = if reading.is_standard_input() {
        Box::new(io::stdin())
    } else {
        Box::new(std::fs::File::open(&reading.path).map_err(failed)?)
    };
    let raw = if reading.file_size().is_some() { raw } else { Box::new(Piped::new(raw, reading)) };
    let (mut start, mut bytes) = peek(Box::new(Watched(raw, reading.clone())), reading)?;
    #[cfg(feature = "parquet")]
    if start.starts_with(b"PAR1\x15") && reading.file_size().is_some() {
        return Ok(Source::Parquet);
    }
    if start.starts_with(b"\x1f\x8b") {
        (start, bytes) = peek(Box::new(Unzipped::new(bytes)), reading)?;
    }
    if start.starts_with(b"\x93NUMPY") {
        return Ok(Source::Npy(bytes));
    }
    if let Some(what) = foreign::binary(&start) {
        return Err(reading.foreign(what));
    }
    start.truncate(16);
    let zeros = |parity: usize| start.iter().skip(parity).step_by(2).filter(|&&byte| byte == 0).count();
    let unmarked = match (zeros(0), zeros(1)) {
        (0, 2..) => Some(UTF_16LE),
        (2.., 0) => Some(UTF_16BE),
        _ => None,
    };
    let mut decoder = encoding_rs_io::DecodeReaderBytesBuilder::new();
    decoder
        .encoding(reading.format.encoding.or(unmarked))
        .bom_override(true)
        .utf8_passthru(true)
        .strip_bom(true);
    Ok(Source::Text(Box::new(decoder.build(bytes))))
}

/// The first bytes, and a reader that still has them.
fn peek(mut bytes: Bytes, reading: &Reading) -> Result<(Vec<u8>, Bytes)> {
    let mut start = vec![0; foreign::MAGIC_BYTES];
    let len = read_fully(&mut bytes, &mut start, reading, Position::default())?;
    start.truncate(len);
    Ok((start.clone(), Box::new(Cursor::new(start).chain(bytes))))
}

/// Some bytes; none at the end of the input, or once the run is stopped.
pub(super) fn read_some(
    bytes: &mut Bytes,
    buffer: &mut [u8],
    reading: &Reading,
    at: Position,
) -> Result<usize> {
    loop {
        return match bytes.read(buffer) {
            Ok(len) => Ok(len),
            Err(_) if reading.was_stopped() => Ok(0),
            Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
            Err(error) if error.kind() == io::ErrorKind::UnexpectedEof => {
                Err(reading.error(at, "the gzip file is truncated"))
            }
            Err(error) => Err(reading.error(at, error)),
        };
    }
}

/// Fills the buffer unless the input ends first.
pub(super) fn read_fully(
    bytes: &mut Bytes,
    buffer: &mut [u8],
    reading: &Reading,
    at: Position,
) -> Result<usize> {
    let mut len = 0;
    while len < buffer.len() {
        match read_some(bytes, &mut buffer[len..], reading, at)? {
            0 => break,
            more => len += more,
        }
    }
    Ok(len)
}

fn unless_stopped(reading: &Reading) -> io::Result<()> {
    if reading.stop.reason().is_none() {
        return Ok(());
    }
    reading.counters.was_stopped.store(true, Ordering::Relaxed);
    Err(io::Error::other("stopped"))
}

/// The members of a gzip file. Like gzip itself, it passes over the zeros with which tapes pad a file.
struct Unzipped(Option<GzDecoder<BufReader<Bytes>>>);

impl Unzipped {
    fn new(bytes: Bytes) -> Self {
        Self(Some(GzDecoder::new(BufReader::with_capacity(1 << 16, bytes))))
    }
}

impl Read for Unzipped {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(member) = &mut self.0 {
            let len = member.read(buffer)?;
            if len > 0 || buffer.is_empty() {
                return Ok(len);
            }
            let rest = member.get_mut();
            while let zeros @ 1.. = rest.fill_buf()?.iter().take_while(|&&byte| byte == 0).count() {
                rest.consume(zeros);
            }
            let has_more = !rest.fill_buf()?.is_empty();
            if let Some(finished) = self.0.take()
                && has_more
            {
                self.0 = Some(GzDecoder::new(finished.into_inner()));
            }
        }
        Ok(0)
    }
}

/// Counts bytes, and ends with the run.
struct Watched(Bytes, Reading);

impl Read for Watched {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        unless_stopped(&self.1)?;
        let len = self.0.read(buffer)?;
        self.1.counters.bytes.fetch_add(len as u64, Ordering::Relaxed);
        Ok(len)
    }
}

/// A pipe, read on a thread of its own so that a silent writer cannot hold up a stop.
struct Piped {
    chunks: Receiver<io::Result<Vec<u8>>>,
    current: Cursor<Vec<u8>>,
    reading: Reading,
}

impl Piped {
    fn new(mut pipe: Bytes, reading: &Reading) -> Self {
        let (sender, chunks) = sync_channel(16);
        std::thread::spawn(move || {
            let mut buffer = vec![0; 1 << 16];
            loop {
                let chunk = pipe.read(&mut buffer).map(|len| buffer[..len].to_vec());
                if chunk.as_ref().is_ok_and(Vec::is_empty) || sender.send(chunk).is_err() {
                    return;
                }
            }
        });
        Self { chunks, current: Cursor::default(), reading: reading.clone() }
    }
}

impl Read for Piped {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.current.position() == self.current.get_ref().len() as u64 {
            match self.chunks.recv_timeout(Duration::from_millis(20)) {
                Ok(chunk) => self.current = Cursor::new(chunk?),
                Err(RecvTimeoutError::Timeout) => unless_stopped(&self.reading)?,
                // Ctrl-C also ends the writer, whose last line may then be cut.
                Err(RecvTimeoutError::Disconnected) => return unless_stopped(&self.reading).map(|()| 0),
            }
        }
        self.current.read(buffer)
    }
}
