//! The `fitsheap` command: arguments and printing only.

mod compare;
mod concat;
mod convert;
mod export;
mod findings;
mod fixtures;
mod import;
mod inspect;
mod layout;
mod progress;
mod remedy;
mod repack;
mod terminal;

use std::ffi::OsString;

use clap::{Parser, Subcommand};

const EXAMPLES: &str = "\
Examples:
  fitsheap import alerts.parquet -o alerts.fits
  fitsheap export obs.fits --rows 1:3 -o -
  fitsheap concat parts/ -o all.fits
  fitsheap inspect obs.fits --svg heap.svg
  fitsheap compare obs.fits
  fitsheap repack obs.fits small.fits --layout compact
  fitsheap fixtures test-data

Exit status: 0 on success, 1 if inspect finds a breach, 2 on an error.";

/// Write, read, join, inspect and repack FITS tables with variable-length arrays
#[derive(Parser)]
#[command(name = "fitsheap", version, after_help = EXAMPLES)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    Import(import::Args),
    Export(export::Args),
    Concat(concat::Args),
    Inspect(inspect::Args),
    Compare(compare::Args),
    Repack(repack::Args),
    Convert(convert::Args),
    Fixtures(fixtures::Args),
}

/// An exit status, unless it says otherwise.
type Outcome<T = u8> = Result<T, Box<dyn std::error::Error>>;

/// Runs the command, and gives its exit status. The first argument is the program's name.
pub fn main(arguments: impl IntoIterator<Item = OsString>) -> u8 {
    let cli = match Cli::try_parse_from(arguments) {
        Ok(cli) => cli,
        Err(usage) => {
            let _ = usage.print();
            return usage.exit_code() as u8;
        }
    };
    crate::panics::silence_caught();
    let outcome = match cli.command {
        Command::Import(args) => import::run(&args),
        Command::Export(args) => export::run(&args),
        Command::Concat(args) => concat::run(&args),
        Command::Inspect(args) => inspect::run(&args),
        Command::Compare(args) => compare::run(&args),
        Command::Repack(args) => repack::run(&args),
        Command::Convert(args) => convert::run(&args),
        Command::Fixtures(args) => fixtures::run(&args),
    };
    outcome.unwrap_or_else(|error| {
        terminal::report(&*error);
        2
    })
}
