//! The command line. It is public only so that the binary can call it, and is no promise.

mod arguments;
mod bookmark;
mod cheapest;
mod check;
mod console;
mod constraints;
mod evaluate;
mod frontier;
mod halt;
mod input;
mod lists;
mod maximize;
mod named_flags;
mod plot;
mod point;
mod report;
mod scaling;
mod setup;
mod stream;
mod verify;

use std::process::ExitCode;

use arguments::{Command, CommandLine};
use clap::{CommandFactory, Parser};

use crate::error::{Error, MOST_SHOWN, abridged};

/// Why the command ends with a status other than 0.
enum Failure {
    Data(Error),
    Usage(Error),
    /// A check has failed, and has said so.
    Check,
}

type Outcome<T = ()> = Result<T, Failure>;

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        match error {
            Error::InvalidParameter { .. } | Error::Unsupported(_) => Self::Usage(error),
            _ => Self::Data(error),
        }
    }
}

/// Runs the command that the process's arguments name.
pub fn main() -> ExitCode {
    let outcome = match CommandLine::parse().command {
        Command::Maximize(arguments) => maximize::run(&arguments),
        Command::Frontier(arguments) => frontier::run(&arguments),
        Command::Cheapest(arguments) => cheapest::run(&arguments),
        Command::Evaluate(arguments) => evaluate::run(&arguments),
        Command::Check(arguments) => check::run(&arguments),
        Command::Verify(arguments) => verify::run(&arguments),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut CommandLine::command(), "drsub", &mut script);
            console::print(&script)
        }
    };
    let (status, error) = match outcome {
        Ok(()) => (0, None),
        Err(Failure::Check) => (1, None),
        Err(Failure::Data(error)) => (1, Some(error)),
        Err(Failure::Usage(error)) => (2, Some(error)),
    };
    if let Some(error) = error {
        console::tell("error", &abridged(&error.to_string(), 2 * MOST_SHOWN));
    }
    ExitCode::from(status)
}
