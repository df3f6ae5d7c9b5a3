//! Where rows and heap wait, and emitting them.

pub(crate) mod backing;
mod byte_log;
pub(crate) mod emit;
mod heap_bytes;
pub(crate) mod table_data;
