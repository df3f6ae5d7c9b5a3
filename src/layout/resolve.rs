//! Resolves P or Q, THEAP, PCOUNT and fill. No I/O.

use super::options::{HeapStart, TableOptions};
use crate::error::{Error, Result};
use crate::heap::{HeapUsage, Location, Tickets};
use crate::schema::row_shape::RowShape;
use crate::syntax::BLOCK;
use crate::syntax::record::Record;
use crate::syntax::tform::Descriptor;

/// The largest heap in which every byte has a P offset.
pub(crate) const P_HEAP_LIMIT: u64 = 1 << 31;
const DATA_LIMIT: u64 = 1 << 62;

/// A descriptor that is not yet rebased.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Placed {
    pub count: u64,
    pub location: Location,
}

#[derive(Debug, Clone)]
pub(crate) struct Layout {
    pub descriptor: Descriptor,
    /// In a table of P descriptors, which are Q after all. Empty if none is.
    pub is_q: Vec<bool>,
    pub naxis1: u64,
    pub naxis2: u64,
    pub gap: u64,
    pub heap_len: u64,
    /// Each segment's offset in the heap. That of segment 0 is the padding at the heap's start.
    pub segment_starts: Vec<u64>,
    pub tickets: Tickets,
    pub emax: Vec<u64>,
}

impl Layout {
    #[inline]
    pub fn descriptor_of(&self, slot: usize) -> Descriptor {
        if self.is_q.get(slot) == Some(&true) { Descriptor::Q } else { self.descriptor }
    }

    /// The offset that an array's descriptor holds.
    pub fn offset_of(&self, Placed { count, location }: Placed) -> u64 {
        let Location { segment, offset } = self.tickets.redeem(location);
        if count == 0 { 0 } else { self.segment_starts[segment] + offset }
    }

    pub fn rows_len(&self) -> u64 {
        self.naxis1 * self.naxis2
    }

    pub fn theap(&self) -> u64 {
        self.rows_len() + self.gap
    }

    pub fn pcount(&self) -> u64 {
        self.gap + self.heap_len
    }

    pub fn data_len(&self) -> u64 {
        self.rows_len() + self.pcount()
    }

    /// CFITSIO's row filter corrupts arrays if THEAP is present, so it is written only if needed.
    pub fn theap_card(&self) -> Option<Record> {
        (self.gap > 0).then(|| Record::fixed("THEAP", self.theap(), "offset of the heap"))
    }
}

/// All that a layout depends on.
pub(super) struct Demand<'a> {
    pub shape: &'a RowShape,
    pub usage: &'a HeapUsage,
    pub emax: &'a [u64],
    pub rows: u64,
    /// Each segment's offset from the heap's origin.
    pub starts: Vec<u64>,
    pub heap_len: u64,
}

impl Demand<'_> {
    pub fn resolve(&self, options: &TableOptions) -> Result<Layout> {
        let (rows, starts, len) = (self.rows, &self.starts, self.heap_len);
        let alignment = self.usage.origin_alignment();
        let too_large = Error::TooLarge { what: "the size of the data", limit: DATA_LIMIT };
        let widest_rows = rows.saturating_mul(self.shape.width(Descriptor::Q.width()) as u64);
        let asked_start = if let HeapStart::At(theap) = options.heap_start { theap } else { 0 };
        if widest_rows.max(asked_start).saturating_add(len).max(rows) > DATA_LIMIT {
            return Err(too_large);
        }
        // The table's option overrules what the columns ask for.
        let asked = if options.descriptor.is_some() { &[][..] } else { &self.shape.asked };
        let asks_q = |asked: &Option<Descriptor>| *asked == Some(Descriptor::Q);
        let q_count = asked.iter().filter(|asked| asks_q(asked)).count();
        let forced = options.descriptor.or(match q_count {
            1.. if q_count == asked.len() => Some(Descriptor::Q),
            _ => asked.contains(&Some(Descriptor::P)).then_some(Descriptor::P),
        });
        let with = |descriptor: Descriptor| {
            let is_mixed = descriptor == Descriptor::P && q_count > 0;
            let is_q = if is_mixed { asked.iter().map(asks_q).collect() } else { Vec::new() };
            let widened =
                if is_mixed { q_count * (Descriptor::Q.width() - descriptor.width()) } else { 0 };
            let naxis1 = (self.shape.width(descriptor.width()) + widened) as u64;
            let rows_bytes = naxis1 * rows;
            let theap = match options.heap_start {
                HeapStart::AfterRows => rows_bytes,
                HeapStart::Aligned => {
                    rows_bytes.next_multiple_of(alignment.max(self.usage.widest_element as u64))
                }
                HeapStart::NextBlock => rows_bytes.next_multiple_of(BLOCK),
                HeapStart::At(theap) if theap >= rows_bytes => theap,
                HeapStart::At(theap) => return Err(Error::HeapStartInRows { theap, rows_bytes }),
            };
            let (gap, lead) = match len {
                0 => (0, 0),
                _ => (theap - rows_bytes, theap.next_multiple_of(alignment) - theap),
            };
            let segment_starts = starts.iter().map(|start| lead + start).collect();
            let emax = self.emax.to_vec();
            Ok(Layout {
                descriptor,
                is_q,
                naxis1,
                naxis2: rows,
                gap,
                heap_len: lead + len,
                segment_starts,
                tickets: Tickets::default(),
                emax,
            })
        };
        let layout = with(forced.unwrap_or(Descriptor::P))?;
        let longest = self.emax.iter().copied().max().unwrap_or(0);
        let fits_p = layout.heap_len <= P_HEAP_LIMIT && longest <= Descriptor::P.limit();
        match forced {
            None if !fits_p => with(Descriptor::Q),
            Some(Descriptor::P) if !fits_p => {
                Err(Error::DescriptorOverflow { heap_bytes: layout.heap_len, longest })
            }
            _ => Ok(layout),
        }
    }
}
