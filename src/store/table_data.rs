//! Holds a table's rows and heap until its layout is known.
//!
//! Rows are kept *as predicted*, with the descriptors that the file is expected to have, so that
//! they usually need no second pass. From the first descriptor that cannot be predicted (one in
//! a segment whose place is unknown, or past the reach of P) they are kept *pending*, with its location in full.

use std::io;

use super::backing::BackingFiles;
use super::byte_log::ByteLog;
use super::heap_bytes::HeapBytes;
use crate::error::{IoContext, Result};
use crate::heap::{Allocator, Discard, HeapStore, Location};
use crate::layout::extent::{EncodedRows, TableExtent};
use crate::layout::resolve::{Layout, Placed};
use crate::syntax::tform::Descriptor;

/// Count, offset and segment.
const PENDING_WIDTH: usize = 20;

impl Placed {
    fn write_pending(self, out: &mut [u8]) {
        Descriptor::Q.write(self.count, self.location.offset, out);
        out[16..].copy_from_slice(&(self.location.segment as u32).to_be_bytes());
    }

    fn read_pending(bytes: &[u8]) -> Self {
        let (count, offset) = Descriptor::Q.read(bytes);
        let segment = u32::from_be_bytes(bytes.as_chunks().0[4]) as usize;
        Self { count: count as u64, location: Location { segment, offset: offset as u64 } }
    }
}

#[derive(Debug)]
pub(crate) struct TableData {
    extent: TableExtent,
    pub(super) heap: HeapBytes,
    /// The descriptors that incoming rows leave room for.
    descriptor: Descriptor,
    /// The predicted offsets of the first segments. That of segment 0 is the heap's leading padding.
    starts: Vec<u64>,
    pub(super) predicted: ByteLog,
    pending: ByteLog,
    /// Whether bytes are dropped once they are counted.
    only_counts: bool,
    scratch: Vec<u8>,
    placed: Vec<Placed>,
}

impl TableData {
    pub fn in_memory(extent: TableExtent) -> Self {
        let (predicted, pending) = Default::default();
        let heap = HeapBytes::in_memory();
        Self {
            extent,
            heap,
            descriptor: Descriptor::P,
            starts: vec![0],
            predicted,
            pending,
            only_counts: false,
            scratch: Vec::new(),
            placed: Vec::new(),
        }
    }

    /// For finding a layout, under an allocator that compares no bytes.
    #[cfg(feature = "convert")]
    pub fn counting(extent: TableExtent) -> Self {
        Self { only_counts: true, ..Self::in_memory(extent) }
    }

    /// Data that go to `files` as they grow. With an output file, `data_start` is where the
    /// data are expected to begin in it; a wrong prediction costs time, never correctness.
    pub fn streaming(
        extent: TableExtent,
        files: BackingFiles,
        expected: &Layout,
        data_start: Option<u64>,
    ) -> Self {
        let mut data = Self::in_memory(extent);
        (data.descriptor, data.starts[0]) = (expected.descriptor, expected.segment_starts[0]);
        let has_room_for_rows = expected.naxis2 > 0 || expected.emax.is_empty();
        data.predicted.output_position = data_start.filter(|_| has_room_for_rows);
        data.heap.logs[0].output_position =
            data_start.map(|start| start + expected.theap() + data.starts[0]);
        data.heap.files = Some(files);
        data
    }

    #[inline]
    pub fn extent(&self) -> &TableExtent {
        &self.extent
    }

    /// Whether [`Self::expect_columns`] would be of use.
    pub fn wants_column_sizes(&self) -> bool {
        self.extent.is_by_column() && self.extent.rows() == 0 && self.starts.len() == 1
    }

    /// Predicts each column's place from the bytes of all, so that nothing has to wait for the end.
    pub fn expect_columns(&mut self, sizes: &[u64]) {
        if self.wants_column_sizes() && sizes.len() == self.extent.shape().descriptor_count() {
            let start =
                |end: &mut u64, size: &u64| Some(std::mem::replace(end, end.saturating_add(*size)));
            self.starts = sizes.iter().scan(0, start).collect();
            // With no room kept for the rows, the heap has yet to move.
            if self.predicted.output_position.is_some() {
                self.heap.reserve(&self.starts, sizes);
            }
        }
    }

    /// Places the arrays that were held back for the allocator to see.
    pub fn place_waiting(&mut self, allocator: &mut impl Allocator) -> Result<()> {
        self.extent.place_waiting(allocator, &mut self.heap)
    }

    /// The descriptors that incoming rows must leave room for.
    pub fn descriptor(&self) -> Descriptor {
        self.descriptor
    }

    #[inline]
    pub fn is_streaming(&self) -> bool {
        self.heap.files.is_some()
    }

    pub fn end_lease(&mut self) {
        self.heap.files.iter_mut().for_each(|files| files.lease = None);
    }

    /// For a caller who counts rows and places arrays itself, ahead of [`Self::push_rows`].
    #[inline]
    pub fn extent_and_heap(&mut self) -> (&mut TableExtent, &mut impl HeapStore) {
        (&mut self.extent, &mut self.heap)
    }

    /// Places the rows' arrays, and adds the rows.
    #[inline]
    pub fn push(&mut self, rows: EncodedRows<'_>, allocator: &mut impl Allocator) -> Result<()> {
        let mut placed = std::mem::take(&mut self.placed);
        placed.resize(rows.arrays.spans.len(), Placed::default());
        if self.only_counts {
            self.extent.place_all(allocator, &mut Discard, rows.arrays, &mut placed)?;
        } else {
            self.extent.place_all(allocator, &mut self.heap, rows.arrays, &mut placed)?;
            self.push_rows(rows.bytes, &placed)?;
        }
        self.extent.count_rows(rows.count as u64);
        self.extent.count_nulls_made_empty(rows.nulls_made_empty);
        self.placed = placed;
        Ok(())
    }

