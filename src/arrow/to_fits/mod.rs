//! Arrow to FITS: find the leaves, take or plan their columns, and encode their values.

mod cell_shape;
pub(crate) mod choice;
mod chosen_type;
mod columns;
mod described;
pub(crate) mod encoder;
mod exact;
mod exact_text;
mod flatten;
#[cfg(feature = "convert")]
mod heap_sizes;
mod leaf;
mod mapped;
mod mapping;
mod metadata;
mod names;
mod numbers;
pub(crate) mod options;
mod plan;
pub(crate) mod survey;
mod text;
mod traps;
mod values;
mod writer;

pub(super) use leaf::MOST_DEPTH;
pub use mapping::ArrowMapping;
#[cfg(feature = "convert")]
pub(crate) use mapping::SLICE_BYTES;
pub use options::{ArrowOptions, NonAscii};
pub use writer::ArrowWriter;
