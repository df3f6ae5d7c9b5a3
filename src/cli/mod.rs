//! The `fitsheap` command: arguments and printing only.

mod compare;
mod convert;
mod fixtures;
mod inspect;
mod layout;
mod repack;
mod terminal;

use std::io;
use std::process::ExitCode;

use clap::{Parser, Subcommand};

const EXAMPLES: &str = "\
Examples:
  fitsheap inspect obs.fits --svg heap.svg
  fitsheap compare obs.fits
  fitsheap repack obs.fits small.fits --layout compact
  fitsheap convert spectra.parquet spectra.fits
  fitsheap fixtures test-data

Exit status: 0 on success, 1 if inspect finds a breach, 2 on an error.";

/// Inspect, compare, repack and write FITS tables with variable-length arrays
#[derive(Parser)]
#[command(name = "fitsheap", version, after_help = EXAMPLES)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    Inspect(inspect::Args),
    Compare(compare::Args),
    Repack(repack::Args),
    Convert(convert::Args),
    Fixtures(fixtures::Args),
}

type Outcome<T = ExitCode> = Result<T, Box<dyn std::error::Error>>;

/// Runs the command with the arguments of this process.
pub fn main() -> ExitCode {
    let outcome = match Cli::parse().command {
        Command::Inspect(args) => inspect::run(&args),
        Command::Compare(args) => compare::run(&args),
        Command::Repack(args) => repack::run(&args),
        Command::Convert(args) => convert::run(&args),
        Command::Fixtures(args) => fixtures::run(&args),
    };
    outcome.unwrap_or_else(|error| {
        let message = match error.downcast_ref() {
            Some(crate::Error::Io { cause, .. }) if cause.kind() == io::ErrorKind::BrokenPipe => {
                return ExitCode::SUCCESS;
            }
            Some(crate::Error::Exists { path, .. }) => {
                format!("{path:?} already exists; use --force to replace it")
            }
            _ => error.to_string(),
        };
        terminal::note(format_args!("error: {message}"));
        ExitCode::from(2)
    })
}
