//! Streams record batches through the borrowed-column path.

use std::cell::Cell as Flag;
use std::fs::File;
use std::io::Write;

use arrow_array::RecordBatch;

use super::flatten::Flat;
use super::mapping::{ArrowMapping, Mapped, SLICE_BYTES};
use super::numbers::{self, Seen};
use super::plan::Storage;
use super::values::{Encoding, Values};
use crate::arrow::slices::Rows;
use crate::error::{ColumnProblem, Error, Result, listed};
use crate::header::card::Card;
use crate::heap::{Allocator, Packed};
use crate::layout::definition::TableDefinition;
use crate::layout::options::TableOptions;
use crate::layout::report::Report;
use crate::schema::checked::{Field, FieldKind};
use crate::syntax::BLOCK;
use crate::syntax::wide::CONTAINER;
use crate::write::stream::TableWriter;
use crate::write::writer::FitsWriter;

/// A [`TableWriter`] for Arrow record batches. See the [module](crate::arrow) for an example.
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
        let definition = mapping.definition(options, &[], &[])?;
        self.stream_mapped(mapping, definition, allocator)
    }

    pub(crate) fn stream_mapped<A: Allocator>(
        self,
        mapping: ArrowMapping,
        definition: TableDefinition,
        allocator: A,
    ) -> Result<ArrowWriter<A, W>> {
        let table = self.stream_definition(definition, allocator)?;
        Ok(ArrowWriter { table, seen: vec![Seen::default(); mapping.mapped.len()], mapping })
    }
}

impl ArrowMapping {
    pub(crate) fn definition(
        &self,
        options: TableOptions,
        cards: &[Card],
        default_cards: &[Card],
    ) -> Result<TableDefinition> {
        let mut definition = TableDefinition::new(self.schema()?, options)
            .with_default_cards([default_cards, &self.cards].concat());
        cards.iter().try_for_each(|card| definition.add_card(card))?;
        Ok(definition)
    }

    /// Adds rows to a table that goes to no file. All of them must have been surveyed.
    #[cfg(feature = "cli")]
    pub(crate) fn push_to(
        &self,
        table: &mut crate::write::open_table::OpenTable,
        allocator: &mut impl Allocator,
        rows: Rows,
        has_nulls: &mut Vec<bool>,
    ) -> Result<()> {
        has_nulls.resize(self.mapped.len(), false);
        for slice in rows.slices(table.data.extent().shape().fixed_bytes as u64, 2 * SLICE_BYTES) {
            let slice = slice?;
            let seen = encode(
                self,
                &slice,
                table.rows(),
                &vec![Seen::default(); self.mapped.len()],
                |values, nulls_made_empty| {
                    table.data.extent_and_heap().0.count_nulls_made_empty(nulls_made_empty);
                    table.push_columns(
                        allocator,
                        &values.iter().map(Values::data).collect::<Vec<_>>(),
                        Some(slice.count),
                    )
                },
            )?;
            has_nulls.iter_mut().zip(seen).for_each(|(has_nulls, seen)| *has_nulls |= seen.null);
        }
        Ok(())
    }

    /// Declares TNULL for the columns that turned out to need it, and says what traps remain.
    pub(crate) fn conclude(
        &self,
        has_nulls: &[bool],
        definition: &mut TableDefinition,
    ) -> Vec<String> {
        let with_nulls =
            || self.mapped.iter().zip(has_nulls).filter(|pair| *pair.1).map(|pair| pair.0);
        with_nulls()
            .for_each(|mapped| definition.schema.declare_null(mapped.column, mapped.plan.null));
        let logicals = listed(
            with_nulls()
                .filter(|mapped| mapped.plan.storage == Storage::Logical)
                .map(|mapped| &mapped.name),
        );
        let columns = definition.schema.columns().len();
        let has_heap = !definition.array_columns().is_empty();
        let has_gap = has_heap && definition.options.heap_start != crate::HeapStart::AfterRows;
        // Beside a heap, `fitsio` reads cells by a CFITSIO call that spans two blocks at most.
        let is_long = |field: &Field| matches!(field.kind, FieldKind::Fixed { width, .. } if width as u64 > BLOCK);
        let fields = definition.schema.fields.iter().zip(definition.schema.columns());
        let long =
            listed(fields.filter(|pair| has_heap && is_long(pair.0)).map(|pair| pair.1.name()));
        let traps = [
            (!logicals.is_empty()).then(|| format!("astropy and fitsio read the null logicals in {logicals} as false")),
            (columns > CONTAINER).then(|| format!("astropy and fitsio see only 998 of the {columns} columns; TOPCAT and fitsheap read them all")),
            (!long.is_empty()).then(|| format!("fitsio garbles cells of over {BLOCK} bytes if it reads them with a variable column; with it, read {long} apart (columns=[...])")),
            has_gap.then(|| "a THEAP gap before the heap can make CFITSIO and fitsio miss the HDUs that follow".to_owned()),
        ];
        traps.into_iter().flatten().filter(|_| self.is_portable).collect()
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
        self.mapping.check_schema(batch)?;
        let rows = Rows::from(batch);
        self.table.check_room_for(rows.count as u64)?;
        let limit = rows.memory().saturating_mul(4).max(4 * SLICE_BYTES);
        let mut slices = rows.clone().slices(self.table.row_bytes(), limit);
        match slices.next().transpose()? {
            Some(whole) if whole.count == rows.count => self.push(&whole),
            first => {
                // What expands far is encoded a slice at a time, so each slice is tried first.
                let (mut seen, mut done) = (self.seen.clone(), self.table.rows());
                for slice in first.map(Ok).into_iter().chain(slices) {
                    let slice = slice?;
                    seen = encode(&self.mapping, &slice, done, &seen, |values, _| {
                        self.table.rehearse(
                            &values.iter().map(Values::data).collect::<Vec<_>>(),
                            slice.count,
                        )
                    })?;
                    done += slice.count as u64;
                }
                self.push_in_slices(rows)
            }
        }
    }

