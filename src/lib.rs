//! Writes FITS binary tables with variable-length arrays.

mod disk;
mod element;
mod error;
mod file;
mod format;
mod heap;
mod table;

pub use {bitvec, half, num_complex};

pub use element::{Cell, DataType, Element, Stored};
pub use error::{AllocatorFault, CardProblem, CellProblem, ColumnProblem, Error, Result};
pub use file::options::FileOptions;
pub use file::stream::TableWriter;
pub use file::writer::FitsWriter;
pub use format::card::Card;
pub use format::tform::Descriptor;
pub use format::value::Value;
pub use format::wide::WideStyle;
pub use heap::{
    Aligned, Allocator, ByColumn, Compact, Dedup, Packed, Placement, Request, Scattered,
};
pub use table::batch::{ColumnData, Offset};
pub use table::builder::TableBuilder;
pub use table::column::{Column, Shape};
pub use table::options::{HeapStart, TableOptions};
pub use table::report::{Emax, Report};
pub use table::row::{Row, RowCells};
pub use table::schema::Schema;
