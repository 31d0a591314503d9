//! The `drsub` command, run as a user runs it.

#![cfg(feature = "cli")]

mod binary_formats;
mod commands;
mod constraints;
mod graphs;
mod limits;
mod long_runs;
mod long_tables;
mod mutations;
mod outputs;
mod public_data;
mod questions;
mod reading_rules;
mod side_files;
mod tables;

use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use serde_json::Value;

/// A folder in which commands run and files are written. `@` stands for the example data.
struct Folder(tempfile::TempDir);

impl Folder {
    fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    fn with(name: &str, contents: impl AsRef<[u8]>) -> Self {
        let folder = Self::new();
        folder.write(name, contents);
        folder
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), contents).unwrap();
    }

    fn read(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.path(name)).unwrap()
    }

    fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_drsub"));
        let expand = |word: &str| {
            word.strip_prefix('@').map_or(word.into(), |name| project("examples/data").join(name))
        };
        command.current_dir(self.0.path()).args(arguments.split_whitespace().map(expand));
        command
    }

    fn run(&self, arguments: &str) -> Output {
        self.command(arguments).output().unwrap()
    }

    #[track_caller]
    fn json(&self, arguments: &str) -> Value {
        let output = self.run(&format!("{arguments} --json"));
        assert!(output.status.success(), "{arguments}: {}", text(&output.stderr));
        serde_json::from_slice(&output.stdout).unwrap()
    }

    /// Asserts the exit status, and that the message has each of the parts.
    #[track_caller]
    fn fails(&self, arguments: &str, status: i32, parts: &[&str]) {
        let output = self.run(arguments);
        let message = text(&output.stderr);
        assert!(
            output.status.code() == Some(status) && output.stdout.is_empty(),
            "{arguments}: {} {message}",
            output.status
        );
        assert!(
            parts.iter().all(|part| message.contains(part)),
            "{arguments}: {message} lacks one of {parts:?}"
        );
    }
}

fn project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

fn text(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes).into()
}

fn number(result: &Value, key: &str) -> f64 {
    result[key].as_f64().unwrap_or_else(|| panic!("{key} is no number in {result}"))
}

fn ids(result: &Value) -> Vec<&str> {
    result["solution"].as_array().unwrap().iter().map(|entry| entry["id"].as_str().unwrap()).collect()
}

/// What must not depend on how a file was written.
fn answer(result: &Value) -> [&Value; 3] {
    ["value", "solution", "elements_seen"].map(|key| &result[key])
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    std::io::Write::write_all(&mut encoder, bytes).unwrap();
    encoder.finish().unwrap()
}

/// The ways to save any text that change nothing in it.
fn encodings_and_endings(clean: &str) -> Vec<(&'static str, Vec<u8>)> {
    let utf16 = |mark: &str, bytes: fn(u16) -> [u8; 2]| {
        format!("{mark}{clean}").encode_utf16().flat_map(bytes).collect()
    };
    vec![
        ("byte-order mark", format!("\u{feff}{clean}").into()),
        ("UTF-16LE", utf16("\u{feff}", u16::to_le_bytes)),
        ("UTF-16BE", utf16("\u{feff}", u16::to_be_bytes)),
        ("UTF-16 without a mark", utf16("", u16::to_le_bytes)),
        ("CRLF", clean.replace('\n', "\r\n").into()),
        ("CR", clean.replace('\n', "\r").into()),
        ("no final newline", clean.trim_end().into()),
        ("blank rows", format!("\n{}", clean.replace('\n', "\n \n")).into()),
        ("comments", clean.replace('\n', "\n% a \"remark, 1; 2\n").into()),
        ("gzip", gzip(clean.as_bytes())),
        ("gzip of UTF-16", gzip(&utf16("\u{feff}", u16::to_le_bytes))),
    ]
}

/// The ways to write comma-separated text that change nothing in it.
fn dialects(clean: &str) -> Vec<(&'static str, Vec<u8>)> {
    let each_line =
        |change: &dyn Fn(&str) -> String| clean.lines().map(|line| change(line) + "\n").collect::<String>();
    let forms = [
        ("tabs", clean.replace(',', "\t")),
        ("spaces", each_line(&|line| format!("  {} ", line.replace(',', "   ")))),
        ("padded commas", clean.replace(',', " , ")),
        ("semicolons", clean.replace(',', ";")),
        ("semicolons with decimal commas", clean.replace(',', ";").replace('.', ",")),
        ("tabs with decimal commas", clean.replace(',', "\t").replace('.', ",")),
        ("Excel's separator line", format!("sep=;\n{}", clean.replace(',', ";"))),
        ("quotes", each_line(&|line| format!("\"{}\"", line.replace(',', "\",\"")))),
        (
            "quoted decimal commas",
            each_line(&|line| format!("\"{}\"", line.replace(',', "\",\"").replace('.', ","))),
        ),
        ("trailing separators", clean.replace('\n', ",,\n")),
        ("rows of separators", clean.replace('\n', "\n,,\n")),
        ("a title", format!("Survey of March 2024\n\n{clean}")),
        ("a padded title", format!("Survey,,\n,,\n{clean}")),
        ("a comment on top", format!("# made by hand\n{clean}")),
        ("no leading zeros", clean.replace(",0.", ",.")),
    ];
    forms.into_iter().map(|(name, text)| (name, text.into())).chain(encodings_and_endings(clean)).collect()
}
