//! Existing tables into a new heap.

mod copier;
pub(crate) mod held;
pub(crate) mod repack;
pub(crate) mod replay;
pub(crate) mod rewrite;
