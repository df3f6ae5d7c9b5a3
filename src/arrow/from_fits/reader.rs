//! A table of an existing file as record batches.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::Ordering;

use arrow_array::{RecordBatch, RecordBatchReader};
use arrow_schema::{ArrowError, Schema, SchemaRef};

use super::decoder::{Decoder, widen_dictionaries};
use super::header_card::HeaderCard;
use super::options::ReadOptions;
use super::tree::{self, Node};
use super::{metadata, selection};
use crate::arrow::kept;
use crate::disk::cores::side_by_side;
use crate::disk::watch;
use crate::element::DataType;
use crate::error::{Error, Result};
use crate::header::Header;
use crate::notice::{Notice, NoticeKind, texts};
use crate::read::breach::checksum_breaches;
use crate::read::input::Input;
use crate::read::table::FoundTable;

/// A header can claim any number of cells that take no room in the file, but do take memory.
const MOST_EMPTY_CELLS: u64 = 1 << 24;

/// Reads a binary table as Arrow record batches of at most 32 MiB, or else one row.
///
/// Only the heap bytes of the chosen cells are read. `docs/export.md` lists what each type becomes.
///
/// ```
/// use fitsheap::arrow::{ReadOptions, TableReader};
/// use fitsheap::{Column, Input, Schema, TableBuilder};
///
/// # let mut table = TableBuilder::new(Schema::new([Column::scalar::<i32>("ID"), Column::variable::<f32>("FLUX").unit("Jy")])?);
/// # (0..500).try_for_each(|id| table.push_row((id, [1.0_f32, 2.5])))?;
/// # let mut file = Vec::new();
/// # table.write_to(&mut file)?;
/// # let input = Input::from_reader(&file[..])?;
/// let mut reader = TableReader::new(&input, &ReadOptions::new().columns(["flux"]).rows(..100))?;
/// while let Some(batch) = reader.next_batch()? {
///     assert_eq!((batch.num_rows(), batch.num_columns()), (100, 1));
///     assert_eq!(batch.schema().field(0).metadata()["unit"], "Jy");
/// }
/// # Ok::<(), fitsheap::Error>(())
/// ```
#[derive(Debug)]
pub struct TableReader {
    decoder: Decoder,
    /// The rows to read in all.
    rows: Range<u64>,
    /// The first that no batch has been given for.
    next_row: u64,
    /// Batches that were decoded ahead, each with its first row.
    ready: VecDeque<(u64, Result<RecordBatch>)>,
    batch_rows: u64,
    table_rows: u64,
    nodes: Vec<Node>,
    schema: SchemaRef,
    notices: Vec<Notice>,
}

/// The range of rows to read: of the table, or of the options' list.
fn chosen_rows(table: &FoundTable<'_>, options: &ReadOptions) -> Result<Range<u64>> {
    let Some(list) = &options.row_list else {
        let rows = options.rows.clone().unwrap_or(0..table.rows);
        let end = rows.end.min(table.rows);
        return Ok(rows.start.min(end)..end);
    };
    match list.iter().find(|&&row| row >= table.rows) {
        Some(row) => Err(Error::unavailable(format!(
            "there is no row with index {row}; the table has {} rows",
            table.rows
        ))),
        None => Ok(0..list.len() as u64),
    }
}

impl TableReader {
    /// Finds the table and reads its header.
    ///
    /// A breach that leaves a cell in doubt is the error that [`repack`](crate::repack) gives,
    /// here or when that cell is reached.
    pub fn new(input: &Input, options: &ReadOptions) -> Result<Self> {
        let hdu = options.hdu.find(input)?;
        let table = FoundTable::expect(input, &hdu)?;
        let rows = chosen_rows(&table, options)?;
        let mut notices = Vec::new();
        if options.verifies_checksums {
            watch::phase("checking");
            notices.extend(checksum_breaches(input, &hdu)?.iter().map(|breach| breach.notice("")));
        }
        let all = selection::all(&table, options.as_stored, &mut notices)?;
        let mut readings = selection::chosen(all, options.columns.as_deref())?;
        let empty_columns =
            readings.iter().filter(|reading| reading.stored.column.width() == 0).count() as u64;
        let empty_cells =
            empty_columns.max(u64::from(table.naxis1 == 0)).saturating_mul(rows.end - rows.start);
        if empty_cells > MOST_EMPTY_CELLS.max(hdu.data_len) {
            return Err(Error::TooLarge {
                what: "the number of cells that take no bytes",
                limit: MOST_EMPTY_CELLS,
            });
        }
        notices.extend(widen_dictionaries(&table, &mut readings, &rows, &options.row_list)?);

        let styles = table.text_styles()?;
        let describe = |reading: &_, field: &str| {
            metadata::kept_column(reading, field, table.columns.len(), &styles)
        };
        for reading in &mut readings {
            reading.metadata = metadata::of_field(reading);
            if options.has_column_cards {
                let own = describe(reading, &reading.names[reading.names.len() - 1]);
                reading.metadata.insert(kept::COLUMN, own);
            }
        }
        let mut nodes = tree::top_level(&readings);
        selection::make_names_unique(&mut nodes, &readings, &mut notices);
        for node in nodes.iter_mut().filter(|_| options.has_column_cards) {
            let reading = &readings[node.members[0]];
            if reading.names.len() == 1 && reading.names[0] != *node.field.name() {
                let own = describe(reading, node.field.name());
                node.field.metadata_mut().insert(kept::COLUMN, own);
            }
        }
        let fields: Vec<_> = nodes.iter().map(|node| node.field.clone()).collect();
        let schema = Schema::new_with_metadata(
            fields,
            metadata::of_schema(&table, styles, !options.as_stored),
        );
        let decoder = Decoder::new(&table, readings, options.row_list.clone());
        Ok(Self {
            batch_rows: decoder.batch_rows(),
            decoder,
            next_row: rows.start,
            rows,
            ready: VecDeque::new(),
            table_rows: table.rows,
            nodes,
            schema: Arc::new(schema),
            notices,
        })
    }

