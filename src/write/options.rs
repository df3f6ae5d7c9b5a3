//! A caller's choices about a whole file.

use std::path::PathBuf;

use super::image::Image;
use crate::error::{CardProblem, Result};
use crate::header::Header;
use crate::header::card::{Card, check_unique};
use crate::notice::Notice;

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
    primary_header: Header,
    /// They take the place of any in that header.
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

    /// Starts the primary header of a new file from this one, whose structural cards are skipped.
    pub fn primary_header(self, primary_header: Header) -> Self {
        Self { primary_header, ..self }
    }

    #[cfg(feature = "convert")]
    pub(crate) fn for_temporary_file(&self) -> Self {
        Self { spill_dir: self.spill_dir.clone(), ..Self::default() }
    }

    pub(crate) fn check_no_primary_cards(&self) -> Result<()> {
        let first =
            self.primary_cards.first().cloned().or_else(|| self.primary_header.cards().next());
        first.map_or(Ok(()), |card| Err(card.refused(CardProblem::ExistingHeader)))
    }

    pub(super) fn primary(&self) -> Result<EmptyPrimary> {
        check_unique(&self.primary_cards)?;
        let mut cards = self.primary_header.clone();
        cards.update(&self.primary_cards.iter().cloned().collect());
        let (header, notices) = Image::empty().header(true, &cards, self.checksums)?;
        Ok(EmptyPrimary { cards, bytes: header.to_blocks()?, notices })
    }
}

/// The primary HDU that a file gets unless an image or a copy is made its first.
#[derive(Debug)]
pub(super) struct EmptyPrimary {
    /// The caller's.
    pub cards: Header,
    pub bytes: Vec<u8>,
    pub notices: Vec<Notice>,
}
