//! Where a table, or a part of one, is imported from.

use std::fmt;
use std::path::{Path, PathBuf};

use arrow_array::{FixedSizeBinaryArray, RecordBatch, RecordBatchReader};
use arrow_schema::SchemaRef;

use crate::exchange::records::RecordField;
use crate::read::input::Input;

/// An input of [`import`](crate::import). A path to a file or a folder converts into it, and so
/// does an open [`Input`].
pub struct Source(pub(crate) Kind);

pub(crate) enum Kind {
    Path(PathBuf),
    Input(Input),
    Batches(SchemaRef, Vec<RecordBatch>),
    Stream(Box<dyn RecordBatchReader + Send>),
    /// Whole records, and the fields in each.
    Records(FixedSizeBinaryArray, Vec<RecordField>),
}

impl Source {
    /// Record batches in memory, which are surveyed and written from where they lie.
    pub fn batches(schema: SchemaRef, batches: impl IntoIterator<Item = RecordBatch>) -> Self {
        Self(Kind::Batches(schema, batches.into_iter().collect()))
    }

    /// C-style records in memory, such as those of a NumPy structured array, with these fields.
    pub fn records(records: FixedSizeBinaryArray, fields: Vec<RecordField>) -> Self {
        Self(Kind::Records(records, fields))
    }

    /// Record batches that can be read only once. They wait in a temporary file.
    pub fn stream(reader: impl RecordBatchReader + Send + 'static) -> Self {
        Self(Kind::Stream(Box::new(reader)))
    }
}

impl<P: AsRef<Path> + ?Sized> From<&P> for Source {
    fn from(path: &P) -> Self {
        Self(Kind::Path(path.as_ref().to_owned()))
    }
}

impl From<PathBuf> for Source {
    fn from(path: PathBuf) -> Self {
        Self(Kind::Path(path))
    }
}

impl From<Input> for Source {
    fn from(input: Input) -> Self {
        Self(Kind::Input(input))
    }
}

impl fmt::Debug for Source {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            Kind::Path(path) => path.fmt(f),
            Kind::Input(input) => input.fmt(f),
            Kind::Batches(..) | Kind::Records(..) => f.write_str("Batches"),
            Kind::Stream(_) => f.write_str("Stream"),
        }
    }
}
