//! The built-in allocators. They use only what a caller's may use.

mod aligned;
mod by_column;
mod compact;
mod dedup;
mod index;
mod overlap;
mod overlap_links;
mod overlap_plan;
mod overlap_prefixes;
mod overlap_search;
mod packed;
mod preset;
mod scattered;

pub use aligned::Aligned;
pub use by_column::ByColumn;
pub use compact::Compact;
pub use dedup::Dedup;
pub use overlap::Overlap;
pub use packed::Packed;
pub use preset::Preset;
pub use scattered::Scattered;
