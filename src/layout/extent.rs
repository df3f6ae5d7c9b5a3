//! How far a table's rows and heap reach, kept up as they arrive.

use super::options::TableOptions;
use super::report::{Emax, Report};
use super::resolve::{Demand, Layout, P_HEAP_LIMIT, Placed};
use crate::error::Result;
use crate::heap::{
    self, Allocator, ArrayQueue, BuiltIn, CellIndex, HeapStore, HeapUsage, LONGEST_WAITING,
    Location, Lookahead, Span,
};
use crate::schema::row_shape::{ArrayColumn, RowShape};
use crate::syntax::fill_after;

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
    pub(super) shape: RowShape,
    pub(super) usage: HeapUsage,
    pub(super) lookahead: Lookahead,
    pub(super) rows: u64,
    pub(super) emax: Vec<u64>,
    pub(super) nulls_made_empty: u64,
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
        let usage =
            HeapUsage::new(|size| allocator.alignment(size), allocator.appending(BuiltIn), sources);
        let emax = columns.iter().map(|column| column.least_emax).collect();
        let lookahead = Lookahead::new(allocator.lookahead(), columns.len());
        Self { shape, usage, lookahead, rows: 0, emax, nulls_made_empty: 0 }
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
        self.usage.column_order.rule_out();
    }

    pub fn is_back_to_back(&self) -> bool {
        self.usage.is_back_to_back
    }

    /// Whether its arrays lie back to back in a segment for each column, which has its index.
    pub fn is_by_column(&self) -> bool {
        self.usage.is_by_column
    }

    /// Where a column's next array goes, in a heap whose arrays lie back to back.
    #[inline]
    pub fn heap_end(&self, slot: usize) -> Location {
        self.usage.end(slot)
    }

    /// Books an array of such a heap, whose bytes the caller will [append](Self::append).
    #[inline]
    pub fn count_array(&mut self, slot: usize, Placed { count, location }: Placed, len: u64) {
        self.raise_emax(slot, count);
        self.usage.column_order.add(slot, location, len);
    }

    /// Stores the next bytes of such a heap.
    #[inline]
    pub fn append(
        &mut self,
        store: &mut impl HeapStore,
        segment: usize,
        buffer: &[u8],
        len: usize,
    ) -> Result<()> {
        self.usage.append(store, segment, buffer, 0..len)
    }

    /// Whether astropy can write the table back without harm.
    pub fn is_in_column_order(&self, layout: &Layout) -> bool {
        self.usage.is_by_column || self.usage.column_order.holds(&layout.segment_starts)
    }

    /// The layout of the rows so far, none of whose arrays may be waiting.
    pub fn resolve(&self, options: &TableOptions) -> Result<Layout> {
        let (starts, heap_len) = self.usage.join();
        let layout = Demand { starts, heap_len, ..self.demand(self.rows) }.resolve(options)?;
        Ok(Layout { tickets: self.lookahead.tickets.clone(), ..layout })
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
        self.usage.payload - self.usage.shared() > P_HEAP_LIMIT
    }

    pub fn report(&self, layout: &Layout, header_bytes: u64) -> Report {
        let HeapUsage { payload, budget_exhausted, .. } = self.usage;
        let shared = self.usage.shared();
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
        if self.lookahead.is_wanted()
            && let Some(location) = self.hold_back(allocator, store, cell, queue)?
        {
            return Ok(Placed { count, location });
        }
        Ok(Placed { count, location: heap::place(allocator, &mut self.usage, store, cell, queue)? })
    }

    /// Gives a ticket for the array, if it can wait.
    #[inline(never)]
    fn hold_back(
        &mut self,
        allocator: &mut impl Allocator,
        store: &mut impl HeapStore,
        cell: CellIndex,
        queue: ArrayQueue<'_>,
    ) -> Result<Option<Location>> {
        let len = queue.first().len();
        let may_wait = |lookahead: &Lookahead| {
            len <= LONGEST_WAITING && lookahead.has_tickets_left() && lookahead.has_room(cell, len)
        };
        if !may_wait(&self.lookahead) {
            self.end_lookahead_early(allocator, store)?;
        }
        may_wait(&self.lookahead).then(|| self.lookahead.add(cell, queue)).transpose()
    }

    /// For an array that cannot join those that wait.
    pub fn end_lookahead_early(
        &mut self,
        allocator: &mut impl Allocator,
        store: &mut impl HeapStore,
    ) -> Result<()> {
        self.usage.budget_exhausted |= self.lookahead.is_wanted();
        self.place_waiting(allocator, store)
    }

    pub fn has_waiting_arrays(&self) -> bool {
        !self.lookahead.is_empty()
    }

    /// Places the arrays that were held back for the allocator to see.
    pub fn place_waiting(
        &mut self,
        allocator: &mut impl Allocator,
        store: &mut impl HeapStore,
    ) -> Result<()> {
        if self.has_waiting_arrays() {
            let Self { usage, lookahead, .. } = self;
            usage.is_looking_ahead = true;
            lookahead.drain(|cell, queue| heap::place(allocator, usage, store, cell, queue))?;
            usage.is_looking_ahead = false;
        }
        Ok(())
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
            self.append_all(store, ArrayQueue { buffer, spans }, placed)?;
            self.count_all(spans, placed);
            return Ok(());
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
        let lanes = if self.usage.is_by_column { self.emax.len() } else { 1 };
        for lane in 0..lanes {
            let Location { segment, mut offset } = self.usage.end(lane);
            let (mut run, mut arrays_in_run) = (0..0, 0);
            let mut index = lane;
            while let Some((&Span { count, start, end }, placed)) =
                spans.get(index).zip(placed.get_mut(index))
            {
                if start != run.end || arrays_in_run == MOST_ARRAYS_IN_RUN {
                    self.usage.append(store, segment, buffer, run)?;
                    (run, arrays_in_run) = (start..start, 0);
                }
                run.end = end;
                arrays_in_run += 1;
                *placed = Placed { count, location: Location { segment, offset } };
                offset += (end - start) as u64;
                index += lanes;
            }
            self.usage.append(store, segment, buffer, run)?;
        }
        Ok(())
    }

    #[inline(always)]
    fn count_all(&mut self, spans: &[Span], placed: &[Placed]) {
        let slots = self.emax.len();
        for (slot, emax) in self.emax.iter_mut().enumerate() {
            let (mut longest, mut index) = (*emax, slot);
            while let Some(span) = spans.get(index) {
                (longest, index) = (longest.max(span.count), index + slots);
            }
            *emax = longest;
        }
        if self.usage.is_by_column || !self.usage.column_order.may_hold() {
            return;
        }
        if let (1, Some(first), Some((last, span))) =
            (slots, placed.first(), placed.last().zip(spans.last()))
        {
            let end = last.location.offset + (span.end - span.start) as u64;
            return self.usage.column_order.add(0, first.location, end - first.location.offset);
        }
        for ((span, placed), slot) in spans.iter().zip(placed).zip((0..slots).cycle()) {
            self.usage.column_order.add(slot, placed.location, (span.end - span.start) as u64);
        }
    }
}
