//! Lays a table out without keeping its bytes, and measures the result.

use std::io;

use super::compare::LayoutCost;
use crate::error::Result;
use crate::heap::{Allocator, Hole, Location, Store};
use crate::scan::arrays::Arrays;
use crate::scan::replay::{Loading, Replay};
use crate::table::layout::{Layout, Placed, Tally};
use crate::table::options::TableOptions;

/// Stepping over fewer unused bytes than this, as over alignment padding, is no jump.
const NEAR: u64 = 64;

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
pub(super) struct Subject<'a, A> {
    pub arrays: &'a A,
    pub rows: u64,
    pub options: &'a TableOptions,
    pub tally: &'a dyn Fn(&dyn Allocator) -> Tally,
    /// The size of the file if the table had a layout.
    pub file_bytes: &'a dyn Fn(&Layout) -> Result<u64>,
}

impl<A: Arrays> Subject<'_, A> {
    pub fn cost(
        &self,
        name: &str,
        mut allocator: &mut dyn Allocator,
        loading: Loading,
        keeps_aliases: bool,
    ) -> Result<LayoutCost> {
        let mut tally = (self.tally)(allocator);
        let segments = (loading != Loading::Nothing).then(Vec::new);
        let mut store = Pointers { arrays: self.arrays, segments, next: 0, buffer: Vec::new() };
        let (mut replay, mut locations) = (Replay::new(loading, keeps_aliases), Vec::new());
        self.arrays.for_each(|array| {
            store.next = array.offset;
            locations.push(
                replay
                    .place((&mut tally, &mut allocator, &mut store), self.arrays, array)?
                    .location,
            );
            Ok(())
        })?;
        tally.rows = self.rows;
        let layout = tally.resolve(self.options)?;
        let offset_of = |location| layout.offset_of(Placed { count: 1, location });
        let offsets: Vec<u64> = locations.into_iter().map(offset_of).collect();
        let report = tally.report(&layout, 0);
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
struct Pointers<'a, A> {
    arrays: &'a A,
    /// The end offset and the contents of each stretch; `None` if nothing will be compared.
    segments: Option<Vec<Vec<(u64, Contents)>>>,
    /// Where in the old heap the next bytes come from.
    next: u64,
    buffer: Vec<u8>,
}

impl<A: Arrays> Store for Pointers<'_, A> {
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
