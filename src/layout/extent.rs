//! How far a table's rows and heap reach, kept up as they arrive.

use std::ops::Range;

use super::options::TableOptions;
use super::report::{Emax, Report};
use super::resolve::{Demand, Layout, P_HEAP_LIMIT, Placed};
use crate::error::Result;
use crate::heap::{
    self, Allocator, ArrayQueue, BuiltIn, CellIndex, HeapStore, HeapUsage, Location, Span,
};
use crate::schema::row_shape::{ArrayColumn, RowShape};
use crate::syntax::fill_after;
#[cfg(feature = "convert")]
use crate::syntax::tform::Descriptor;

/// The store writes a long run on this thread, which pays only if the run was quick to encode.
/// So very short arrays must not add up to one.
const MOST_ARRAYS_IN_RUN: usize = 128;

/// Whole rows whose descriptors are blank, with their arrays.
pub(crate) struct EncodedRows<'a> {
    pub count: usize,
    pub bytes: &'a mut [u8],
    pub arrays: ArrayQueue<'a>,
    pub nulls_made_empty: u64,
}

/// All that a table's layout and report depend on.
#[derive(Debug)]
pub(crate) struct TableExtent {
    shape: RowShape,
    usage: HeapUsage,
    rows: u64,
    emax: Vec<u64>,
    nulls_made_empty: u64,
}

impl TableExtent {
    pub fn new(
        shape: RowShape,
        columns: &[ArrayColumn<'_>],
        allocator: &(impl Allocator + ?Sized),
    ) -> Self {
        let sources = columns
            .iter()
            .map(|column| (column.index, &*column.name, column.letter.element_size()));
        let usage = HeapUsage::new(
            |size| allocator.alignment(size),
            allocator.only_appends(BuiltIn),
            sources,
        );
        let emax = columns.iter().map(|column| column.least_emax).collect();
        Self { shape, usage, rows: 0, emax, nulls_made_empty: 0 }
    }

    #[inline]
    pub fn shape(&self) -> &RowShape {
        &self.shape
    }

    #[inline]
    pub fn rows(&self) -> u64 {
        self.rows
    }

    #[inline]
    pub fn count_rows(&mut self, rows: u64) {
        self.rows += rows;
    }

    #[inline]
    pub fn count_nulls_made_empty(&mut self, nulls: u64) {
        self.nulls_made_empty += nulls;
    }

    /// Books an array that shares the place of an earlier one.
    pub fn count_alias(&mut self, len: u64) {
        self.usage.count_alias(len);
    }

    pub fn is_back_to_back(&self) -> bool {
        self.usage.is_back_to_back
    }

    /// Where the next array goes, in a heap whose arrays lie back to back.
    #[inline]
    pub fn heap_end(&self) -> u64 {
        self.usage.end()
    }

    /// Stores the next bytes of such a heap.
    #[inline]
    pub fn append(
        &mut self,
        store: &mut impl HeapStore,
        buffer: &[u8],
        run: Range<usize>,
    ) -> Result<()> {
        self.usage.append(store, buffer, run)
    }

    /// The layout of the rows so far.
    pub fn resolve(&self, options: &TableOptions) -> Result<Layout> {
        let (starts, heap_len) = self.usage.join();
        Demand { starts, heap_len, ..self.demand(self.rows) }.resolve(options)
    }

    /// The layout that `rows` rows will have if their heap is neither empty nor over 2 GiB.
    pub fn predict(&self, rows: u64, options: &TableOptions) -> Result<Layout> {
        self.demand(rows).resolve(options)
    }

    fn demand(&self, rows: u64) -> Demand<'_> {
        let Self { shape, usage, emax, .. } = self;
        Demand { shape, usage, emax, rows, starts: vec![0], heap_len: u64::from(!emax.is_empty()) }
    }

    /// Whether the heap is certainly too large for P descriptors by now.
    #[inline]
    pub fn has_outgrown_p(&self) -> bool {
        self.usage.payload - self.usage.shared > P_HEAP_LIMIT
    }

    pub fn report(&self, layout: &Layout, header_bytes: u64) -> Report {
        let HeapUsage { payload, shared, budget_exhausted, .. } = self.usage;
        let fill_bytes = fill_after(layout.data_len());
        let emax = self.usage.columns().zip(&layout.emax);
        Report {
            naxis1: layout.naxis1,
            naxis2: layout.naxis2,
            theap: layout.theap(),
            pcount: layout.pcount(),
            descriptor: layout.descriptor,
            emax: emax.map(|(column, &emax)| Emax { column: column.to_owned(), emax }).collect(),
            header_bytes,
            gap_bytes: layout.gap,
            heap_bytes: layout.heap_len,
            payload_bytes: payload,
            shared_bytes: shared,
            padding_bytes: layout.heap_len - (payload - shared),
            fill_bytes,
            hdu_bytes: header_bytes + layout.data_len() + fill_bytes,
            nulls_made_empty: self.nulls_made_empty,
            budget_exhausted,
            notices: Vec::new(),
            notice_details: Vec::new(),
        }
    }

