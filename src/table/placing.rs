//! Puts encoded arrays in the heap, and keeps emax.

use super::layout::{Placed, Tally};
use crate::error::Result;
use crate::heap::{Allocator, Location, Queue, Span, Store};

/// The store writes a long run on this thread, which pays only if the run was quick to encode.
/// So very short arrays must not add up to one.
const MOST_ARRAYS_IN_RUN: usize = 128;

impl Tally {
    #[inline]
    pub fn raise_emax(&mut self, slot: usize, count: u64) {
        self.emax[slot] = self.emax[slot].max(count);
    }

    /// Puts the first array of the queue in the heap.
    #[inline(always)]
    pub fn place(
        &mut self,
        allocator: &mut impl Allocator,
        store: &mut impl Store,
        (row, slot): (u64, usize),
        queue: Queue<'_>,
    ) -> Result<Placed> {
        let count = queue.spans[0].count;
        if count == 0 {
            return Ok(Placed::default());
        }
        self.raise_emax(slot, count);
        Ok(Placed { count, location: self.ledger.place(allocator, store, (row, slot), queue)? })
    }

    /// Puts all the queue's arrays, which are those of whole rows, in the heap.
    #[inline(always)]
    pub fn place_all(
        &mut self,
        allocator: &mut impl Allocator,
        store: &mut impl Store,
        Queue { buffer, spans }: Queue<'_>,
        placed: &mut [Placed],
    ) -> Result<()> {
        if self.ledger.is_back_to_back {
            return self.append_all(store, Queue { buffer, spans }, placed);
        }
        let (mut row, mut slot) = (self.rows, 0);
        for (index, placed) in placed.iter_mut().enumerate() {
            let queue = Queue { buffer, spans: &spans[index..] };
            *placed = self.place(allocator, store, (row, slot), queue)?;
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
        store: &mut impl Store,
        Queue { buffer, spans }: Queue<'_>,
        placed: &mut [Placed],
    ) -> Result<()> {
        let (mut offset, mut run) = (self.ledger.end(), 0..0);
        for (index, (&Span { count, start, end }, placed)) in spans.iter().zip(placed).enumerate() {
            if start != run.end || index % MOST_ARRAYS_IN_RUN == 0 {
                self.ledger.append(store, buffer, run)?;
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
        self.ledger.append(store, buffer, run)
    }
}
