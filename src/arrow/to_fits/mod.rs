//! Arrow to FITS: find the leaves, survey their values, plan their columns, and encode them.

mod chosen_type;
mod columns;
mod flatten;
mod leaf;
pub(crate) mod mapping;
pub(crate) mod metadata;
mod names;
mod numbers;
pub(crate) mod options;
mod plan;
pub(crate) mod survey;
mod text;
mod values;
mod writer;

pub(super) use leaf::MOST_DEPTH;
pub use mapping::ArrowMapping;
pub use options::{ArrowOptions, NonAscii};
pub use writer::ArrowWriter;
