//! Resolves P or Q, THEAP, PCOUNT and fill. No I/O.

use super::options::{HeapStart, TableOptions};
use super::report::{Emax, Report};
use super::shape::RowShape;
use crate::error::{Error, Result};
use crate::format::record::Record;
use crate::format::tform::{Descriptor, Letter};
use crate::format::{BLOCK, fill_after};
use crate::heap::{Allocator, Ledger, Location};

/// The largest heap in which every byte has a P offset.
pub(crate) const P_HEAP_LIMIT: u64 = 1 << 31;
const DATA_LIMIT: u64 = 1 << 62;

/// A column that has descriptors.
#[derive(Debug, Clone, Copy)]
pub(crate) struct ArrayColumn<'a> {
    pub index: usize,
    pub name: &'a str,
    pub letter: Letter,
    pub least_emax: u64,
}

/// A descriptor that is not yet rebased.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Placed {
    pub count: u64,
    pub location: Location,
}

/// All that a table's layout depends on, kept up as its rows arrive.
#[derive(Debug)]
pub(crate) struct Tally {
    pub shape: RowShape,
    pub ledger: Ledger,
    pub rows: u64,
    pub emax: Vec<u64>,
    pub nulls_made_empty: u64,
}

#[derive(Debug, Clone)]
pub(crate) struct Layout {
    pub descriptor: Descriptor,
    pub naxis1: u64,
    pub naxis2: u64,
    pub gap: u64,
    pub heap_len: u64,
    /// Each segment's offset in the heap. That of segment 0 is the padding at the heap's start.
    pub segment_starts: Vec<u64>,
    pub emax: Vec<u64>,
}

impl Layout {
    /// The offset that an array's descriptor holds.
    pub fn offset_of(&self, Placed { count, location }: Placed) -> u64 {
        if count == 0 { 0 } else { self.segment_starts[location.segment] + location.offset }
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

impl Tally {
    pub fn new(
        shape: RowShape,
        columns: &[ArrayColumn<'_>],
        allocator: &(impl Allocator + ?Sized),
    ) -> Self {
        let sources =
            columns.iter().map(|column| (column.index, column.name, column.letter.element_size()));
        let emax = columns.iter().map(|column| column.least_emax).collect();
        Self { shape, ledger: Ledger::new(allocator, sources), rows: 0, emax, nulls_made_empty: 0 }
    }

    /// The layout of the rows so far.
    pub fn resolve(&self, options: &TableOptions) -> Result<Layout> {
        self.lay_out(self.rows, self.ledger.join(), options)
    }

    /// The layout that `rows` rows will have if their heap is neither empty nor over 2 GiB.
    pub fn predict(&self, rows: u64, options: &TableOptions) -> Result<Layout> {
        self.lay_out(rows, (vec![0], u64::from(!self.emax.is_empty())), options)
    }

    fn lay_out(
        &self,
        rows: u64,
        (starts, len): (Vec<u64>, u64),
        options: &TableOptions,
    ) -> Result<Layout> {
        let alignment = self.ledger.origin_alignment();
        let too_large = Error::TooLarge { what: "the size of the data", limit: DATA_LIMIT };
        let widest_rows = rows.saturating_mul(self.shape.width(Descriptor::Q.width()) as u64);
        let asked_start = if let HeapStart::At(theap) = options.heap_start { theap } else { 0 };
        if widest_rows.max(asked_start).saturating_add(len).max(rows) > DATA_LIMIT {
            return Err(too_large);
        }
        let with = |descriptor: Descriptor| {
            let naxis1 = self.shape.width(descriptor.width()) as u64;
            let rows_bytes = naxis1 * rows;
            let theap = match options.heap_start {
                HeapStart::AfterRows => rows_bytes,
                HeapStart::Aligned => {
                    rows_bytes.next_multiple_of(alignment.max(self.ledger.widest_element as u64))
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
            let emax = self.emax.clone();
            Ok(Layout {
                descriptor,
                naxis1,
                naxis2: rows,
                gap,
                heap_len: lead + len,
                segment_starts,
                emax,
            })
        };
        let layout = with(options.descriptor.unwrap_or(Descriptor::P))?;
        let longest = self.emax.iter().copied().max().unwrap_or(0);
        let fits_p = layout.heap_len <= P_HEAP_LIMIT && longest <= Descriptor::P.limit();
        match options.descriptor {
            None if !fits_p => with(Descriptor::Q),
            Some(Descriptor::P) if !fits_p => {
                Err(Error::DescriptorOverflow { heap_bytes: layout.heap_len, longest })
            }
            _ => Ok(layout),
        }
    }

    /// Whether the heap is certainly too large for P descriptors by now.
    #[inline]
    pub fn has_outgrown_p(&self) -> bool {
        self.ledger.payload - self.ledger.shared > P_HEAP_LIMIT
    }

    pub fn report(&self, layout: &Layout, header_bytes: u64) -> Report {
        let Ledger { payload, shared, budget_exhausted, .. } = self.ledger;
        let fill_bytes = fill_after(layout.data_len());
        let emax = self.ledger.columns().zip(&layout.emax);
        Report {
            naxis1: layout.naxis1,
            naxis2: layout.naxis2,
            theap: layout.theap(),
            pcount: layout.pcount(),
            descriptor: layout.descriptor,
            emax: emax.map(|(column, &emax)| Emax { column: column.to_owned(), emax }).collect(),
            header_bytes,
            gap_bytes: layout.gap,
            heap_bytes: layout.heap_len,
            payload_bytes: payload,
            shared_bytes: shared,
            padding_bytes: layout.heap_len - (payload - shared),
            fill_bytes,
            hdu_bytes: header_bytes + layout.data_len() + fill_bytes,
            nulls_made_empty: self.nulls_made_empty,
            budget_exhausted,
        }
    }
}
