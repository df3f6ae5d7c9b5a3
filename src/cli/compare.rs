use std::path::PathBuf;
use std::process::ExitCode;

use super::Outcome;
use super::terminal::{self, Presentation};

/// Show what each layout would make of a file, and recommend one
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  fitsheap compare obs.fits
  fitsheap compare obs.fits --json --svg layouts.svg")]
pub struct Args {
    /// A FITS file, gzipped or not, or - for standard input
    file: PathBuf,
    #[command(flatten)]
    presentation: Presentation,
}

pub fn run(args: &Args) -> Outcome {
    let comparison = terminal::with_input(&args.file, |input| Ok(crate::compare(input)?))?;
    args.presentation.present(&comparison, Some(comparison.to_svg()))?;
    Ok(ExitCode::SUCCESS)
}
