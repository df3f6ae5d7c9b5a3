//! Loads short arrays a run at a time, so that a sharing allocator can look ahead.

use crate::error::{IoContext, Result};
use crate::heap::{ArrayQueue, CellIndex, Span};
use crate::read::arrays::{Array, Arrays};
use crate::read::hdu::READING;

const CELLS: u64 = 1024;

#[derive(Default)]
pub(super) struct ShortArrays {
    /// Each one's cell, offset in the old heap, and index among the spans.
    arrays: Vec<(CellIndex, u64, usize)>,
    buffer: Vec<u8>,
    /// One for every cell from the first on, empty ones too.
    spans: Vec<Span>,
    first_cell: u64,
}

impl ShortArrays {
    /// `cell` counts along the rows.
    #[inline]
    pub fn has_room_for(&self, cell: u64) -> bool {
        self.arrays.is_empty() || cell - self.first_cell < CELLS
    }

    /// With nowhere to load it `from`, the array is zeros.
    #[inline(always)]
    pub fn add(&mut self, from: Option<&impl Arrays>, array: &Array, cell: u64) -> Result<()> {
        if self.arrays.is_empty() {
            self.first_cell = cell;
        }
        let start = self.spans.last().map_or(0, |span| span.end);
        let (end, index) = (start + array.len() as usize, (cell - self.first_cell) as usize);
        if self.buffer.len() < end {
            self.buffer.resize(2 * end, 0);
        }
        self.spans.resize(index, Span::default());
        self.spans.push(Span { count: array.count, start, end });
        self.arrays.push((CellIndex { row: array.row, slot: array.slot }, array.offset, index));
        from.map_or(Ok(()), |from| from.read(array.offset, &mut self.buffer[start..end]))
            .while_trying(READING)
    }

    /// Each array's cell and old offset, and a queue that it heads.
    #[inline]
    pub fn waiting(&self) -> impl Iterator<Item = (CellIndex, u64, ArrayQueue<'_>)> {
        self.arrays.iter().map(|&(cell, source, index)| {
            (cell, source, ArrayQueue { buffer: &self.buffer, spans: &self.spans[index..] })
        })
    }

    pub fn clear(&mut self) {
        self.arrays.clear();
        self.spans.clear();
    }
}
