//! What a builder and a stream have in common, which is all but where their bytes wait.

use std::io::Write;
use std::ops::Range;

use super::writer::FitsWriter;
use crate::encode::batch::{ColumnData, Refusal};
use crate::encode::row::{Row, RowCells};
use crate::encode::row_encoder::RowEncoder;
use crate::error::{ColumnProblem, Error, Result};
use crate::heap::Allocator;
use crate::layout::definition::TableDefinition;
use crate::layout::report::Report;
use crate::layout::resolve::Layout;
use crate::schema::row_shape::ArrayColumn;
use crate::store::emit::ResolvedTable;
use crate::store::table_data::TableData;
use crate::syntax::tform::Descriptor;

/// Bytes staged at once from borrowed columns, so that they are still cached when placed.
const RUN_BYTES: u64 = 128 << 10;
/// A wide table needs longer runs, to spread the cost of visiting each column.
const RUN_BYTES_PER_COLUMN: u64 = 1024;
const MAX_RUN_BYTES: u64 = 8 << 20;
/// What the encoder keeps for each array, beside its bytes.
const ARRAY_OVERHEAD: u64 = 48;
/// The bytes of single rows that are gathered before their arrays are placed.
const GATHERED_BYTES: usize = 16 << 10;

#[derive(Debug)]
pub(crate) struct OpenTable {
    pub definition: TableDefinition,
    pub data: TableData,
    encoder: RowEncoder,
    /// The single rows that are committed together.
    rows_to_gather: usize,
    /// Set while rows are being committed, so that it stays set if that fails or panics.
    is_broken: bool,
}

impl OpenTable {
    pub fn new(definition: TableDefinition, data: TableData) -> Self {
        // A builder reports an allocator's fault at once, so only rows that need none can wait.
        let may_wait = data.is_streaming() || data.extent().is_back_to_back();
        let room = if may_wait { GATHERED_BYTES } else { 0 };
        let rows_to_gather = (room / staged_row_bytes(&data).max(1) as usize).max(1);
        let encoder = RowEncoder::new(&definition.schema, data.descriptor());
        Self { definition, data, encoder, rows_to_gather, is_broken: false }
    }

    #[inline]
    pub fn rows(&self) -> u64 {
        self.data.extent().rows() + self.encoder.accepted_rows() as u64
    }

    #[inline]
    pub fn check_room(&self, more: u64) -> Result<()> {
        let found = self.rows().saturating_add(more);
        match self.definition.options.rows {
            _ if self.is_broken => Err(Error::Broken),
            Some(declared) if found > declared => Err(Error::RowCount { declared, found }),
            _ => Ok(()),
        }
    }

    /// Starts a table that streams into the file as its next HDU.
    pub fn streaming<W: Write>(
        definition: TableDefinition,
        allocator: &impl Allocator,
        heap_sizes: &[u64],
        file: &FitsWriter<W>,
    ) -> Result<Self> {
        let header = |layout: &_| definition.header(layout, file.has_checksums());
        let data =
            file.begin_data(definition.extent(allocator), &definition.options, heap_sizes, header)?;
        Ok(Self::new(definition, data))
    }

    /// Completes such a table. `more` sees its report, and adds notices to it, while the table can
    /// still be refused and tried again.
    pub fn end<W: Write>(
        &mut self,
        allocator: &mut impl Allocator,
        file: &mut FitsWriter<W>,
        more: impl FnOnce(&mut ResolvedTable) -> Result<()>,
    ) -> Result<Report> {
        self.complete(allocator)?;
        let mut resolved = self.resolve(file.has_checksums())?;
        more(&mut resolved)?;
        file.announce_table(&mut resolved.report)?;
        self.is_broken = true;
        file.end_data(&mut self.data, resolved)
    }

    #[cfg(feature = "arrow")]
    pub fn row_bytes(&self) -> u64 {
        self.definition.schema.shape.width(Descriptor::P.width()) as u64
    }

    /// For a caller who has failed after adding only some of its rows.
    #[cfg(feature = "convert")]
    pub fn break_unless(&mut self, is_sound: bool) {
        self.is_broken |= !is_sound;
    }

    fn has_waiting_rows(&self) -> bool {
        self.encoder.accepted_rows() > 0
    }

    /// Whether every array has its place.
    pub fn is_complete(&self) -> bool {
        !self.has_waiting_rows() && !self.data.extent().has_waiting_arrays()
    }

    /// Gives every array its place.
    pub fn complete(&mut self, allocator: &mut impl Allocator) -> Result<()> {
        self.commit(allocator)?;
        self.check_room(0)?;
        self.is_broken = true;
        self.data.place_waiting(allocator)?;
        self.is_broken = false;
        Ok(())
    }

    /// Adds the rows that wait in the encoder to the data.
    fn commit(&mut self, allocator: &mut impl Allocator) -> Result<()> {
        if !self.has_waiting_rows() {
            return Ok(());
        }
        self.is_broken = true;
        self.data.push(self.encoder.take(), allocator)?;
        // A stream cannot change its options, so it need not go on to the end to learn this.
        let is_hopeless = self.data.extent().has_outgrown_p()
            && self.definition.options.descriptor.map_or_else(
                || self.data.extent().shape().asked.contains(&Some(Descriptor::P)),
                |own| own == Descriptor::P,
            )
            && self.data.is_streaming();
        if is_hopeless {
            self.data.extent().resolve(&self.definition.options)?;
        }
        self.is_broken = false;
        Ok(())
    }

