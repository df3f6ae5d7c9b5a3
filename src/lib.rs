//! Writes FITS binary tables with variable-length arrays.

mod analysis;
#[cfg(feature = "arrow")]
pub mod arrow;
#[cfg(feature = "convert")]
mod convert;
mod disk;
mod element;
mod error;
mod file;
#[cfg(feature = "fixtures")]
pub mod fixtures;
mod format;
mod heap;
mod repack;
mod scan;
mod table;

pub use {bitvec, half, num_complex};

pub use analysis::compare::{Candidate, ColumnCost, Comparison, LayoutCost};
pub use analysis::compare_file::{ComparedTable, FileComparison, compare};
pub use analysis::heap_map::heap_map;
pub use analysis::inspect::{InspectedColumn, InspectedTable, Inspection, inspect};
#[cfg(feature = "convert")]
pub use convert::{ConvertOptions, Converted, convert};
pub use element::{Cell, DataType, Element, Stored};
pub use error::{AllocatorFault, CardProblem, CellProblem, ColumnProblem, Error, Result};
pub use file::destination::Destination;
pub use file::options::FileOptions;
pub use file::stream::TableWriter;
pub use file::writer::FitsWriter;
pub use format::card::Card;
pub use format::tform::Descriptor;
pub use format::value::Value;
pub use format::wide::WideStyle;
pub use heap::{
    Aligned, Allocator, ByColumn, Compact, Dedup, Packed, Placement, Preset, Request, Scattered,
};
pub use repack::{Repacked, RepackedTable, repack};
pub use scan::breach::{Breach, Defect};
pub use scan::input::Input;
pub use table::batch::{ColumnData, Offset};
pub use table::builder::TableBuilder;
pub use table::column::{Column, Shape};
pub use table::options::{HeapStart, TableOptions};
pub use table::report::{Emax, Report};
pub use table::row::{Row, RowCells};
pub use table::schema::Schema;
