use super::packed::Packed;
use crate::heap::{Allocator, Appending, BuiltIn, Placement, Request};

/// Keeps each column's arrays together. Over [`Packed`] it is the only layout that survives being
/// opened and written again by astropy.
///
/// The inner allocator decides alignment and sharing. A shared array lies with the column that
/// stored it first.
///
/// ```
/// use fitsheap::{Aligned, ByColumn, Compact, Dedup, Packed};
///
/// let plain = ByColumn::new(Packed);
/// let aligned_and_shared = ByColumn::new(Dedup::new(Aligned::element()));
/// let widest_columns_first = ByColumn::new(Compact::new());
/// ```
#[derive(Debug, Clone)]
pub struct ByColumn<A = Packed> {
    inner: A,
}

impl<A: Allocator> ByColumn<A> {
    /// Gives every column its own copy of each of `inner`'s segments.
    pub fn new(inner: A) -> Self {
        Self { inner }
    }
}

impl<A: Allocator> Allocator for ByColumn<A> {
    #[inline]
    fn place(&mut self, request: &mut Request<'_>) -> Placement {
        request.in_lane(request.array_column_index(), |request| self.inner.place(request))
    }

    fn alignment(&self, element_size: usize) -> usize {
        self.inner.alignment(element_size)
    }

    fn lookahead(&self) -> usize {
        self.inner.lookahead()
    }

    fn appending(&self, built_in: BuiltIn) -> Appending {
        match self.inner.appending(built_in) {
            Appending::Unknown => Appending::Unknown,
            _ => Appending::ByColumn,
        }
    }
}
