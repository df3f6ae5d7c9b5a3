//! A table that goes to disk as its rows arrive.

use std::borrow::BorrowMut;
use std::fs::File;
use std::io::Write;
use std::marker::PhantomData;
use std::path::Path;

use super::open_table::OpenTable;
use super::writer::FitsWriter;
use crate::encode::batch::ColumnData;
use crate::encode::row::{Row, RowCells};
use crate::error::Result;
use crate::header::Header;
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
pub struct TableWriter<A = Packed, W = File, F = FitsWriter<W>> {
    pub(crate) open: OpenTable,
    pub(crate) allocator: A,
    /// The file, or a reference to it.
    pub(crate) file: F,
    sink: PhantomData<fn() -> W>,
}

impl<W: Write> FitsWriter<W> {
    /// Starts streaming the next table. The writer returns with [`TableWriter::finish_table`].
    pub fn stream_table<A: Allocator>(
        self,
        schema: Schema,
        allocator: A,
        options: TableOptions,
    ) -> Result<TableWriter<A, W>> {
        TableWriter::start(self, TableDefinition::new(schema, options), allocator)
    }

    /// As [`stream_table`](Self::stream_table), but only borrows the file, which stays usable
    /// if the table is refused or dropped. [`TableWriter::end`] completes the table.
    ///
    /// ```
    /// use fitsheap::{Card, Column, FitsWriter, Packed, Schema, TableOptions};
    ///
    /// let mut file = FitsWriter::create_in(Vec::new())?;
    /// let schema = Schema::new([Column::scalar::<f64>("TIME")])?;
    /// let mut events = file.begin_table(schema, Packed, TableOptions::new())?;
    /// events.push_row((0.5,))?;
    /// events.add_card(Card::new("NETTOT", events.rows())?)?;
    /// events.end()?;
    /// file.finish()?;
    /// # Ok::<(), fitsheap::Error>(())
    /// ```
    pub fn begin_table<A: Allocator>(
        &mut self,
        schema: Schema,
        allocator: A,
        options: TableOptions,
    ) -> Result<TableWriter<A, W, &mut Self>> {
        TableWriter::start(self, TableDefinition::new(schema, options), allocator)
    }
}

impl TableWriter {
    /// Starts a new file with one packed table. [`FitsWriter::stream_table`] has every choice.
    pub fn create(path: impl AsRef<Path>, schema: Schema) -> Result<Self> {
        FitsWriter::create(path)?.stream_table(schema, Packed, TableOptions::new())
    }
}

impl<A: Allocator, W: Write, F: BorrowMut<FitsWriter<W>>> TableWriter<A, W, F> {
    pub(crate) fn start(file: F, definition: TableDefinition, allocator: A) -> Result<Self> {
        let open = OpenTable::streaming(definition, &allocator, &[], file.borrow())?;
        Ok(Self { open, allocator, file, sink: PhantomData })
    }

    /// Starts the table's header from this one, at any time before the end, as
    /// [`TableBuilder::set_header`](crate::TableBuilder::set_header) does.
    pub fn set_header(&mut self, header: &Header) -> Result<()> {
        self.open.definition.set_header(header)
    }

    /// Adds a card to the table's header, at any time before the end.
    pub fn add_card(&mut self, card: Card) -> Result<()> {
        self.open.definition.add_card(card)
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
}

impl<A: Allocator, W: Write> TableWriter<A, W, &mut FitsWriter<W>> {
    /// Completes the table.
    pub fn end(mut self) -> Result<Report> {
        self.open.end(&mut self.allocator, self.file, |_| Ok(()))
    }
}

impl<A: Allocator, W: Write> TableWriter<A, W> {
    /// Completes the table and the file.
    pub fn finish(self) -> Result<Report> {
        let (file, report) = self.finish_table()?;
        file.finish()?;
        Ok(report)
    }

    /// Completes the table only, and hands the file back for more.
    pub fn finish_table(mut self) -> Result<(FitsWriter<W>, Report)> {
        let report = self.open.end(&mut self.allocator, &mut self.file, |_| Ok(()))?;
        Ok((self.file, report))
    }
}
