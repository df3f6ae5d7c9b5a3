//! Just enough reading to find an existing file's tables, descriptors and heap.

pub(crate) mod arrays;
pub(crate) mod breach;
pub(crate) mod copier;
pub(crate) mod input;
pub(crate) mod replay;
pub(crate) mod rewrite;
pub(crate) mod survey;
pub(crate) mod table;
