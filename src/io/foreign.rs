//! Formats that are not read, recognized so that they are refused by name and never misread.

use super::number::is_number;

/// So many of a file's first bytes are looked at.
pub(super) const MAGIC_BYTES: usize = 264;

/// The offset, the bytes there, and what the file then is.
const BINARY: [(usize, &[u8], &str); 29] = [
    (0, b"PK\x03\x04", "a zip archive (.xlsx, .npz, .pt)"),
    (0, b"\xd0\xcf\x11\xe0", "an Excel workbook"),
    (
        0,
        b"PAR1\x15",
        if cfg!(feature = "parquet") { "a Parquet file in a pipe or in gzip" } else { "a Parquet file" },
    ),
    (0, b"ARROW1\0", "a Feather (Arrow) file"),
    (0, b"FEA1\0", "a Feather file"),
    (0, b"\xff\xff\xff\xff", "an Arrow stream"),
    (0, b"\x89HDF", "an HDF5 file"),
    (0, b"CDF\x01", "a NetCDF file"),
    (0, b"CDF\x02", "a NetCDF file"),
    (0, b"MATLAB ", "a MATLAB .mat file"),
    (0, b"SQLite format 3", "an SQLite database"),
    (0, b"Obj\x01", "an Avro file"),
    (0, b"RDX", "an R data file"),
    (0, b"X\n\0\0\0", "an R data file"),
    (0, b"<stata_dta>", "a Stata file"),
    (0, b"$FL2", "an SPSS file"),
    (0, b"%PDF-", "a PDF document"),
    (0, b"\xfd7zXZ", "compressed with xz"),
    (0, b"\x28\xb5\x2f\xfd", "compressed with zstd"),
    (0, b"\x04\x22\x4d\x18", "compressed with lz4"),
    (0, b"\x1f\x9d", "compressed with compress (.Z)"),
    (0, b"\x1f\x8b", "compressed with gzip twice"),
    (4, b"1AY&SY", "compressed with bzip2"),
    (0, b"7z\xbc\xaf", "a 7z archive"),
    (0, b"Rar!\x1a", "a RAR archive"),
    (257, b"ustar", "a tar archive"),
    (6, b"\0\0{\"", "a safetensors file"),
    (0, b"\xff\xfe\0\0", "in UTF-32"),
    (0, b"\0\0\xfe\xff", "in UTF-32"),
];

/// What a file with these first bytes is, if it is no text that is read.
pub(super) fn binary(start: &[u8]) -> Option<&'static str> {
    let has = |offset: usize, magic: &[u8]| start.get(offset..).is_some_and(|rest| rest.starts_with(magic));
    // A header may well start with a signature that is plain letters.
    let is_binary = start.iter().any(|&byte| byte < b'\t' || !byte.is_ascii()) || start.starts_with(b"%PDF-");
    let known = BINARY.iter().find(|&&(offset, magic, _)| is_binary && has(offset, magic));
    known.map(|found| found.2).or(matches!(start, [0x80, 2..=5, ..]).then_some("a Python pickle"))
}

/// What a text with these first lines is, if it is neither a table nor an edge list.
pub(super) fn text(lines: &[&str]) -> Option<&'static str> {
    let first: String = lines.first()?.trim().chars().take(80).flat_map(char::to_lowercase).collect();
    let starts = |prefixes: &[&str]| prefixes.iter().any(|prefix| first.starts_with(prefix));
    let is_graph_keyword = ["graph", "digraph", "strict"].contains(&first.split([' ', '{', '[']).next()?);
    let opens = |bracket: char| lines.iter().take(2).any(|line| line.trim_end().ends_with(bracket));
    let formats = [
        (is_json(lines[0].trim()), "JSON, JSON Lines or a printed list"),
        (starts(&["<?xml", "<graphml", "<gexf"]), "XML (GraphML, GEXF)"),
        (starts(&["<!doctype", "<html", "<table"]), "HTML"),
        (starts(&["*vertices", "*network"]), "a Pajek network"),
        (starts(&["@relation"]), "an ARFF file"),
        (starts(&["nodedef>"]), "a GDF graph"),
        (starts(&["creator \""]) || (is_graph_keyword && opens('[')), "a GML graph"),
        (is_graph_keyword && (first.contains('{') || opens('{')), "a DOT graph"),
        (
            lines.iter().any(|line| ["NODE_COORD_SECTION", "EDGE_WEIGHT_SECTION"].contains(&line.trim())),
            "a TSPLIB instance",
        ),
        (is_dimacs(lines), "a DIMACS graph"),
        (is_libsvm(lines), "in LIBSVM (SVMlight) format"),
    ];
    formats.into_iter().find(|format| format.0).map(|format| format.1)
}

fn is_json(line: &str) -> bool {
    let Some(inside) = line.strip_prefix(['[', '{']).map(str::trim_start) else { return false };
    let starts_value = inside.starts_with(|first: char| first.is_ascii_digit() || "\"'[{-".contains(first));
    inside.is_empty()
        || inside == "{"
        || inside == "["
        || (starts_value && line.trim_end_matches(',').ends_with([']', '}']))
}

/// Comments `c …`, then `p edge n m`.
fn is_dimacs(lines: &[&str]) -> bool {
    let problem = lines
        .iter()
        .map(|line| line.split_whitespace().take(5).collect::<Vec<_>>())
        .find(|words| words.first() != Some(&"c"));
    let is_count = |word: &str| word.parse::<u64>().is_ok();
    let is_known = |kind: &str| ["edge", "edges", "col", "sp", "max", "min", "asn", "tw"].contains(&kind);
    matches!(problem.as_deref(), Some(&["p", kind, n, m]) if is_known(kind) && is_count(n) && is_count(m))
}

/// `label index:value …`, with rising indices.
fn is_libsvm(lines: &[&str]) -> bool {
    let pairs = |line: &str| {
        let mut words =
            line.split(" #").next()?.split_whitespace().filter(|word| !word.starts_with("qid:")).peekable();
        words.next_if(|labels| labels.split(',').all(is_number));
        let index = |word: &str| word.split_once(':').filter(|pair| is_number(pair.1))?.0.parse::<u64>().ok();
        words
            .take(64)
            .map(index)
            .collect::<Option<Vec<u64>>>()
            .filter(|indices| indices.is_sorted_by(|a, b| a < b))
    };
    let rows: Option<Vec<Vec<u64>>> = lines.iter().map(|line| pairs(line)).collect();
    rows.is_some_and(|rows| rows.iter().any(|indices| !indices.is_empty()))
}
