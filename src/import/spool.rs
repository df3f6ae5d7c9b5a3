//! Keeps record batches that come only once in a temporary file, as Arrow IPC streams.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::{ArrayRef, RecordBatch, RecordBatchOptions, RecordBatchReader};
use arrow_ipc::writer::StreamWriter;
use arrow_schema::{ArrowError, DataType as Arrow};

use crate::arrow::slices::Rows;
use crate::disk::owner::Owner;
use crate::disk::{self, CHUNK};
use crate::error::{IoContext, Result};
use crate::exchange::reading::{BATCH_BYTES, guarded, unreadable};
use crate::read::input::Input;

#[derive(Debug)]
pub(crate) struct Spool {
    file: Arc<File>,
    len: u64,
    folder: PathBuf,
    owner: Owner,
}

impl Spool {
    pub fn new(folder: &Path) -> Result<Self> {
        let file = tempfile::tempfile_in(folder).at_path("make a temporary file in", folder)?;
        Ok(Self {
            file: Arc::new(file),
            len: 0,
            folder: folder.to_owned(),
            owner: Owner::default(),
        })
    }

    /// Gives the file, and where in it the stream lies.
    pub fn add(&mut self, reader: &mut dyn RecordBatchReader) -> Result<(Input, Range<u64>)> {
        let (start, schema, folder) = (self.len, reader.schema(), self.folder.clone());
        let failure = |cause| match cause {
            ArrowError::IoError(_, cause) => {
                Err(cause).at_path("write a temporary file in", &folder)
            }
            other => Err(unreadable("Arrow", other.to_string())),
        };
        let sink = BufWriter::with_capacity(CHUNK, &mut *self);
        let mut writer = match StreamWriter::try_new(sink, &schema) {
            Ok(writer) => writer,
            Err(cause) => return failure(cause),
        };
        while let Some(batch) = guarded("Arrow", || reader.next().transpose())? {
            for rows in Rows::from(&batch).slices(0, BATCH_BYTES as u64) {
                let Rows { count, columns } = rows?;
                let options = RecordBatchOptions::new()
                    .with_row_count(Some(count))
                    .with_match_field_names(false);
                let slice = RecordBatch::try_new_with_options(
                    schema.clone(),
                    columns.into_iter().flatten().map(compacted).collect(),
                    &options,
                );
                if let Err(cause) = slice.and_then(|slice| writer.write(&slice)) {
                    return failure(cause);
                }
            }
        }
        if let Err(cause) = writer.finish().and_then(|()| writer.flush()) {
            return failure(cause);
        }
        drop(writer);
        Ok((Input::of_file(Arc::clone(&self.file), self.len), start..self.len))
    }
}

/// A slice of views would otherwise bring all the strings of its whole array along.
fn compacted(column: ArrayRef) -> ArrayRef {
    match column.data_type() {
        Arrow::Utf8View => Arc::new(column.as_string_view().gc()),
        Arrow::BinaryView => Arc::new(column.as_binary_view().gc()),
        _ => column,
    }
}

impl Write for Spool {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.owner.check()?;
        disk::write_at(&self.file, self.len, bytes)?;
        self.len += bytes.len() as u64;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
