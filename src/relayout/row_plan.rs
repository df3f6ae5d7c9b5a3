//! How the rows of an existing table become those of a new one.

use std::ops::Range;

use super::conversion::Conversion;
use crate::read::meaning::ColumnMeaning;
use crate::read::table::FoundTable;
use crate::syntax::tform::{Descriptor, Letter};

/// Where a variable-length cell of the new table comes from.
#[derive(Debug, Clone)]
pub(super) enum ArraySource {
    Nothing,
    /// The index among the old table's descriptors.
    Heap(usize, Option<Conversion>),
    /// Text in the old row.
    Row(Range<usize>),
}

#[derive(Debug)]
struct Transfer {
    from: Range<usize>,
    to: usize,
    conversion: Option<Conversion>,
}

#[derive(Debug, Default)]
pub(super) struct RowPlan {
    /// A new row before anything is put in it.
    blank: Vec<u8>,
    transfers: Vec<Transfer>,
    pub arrays: Vec<ArraySource>,
}

impl RowPlan {
    /// Changes only the room for descriptors.
    pub fn keeping(table: &FoundTable<'_>, descriptor: Descriptor) -> Self {
        let (mut plan, mut done) = (Self::default(), 0);
        for (index, slot) in table.slots.iter().enumerate() {
            plan.add_cell(done..slot.offset, slot.offset - done, None);
            plan.add_array(
                ArraySource::Heap(index, None),
                slot.offset,
                slot.descriptor,
                descriptor,
            );
            done = slot.offset + slot.descriptor.width();
        }
        plan.add_cell(done..table.naxis1 as usize, table.naxis1 as usize - done, None);
        plan
    }

    /// Adds the next column of the new row, from the one of `table` that stands for it.
    pub fn add_column(
        &mut self,
        new: &ColumnMeaning,
        old: &ColumnMeaning,
        table: &FoundTable<'_>,
        descriptor: Descriptor,
    ) {
        let cell = old.offset..old.offset + old.tform.width() as usize;
        if new.has_descriptor() {
            let slot = table
                .slots
                .binary_search_by_key(&old.offset, |slot| slot.offset)
                .ok()
                .filter(|_| old.has_descriptor());
            let source = slot.map_or(ArraySource::Row(cell), |slot| {
                ArraySource::Heap(slot, Conversion::between(old, new))
            });
            return self.add_array(
                source,
                old.offset,
                old.tform.descriptor.unwrap_or(descriptor),
                descriptor,
            );
        }
        let start = self.blank.len();
        match old
            .strings()
            .zip(new.strings())
            .filter(|_| new.tform.letter == Letter::A && old.dims != new.dims)
        {
            Some(((old_width, count), (new_width, _))) => (0..count).for_each(|index| {
                self.add_cell(
                    cell.start + index * old_width..cell.start + (index + 1) * old_width,
                    new_width,
                    None,
                )
            }),
            None => self.add_cell(cell, 0, Conversion::between(old, new)),
        }
        self.blank.resize(start + new.tform.width() as usize, 0);
    }

    /// Adds a column that has these bytes in every row, or is an empty array.
    pub fn add_constant(&mut self, new: &ColumnMeaning, bytes: &[u8], descriptor: Descriptor) {
        self.arrays.extend(new.has_descriptor().then_some(ArraySource::Nothing));
        self.blank.extend_from_slice(if new.has_descriptor() {
            &[0; 16][..descriptor.width()]
        } else {
            bytes
        });
    }

    fn add_array(&mut self, source: ArraySource, offset: usize, old: Descriptor, new: Descriptor) {
        // The old descriptor will be written over. Copying it lets a whole row be one copy.
        let copied =
            if old == new && matches!(source, ArraySource::Heap(..)) { new.width() } else { 0 };
        self.add_cell(offset..offset + copied, new.width(), None);
        self.arrays.push(source);
    }

    fn add_cell(&mut self, from: Range<usize>, width: usize, conversion: Option<Conversion>) {
        let to = self.blank.len();
        self.blank.resize(to + width, 0);
        match self.transfers.last_mut() {
            _ if from.is_empty() => {}
            Some(last)
                if last.conversion.or(conversion).is_none()
                    && last.from.end == from.start
                    && last.to + last.from.len() == to =>
            {
                last.from.end = from.end
            }
            _ => self.transfers.push(Transfer { from, to, conversion }),
        }
    }

    pub fn width(&self) -> usize {
        self.blank.len()
    }

    /// Replaces `out` with the new rows, whose descriptors are yet to be written.
    pub fn apply(&self, rows: &[u8], count: usize, out: &mut Vec<u8>) {
        let old_width = rows.len() / count;
        out.clear();
        if let [Transfer { from, conversion: None, .. }] = &self.transfers[..]
            && from.len() == old_width
            && old_width == self.width()
        {
            return out.extend_from_slice(rows);
        }
        for row in 0..count {
            out.extend_from_slice(&self.blank);
            let (old, new) = (&rows[row * old_width..], &mut out[row * self.width()..]);
            for Transfer { from, to, conversion } in &self.transfers {
                match conversion {
                    Some(conversion) => conversion.apply(
                        &old[from.clone()],
                        &mut new[*to..][..conversion.new_len(from.len())],
                    ),
                    None => new[*to..][..from.len()].copy_from_slice(&old[from.clone()]),
                }
            }
        }
    }
}
