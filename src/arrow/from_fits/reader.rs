//! A table of an existing file as record batches.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use arrow_array::{RecordBatch, RecordBatchOptions, RecordBatchReader};
use arrow_schema::{ArrowError, Schema, SchemaRef};

use super::options::ReadOptions;
use super::reading::ColumnReading;
use super::tree::{self, Node};
use super::unfold::unfold;
use super::{metadata, selection};
use crate::disk::cores::side_by_side;
use crate::disk::watch;
use crate::element::DataType;
use crate::error::{Error, IoContext, Result, listed};
use crate::header::found_card::HeaderCard;
use crate::read::breach::checksum_breaches;
use crate::read::cells::{CellFault, CellReader};
use crate::read::hdu::{Hdu, READING};
use crate::read::input::Input;
use crate::read::survey::DescriptorSurvey;
use crate::read::table::FoundTable;

/// The size aimed at. Arrays that are longer than expected may double it.
const BATCH_BYTES: u64 = 16 << 20;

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
    notices: Vec<String>,
}

#[derive(Debug)]
struct Decoder {
    input: Input,
    hdu: Hdu,
    cells: CellReader,
    readings: Vec<ColumnReading>,
    nodes: Vec<Node>,
    schema: SchemaRef,
    /// For each reading, whether its text has had bytes outside ASCII.
    is_irregular: Vec<AtomicBool>,
}

impl TableReader {
    /// Finds the table and reads its header.
    ///
    /// A breach that leaves a cell in doubt is the error that [`repack`](crate::repack) gives,
    /// here or when that cell is reached.
    pub fn new(input: &Input, options: &ReadOptions) -> Result<Self> {
        let hdu = options.hdu.find(input)?;
        let (table, mut notices) = (FoundTable::expect(input, &hdu)?, Vec::new());
        if options.verifies_checksums {
            watch::phase("checking");
            notices.extend(checksum_breaches(input, &hdu)?.iter().map(ToString::to_string));
        }
        let mut readings = selection::chosen(
            selection::all(&table, options.as_stored, &mut notices)?,
            options.columns.as_deref(),
        )?;
        let cards = table.column_cards();
        readings
            .iter_mut()
            .for_each(|reading| reading.metadata = metadata::of_field(reading, &cards));
        let mut nodes = tree::top_level(&readings);
        selection::make_names_unique(&mut nodes, &readings, &mut notices);
        let schema = Schema::new_with_metadata(
            nodes.iter().map(|node| node.field.clone()).collect::<Vec<_>>(),
            metadata::of_schema(&table, &cards),
        );
        let cells = CellReader::new(
            &table,
            readings.iter().flat_map(ColumnReading::columns).map(|stored| &stored.meaning),
        );
        let shaped = readings
            .iter()
            .filter(|reading| reading.stored.meaning.is_variable())
            .map(|reading| 16 * reading.stored.sizes.iter().product::<usize>() as u64);
        let batch_rows = cells
            .rows_in(BATCH_BYTES)
            .min(2 * BATCH_BYTES / shaped.filter(|&bytes| bytes > 16).sum::<u64>().max(1))
            .max(1);
        let (table_rows, is_irregular) =
            (table.rows, readings.iter().map(|_| AtomicBool::new(false)).collect());
        drop((cards, table));
        let decoder = Decoder {
            input: input.clone(),
            hdu,
            cells,
            readings,
            nodes,
            schema: Arc::new(schema),
            is_irregular,
        };
        let mut reader = Self {
            decoder,
            rows: 0..0,
            next_row: 0,
            ready: VecDeque::new(),
            batch_rows,
            table_rows,
            notices,
        };
        reader.select_rows(options.rows.clone().unwrap_or(0..table_rows));
        Ok(reader)
    }

    pub(crate) fn select_rows(&mut self, rows: Range<u64>) {
        let end = rows.end.min(self.table_rows);
        (self.rows, self.next_row) = (rows.start.min(end)..end, rows.start.min(end));
    }

    /// The number of rows in the whole table, whichever are read.
    pub fn table_rows(&self) -> u64 {
        self.table_rows
    }

    /// All the cards of the table's header, in order.
    pub fn cards(&self) -> Vec<HeaderCard> {
        self.decoder.hdu.header.cards().map(|(_, card)| card).collect()
    }

    /// What had to be changed or guessed so far. Show them to the user after the last batch.
    pub fn notices(&self) -> Vec<String> {
        let Decoder { readings, is_irregular, .. } = &self.decoder;
        let notice = |is_logical: bool, text: &str| {
            let stored = readings.iter().map(|reading| &reading.stored).zip(is_irregular);
            let names = listed(stored.filter_map(|(stored, flag)| {
                let is_of_kind = (stored.meaning.data_type == DataType::Bool) == is_logical;
                (is_of_kind && flag.load(Ordering::Relaxed)).then(|| stored.name())
            }));
            (!names.is_empty()).then(|| format!("{text}, in {names}"))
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
        let (own, decoder) = (span(self.next_row), &self.decoder);
        let (other, decode_own) = (span(own.end), || decoder.decode(own.clone()));
        let batch = if other.is_empty() || !self.ready.is_empty() {
            decode_own()
        } else {
            side_by_side(decode_own, || decoder.decode(other.clone())).map(|(batch, next)| {
                self.ready.push_back((other.start, next));
                batch
            })
        };
        self.ready.push_front((own.start, batch));
    }
}

impl Decoder {
    fn decode(&self, rows: Range<u64>) -> Result<RecordBatch> {
        let (count, cells) = match self.cells.read(rows, BATCH_BYTES + BATCH_BYTES / 4) {
            Ok(found) => found,
            Err(CellFault::Io(cause)) => return Err(cause).while_trying(READING),
            Err(CellFault::Descriptor) => {
                DescriptorSurvey::of_sound(&FoundTable::expect(&self.input, &self.hdu)?, |_| ())?;
                return Err(self.hdu.changed());
            }
        };
        let blame = |reading: &ColumnReading, cause: ArrowError| Error::Malformed {
            hdu: self.hdu.index,
            row: None,
            column: Some(reading.stored.name()),
            reason: format!(
                "{}; if it was edited after import, read it as it is stored (--as-stored)",
                crate::error::printable(&cause.to_string())
            ),
        };
        let mut cells = cells.into_iter();
        let columns = self.readings.iter().zip(&self.is_irregular).map(|(reading, flag)| {
            unfold(reading, &mut cells, count, flag).map_err(|cause| blame(reading, cause))
        });
        let columns = columns.collect::<Result<Vec<_>>>()?;
        let arrays = self.nodes.iter().map(|node| {
            node.build(&columns, 0, count)
                .map_err(|cause| blame(&self.readings[node.members[0]], cause))
        });
        let options = RecordBatchOptions::new().with_row_count(Some(count));
        let batch = RecordBatch::try_new_with_options(
            Arc::clone(&self.schema),
            arrays.collect::<Result<_>>()?,
            &options,
        );
        batch.map_err(|cause| self.hdu.malformed(crate::error::printable(&cause.to_string())))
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
        Arc::clone(&self.decoder.schema)
    }
}