    #[inline]
    pub fn raise_emax(&mut self, slot: usize, count: u64) {
        self.emax[slot] = self.emax[slot].max(count);
    }

    /// Puts the first array of the queue in the heap.
    #[inline(always)]
    pub fn place(
        &mut self,
        allocator: &mut impl Allocator,
        store: &mut impl HeapStore,
        cell: CellIndex,
        queue: ArrayQueue<'_>,
    ) -> Result<Placed> {
        let count = queue.spans[0].count;
        if count == 0 {
            return Ok(Placed::default());
        }
        self.raise_emax(cell.slot, count);
        Ok(Placed { count, location: heap::place(allocator, &mut self.usage, store, cell, queue)? })
    }

    /// Puts all the queue's arrays, which are those of whole rows, in the heap.
    #[inline(always)]
    pub fn place_all(
        &mut self,
        allocator: &mut impl Allocator,
        store: &mut impl HeapStore,
        ArrayQueue { buffer, spans }: ArrayQueue<'_>,
        placed: &mut [Placed],
    ) -> Result<()> {
        if self.usage.is_back_to_back {
            return self.append_all(store, ArrayQueue { buffer, spans }, placed);
        }
        let (mut row, mut slot) = (self.rows, 0);
        for (index, placed) in placed.iter_mut().enumerate() {
            let queue = ArrayQueue { buffer, spans: &spans[index..] };
            *placed = self.place(allocator, store, CellIndex { row, slot }, queue)?;
            slot += 1;
            if slot == self.emax.len() {
                (row, slot) = (row + 1, 0);
            }
        }
        Ok(())
    }

    /// Stores neighbours in the buffer with one copy.
    #[inline(always)]
    fn append_all(
        &mut self,
        store: &mut impl HeapStore,
        ArrayQueue { buffer, spans }: ArrayQueue<'_>,
        placed: &mut [Placed],
    ) -> Result<()> {
        let (mut offset, mut run) = (self.usage.end(), 0..0);
        for (index, (&Span { count, start, end }, placed)) in spans.iter().zip(placed).enumerate() {
            if start != run.end || index % MOST_ARRAYS_IN_RUN == 0 {
                self.usage.append(store, buffer, run)?;
                run = start..start;
            }
            run.end = end;
            *placed = Placed { count, location: Location { segment: 0, offset } };
            offset += (end - start) as u64;
        }
        let slots = self.emax.len();
        for (slot, emax) in self.emax.iter_mut().enumerate() {
            let (mut longest, mut index) = (*emax, slot);
            while let Some(span) = spans.get(index) {
                (longest, index) = (longest.max(span.count), index + slots);
            }
            *emax = longest;
        }
        self.usage.append(store, buffer, run)
    }
}

/// What a part of a table adds to the whole, when it is laid out by itself.
#[cfg(feature = "convert")]
#[derive(Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub(crate) struct PartExtent {
    pub rows: u64,
    heap_len: u64,
    payload: u64,
    shared: u64,
    emax: Vec<u64>,
    nulls_made_empty: u64,
    budget_exhausted: bool,
}

#[cfg(feature = "convert")]
impl TableExtent {
    pub fn as_part(&self) -> PartExtent {
        let HeapUsage { payload, shared, budget_exhausted, .. } = self.usage;
        PartExtent {
            rows: self.rows,
            heap_len: self.usage.join().1,
            payload,
            shared,
            emax: self.emax.clone(),
            nulls_made_empty: self.nulls_made_empty,
            budget_exhausted,
        }
    }

    /// Its heap becomes the next segment, from 1 on.
    pub fn add_part(&mut self, part: &PartExtent) {
        self.usage.add_part(part.heap_len, self.usage.origin_alignment());
        self.usage.payload += part.payload;
        self.usage.shared += part.shared;
        self.usage.budget_exhausted |= part.budget_exhausted;
        self.rows += part.rows;
        self.nulls_made_empty += part.nulls_made_empty;
        part.emax.iter().enumerate().for_each(|(slot, &emax)| self.raise_emax(slot, emax));
    }

    /// The layout of this part, in a table with these descriptors whose heap has it at `heap_start`.
    pub fn layout_within(&self, descriptors: &[Descriptor], heap_start: u64) -> Layout {
        let (starts, heap_len) = self.usage.join();
        let is_q: Vec<bool> = descriptors.iter().map(|&own| own == Descriptor::Q).collect();
        let descriptor_bytes: usize = descriptors.iter().map(|own| own.width()).sum();
        Layout {
            descriptor: Descriptor::P,
            is_q: if is_q.contains(&true) { is_q } else { Vec::new() },
            naxis1: (self.shape.fixed_bytes + descriptor_bytes) as u64,
            naxis2: self.rows,
            gap: 0,
            heap_len,
            segment_starts: starts.iter().map(|start| heap_start + start).collect(),
            emax: self.emax.clone(),
        }
    }
}
