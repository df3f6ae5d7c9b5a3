//! Encodes cells into rows that are not yet part of the table.
//!
//! Nothing reaches the heap until a whole row is staged, so a refused one leaves no trace.

use std::ops::Range;

use super::tile::Tile;
use crate::element::{Cell, DataType};
use crate::error::CellProblem;
use crate::heap::{ArrayQueue, SHORT, Span};
use crate::layout::extent::EncodedRows;
use crate::schema::checked::{Field, FieldKind, Schema};
use crate::syntax::tform::Descriptor;

/// How far the whole rows reach. Whatever lies beyond is of a row that may yet be refused.
#[derive(Debug, Default, Clone, Copy)]
struct Accepted {
    rows: usize,
    bytes: usize,
    array_bytes: usize,
    nulls_made_empty: u64,
}

#[derive(Debug, Default)]
pub(crate) struct RowEncoder {
    accepted: Accepted,
    row_count: usize,
    row_width: usize,
    descriptor_width: usize,
    slots: usize,
    /// For each column of single values that need no check, their type and offset in the row.
    plain_scalars: Vec<Option<(DataType, u32)>>,
    rows: Vec<u8>,
    tile: Tile,
    /// Row by row, one for each descriptor.
    arrays: Vec<Span>,
    /// The arrays' bytes. It keeps its greatest length, so that it is zeroed only once.
    arena: Vec<u8>,
    arena_used: usize,
    /// In the rows that are not yet accepted.
    nulls_made_empty: u64,
}

impl RowEncoder {
    /// Its rows leave room for descriptors of this kind.
    pub fn new(Schema { shape, fields, .. }: &Schema, descriptor: Descriptor) -> Self {
        let descriptor_width = descriptor.width();
        let (row_width, slots) = (shape.width(descriptor_width), shape.descriptor_count());
        let plain_scalar = |field: &Field| {
            let is_plain = matches!(field.kind, FieldKind::Fixed { count: 1, .. })
                && field.codec.scaling.is_none()
                && field.codec.tnull.is_none();
            is_plain.then_some((
                field.codec.data_type,
                u32::try_from(field.bytes_before + field.slot * descriptor_width).ok()?,
            ))
        };
        let plain_scalars = fields.iter().map(plain_scalar).collect();
        Self { descriptor_width, row_width, slots, plain_scalars, ..Self::default() }
    }

    #[inline]
    pub fn accepted_rows(&self) -> usize {
        self.accepted.rows
    }

    #[inline]
    pub fn accepted_array_bytes(&self) -> usize {
        self.accepted.array_bytes
    }

    /// Drops what was not accepted, and makes room for `row_count` rows in all.
    #[inline]
    pub fn begin(&mut self, row_count: usize) {
        self.arena_used = self.accepted.array_bytes;
        self.nulls_made_empty = 0;
        self.tile.clear();
        if self.row_count != row_count {
            self.row_count = row_count;
            self.rows.resize(row_count * self.row_width, 0);
            self.arrays.resize(row_count * self.slots, Span::default());
        }
    }

    /// Encodes elements at the arena's end, and says which bytes they took.
    #[inline]
    fn encode<C: Cell + ?Sized>(
        &mut self,
        field: &Field,
        values: &C,
        range: Range<usize>,
    ) -> Result<Range<usize>, CellProblem> {
        let start = self.arena_used;
        let end = start + field.codec.data_type.letter().bytes_for(range.len() as u64) as usize;
        if end + SHORT > self.arena.len() {
            self.arena.resize(end + SHORT, 0);
        }
        values.encode_into(range, &field.codec, &mut self.arena[start..end])?;
        Ok(start..end)
    }

    /// Stages a cell of the next row, if it and its column are of the commonest kind.
    #[inline(always)]
    pub fn plain_scalar(&mut self, column: usize, cell: &impl Cell) -> bool {
        let Some(&Some((data_type, offset))) = self.plain_scalars.get(column) else { return false };
        cell.store_scalar(data_type, &mut self.rows[self.accepted.bytes + offset as usize..])
    }

