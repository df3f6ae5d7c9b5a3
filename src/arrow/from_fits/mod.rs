//! FITS to Arrow: decode each column's elements, unfold them into their lists, and nest the columns.

mod decoder;
mod elements;
mod header_card;
mod metadata;
mod options;
mod reader;
mod reading;
mod restore;
mod selection;
mod strings;
mod tree;
mod unfold;

pub use header_card::HeaderCard;
pub use options::ReadOptions;
pub use reader::TableReader;
