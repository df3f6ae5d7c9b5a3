//! Places arrays, and resolves P or Q, THEAP, PCOUNT and the header. No I/O.

pub(crate) mod definition;
pub(crate) mod extent;
pub(crate) mod options;
#[cfg(feature = "convert")]
pub(crate) mod part;
pub(crate) mod report;
pub(crate) mod resolve;
mod table_header;
