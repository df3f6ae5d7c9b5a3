//! A table that is held in memory until it is written.

use std::sync::{Mutex, PoisonError, RwLock, RwLockReadGuard};

use super::open_table::OpenTable;
use crate::encode::batch::ColumnData;
use crate::encode::row::{Row, RowCells};
use crate::error::Result;
use crate::header::Header;
use crate::header::card::Card;
use crate::heap::{Allocator, Packed};
use crate::layout::definition::TableDefinition;
use crate::layout::options::TableOptions;
use crate::layout::report::Report;
use crate::schema::checked::Schema;
use crate::store::table_data::TableData;

/// A table in memory, which can be written any number of times.
///
/// A refused row or batch leaves it exactly as it was. For a table larger than memory, or for
/// the greatest speed, use [`TableWriter`](crate::TableWriter), which gives the same bytes.
///
/// ```
/// use fitsheap::{Card, Column, Schema, TableBuilder};
///
/// let schema = Schema::new([Column::scalar::<i32>("ID"), Column::variable::<f32>("FLUX")])?;
/// let mut table = TableBuilder::new(schema);
/// table.add_card(Card::new("EXTNAME", "SPECTRA")?)?;
/// table.push_row((1, [1.0_f32, 2.5]))?;
///
/// let error = table.push_row((2, [1.0_f64])).unwrap_err();
/// assert!(error.to_string().starts_with(r#"row 2, column "FLUX": it takes f32, not f64"#));
///
/// let mut file = Vec::new();
/// assert_eq!(table.write_to(&mut file)?.naxis2, 1);
/// # Ok::<(), fitsheap::Error>(())
/// ```
#[derive(Debug)]
pub struct TableBuilder<A = Packed> {
    schema: Schema,
    /// Locked only so that a method that takes `&self` can commit the rows that wait.
    open: RwLock<OpenTable>,
    allocator: Mutex<A>,
}

impl TableBuilder {
    /// An empty table with a [`Packed`] heap.
    pub fn new(schema: Schema) -> Self {
        Self::with_allocator(schema, Packed)
    }
}

impl<A: Allocator> TableBuilder<A> {
    /// An empty table whose heap `allocator` lays out.
    pub fn with_allocator(schema: Schema, allocator: A) -> Self {
        let definition = TableDefinition::new(schema.clone(), TableOptions::new());
        let data = TableData::in_memory(definition.extent(&allocator));
        Self {
            schema,
            open: RwLock::new(OpenTable::new(definition, data)),
            allocator: Mutex::new(allocator),
        }
    }

    /// Replaces the options. They may change at any time, also after a failed write.
    pub fn set_options(&mut self, options: TableOptions) {
        self.unlocked().0.definition.options = options;
    }

    /// Adds a card to the table's header, after the columns' cards.
    pub fn add_card(&mut self, card: Card) -> Result<()> {
        self.unlocked().0.definition.add_card(card)
    }

    /// Starts the table's header from this one, which may be another table's.
    ///
    /// Its structural cards are computed again, and the columns keep their forms. A column's
    /// cards go to the column that has its TTYPE, or else to the one with its number.
    pub fn set_header(&mut self, header: &Header) -> Result<()> {
        let definition = &mut self.unlocked().0.definition;
        definition.set_header(header)?;
        self.schema = definition.schema.clone();
        Ok(())
    }

    /// Adds one row.
    #[inline]
    pub fn push_row(&mut self, row: impl Row) -> Result<()> {
        let (open, allocator) = self.unlocked();
        open.push_row(allocator, row)
    }

    /// Adds one row, whose cells `fill` gives one at a time.
    ///
    /// ```
    /// use fitsheap::{Column, Schema, TableBuilder};
    ///
    /// let bands = (0..2000).map(|band| Column::scalar::<f64>(format!("BAND{band}")));
    /// let schema = Schema::new([Column::text("NAME", 8)].into_iter().chain(bands))?;
    /// let mut table = TableBuilder::new(schema);
    /// table.push_row_with(|row| {
    ///     row.push("Vega")?;
    ///     (0..2000).try_for_each(|band| row.push(f64::from(band)))
    /// })?;
    /// # Ok::<(), fitsheap::Error>(())
    /// ```
    pub fn push_row_with(
        &mut self,
        fill: impl FnOnce(&mut RowCells<'_>) -> Result<()>,
    ) -> Result<()> {
        let (open, allocator) = self.unlocked();
        open.push_row_with(allocator, fill)
    }

    /// Adds a batch of rows, given column by column. One bad cell refuses the whole batch.
    pub fn push_columns(&mut self, columns: &[ColumnData<'_>]) -> Result<()> {
        let (open, allocator) = self.unlocked();
        open.push_columns(allocator, columns, None)
    }

    #[inline]
    fn unlocked(&mut self) -> (&mut OpenTable, &mut A) {
        (
            self.open.get_mut().unwrap_or_else(PoisonError::into_inner),
            self.allocator.get_mut().unwrap_or_else(PoisonError::into_inner),
        )
    }

    fn read(&self) -> RwLockReadGuard<'_, OpenTable> {
        self.open.read().unwrap_or_else(PoisonError::into_inner)
    }

    /// The table with all its rows.
    pub(crate) fn committed(&self) -> Result<RwLockReadGuard<'_, OpenTable>> {
        if !self.read().is_complete() {
            let mut allocator = self.allocator.lock().unwrap_or_else(PoisonError::into_inner);
            self.open.write().unwrap_or_else(PoisonError::into_inner).complete(&mut *allocator)?;
        }
        Ok(self.read())
    }

    /// The table's columns.
    pub fn schema(&self) -> &Schema {
        &self.schema
    }

    /// The number of rows so far.
    pub fn rows(&self) -> u64 {
        self.read().rows()
    }

    /// The report that writing the table now, without checksums, would give.
    pub fn report(&self) -> Result<Report> {
        Ok(self.committed()?.resolve(false)?.report)
    }
}
