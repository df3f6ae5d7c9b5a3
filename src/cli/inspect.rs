use super::{Outcome, findings};

/// Describe each table's heap, and name what breaks the standard (then exit 1)
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  fitsheap inspect obs.fits
  fitsheap inspect obs.fits.gz --svg heap.svg
  fitsheap inspect *.fits --json")]
#[group(skip)]
pub struct Args {
    #[command(flatten)]
    files: findings::Args,
}

pub fn run(args: &Args) -> Outcome {
    args.files.run(
        crate::inspect,
        |input, found| found.heap_map(input),
        |found| u8::from(!found.breaches.is_empty()),
    )
}
