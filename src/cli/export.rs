use std::ops::RangeInclusive;
use std::path::PathBuf;

use super::Outcome;
use super::terminal::{self, Verbosity};
use crate::arrow::ReadOptions;
use crate::read::input::FITS;
use crate::{Destination, ExportFormat, FileOptions, HduChoice};

/// Write a FITS table as Parquet, Arrow IPC or JSON Lines
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  fitsheap export obs.fits --rows 1:3 -o -
  fitsheap export obs.fits --hdu EVENTS --columns TIME,PHA -o events.parquet")]
pub struct Args {
    /// A FITS file, compressed or not, or - for standard input
    #[arg(value_name = "IN")]
    input: PathBuf,
    /// A file that ends in .parquet, .arrow or .jsonl, or - for JSON Lines on standard output
    #[arg(long, short, value_name = "OUT")]
    output: PathBuf,
    /// The table's HDU number or EXTNAME [default: the first table]
    #[arg(long, value_name = "N|NAME[,VERSION]", value_parser = clap::builder::ValueParser::new(str::parse::<HduChoice>))]
    hdu: Option<HduChoice>,
    /// Write only these columns, in this order
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    columns: Option<Vec<String>>,
    /// Write only these rows, counting from 1 and including LAST; either may be left out
    #[arg(long, value_name = "FIRST:LAST", value_parser = rows)]
    rows: Option<RangeInclusive<u64>>,
    /// Check CHECKSUM and DATASUM; a bad one is a notice
    #[arg(long)]
    checksum: bool,
    /// Write the columns as they are stored, and do not undo what import did
    #[arg(long)]
    as_stored: bool,
    /// Replace OUT if it exists, keeping its permissions
    #[arg(long)]
    force: bool,
    /// Flush OUT to the disk before exiting
    #[arg(long)]
    sync: bool,
    #[command(flatten)]
    verbosity: Verbosity,
}

/// As indices from 0.
fn rows(text: &str) -> Result<RangeInclusive<u64>, &'static str> {
    let (first, last) = text.split_once(':').unwrap_or((text, text));
    let index = |text: &str, default: u64| {
        if text.is_empty() { Some(default) } else { text.parse::<u64>().ok()?.checked_sub(1) }
    };
    let rows = index(first, 0).zip(index(last, u64::MAX)).map(|(first, last)| first..=last);
    rows.filter(|rows| !rows.is_empty())
        .ok_or("expected FIRST:LAST, such as 1:3; rows count from 1")
}

pub fn run(args: &Args) -> Outcome {
    let is_quick_look = terminal::is_standard_output(&args.output);
    let format =
        if is_quick_look { ExportFormat::JsonLines } else { ExportFormat::of(&args.output)? };
    let read = ReadOptions::new()
        .hdu(args.hdu.clone().unwrap_or_default())
        .verify_checksums(args.checksum)
        .as_stored(args.as_stored);
    let read = args
        .columns
        .iter()
        .fold(read.rows(args.rows.clone().unwrap_or(0..=u64::MAX)), ReadOptions::columns);
    let file = FileOptions::new().overwrite(args.force).sync(args.sync);
    let export = |output: Destination<'_>| {
        crate::export(&terminal::open(&args.input, FITS)?, output, format, &read, &file)
    };
    // A bar would be drawn among the rows.
    let done = if is_quick_look {
        terminal::with_destination(&args.output, export)
    } else {
        terminal::write_binary(&args.output, export)
    };
    if let Some(mut done) = done? {
        done.notices = terminal::spelled(&done.notice_details);
        args.verbosity.tell(&args.output, &done, &done.notices)?;
    }
    Ok(0)
}
