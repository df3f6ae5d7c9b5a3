//! The allocator contract and its checking. Knows nothing of headers or files.

mod allocator;
mod allocators;
pub(crate) mod column_order;
mod lookahead;
mod request;
mod store;
mod usage;

pub use allocator::Allocator;
pub(crate) use allocator::{Appending, BuiltIn, place};
pub use allocators::{Aligned, ByColumn, Compact, Dedup, Overlap, Packed, Preset, Scattered};
pub(crate) use lookahead::{LONGEST_WAITING, Lookahead, Tickets};
pub use request::{Placement, Request};
pub(crate) use store::{ArrayQueue, Discard, HeapStore, Hole, Location, SHORT, Span};
pub(crate) use usage::{CellIndex, HeapUsage};
