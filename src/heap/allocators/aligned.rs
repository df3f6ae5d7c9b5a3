use crate::error::Result;
use crate::heap::usage::checked_alignment;
use crate::heap::{Allocator, Placement, Request};
use crate::heap::{Appending, BuiltIn};

/// Row order, with padding so that each array is aligned at its position in the file.
///
/// A reader that maps the file can then view the arrays in place.
///
/// ```
/// use fitsheap::{Aligned, Column, Schema, TableBuilder};
///
/// let schema = Schema::new([Column::variable_text("NOTE"), Column::variable::<f64>("FLUX")])?;
/// let mut table = TableBuilder::with_allocator(schema, Aligned::element());
/// table.push_row(("dim", [0.5]))?;
/// assert_eq!(table.report()?.padding_bytes, 5);
/// # Ok::<(), fitsheap::Error>(())
/// ```
#[derive(Debug, Clone, Copy)]
pub struct Aligned {
    least: usize,
}

impl Aligned {
    /// Aligns each array to the size of its elements.
    pub fn element() -> Self {
        Self { least: 1 }
    }

    /// Aligns each array to `alignment`, a power of two up to 64, or to the size of its
    /// elements if that is larger.
    pub fn to(alignment: usize) -> Result<Self> {
        Ok(Self { least: checked_alignment(alignment)? })
    }
}

impl Allocator for Aligned {
    #[inline]
    fn place(&mut self, request: &mut Request<'_>) -> Placement {
        request.end_of(0).aligned_to(self.alignment(request.element_size()))
    }

    #[inline]
    fn alignment(&self, element_size: usize) -> usize {
        self.least.max(element_size)
    }

    fn appending(&self, _: BuiltIn) -> Appending {
        Appending::ByRow
    }
}
