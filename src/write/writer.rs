//! Puts HDUs into a file or a sink, one after another.

use std::fs::File;
use std::io::{self, BufWriter, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::builder::TableBuilder;
use super::options::{EmptyPrimary, FileOptions};
use super::target::Target;
use crate::disk::owner::Owner;
use crate::disk::watch;
use crate::error::{Error, IoContext, Result};
use crate::header::Header;
use crate::heap::Allocator;
use crate::layout::extent::TableExtent;
use crate::layout::options::TableOptions;
use crate::layout::report::Report;
use crate::layout::resolve::{Layout, P_HEAP_LIMIT};
use crate::notice::Notice;
use crate::store::backing::BackingFiles;
use crate::store::emit::{Output, ResolvedTable, WRITING};
use crate::store::table_data::TableData;
use crate::syntax::tform::Descriptor;

const BUFFER: usize = 64 << 10;

/// A FITS file being written: a primary HDU, then any number of tables, images and copied HDUs.
///
/// Each HDU is written once, and one that is refused leaves the file usable.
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
    /// Held back, so that a sink gets nothing if the first HDU is refused, and so that an image
    /// or a copy can take its place.
    primary: Option<EmptyPrimary>,
    /// A sink holds part of an HDU. A file never does: the next HDU overwrites it.
    is_broken: bool,
    owner: Owner,
    /// About the file itself, to be given with the next HDU's.
    pub(super) notices: Vec<Notice>,
    /// Each table that is being streamed into the file holds a clone.
    lease: Arc<()>,
    compressed_bytes: Option<u64>,
}

impl FitsWriter {
    /// Starts a new file. It is an error if `path` exists.
    pub fn create(path: impl AsRef<Path>) -> Result<Self> {
        FileOptions::new().create(path)
    }

    /// Starts adding HDUs to an existing FITS file. See [`FileOptions::append`].
    pub fn append(path: impl AsRef<Path>) -> Result<Self> {
        FileOptions::new().append(path)
    }
}

impl<W: Write> FitsWriter<W> {
    /// Starts a file that goes to any sink, with no seeking. It need not be buffered.
    pub fn create_in(sink: W) -> Result<Self> {
        FileOptions::new().create_in(sink)
    }

    /// The target is opened only if the primary cards are sound.
    pub(super) fn with_primary(
        open: impl FnOnce() -> Result<Target<W>>,
        options: &FileOptions,
    ) -> Result<Self> {
        let primary = Some(options.primary()?);
        Ok(Self { primary, ..Self::without_primary(open()?, options) })
    }

    pub(super) fn without_primary(target: Target<W>, options: &FileOptions) -> Self {
        Self {
            target,
            checksums: options.checksums,
            sync: options.sync,
            spill_dir: options.spill_dir.clone(),
            len: 0,
            primary: None,
            is_broken: false,
            owner: Owner::default(),
            notices: Vec::new(),
            lease: Arc::default(),
            compressed_bytes: None,
        }
    }

    /// For a job that writes every HDU itself.
    pub(crate) fn omitting_primary(self) -> Self {
        Self { primary: None, ..self }
    }

    /// Chooses whether the HDUs that follow get CHECKSUM and DATASUM.
    pub fn set_checksums(&mut self, checksums: bool) {
        self.checksums = checksums;
    }

    /// Adds a table as the next HDU.
    pub fn write_table<A: Allocator>(&mut self, table: &TableBuilder<A>) -> Result<Report> {
        let table = table.committed()?;
        let mut resolved = table.resolve(self.checksums)?;
        self.announce_table(&mut resolved.report)?;
        self.write(resolved.report.hdu_bytes, |out| resolved.emit(&table.data, out))?;
        Ok(resolved.report)
    }

    /// Completes the file: flushes a sink, or gives a file its name.
    pub fn finish(mut self) -> Result<()> {
        self.try_finish()
    }

