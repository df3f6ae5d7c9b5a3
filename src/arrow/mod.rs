//! Writes Arrow record batches, and reads tables back with [`TableReader`].
//! `docs/import.md` and `docs/export.md` list what each type becomes.
//!
//! ```
//! use std::sync::Arc;
//!
//! use fitsheap::arrow::arrow_array::types::Float32Type;
//! use fitsheap::arrow::arrow_array::{ArrayRef, ListArray, RecordBatch};
//! use fitsheap::arrow::{ArrowMapping, ArrowOptions};
//! use fitsheap::{FitsWriter, Packed, TableOptions};
//!
//! let flux = ListArray::from_iter_primitive::<Float32Type, _, _>([Some([Some(1.0), Some(2.5)]), None]);
//! let batch = RecordBatch::try_from_iter([("flux", Arc::new(flux) as ArrayRef)]).unwrap();
//!
//! let mapping = ArrowMapping::new(&batch.schema(), &ArrowOptions::new())?;
//! let mut table = FitsWriter::create_in(Vec::new())?.stream_arrow(mapping, Packed, TableOptions::new())?;
//! table.push_batch(&batch)?;
//! assert_eq!(table.finish()?.nulls_made_empty, 1);
//! # Ok::<(), fitsheap::Error>(())
//! ```

pub(crate) mod decimal;
pub(crate) mod escape;
pub(crate) mod exact;
mod from_fits;
pub(crate) mod kept;
pub(crate) mod slices;
pub(crate) mod time;
pub(crate) mod to_fits;
pub(crate) mod types;

pub use from_fits::{HeaderCard, ReadOptions, TableReader};
pub use kept::metadata_for;
pub use to_fits::{ArrowMapping, ArrowOptions, ArrowWriter, NonAscii};
pub use {arrow_array, arrow_schema};
