//! Writes FITS binary tables with variable-length arrays, and reads them back as Arrow.
//!
//! ```
//! use fitsheap::{Aligned, Column, Dedup, Schema, TableBuilder};
//!
//! # let folder = tempfile::tempdir().unwrap();
//! # let path = folder.path().join("spectra.fits");
//! let schema = Schema::new([
//!     Column::scalar::<i32>("ID"),
//!     Column::variable::<f32>("FLUX").unit("Jy"),
//! ])?;
//! let mut table = TableBuilder::with_allocator(schema, Dedup::new(Aligned::element()));
//! table.push_row((1, [1.0_f32, 2.5]))?;
//! table.push_row((2, [1.0_f32, 2.5]))?; // shares the first row's storage
//! let report = table.write_to_path(path)?;
//! assert_eq!((report.pcount, report.shared_bytes), (8, 8));
//! # Ok::<(), fitsheap::Error>(())
//! ```
//!
//! # Where to look
//!
//! | To | Use |
//! |---|---|
//! | define columns | [`Column`], [`Schema`] |
//! | give values | a [`Row`] of [`Cell`]s, or whole columns as [`ColumnData`] |
//! | hold a table in memory | [`TableBuilder`] |
//! | stream a table of any size | [`TableWriter`] |
//! | lay out the heap | [`Packed`], [`Aligned`], [`Dedup`], [`Compact`], [`Overlap`], [`ByColumn`], [`Scattered`], or your own [`Allocator`] |
//! | choose descriptors, THEAP or the cards past column 999 | [`TableOptions`] |
//! | write a file of tables, images and copied HDUs | [`FitsWriter`], [`FileOptions`], [`Image`] |
//! | add cards, or take a header and its columns from a file | [`Card`], [`Header`], [`Hdus`], [`Schema::from_header`] |
//! | weigh storage against alignment | [`TableBuilder::compare`] |
//! | work on an existing file | [`inspect`], [`heap_map`], [`compare_all`], [`repack`] |
//! | join tables, or add rows to one | [`concat`](concat()), [`append_rows`] |
//! | write Parquet, Arrow or JSON as FITS, and back | `import`, `Importer`, `export` |
//! | write or read record batches | `arrow::ArrowWriter`, `arrow::TableReader` |
//! | show progress, or cancel | [`watched`] |
//!
//! The same table with the same options gives the same bytes by every way in, on every run. Bad
//! input gives an [`Error`] that names its place, and leaves the table and the disk as they were.
//!
//! # Features
//!
//! None is on by default.
//!
//! | Feature | Adds |
//! |---|---|
//! | `arrow` | the module `arrow`, which writes and reads record batches |
//! | `bzip2` | [`Input`] and [`Destination`] files that are compressed with bzip2 |
//! | `convert` | `import`, `export` and `convert`, for Parquet, Arrow IPC and JSON Lines |
//! | `fixtures` | the module `fixtures`, with test files for FITS readers |
//! | `gzip` | gzipped [`Input`] and [`Destination`] files |
//! | `serde` | `Serialize` for the reports |
//! | `cli` | the `fitsheap` command, and all of the above |

mod analysis;
#[cfg(feature = "arrow")]
pub mod arrow;

#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;
mod disk;
mod element;
mod encode;
mod error;
#[cfg(feature = "convert")]
mod exchange;
#[cfg(feature = "fixtures")]
pub mod fixtures;
mod header;
mod heap;
#[cfg(feature = "convert")]
mod import;
mod layout;
mod notice;
#[cfg(feature = "convert")]
pub mod panics;
mod read;
mod relayout;
mod schema;
mod store;
mod syntax;
mod write;

pub use analysis::compare::{Candidate, ColumnCost, Comparison};
pub use analysis::compare_file::{ComparedTable, FileComparison, compare, compare_all};
pub use analysis::dry_run::LayoutCost;
pub use analysis::heap_map::heap_map;
pub use analysis::inspect::{InspectedColumn, InspectedTable, Inspection, inspect};
pub use disk::watch::{Watcher, watched};
pub use element::{Cell, DataType, Element, Stored};
pub use encode::batch::{ColumnData, Offset};
pub use encode::row::{Row, RowCells};
pub use error::{AllocatorFault, CardProblem, CellProblem, ColumnProblem, Error, Result};
#[cfg(feature = "convert")]
pub use exchange::export::{ExportFormat, Exported, export};
#[cfg(feature = "convert")]
pub use exchange::records::RecordField;
pub use header::Header;
pub use header::card::Card;
pub use heap::{
    Aligned, Allocator, ByColumn, Compact, Dedup, Overlap, Packed, Placement, Preset, Request,
    Scattered,
};
#[cfg(feature = "convert")]
pub use import::convert::{ConvertOptions, Converted, convert, import};
#[cfg(feature = "convert")]
pub use import::{distributed, importer::Importer, source::Source};
pub use layout::options::{HeapStart, TableOptions};
pub use layout::report::{Emax, Report};
pub use notice::{Notice, NoticeKind, Remedy};
pub use read::breach::{Breach, Defect};
pub use read::choice::HduChoice;
pub use read::hdu::{Hdu, HduKind};
pub use read::hdus::Hdus;
pub use read::input::Input;
pub use relayout::concat::{ConcatOptions, Concatenated, append_rows, concat};
pub use relayout::repack::{Repacked, RepackedTable, repack};
pub use schema::checked::Schema;
pub use schema::column::{Column, Shape};
pub use syntax::tform::Descriptor;
pub use syntax::value::Value;
pub use syntax::wide::WideStyle;
pub use write::builder::TableBuilder;
pub use write::choices::{DescriptorChoice, HeapOrder, LayoutChoices};
pub use write::destination::Destination;
pub use write::image::Image;
pub use write::options::FileOptions;
pub use write::stream::TableWriter;
pub use write::writer::FitsWriter;
pub use {bitvec, half, num_complex};

/// Keeps the README's code compiling.
#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;
