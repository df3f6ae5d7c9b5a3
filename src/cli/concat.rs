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
    /// The new file (compressed if it ends in .gz or .bz2), or - for standard output
    #[arg(long, short, value_name = "OUT")]
    output: PathBuf,
    /// The HDU number or EXTNAME of each file's table [default: the first table]
    #[arg(long, value_name = "N|NAME[,VERSION]", value_parser = clap::builder::ValueParser::new(str::parse::<HduChoice>))]
    hdu: Option<HduChoice>,
    /// Make a column null in the parts that lack it
    #[arg(long)]
    fill_missing: bool,
    #[command(flatten)]
    layout: LayoutArgs,
    #[command(flatten)]
    verbosity: Verbosity,
}

pub fn run(args: &Args) -> Outcome {
    let options = ConcatOptions::new()
        .hdu(args.hdu.clone().unwrap_or_default())
        .fill_missing(args.fill_missing)
        .layout(&args.layout.choices())?
        .file(args.layout.file());
    let done = terminal::write_binary(&args.output, |output| {
        crate::concat(&args.inputs, output, &options)
    })?;
    if let Some(mut done) = done {
        done.notices = terminal::spelled(&done.notice_details);
        done.report.notices = terminal::spelled(&done.report.notice_details);
        args.verbosity.tell(&args.output, &done, &done.notices)?;
    }
    Ok(0)
}
