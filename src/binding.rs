//! What the Python package needs beyond the public interface. It is released together with that
//! package, and is no promise to anyone else.

use std::io::Read;
use std::ops::Range;
use std::path::{Path, PathBuf};

use arrow_array::RecordBatch;

pub use crate::analysis::heap_map::draw as heap_map;
use crate::arrow::to_fits::metadata::{card_for, is_origin_keyword};
use crate::arrow::{HeaderCard, TableReader};
pub use crate::cli::layout::LayoutArgs;
use crate::disk::atomic::{AtomicFile, Existing};
use crate::disk::owner::Owner;
pub use crate::disk::watch::{Watcher, watched};
use crate::error::IoContext;
pub use crate::exchange::reading::{guarded, silence_caught_panics};
pub use crate::import::distributed::{Message, Workers, coordinate, work};
use crate::import::part_list::PartList;
use crate::import::source::Kind;
use crate::read::input::FITS;
use crate::write::destination::check_replaceable;
use crate::{
    Card, CardProblem, ConcatOptions, Concatenated, ConvertOptions, Converted, Destination, Error,
    HduChoice, Input, Result, Source, Value,
};

/// A table that is given a part at a time, and written once it is whole.
#[derive(Debug)]
pub struct Chunks {
    parts: PartList,
    options: ConvertOptions,
    output: Option<PathBuf>,
    owner: Owner,
}

impl Chunks {
    /// Finds out at once if the file at `output` cannot be made.
    pub fn new(options: &ConvertOptions, output: Option<&Path>) -> Result<Self> {
        let mut folder = std::env::temp_dir();
        if let Some(path) = output
            .filter(|path| path.is_file() || !path.exists())
            .filter(|path| crate::disk::links::descriptor(path).is_none())
        {
            check_replaceable(path)?;
            let existing = if options.file.overwrite || options.appends {
                Existing::Replace
            } else {
                Existing::Refuse
            };
            folder = AtomicFile::create(path, existing)?.folder().to_owned();
        }
        let options = options.portable();
        let parts = PartList::new(&options.arrow, options.file.spill_dir.clone().unwrap_or(folder));
        Ok(Self { parts, options, output: output.map(Path::to_owned), owner: Owner::default() })
    }

    /// Adds nothing if it fails.
    pub fn add(&mut self, source: Source) -> Result<()> {
        self.owner.check().while_trying("add rows")?;
        self.parts.add_all(vec![source], self.output.as_deref())
    }

    /// Writes the table.
    pub fn write(&self, output: Destination<'_>) -> Result<Converted> {
        self.owner.check().while_trying("finish the table")?;
        self.options.write_to(output, |file| self.options.write(&self.parts, file))
    }

    /// Adds its rows to a table in a file.
    pub fn append_to(&self, path: &Path, options: &ConcatOptions) -> Result<Concatenated> {
        crate::relayout::concat::append_table(path, options, |file| {
            Ok(self.write(Destination::Sink(file))?.notices)
        })
    }
}

/// The records in a batch's one column, whose fields `fields` lists as JSON.
pub fn records(batch: RecordBatch, fields: &str) -> Result<Source> {
    Ok(Source(Kind::Records(
        batch,
        serde_json::from_str(fields).map_err(|cause| Error::unavailable(cause.to_string()))?,
    )))
}

/// A card for a key of any case and length. One that was copied from another header is dropped
/// if it describes that table, and loses a comment that does not fit.
pub fn card(key: &str, value: Value, comment: &str, is_copied: bool) -> Result<Option<Card>> {
    match card_for(key, value) {
        Err(Error::Card { problem: CardProblem::Structural, .. }) if is_copied => Ok(None),
        Ok(_) if is_copied && is_origin_keyword(key) => Ok(None),
        Ok(card) if !comment.is_empty() => card
            .clone()
            .with_comment(comment)
            .or_else(|error| if is_copied { Ok(card) } else { Err(error) })
            .map(Some),
        other => other.map(Some),
    }
}

/// Adds cards that give way to any others with their keywords.
pub fn with_default_cards(mut options: ConvertOptions, cards: Vec<Card>) -> ConvertOptions {
    options.default_cards = cards;
    options
}

/// The error for a caller's own code that failed.
pub fn failure(cause: std::io::Error) -> Error {
    Error::Io { action: "go on".to_owned(), cause }
}

/// Opens a file that should be FITS.
pub fn open_fits(path: &Path) -> Result<Input> {
    Input::open_for(path, FITS)
}

/// Reads a stream that should be FITS.
pub fn read_fits(reader: impl Read) -> Result<Input> {
    Input::read_for(reader, FITS)
}

/// The cards of an HDU of any kind.
pub fn header_cards(input: &Input, hdu: &HduChoice) -> Result<Vec<HeaderCard>> {
    Ok(hdu.find(input)?.header.cards().map(|(_, card)| card).collect())
}

/// Chooses the rows of a reader that has given none yet.
pub fn select_rows(reader: &mut TableReader, rows: Range<u64>) {
    reader.select_rows(rows);
}
