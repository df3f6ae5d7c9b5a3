//! Fills a new heap whose arrays lie back to back, which needs no allocator.

use std::ops::Range;

use crate::disk::{self, CHUNK};
use crate::error::{IoContext, Result};
use crate::heap::{HeapStore, Location};
use crate::layout::extent::TableExtent;
use crate::layout::resolve::Placed;
use crate::read::arrays::{Array, Arrays};
use crate::read::hdu::READING;

/// Copies arrays that are neighbours in the old heap together.
#[derive(Debug)]
pub(crate) struct HeapCopier {
    /// The bytes of the old heap that have their place, and are not yet copied.
    waiting: Range<u64>,
    buffer: Vec<u8>,
}

impl HeapCopier {
    pub fn new() -> Self {
        Self { waiting: 0..0, buffer: vec![0; CHUNK] }
    }

    /// The array's bytes are only sure to be stored after [`Self::flush`].
    #[inline]
    pub fn place(
        &mut self,
        extent: &mut TableExtent,
        store: &mut impl HeapStore,
        arrays: &impl Arrays,
        array: Array,
    ) -> Result<Placed> {
        if array.count > 0 && array.offset != self.waiting.end {
            self.flush(extent, store, arrays)?;
            self.waiting = array.offset..array.offset;
        }
        let offset = extent.heap_end() + (self.waiting.end - self.waiting.start);
        self.waiting.end += array.len();
        extent.raise_emax(array.slot, array.count);
        Ok(Placed { count: array.count, location: Location { segment: 0, offset } })
    }

    #[inline]
    pub fn flush(
        &mut self,
        extent: &mut TableExtent,
        store: &mut impl HeapStore,
        arrays: &impl Arrays,
    ) -> Result<()> {
        for (offset, len) in disk::pieces(self.waiting.clone(), CHUNK) {
            arrays.read(offset, &mut self.buffer[..len]).while_trying(READING)?;
            extent.append(store, &self.buffer, 0..len)?;
        }
        self.waiting.start = self.waiting.end;
        Ok(())
    }
}
