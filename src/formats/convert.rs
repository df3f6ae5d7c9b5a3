//! Parquet, Arrow IPC and JSON Lines files to FITS.

use std::fmt;

use super::source::Source;

use crate::arrow::{ArrowMapping, ArrowOptions, ArrowWriter};
use crate::error::{CellProblem, Error, Result};
use crate::format::card::Card;
use crate::heap::{Allocator, Preset};
use crate::layout::options::TableOptions;
use crate::layout::report::Report;
use crate::read::input::Input;
use crate::write::destination::{AnyWriter, Destination};
use crate::write::options::FileOptions;

/// How [`convert`] writes its table.
#[derive(Debug, Clone, Default)]
#[must_use]
pub struct ConvertOptions {
    preset: Preset,
    arrow: ArrowOptions,
    table: TableOptions,
    file: FileOptions,
    cards: Vec<Card>,
}

impl ConvertOptions {
    /// The defaults: all columns, in a packed heap.
    pub fn new() -> Self {
        Self::default()
    }

    /// Chooses the heap's allocator.
    pub fn preset(self, preset: Preset) -> Self {
        Self { preset, ..self }
    }

    /// Chooses the columns, and what becomes of text and nulls.
    pub fn arrow(self, arrow: ArrowOptions) -> Self {
        Self { arrow, ..self }
    }

    /// Chooses descriptors, the heap's start and the style of a wide table.
    pub fn table(self, table: TableOptions) -> Self {
        Self { table, ..self }
    }

    /// Chooses overwriting, checksums and primary cards.
    pub fn file(self, file: FileOptions) -> Self {
        Self { file, ..self }
    }

    /// Adds a card, such as `EXTNAME`, to the table's header.
    pub fn card(mut self, card: Card) -> Self {
        self.cards.push(card);
        self
    }
}

/// What [`convert`] did.
#[derive(Debug, Clone)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub struct Converted {
    /// The number of FITS columns.
    pub columns: usize,
    /// The table as it was written.
    pub report: Report,
    /// Each name, unit or type that had to be changed. Show them to the user.
    pub notices: Vec<String>,
}

/// Writes a Parquet, Arrow IPC or JSON Lines file as a FITS table, a batch at a time.
///
/// The format is told by the contents. `docs/arrow.md` lists what each type becomes.
///
/// ```
/// use fitsheap::{ConvertOptions, Destination, Input};
///
/// let input = Input::from_reader(&br#"{"id": 1, "flux": [1.5, 2]}"#[..])?;
/// let mut fits = Vec::new();
/// let done = fitsheap::convert(&input, Destination::Sink(&mut fits), &ConvertOptions::new())?;
/// assert_eq!((done.columns, done.report.heap_bytes), (2, 16));
/// # Ok::<(), fitsheap::Error>(())
/// ```
pub fn convert<'a>(
    input: &Input,
    output: impl Into<Destination<'a>>,
    options: &ConvertOptions,
) -> Result<Converted> {
    output
        .into()
        .write(&options.file, options.file.primary_header()?, |file| {
            let source = Source::open(input, options.arrow.columns.as_deref())?;
            let mut mapping = ArrowMapping::new(&source.schema, &options.arrow)?;
            let mut table = start(file, &source, &mapping, options)?;
            let mut outcome = source.batches()?.try_for_each(|batch| table.push_batch(&batch?));
            // This is rare enough that two more passes for it cost less than one more for every file.
            if let Err(Error::Cell { problem: CellProblem::NullValueInUse { .. }, .. }) = outcome {
                let file = table.abandon();
                // A batch that cannot be read fails again, and is reported, in the last pass.
                mapping.survey(source.batches()?.map_while(Result::ok))?;
                table = start(file, &source, &mapping, options)?;
                outcome = source.batches()?.try_for_each(|batch| table.push_batch(&batch?));
            }
            outcome?;
            let notices = [&source.notices[..], mapping.notices()].concat();
            Ok(Converted {
                columns: mapping.schema()?.columns().len(),
                report: table.finish()?,
                notices,
            })
        })
        .map(|written| written.outcome)
}

type Table<'a> = ArrowWriter<Box<dyn Allocator + Send + Sync>, &'a mut dyn std::io::Write>;

fn start<'a>(
    file: AnyWriter<'a>,
    source: &Source<'_>,
    mapping: &ArrowMapping,
    options: &ConvertOptions,
) -> Result<Table<'a>> {
    let table_options =
        TableOptions { rows: options.table.rows.or(source.rows), ..options.table.clone() };
    let mut table =
        file.stream_arrow(mapping.clone(), options.preset.allocator(), table_options)?;
    options.cards.iter().try_for_each(|card| table.add_card(card.clone()))?;
    Ok(table)
}

impl fmt::Display for Converted {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "rows: {}, columns: {}\n{}", self.report.naxis2, self.columns, self.report)
    }
}
