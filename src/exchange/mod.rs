//! Other formats, in and out: Parquet, Arrow IPC and JSON, and what astropy and pandas keep in them.

pub(crate) mod astropy;
pub(crate) mod cast;
pub(crate) mod derivation;
pub(crate) mod export;
pub(crate) mod hive;
pub(crate) mod int96;
pub(crate) mod ipc;
pub(crate) mod json;
pub(crate) mod pandas;
pub(crate) mod parquet;
mod parquet_writer;
pub(crate) mod reading;
pub(crate) mod records;
mod thrift;
mod yaml;