    #[inline]
    pub fn push_row(&mut self, allocator: &mut impl Allocator, row: impl Row) -> Result<()> {
        self.push_row_with(allocator, |cells| {
            cells.check_count(row.cell_count())?;
            row.push_all(cells)
        })
    }

    #[inline]
    pub fn push_row_with(
        &mut self,
        allocator: &mut impl Allocator,
        fill: impl FnOnce(&mut RowCells<'_>) -> Result<()>,
    ) -> Result<()> {
        self.check_room(1)?;
        self.encoder.begin(self.rows_to_gather);
        let (schema, row) = (&self.definition.schema, self.rows() + 1);
        RowCells::encode(schema, &mut self.encoder, row, fill)?;
        let (rows, array_bytes) =
            (self.encoder.accepted_rows(), self.encoder.accepted_array_bytes());
        if rows < self.rows_to_gather && (array_bytes as u64) < RUN_BYTES / 2 {
            return Ok(());
        }
        self.commit(allocator)
    }

    /// `rows` is for a caller who knows; otherwise the columns tell.
    pub fn push_columns(
        &mut self,
        allocator: &mut impl Allocator,
        columns: &[ColumnData<'_>],
        rows: Option<usize>,
    ) -> Result<()> {
        self.commit(allocator)?;
        let rows = self.count_rows(columns, rows)?;
        self.check_room(rows as u64)?;
        let runs = self.runs(columns, rows);
        // A batch is all or nothing, so whatever could fail after the first run is rehearsed.
        let fields = &self.definition.schema.fields;
        let doubtful: Vec<usize> = (0..columns.len())
            .filter(|&index| !columns[index].always_stages(&fields[index]))
            .collect();
        if runs.len() > 1 && !doubtful.is_empty() {
            self.encode_runs(columns, &doubtful, &runs, |_, _| Ok(()))?;
        }
        self.expect_whole_table(columns, rows);
        self.encode_runs(columns, &Vec::from_iter(0..columns.len()), &runs, |table, rows| {
            table.encoder.accept(rows);
            table.commit(allocator)
        })
    }

    /// A batch that may be the whole table tells where each column's arrays will lie.
    fn expect_whole_table(&mut self, columns: &[ColumnData<'_>], rows: usize) {
        let may_be_whole = self
            .definition
            .options
            .rows
            .map_or(!self.data.is_streaming(), |all| all == rows as u64);
        if may_be_whole && self.data.wants_column_sizes() {
            let fields = &self.definition.schema.fields;
            let size = |column: &ArrayColumn<'_>| {
                columns[column.index].heap_bytes(&fields[column.index], 0..rows)
            };
            self.data.expect_columns(
                &self.definition.array_columns().iter().map(size).collect::<Vec<_>>(),
            );
        }
    }

    #[cfg(feature = "arrow")]
    pub fn rehearse(&mut self, columns: &[ColumnData<'_>], rows: usize) -> Result<()> {
        self.encode_runs(
            columns,
            &Vec::from_iter(0..columns.len()),
            &self.runs(columns, rows),
            |_, _| Ok(()),
        )
    }

    fn encode_runs(
        &mut self,
        columns: &[ColumnData<'_>],
        chosen: &[usize],
        runs: &[Range<usize>],
        mut on_staged: impl FnMut(&mut Self, usize) -> Result<()>,
    ) -> Result<()> {
        let (first_row, mut bounds) = (self.data.extent().rows(), Vec::new());
        for run in runs {
            self.encoder.begin(run.len());
            for &index in chosen {
                let field = &self.definition.schema.fields[index];
                let staged =
                    columns[index].stage(field, run.clone(), &mut self.encoder, &mut bounds);
                staged.map_err(|refusal| self.blame(index, first_row, refusal))?;
            }
            on_staged(self, run.len())?;
        }
        Ok(())
    }

    fn count_rows(&self, columns: &[ColumnData<'_>], mut rows: Option<usize>) -> Result<usize> {
        let (fields, first_row) = (&self.definition.schema.fields, self.data.extent().rows());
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

    /// Cuts a batch into runs that are one row, or else at most the size to encode at once.
    fn runs(&self, columns: &[ColumnData<'_>], rows: usize) -> Vec<Range<usize>> {
        let (fields, row_bytes) = (&self.definition.schema.fields, staged_row_bytes(&self.data));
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
        self.data.extent().resolve(&self.definition.options)
    }

    /// Takes the committed rows as the whole table.
    pub fn resolve(&self, checksums: bool) -> Result<ResolvedTable> {
        let layout = self.layout()?;
        if let Some(declared) =
            self.definition.options.rows.filter(|&declared| declared != layout.naxis2)
        {
            return Err(Error::RowCount { declared, found: layout.naxis2 });
        }
        let header = self.definition.header(&layout, checksums)?;
        let notices = self.definition.notices(&header);
        let mut resolved = ResolvedTable::new(&self.data, layout, header)?;
        resolved.report.add_notices(notices);
        Ok(resolved)
    }
}

/// What the encoder keeps for a row, beside its arrays' bytes.
fn staged_row_bytes(data: &TableData) -> u64 {
    let shape = data.extent().shape();
    shape.fixed_bytes as u64 + ARRAY_OVERHEAD * shape.descriptor_count() as u64
}
