//! A caller's choices about how one table is laid out.

use crate::syntax::tform::Descriptor;
use crate::syntax::wide::WideStyle;

/// Where the heap begins. Any choice but the default may leave a gap after the rows.
///
/// A gap is legal, but CFITSIO counts it twice and can then miss the HDUs that follow. Arrays
/// are aligned under every choice. A table with an empty heap never has a gap.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum HeapStart {
    /// Directly after the rows, with no THEAP card. Alignment comes from padding in the heap.
    #[default]
    AfterRows,
    /// At the next offset that suits the widest element type and the allocator's alignment.
    Aligned,
    /// At the next 2880-byte block.
    NextBlock,
    /// At this THEAP, counted from the first row.
    At(u64),
}

/// How one table is laid out, beyond its allocator.
///
/// ```
/// use fitsheap::{Column, Descriptor, HeapStart, Schema, TableBuilder, TableOptions};
///
/// let mut table = TableBuilder::new(Schema::new([Column::variable::<u8>("RAW")])?);
/// table.push_row((b"abc",))?;
/// table.set_options(TableOptions::new().descriptor(Descriptor::Q).heap_start(HeapStart::NextBlock));
/// let report = table.report()?;
/// assert_eq!((report.naxis1, report.theap, report.pcount), (16, 2880, 2867));
/// # Ok::<(), fitsheap::Error>(())
/// ```
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[must_use]
pub struct TableOptions {
    pub(crate) descriptor: Option<Descriptor>,
    pub(crate) heap_start: HeapStart,
    pub(crate) wide_style: Option<WideStyle>,
    pub(crate) rows: Option<u64>,
}

impl TableOptions {
    /// The defaults: automatic descriptors, no gap, and both sets of extended-column cards.
    pub fn new() -> Self {
        Self::default()
    }

    /// Forces P or Q. Otherwise they are P while the heap is at most 2 GiB and no array has
    /// 2^31 elements, and Q beyond. A forced P that would overflow is an error.
    pub fn descriptor(self, descriptor: Descriptor) -> Self {
        Self { descriptor: Some(descriptor), ..self }
    }

    /// Chooses where the heap begins.
    pub fn heap_start(self, heap_start: HeapStart) -> Self {
        Self { heap_start, ..self }
    }

    /// Chooses the cards for a table of more than 999 columns.
    pub fn wide_style(self, style: WideStyle) -> Self {
        Self { wide_style: Some(style), ..self }
    }

    /// Declares the number of rows; any other number is an error. A stream to a file can then
    /// write rows and heap straight to their final places.
    pub fn rows(self, rows: u64) -> Self {
        Self { rows: Some(rows), ..self }
    }
}
