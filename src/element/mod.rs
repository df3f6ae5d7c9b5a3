//! Rust types to FITS types and bytes.

mod cell;
mod codec;
mod data_type;
mod number;

pub use cell::{Cell, Stored};
pub use data_type::DataType;
pub use number::Element;

pub(crate) use codec::{Codec, Scaling};
