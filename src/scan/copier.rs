//! Fills a new heap whose arrays lie back to back, which needs no allocator.

use std::ops::Range;

use super::arrays::{Array, Arrays};
use crate::disk::{self, CHUNK};
use crate::error::{IoContext, Result};
use crate::format::hdu::READING;
use crate::heap::{Location, Store};
use crate::table::layout::{Placed, Tally};

/// Copies arrays that are neighbours in the old heap together.
#[derive(Debug)]
pub(crate) struct Copier {
    /// The bytes of the old heap that have their place, and are not yet copied.
    waiting: Range<u64>,
    buffer: Vec<u8>,
}

impl Copier {
    pub fn new() -> Self {
        Self { waiting: 0..0, buffer: vec![0; CHUNK] }
    }

    /// The array's bytes are only sure to be stored after [`Self::flush`].
    #[inline]
    pub fn place(
        &mut self,
        (tally, store): (&mut Tally, &mut impl Store),
        arrays: &impl Arrays,
        array: Array,
    ) -> Result<Placed> {
        if array.count > 0 && array.offset != self.waiting.end {
            self.flush((tally, store), arrays)?;
            self.waiting = array.offset..array.offset;
        }
        let offset = tally.ledger.end() + (self.waiting.end - self.waiting.start);
        self.waiting.end += array.len();
        tally.raise_emax(array.slot, array.count);
        Ok(Placed { count: array.count, location: Location { segment: 0, offset } })
    }

    #[inline]
    pub fn flush(
        &mut self,
        (tally, store): (&mut Tally, &mut impl Store),
        arrays: &impl Arrays,
    ) -> Result<()> {
        for (offset, len) in disk::pieces(self.waiting.clone(), CHUNK) {
            arrays.read(offset, &mut self.buffer[..len]).while_trying(READING)?;
            tally.ledger.append(store, &self.buffer, 0..len)?;
        }
        self.waiting.start = self.waiting.end;
        Ok(())
    }
}
