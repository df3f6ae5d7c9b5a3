//! Streams the rows and arrays of existing tables into a new one.

use super::cell_move::CellBuffers;
use super::copier::HeapCopier;
use super::replay::{Aliases, HeapReplay, Loading};
use super::row_plan::{ArraySource, RowPlan};
use crate::disk::{self, CHUNK, watch};
use crate::error::Result;
use crate::header::Header;
use crate::heap::column_order::astropy_notice;
use crate::heap::{Allocator, ArrayQueue, CellIndex, Preset, Span};
use crate::layout::extent::TableExtent;
use crate::layout::options::TableOptions;
use crate::layout::report::Report;
use crate::layout::resolve::{Layout, Placed};
use crate::read::arrays::Array;
use crate::read::table::FoundTable;
use crate::schema::row_shape::{ArrayColumn, RowShape};
use crate::store::emit::ResolvedTable;
use crate::store::table_data::TableData;
use crate::syntax::tform::Descriptor;
use crate::write::destination::AnyWriter;

/// What a table's arrays will come to under a layout.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct HeapForecast {
    pub least_bytes: u64,
    pub keeps_aliases: bool,
}

impl HeapForecast {
    /// Sharing may shrink an ordinary heap to nothing. One that aliases expand is taken at its
    /// worst, since just reading it all could take for ever.
    pub fn of(table: &FoundTable<'_>, payload: u64, preset: Preset) -> Result<Self> {
        let distinct = if preset.is_sharing {
            Aliases::distinct_bytes(table, payload, table.heap_len())?
        } else {
            None
        };
        Ok(Self {
            least_bytes: if preset.is_sharing { distinct.unwrap_or(0) } else { payload },
            keeps_aliases: distinct.is_some(),
        })
    }
}

pub(super) struct TableFiller<'a> {
    data: TableData,
    allocator: Box<dyn Allocator + Send + Sync>,
    loading: Loading,
    options: TableOptions,
    header: &'a dyn Fn(&Layout) -> Result<Header>,
}

impl<'a> TableFiller<'a> {
    /// `options` declare the table's rows. `heap_sizes` are the least bytes of each column, or of all.
    pub fn start(
        shape: RowShape,
        columns: &[ArrayColumn<'_>],
        preset: Preset,
        options: TableOptions,
        heap_sizes: &[u64],
        header: &'a dyn Fn(&Layout) -> Result<Header>,
        out: &AnyWriter<'_>,
    ) -> Result<Self> {
        let allocator = preset.allocator();
        let extent = TableExtent::new(shape, columns, &allocator);
        let data = out.begin_data(extent, &options, heap_sizes, header)?;
        let loading =
            if preset.is_sharing { Loading::UnlessLongButHashed } else { Loading::UnlessLong };
        Ok(Self { data, allocator, loading, options, header })
    }

    pub fn descriptor(&self) -> Descriptor {
        self.data.descriptor()
    }

    pub fn add(
        &mut self,
        table: &FoundTable<'_>,
        plan: &RowPlan,
        keeps_aliases: bool,
    ) -> Result<()> {
        let extent = self.data.extent();
        let copier = extent.is_back_to_back().then(|| HeapCopier::new(extent));
        let mut mover = ArrayMover {
            table,
            copier,
            replay: HeapReplay::new(self.loading, keeps_aliases),
            buffers: CellBuffers::default(),
        };
        let (old_width, mut new_rows, mut placed) = (table.naxis1 as usize, Vec::new(), Vec::new());
        let mut add_rows = |rows: &[u8], count: usize| {
            // New rows may be far wider than the old.
            for (done, count) in
                disk::pieces(0..count as u64, (2 * CHUNK / plan.width().max(1)).max(1))
            {
                let (rows, first) = (
                    &rows[done as usize * old_width..][..count * old_width],
                    self.data.extent().rows(),
                );
                placed.clear();
                for row in 0..count {
                    for (slot, source) in plan.arrays.iter().enumerate() {
                        let cell = CellIndex { row: first + row as u64, slot };
                        placed.push(mover.place(
                            source,
                            &rows[row * old_width..],
                            cell,
                            &mut self.data,
                            &mut self.allocator,
                        )?);
                    }
                }
                plan.apply(table, rows, count, &mut new_rows)?;
                self.data.push_rows(&mut new_rows, &placed)?;
                self.data.extent_and_heap().0.count_rows(count as u64);
            }
            Ok(())
        };
        match (old_width, plan.width()) {
            (0, 0) => self.data.extent_and_heap().0.count_rows(table.rows),
            (0, _) => add_rows(&[], table.rows as usize)?,
            _ => table.for_each_rows(|_, rows| add_rows(rows, rows.len() / old_width))?,
        }
        (0..plan.arrays.len()).try_for_each(|slot| mover.flush(&mut self.data, slot))
    }

    /// `lead` says in a notice which table this is.
    pub fn finish(mut self, out: &mut AnyWriter<'_>, lead: &str) -> Result<Report> {
        self.data.place_waiting(&mut self.allocator)?;
        let layout = self.data.extent().resolve(&self.options)?;
        let header = (self.header)(&layout)?;
        let mut resolved = ResolvedTable::new(&self.data, layout, header)?;
        if !resolved.is_in_column_order {
            resolved.report.notice_details.push(astropy_notice(lead));
            watch::announce(&resolved.report.notice_details)?;
        }
        out.end_data(&mut self.data, resolved)
    }
}

/// Takes one old table's arrays to the new heap.
struct ArrayMover<'a> {
    table: &'a FoundTable<'a>,
    copier: Option<HeapCopier>,
    replay: HeapReplay,
    buffers: CellBuffers,
}

impl ArrayMover<'_> {
    #[inline]
    fn place(
        &mut self,
        source: &ArraySource,
        row: &[u8],
        cell: CellIndex,
        data: &mut TableData,
        allocator: &mut impl Allocator,
    ) -> Result<Placed> {
        let table = self.table;
        match source {
            ArraySource::Nothing => Ok(Placed::default()),
            &ArraySource::Heap(slot) => {
                let array = Array { slot: cell.slot, ..table.array_in(row, cell.row, slot)? };
                let (extent, heap) = data.extent_and_heap();
                match &mut self.copier {
                    Some(copier) => copier.place(extent, heap, table, array),
                    None => self.replay.place(extent, allocator, heap, table, array),
                }
            }
            ArraySource::Changed(change) => {
                let count = change.apply(table, row, &mut self.buffers)? as u64;
                self.flush(data, cell.slot)?;
                let buffer = &self.buffers.new;
                let spans = &[Span { count, start: 0, end: buffer.len() }];
                let (extent, heap) = data.extent_and_heap();
                extent.place(allocator, heap, cell, ArrayQueue { buffer, spans })
            }
        }
    }

    fn flush(&mut self, data: &mut TableData, slot: usize) -> Result<()> {
        let (extent, heap) = data.extent_and_heap();
        self.copier.as_mut().map_or(Ok(()), |copier| copier.flush(extent, heap, self.table, slot))
    }
}
