//! Rows and borrowed columns to bytes.

pub(crate) mod batch;
pub(crate) mod row;
pub(crate) mod row_encoder;
mod tile;
