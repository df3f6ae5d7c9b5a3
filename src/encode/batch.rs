//! Whole borrowed columns, staged a cache-sized run of rows at a time.

use std::fmt;
use std::ops::Range;

use super::row_encoder::RowEncoder;
use crate::element::{Cell, DataType};
use crate::error::{CellProblem, ColumnProblem};
use crate::schema::checked::{Field, FieldKind};

/// One column's values for a batch of rows. They are encoded from where they lie, with no
/// allocation for each row.
///
/// ```
/// use fitsheap::{Column, ColumnData, Schema, TableBuilder};
///
/// let mut table = TableBuilder::new(Schema::new([
///     Column::scalar::<i64>("ID"),
///     Column::variable::<f32>("FLUX"),
///     Column::text("NAME", 8),
/// ])?);
/// let flux = [1.0_f32, 2.0, 3.0];
/// table.push_columns(&[
///     ColumnData::flat(&[10_i64, 11, 12]),
///     ColumnData::ragged(&flux, &[0, 2, 2, 3]), // [1, 2], [] and [3]
///     ColumnData::cells(&["Vega", "Deneb", "Altair"]),
/// ])?;
/// assert_eq!(table.rows(), 3);
/// # Ok::<(), fitsheap::Error>(())
/// ```
pub struct ColumnData<'a>(Source<'a>);

