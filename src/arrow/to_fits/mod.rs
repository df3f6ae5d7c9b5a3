//! Arrow to FITS.

mod flatten;
mod leaf;
mod mapping;
mod names;
mod nulls;
mod options;
mod text;
mod values;
mod writer;

pub use mapping::ArrowMapping;
pub use options::{ArrowOptions, NonAscii};
pub use writer::ArrowWriter;
