use std::path::{Path, PathBuf};

use super::Outcome;
use super::layout::LayoutArgs;
use super::terminal::{self, Verbosity};

use crate::arrow::{ArrowOptions, NonAscii};
use crate::read::input::IMPORTABLE;
use crate::{Card, ConvertOptions, HduChoice, Schema, Source, Value};

/// Write Parquet, Arrow IPC or JSON Lines as a FITS table that Python and TOPCAT read rightly
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  fitsheap import alerts.parquet -o alerts.fits
  fitsheap import dataset/ -o all.fits --exclude cutout --layout compact --extname ALERTS
  fitsheap import night.jsonl -o night.fits --type name=20A --unit flux=Jy --header OBJECT=M31
  fitsheap import tonight.parquet -o tonight.fits --like template.fits --like-hdu EVENTS
  fitsheap import ebounds.arrow -o response.fits --append --extname EBOUNDS")]
pub struct Args {
    /// The table's parts: files, folders of them, or - for standard input
    #[arg(value_name = "IN", required = true)]
    inputs: Vec<PathBuf>,
    /// The FITS file (compressed if it ends in .gz or .bz2), or - for standard output
    #[arg(long, short, value_name = "OUT")]
    output: PathBuf,
    /// Leave these columns out
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    exclude: Vec<String>,
    /// Add a card; a number, T or F is written as one unless it is in single quotes
    #[arg(long, value_name = "KEY=VALUE", value_parser = pair)]
    header: Vec<(String, String)>,
    /// Set a column's unit
    #[arg(long, value_name = "COLUMN=UNIT", value_parser = pair)]
    unit: Vec<(String, String)>,
    /// Fix a column's type, such as J, 20A, 13X, 3E or PD; a value that does not fit is an error
    #[arg(long = "type", value_name = "COLUMN=TFORM", value_parser = pair)]
    types: Vec<(String, String)>,
    /// Write just the columns of a table in this FITS file, in their order and forms
    #[arg(long, value_name = "FILE", conflicts_with = "types")]
    like: Option<PathBuf>,
    /// Which table of that file [default: the first]
    #[arg(long, value_name = "N|NAME[,VERSION]", requires = "like", value_parser = clap::builder::ValueParser::new(str::parse::<HduChoice>))]
    like_hdu: Option<HduChoice>,
    /// Add the table to OUT as another HDU
    #[arg(long)]
    append: bool,
    #[command(flatten)]
    table: TableArgs,
    #[command(flatten)]
    verbosity: Verbosity,
}

/// The options that `convert` has too.
#[derive(clap::Args)]
pub struct TableArgs {
    /// The table's name
    #[arg(long, value_name = "NAME")]
    extname: Option<String>,
    /// The table's version, which tells tables of one name apart
    #[arg(long, value_name = "N", allow_negative_numbers = true)]
    extver: Option<i64>,
    /// Write only these columns, in this order
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    columns: Option<Vec<String>>,
    /// Text that is not printable ASCII is escaped as \u00e9, stored as UTF-8 in a byte array, or
    /// refused [default: escape; for convert, refuse]
    #[arg(long, value_name = "escape|bytes|refuse")]
    non_ascii: Option<NonAscii>,
    #[command(flatten)]
    layout: LayoutArgs,
}

fn pair(text: &str) -> Result<(String, String), &'static str> {
    text.split_once('=')
        .map(|(key, value)| (key.to_owned(), value.to_owned()))
        .ok_or("expected a name, '=' and a value")
}

impl TableArgs {
    pub fn options(&self, arrow: ArrowOptions) -> crate::Result<ConvertOptions> {
        let arrow = self.non_ascii.into_iter().fold(arrow, ArrowOptions::non_ascii);
        let arrow = self.columns.iter().fold(arrow, ArrowOptions::columns);
        let options = ConvertOptions::new()
            .arrow(arrow)
            .layout(&self.layout.choices())?
            .file(self.layout.file());
        let name = self.extname.as_ref().map(|name| Card::new("EXTNAME", name));
        let version = self.extver.map(|version| Card::new("EXTVER", version));
        name.into_iter().chain(version).try_fold(options, |options, card| Ok(options.card(card?)))
    }
}

fn card(key: &str, text: &str) -> crate::Result<Card> {
    if let Some(quoted) = text.strip_prefix('\'').and_then(|open| open.strip_suffix('\'')) {
        return Card::for_key(key, quoted);
    }
    // Zeros in front mark a label, such as 007.
    let is_label = text.is_empty()
        || matches!(text.as_bytes(), [b'0', b'0'..=b'9', ..])
        || text.contains(['d', 'D']);
    let literal =
        Value::parse(text).filter(|_| !is_label).and_then(|value| Card::for_key(key, value).ok());
    literal.map_or_else(|| Card::for_key(key, text), Ok)
}

fn source(path: &Path) -> crate::Result<Source> {
    Ok(if terminal::is_standard_stream(path) {
        terminal::open(path, IMPORTABLE)?.into()
    } else {
        path.into()
    })
}

pub fn run(args: &Args) -> Outcome {
    let arrow = ArrowOptions::portable().exclude(&args.exclude);
    let arrow = args.unit.iter().fold(arrow, |arrow, (column, unit)| arrow.unit(column, unit));
    let arrow =
        args.types.iter().fold(arrow, |arrow, (column, tform)| arrow.column_type(column, tform));
    let template = args
        .like
        .as_ref()
        .map(|path| Schema::read(path, args.like_hdu.clone().unwrap_or_default()));
    let arrow = template.transpose()?.into_iter().fold(arrow, ArrowOptions::schema);
    let mut options = args.table.options(arrow)?.append(args.append);
    for (key, text) in &args.header {
        options = options.card(card(key, text)?);
    }
    let done = terminal::write_binary(&args.output, |output| {
        crate::import(
            args.inputs.iter().map(|path| source(path)).collect::<crate::Result<Vec<_>>>()?,
            output,
            &options,
        )
    })?;
    if let Some(mut done) = done {
        done.notices = terminal::spelled(&done.notice_details);
        done.report.notices = terminal::spelled(&done.report.notice_details);
        args.verbosity.tell(&args.output, &done, &done.notices)?;
    }
    Ok(0)
}
