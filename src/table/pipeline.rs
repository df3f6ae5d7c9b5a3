//! What a builder and a stream have in common, which is all but where their bytes wait.

use std::ops::Range;

use super::batch::{ColumnData, Refusal};
use super::body::Body;
use super::describe;
use super::emit::Resolved;
use super::layout::{ArrayColumn, Layout, Tally};
use super::options::TableOptions;
use super::row::{Row, RowCells};
use super::schema::Schema;
use super::staging::{Accepted, Staging};
use crate::error::{CardProblem, ColumnProblem, Error, Result};
use crate::format::card::{Card, Cards};
use crate::format::header::Header;
use crate::format::tform::Descriptor;
use crate::heap::Allocator;

/// Bytes staged at once from borrowed columns, so that they are still cached when placed.
const RUN_BYTES: u64 = 128 << 10;
/// A wide table needs longer runs, to spread the cost of visiting each column.
const RUN_BYTES_PER_COLUMN: u64 = 1024;
const MAX_RUN_BYTES: u64 = 8 << 20;
/// What staging keeps for each array, beside its bytes.
const ARRAY_OVERHEAD: u64 = 48;
/// The bytes of single rows that a stream gathers before it places their arrays.
const GATHERED_BYTES: usize = 16 << 10;

/// All that goes into a table's header, but for its layout.
#[derive(Debug)]
pub(crate) struct Definition {
    pub schema: Schema,
    pub options: TableOptions,
    cards: Cards,
}

impl Definition {
    pub fn new(schema: Schema, options: TableOptions) -> Self {
        Self { schema, options, cards: Cards::default() }
    }

    pub fn array_columns(&self) -> Vec<ArrayColumn<'_>> {
        let columns =
            self.schema.columns.iter().enumerate().filter(|(_, column)| column.has_descriptor());
        columns
            .map(|(index, column)| ArrayColumn {
                index,
                name: column.name(),
                letter: column.data_type().letter(),
                least_emax: column.emax.unwrap_or(0),
            })
            .collect()
    }

    pub fn tally(&self, allocator: &(impl Allocator + ?Sized)) -> Tally {
        Tally::new(self.schema.shape.clone(), &self.array_columns(), allocator)
    }

    pub fn add_card(&mut self, card: &Card) -> Result<()> {
        match card.unique_keyword() {
            Some(keyword) if self.schema.own_keywords.contains(&keyword) => {
                Err(card.refused(CardProblem::Duplicate))
            }
            _ => self.cards.add(card),
        }
    }

    pub fn header(&self, layout: &Layout, checksums: bool) -> Result<Header> {
        let mut header =
            describe::header(&self.schema, layout, self.options.wide_style.unwrap_or_default())?;
        header.add_cards(&self.cards.records);
        if checksums {
            header.reserve_checksums();
        }
        Ok(header)
    }
}

#[derive(Debug)]
pub(crate) struct Pipeline<A> {
    pub definition: Definition,
    pub body: Body,
    allocator: A,
    staging: Staging,
    /// The single rows that are committed together. A builder must be up to date after each.
    rows_to_gather: usize,
    /// Set while rows are being committed, so that it stays set if that fails or panics.
    is_broken: bool,
}

impl<A: Allocator> Pipeline<A> {
    pub fn new(definition: Definition, body: Body, allocator: A) -> Self {
        let room = if body.heap.files.is_some() { GATHERED_BYTES } else { 0 };
        let rows_to_gather = (room / staged_row_bytes(&body).max(1) as usize).max(1);
        let staging = Staging::default();
        Self { definition, body, allocator, staging, rows_to_gather, is_broken: false }
    }

    #[inline]
    pub fn rows(&self) -> u64 {
        self.body.tally.rows + self.staging.accepted.rows as u64
    }

    #[inline]
    fn check_room(&self, more: usize) -> Result<()> {
        let found = self.rows() + more as u64;
        match self.definition.options.rows {
            _ if self.is_broken => Err(Error::Broken),
            Some(declared) if found > declared => Err(Error::RowCount { declared, found }),
            _ => Ok(()),
        }
    }

    /// Adds the rows that wait in staging to the body.
    #[inline]
    pub fn commit(&mut self) -> Result<()> {
        if self.staging.accepted.rows == 0 {
            return Ok(());
        }
        self.is_broken = true;
        self.staging.commit(&mut self.body, &mut self.allocator)?;
        // A stream cannot change its options, so it need not go on to the end to learn this.
        let is_hopeless = self.body.tally.has_outgrown_p()
            && self.definition.options.descriptor == Some(Descriptor::P)
            && self.body.heap.files.is_some();
        if is_hopeless {
            self.body.tally.resolve(&self.definition.options)?;
        }
        self.is_broken = false;
        Ok(())
    }

    #[inline]
    pub fn push_row(&mut self, row: impl Row) -> Result<()> {
        self.push_row_with(|cells| {
            cells.check_count(row.cell_count())?;
            row.push_all(cells)
        })
    }

