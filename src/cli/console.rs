//! Standard output and standard error, either of which may be closed, and the files that are written.

use std::io::{ErrorKind, Write};
use std::path::Path;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};

use super::Outcome;
use crate::error::Error;

pub(super) fn print(text: &[u8]) -> Outcome {
    let mut output = std::io::stdout().lock();
    match output.write_all(text).and_then(|()| output.flush()) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            Err(Error::io(Path::new("standard output"))(error).into())
        }
        _ => Ok(()),
    }
}

pub(super) fn json(value: &impl serde::Serialize) -> Vec<u8> {
    let mut text = serde_json::to_vec(value).expect("reports have only string keys");
    text.push(b'\n');
    text
}

pub(super) fn tell(what: &str, message: &str) {
    // There is nowhere left to report that standard error has failed.
    let _ = writeln!(std::io::stderr(), "{what}: {}", printable(message));
}

/// Text with the characters escaped that would steer a terminal or reorder a line.
pub(super) fn printable(text: &str) -> String {
    let steers = |c: char| {
        c.is_control()
            || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}' | '\u{fffe}' | '\u{ffff}')
    };
    text.chars().flat_map(|c| if steers(c) { c.escape_default().collect() } else { vec![c] }).collect()
}

/// A number to about seven digits.
pub(super) fn rounded(value: f64) -> String {
    let short: f64 = format!("{value:.6e}").parse().unwrap_or(value);
    if short == 0.0 || (1e-4..1e12).contains(&short.abs()) {
        format!("{}", short + 0.0)
    } else {
        format!("{short:e}")
    }
}

/// Refuses, before the work is done, a path that cannot be written or that is read by the same run.
pub(super) fn check_destination(path: &Path, inputs: &[Option<&Path>]) -> Outcome {
    let resolved = |path: &Path| path.canonicalize().or_else(|_| std::path::absolute(path)).ok();
    if inputs.iter().flatten().any(|input| resolved(input) == resolved(path)) {
        return Err(Error::unsupported(format!(
            "{} is another file of this run, and would be overwritten",
            path.display()
        ))
        .into());
    }
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    let why = if path.is_dir() { "it is a folder" } else { "its folder does not exist" };
    if path.is_dir() || !folder.is_dir() {
        return Err(Error::io(path)(std::io::Error::other(why)).into());
    }
    Ok(())
}

/// The notes of a run, each told once, and its progress bar, which shows only on a terminal.
#[derive(Clone)]
pub(super) struct Console {
    notes: Arc<Mutex<Vec<String>>>,
    pub bar: ProgressBar,
}

impl Console {
    pub fn new() -> Self {
        Self { notes: Arc::default(), bar: ProgressBar::no_length() }
    }

    pub fn note(&self, note: String) {
        if let Some(mut notes) = self.notes.lock().ok().filter(|notes| !notes.contains(&note)) {
            self.bar.suspend(|| tell("note", &note));
            notes.push(note);
        }
    }

    pub fn notes(&self) -> Vec<String> {
        self.notes.lock().map(|notes| notes.clone()).unwrap_or_default()
    }

    /// Shows a phase of the run, with a bar if it has a number of bytes to read.
    pub fn begin(&self, phase: &'static str, bytes: Option<u64>) {
        let template = match bytes {
            Some(_) => "{prefix} {wide_bar} {percent}% {msg} ({eta} left)",
            None => "{spinner} {prefix} {msg} ({elapsed})",
        };
        if !self.bar.is_hidden() {
            self.bar.set_style(ProgressStyle::with_template(template).expect("the template is valid"));
            self.bar.set_length(bytes.unwrap_or(0));
            self.bar.set_position(0);
            self.bar.set_prefix(phase);
            self.bar.enable_steady_tick(Duration::from_millis(100));
        }
    }
}

/// Clears the bar when the work ends, however it does.
pub(super) struct Working(pub Console);

impl Drop for Working {
    fn drop(&mut self) {
        self.0.bar.finish_and_clear();
    }
}
