//! Cards, whole headers, and the rules about keywords.

pub(crate) mod card;
mod cards;
pub(crate) mod column_keyword;
pub(crate) mod keyword;
pub(crate) mod lint;

pub use cards::Header;
pub(crate) use cards::MAX_RECORDS;
