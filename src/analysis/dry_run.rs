//! Lays a table out without keeping its bytes, and measures the result.

use std::io;

use crate::error::Result;
use crate::heap::{Allocator, HeapStore, Hole, Location};
use crate::layout::extent::TableExtent;
use crate::layout::options::TableOptions;
use crate::layout::resolve::{Layout, Placed};
use crate::read::arrays::Arrays;
use crate::relayout::replay::{HeapReplay, Loading};

/// Stepping over fewer unused bytes than this, as over alignment padding, is no jump.
const NEAR: u64 = 64;

/// What one layout costs a disk and a reader.
///
/// A reader *jumps* when the array that it wants is not the next in the heap. Stepping over less
/// than 64 bytes of padding is no jump, and neither is starting on another column.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub struct LayoutCost {
    /// The layout's name.
    pub name: String,
    /// The whole file.
    pub file_bytes: u64,
    /// The heap.
    pub heap_bytes: u64,
    /// Heap bytes that are in no array.
    pub padding_bytes: u64,
    /// Bytes of arrays that need no room of their own.
    pub shared_bytes: u64,
    /// Arrays that are not empty.
    pub arrays: u64,
    /// Those whose position in the file is a multiple of their element size.
    pub aligned_arrays: u64,
    /// Jumps of a reader that goes row by row.
    pub row_jumps: u64,
    /// Jumps of a reader that goes column by column.
    pub column_jumps: u64,
    /// Whether the allocator spent its memory budget, and so may have shared less.
    pub budget_exhausted: bool,
}

impl LayoutCost {
    /// The share of the arrays that are aligned, from 0 to 1; 1 if there are none.
    pub fn aligned_share(&self) -> f64 {
        if self.arrays == 0 { 1.0 } else { self.aligned_arrays as f64 / self.arrays as f64 }
    }
}

/// Counts the aligned arrays, and the jumps of a reader that goes by rows and of one by columns.
/// `offsets` has each array's, in order. The cost's sizes are left to the caller.
pub(super) fn measure(
    name: &str,
    arrays: &impl Arrays,
    theap: u64,
    offsets: &[u64],
) -> Result<LayoutCost> {
    let mut cost = LayoutCost { name: name.to_owned(), ..LayoutCost::default() };
    let mut sorted = offsets.to_vec();
    sorted.sort_unstable();
    let is_next = |end: u64, offset: u64| {
        offset == end
            || (offset.wrapping_sub(end) < NEAR
                && sorted[sorted.partition_point(|&start| start < end)] == offset)
    };
    let (mut offsets, mut row_end, mut column_ends) = (offsets.iter(), None, Vec::new());
    arrays.for_each(|array| {
        let Some(&offset) = offsets.next() else { return Ok(()) };
        let jumps_from = |end: &mut Option<u64>| {
            u64::from(end.replace(offset + array.len()).is_some_and(|end| !is_next(end, offset)))
        };
        column_ends.resize(column_ends.len().max(array.slot + 1), None);
        cost.arrays += 1;
        cost.aligned_arrays += u64::from(array.is_aligned_at(theap + offset));
        cost.row_jumps += jumps_from(&mut row_end);
        cost.column_jumps += jumps_from(&mut column_ends[array.slot]);
        Ok(())
    })?;
    Ok(cost)
}

/// A table to lay out.
pub(super) struct DryRun<'a, A> {
    pub arrays: &'a A,
    pub rows: u64,
    pub options: &'a TableOptions,
    pub extent: &'a dyn Fn(&dyn Allocator) -> TableExtent,
    /// The size of the file if the table had a layout.
    pub file_bytes: &'a dyn Fn(&Layout) -> Result<u64>,
}

impl<A: Arrays> DryRun<'_, A> {
    pub fn cost(
        &self,
        name: &str,
        mut allocator: &mut dyn Allocator,
        loading: Loading,
        keeps_aliases: bool,
    ) -> Result<LayoutCost> {
        let mut extent = (self.extent)(allocator);
        let segments = (loading != Loading::Nothing).then(Vec::new);
        let mut store = PointerStore { arrays: self.arrays, segments, next: 0, buffer: Vec::new() };
        let (mut replay, mut locations) = (HeapReplay::new(loading, keeps_aliases), Vec::new());
        self.arrays.for_each(|array| {
            store.next = array.offset;
            locations.push(
                replay.place(&mut extent, &mut allocator, &mut store, self.arrays, array)?.location,
            );
            Ok(())
        })?;
        extent.count_rows(self.rows);
        let layout = extent.resolve(self.options)?;
        let offset_of = |location| layout.offset_of(Placed { count: 1, location });
        let offsets: Vec<u64> = locations.into_iter().map(offset_of).collect();
        let report = extent.report(&layout, 0);
        Ok(LayoutCost {
            file_bytes: (self.file_bytes)(&layout)?,
            heap_bytes: report.heap_bytes,
            padding_bytes: report.padding_bytes,
            shared_bytes: report.shared_bytes,
            budget_exhausted: report.budget_exhausted,
            ..measure(name, self.arrays, layout.theap(), &offsets)?
        })
    }
}

#[derive(Debug, Clone, Copy)]
enum Contents {
    Hole(u8),
    /// The offset in the old heap.
    Array(u64),
}

/// A store that points into the old heap in place of copying from it.
struct PointerStore<'a, A> {
    arrays: &'a A,
    /// The end offset and the contents of each stretch; `None` if nothing will be compared.
    segments: Option<Vec<Vec<(u64, Contents)>>>,
    /// Where in the old heap the next bytes come from.
    next: u64,
    buffer: Vec<u8>,
}

impl<A: Arrays> HeapStore for PointerStore<'_, A> {
    fn append(&mut self, segment: usize, hole: Hole, _: &[u8], len: usize) -> io::Result<()> {
        let Some(segments) = &mut self.segments else { return Ok(()) };
        segments.resize_with(segments.len().max(segment + 1), Vec::new);
        let stretches = &mut segments[segment];
        let start = stretches.last().map_or(0, |last| last.0) + hole.len as u64;
        stretches.extend((hole.len > 0).then_some((start, Contents::Hole(hole.byte))));
        stretches.push((start + len as u64, Contents::Array(self.next)));
        self.next += len as u64;
        Ok(())
    }

    fn matches(
        &mut self,
        Location { segment, mut offset }: Location,
        mut bytes: &[u8],
    ) -> io::Result<bool> {
        let Some(stretches) = self.segments.as_ref().map(|segments| &segments[segment]) else {
            return Ok(false);
        };
        let mut index = stretches.partition_point(|stretch| stretch.0 <= offset);
        while !bytes.is_empty() {
            let start = index.checked_sub(1).map_or(0, |before| stretches[before].0);
            let (end, contents) = stretches[index];
            self.buffer.resize((end - offset).min(bytes.len() as u64) as usize, 0);
            match contents {
                Contents::Hole(byte) => self.buffer.fill(byte),
                Contents::Array(source) => {
                    self.arrays.read(source + offset - start, &mut self.buffer)?
                }
            }
            let Some(rest) = bytes.strip_prefix(self.buffer.as_slice()) else { return Ok(false) };
            (index, offset, bytes) = (index + 1, end, rest);
        }
        Ok(true)
    }
}
