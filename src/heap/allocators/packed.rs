use crate::heap::{Allocator, Placement, Request};
use crate::heap::{Appending, BuiltIn};

/// Each array directly after the last, in row order. The default.
///
/// Nothing is shared, so a program that later edits one cell in place changes no other.
#[derive(Debug, Clone, Copy, Default)]
pub struct Packed;

impl Allocator for Packed {
    #[inline]
    fn place(&mut self, request: &mut Request<'_>) -> Placement {
        request.end_of(0)
    }

    fn appending(&self, _: BuiltIn) -> Appending {
        Appending::ByRow
    }
}
