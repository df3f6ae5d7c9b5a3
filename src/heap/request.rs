//! The question that an allocator is asked, and its answer.

use std::{fmt, io};

use super::ledger::{Ledger, Location, Queue, Source, Store};

/// A place in the heap. It comes from [`Request::end_of`] and belongs to that table.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[must_use]
pub struct Placement {
    pub(super) location: Location,
    pub(super) hole_byte: u8,
}

impl Placement {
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

    /// Fills the hole that this placement leaves before it with `byte` in place of zeros.
    pub fn with_hole_byte(self, byte: u8) -> Self {
        Self { hole_byte: byte, ..self }
    }
}

/// One array that needs a place, and a view of the heap so far.
pub struct Request<'a> {
    pub(super) bytes: &'a [u8],
    pub(super) queue: Queue<'a>,
    pub(super) row: u64,
    pub(super) source: Source,
    /// Splits every segment by column while [`ByColumn`](super::ByColumn) is asking.
    pub(super) lane: usize,
    pub(super) ledger: &'a mut Ledger,
    pub(super) store: &'a mut dyn Store,
    /// Spares the writer a second comparison when it checks the answer.
    pub(super) verified: Option<Location>,
    pub(super) failure: Option<io::Error>,
}

impl<'a> Request<'a> {
    /// The array as it will lie in the file. Never empty.
    #[inline]
    pub fn bytes(&self) -> &'a [u8] {
        self.bytes
    }

    /// Bytes in one element: 1, 2, 4, 8 or 16. A complex pair is one element; bits count as 1.
    #[inline]
    pub fn element_size(&self) -> usize {
        self.source.element_size
    }

    /// The column's index in the schema, from 0.
    pub fn column_index(&self) -> usize {
        self.source.column
    }

    /// The row's index, from 0.
    pub fn row_index(&self) -> u64 {
        self.row
    }

    /// The place just after all that a segment holds. Segments need not be numbered densely.
    #[inline]
    pub fn end_of(&mut self, segment: u64) -> Placement {
        Placement::at(self.ledger.end_of((segment, self.lane)))
    }

    /// Whether this array can share the place: the heap holds exactly its bytes there, and they
    /// are aligned as [`Allocator::alignment`](super::Allocator::alignment) promised.
    pub fn is_stored_at(&mut self, placement: Placement) -> bool {
        let location = placement.location;
        if self.verified == Some(location) {
            return true;
        }
        if !self.ledger.could_hold(location, self.bytes.len(), self.source.alignment) {
            return false;
        }
        let is_equal = self.store.matches(location, self.bytes).unwrap_or_else(|failure| {
            self.failure = Some(failure);
            false
        });
        if is_equal {
            self.verified = Some(location);
        }
        is_equal
    }

    /// Has the report say that the allocator ran out of memory and may have shared less.
    pub fn note_budget_exhausted(&mut self) {
        self.ledger.budget_exhausted = true;
    }
}

impl fmt::Debug for Request<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Request")
            .field("row_index", &self.row)
            .field("column_index", &self.source.column)
            .field("bytes", &self.bytes.len())
            .finish_non_exhaustive()
    }
}
