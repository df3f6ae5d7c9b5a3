//! The ways to give one row.

use std::fmt;

use super::row_encoder::RowEncoder;
use crate::element::Cell;
use crate::error::{CellProblem, Error, Result};
use crate::schema::checked::Schema;

/// One [`Cell`] for each column: a tuple of up to 16, or a slice, array or `Vec` of any length.
/// The trait is sealed.
///
/// ```
/// use fitsheap::{Cell, Column, Schema, TableBuilder};
///
/// let schema = Schema::new([Column::scalar::<i32>("ID"), Column::variable_text("NOTE")])?;
/// let mut table = TableBuilder::new(schema);
/// table.push_row((1, "as a tuple"))?;
/// let mixed: Vec<Box<dyn Cell>> = vec![Box::new(2), Box::new("as a Vec")];
/// table.push_row(&mixed)?;
/// # Ok::<(), fitsheap::Error>(())
/// ```
pub trait Row: Cells {}

impl<T: Cells + ?Sized> Row for T {}

pub trait Cells {
    fn cell_count(&self) -> usize;
    fn push_all(&self, row: &mut RowCells<'_>) -> Result<()>;
}

/// Takes a row's cells one at a time, from left to right.
/// See [`TableBuilder::push_row_with`](crate::TableBuilder::push_row_with).
pub struct RowCells<'a> {
    schema: &'a Schema,
    encoder: &'a mut RowEncoder,
    /// From 1.
    row: u64,
    given: usize,
}

impl<'a> RowCells<'a> {
    /// Encodes and accepts the row that `fill` gives, whose number counts from 1.
    #[inline]
    pub(crate) fn encode(
        schema: &'a Schema,
        encoder: &'a mut RowEncoder,
        row: u64,
        fill: impl FnOnce(&mut RowCells<'_>) -> Result<()>,
    ) -> Result<()> {
        let mut cells = Self { schema, encoder, row, given: 0 };
        fill(&mut cells)?;
        cells.check_count(cells.given)?;
        cells.encoder.accept(1);
        Ok(())
    }

    /// Gives the next column its cell. After an error, the same column is still next.
    #[inline(always)]
    pub fn push(&mut self, cell: impl Cell) -> Result<()> {
        if self.encoder.plain_scalar(self.given, &cell) {
            self.given += 1;
            return Ok(());
        }
        self.push_any(cell)
    }

    #[inline]
    fn push_any(&mut self, cell: impl Cell) -> Result<()> {
        let Some(field) = self.schema.fields.get(self.given) else {
            self.given += 1;
            return self.check_count(self.given);
        };
        let staged =
            self.encoder.cell(field, self.encoder.accepted_rows(), &cell, 0..cell.element_count());
        staged.map_err(|problem| self.blame(problem))?;
        self.given += 1;
        Ok(())
    }

    #[cold]
    fn blame(&self, problem: CellProblem) -> Error {
        Error::Cell {
            row: self.row,
            column: self.schema.columns[self.given].name().to_owned(),
            problem,
        }
    }

    #[inline]
    pub(crate) fn check_count(&self, found: usize) -> Result<()> {
        let expected = self.schema.fields.len();
        if found == expected {
            Ok(())
        } else {
            Err(Error::ColumnCount { row: self.row, expected, found })
        }
    }
}

impl fmt::Debug for RowCells<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("RowCells")
            .field("row", &self.row)
            .field("given", &self.given)
            .finish_non_exhaustive()
    }
}

impl<R: Cells + ?Sized> Cells for &R {
    #[inline]
    fn cell_count(&self) -> usize {
        (**self).cell_count()
    }

    #[inline]
    fn push_all(&self, row: &mut RowCells<'_>) -> Result<()> {
        (**self).push_all(row)
    }
}

macro_rules! list_rows {
    ($([$($generics:tt)*] $list:ty),+) => {$(
        impl<C: Cell, $($generics)*> Cells for $list {
            fn cell_count(&self) -> usize {
                self.len()
            }

            fn push_all(&self, row: &mut RowCells<'_>) -> Result<()> {
                self.iter().try_for_each(|cell| row.push(cell))
            }
        }
    )+};
}

list_rows!([] [C], [] Vec<C>, [const N: usize] [C; N]);

macro_rules! tuple_rows {
    () => {};
    ($first:ident $($rest:ident)*) => {
        impl<$first: Cell, $($rest: Cell),*> Cells for ($first, $($rest),*) {
            #[inline]
            fn cell_count(&self) -> usize {
                [stringify!($first), $(stringify!($rest)),*].len()
            }

            #[inline]
            #[allow(non_snake_case)]
            fn push_all(&self, row: &mut RowCells<'_>) -> Result<()> {
                let ($first, $($rest),*) = self;
                row.push($first)?;
                $(row.push($rest)?;)*
                Ok(())
            }
        }
        tuple_rows!($($rest)*);
    };
}

tuple_rows!(A B C D E F G H I J K L M N O P);
