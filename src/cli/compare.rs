use super::{Outcome, findings};

/// Show what each layout would make of a file, and recommend one
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  fitsheap compare *.fits
  fitsheap compare obs.fits --json --svg layouts.svg")]
#[group(skip)]
pub struct Args {
    #[command(flatten)]
    files: findings::Args,
}

pub fn run(args: &Args) -> Outcome {
    args.files.run(crate::compare_all, |_, comparison| Ok(comparison.to_svg()), |_| 0)
}
