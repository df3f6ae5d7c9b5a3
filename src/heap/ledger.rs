//! The writer's side of allocation: checks each answer, and keeps the books.

use std::io;
use std::ops::Range;

use super::private::BuiltIn;
use super::{Allocator, Request};
use crate::error::{AllocatorFault, Error, IoContext, Result};

const MAX_HOLE: u64 = 16 << 20;
const STORING: &str = "write the heap";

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
pub(crate) struct Queue<'a> {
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
pub(crate) trait Store {
    /// Adds a hole, then the first `len` of `bytes`, to a segment. The rest is slack, which
    /// lets a short array be copied faster.
    fn append(&mut self, segment: usize, hole: Hole, bytes: &[u8], len: usize) -> io::Result<()>;

    /// Compares bytes that are known to lie within the segment.
    fn matches(&mut self, location: Location, bytes: &[u8]) -> io::Result<bool>;

    /// Starts bringing bytes that are about to be compared into the processor's cache.
    fn warm(&self, _location: Location, _len: usize) {}
}

/// The column that an array comes from.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Source {
    pub column: usize,
    /// Its index among the columns that have descriptors.
    pub slot: usize,
    pub element_size: usize,
    pub alignment: u64,
}

#[derive(Debug)]
struct Segment {
    key: (u64, usize),
    len: u64,
    /// What its start will be a multiple of.
    alignment: u64,
}

#[derive(Debug)]
pub(crate) struct Ledger {
    sources: Vec<(Source, String)>,
    segments: Vec<Segment>,
    indices: hashbrown::HashMap<(u64, usize), usize>,
    pub widest_element: usize,
    /// Each array is sure to follow the last with no padding, so [`Self::append`] may be used.
    pub is_back_to_back: bool,
    /// Bytes of all arrays, each alias counted.
    pub payload: u64,
    pub shared: u64,
    pub budget_exhausted: bool,
}

impl Ledger {
    /// `columns` gives the index, name and element size of each column that has descriptors.
    pub fn new<'a>(
        allocator: &(impl Allocator + ?Sized),
        columns: impl Iterator<Item = (usize, &'a str, usize)>,
    ) -> Self {
        let mut sources = Vec::new();
        for (slot, (column, name, element_size)) in columns.enumerate() {
            // 0 marks an impossible promise, which `place` reports.
            let alignment =
                checked_alignment(allocator.alignment(element_size)).unwrap_or(0) as u64;
            sources.push((Source { column, slot, element_size, alignment }, name.to_owned()));
        }
        let alignment = sources.iter().map(|(source, _)| source.alignment).fold(1, u64::max);
        let sizes = sources.iter().map(|(source, _)| source.element_size);
        let never_pads = sizes.clone().all(|size| size as u64 >= alignment);
        Self {
            widest_element: sizes.max().unwrap_or(1),
            is_back_to_back: never_pads && allocator.only_appends(BuiltIn),
            sources,
            segments: vec![Segment { key: (0, 0), len: 0, alignment }],
            indices: hashbrown::HashMap::new(),
            payload: 0,
            shared: 0,
            budget_exhausted: false,
        }
    }

    /// The names of the columns that have descriptors.
    pub fn columns(&self) -> impl Iterator<Item = &str> {
        self.sources.iter().map(|(_, name)| name.as_str())
    }

    pub(super) fn slots(&self) -> u64 {
        self.sources.len() as u64
    }

    /// What the file position of offset 0 must be a multiple of.
    pub fn origin_alignment(&self) -> u64 {
        self.segments[0].alignment
    }

    #[inline]
    pub(super) fn end_of(&mut self, key: (u64, usize)) -> Location {
        let segment = if key == (0, 0) { 0 } else { self.index_of(key) };
        Location { segment, offset: self.segments[segment].len }
    }

    fn index_of(&mut self, key: (u64, usize)) -> usize {
        *self.indices.entry(key).or_insert_with(|| {
            self.segments.push(Segment { key, len: 0, alignment: 1 });
            self.segments.len() - 1
        })
    }

    /// Makes a segment start at a multiple of `alignment` in the file.
    pub(super) fn align_segment(&mut self, segment: usize, alignment: u64) {
        for index in [0, segment] {
            self.segments[index].alignment = self.segments[index].alignment.max(alignment);
        }
    }

