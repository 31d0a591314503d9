//! The `drsub` command.

fn main() -> std::process::ExitCode {
    drsub::cli::main()
}
