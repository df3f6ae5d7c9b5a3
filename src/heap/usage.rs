//! How much of each segment is used, and the rules for using more.

use std::ops::Range;

use super::allocator::Appending;
use super::column_order::ColumnOrder;
use super::request::Placement;
use super::store::{HeapStore, Hole, Location};
use crate::error::{AllocatorFault, Error, IoContext, Result};

const MAX_HOLE: u64 = 16 << 20;
const STORING: &str = "write the heap";

/// A cell of a variable-length column.
#[derive(Debug, Clone, Copy)]
pub(crate) struct CellIndex {
    pub row: u64,
    /// Its column's index among those that have descriptors.
    pub slot: usize,
}

/// The column that an array comes from.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Source {
    pub column: usize,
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
pub(crate) struct HeapUsage {
    sources: Vec<(Source, String)>,
    segments: Vec<Segment>,
    indices: hashbrown::HashMap<(u64, usize), usize>,
    pub widest_element: usize,
    /// Each array is sure to follow the last with no padding, so [`Self::append`] may be used.
    pub is_back_to_back: bool,
    /// Such arrays lie in one segment for each column, whose index is the column's.
    pub is_by_column: bool,
    pub is_looking_ahead: bool,
    pub column_order: ColumnOrder,
    /// Bytes of all arrays, each alias counted.
    pub payload: u64,
    /// Bytes of the arrays that were not stored themselves, and bytes that were stored for them.
    aliased: u64,
    loose: u64,
    pub budget_exhausted: bool,
}

impl HeapUsage {
    /// `columns` gives the index, name and element size of each column that has descriptors.
    pub fn new<'a>(
        promised_alignment: impl Fn(usize) -> usize,
        appending: Appending,
        columns: impl Iterator<Item = (usize, &'a str, usize)>,
    ) -> Self {
        let mut sources = Vec::new();
        for (column, name, element_size) in columns {
            // 0 marks an impossible promise, which `place` reports.
            let alignment = checked_alignment(promised_alignment(element_size)).unwrap_or(0) as u64;
            sources.push((Source { column, element_size, alignment }, name.to_owned()));
        }
        let alignment = sources.iter().map(|(source, _)| source.alignment).fold(1, u64::max);
        let sizes = sources.iter().map(|(source, _)| source.element_size);
        let never_pads = sizes.clone().all(|size| size as u64 >= alignment);
        let is_by_column = appending == Appending::ByColumn && alignment == 1 && sources.len() > 1;
        let is_by_row = appending == Appending::ByRow
            || (appending == Appending::ByColumn && sources.len() <= 1);
        let lanes = if is_by_column { sources.len() } else { 1 };
        Self {
            widest_element: sizes.max().unwrap_or(1),
            is_back_to_back: is_by_column || (never_pads && is_by_row),
            is_by_column,
            is_looking_ahead: false,
            column_order: ColumnOrder::default(),
            sources,
            segments: (0..lanes)
                .map(|lane| Segment { key: (0, lane), len: 0, alignment })
                .collect(),
            indices: (1..lanes).map(|lane| ((0, lane), lane)).collect(),
            payload: 0,
            aliased: 0,
            loose: 0,
            budget_exhausted: false,
        }
    }

    /// The part of the payload that needed no room of its own.
    #[inline]
    pub fn shared(&self) -> u64 {
        self.aliased.saturating_sub(self.loose)
    }

    /// The names of the columns that have descriptors.
    pub fn columns(&self) -> impl Iterator<Item = &str> {
        self.sources.iter().map(|(_, name)| name.as_str())
    }

