//! The `fitsheap` command: arguments and printing only.

mod compare;
mod convert;
mod findings;
mod fixtures;
mod inspect;
mod layout;
mod progress;
mod repack;
mod terminal;

use std::ffi::OsString;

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
    let outcome = match cli.command {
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
