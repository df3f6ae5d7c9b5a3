//! A caller's choices about a whole file, and the ways to open one.

use std::fs::File;
use std::io::Write;
use std::path::{Path, PathBuf};

use super::append;
use super::writer::{FitsWriter, Target};
use crate::disk::atomic::{AtomicFile, Existing};
use crate::error::{CardProblem, IoContext, Result};
use crate::format::card::{Card, Cards};
use crate::format::checksum::Checksum;
use crate::format::header::Header;

/// Opens a [`FitsWriter`] with other than the default settings.
///
/// ```
/// use fitsheap::{Card, FileOptions};
///
/// # let folder = tempfile::tempdir().unwrap();
/// # let path = folder.path().join("night.fits");
/// let file = FileOptions::new()
///     .overwrite(true)
///     .checksums(true)
///     .primary_card(Card::new("ORIGIN", "ESO")?)
///     .create(path)?;
/// file.finish()?;
/// # Ok::<(), fitsheap::Error>(())
/// ```
#[derive(Debug, Clone, Default)]
#[must_use]
pub struct FileOptions {
    overwrite: bool,
    pub(crate) checksums: bool,
    pub(super) sync: bool,
    pub(crate) spill_dir: Option<PathBuf>,
    primary_cards: Vec<Card>,
}

impl FileOptions {
    /// The defaults: no overwriting, no checksums, no sync.
    pub fn new() -> Self {
        Self::default()
    }

    /// Lets [`create`](Self::create) replace an existing file, whose permissions the new one keeps.
    pub fn overwrite(self, overwrite: bool) -> Self {
        Self { overwrite, ..self }
    }

    /// Writes CHECKSUM and DATASUM in each new HDU.
    pub fn checksums(self, checksums: bool) -> Self {
        Self { checksums, ..self }
    }

    /// Flushes the file and its folder to the disk when it is finished, so that it survives a
    /// power cut. It has no effect on a sink.
    pub fn sync(self, sync: bool) -> Self {
        Self { sync, ..self }
    }

    /// The folder for temporary files. The default is the output's own folder, or for a sink
    /// the system's temporary one.
    pub fn spill_dir(self, folder: impl Into<PathBuf>) -> Self {
        Self { spill_dir: Some(folder.into()), ..self }
    }

    /// Adds a card to the primary header of a new file.
    pub fn primary_card(mut self, card: Card) -> Self {
        self.primary_cards.push(card);
        self
    }

    /// Starts a file that appears at `path`, whole, when it is finished.
    ///
    /// A named pipe or a device at `path` is written to like a sink.
    pub fn create(&self, path: impl AsRef<Path>) -> Result<FitsWriter> {
        let primary = self.primary_header()?;
        Ok(FitsWriter::start(self.open(path.as_ref())?, self, 0, primary))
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

    pub(crate) fn check_no_primary_cards(&self) -> Result<()> {
        self.primary_cards
            .first()
            .map_or(Ok(()), |card| Err(card.refused(CardProblem::ExistingHeader)))
    }

    pub(super) fn open(&self, path: &Path) -> Result<Target<File>> {
        // Renaming over a pipe or a device would destroy it. A folder fails to open here.
        if let Ok(metadata) = path.metadata()
            && !metadata.is_file()
        {
            #[cfg(unix)]
            if std::os::unix::fs::FileTypeExt::is_block_device(&metadata.file_type())
                && !self.overwrite
            {
                return Err(crate::Error::Exists { path: path.to_owned() });
            }
            return File::options().write(true).open(path).map(Target::Sink).at_path("open", path);
        }
        let existing = if self.overwrite { Existing::Replace } else { Existing::Refuse };
        AtomicFile::create(path, existing).map(Target::File)
    }

    pub(crate) fn primary_header(&self) -> Result<Vec<u8>> {
        let mut cards = Cards::default();
        self.primary_cards.iter().try_for_each(|card| cards.add(card))?;
        let mut header = Header::primary();
        header.add_cards(&cards.records);
        if self.checksums {
            header.reserve_checksums();
            header.seal(Checksum::default())?;
        }
        header.to_bytes()
    }
}