enum Source<'a> {
    Flat(Box<dyn Cell + 'a>),
    Ragged(Box<dyn Cell + 'a>, Box<dyn OffsetList + 'a>),
    Cells(Box<dyn CellList + 'a>),
}

/// An integer type for the offsets of a ragged column: `usize`, `u32`, `u64`, `i32` or `i64`.
/// The trait is sealed.
pub trait Offset: Index {}

impl<T: Index> Offset for T {}

pub trait Index: Copy + Ord {
    fn widen(self) -> i128;
}

macro_rules! indices {
    ($($integer:ty),+) => {$(
        impl Index for $integer {
            #[inline]
            fn widen(self) -> i128 {
                self as i128
            }
        }
    )+};
}

indices!(usize, u32, u64, i32, i64);

trait OffsetList {
    fn len(&self) -> usize;
    fn get(&self, index: usize) -> usize;
    fn copy_to(&self, range: Range<usize>, out: &mut Vec<usize>);
    /// Finds the first row that is not a range of `values` elements.
    fn check(&self, values: usize) -> Result<(), (usize, CellProblem)>;
}

impl<O: Index> OffsetList for &[O] {
    fn len(&self) -> usize {
        <[O]>::len(self)
    }

    fn get(&self, index: usize) -> usize {
        self[index].widen() as usize
    }

    fn copy_to(&self, range: Range<usize>, out: &mut Vec<usize>) {
        out.clear();
        out.extend(self[range].iter().map(|offset| offset.widen() as usize));
    }

    fn check(&self, values: usize) -> Result<(), (usize, CellProblem)> {
        let is_inside = |offset: &O| (0..=values as i128).contains(&offset.widen());
        if self.is_sorted() && self.first().into_iter().chain(self.last()).all(is_inside) {
            return Ok(());
        }
        let is_bad = |pair: &[O]| pair[0] > pair[1] || !pair.iter().all(is_inside);
        let row = self.windows(2).position(is_bad).unwrap_or(0);
        let (start, end) = (self[row].widen(), self[(row + 1).min(self.len() - 1)].widen());
        Err((row, CellProblem::Offsets { start, end, values }))
    }
}

trait CellList {
    fn len(&self) -> usize;
    fn get(&self, row: usize) -> &dyn Cell;
}

impl<C: Cell> CellList for &[C] {
    fn len(&self) -> usize {
        <[C]>::len(self)
    }

    fn get(&self, row: usize) -> &dyn Cell {
        &self[row]
    }
}

/// What was wrong with a column of a batch.
pub(crate) enum Refusal {
    Column(ColumnProblem),
    Cell(usize, CellProblem),
}

impl<'a> ColumnData<'a> {
    /// The values of a scalar or fixed-width column, row after row.
    pub fn flat(values: impl Cell + 'a) -> Self {
        Self(Source::Flat(Box::new(values)))
    }

    /// Row `i` is `values[offsets[i]..offsets[i + 1]]`, as in Arrow. The offsets count elements,
    /// and need not start at 0. For text, `values` is one string; for bits, one `BitSlice`.
    pub fn ragged<O: Offset>(values: impl Cell + 'a, offsets: &'a [O]) -> Self {
        Self(Source::Ragged(Box::new(values), Box::new(offsets)))
    }

    /// One cell for each row, such as a slice of `String` or of `Vec<f32>`.
    pub fn cells<C: Cell>(cells: &'a [C]) -> Self {
        Self(Source::Cells(Box::new(cells)))
    }

    /// Checks the column's outline, and counts its rows. A column of width 0 suits any number.
    pub(crate) fn row_count(&self, field: &Field) -> Result<Option<usize>, Refusal> {
        if let Source::Flat(values) | Source::Ragged(values, _) = &self.0 {
            values
                .encode_into(0..0, &field.codec, &mut [])
                .map_err(|problem| Refusal::Cell(0, problem))?;
        }
        match (&self.0, field.kind) {
            (Source::Cells(cells), _) => Ok(Some(cells.len())),
            (Source::Ragged(values, offsets), _) if offsets.len() > 0 => {
                offsets
                    .check(values.element_count())
                    .map_err(|(row, problem)| Refusal::Cell(row, problem))?;
                Ok(Some(offsets.len() - 1))
            }
            (Source::Flat(values), FieldKind::Fixed { count: per_row, .. }) => {
                match values.element_count() {
                    0 if per_row == 0 => Ok(None),
                    values if values.checked_rem(per_row) == Some(0) => Ok(Some(values / per_row)),
                    values => Err(Refusal::Column(ColumnProblem::PartialCell { values, per_row })),
                }
            }
            _ => Err(Refusal::Column(ColumnProblem::NoOffsets)),
        }
    }

    /// Whether staging is sure to succeed, once the outline is checked.
    pub(crate) fn always_stages(&self, field: &Field) -> bool {
        match (&self.0, field.kind) {
            (Source::Flat(values), _)
            | (Source::Ragged(values, _), FieldKind::Variable { least: 1, most: u64::MAX }) => {
                values.always_encodes(&field.codec)
            }
            _ => false,
        }
    }

    /// The bytes that some rows put in the heap.
    pub(crate) fn heap_bytes(&self, field: &Field, rows: Range<usize>) -> u64 {
        let count = match (&self.0, field.kind) {
            (Source::Flat(_), _) | (_, FieldKind::Fixed { .. }) => 0,
            (Source::Ragged(_, offsets), _) => {
                (offsets.get(rows.end) - offsets.get(rows.start)) as u64
            }
            (Source::Cells(cells), _) => {
                rows.map(|row| cells.get(row).element_count() as u64).sum()
            }
        };
        field.codec.data_type.letter().bytes_for(count)
    }

    pub(crate) fn stage(
        &self,
        field: &Field,
        rows: Range<usize>,
        encoder: &mut RowEncoder,
        bounds: &mut Vec<usize>,
    ) -> Result<(), Refusal> {
        let has_whole_bytes = field.codec.data_type != DataType::Bit;
        let is_staged = match (&self.0, field.kind) {
            (Source::Flat(values), FieldKind::Fixed { count, .. }) if has_whole_bytes => {
                encoder.fixed_column(field, &**values, rows.start * count..rows.end * count).is_ok()
            }
            (Source::Ragged(values, offsets), FieldKind::Variable { least, most })
                if has_whole_bytes =>
            {
                offsets.copy_to(rows.start..rows.end + 1, bounds);
                encoder.variable_column(field, least, most, &**values, bounds).is_ok()
            }
            _ => false,
        };
        if is_staged {
            return Ok(());
        }
        // Cell by cell takes any kind of column, and finds the row that a bulk attempt failed on.
        rows.enumerate().try_for_each(|(staged_row, row)| {
            let (cell, range) = match (&self.0, field.kind) {
                (Source::Cells(cells), _) => (cells.get(row), 0..cells.get(row).element_count()),
                (Source::Ragged(values, offsets), _) => {
                    (&**values, offsets.get(row)..offsets.get(row + 1))
                }
                (Source::Flat(values), FieldKind::Fixed { count, .. }) => {
                    (&**values, row * count..(row + 1) * count)
                }
                (Source::Flat(_), _) => return Err(Refusal::Column(ColumnProblem::NoOffsets)),
            };
            encoder
                .cell(field, staged_row, cell, range)
                .map_err(|problem| Refusal::Cell(row, problem))
        })
    }
}

impl fmt::Debug for ColumnData<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ColumnData").finish_non_exhaustive()
    }
}
