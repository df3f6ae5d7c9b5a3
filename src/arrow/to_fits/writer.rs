//! Streams record batches through the borrowed-column path.

use std::fs::File;
use std::io::Write;

use arrow_array::RecordBatch;

use super::flatten::Flat;
use super::leaf::Kind;
use super::mapping::ArrowMapping;
use super::values::{Seen, values};
use crate::encode::batch::ColumnData;
use crate::error::{Error, Result};
use crate::format::card::Card;
use crate::heap::{Allocator, Packed};
use crate::layout::options::TableOptions;
use crate::layout::report::Report;
use crate::write::stream::TableWriter;
use crate::write::writer::FitsWriter;

/// A [`TableWriter`] for Arrow record batches. See the [module](super) for an example.
#[derive(Debug)]
#[must_use = "the file is discarded unless `finish` is called"]
pub struct ArrowWriter<A = Packed, W = File> {
    table: TableWriter<A, W>,
    mapping: ArrowMapping,
    seen: Vec<Seen>,
}

impl<W: Write> FitsWriter<W> {
    /// Starts streaming the next table from Arrow record batches.
    pub fn stream_arrow<A: Allocator>(
        self,
        mapping: ArrowMapping,
        allocator: A,
        options: TableOptions,
    ) -> Result<ArrowWriter<A, W>> {
        let table = self.stream_table(mapping.schema()?, allocator, options)?;
        Ok(ArrowWriter { table, seen: vec![Seen::default(); mapping.columns.len()], mapping })
    }
}

impl<A: Allocator, W: Write> ArrowWriter<A, W> {
    /// Adds a card to the table's header, at any time before the end.
    pub fn add_card(&mut self, card: Card) -> Result<()> {
        self.table.add_card(card)
    }

    /// Adds a batch's rows. One bad cell refuses the whole batch, and the writer stays usable.
    pub fn push_batch(&mut self, batch: &RecordBatch) -> Result<()> {
        self.mapping.check_schema(batch)?;
        let (columns, rows, seen) = (&self.mapping.columns, batch.num_rows(), self.seen.clone());
        let (mut flats, mut nulls_made_empty) = (Vec::with_capacity(columns.len()), 0);
        for column in columns {
            let mut flat = Flat::of(batch, column)?;
            flat.conform(column.kind).map_err(|cause| column.failure(&cause))?;
            let null_times = flat.nulls.as_ref().filter(|_| matches!(column.kind, Kind::Time(_)));
            nulls_made_empty +=
                null_times.map_or(flat.null_rows, |nulls| nulls.null_count()) as u64;
            flats.push(flat);
        }
        let mut prepared = Vec::with_capacity(columns.len());
        for ((flat, column), seen) in flats.iter().zip(columns).zip(&seen) {
            prepared.push(values(flat, column, seen).map_err(|(index, problem)| {
                let row = self.table.rows() + flat.row_of(index, rows) as u64 + 1;
                Error::Cell { row, column: column.name.clone(), problem }
            })?);
        }
        let data = prepared.iter().zip(&flats).map(|(values, flat)| {
            match values.offsets.as_ref().or(flat.offsets.as_ref()) {
                Some(offsets) => ColumnData::ragged(&values.cells, offsets),
                None => ColumnData::flat(&values.cells),
            }
        });
        self.table.push_counted(&data.collect::<Vec<_>>(), rows, nulls_made_empty)?;
        drop(prepared);
        self.seen = seen;
        Ok(())
    }

    /// Completes the table and the file.
    pub fn finish(self) -> Result<Report> {
        self.into_table().finish()
    }

    /// Completes the table only, and hands the file back for more.
    pub fn finish_table(self) -> Result<(FitsWriter<W>, Report)> {
        self.into_table().finish_table()
    }

    /// Declares TNULL for the columns that turned out to need it.
    fn into_table(mut self) -> TableWriter<A, W> {
        for (index, (mapped, seen)) in self.mapping.columns.iter().zip(&self.seen).enumerate() {
            self.table.declare_null(index, mapped.null.filter(|_| seen.null.get()));
        }
        self.table
    }

    /// Gives the table up, and hands the file back as it was before it.
    #[cfg(feature = "convert")]
    pub(crate) fn abandon(self) -> FitsWriter<W> {
        self.table.abandon()
    }
}
