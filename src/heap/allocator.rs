//! What an allocator promises, and the check of each answer.

use super::request::{Placement, Request};
use super::store::{ArrayQueue, HeapStore, Location};
use super::usage::{CellIndex, HeapUsage};
use crate::error::{Error, Result};

/// Decides where in the heap each variable-length array goes.
///
/// The heap is built as *segments*, each of which only grows. When the table is complete the
/// writer joins them in the order of their numbers and rebases the descriptors. Most allocators
/// use segment 0 alone; picking others is how one reorders arrays without holding them.
///
/// The writer asks about every non-empty array once, row by row and from left to right, and
/// only after the whole row has been accepted. It checks each answer, so a faulty allocator
/// gives [`Error::Allocator`](crate::Error::Allocator) and never a corrupt file. Use a fresh
/// allocator for each table.
///
/// ```
/// use fitsheap::{Allocator, Placement, Request};
///
/// /// Keeps short arrays together, ahead of the long ones.
/// struct ShortFirst;
///
/// impl Allocator for ShortFirst {
///     fn place(&mut self, request: &mut Request<'_>) -> Placement {
///         let segment = if request.bytes().len() <= 64 { 0 } else { 1 };
///         request.end_of(segment)
///     }
/// }
/// ```
pub trait Allocator {
    /// Chooses the place for one array. The answer must be one of:
    ///
    /// - at a segment's end, or up to 16 MiB past it, which stores the array there;
    /// - a place for which [`Request::is_stored_at`] is true, which shares those bytes. They may
    ///   be another array's, or have been put there with [`Request::store`].
    fn place(&mut self, request: &mut Request<'_>) -> Placement;

    /// Promises that arrays with this element size get offsets that are multiples of the
    /// result, a power of two up to 64. The writer then pads so that they are aligned in the
    /// file too. A wrapper should pass on its inner allocator's promise.
    fn alignment(&self, element_size: usize) -> usize {
        let _ = element_size;
        1
    }

    /// Asks to see this many bytes of arrays, up to 2 GiB, before the first is placed. Each cell
    /// counts for 64 bytes more. A wrapper should pass on its inner allocator's wish.
    ///
    /// The writer then holds the arrays back until it has that many, or the table is written or
    /// reported on, and shows them in [`Request::upcoming`]. If a table needs several such
    /// stretches, its report says that the budget ran out. An array of more than 8 MiB is never
    /// held back, and neither is any after the first `lookahead / 16`.
    fn lookahead(&self) -> usize {
        0
    }

    /// Whether every answer is the first aligned place at the end of segment 0, so that the
    /// writer need not ask. No caller can name the argument, and so none can claim this.
    /// It changes no answer, and gains a fifth on short arrays that come row by row.
    #[doc(hidden)]
    fn appending(&self, _: private::BuiltIn) -> private::Appending {
        Appending::Unknown
    }
}

mod private {
    #[derive(Debug)]
    pub struct BuiltIn;

    #[derive(Debug, Clone, Copy, PartialEq, Eq)]
    pub enum Appending {
        Unknown,
        ByRow,
        /// Each column has its own lane.
        ByColumn,
    }
}

macro_rules! forward_allocator {
    ($($pointer:ty),+) => {$(
        impl<A: Allocator + ?Sized> Allocator for $pointer {
            #[inline]
            fn place(&mut self, request: &mut Request<'_>) -> Placement {
                (**self).place(request)
            }

            fn alignment(&self, element_size: usize) -> usize {
                (**self).alignment(element_size)
            }

            fn lookahead(&self) -> usize {
                (**self).lookahead()
            }

            fn appending(&self, built_in: BuiltIn) -> Appending {
                (**self).appending(built_in)
            }
        }
    )+};
}

forward_allocator!(&mut A, Box<A>);

pub(crate) use private::{Appending, BuiltIn};

/// Asks the allocator where the queue's first array goes, and stores it there unless it is
/// shared. The array is not empty.
#[inline(always)]
pub(crate) fn place(
    allocator: &mut impl Allocator,
    usage: &mut HeapUsage,
    store: &mut impl HeapStore,
    cell: CellIndex,
    queue: ArrayQueue<'_>,
) -> Result<Location> {
    let source = usage.source(cell.slot);
    if source.alignment == 0 {
        return Err(Error::Alignment { alignment: allocator.alignment(source.element_size) });
    }
    let mut request = Request::new(usage, store, cell, queue);
    let placement = allocator.place(&mut request);
    let len = queue.first().len();
    if request.judge(placement.location())? {
        usage.count_alias(len as u64);
    } else {
        usage.store(store, cell, placement, &queue.buffer[queue.spans[0].start..], len)?;
        usage.payload += len as u64;
    }
    usage.column_order.add(cell.slot, placement.location(), len as u64);
    Ok(placement.location())
}
