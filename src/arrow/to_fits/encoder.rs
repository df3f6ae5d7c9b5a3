//! Pushes the rows of one mapping into a table, by the borrowed-column path.

use std::cell::Cell as Flag;

use super::flatten::Flat;
use super::mapped::Mapped;
use super::mapping::{ArrowMapping, SLICE_BYTES};
use super::numbers::{self, Seen};
use super::plan::Storage;
use super::traps;
use super::values::{Encoding, Values};
use crate::arrow::slices::Rows;
use crate::encode::batch::ColumnData;
use crate::error::{ColumnProblem, Error, Result};
use crate::heap::Allocator;
use crate::layout::definition::TableDefinition;
use crate::notice::Notice;
use crate::write::open_table::OpenTable;

#[derive(Debug)]
pub(crate) struct Encoder {
    pub mapping: ArrowMapping,
    /// For each leaf, in the rows so far.
    seen: Vec<Seen>,
}

impl Encoder {
    pub fn new(mapping: ArrowMapping) -> Self {
        Self { seen: mapping.mapped.iter().map(Mapped::seen_at_start).collect(), mapping }
    }

    /// Adds rows for a caller who has tried them, or who gives the table up if any is refused.
    pub fn push_in_slices(
        &mut self,
        table: &mut OpenTable,
        allocator: &mut impl Allocator,
        rows: Rows,
    ) -> Result<()> {
        rows.slices_to_write(table.row_bytes(), 2 * SLICE_BYTES)
            .try_for_each(|slice| self.push(table, allocator, &slice?))
    }

    /// Adds all the rows or none.
    pub fn push(
        &mut self,
        table: &mut OpenTable,
        allocator: &mut impl Allocator,
        rows: &Rows,
    ) -> Result<()> {
        self.seen = self.encode(rows, table.rows(), &self.seen, |columns, nulls_made_empty| {
            table.push_columns(allocator, columns, Some(rows.count))?;
            table.data.extent_and_heap().0.count_nulls_made_empty(nulls_made_empty);
            Ok(())
        })?;
        Ok(())
    }

    /// Tries the slices that will follow `rows_before` rows, and adds none.
    pub fn rehearse(
        &self,
        table: &mut OpenTable,
        mut rows_before: u64,
        slices: impl Iterator<Item = Result<Rows>>,
    ) -> Result<()> {
        let mut seen = self.seen.clone();
        // A schema's columns check all that the table could refuse.
        let is_checked = self.mapping.mapped.iter().all(Mapped::is_ordered);
        for slice in slices {
            let slice = slice?;
            let try_columns = |columns: &[ColumnData<'_>], _| {
                if is_checked { Ok(()) } else { table.rehearse(columns, slice.count) }
            };
            seen = self.encode(&slice, rows_before, &seen, try_columns)?;
            rows_before += slice.count as u64;
        }
        Ok(())
    }

    /// For each leaf.
    pub fn has_nulls(&self) -> Vec<bool> {
        self.seen.iter().map(|seen| seen.null).collect()
    }

    /// Hands the rows' columns to `take`, with the number of nulls that were made empty.
    fn encode(
        &self,
        rows: &Rows,
        rows_before: u64,
        seen: &[Seen],
        take: impl FnOnce(&[ColumnData<'_>], u64) -> Result<()>,
    ) -> Result<Vec<Seen>> {
        let mapping = &self.mapping;
        let flats = mapping
            .mapped
            .iter()
            .map(|mapped| flatten(mapped, rows, rows_before))
            .collect::<Result<Vec<_>>>()?;
        let made_empty = |(mapped, flat): (&Mapped, &Flat)| {
            let is_text =
                matches!(mapped.plan.storage, Storage::Text(_)) || mapped.plan.is_heap_text();
            flat.nulls_made_empty
                + flat.nulls.as_ref().filter(|_| is_text).map_or(0, |nulls| nulls.null_count())
        };
        let nulls_made_empty: usize = mapping.mapped.iter().zip(&flats).map(made_empty).sum();
        let seen: Vec<Flag<Seen>> = seen.iter().copied().map(Flag::new).collect();
        let mut values = Vec::with_capacity(seen.len());
        for ((mapped, flat), seen) in mapping.mapped.iter().zip(&flats).zip(&seen) {
            self.add_values(mapped, flat, seen, rows_before, &mut values)?;
        }
        take(&values.iter().map(Values::data).collect::<Vec<_>>(), nulls_made_empty as u64)?;
        Ok(seen.iter().map(Flag::get).collect())
    }

    fn add_values<'a>(
        &self,
        mapped: &'a Mapped,
        flat: &'a Flat,
        seen: &'a Flag<Seen>,
        rows_before: u64,
        out: &mut Vec<Values<'a>>,
    ) -> Result<()> {
        let Mapped { leaf, plan, .. } = mapped;
        match &mapped.exact {
            Some(form) => form.values(flat, leaf, plan, seen).map(|values| out.push(values)),
            None => {
                Encoding { flat, leaf, plan, non_ascii: self.mapping.non_ascii, seen }.values(out)
            }
        }
        .map_err(|fault| mapped.blame(flat.locate(leaf, fault), rows_before))
    }
}

fn flatten(mapped: &Mapped, rows: &Rows, rows_before: u64) -> Result<Flat> {
    let Mapped { leaf, plan, .. } = mapped;
    let missing =
        || Error::Column { column: mapped.name.clone(), problem: ColumnProblem::BatchSchema };
    let blame = |fault| mapped.blame(fault, rows_before);
    let mut flat =
        Flat::of(rows.columns[leaf.path[0]].as_ref().ok_or_else(missing)?, leaf).map_err(blame)?;
    match &mapped.exact {
        Some(form) => form.prepare(&mut flat),
        None => numbers::cast_to_storage(&mut flat, leaf.kind, plan)
            .map_err(|fault| blame(flat.locate(leaf, fault)))?,
    }
    Ok(flat)
}

impl ArrowMapping {
    /// Declares TNULL for the columns that turned out to need it, and says what traps remain.
    pub(crate) fn conclude(
        &self,
        has_nulls: &[bool],
        definition: &mut TableDefinition,
    ) -> Vec<Notice> {
        for (mapped, _) in self.mapped.iter().zip(has_nulls).filter(|pair| *pair.1) {
            definition.schema.declare_null(mapped.column, mapped.plan.null);
        }
        if self.conventions.avoids_traps {
            traps::notices(&self.mapped, has_nulls, definition)
        } else {
            Vec::new()
        }
    }

    /// The columns of its table that Python's readers get wrong.
    #[cfg(feature = "convert")]
    pub(crate) fn misread_columns(&self, definition: &TableDefinition) -> Vec<String> {
        let columns = self.mapped.iter().map(|mapped| &definition.schema.columns()[mapped.column]);
        let is_misread = |column: &&crate::Column| {
            !column.data_type.is_complex() && traps::of_form(column, true).is_some()
        };
        columns.filter(is_misread).map(|column| column.name.clone()).collect()
    }
}
