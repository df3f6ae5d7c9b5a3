use std::path::PathBuf;

use super::Outcome;
use super::layout::LayoutArgs;
use super::terminal::{self, Verbosity};
use crate::{ConcatOptions, HduChoice};

/// Join the tables of many FITS files; OUT is the first, with the rows of the others added
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  fitsheap concat monday.fits tuesday.fits -o week.fits
  fitsheap concat parts/ -o all.fits --hdu EVENTS --layout dedup
  fitsheap concat @files.txt -o all.fits --fill-missing")]
pub struct Args {
    /// FITS files, folders of them, or @LIST for a file that names one on each line
    #[arg(value_name = "IN", required = true)]
    inputs: Vec<PathBuf>,
    /// The new file (gzipped if it ends in .gz), or - for standard output
    #[arg(long, short, value_name = "OUT")]
    output: PathBuf,
    /// The HDU number or EXTNAME of each file's table [default: the first table]
    #[arg(long, value_name = "N|NAME", value_parser = super::export::hdu)]
    hdu: Option<HduChoice>,
    /// Make a column null in the parts that lack it
    #[arg(long)]
    fill_missing: bool,
    #[command(flatten)]
    layout: LayoutArgs,
    #[command(flatten)]
    verbosity: Verbosity,
}

impl LayoutArgs {
    /// The options for joining tables.
    pub fn concat(&self, hdu: HduChoice, fills_missing: bool) -> crate::Result<ConcatOptions> {
        Ok(ConcatOptions::new()
            .hdu(hdu)
            .fill_missing(fills_missing)
            .preset(self.preset()?)
            .table(self.table())
            .file(self.file()))
    }
}

pub fn run(args: &Args) -> Outcome {
    let options = args.layout.concat(args.hdu.clone().unwrap_or_default(), args.fill_missing)?;
    let done = terminal::write_binary(&args.output, |output| {
        crate::concat(&args.inputs, output, &options)
    })?;
    done.iter().try_for_each(|done| args.verbosity.tell(&args.output, done, &done.notices))?;
    Ok(0)
}