    /// The number of rows in the whole table, whichever are read.
    pub fn table_rows(&self) -> u64 {
        self.table_rows
    }

    /// The table's header.
    pub fn header(&self) -> &Header {
        &self.decoder.hdu.header
    }

    /// The same as plain fields, without the blank cards.
    pub fn cards(&self) -> Vec<HeaderCard> {
        self.header().cards().filter(|card| !card.is_blank()).map(Into::into).collect()
    }

    /// What had to be changed or guessed so far. Show them to the user after the last batch.
    pub fn notices(&self) -> Vec<String> {
        texts(&self.notice_details())
    }

    /// The same notices, each with its kind and column.
    pub fn notice_details(&self) -> Vec<Notice> {
        let Decoder { readings, is_irregular, .. } = &self.decoder;
        let notice = |is_logical: bool, text: &str| {
            let stored = readings.iter().map(|reading| &reading.stored).zip(is_irregular);
            let names = stored.filter_map(|(stored, flag)| {
                let is_of_kind = (stored.column.data_type == DataType::Bool) == is_logical;
                (is_of_kind && flag.load(Ordering::Relaxed)).then(|| stored.name())
            });
            Notice::for_columns(NoticeKind::Standard, names, |names| format!("{text}, in {names}"))
        };
        let text =
            notice(false, "text with bytes outside ASCII is read as UTF-8, or else as Latin-1");
        let logicals = notice(
            true,
            "logicals other than T and F are true if the byte is 1, and else null (as is the false of old astropy)",
        );
        self.notices.iter().cloned().chain(text).chain(logicals).collect()
    }

    /// The next batch, with this crate's own error. After an error there are no more.
    pub fn next_batch(&mut self) -> Result<Option<RecordBatch>> {
        if self.next_row == self.rows.end {
            return Ok(None);
        }
        if self.ready.front().is_none_or(|(first, _)| *first != self.next_row) {
            self.decode_ahead();
        }
        let batch = self
            .ready
            .pop_front()
            .map(|(_, batch)| batch)
            .transpose()
            .inspect_err(|_| self.next_row = self.rows.end)?;
        self.next_row += batch.as_ref().map_or(0, |batch| batch.num_rows() as u64);
        let share =
            (self.next_row - self.rows.start) as f64 / (self.rows.end - self.rows.start) as f64;
        self.decoder.input.note_progress((share * self.decoder.input.len as f64) as u64);
        Ok(batch)
    }

    /// Decodes the next batch, and on a second core the one after it. If the first is cut short by
    /// long arrays, the second waits until the rows between them are done.
    fn decode_ahead(&mut self) {
        let limit = self.ready.front().map_or(self.rows.end, |(first, _)| *first);
        let span = |start: u64| start..limit.min(start.saturating_add(self.batch_rows));
        let own = span(self.next_row);
        let other = span(own.end);
        let decode =
            |rows: &Range<u64>| self.decoder.decode(rows.clone(), &self.nodes, &self.schema);
        let decode_own = || decode(&own);
        let batch = if other.is_empty() || !self.ready.is_empty() {
            decode_own()
        } else {
            side_by_side(decode_own, || decode(&other)).map(|(batch, next)| {
                self.ready.push_back((other.start, next));
                batch
            })
        };
        self.ready.push_front((own.start, batch));
    }
}

impl Iterator for TableReader {
    type Item = Result<RecordBatch, ArrowError>;

    fn next(&mut self) -> Option<Self::Item> {
        self.next_batch().map_err(|error| ArrowError::ExternalError(Box::new(error))).transpose()
    }
}

impl RecordBatchReader for TableReader {
    fn schema(&self) -> SchemaRef {
        Arc::clone(&self.schema)
    }
}
