//! Standard output and standard error, either of which may be closed, and the files that are written.

use std::io::{ErrorKind, Write};
use std::path::Path;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};

use super::Outcome;
use crate::error::Error;
use crate::runtime::atomic_file;
use crate::runtime::meter::Listener;

pub(super) fn print(text: &[u8]) -> Outcome {
    let mut output = std::io::stdout().lock();
    match output.write_all(text).and_then(|()| output.flush()) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            Err(Error::io(Path::new("standard output"))(error).into())
        }
        _ => Ok(()),
    }
}

/// `-`, or another name of the file that standard output goes to.
pub(super) fn is_standard_output(path: &Path) -> bool {
    #[cfg(unix)]
    {
        use std::os::fd::AsFd;
        use std::os::unix::fs::MetadataExt;
        let output =
            std::io::stdout().as_fd().try_clone_to_owned().and_then(|fd| std::fs::File::from(fd).metadata());
        if let (Ok(output), Ok(named)) = (output, path.metadata())
            && (output.dev(), output.ino()) == (named.dev(), named.ino())
        {
            return true;
        }
    }
    path == Path::new("-")
}

pub(super) fn write(path: &Path, bytes: &[u8]) -> Outcome {
    if is_standard_output(path) { print(bytes) } else { Ok(atomic_file::write_atomically(path, bytes)?) }
}

pub(super) fn json(value: &impl serde::Serialize) -> Vec<u8> {
    let text = serde_json::to_string(value).expect("reports have only string keys");
    let mut escaped = String::with_capacity(text.len() + 1);
    for c in text.chars() {
        if steers(c) { escaped += &format!("\\u{:04x}", u32::from(c)) } else { escaped.push(c) }
    }
    (escaped + "\n").into_bytes()
}

pub(super) fn tell(what: &str, message: &str) {
    // There is nowhere left to report that standard error has failed.
    let _ = writeln!(std::io::stderr(), "{what}: {}", printable(message));
}

/// Whether a character would steer a terminal or reorder a line.
fn steers(c: char) -> bool {
    c.is_control() || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}' | '\u{fffe}' | '\u{ffff}')
}

/// Text with those characters escaped.
pub(super) fn printable(text: &str) -> String {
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
    let is_dash = path == Path::new("-");
    if !is_dash && inputs.iter().flatten().any(|input| resolved(input) == resolved(path)) {
        return Err(Error::unsupported(format!(
            "{} is another file of this run, and would be overwritten",
            path.display()
        ))
        .into());
    }
    if is_standard_output(path) { Ok(()) } else { Ok(atomic_file::check_writable(path)?) }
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

    /// Shows a phase whose solver tells how far it has come, if anybody can see that.
    pub fn watch(&self, phase: &'static str) -> Option<Listener> {
        const STEPS: f64 = 1000.0;
        self.begin(phase, Some(STEPS as u64));
        let bar = Some(self.bar.clone()).filter(|bar| !bar.is_hidden())?;
        Some(Arc::new(move |share, value, bound| {
            let known = [("value", value), ("bound", bound)].into_iter().filter(|known| known.1.is_finite());
            bar.set_message(
                known
                    .map(|(name, number)| format!("{name} {}", rounded(number)))
                    .collect::<Vec<_>>()
                    .join(", "),
            );
            bar.set_position((share * STEPS) as u64);
        }))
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
            self.bar.reset_eta();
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
