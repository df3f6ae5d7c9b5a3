//! The builder, the stream, and the sequence of HDUs in a file.

pub(crate) mod builder;
pub(crate) mod choices;
mod copy;
pub(crate) mod destination;
pub(crate) mod image;
mod open;
pub(crate) mod open_table;
pub(crate) mod options;
pub(crate) mod stream;
pub(crate) mod target;
pub(crate) mod writer;