    #[cfg(feature = "convert")]
    pub(crate) fn check_room_for(&self, rows: u64) -> Result<()> {
        self.table.check_room_for(rows)
    }

    /// Adds rows for a caller who gives the table up if any is refused.
    pub(crate) fn push_in_slices(&mut self, rows: Rows) -> Result<()> {
        rows.slices(self.table.row_bytes(), 2 * SLICE_BYTES)
            .try_for_each(|slice| self.push(&slice?))
    }

    fn push(&mut self, rows: &Rows) -> Result<()> {
        self.seen = encode(
            &self.mapping,
            rows,
            self.table.rows(),
            &self.seen,
            |values, nulls_made_empty| {
                self.table.push_counted(
                    &values.iter().map(Values::data).collect::<Vec<_>>(),
                    rows.count,
                    nulls_made_empty,
                )
            },
        )?;
        Ok(())
    }

    /// Completes the table and the file.
    pub fn finish(self) -> Result<Report> {
        let (file, report) = self.finish_table()?;
        file.finish().map(|()| report)
    }

    /// Completes the table only, and hands the file back for more.
    pub fn finish_table(mut self) -> Result<(FitsWriter<W>, Report)> {
        let traps = self.mapping.conclude(&self.has_nulls(), self.table.definition_mut());
        let (file, mut report) = self.table.finish_table()?;
        report.notices.extend(traps);
        Ok((file, report))
    }

    /// For each leaf.
    fn has_nulls(&self) -> Vec<bool> {
        self.seen.iter().map(|seen| seen.null).collect()
    }

    /// The columns so far that Python's readers will get wrong.
    #[cfg(feature = "convert")]
    pub(crate) fn misread_columns(&self) -> Vec<String> {
        let is_misread = |(Mapped { plan, .. }, seen): &(&Mapped, &Seen)| {
            let (has_zero, is_variable) =
                (plan.storage.data_type().storage().1 != 0, plan.arrangement.count().is_none());
            plan.storage == Storage::HeapText
                || (is_variable && has_zero)
                || (seen.null && plan.null.is_some() && (is_variable || has_zero))
        };
        self.mapping
            .mapped
            .iter()
            .zip(&self.seen)
            .filter(is_misread)
            .map(|(mapped, _)| mapped.name.clone())
            .collect()
    }

    #[cfg(feature = "convert")]
    pub(crate) fn into_table(self) -> TableWriter<A, W> {
        self.table
    }
}

/// Hands the rows' columns to `take`, with the number of nulls that were made empty.
fn encode(
    mapping: &ArrowMapping,
    rows: &Rows,
    rows_before: u64,
    seen: &[Seen],
    take: impl FnOnce(&[Values<'_>], u64) -> Result<()>,
) -> Result<Vec<Seen>> {
    let (mut flats, mut nulls_made_empty) = (Vec::with_capacity(seen.len()), 0);
    for mapped @ Mapped { leaf, plan, .. } in &mapping.mapped {
        let missing =
            || Error::Column { column: mapped.name.clone(), problem: ColumnProblem::BatchSchema };
        let blame = |fault| mapped.blame(fault, rows_before);
        let mut flat = Flat::of(rows.columns[leaf.path[0]].as_ref().ok_or_else(missing)?, leaf)
            .map_err(blame)?;
        numbers::cast_to_storage(&mut flat, leaf.kind, plan)
            .map_err(|fault| blame(flat.locate(leaf, fault)))?;
        let null_texts = flat
            .nulls
            .as_ref()
            .filter(|_| matches!(plan.storage, Storage::Text(_)) || plan.is_heap_text());
        nulls_made_empty +=
            flat.nulls_made_empty + null_texts.map_or(0, |nulls| nulls.null_count());
        flats.push(flat);
    }
    let seen: Vec<Flag<Seen>> = seen.iter().copied().map(Flag::new).collect();
    let mut values = Vec::with_capacity(seen.len());
    for ((mapped @ Mapped { leaf, plan, .. }, flat), seen) in
        mapping.mapped.iter().zip(&flats).zip(&seen)
    {
        let encoding = Encoding { flat, leaf, plan, non_ascii: mapping.non_ascii, seen };
        encoding
            .values(&mut values)
            .map_err(|fault| mapped.blame(flat.locate(leaf, fault), rows_before))?;
    }
    take(&values, nulls_made_empty as u64)?;
    Ok(seen.iter().map(Flag::get).collect())
}
