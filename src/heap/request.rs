//! The question that an allocator is asked, and its answer.

use std::fmt;

use super::store::{ArrayQueue, HeapStore, Location};
use super::usage::{CellIndex, HeapUsage};
use crate::error::{Error, IoContext, Result};

/// The bits of an offset in [`Placement::to_bits`].
const OFFSET_BITS: u32 = 44;

/// A place in the heap. It comes from [`Request::end_of`] and belongs to that table.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[must_use]
pub struct Placement {
    location: Location,
    hole_byte: u8,
}

impl Placement {
    #[inline]
    pub(super) fn location(self) -> Location {
        self.location
    }

    #[inline]
    pub(super) fn hole_byte(self) -> u8 {
        self.hole_byte
    }

    #[inline]
    pub(super) fn at(location: Location) -> Self {
        Self { location, hole_byte: 0 }
    }

    /// Bytes from the start of its segment.
    #[inline]
    pub fn offset(self) -> u64 {
        self.location.offset
    }

    /// Another offset in the same segment.
    #[inline]
    pub fn with_offset(self, offset: u64) -> Self {
        Self { location: Location { offset, ..self.location }, ..self }
    }

    /// This place, or the next one whose offset is a multiple of `alignment`.
    #[inline]
    pub fn aligned_to(self, alignment: usize) -> Self {
        let (offset, alignment) = (self.offset(), alignment as u64);
        let aligned = if alignment.is_power_of_two() {
            offset.checked_add(offset.wrapping_neg() & (alignment - 1))
        } else {
            offset.checked_next_multiple_of(alignment)
        };
        self.with_offset(aligned.unwrap_or(u64::MAX))
    }

    /// The place in 8 bytes, for an allocator that remembers millions. `None` past 16 TiB or a
    /// million segments.
    #[inline]
    pub fn to_bits(self) -> Option<u64> {
        let (segment, offset) = (self.location.segment as u64, self.location.offset);
        (offset >> OFFSET_BITS == 0 && segment >> (64 - OFFSET_BITS) == 0)
            .then_some(segment << OFFSET_BITS | offset)
    }

    /// The place that [`to_bits`](Self::to_bits) gave these bits for.
    #[inline]
    pub fn from_bits(bits: u64) -> Self {
        Self::at(Location {
            segment: (bits >> OFFSET_BITS) as usize,
            offset: bits & ((1 << OFFSET_BITS) - 1),
        })
    }

    /// Fills the hole that this placement leaves before it with `byte` in place of zeros.
    pub fn with_hole_byte(self, byte: u8) -> Self {
        Self { hole_byte: byte, ..self }
    }
}

/// One array that needs a place, and a view of the heap so far.
pub struct Request<'a> {
    queue: ArrayQueue<'a>,
    cell: CellIndex,
    lane: usize,
    usage: &'a mut HeapUsage,
    store: &'a mut dyn HeapStore,
    /// Spares the writer a second comparison when it checks the answer.
    verified: Option<Location>,
    failure: Option<Error>,
}

impl<'a> Request<'a> {
    #[inline(always)]
    pub(super) fn new(
        usage: &'a mut HeapUsage,
        store: &'a mut dyn HeapStore,
        cell: CellIndex,
        queue: ArrayQueue<'a>,
    ) -> Self {
        Self { queue, cell, lane: 0, usage, store, verified: None, failure: None }
    }

    /// Whether the allocator's answer shares bytes that are already stored.
    #[inline(always)]
    pub(super) fn judge(&mut self, answer: Location) -> Result<bool> {
        let is_shared = self.usage.is_used(answer) && self.is_stored_at(Placement::at(answer));
        self.failure.take().map_or(Ok(is_shared), Err)
    }