    #[inline(always)]
    pub(super) fn source(&self, slot: usize) -> Source {
        self.sources[slot].0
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
            if let Some(segment) = self.segments.get_mut(index) {
                segment.alignment = segment.alignment.max(alignment);
            }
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

    /// Whether the place lies before its segment's end.
    #[inline(always)]
    pub(super) fn is_used(&self, at: Location) -> bool {
        self.segments.get(at.segment).is_some_and(|segment| at.offset < segment.len)
    }

    /// Stores the first `len` of `bytes` at a place, if that is a legal one for the cell's array.
    #[inline(always)]
    pub(super) fn store(
        &mut self,
        store: &mut impl HeapStore,
        cell: CellIndex,
        at: Placement,
        bytes: &[u8],
        len: usize,
    ) -> Result<()> {
        let hole = self.claim(cell, at, len, self.source(cell.slot).alignment)?;
        match self.is_looking_ahead {
            false => store.append(at.location().segment, hole, bytes, len),
            true => store.append_loose(at.location().segment, hole, &bytes[..len]),
        }
        .while_trying(STORING)
    }

    /// Stores bytes that are no array's yet.
    pub(super) fn store_loose(
        &mut self,
        store: &mut dyn HeapStore,
        cell: CellIndex,
        at: Placement,
        bytes: &[u8],
    ) -> Result<()> {
        let hole = self.claim(cell, at, bytes.len(), 1)?;
        self.loose += bytes.len() as u64;
        store.append_loose(at.location().segment, hole, bytes).while_trying(STORING)
    }

    #[inline(always)]
    fn claim(
        &mut self,
        cell: CellIndex,
        placement: Placement,
        len: usize,
        alignment: u64,
    ) -> Result<Hole> {
        let at = placement.location();
        let end = self.segments.get(at.segment).map(|segment| segment.len);
        let hole =
            hole_before(at.offset, end, alignment).map_err(|fault| self.blame(cell, fault))?;
        let needed = self.source(cell.slot).alignment;
        let segment = &mut self.segments[at.segment];
        segment.len = at.offset + len as u64;
        segment.alignment = segment.alignment.max(needed);
        Ok(Hole { len: hole, byte: placement.hole_byte() })
    }

    /// Where a column's next array goes, in a heap whose arrays lie back to back.
    #[inline]
    pub fn end(&self, slot: usize) -> Location {
        let segment = if self.is_by_column { slot } else { 0 };
        Location { segment, offset: self.segments[segment].len }
    }

    /// Stores the next bytes of such a heap, of one array or many, at an [`end`](Self::end).
    #[inline(always)]
    pub fn append(
        &mut self,
        store: &mut impl HeapStore,
        segment: usize,
        buffer: &[u8],
        run: Range<usize>,
    ) -> Result<()> {
        self.segments[segment].len += run.len() as u64;
        self.payload += run.len() as u64;
        store
            .append(segment, Hole::default(), &buffer[run.start..], run.len())
            .while_trying(STORING)
    }

    /// The bytes of each column if they lie apart, or else those of the whole heap.
    #[cfg(feature = "convert")]
    pub fn lane_lens(&self) -> Vec<u64> {
        match self.is_by_column {
            true => self.segments.iter().map(|segment| segment.len).collect(),
            false => vec![self.join().1],
        }
    }

    /// Adds the heap of a part that was laid out elsewhere, each of its lanes after the same lane
    /// of the parts before. Gives the indices of their segments.
    #[cfg(feature = "convert")]
    pub fn add_part(&mut self, lane_lens: &[u64], payload: u64, shared: u64) -> Range<usize> {
        let first = self.segments.len();
        let alignment = self.origin_alignment();
        self.segments.extend((0..).zip(lane_lens).map(|(lane, &len)| Segment {
            key: (1 + lane, first),
            len,
            alignment: if len == 0 { 1 } else { alignment },
        }));
        self.payload += payload;
        self.aliased += shared;
        first..self.segments.len()
    }

    /// Books an array that shares the place of an earlier one.
    pub fn count_alias(&mut self, len: u64) {
        self.payload += len;
        self.aliased += len;
    }

    #[cold]
    fn blame(&self, CellIndex { row, slot }: CellIndex, fault: AllocatorFault) -> Error {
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
