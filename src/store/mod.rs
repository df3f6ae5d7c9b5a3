//! Where rows and heap wait, and emitting them.

pub(crate) mod backing;
mod byte_log;
pub(crate) mod emit;
mod heap_bytes;
#[cfg(feature = "convert")]
pub(crate) mod shared_file;
pub(crate) mod table_data;