    /// The array as it will lie in the file. Never empty.
    #[inline]
    pub fn bytes(&self) -> &'a [u8] {
        self.queue.first()
    }

    /// Bytes in one element: 1, 2, 4, 8 or 16. A complex pair is one element; bits count as 1.
    #[inline]
    pub fn element_size(&self) -> usize {
        self.usage.source(self.cell.slot).element_size
    }

    /// The column's index in the schema, from 0.
    pub fn column_index(&self) -> usize {
        self.usage.source(self.cell.slot).column
    }

    /// The row's index, from 0.
    pub fn row_index(&self) -> u64 {
        self.cell.row
    }

    /// The largest [`element_size`](Self::element_size) among the table's variable columns.
    #[inline]
    pub fn widest_element_size(&self) -> usize {
        self.usage.widest_element
    }

    /// The column's index among the variable-length ones, from 0.
    #[inline]
    pub fn array_column_index(&self) -> usize {
        self.cell.slot
    }

    /// The cell's index among all cells of variable-length columns, along the rows, from 0.
    #[inline]
    pub fn cell_index(&self) -> u64 {
        self.cell.row * self.usage.slots() + self.cell.slot as u64
    }

    /// The arrays of this cell and of the next ones, empty ones included, as far as they are
    /// encoded. Unless the writer [is looking ahead](Self::is_looking_ahead), how far that is
    /// varies with the way in, so use it for speed and never to decide.
    #[inline]
    pub fn upcoming(&self) -> impl ExactSizeIterator<Item = &'a [u8]> + Clone + use<'a> {
        let ArrayQueue { buffer, spans } = self.queue;
        spans.iter().map(move |span| &buffer[span.start..span.end])
    }

    /// Whether [`upcoming`](Self::upcoming) gives the rest of a stretch that was held back for
    /// [`Allocator::lookahead`](super::Allocator::lookahead). That is the same by every way in.
    #[inline]
    pub fn is_looking_ahead(&self) -> bool {
        self.usage.is_looking_ahead
    }

    /// The upcoming array that lies so many cells after this one; empty if it is out of sight.
    #[inline]
    pub fn bytes_ahead(&self, cells: usize) -> &'a [u8] {
        let ArrayQueue { buffer, spans } = self.queue;
        spans.get(cells).map_or(&[], |span| &buffer[span.start..span.end])
    }

    /// The [`element_size`](Self::element_size) of the cell that lies so many after this one.
    #[inline]
    pub fn element_size_ahead(&self, cells: usize) -> usize {
        let slots = self.usage.slots() as usize;
        self.usage.source((self.cell.slot + cells % slots) % slots).element_size
    }

    /// Stores bytes of the allocator's choice at a segment's end, or up to 16 MiB past it.
    ///
    /// An array can then share them, in whole or in part: to continue another's end, store only
    /// what it adds. Any other place is a fault, which the writer reports. The segment starts as
    /// aligned as this array needs.
    pub fn store(&mut self, placement: Placement, bytes: &[u8]) {
        if self.failure.is_none() {
            self.failure = self.usage.store_loose(self.store, self.cell, placement, bytes).err();
        }
    }

    /// Starts bringing stored bytes into the processor's cache, ahead of a comparison.
    pub fn prefetch(&self, placement: Placement, len: usize) {
        self.store.warm(placement.location, len);
    }

    /// Runs `place` with every segment split: each lane has its own part of it, and the parts
    /// are joined in the order of their lanes. The default lane is 0.
    #[inline]
    pub fn in_lane(
        &mut self,
        lane: usize,
        place: impl FnOnce(&mut Self) -> Placement,
    ) -> Placement {
        let outer = std::mem::replace(&mut self.lane, lane);
        let placement = place(self);
        self.lane = outer;
        placement
    }

    /// Makes the placement's segment start at a multiple of `alignment` in the file. That is
    /// rounded up to a power of two, and is 64 at most.
    pub fn align_segment(&mut self, placement: Placement, alignment: usize) {
        self.usage.align_segment(
            placement.location.segment,
            alignment.min(64).next_power_of_two() as u64,
        );
    }

    /// The place just after all that a segment holds. Segments need not be numbered densely.
    #[inline]
    pub fn end_of(&mut self, segment: u64) -> Placement {
        Placement::at(self.usage.end_of((segment, self.lane)))
    }

    /// Whether this array can share the place: the heap holds exactly its bytes there, and they
    /// are aligned as [`Allocator::alignment`](super::Allocator::alignment) promised.
    pub fn is_stored_at(&mut self, placement: Placement) -> bool {
        let location = placement.location;
        if self.verified == Some(location) {
            return true;
        }
        if !self.usage.could_hold(
            location,
            self.bytes().len(),
            self.usage.source(self.cell.slot).alignment,
        ) {
            return false;
        }
        let compared = self.store.matches(location, self.queue.first());
        let is_equal = compared.while_trying("read the heap back").unwrap_or_else(|failure| {
            self.failure.get_or_insert(failure);
            false
        });
        if is_equal {
            self.verified = Some(location);
        }
        is_equal
    }

    /// Has the report say that the allocator ran out of memory and may have shared less.
    pub fn note_budget_exhausted(&mut self) {
        self.usage.budget_exhausted = true;
    }
}

impl fmt::Debug for Request<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Request")
            .field("row_index", &self.cell.row)
            .field("column_index", &self.usage.source(self.cell.slot).column)
            .field("bytes", &self.bytes().len())
            .finish_non_exhaustive()
    }
}