    #[inline]
    pub fn push_row_with(
        &mut self,
        fill: impl FnOnce(&mut RowCells<'_>) -> Result<()>,
    ) -> Result<()> {
        self.check_room(1)?;
        self.staging.begin(&self.body, self.rows_to_gather);
        let (schema, row) = (&self.definition.schema, self.rows() + 1);
        let mut cells = RowCells { schema, staging: &mut self.staging, row, given: 0 };
        fill(&mut cells)?;
        cells.check_count(cells.given)?;
        self.staging.accept(1);
        let Accepted { rows, array_bytes, .. } = self.staging.accepted;
        if rows < self.rows_to_gather && (array_bytes as u64) < RUN_BYTES / 2 {
            return Ok(());
        }
        self.commit()
    }

    /// `rows` is for a caller who knows; otherwise the columns tell.
    pub fn push_columns(&mut self, columns: &[ColumnData<'_>], rows: Option<usize>) -> Result<()> {
        self.commit()?;
        let rows = self.count_rows(columns, rows)?;
        self.check_room(rows)?;
        let first_row = self.body.tally.rows;
        let runs = self.runs(columns, rows);
        let all: Vec<usize> = (0..columns.len()).collect();
        // A batch is all or nothing, so whatever could fail after the first run is rehearsed.
        let mut doubtful = all.clone();
        doubtful
            .retain(|&index| !columns[index].always_stages(&self.definition.schema.fields[index]));
        let mut bounds = Vec::new();
        let is_rehearsed = runs.len() > 1 && !doubtful.is_empty();
        for (chosen, is_real) in
            [(&doubtful, false), (&all, true)].into_iter().skip(usize::from(!is_rehearsed))
        {
            for run in &runs {
                self.staging.begin(&self.body, run.len());
                for &index in chosen {
                    let field = &self.definition.schema.fields[index];
                    let staged =
                        columns[index].stage(field, run.clone(), &mut self.staging, &mut bounds);
                    staged.map_err(|refusal| self.blame(index, first_row, refusal))?;
                }
                if is_real {
                    self.staging.accept(run.len());
                    self.commit()?;
                }
            }
        }
        Ok(())
    }

    fn count_rows(&self, columns: &[ColumnData<'_>], mut rows: Option<usize>) -> Result<usize> {
        let (fields, first_row) = (&self.definition.schema.fields, self.body.tally.rows);
        if columns.len() != fields.len() {
            return Err(Error::ColumnCount {
                row: first_row + 1,
                expected: fields.len(),
                found: columns.len(),
            });
        }
        for (index, (column, field)) in columns.iter().zip(fields).enumerate() {
            let blame = |refusal| self.blame(index, first_row, refusal);
            match (rows, column.row_count(field).map_err(blame)?) {
                (Some(expected), Some(found)) if found != expected => {
                    return Err(blame(Refusal::Column(ColumnProblem::RowCount {
                        expected,
                        found,
                    })));
                }
                (_, found) => rows = rows.or(found),
            }
        }
        Ok(rows.unwrap_or(0))
    }

    /// Cuts a batch into runs that are one row, or else at most the size for staging.
    fn runs(&self, columns: &[ColumnData<'_>], rows: usize) -> Vec<Range<usize>> {
        let (fields, row_bytes) = (&self.definition.schema.fields, staged_row_bytes(&self.body));
        let limit = (RUN_BYTES_PER_COLUMN * fields.len() as u64).clamp(RUN_BYTES, MAX_RUN_BYTES);
        let bytes_of = |run: Range<usize>| {
            let heap = columns
                .iter()
                .zip(fields)
                .map(|(column, field)| column.heap_bytes(field, run.clone()));
            heap.sum::<u64>() + row_bytes * run.len() as u64
        };
        let (mut runs, mut start, mut len) = (Vec::new(), 0, (limit / row_bytes.max(1)) as usize);
        while start < rows {
            len = len.clamp(1, rows - start);
            let bytes = bytes_of(start..start + len);
            if bytes <= limit || len == 1 {
                runs.push(start..start + len);
                start += len;
            }
            // Aim a little low, so that the next try mostly fits.
            len = (len as u64 * (limit - limit / 8) / bytes.max(1)) as usize;
        }
        runs
    }

    fn blame(&self, index: usize, first_row: u64, refusal: Refusal) -> Error {
        let column = self.definition.schema.columns[index].name().to_owned();
        match refusal {
            Refusal::Column(problem) => Error::Column { column, problem },
            Refusal::Cell(row, problem) => {
                Error::Cell { row: first_row + row as u64 + 1, column, problem }
            }
        }
    }

    /// The layout of the committed rows.
    pub fn layout(&self) -> Result<Layout> {
        self.check_room(0)?;
        self.body.tally.resolve(&self.definition.options)
    }

    /// Takes the committed rows as the whole table.
    pub fn resolve(&self, checksums: bool) -> Result<Resolved> {
        let layout = self.layout()?;
        if let Some(declared) =
            self.definition.options.rows.filter(|&declared| declared != layout.naxis2)
        {
            return Err(Error::RowCount { declared, found: layout.naxis2 });
        }
        let header = self.definition.header(&layout, checksums)?;
        Resolved::new(&self.body, layout, header)
    }
}

/// What staging keeps for a row, beside its arrays' bytes.
fn staged_row_bytes(body: &Body) -> u64 {
    let shape = &body.tally.shape;
    shape.fixed_bytes as u64 + ARRAY_OVERHEAD * shape.descriptor_count() as u64
}
