use twox_hash::XxHash3_64;

use super::dedup::DEFAULT_BUDGET;
use super::index::{BYTES_PER_ENTRY, Index};
use super::overlap_plan::{Plan, Text};
use super::packed::Packed;
use crate::heap::{Allocator, Placement, Request};

/// Stores the bytes that arrays have in common once, whatever the order of the rows.
///
/// An array that lies inside another shares its bytes, and one that begins with another's end
/// continues it. That suits tables whose rows repeat a growing or sliding window of values, as
/// alert streams do. Joined arrays go where the inner allocator says, and keep its alignment; it
/// should share nothing itself. The cautions about [`Dedup`](super::Dedup) hold here too.
///
/// ```
/// use fitsheap::{Column, Overlap, Packed, Schema, TableBuilder};
///
/// let schema = Schema::new([Column::variable::<f64>("MJD")])?;
/// let mut table = TableBuilder::with_allocator(schema, Overlap::new(Packed));
/// table.push_row(([3.0, 4.0, 5.0],))?;
/// table.push_row(([2.0, 3.0],))?;
/// table.push_row(([1.0, 2.0, 3.0, 4.0],))?;
/// assert_eq!(table.report()?.heap_bytes, 5 * 8);
/// # Ok::<(), fitsheap::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Overlap<A = Packed> {
    inner: A,
    lookahead: usize,
    /// The arrays placed so far, so that equal ones are shared beyond the look-ahead.
    index: Index,
    plan: Plan,
    /// Where each of the plan's runs was stored.
    starts: Vec<Option<Placement>>,
    /// The cell that the plan begins with.
    first_cell: u64,
}

impl<A: Allocator> Overlap<A> {
    /// Shares within a budget of 256 MiB, which holds about 100 MB of arrays at a time.
    pub fn new(inner: A) -> Self {
        Self::with_budget(inner, DEFAULT_BUDGET)
    }

    /// Shares within a budget of memory, taken as needed. Half of it holds arrays.
    ///
    /// A table with more is planned in several stretches, between which only equal arrays are
    /// shared, and [`Report::budget_exhausted`](crate::Report::budget_exhausted) says so.
    pub fn with_budget(inner: A, bytes: usize) -> Self {
        Self {
            inner,
            lookahead: bytes / 2,
            index: Index::new(bytes / 4 / BYTES_PER_ENTRY),
            plan: Plan::default(),
            starts: Vec::new(),
            first_cell: 0,
        }
    }

    /// Enters the joined arrays in the index, which only a table that goes on past the plan needs.
    fn retire_plan(&mut self) {
        for spot in std::mem::take(&mut self.plan).spots().filter(|spot| spot.is_first) {
            if let Some(start) = spot.run().and_then(|run| self.starts[run]) {
                self.index
                    .insert(spot.hash, start.with_offset(start.offset() + u64::from(spot.offset)));
            }
        }
    }

    fn plan_ahead(&mut self, request: &Request<'_>) {
        self.retire_plan();
        let texts = request.upcoming().enumerate().map(|(ahead, bytes)| {
            let element_size = request.element_size_ahead(ahead);
            Text { bytes, element_size, alignment: self.inner.alignment(element_size) }
        });
        let is_known = |hash| self.index.find(hash, |_| true).is_some();
        self.plan = Plan::new(texts, is_known);
        self.starts = vec![None; self.plan.runs()];
        self.first_cell = request.cell_index();
    }

    fn share_or_store(&mut self, request: &mut Request<'_>, hash: u32) -> Placement {
        self.index.find(hash, |at| request.is_stored_at(at)).unwrap_or_else(|| {
            let placement = self.inner.place(request);
            self.index.insert(hash, placement);
            placement
        })
    }

    /// Stores a run when the first of its arrays is asked about, so the others are still ahead.
    fn store_run(&mut self, request: &mut Request<'_>, run: usize, cell: usize) -> Placement {
        let start = self.inner.place(request);
        let mut end = start;
        for piece in self.plan.pieces(run) {
            let piece = self.plan.bytes(piece, |other| request.bytes_ahead(other - cell));
            request.store(end, piece);
            end = end.with_offset(end.offset() + piece.len() as u64);
        }
        start
    }
}

impl<A: Allocator> Allocator for Overlap<A> {
    fn place(&mut self, request: &mut Request<'_>) -> Placement {
        // Without a look-ahead, what is upcoming varies with the way in.
        if !request.is_looking_ahead() {
            request.note_budget_exhausted();
            self.retire_plan();
            return self.share_or_store(request, XxHash3_64::oneshot(request.bytes()) as u32);
        }
        if request.cell_index() - self.first_cell >= self.plan.cells() as u64 {
            self.plan_ahead(request);
        }
        let cell = (request.cell_index() - self.first_cell) as usize;
        let spot = self.plan.spot(cell);
        let Some(run) = spot.run() else { return self.share_or_store(request, spot.hash) };
        let start = match self.starts[run] {
            Some(start) => start,
            // A wrapper has answered for one of its arrays, which is out of sight by now.
            None if self.plan.begins_before(run, cell) => {
                return self.share_or_store(request, spot.hash);
            }
            None => self.store_run(request, run, cell),
        };
        self.starts[run] = Some(start);
        start.with_offset(start.offset() + u64::from(spot.offset))
    }

    fn alignment(&self, element_size: usize) -> usize {
        self.inner.alignment(element_size)
    }

    fn lookahead(&self) -> usize {
        self.lookahead
    }
}
