use std::path::PathBuf;
use std::process::ExitCode;

use super::Outcome;
use super::terminal::{self, Presentation};

/// Describe each table's heap, and name what breaks the standard (then exit 1)
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  fitsheap inspect obs.fits
  fitsheap inspect obs.fits.gz --svg heap.svg
  fitsheap inspect obs.fits --json")]
pub struct Args {
    /// A FITS file, gzipped or not, or - for standard input
    file: PathBuf,
    #[command(flatten)]
    presentation: Presentation,
}

pub fn run(args: &Args) -> Outcome {
    let (found, map) = terminal::with_input(&args.file, |input| {
        Ok((
            crate::inspect(input)?,
            args.presentation.svg.as_ref().map(|_| crate::heap_map(input)).transpose()?,
        ))
    })?;
    args.presentation.present(&found, map)?;
    Ok(if found.breaches.is_empty() { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}
