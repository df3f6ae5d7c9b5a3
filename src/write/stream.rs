//! A table that goes to disk as its rows arrive.

use std::fs::File;
use std::io::Write;
use std::path::Path;

use super::open_table::OpenTable;
use super::writer::FitsWriter;
use crate::encode::batch::ColumnData;
use crate::encode::row::{Row, RowCells};
use crate::error::Result;
use crate::header::card::Card;
use crate::heap::{Allocator, Packed};
use crate::layout::definition::TableDefinition;
use crate::layout::options::TableOptions;
use crate::layout::report::Report;
use crate::schema::checked::Schema;

/// Streams one table of any size, in under 64 MiB of memory plus its largest row.
///
/// It takes what a [`TableBuilder`](crate::TableBuilder) takes and gives the same bytes. A
/// refused row or batch leaves it usable. An I/O failure or an allocator's fault, which may show
/// only in a later call, does not: it can then only be dropped, which leaves the output's path
/// as it was.
///
/// Declare the row count, if it is known, and bytes go straight to their final places in a
/// file. A sink gets the table on [`finish`](Self::finish), by way of a temporary file.
///
/// ```
/// use fitsheap::{Column, Compact, FitsWriter, Schema, TableOptions};
///
/// # let folder = tempfile::tempdir().unwrap();
/// # let path = folder.path().join("events.fits");
/// let schema = Schema::new([Column::scalar::<u32>("EVENT"), Column::variable::<u16>("PULSE")])?;
/// let file = FitsWriter::create(path)?;
/// let mut table = file.stream_table(schema, Compact::new(), TableOptions::new().rows(1000))?;
/// for event in 0..1000_u32 {
///     table.push_row((event, vec![7_u16; event as usize % 50]))?;
/// }
/// assert_eq!(table.finish()?.naxis2, 1000);
/// # Ok::<(), fitsheap::Error>(())
/// ```
#[derive(Debug)]
#[must_use = "the file is discarded unless `finish` is called"]
pub struct TableWriter<A = Packed, W = File> {
    open: OpenTable,
    allocator: A,
    file: FitsWriter<W>,
}

impl<W: Write> FitsWriter<W> {
    /// Starts streaming the next table. The writer returns with [`TableWriter::finish_table`].
    pub fn stream_table<A: Allocator>(
        self,
        schema: Schema,
        allocator: A,
        options: TableOptions,
    ) -> Result<TableWriter<A, W>> {
        self.stream_definition(TableDefinition::new(schema, options), allocator)
    }

    pub(crate) fn stream_definition<A: Allocator>(
        self,
        definition: TableDefinition,
        allocator: A,
    ) -> Result<TableWriter<A, W>> {
        let header = |layout: &_| definition.header(layout, self.has_checksums());
        let data = self.begin_data(definition.extent(&allocator), &definition.options, header)?;
        Ok(TableWriter { open: OpenTable::new(definition, data), allocator, file: self })
    }
}

impl TableWriter {
    /// Starts a new file with one packed table. [`FitsWriter::stream_table`] has every choice.
    pub fn create(path: impl AsRef<Path>, schema: Schema) -> Result<Self> {
        FitsWriter::create(path)?.stream_table(schema, Packed, TableOptions::new())
    }
}

impl<A: Allocator, W: Write> TableWriter<A, W> {
    /// Adds a card to the table's header, at any time before the end.
    pub fn add_card(&mut self, card: Card) -> Result<()> {
        self.open.definition.add_card(&card)
    }

    /// Adds one row.
    #[inline]
    pub fn push_row(&mut self, row: impl Row) -> Result<()> {
        self.open.push_row(&mut self.allocator, row)
    }

    /// Adds one row, as [`TableBuilder::push_row_with`](crate::TableBuilder::push_row_with) does.
    pub fn push_row_with(
        &mut self,
        fill: impl FnOnce(&mut RowCells<'_>) -> Result<()>,
    ) -> Result<()> {
        self.open.push_row_with(&mut self.allocator, fill)
    }

    /// Adds a batch of rows, given column by column. One bad cell refuses the whole batch.
    pub fn push_columns(&mut self, columns: &[ColumnData<'_>]) -> Result<()> {
        self.open.push_columns(&mut self.allocator, columns, None)
    }

    /// The table's columns.
    pub fn schema(&self) -> &Schema {
        &self.open.definition.schema
    }

    /// The number of rows so far.
    pub fn rows(&self) -> u64 {
        self.open.rows()
    }

    /// Completes the table and the file.
    pub fn finish(self) -> Result<Report> {
        let (file, report) = self.finish_table()?;
        file.finish()?;
        Ok(report)
    }

    /// Completes the table only, and hands the file back for more.
    pub fn finish_table(mut self) -> Result<(FitsWriter<W>, Report)> {
        self.open.commit(&mut self.allocator)?;
        let resolved = self.open.resolve(self.file.has_checksums())?;
        let report = self.file.end_data(&mut self.open.data, resolved)?;
        Ok((self.file, report))
    }
}

#[cfg(feature = "arrow")]
impl<A: Allocator, W: Write> TableWriter<A, W> {
    /// Adds `rows` rows, in which the caller has already made some nulls empty.
    pub(crate) fn push_counted(
        &mut self,
        columns: &[ColumnData<'_>],
        rows: usize,
        nulls_made_empty: u64,
    ) -> Result<()> {
        self.open.push_columns(&mut self.allocator, columns, Some(rows))?;
        self.open.data.extent_and_heap().0.count_nulls_made_empty(nulls_made_empty);
        Ok(())
    }

    /// Encodes the rows and drops them.
    pub(crate) fn rehearse(&mut self, columns: &[ColumnData<'_>], rows: usize) -> Result<()> {
        self.open.rehearse(columns, rows)
    }

    pub(crate) fn definition_mut(&mut self) -> &mut TableDefinition {
        &mut self.open.definition
    }

    pub(crate) fn row_bytes(&self) -> u64 {
        self.schema().shape.width(crate::Descriptor::P.width()) as u64
    }

    /// Refuses more rows than were declared, or than the disk could hold.
    pub(crate) fn check_room_for(&self, rows: u64) -> Result<()> {
        self.open.check_room(rows)?;
        match rows.saturating_mul(self.row_bytes()) {
            // Less is not worth a system call: writing it soon tells.
            ..0x4000_0000 => Ok(()),
            bytes => self.file.check_space(bytes, bytes),
        }
    }

    /// Gives the table up, and hands the file back as it was before it.
    #[cfg(feature = "convert")]
    pub(crate) fn abandon(self) -> FitsWriter<W> {
        self.file
    }
}
