use super::dedup::Dedup;
use crate::heap::{Allocator, Placement, Request};

/// Alignment at no cost: arrays grouped by element size, largest first, identical ones once.
///
/// Every array is element-aligned in the file. There is no padding between arrays, and under
/// 16 bytes of it at the heap's start. Equal bytes are stored again only when they come back
/// as a wider type, which the first copy could not keep aligned.
///
/// ```
/// use fitsheap::{Column, Compact, Schema, TableBuilder};
///
/// let schema = Schema::new([Column::variable_text("NOTE"), Column::variable::<f64>("FLUX")])?;
/// let mut table = TableBuilder::with_allocator(schema, Compact::new());
/// table.push_row(("dim", [0.5]))?;
/// table.push_row(("dim", [0.7]))?;
/// let report = table.report()?;
/// assert_eq!((report.heap_bytes, report.padding_bytes, report.shared_bytes), (19, 0, 3));
/// # Ok::<(), fitsheap::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Compact {
    sharing: Option<Dedup<BySize>>,
}

impl Compact {
    /// Groups and shares, within [`Dedup`]'s default budget.
    pub fn new() -> Self {
        Self { sharing: Some(Dedup::new(BySize)) }
    }

    /// Groups and shares, within a budget as for [`Dedup::with_budget`].
    pub fn with_budget(bytes: usize) -> Self {
        Self { sharing: Some(Dedup::with_budget(BySize, bytes)) }
    }

    /// Groups only, so that cells stay safe to edit in place.
    pub fn without_sharing() -> Self {
        Self { sharing: None }
    }
}

impl Default for Compact {
    fn default() -> Self {
        Self::new()
    }
}

impl Allocator for Compact {
    #[inline]
    fn place(&mut self, request: &mut Request<'_>) -> Placement {
        match &mut self.sharing {
            Some(dedup) => dedup.place(request),
            None => BySize.place(request),
        }
    }

    fn alignment(&self, element_size: usize) -> usize {
        element_size
    }
}

#[derive(Debug, Clone)]
struct BySize;

impl Allocator for BySize {
    #[inline]
    fn place(&mut self, request: &mut Request<'_>) -> Placement {
        // The table's widest type gets segment 0, which a stream writes without spilling.
        request.end_of((request.widest_element_size() - request.element_size()) as u64)
    }
}
