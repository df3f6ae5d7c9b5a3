//! A table from its schema to its bytes: encode, place, resolve, emit.

pub(crate) mod batch;
pub(crate) mod body;
pub(crate) mod builder;
pub(crate) mod column;
mod describe;
pub(crate) mod emit;
pub(crate) mod layout;
pub(crate) mod options;
pub(crate) mod pipeline;
mod placing;
pub(crate) mod report;
pub(crate) mod row;
pub(crate) mod schema;
pub(crate) mod segments;
pub(crate) mod shape;
pub(crate) mod spool;
mod staging;
