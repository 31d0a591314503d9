//! A column's pages, decompressed and checked for size before they are decoded.
//!
//! The `parquet` crate reads zstd only through a C library, so such pages are taken from it as they are
//! stored and decompressed here.

use std::fs::File;
use std::io::Read;
use std::sync::Arc;

use parquet::basic::Compression;
use parquet::column::page::{Page, PageMetadata, PageReader};
use parquet::errors::{ParquetError, Result};
use parquet::file::metadata::ColumnChunkMetaData;
use parquet::file::serialized_reader::SerializedPageReader;

use crate::runtime::memory;

/// What an entry of a list takes while it is decoded, in bytes: two levels and two copies, in growing vectors.
const DECODED_ENTRY_BYTES: usize = 40;
/// A page's header states its size in 31 bits.
const LARGEST_PAGE: usize = i32::MAX as usize;

pub(super) struct Pages {
    stored: SerializedPageReader<File>,
    is_zstd: bool,
    holds_lists: bool,
}

pub(super) fn external(error: crate::Error) -> ParquetError {
    ParquetError::External(Box::new(error))
}

impl Pages {
    pub fn new(file: Arc<File>, chunk: &ColumnChunkMetaData, rows: usize) -> Result<Self> {
        let is_zstd = matches!(chunk.compression(), Compression::ZSTD(_));
        let mut chunk = chunk.clone();
        if is_zstd {
            chunk = chunk.into_builder().set_compression(Compression::UNCOMPRESSED).build()?;
        }
        let stored = SerializedPageReader::new(file, &chunk, rows, None)?;
        Ok(Self { stored, is_zstd, holds_lists: chunk.column_descr().max_rep_level() > 0 })
    }
}

impl PageReader for Pages {
    fn get_next_page(&mut self) -> Result<Option<Page>> {
        let Some(mut page) = self.stored.get_next_page()? else { return Ok(None) };
        // A list is decoded whole, however long it is.
        if self.holds_lists {
            memory::require(page.num_values() as usize * DECODED_ENTRY_BYTES).map_err(external)?;
        }
        if !self.is_zstd {
            return Ok(Some(page));
        }
        match &mut page {
            Page::DataPage { buf, .. } | Page::DictionaryPage { buf, .. } => {
                *buf = decompressed(buf, 0)?.into()
            }
            // The second version keeps its levels uncompressed, before the values.
            Page::DataPageV2 {
                buf, is_compressed: true, def_levels_byte_len, rep_levels_byte_len, ..
            } => {
                *buf =
                    decompressed(buf, *def_levels_byte_len as usize + *rep_levels_byte_len as usize)?.into();
            }
            Page::DataPageV2 { .. } => {}
        }
        Ok(Some(page))
    }

    fn peek_next_page(&mut self) -> Result<Option<PageMetadata>> {
        self.stored.peek_next_page()
    }

    fn skip_next_page(&mut self) -> Result<()> {
        self.stored.skip_next_page()
    }

    fn at_record_boundary(&mut self) -> Result<bool> {
        self.stored.at_record_boundary()
    }
}

impl Iterator for Pages {
    type Item = Result<Page>;

    fn next(&mut self) -> Option<Self::Item> {
        self.get_next_page().transpose()
    }
}

/// The first `plain` bytes as they are, and then the contents of the zstd frames after them.
fn decompressed(stored: &[u8], plain: usize) -> Result<Vec<u8>> {
    let damaged =
        |why: &dyn std::fmt::Display| ParquetError::General(format!("a zstd page is unreadable: {why}"));
    let (levels, mut frames) = stored.split_at_checked(plain).ok_or_else(|| damaged(&"it is too short"))?;
    let mut page = levels.to_vec();
    let mut buffer = vec![0; 1 << 16];
    while !frames.is_empty() {
        let mut decoder =
            ruzstd::decoding::StreamingDecoder::new(&mut frames).map_err(|error| damaged(&error))?;
        while let len @ 1.. = decoder.read(&mut buffer).map_err(|error| damaged(&error))? {
            memory::extend(&mut page, &buffer[..len]).map_err(external)?;
            if page.len() > LARGEST_PAGE {
                return Err(damaged(&"it is larger than any page"));
            }
        }
    }
    Ok(page)
}
