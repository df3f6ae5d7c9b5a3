//! Existing tables into a new heap.

mod agree;
pub(crate) mod builder_arrays;
pub(crate) mod concat;
mod conversion;
mod copier;
mod filler;
mod joint;
mod joint_header;
pub(crate) mod repack;
pub(crate) mod replay;
pub(crate) mod rewrite;
mod row_plan;
mod settle;