    /// As [`finish`](Self::finish), but if the file cannot be given its name, because another is
    /// in the way for example, this can be called again. No HDU can be added afterwards.
    pub fn try_finish(&mut self) -> Result<()> {
        if !matches!(self.target, Target::Closed(_) | Target::Finished) {
            self.announce(Vec::new())?;
            self.write(0, |_| Ok(()))?;
            self.is_broken = true;
            self.compressed_bytes = self.target.close(self.len, self.sync)?;
            self.is_broken = false;
        }
        if let Target::Closed(draft) = &mut self.target {
            draft.commit()?;
            self.target = Target::Finished;
        }
        if self.is_broken { Err(Error::Broken) } else { Ok(()) }
    }

    /// The size of a compressed file, once [`try_finish`](Self::try_finish) has completed it.
    pub fn compressed_bytes(&self) -> Option<u64> {
        self.compressed_bytes
    }

    pub(super) fn awaits_primary(&self) -> bool {
        self.primary.is_some()
    }

    /// Has `write` put its HDU in the place of the empty primary one, whose cards it is given.
    pub(super) fn as_primary<T>(
        &mut self,
        write: impl FnOnce(&mut Self, Header) -> Result<T>,
    ) -> Result<T> {
        let reason = "the file has its primary HDU already; write that first, and into a new file";
        let primary = self.primary.take().ok_or(Error::Conflict { reason })?;
        write(self, primary.cards.clone()).inspect_err(|_| self.primary = Some(primary))
    }

    /// Tells the watcher of the next HDU's notices and of the file's, and gives them all.
    pub(crate) fn announce(&self, notices: Vec<Notice>) -> Result<Vec<Notice>> {
        let all = [self.own_notices(), notices].concat();
        watch::announce(&all).map(|()| all)
    }

    #[cfg(feature = "convert")]
    pub(crate) fn forget_notices(&mut self) {
        self.notices.clear();
    }

    /// The notices that no HDU has reported yet.
    pub(crate) fn own_notices(&self) -> Vec<Notice> {
        self.notices
            .iter()
            .chain(self.primary.iter().flat_map(|primary| &primary.notices))
            .cloned()
            .collect()
    }

    pub(crate) fn announce_table(&self, report: &mut Report) -> Result<()> {
        let all = self.announce(std::mem::take(&mut report.notice_details))?;
        report.add_notices(all);
        Ok(())
    }

