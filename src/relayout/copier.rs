//! Fills a new heap whose arrays lie back to back, which needs no allocator.

use std::ops::Range;

use crate::disk::{self, CHUNK};
use crate::error::{IoContext, Result};
use crate::heap::HeapStore;
use crate::layout::extent::TableExtent;
use crate::layout::resolve::Placed;
use crate::read::arrays::{Array, Arrays};
use crate::read::hdu::READING;

/// Copies arrays that are neighbours in the old heap together.
#[derive(Debug)]
pub(crate) struct HeapCopier {
    /// For each segment, the bytes of the old heap that have their place and are not yet copied.
    waiting: Vec<Range<u64>>,
    buffer: Vec<u8>,
}

impl HeapCopier {
    pub fn new(extent: &TableExtent) -> Self {
        Self { waiting: vec![0..0; extent.shape().descriptor_count()], buffer: vec![0; CHUNK] }
    }

    /// The array's bytes are only sure to be stored after its column's [`Self::flush`].
    #[inline]
    pub fn place(
        &mut self,
        extent: &mut TableExtent,
        store: &mut impl HeapStore,
        arrays: &impl Arrays,
        array: Array,
    ) -> Result<Placed> {
        let segment = extent.heap_end(array.slot).segment;
        if array.count > 0 && array.offset != self.waiting[segment].end {
            self.flush(extent, store, arrays, array.slot)?;
            self.waiting[segment] = array.offset..array.offset;
        }
        let (mut location, waiting) = (extent.heap_end(array.slot), &mut self.waiting[segment]);
        location.offset += waiting.end - waiting.start;
        waiting.end += array.len();
        let placed = Placed { count: array.count, location };
        extent.count_array(array.slot, placed, array.len());
        Ok(placed)
    }

    #[inline]
    pub fn flush(
        &mut self,
        extent: &mut TableExtent,
        store: &mut impl HeapStore,
        arrays: &impl Arrays,
        slot: usize,
    ) -> Result<()> {
        let segment = extent.heap_end(slot).segment;
        let waiting = &mut self.waiting[segment];
        for (offset, len) in disk::pieces(waiting.clone(), CHUNK) {
            arrays.read(offset, &mut self.buffer[..len]).while_trying(READING)?;
            extent.append(store, segment, &self.buffer, len)?;
        }
        waiting.start = waiting.end;
        Ok(())
    }
}
