//! Puts HDUs into a file or a sink, one after another.

use std::fs::File;
use std::io::{self, BufWriter, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::append;
use super::builder::TableBuilder;
use super::options::FileOptions;
use super::target::Target;
use crate::disk::owner::Owner;
use crate::error::{Error, IoContext, Result};
use crate::header::Header;
use crate::heap::Allocator;
use crate::layout::extent::TableExtent;
use crate::layout::options::TableOptions;
use crate::layout::report::Report;
use crate::layout::resolve::Layout;
use crate::store::backing::BackingFiles;
use crate::store::emit::{Output, ResolvedTable, WRITING};
use crate::store::table_data::TableData;

const BUFFER: usize = 64 << 10;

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
    checksums: bool,
    sync: bool,
    spill_dir: Option<PathBuf>,
    /// The bytes of complete HDUs so far.
    len: u64,
    /// The primary header, held back so that a sink gets nothing if the first table is refused.
    unwritten: Vec<u8>,
    /// A sink holds part of an HDU. A file never does: the next HDU overwrites it.
    is_broken: bool,
    owner: Owner,
    /// About the primary header, for the first table's report.
    notices: Vec<String>,
}

impl FileOptions {
    /// Starts a file that appears at `path`, whole, when it is finished.
    ///
    /// A named pipe or a device at `path` is written to like a sink.
    pub fn create(&self, path: impl AsRef<Path>) -> Result<FitsWriter> {
        let primary = self.primary_header()?;
        Ok(FitsWriter::start(Target::open(path.as_ref(), self.overwrite)?, self, 0, primary))
    }

    /// Starts a file that goes to any sink, in order and with no seeking.
    pub fn create_in<W: Write>(&self, sink: W) -> Result<FitsWriter<W>> {
        Ok(FitsWriter::start(Target::Sink(sink), self, 0, self.primary_header()?))
    }

    /// Starts adding tables to an existing FITS file, which stays as it is until they are finished.
    ///
    /// The file is copied first, since nothing less is safe against a crash. Primary cards
    /// cannot be added.
    pub fn append(&self, path: impl AsRef<Path>) -> Result<FitsWriter> {
        self.check_no_primary_cards()?;
        let (copy, len) = append::copy_for_appending(path.as_ref())?;
        Ok(FitsWriter::start(Target::File(copy), self, len, Vec::new()))
    }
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
            owner: Owner::default(),
            notices: options.primary_notices(),
        }
    }

    /// Adds a table as the next HDU.
    pub fn write_table<A: Allocator>(&mut self, table: &TableBuilder<A>) -> Result<Report> {
        let table = table.committed()?;
        let resolved = table.resolve(self.checksums)?;
        self.write(resolved.report.hdu_bytes, |out| resolved.emit(&table.data, out))?;
        Ok(self.with_primary_notices(resolved.report))
    }

    /// Completes the file: flushes a sink, or gives a file its name.
    pub fn finish(mut self) -> Result<()> {
        self.write(0, |_| Ok(()))?;
        let Target::File(draft) = self.target else { return Ok(()) };
        draft.file().set_len(self.len).while_trying(WRITING)?;
        draft.commit(self.sync)
    }

    /// Makes room for the next HDU, for other processes to write it in, and gives the file's path.
    #[cfg(feature = "cli")]
    pub(crate) fn reserve(&mut self, len: u64) -> Result<PathBuf> {
        self.write(len, |_| Ok(()))?;
        let Target::File(draft) = &mut self.target else {
            return Err(Error::Conflict {
                reason: "workers can write side by side only in an ordinary file that is not gzipped; name one",
            });
        };
        let path = draft.name()?.to_owned();
        // On NFS this host must have no unwritten page that another writes to.
        draft
            .file()
            .set_len(self.len)
            .and_then(|()| draft.file().sync_data())
            .while_trying(WRITING)?;
        Ok(path)
    }

    pub(crate) fn has_checksums(&self) -> bool {
        self.checksums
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
        self.owner.check().while_trying(WRITING)?;
        if self.is_broken {
            return Err(Error::Broken);
        }
        let mut out = match &mut self.target {
            Target::Sink(sink) => {
                self.is_broken = true;
                Output::Sink(BufWriter::with_capacity(BUFFER, sink))
            }
            Target::File(draft) => {
                let mut file = &**draft.file();
                file.seek(SeekFrom::Start(self.len)).while_trying(WRITING)?;
                Output::File(BufWriter::with_capacity(BUFFER, file))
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

    pub(crate) fn spill_folder(&self) -> PathBuf {
        match (&self.spill_dir, &self.target) {
            (Some(folder), _) => folder.clone(),
            (None, Target::File(draft)) => draft.folder().to_owned(),
            (None, Target::Sink(_)) => std::env::temp_dir(),
        }
    }

    /// Refuses to start on a file that cannot fit. For a sink only one table waits on disk at a
    /// time, and what a gzipped file will come to cannot be known.
    pub(crate) fn check_space(&self, file_bytes: u64, largest_table: u64) -> Result<()> {
        let (folder, needed) = match &self.target {
            Target::File(draft) => (draft.folder().to_owned(), file_bytes),
            Target::Sink(_) => (self.spill_folder(), largest_table),
        };
        match crate::disk::free_space(&folder) {
            Some(free) if needed > free => Err(Error::NoSpace { needed, free, folder }),
            _ => Ok(()),
        }
    }

    fn draft(&self) -> Option<Arc<File>> {
        match &self.target {
            Target::File(draft) => Some(Arc::clone(draft.file())),
            Target::Sink(_) => None,
        }
    }

    /// Data for the next HDU that stream to this file. `header` describes a layout of it.
    pub(crate) fn begin_data(
        &self,
        extent: TableExtent,
        options: &TableOptions,
        header: impl FnOnce(&Layout) -> Result<Header>,
    ) -> Result<TableData> {
        let expected = extent.predict(options.rows.unwrap_or(0), options)?;
        let header = header(&expected)?;
        let output = self.draft();
        let data_start = output.as_ref().map(|_| self.position() + header.byte_len());
        let files = BackingFiles::new(output, self.spill_folder(), header.has_checksums());
        Ok(TableData::streaming(extent, files, &expected, data_start))
    }

    /// Completes the HDU that [`Self::begin_data`] began.
    pub(crate) fn end_data(
        &mut self,
        data: &mut TableData,
        resolved: ResolvedTable,
    ) -> Result<Report> {
        resolved.move_into_place(data, self.position()).while_trying(WRITING)?;
        self.write(resolved.report.hdu_bytes, |out| resolved.emit(data, out))?;
        Ok(self.with_primary_notices(resolved.report))
    }

    pub(crate) fn with_primary_notices(&mut self, mut report: Report) -> Report {
        report.notices.splice(0..0, self.notices.drain(..));
        report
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