    /// Reads the bytes of an array by its offset in the heap that `layout` describes.
    pub fn heap_reader<'a>(
        &'a self,
        layout: &Layout,
    ) -> impl Fn(u64, &mut [u8]) -> io::Result<()> + use<'a> {
        let segments = self.segments(layout);
        move |offset, buffer| {
            let (start, log) =
                segments[segments.partition_point(|segment| segment.0 <= offset) - 1];
            log.read(offset - start, buffer, &self.heap.files)
        }
    }

    /// Adds rows whose descriptors are blank, given where each of their arrays was placed.
    #[inline]
    pub fn push_rows(&mut self, rows: &mut [u8], arrays: &[Placed]) -> Result<()> {
        let is_predicted = self.pending.len() == 0 && self.write_predicted(rows, arrays);
        if is_predicted {
            self.predicted.append(rows, &mut self.heap.files)
        } else {
            self.push_pending(rows, arrays)
        }
        .while_trying("write the rows")
    }

    #[inline]
    fn write_predicted(&self, rows: &mut [u8], arrays: &[Placed]) -> bool {
        let (shape, descriptor) = (self.extent.shape(), self.descriptor);
        let (row_width, slots) = (shape.width(descriptor.width()), shape.descriptor_count());
        let (mut row_start, mut slot, mut fits) = (0, 0, true);
        for &Placed { count, location } in arrays {
            let start = self.starts.get(location.segment).copied().unwrap_or(u64::MAX);
            let offset = if count == 0 { 0 } else { location.offset.saturating_add(start) };
            fits &= (count | offset) <= descriptor.limit();
            descriptor.write(
                count,
                offset,
                &mut rows[row_start + shape.descriptor_offset(slot, descriptor.width())..],
            );
            slot += 1;
            if slot == slots {
                (row_start, slot) = (row_start + row_width, 0);
            }
        }
        fits
    }

    fn push_pending(&mut self, rows: &[u8], arrays: &[Placed]) -> io::Result<()> {
        let mut arrays = arrays.iter();
        self.extent.shape().convert(
            rows,
            self.descriptor.width(),
            &mut self.scratch,
            |_| PENDING_WIDTH,
            |_, _, out| {
                arrays.next().copied().unwrap_or_default().write_pending(out);
            },
        );
        self.pending.append(&self.scratch, &mut self.heap.files)
    }

    /// Whether the rows are already as `layout` wants them.
    pub(crate) fn rows_are_final(&self, layout: &Layout) -> bool {
        self.extent.shape().descriptor_count() == 0
            || (self.pending.len() == 0
                && self.descriptor == layout.descriptor
                && layout.is_q.is_empty()
                && (layout.segment_starts.starts_with(&self.starts) || layout.heap_len == 0))
    }

    /// Visits the rows as they are to lie in the file, some whole rows at a time.
    pub fn for_each_final_rows(
        &self,
        layout: &Layout,
        mut visit: impl FnMut(&[u8]) -> io::Result<()>,
    ) -> io::Result<()> {
        let (shape, files) = (self.extent.shape(), &self.heap.files);
        if self.rows_are_final(layout) {
            return self.predicted.for_each_piece(layout.naxis1.max(1) as usize, files, visit);
        }
        let mut converted = Vec::new();
        for (log, width) in
            [(&self.predicted, self.descriptor.width()), (&self.pending, PENDING_WIDTH)]
        {
            log.for_each_piece(shape.width(width), files, |rows| {
                shape.convert(
                    rows,
                    width,
                    &mut converted,
                    |slot| layout.descriptor_of(slot).width(),
                    |slot, old, new| {
                        let placed = if width == PENDING_WIDTH {
                            Placed::read_pending(old)
                        } else {
                            self.read_predicted(slot, old)
                        };
                        layout.descriptor_of(slot).write(
                            placed.count,
                            layout.offset_of(placed),
                            new,
                        );
                    },
                );
                visit(&converted)
            })?;
        }
        Ok(())
    }

    fn read_predicted(&self, slot: usize, bytes: &[u8]) -> Placed {
        let (count, offset) = self.descriptor.read(bytes);
        let segment = if self.starts.len() > 1 { slot } else { 0 };
        let offset = (offset as u64).saturating_sub(self.starts[segment]);
        Placed { count: count as u64, location: Location { segment, offset } }
    }

    /// Visits the heap's bytes in order, each run with its offset. Padding between segments is left out.
    #[cfg(feature = "convert")]
    pub fn for_each_heap_run(
        &self,
        layout: &Layout,
        mut visit: impl FnMut(u64, &[u8]) -> io::Result<()>,
    ) -> io::Result<()> {
        self.segments(layout).into_iter().try_for_each(|(mut offset, log)| {
            log.for_each_piece(1, &self.heap.files, |bytes| {
                offset += bytes.len() as u64;
                visit(offset - bytes.len() as u64, bytes)
            })
        })
    }

    /// The segments that hold anything, with their offsets in the heap, in that order.
    pub(super) fn segments(&self, layout: &Layout) -> Vec<(u64, &ByteLog)> {
        let starts = layout.segment_starts.iter().copied();
        let mut segments: Vec<_> =
            starts.zip(&self.heap.logs).filter(|(_, log)| log.len() > 0).collect();
        segments.sort_unstable_by_key(|segment| segment.0);
        segments
    }
}
