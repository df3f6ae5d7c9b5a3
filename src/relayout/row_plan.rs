//! How the rows of an existing table become those of a new one.

use std::ops::Range;

use super::cell_move::{CellBuffers, CellMove, CellSource, Change};
use crate::error::Result;
use crate::read::table::FoundTable;
use crate::schema::column::Column;
use crate::syntax::tform::Descriptor;

/// Where a variable-length cell of the new table comes from.
#[derive(Debug, Clone)]
pub(super) enum ArraySource {
    Nothing,
    /// The array of the old descriptor with this index, as it is.
    Heap(usize),
    Changed(Box<CellMove>),
}

/// Bytes of the old row, and where they go in the new.
#[derive(Debug)]
struct Copied {
    from: Range<usize>,
    to: usize,
}

#[derive(Debug, Default)]
pub(super) struct RowPlan {
    /// A new row before anything is put in it.
    blank: Vec<u8>,
    copies: Vec<Copied>,
    /// Each with its place in the new row.
    changes: Vec<(CellMove, usize)>,
    pub arrays: Vec<ArraySource>,
}

impl RowPlan {
    /// Changes only the room for descriptors.
    pub fn keeping(table: &FoundTable<'_>, descriptor: Descriptor) -> Self {
        let mut plan = Self::default();
        let mut done = 0;
        for (index, slot) in table.slots.iter().enumerate() {
            plan.copy(done..slot.offset);
            plan.add_array(table, index, descriptor);
            done = slot.offset + slot.descriptor.width();
        }
        plan.copy(done..table.naxis1 as usize);
        plan
    }

    /// Adds the next column of the new row.
    pub fn add_column(
        &mut self,
        new: &Column,
        source: CellSource,
        change: Option<Change>,
        table: &FoundTable<'_>,
        descriptor: Descriptor,
    ) {
        match (source, change) {
            (CellSource::Row(bytes, _), None) => self.copy(bytes),
            (CellSource::Heap(slot), None) => self.add_array(table, slot, descriptor),
            (source, Some(change)) if new.has_descriptor() => {
                self.arrays.push(ArraySource::Changed(Box::new(CellMove { source, change })));
                self.grow(descriptor.width());
            }
            (source, Some(change)) => {
                self.changes.push((CellMove { source, change }, self.width()));
                self.grow(new.width() as usize);
            }
        }
    }

    /// Adds a column that is null or empty in every row.
    pub fn add_nulls(&mut self, new: &Column, descriptor: Descriptor) {
        if new.has_descriptor() {
            self.arrays.push(ArraySource::Nothing);
            self.grow(descriptor.width());
        } else {
            // The joint column has been given a null.
            let _ = new.codec().encode_nulls(self.grow(new.width() as usize));
        }
    }

    /// Adds an integer column that has this count in every row.
    pub fn add_count(&mut self, new: &Column, count: usize) {
        let cell = self.grow(new.width() as usize);
        cell.iter_mut().rev().zip(count.to_le_bytes()).for_each(|(to, byte)| *to = byte);
    }

    fn add_array(&mut self, table: &FoundTable<'_>, slot: usize, new: Descriptor) {
        self.arrays.push(ArraySource::Heap(slot));
        let old = table.slots[slot];
        if old.descriptor == new {
            // It will be written over, but copying it lets a whole row be one copy.
            self.copy(old.offset..old.offset + new.width());
        } else {
            self.grow(new.width());
        }
    }

    fn grow(&mut self, width: usize) -> &mut [u8] {
        let start = self.width();
        self.blank.resize(start + width, 0);
        &mut self.blank[start..]
    }

    fn copy(&mut self, from: Range<usize>) {
        let to = self.width();
        self.grow(from.len());
        match self.copies.last_mut() {
            _ if from.is_empty() => {}
            Some(last) if last.from.end == from.start && last.to + last.from.len() == to => {
                last.from.end = from.end
            }
            _ => self.copies.push(Copied { from, to }),
        }
    }

    pub fn width(&self) -> usize {
        self.blank.len()
    }

    /// Replaces `out` with the new rows, whose descriptors are yet to be written.
    pub fn apply(
        &self,
        table: &FoundTable<'_>,
        rows: &[u8],
        count: usize,
        out: &mut Vec<u8>,
    ) -> Result<()> {
        let old_width = rows.len() / count;
        out.clear();
        if let [Copied { from, .. }] = &self.copies[..]
            && from.len() == old_width
            && old_width == self.width()
        {
            out.extend_from_slice(rows);
            return Ok(());
        }
        let mut buffers = CellBuffers::default();
        for row in 0..count {
            out.extend_from_slice(&self.blank);
            let (old, new) = (&rows[row * old_width..], &mut out[row * self.width()..]);
            for Copied { from, to } in &self.copies {
                new[*to..][..from.len()].copy_from_slice(&old[from.clone()]);
            }
            for (cell, to) in &self.changes {
                cell.apply(table, old, &mut buffers)?;
                new[*to..][..buffers.new.len()].copy_from_slice(&buffers.new);
            }
        }
        Ok(())
    }
}
