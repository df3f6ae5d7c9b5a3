//! Arrays on their way into a heap, and what is asked of whatever keeps its bytes.

use std::io;

/// The slack after a queue's last array, and the longest array that it lets be copied faster.
pub(crate) const SHORT: usize = 64;

/// An offset in a segment. Segments are indexed in the order of their first use.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Location {
    pub segment: usize,
    pub offset: u64,
}

/// Where a cell's encoded array lies in a buffer, and how many elements it has.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Span {
    pub count: u64,
    pub start: usize,
    pub end: usize,
}

/// The array to place, and then those known to follow it, empty ones included.
#[derive(Debug, Clone, Copy)]
pub(crate) struct ArrayQueue<'a> {
    pub buffer: &'a [u8],
    pub spans: &'a [Span],
}

/// Unused bytes before an array.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Hole {
    pub len: usize,
    pub byte: u8,
}

/// Wherever the segments' bytes are kept.
pub(crate) trait HeapStore {
    /// Adds a hole, then the first `len` of `bytes`, to a segment. The rest is slack, which
    /// lets a short array be copied faster.
    fn append(&mut self, segment: usize, hole: Hole, bytes: &[u8], len: usize) -> io::Result<()>;

    /// As [`append`](Self::append), for bytes that need not be those of the array last offered.
    fn append_loose(&mut self, segment: usize, hole: Hole, bytes: &[u8]) -> io::Result<()> {
        self.append(segment, hole, bytes, bytes.len())
    }

    /// Compares bytes that are known to lie within the segment.
    fn matches(&mut self, location: Location, bytes: &[u8]) -> io::Result<bool>;

    /// Starts bringing bytes that are about to be compared into the processor's cache.
    fn warm(&self, _location: Location, _len: usize) {}
}

impl<'a> ArrayQueue<'a> {
    #[inline(always)]
    pub fn first(self) -> &'a [u8] {
        &self.buffer[self.spans[0].start..self.spans[0].end]
    }
}

/// A store that keeps nothing.
pub(crate) struct Discard;

impl HeapStore for Discard {
    fn append(&mut self, _: usize, _: Hole, _: &[u8], _: usize) -> io::Result<()> {
        Ok(())
    }

    fn matches(&mut self, _: Location, _: &[u8]) -> io::Result<bool> {
        Ok(false)
    }
}