    /// Stages the elements in `range` as one cell.
    #[inline]
    pub fn cell<C: Cell + ?Sized>(
        &mut self,
        field: &Field,
        row: usize,
        cell: &C,
        range: Range<usize>,
    ) -> Result<(), CellProblem> {
        let found = range.len();
        match field.kind {
            FieldKind::Variable { least, most } => {
                let Range { start, end } = self.encode(field, cell, range)?;
                check_count(found, least, most)?;
                self.arrays[row * self.slots + field.slot] =
                    Span { count: found as u64, start, end };
                self.arena_used = end;
                self.nulls_made_empty += u64::from(cell.is_null_cell());
                Ok(())
            }
            FieldKind::Fixed { count, width } => {
                let offset =
                    row * self.row_width + field.bytes_before + field.slot * self.descriptor_width;
                let out = &mut self.rows[offset..offset + width];
                if cell.is_null_cell() {
                    let is_emptied = field.codec.data_type == DataType::Text || width == 0;
                    self.nulls_made_empty += u64::from(is_emptied);
                    return if width == 0 { Ok(()) } else { field.codec.encode_nulls(out) };
                }
                if found == count {
                    return cell.encode_into(range, &field.codec, out);
                }
                // A wrong type explains a wrong count, so it is reported first.
                cell.encode_into(0..0, &field.codec, &mut [])?;
                if field.codec.data_type != DataType::Text {
                    return Err(CellProblem::Count { expected: count, found });
                }
                check_count(found, 0, count as u64)?;
                out[found..].fill(0);
                cell.encode_into(range, &field.codec, &mut out[..found])
            }
        }
    }

    /// Stages a fixed-width column of whole bytes in all rows at once.
    pub fn fixed_column(
        &mut self,
        field: &Field,
        values: &dyn Cell,
        range: Range<usize>,
    ) -> Result<(), CellProblem> {
        let width = field.codec.data_type.letter().element_size() * range.len() / self.row_count;
        let offset = field.bytes_before + field.slot * self.descriptor_width;
        if !self.tile.takes(offset, width) {
            self.tile.empty_into(&mut self.rows, self.row_width);
        }
        self.tile
            .add(offset, width, self.row_count, |out| values.encode_into(range, &field.codec, out))
    }

    /// Stages a variable-length column of whole bytes in all rows at once.
    pub fn variable_column(
        &mut self,
        field: &Field,
        least: u64,
        most: u64,
        values: &dyn Cell,
        offsets: &[usize],
    ) -> Result<(), CellProblem> {
        let encoded = self.encode(field, values, offsets[0]..offsets[self.row_count])?;
        let (size, mut start) = (field.codec.data_type.letter().element_size(), encoded.start);
        let arrays = self.arrays[field.slot..].iter_mut().step_by(self.slots);
        for (array, bounds) in arrays.zip(offsets.windows(2)) {
            let count = bounds[1] - bounds[0];
            check_count(count, least, most)?;
            *array = Span { count: count as u64, start, end: start + count * size };
            start = array.end;
        }
        self.arena_used = encoded.end;
        Ok(())
    }

    /// Takes this many more rows as whole. Every cell of them must have been staged.
    #[inline]
    pub fn accept(&mut self, rows: usize) {
        if !self.tile.is_empty() {
            self.tile.empty_into(&mut self.rows, self.row_width);
        }
        self.accepted.rows += rows;
        self.accepted.bytes += rows * self.row_width;
        self.accepted.array_bytes = self.arena_used;
        if self.nulls_made_empty > 0 {
            self.accepted.nulls_made_empty += std::mem::take(&mut self.nulls_made_empty);
        }
    }

    /// Hands the accepted rows on, and starts afresh.
    #[inline]
    pub fn take(&mut self) -> EncodedRows<'_> {
        let Accepted { rows: count, nulls_made_empty, .. } = std::mem::take(&mut self.accepted);
        let arrays = ArrayQueue { buffer: &self.arena, spans: &self.arrays[..count * self.slots] };
        EncodedRows {
            count,
            bytes: &mut self.rows[..count * self.row_width],
            arrays,
            nulls_made_empty,
        }
    }
}

#[inline]
fn check_count(found: usize, least: u64, most: u64) -> Result<(), CellProblem> {
    if found as u64 > most {
        return Err(CellProblem::TooLong { limit: most, found });
    }
    // Wrapping lets an empty cell through without a branch that could be mispredicted.
    if (found as u64).wrapping_sub(1) < least.saturating_sub(1) {
        return Err(CellProblem::SmallerThanDims { needed: least, found });
    }
    Ok(())
}
