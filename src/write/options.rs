//! A caller's choices about a whole file.

use std::path::PathBuf;

use crate::error::{CardProblem, Result};
use crate::header::Header;
use crate::header::card::{Card, Cards};
use crate::header::lint;
use crate::syntax::checksum::Checksum;

/// Opens a [`FitsWriter`](crate::FitsWriter) with other than the default settings.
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
    pub(crate) overwrite: bool,
    pub(crate) checksums: bool,
    pub(crate) sync: bool,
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

    pub(crate) fn check_no_primary_cards(&self) -> Result<()> {
        self.primary_cards
            .first()
            .map_or(Ok(()), |card| Err(card.refused(CardProblem::ExistingHeader)))
    }

    pub(super) fn primary_notices(&self) -> Vec<String> {
        let records: Vec<_> = self.primary_cards.iter().flat_map(Card::records).copied().collect();
        lint::notices(&records, None)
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
