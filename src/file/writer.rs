//! Puts HDUs into a file or a sink, one after another.

use std::fs::File;
use std::io::{self, BufWriter, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use super::options::FileOptions;
use crate::disk::atomic::AtomicFile;
use crate::error::{Error, IoContext, Result};
use crate::format::header::Header;
use crate::heap::Allocator;
use crate::table::body::Body;
use crate::table::builder::TableBuilder;
use crate::table::emit::{Output, Resolved, WRITING};
use crate::table::layout::{Layout, Tally};
use crate::table::options::TableOptions;
use crate::table::report::Report;
use crate::table::spool::Files;

const BUFFER: usize = 64 << 10;

#[derive(Debug)]
pub(crate) enum Target<W> {
    Sink(W),
    File(AtomicFile),
}

/// A FITS file being written: an empty primary HDU, then any number of tables.
///
/// A file at a path appears only on [`finish`](Self::finish). If the writer is dropped, or the
/// process dies, the path is as it was. See [`FileOptions`] for more ways to open one.
///
/// ```
/// use fitsheap::{Column, FitsWriter, Schema, TableBuilder};
///
/// # let folder = tempfile::tempdir().unwrap();
/// # let path = folder.path().join("night.fits");
/// let mut table = TableBuilder::new(Schema::new([Column::variable::<u16>("COUNTS")])?);
/// table.push_row(([3_u16, 1, 4],))?;
///
/// let mut file = FitsWriter::create(&path)?;
/// file.write_table(&table)?;
/// file.write_table(&table)?;
/// file.finish()?;
///
/// let mut file = FitsWriter::append(&path)?;
/// file.write_table(&table)?;
/// file.finish()?;
/// # Ok::<(), fitsheap::Error>(())
/// ```
#[derive(Debug)]
#[must_use = "the file is discarded unless `finish` is called"]
pub struct FitsWriter<W = File> {
    target: Target<W>,
    pub(crate) checksums: bool,
    sync: bool,
    spill_dir: Option<PathBuf>,
    /// The bytes of complete HDUs so far.
    len: u64,
    /// The primary header, held back so that a sink gets nothing if the first table is refused.
    unwritten: Vec<u8>,
    /// A sink holds part of an HDU. A file never does: the next HDU overwrites it.
    is_broken: bool,
}

impl FitsWriter {
    /// Starts a new file. It is an error if `path` exists.
    pub fn create(path: impl AsRef<Path>) -> Result<Self> {
        FileOptions::new().create(path)
    }

    /// Starts adding tables to an existing FITS file. See [`FileOptions::append`].
    pub fn append(path: impl AsRef<Path>) -> Result<Self> {
        FileOptions::new().append(path)
    }
}

impl<W: Write> FitsWriter<W> {
    /// Starts a file that goes to any sink, with no seeking. It need not be buffered.
    pub fn create_in(sink: W) -> Result<Self> {
        FileOptions::new().create_in(sink)
    }

    pub(crate) fn start(
        target: Target<W>,
        options: &FileOptions,
        len: u64,
        unwritten: Vec<u8>,
    ) -> Self {
        let FileOptions { checksums, sync, .. } = *options;
        Self {
            target,
            checksums,
            sync,
            spill_dir: options.spill_dir.clone(),
            len,
            unwritten,
            is_broken: false,
        }
    }

    /// Adds a table as the next HDU.
    pub fn write_table<A: Allocator>(&mut self, table: &TableBuilder<A>) -> Result<Report> {
        let resolved = table.pipeline.resolve(self.checksums)?;
        self.write(resolved.report.hdu_bytes, |out| resolved.emit(&table.pipeline.body, out))?;
        Ok(resolved.report)
    }

    /// Completes the file: flushes a sink, or gives a file its name.
    pub fn finish(mut self) -> Result<()> {
        self.write(0, |_| Ok(()))?;
        let Target::File(draft) = self.target else { return Ok(()) };
        draft.file.set_len(self.len).while_trying(WRITING)?;
        draft.commit(self.sync)
    }

    /// Where the next HDU starts.
    pub(crate) fn position(&self) -> u64 {
        self.len + self.unwritten.len() as u64
    }

    /// Adds the `len` bytes that `produce` writes.
    pub(crate) fn write(
        &mut self,
        len: u64,
        produce: impl FnOnce(&mut Output<'_>) -> io::Result<()>,
    ) -> Result<()> {
        if self.is_broken {
            return Err(Error::Broken);
        }
        let mut out = match &mut self.target {
            Target::Sink(sink) => {
                self.is_broken = true;
                Output::Sink(BufWriter::with_capacity(BUFFER, sink))
            }
            Target::File(draft) => {
                draft.file.seek(SeekFrom::Start(self.len)).while_trying(WRITING)?;
                Output::File(BufWriter::with_capacity(BUFFER, &draft.file))
            }
        };
        out.writer()
            .write_all(&self.unwritten)
            .and_then(|()| produce(&mut out))
            .and_then(|()| out.writer().flush())
            .while_trying(WRITING)?;
        self.len += std::mem::take(&mut self.unwritten).len() as u64 + len;
        self.is_broken = false;
        Ok(())
    }

    fn spill_folder(&self) -> PathBuf {
        match (&self.spill_dir, &self.target) {
            (Some(folder), _) => folder.clone(),
            (None, Target::File(draft)) => draft.folder().to_owned(),
            (None, Target::Sink(_)) => std::env::temp_dir(),
        }
    }

    /// Refuses to start on `needed` bytes that cannot fit.
    pub(crate) fn check_space(&self, needed: u64) -> Result<()> {
        let folder = match &self.target {
            Target::File(draft) => draft.folder().to_owned(),
            Target::Sink(_) => self.spill_folder(),
        };
        match crate::disk::free_space(&folder) {
            Some(free) if needed > free => Err(Error::NoSpace { needed, free, folder }),
            _ => Ok(()),
        }
    }

    fn draft(&self) -> Option<&File> {
        match &self.target {
            Target::File(draft) => Some(&draft.file),
            Target::Sink(_) => None,
        }
    }

    /// A body for the next HDU that streams to this file. `header` describes a layout of it.
    pub(crate) fn begin_body(
        &self,
        tally: Tally,
        options: &TableOptions,
        header: impl FnOnce(&Layout) -> Result<Header>,
    ) -> Result<Body> {
        let expected = tally.predict(options.rows.unwrap_or(0), options)?;
        let header = header(&expected)?;
        let output = self.draft().map(File::try_clone).transpose().while_trying(WRITING)?;
        let data_start = output.as_ref().map(|_| self.position() + header.byte_len());
        let files = Files::new(output, self.spill_folder(), header.has_checksums());
        Ok(Body::streaming(tally, files, &expected, data_start))
    }

    /// Completes the HDU that [`Self::begin_body`] began.
    pub(crate) fn end_body(&mut self, body: &mut Body, resolved: Resolved) -> Result<Report> {
        resolved.settle(body, self.position()).while_trying(WRITING)?;
        self.write(resolved.report.hdu_bytes, |out| resolved.emit(body, out))?;
        Ok(resolved.report)
    }

    fn write_only<A: Allocator>(mut self, table: &TableBuilder<A>) -> Result<Report> {
        let report = self.write_table(table)?;
        self.finish()?;
        Ok(report)
    }
}

impl<A: Allocator> TableBuilder<A> {
    /// Writes a new file that holds this table, atomically. It is an error if `path` exists;
    /// [`FileOptions`] can overwrite it, and add checksums and primary cards.
    pub fn write_to_path(&self, path: impl AsRef<Path>) -> Result<Report> {
        FitsWriter::create(path)?.write_only(self)
    }

    /// Writes a whole file that holds this table to any sink.
    pub fn write_to(&self, sink: impl Write) -> Result<Report> {
        FitsWriter::create_in(sink)?.write_only(self)
    }
}
