//! The builder, the stream and the file.

mod append;
pub(crate) mod builder;
pub(crate) mod destination;
pub(crate) mod open_table;
pub(crate) mod options;
pub(crate) mod stream;
pub(crate) mod target;
pub(crate) mod writer;
