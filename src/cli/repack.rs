use std::path::PathBuf;

use super::layout::LayoutArgs;
use super::{Outcome, terminal};
use crate::read::input::FITS;

/// Lay each heap out anew; every cell, card and other HDU is kept
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  fitsheap repack obs.fits small.fits --layout compact
  fitsheap repack obs.fits obs.fits --layout aligned --align 64 --force
  fitsheap repack obs.fits.gz - --layout packed --order column > by-column.fits")]
pub struct Args {
    /// A FITS file, compressed or not, or - for standard input
    #[arg(value_name = "IN")]
    input: PathBuf,
    /// The new file (compressed if it ends in .gz or .bz2), or - for standard output; may be IN with --force
    #[arg(value_name = "OUT")]
    output: PathBuf,
    #[command(flatten)]
    layout: LayoutArgs,
}

pub fn run(Args { input, output, layout }: &Args) -> Outcome {
    let choices = layout.choices();
    let preset = choices.preset()?.unwrap_or_default();
    let repack = |output: crate::Destination<'_>| {
        crate::repack(
            &terminal::open(input, FITS)?,
            output,
            preset,
            &choices.table(),
            &layout.file(),
        )
    };
    if let Some(done) = terminal::write_binary(output, repack)? {
        done.bad_checksums
            .iter()
            .for_each(|breach| terminal::note(format_args!("warning: in the input, {breach}")));
        terminal::notices(&terminal::spelled(&done.notice_details));
        terminal::summarise(output, &done)?;
    }
    Ok(0)
}