    /// An alias never raises its segment's alignment, so sharing cannot add padding.
    pub(super) fn could_hold(&self, at: Location, len: usize, alignment: u64) -> bool {
        self.segments.get(at.segment).is_some_and(|segment| {
            at.offset.saturating_add(len as u64) <= segment.len
                && at.offset & (alignment - 1) == 0
                && alignment <= segment.alignment
        })
    }

    /// Asks the allocator where a non-empty array goes, and stores it there unless it is shared.
    #[inline(always)]
    pub fn place(
        &mut self,
        allocator: &mut impl Allocator,
        store: &mut impl Store,
        (row, slot): (u64, usize),
        queue: Queue<'_>,
    ) -> Result<Location> {
        let Span { start, end, .. } = queue.spans[0];
        let bytes = &queue.buffer[start..end];
        let source = self.sources[slot].0;
        if source.alignment == 0 {
            return Err(Error::Alignment { alignment: allocator.alignment(source.element_size) });
        }
        let mut request = Request {
            bytes,
            queue,
            row,
            source,
            lane: 0,
            ledger: self,
            store,
            verified: None,
            failure: None,
        };
        let placement = allocator.place(&mut request);
        let at = placement.location;
        let end = request.ledger.segments.get(at.segment).map(|segment| segment.len);
        let is_shared = end.is_some_and(|end| at.offset < end) && request.is_stored_at(placement);
        if let Some(failure) = request.failure {
            return Err(failure).while_trying("read the heap back");
        }
        if is_shared {
            self.count_alias(bytes.len() as u64);
            return Ok(at);
        }
        let hole = hole_before(at.offset, end, source.alignment)
            .map_err(|fault| self.blame(row, slot, fault))?;
        store
            .append(
                at.segment,
                Hole { len: hole, byte: placement.hole_byte },
                &queue.buffer[start..],
                bytes.len(),
            )
            .while_trying(STORING)?;
        let segment = &mut self.segments[at.segment];
        segment.len = at.offset + bytes.len() as u64;
        segment.alignment = segment.alignment.max(source.alignment);
        self.payload += bytes.len() as u64;
        Ok(at)
    }

    /// Where the next array goes, in a heap whose arrays lie back to back.
    #[inline]
    pub fn end(&self) -> u64 {
        self.segments[0].len
    }

    /// Stores the next bytes of such a heap, of one array or many, at the [`end`](Self::end).
    #[inline(always)]
    pub fn append(
        &mut self,
        store: &mut impl Store,
        buffer: &[u8],
        run: Range<usize>,
    ) -> Result<()> {
        self.segments[0].len += run.len() as u64;
        self.payload += run.len() as u64;
        store.append(0, Hole::default(), &buffer[run.start..], run.len()).while_trying(STORING)
    }

    /// Books an array that shares the place of an earlier one.
    pub fn count_alias(&mut self, len: u64) {
        self.payload += len;
        self.shared += len;
    }

    #[cold]
    fn blame(&self, row: u64, slot: usize, fault: AllocatorFault) -> Error {
        Error::Allocator { row: row + 1, column: self.sources[slot].1.clone(), fault }
    }

    /// Each segment's offset from the origin once they are joined, and the length of the whole.
    pub fn join(&self) -> (Vec<u64>, u64) {
        let mut order: Vec<usize> = (0..self.segments.len()).collect();
        order.sort_unstable_by_key(|&index| self.segments[index].key);
        let (mut starts, mut end) = (vec![0; order.len()], 0_u64);
        for index in order {
            starts[index] = end.next_multiple_of(self.segments[index].alignment);
            end = starts[index] + self.segments[index].len;
        }
        (starts, end)
    }
}

#[inline]
fn hole_before(offset: u64, end: Option<u64>, alignment: u64) -> Result<usize, AllocatorFault> {
    match offset.checked_sub(end.ok_or(AllocatorFault::ForeignPlacement)?) {
        Some(bytes) if bytes > MAX_HOLE => Err(AllocatorFault::Hole { bytes }),
        _ if offset & (alignment - 1) != 0 => Err(AllocatorFault::Misaligned { offset, alignment }),
        Some(bytes) => Ok(bytes as usize),
        None => Err(AllocatorFault::Overlap { offset }),
    }
}

/// A data unit starts at a multiple of 2880 = 64 x 45, so 64 is the most that a file can keep.
pub(super) fn checked_alignment(alignment: usize) -> Result<usize> {
    let is_valid = alignment.is_power_of_two() && alignment <= 64;
    is_valid.then_some(alignment).ok_or(Error::Alignment { alignment })
}
