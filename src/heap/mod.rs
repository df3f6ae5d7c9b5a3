//! The allocator contract and its checking. Knows nothing of headers or files.

mod allocator;
mod allocators;
mod request;
mod store;
mod usage;

pub use allocator::Allocator;
pub(crate) use allocator::{BuiltIn, place};
pub use allocators::{Aligned, ByColumn, Compact, Dedup, Packed, Preset, Scattered};
pub use request::{Placement, Request};
pub(crate) use store::{ArrayQueue, Discard, HeapStore, Hole, Location, SHORT, Span};
pub(crate) use usage::{CellIndex, HeapUsage};
