//! An existing file's tables, breaches and cells. Knows nothing of writing.

pub(crate) mod arrays;
pub(crate) mod breach;
pub(crate) mod input;
pub(crate) mod survey;
pub(crate) mod table;
