//! Streams record batches into a file.

use std::fs::File;
use std::io::Write;

use arrow_array::RecordBatch;

use super::encoder::Encoder;
use super::mapping::{ArrowMapping, SLICE_BYTES};
use crate::arrow::slices::Rows;
use crate::error::Result;
use crate::header::card::Card;
use crate::heap::{Allocator, Packed};
use crate::layout::options::TableOptions;
use crate::layout::report::Report;
use crate::write::stream::TableWriter;
use crate::write::writer::FitsWriter;

/// A [`TableWriter`] for Arrow record batches. See the [module](crate::arrow) for an example.
#[derive(Debug)]
#[must_use = "the file is discarded unless `finish` is called"]
pub struct ArrowWriter<A = Packed, W = File> {
    table: TableWriter<A, W>,
    encoder: Encoder,
}

impl<W: Write> FitsWriter<W> {
    /// Starts streaming the next table from Arrow record batches.
    pub fn stream_arrow<A: Allocator>(
        self,
        mapping: ArrowMapping,
        allocator: A,
        options: TableOptions,
    ) -> Result<ArrowWriter<A, W>> {
        let table = TableWriter::start(self, mapping.definition(options)?, allocator)?;
        Ok(ArrowWriter { table, encoder: Encoder::new(mapping) })
    }
}

impl<A: Allocator, W: Write> ArrowWriter<A, W> {
    /// Adds a card to the table's header, at any time before the end. It takes the place of one
    /// that the schema's metadata gave.
    pub fn add_card(&mut self, card: Card) -> Result<()> {
        self.table.add_card(card)
    }

    /// Adds a batch's rows. One bad cell refuses the whole batch, and the writer stays usable.
    pub fn push_batch(&mut self, batch: &RecordBatch) -> Result<()> {
        self.encoder.mapping.check_schema(batch)?;
        let TableWriter { open: table, allocator, file, .. } = &mut self.table;
        let rows = Rows::from(batch);
        file.check_room_for(table, rows.count as u64)?;
        let limit = rows.memory().saturating_mul(4).max(4 * SLICE_BYTES);
        let mut slices = rows.clone().slices(table.row_bytes(), limit);
        match slices.next().transpose()? {
            Some(whole) if whole.count == rows.count => self.encoder.push(table, allocator, &whole),
            first => {
                // What expands far is encoded a slice at a time, so each slice is tried first.
                self.encoder.rehearse(
                    table,
                    table.rows(),
                    first.map(Ok).into_iter().chain(slices),
                )?;
                self.encoder.push_in_slices(table, allocator, rows)
            }
        }
    }

    /// Completes the table and the file.
    pub fn finish(self) -> Result<Report> {
        let (file, report) = self.finish_table()?;
        file.finish().map(|()| report)
    }

    /// Completes the table only, and hands the file back for more.
    pub fn finish_table(self) -> Result<(FitsWriter<W>, Report)> {
        let TableWriter { open: mut table, mut allocator, mut file, .. } = self.table;
        let traps = self.encoder.mapping.conclude(&self.encoder.has_nulls(), &mut table.definition);
        let report = table.end(&mut allocator, &mut file, |resolved| {
            resolved.report.add_notices(traps);
            Ok(())
        })?;
        Ok((file, report))
    }
}