    /// Makes room for the next HDU, for other processes to write it in, and gives the file's path.
    #[cfg(feature = "convert")]
    pub(crate) fn reserve(&mut self, len: u64) -> Result<PathBuf> {
        // The notices are given with the table, when it is complete.
        let notices = self.own_notices();
        self.write(len, |_| Ok(()))?;
        self.notices = notices;
        let Target::File(draft) = &mut self.target else {
            return Err(Error::Conflict {
                reason: "workers can write side by side only in an ordinary file that is not compressed; name one",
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
        self.len + self.primary.as_ref().map_or(0, |primary| primary.bytes.len() as u64)
    }

    /// Adds the `len` bytes that `produce` writes.
    pub(crate) fn write(
        &mut self,
        len: u64,
        produce: impl FnOnce(&mut Output<'_>) -> io::Result<()>,
    ) -> Result<()> {
        self.write_hdu(len, |out| produce(out).while_trying(WRITING))
    }

    fn check_ready(&self) -> Result<()> {
        self.owner.check().while_trying(WRITING)?;
        let reason = match self.target {
            _ if self.is_broken => return Err(Error::Broken),
            Target::Closed(_) | Target::Finished => "the file is complete, and takes no more HDUs",
            _ if Arc::strong_count(&self.lease) > 1 => {
                "a table is still being written into the file; finish it first"
            }
            _ => return Ok(()),
        };
        Err(Error::Conflict { reason })
    }

    pub(super) fn write_hdu(
        &mut self,
        len: u64,
        produce: impl FnOnce(&mut Output<'_>) -> Result<()>,
    ) -> Result<()> {
        self.check_ready()?;
        let is_packed = matches!(self.target, Target::Packed(..));
        self.is_broken = !matches!(self.target, Target::File(_));
        let sink = |sink| Output::Sink(BufWriter::with_capacity(BUFFER, sink));
        let mut out = match &mut self.target {
            Target::Sink(own) => sink(own as &mut dyn Write),
            Target::Device(device) => sink(device),
            Target::Packed(packer, _) => sink(packer),
            Target::File(draft) => {
                let mut file = &**draft.file();
                file.seek(SeekFrom::Start(self.len)).while_trying(WRITING)?;
                Output::File(BufWriter::with_capacity(BUFFER, file))
            }
            Target::Closed(_) | Target::Finished => return Err(Error::Broken),
        };
        let primary = self.primary.as_ref().map_or(&[][..], |primary| &primary.bytes);
        out.writer().write_all(primary).while_trying(WRITING)?;
        produce(&mut out)?;
        match out {
            // Flushing a compressor would end its block, which costs room.
            Output::Sink(buffer) if is_packed => {
                buffer.into_inner().map(drop).map_err(io::IntoInnerError::into_error)
            }
            mut out => out.writer().flush(),
        }
        .while_trying(WRITING)?;
        self.len += primary.len() as u64 + len;
        self.primary = None;
        self.notices.clear();
        self.is_broken = false;
        Ok(())
    }

    pub(crate) fn spill_folder(&self) -> PathBuf {
        let own = self.spill_dir.as_deref().or(self.target.folder());
        own.map_or_else(std::env::temp_dir, Path::to_owned)
    }

    /// Refuses more rows than were declared, or than the disk could hold.
    #[cfg(feature = "arrow")]
    pub(crate) fn check_room_for(
        &self,
        table: &super::open_table::OpenTable,
        rows: u64,
    ) -> Result<()> {
        table.check_room(rows)?;
        match rows.saturating_mul(table.row_bytes()) {
            // Less is not worth a system call: writing it soon tells.
            ..0x4000_0000 => Ok(()),
            bytes => self.check_space(bytes, bytes),
        }
    }

    /// Refuses to start on a file that cannot fit. For a sink only one table waits on disk at a
    /// time, and what a compressed file will come to cannot be known.
    pub(crate) fn check_space(&self, file_bytes: u64, largest_table: u64) -> Result<()> {
        let (folder, needed) = match &self.target {
            Target::File(draft) => (draft.folder().to_owned(), file_bytes),
            _ => (self.spill_folder(), largest_table),
        };
        match crate::disk::free_space(&folder) {
            Some(free) if needed > free => Err(Error::NoSpace { needed, free, folder }),
            _ => Ok(()),
        }
    }

    pub(super) fn draft(&self) -> Option<Arc<File>> {
        match &self.target {
            Target::File(draft) => Some(Arc::clone(draft.file())),
            _ => None,
        }
    }

    /// Data for the next HDU that stream to this file. `header` describes a layout of it.
    /// `heap_sizes` is a forecast, if there is one: the bytes of each column, or of the whole heap.
    pub(crate) fn begin_data(
        &self,
        extent: TableExtent,
        options: &TableOptions,
        heap_sizes: &[u64],
        header: impl FnOnce(&Layout) -> Result<Header>,
    ) -> Result<TableData> {
        self.check_ready()?;
        // Knowing this from the start spares moving the heap when the descriptors widen.
        let needs_q = heap_sizes.iter().copied().fold(0, u64::saturating_add) > P_HEAP_LIMIT;
        let descriptor = options.descriptor.or(needs_q.then_some(Descriptor::Q));
        let options = TableOptions { descriptor, ..options.clone() };
        let expected = extent.predict(options.rows.unwrap_or(0), &options)?;
        let header = header(&expected)?;
        let output = self.draft();
        let data_start = output.as_ref().map(|_| self.position() + header.byte_len());
        let files = BackingFiles::new(
            output,
            self.spill_folder(),
            header.has_checksums(),
            Arc::clone(&self.lease),
        );
        let mut data = TableData::streaming(extent, files, &expected, data_start);
        data.expect_columns(heap_sizes);
        Ok(data)
    }

    /// Completes the HDU that [`Self::begin_data`] began.
    pub(crate) fn end_data(
        &mut self,
        data: &mut TableData,
        resolved: ResolvedTable,
    ) -> Result<Report> {
        // From here on the data move, and so cannot be written a second time.
        data.end_lease();
        self.check_ready()?;
        resolved.move_into_place(data, self.position()).while_trying(WRITING)?;
        self.write(resolved.report.hdu_bytes, |out| resolved.emit(data, out))?;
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
