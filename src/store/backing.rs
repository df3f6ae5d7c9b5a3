//! The files that a streamed table's bytes go to.

use std::fs::File;
use std::io;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};

use crate::disk::background::BackgroundWriter;
use crate::disk::owner::Owner;
use crate::disk::{self, CHUNK};
use crate::syntax::checksum::Checksum;

/// The files behind the logs of a streamed table. A builder has none.
#[derive(Debug)]
pub(crate) struct BackingFiles {
    pub(super) output: Option<Arc<File>>,
    spill_folder: PathBuf,
    /// Made on first use, so that a small table never needs it.
    pub(super) spill: Option<Arc<File>>,
    spill_len: u64,
    pub(super) keeps_sums: bool,
    /// Keeps other HDUs out of the output until the table is complete or dropped.
    pub(super) lease: Option<Arc<()>>,
    owner: Owner,
    writer: Mutex<BackgroundWriter>,
}

impl BackingFiles {
    pub fn new(
        output: Option<Arc<File>>,
        spill_folder: PathBuf,
        keeps_sums: bool,
        lease: Arc<()>,
    ) -> Self {
        let (owner, writer) = Default::default();
        Self {
            output,
            spill_folder,
            spill: None,
            spill_len: 0,
            keeps_sums,
            lease: Some(lease),
            owner,
            writer,
        }
    }

    /// Returns once all that was handed over is in the files.
    pub fn wait(&self) -> io::Result<()> {
        self.writer.lock().unwrap_or_else(PoisonError::into_inner).wait()
    }

    pub(super) fn writer(&mut self) -> &mut BackgroundWriter {
        self.writer.get_mut().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn output(&self) -> io::Result<&Arc<File>> {
        self.output.as_ref().ok_or_else(|| io::ErrorKind::NotFound.into())
    }

    /// The output at `position`, or else room for `len` bytes in the spill file.
    pub(super) fn place(
        &mut self,
        position: Option<u64>,
        len: usize,
    ) -> io::Result<(Arc<File>, u64)> {
        self.owner.check()?;
        if let Some(position) = position {
            return Ok((Arc::clone(self.output()?), position));
        }
        let file = self.spill.take().map_or_else(|| self.open_spill(), Ok)?;
        self.spill_len += len as u64;
        Ok((Arc::clone(self.spill.insert(file)), self.spill_len - len as u64))
    }

    /// Empties `buffer` into the place for it, and says where that is.
    pub(super) fn write(&mut self, position: Option<u64>, buffer: &mut Vec<u8>) -> io::Result<u64> {
        let (file, position) = self.place(position, buffer.len())?;
        if buffer.len() >= CHUNK {
            self.writer().write(&file, position, buffer)?;
        } else {
            disk::write_at(&file, position, buffer)?;
            buffer.clear();
        }
        Ok(position)
    }

    pub(super) fn sum(&self, bytes: &[u8]) -> Checksum {
        if self.keeps_sums { Checksum::of(bytes) } else { Checksum::default() }
    }

    fn open_spill(&self) -> io::Result<Arc<File>> {
        tempfile::tempfile_in(&self.spill_folder).map(Arc::new).map_err(|cause| {
            io::Error::new(
                cause.kind(),
                format!("no temporary file in {:?}: {cause}", self.spill_folder),
            )
        })
    }
}
