//! Arrays that wait, so that an allocator can see many before it places the first.

use std::sync::Arc;

use super::request::Placement;
use super::store::{ArrayQueue, Location, SHORT, Span};
use super::usage::CellIndex;
use crate::disk::memory::Block;
use crate::error::{Error, IoContext, Result};

/// A longer array never waits.
pub(crate) const LONGEST_WAITING: usize = 8 << 20;
/// Offsets within one look-ahead fit in 32 bits.
const MOST_BYTES: usize = 1 << 31;
/// What a cell counts for beside its bytes: its span, and the allocator's notes on it.
const BYTES_PER_CELL: usize = 64;
/// The segment of a ticket, whose offset is its index in [`Tickets`].
const TICKET: usize = u32::MAX as usize;

/// Where the arrays that waited have gone.
#[derive(Debug, Clone, Default)]
pub(crate) struct Tickets(Arc<Vec<u64>>);

impl Tickets {
    #[inline]
    pub fn redeem(&self, location: Location) -> Location {
        match location.segment {
            TICKET => Placement::from_bits(self.0[location.offset as usize]).location(),
            _ => location,
        }
    }
}

#[derive(Debug, Default)]
pub(crate) struct Lookahead {
    limit: usize,
    slots: u64,
    buffer: Block,
    used: usize,
    /// Of consecutive cells, empty ones included.
    spans: Vec<Span>,
    first_cell: u64,
    issued: u64,
    pub tickets: Tickets,
}

impl Lookahead {
    pub fn new(limit: usize, slots: usize) -> Self {
        Self { limit: limit.min(MOST_BYTES), slots: slots as u64, ..Self::default() }
    }

    #[inline(always)]
    pub fn is_wanted(&self) -> bool {
        self.limit > 0
    }

    pub fn is_empty(&self) -> bool {
        self.spans.is_empty()
    }

    /// The tickets stay to the end, so there is a limit to them too.
    pub fn has_tickets_left(&self) -> bool {
        self.issued * 16 < self.limit as u64
    }

    fn number(&self, cell: CellIndex) -> u64 {
        cell.row * self.slots + cell.slot as u64
    }

    pub fn has_room(&self, cell: CellIndex, len: usize) -> bool {
        let cells = if self.is_empty() { 1 } else { self.number(cell) - self.first_cell + 1 };
        let bytes = (self.used + len) as u64;
        cells.saturating_mul(BYTES_PER_CELL as u64).saturating_add(bytes) <= self.limit as u64
    }

    /// Keeps the queue's first array, and gives its ticket.
    pub fn add(&mut self, cell: CellIndex, queue: ArrayQueue<'_>) -> Result<Location> {
        if self.is_empty() {
            self.first_cell = self.number(cell);
        }
        self.spans.resize((self.number(cell) - self.first_cell) as usize, Span::default());
        let (start, end) = (self.used, self.used + queue.first().len());
        if end + SHORT > self.buffer.len() {
            let room = (4 * end).min(self.limit) + SHORT;
            let mut larger = Block::zeroed(room).while_trying("hold arrays in memory")?;
            larger[..start].copy_from_slice(&self.buffer[..start]);
            self.buffer = larger;
        }
        self.buffer[start..end].copy_from_slice(queue.first());
        self.spans.push(Span { count: queue.spans[0].count, start, end });
        self.used = end;
        self.issued += 1;
        Ok(Location { segment: TICKET, offset: self.issued - 1 })
    }

    /// Has each array placed, in order, with all the later ones behind it in its queue.
    pub fn drain(
        &mut self,
        mut place: impl FnMut(CellIndex, ArrayQueue<'_>) -> Result<Location>,
    ) -> Result<()> {
        let places = Arc::make_mut(&mut self.tickets.0);
        for (index, _) in self.spans.iter().enumerate().filter(|(_, span)| span.count > 0) {
            let number = self.first_cell + index as u64;
            let cell = CellIndex { row: number / self.slots, slot: (number % self.slots) as usize };
            let queue = ArrayQueue { buffer: &self.buffer, spans: &self.spans[index..] };
            let bits = Placement::at(place(cell, queue)?).to_bits();
            let what = "the number of segments under a look-ahead";
            places.push(bits.ok_or(Error::TooLarge { what, limit: 1 << 20 })?);
        }
        self.used = 0;
        self.spans.clear();
        Ok(())
    }
}
