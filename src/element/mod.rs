//! Rust types to FITS types and bytes.

mod cell;
mod codec;
mod data_type;
mod exact;
mod number;

pub use cell::{Cell, Stored};
pub use data_type::DataType;
pub use number::Element;

#[cfg(feature = "arrow")]
pub(crate) use cell::Encode;
pub(crate) use codec::{Codec, Scaling};
pub(crate) use exact::{Rounding, pack_bits};
pub(crate) use number::Number;
