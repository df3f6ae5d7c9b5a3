//! A table that goes to disk as its rows arrive.

use std::fs::File;
use std::io::Write;
use std::path::Path;

use super::writer::FitsWriter;
use crate::error::Result;
use crate::format::card::Card;
use crate::heap::{Allocator, Packed};
use crate::table::batch::ColumnData;
use crate::table::options::TableOptions;
use crate::table::pipeline::{Definition, Pipeline};
use crate::table::report::Report;
use crate::table::row::{Row, RowCells};
use crate::table::schema::Schema;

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
    pub(crate) pipeline: Pipeline<A>,
    pub(crate) file: FitsWriter<W>,
}

impl<W: Write> FitsWriter<W> {
    /// Starts streaming the next table. The writer returns with [`TableWriter::finish_table`].
    pub fn stream_table<A: Allocator>(
        self,
        schema: Schema,
        allocator: A,
        options: TableOptions,
    ) -> Result<TableWriter<A, W>> {
        let definition = Definition::new(schema, options);
        let header = |layout: &_| definition.header(layout, self.checksums);
        let body = self.begin_body(definition.tally(&allocator), &definition.options, header)?;
        Ok(TableWriter { pipeline: Pipeline::new(definition, body, allocator), file: self })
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
        self.pipeline.definition.add_card(&card)
    }

    /// Adds one row.
    #[inline]
    pub fn push_row(&mut self, row: impl Row) -> Result<()> {
        self.pipeline.push_row(row)
    }

    /// Adds one row, as [`TableBuilder::push_row_with`](crate::TableBuilder::push_row_with) does.
    pub fn push_row_with(
        &mut self,
        fill: impl FnOnce(&mut RowCells<'_>) -> Result<()>,
    ) -> Result<()> {
        self.pipeline.push_row_with(fill)
    }

    /// Adds a batch of rows, given column by column. One bad cell refuses the whole batch.
    pub fn push_columns(&mut self, columns: &[ColumnData<'_>]) -> Result<()> {
        self.pipeline.push_columns(columns, None)
    }

    /// The table's columns.
    pub fn schema(&self) -> &Schema {
        &self.pipeline.definition.schema
    }

    /// The number of rows so far.
    pub fn rows(&self) -> u64 {
        self.pipeline.rows()
    }

    /// Completes the table and the file.
    pub fn finish(self) -> Result<Report> {
        let (file, report) = self.finish_table()?;
        file.finish()?;
        Ok(report)
    }

    /// Completes the table only, and hands the file back for more.
    pub fn finish_table(mut self) -> Result<(FitsWriter<W>, Report)> {
        self.pipeline.commit()?;
        let resolved = self.pipeline.resolve(self.file.checksums)?;
        let report = self.file.end_body(&mut self.pipeline.body, resolved)?;
        Ok((self.file, report))
    }
}
