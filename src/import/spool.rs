//! Keeps record batches that come only once in a temporary file, as Arrow IPC streams.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::{Arc, mpsc};

use arrow_array::cast::AsArray;
use arrow_array::{ArrayRef, RecordBatch, RecordBatchOptions, new_null_array};
use arrow_ipc::writer::StreamWriter;
use arrow_schema::{ArrowError, DataType as Arrow, SchemaRef};

use crate::arrow::slices::Rows;
use crate::disk::owner::Owner;
use crate::disk::{self, CHUNK};
use crate::error::{Error, IoContext, Result};
use crate::exchange::reading::{BATCH_BYTES, unreadable};
use crate::read::input::Input;

const FREED_AT_ONCE: u64 = 32 << 20;

#[derive(Debug)]
pub(super) struct Spool {
    file: Arc<File>,
    pub len: u64,
    folder: PathBuf,
    owner: Owner,
    /// Tells the thread that frees the file when it has the last handle.
    dropped_last: Option<mpsc::Sender<()>>,
}

/// Is given each batch of a stream in turn. A column that is left out is null.
pub(super) type Push<'a> = &'a mut dyn FnMut(Rows) -> Result<()>;

impl Spool {
    pub fn new(folder: &Path) -> Result<Self> {
        let file = tempfile::tempfile_in(folder).at_path("make a temporary file in", folder)?;
        Ok(Self {
            file: Arc::new(file),
            len: 0,
            folder: folder.to_owned(),
            owner: Owner::default(),
            dropped_last: None,
        })
    }

    /// Gives the file, and where in it the stream that `produce` pushed lies.
    pub fn add(
        &mut self,
        schema: &SchemaRef,
        produce: impl FnOnce(Push<'_>) -> Result<()>,
    ) -> Result<(Input, Range<u64>)> {
        let start = self.len;
        let folder = self.folder.clone();
        let failure = |cause| match cause {
            ArrowError::IoError(_, cause) => {
                Error::Io { action: format!("write a temporary file in {folder:?}"), cause }
            }
            other => unreadable("Arrow", other.to_string()),
        };
        let sink = BufWriter::with_capacity(CHUNK, &mut *self);
        let mut writer = StreamWriter::try_new(sink, schema).map_err(failure)?;
        produce(&mut |rows| {
            rows.slices(0, BATCH_BYTES as u64).try_for_each(|rows| {
                batch_of(schema, rows?).and_then(|batch| writer.write(&batch)).map_err(failure)
            })
        })?;
        writer.finish().and_then(|()| writer.flush()).map_err(failure)?;
        drop(writer);
        Ok((Input::of_file(Arc::clone(&self.file), self.len), start..self.len))
    }

    /// Gives back the room of all that was added since it had this length.
    pub fn cut_to(&mut self, len: u64) {
        self.len = len;
        if self.owner.check().is_ok() {
            // If this fails too, the next stream still writes over the bytes.
            let _ = self.file.set_len(len);
        }
    }
}

impl Drop for Spool {
    /// Freeing a large file's pages takes a third as long as writing them, and nobody need wait for it.
    fn drop(&mut self) {
        if self.len > FREED_AT_ONCE && self.owner.check().is_ok() {
            let (file, (sender, receiver)) = (Arc::clone(&self.file), mpsc::channel::<()>());
            self.dropped_last = Some(sender);
            let _ = std::thread::Builder::new().spawn(move || drop((receiver.recv(), file)));
        }
    }
}

fn batch_of(schema: &SchemaRef, Rows { count, columns }: Rows) -> Result<RecordBatch, ArrowError> {
    let columns = columns.into_iter().zip(schema.fields());
    let columns = columns.map(|(column, field)| {
        column.map_or_else(|| new_null_array(field.data_type(), count), compacted)
    });
    let options =
        RecordBatchOptions::new().with_row_count(Some(count)).with_match_field_names(false);
    RecordBatch::try_new_with_options(schema.clone(), columns.collect(), &options)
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
