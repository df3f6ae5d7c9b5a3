//! An existing file's tables, breaches and cells. Knows nothing of writing.

pub(crate) mod arrays;
pub(crate) mod breach;
#[cfg(feature = "arrow")]
pub(crate) mod cells;
pub(crate) mod choice;

pub(crate) mod hdu;
pub(crate) mod hdus;
pub(crate) mod input;

pub(crate) mod survey;
#[cfg(feature = "arrow")]
pub(crate) mod swap;
pub(crate) mod table;
#[cfg(feature = "arrow")]
pub(crate) mod text_style;
