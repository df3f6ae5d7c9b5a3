//! Parquet, Arrow IPC and JSON files and folders, in and out.

mod astropy;
mod conform;
pub(crate) mod convert;
pub(crate) mod export;
mod hive;
mod int96;
mod ipc;
mod joint_schema;
mod json;
mod pandas;
mod parquet;
mod part;
pub(crate) mod parts;
pub(crate) mod reading;
mod recipe;
pub(crate) mod records;
#[cfg(feature = "cli")]
pub(crate) mod shares;
pub(crate) mod source;
mod spool;
mod thrift;
mod unify;
mod yaml;
