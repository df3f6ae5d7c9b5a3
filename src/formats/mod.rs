//! Parquet, Arrow IPC and JSON files.

pub(crate) mod convert;
mod ipc_stream;
mod json_records;
mod json_schema;
mod source;
mod unicode;
