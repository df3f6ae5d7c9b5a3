use std::path::PathBuf;

use crate::arrow::{ArrowOptions, NonAscii};
use crate::{Card, ConvertOptions};

use super::layout::LayoutArgs;
use super::{Outcome, terminal};

#[derive(Clone, Copy, clap::ValueEnum)]
enum Text {
    /// Stop, and name the row and column
    Refuse,
    /// Write \u00e9 and so on, and double each backslash
    Escape,
    /// Write every string column as UTF-8 in a byte array
    Bytes,
}

/// Write Parquet, Arrow IPC or JSON Lines as a FITS table
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  fitsheap convert spectra.parquet spectra.fits
  fitsheap convert events.arrow events.fits --layout compact --extname EVENTS
  cat rows.jsonl | fitsheap convert - rows.fits --columns id,flux --non-ascii escape")]
pub struct Args {
    /// The input, whose format is told by its contents, or - for standard input
    #[arg(value_name = "IN")]
    input: PathBuf,
    /// The FITS file (gzipped if it ends in .gz), or - for standard output
    #[arg(value_name = "OUT")]
    output: PathBuf,
    /// The table's name
    #[arg(long, value_name = "NAME")]
    extname: Option<String>,
    /// Write only these columns, in this order
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    columns: Option<Vec<String>>,
    /// What to do with text that is not printable ASCII
    #[arg(long, value_name = "HOW", default_value = "refuse")]
    non_ascii: Text,
    #[command(flatten)]
    layout: LayoutArgs,
}

pub fn run(args: &Args) -> Outcome {
    let mut arrow = ArrowOptions::new().non_ascii(match args.non_ascii {
        Text::Refuse => NonAscii::Refuse,
        Text::Escape => NonAscii::Escape,
        Text::Bytes => NonAscii::Bytes,
    });
    if let Some(columns) = &args.columns {
        arrow = arrow.columns(columns);
    }
    let layout = &args.layout;
    let mut options = ConvertOptions::new()
        .arrow(arrow)
        .preset(layout.preset()?)
        .table(layout.table())
        .file(layout.file());
    if let Some(name) = &args.extname {
        options = options.card(Card::new("EXTNAME", name)?);
    }
    let convert = |output: crate::Destination<'_>| {
        crate::convert(
            &terminal::open(&args.input, crate::read::input::IMPORTABLE)?,
            output,
            &options,
        )
    };
    if let Some(done) = terminal::write_binary(&args.output, convert)? {
        terminal::Verbosity::default().tell(&args.output, &done, &done.notices)?;
    }
    Ok(0)
}
