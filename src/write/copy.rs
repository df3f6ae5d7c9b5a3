//! HDUs of existing files, copied into a new one.

use std::io::Write;
use std::ops::Range;

use super::writer::FitsWriter;
use crate::disk::watch;
use crate::error::{CardProblem, Error, IoContext, Result};
use crate::header::column_keyword::ASCII_START;
use crate::header::keyword::Role;
use crate::header::{Header, lint};
use crate::notice::{Notice, NoticeKind};
use crate::read::breach::checksum_breaches;
use crate::read::choice::HduChoice;
use crate::read::hdu::{Hdu, HduKind};
use crate::read::input::Input;
use crate::store::emit::WRITING;
use crate::syntax::record::Record;

impl<W: Write> FitsWriter<W> {
    /// Copies an HDU of any kind, byte for byte, with the cards of `changes` set in its header.
    ///
    /// If anything changes, a checksum that the HDU has is made right. HDU 0 is the primary if it
    /// is the first thing written, and an image extension later on. The input may be the file
    /// that this one replaces.
    ///
    /// ```
    /// use fitsheap::{Card, FileOptions, Header, Input};
    ///
    /// # let folder = tempfile::tempdir().unwrap();
    /// # let path = folder.path().join("night.fits");
    /// # fitsheap::FitsWriter::create(&path)?.finish()?;
    /// let old = Input::open(&path)?;
    /// let mut file = FileOptions::new().overwrite(true).create(&path)?;
    /// let mut hdus = old.hdus();
    /// while let Some(hdu) = hdus.next_hdu()? {
    ///     file.copy(&old, hdu.index(), &Header::from_iter([Card::new("ORIGIN", "here")?]))?;
    /// }
    /// file.finish()?;
    /// # Ok::<(), fitsheap::Error>(())
    /// ```
    pub fn copy(
        &mut self,
        input: &Input,
        hdu: impl Into<HduChoice>,
        changes: &Header,
    ) -> Result<Vec<Notice>> {
        let choice = hdu.into();
        let hdu = choice.find(input)?;
        if choice == HduChoice::FirstTable && hdu.kind() != HduKind::CompressedTable {
            hdu.expect_table()?;
        }
        hdu.check_whole(input.len)?;
        if hdu.index == 0 && self.awaits_primary() {
            return self.as_primary(|file, mut cards| {
                cards.update(changes);
                file.copy_changed(input, &hdu, hdu.header.clone(), &cards, Vec::new())
            });
        }
        if hdu.index > 0 {
            return self.copy_changed(input, &hdu, hdu.header.clone(), changes, Vec::new());
        }
        let text = "HDU 0 is not the first HDU here, so it is written as an IMAGE extension";
        self.copy_changed(
            input,
            &hdu,
            as_extension(&hdu)?,
            changes,
            vec![Notice::new(NoticeKind::Changed, text)],
        )
    }

    fn copy_changed(
        &mut self,
        input: &Input,
        hdu: &Hdu,
        mut header: Header,
        changes: &Header,
        mut notices: Vec<Notice>,
    ) -> Result<Vec<Notice>> {
        let changes = settable(&hdu.header, changes)?;
        header.update(&changes);
        let (new_header, kept_from) = if header == hdu.header {
            (Vec::new(), hdu.start)
        } else {
            if !hdu.header.has_long_strings() {
                header.declare_long_strings();
            }
            if header.has_checksums() {
                watch::phase("checking");
                let breaches = checksum_breaches(input, hdu)?;
                notices.extend(breaches.iter().map(|breach| breach.notice("in the input, ")));
                header.seal(input.sum(hdu.data_start..hdu.end(), hdu.fill_byte())?)?;
            }
            let columns = header.declared_columns();
            let old_faults = lint::notices(&hdu.header.records, columns);
            notices.extend(
                lint::notices(&header.records, columns)
                    .into_iter()
                    .filter(|new| !old_faults.contains(new)),
            );
            (header.to_blocks()?, hdu.data_start)
        };
        let notices = self.announce(notices)?;
        watch::phase("copying");
        self.copy_after(&new_header, input, kept_from..hdu.end(), hdu.fill_byte())?;
        Ok(notices)
    }

    /// Copies an HDU as it is, and completes its last block.
    pub(crate) fn copy_whole(&mut self, input: &Input, hdu: &Hdu) -> Result<()> {
        hdu.check_whole(input.len)?;
        self.copy_after(&[], input, hdu.start..hdu.end(), hdu.fill_byte())
    }

    /// Copies the input from a position on, such as whatever follows its last HDU.
    pub(crate) fn copy_rest(&mut self, input: &Input, position: u64) -> Result<()> {
        self.copy_after(&[], input, position..position.max(input.len), 0)
    }

    /// Writes `lead` and then a range, with `fill` for any of it that is past the input's end.
    pub(super) fn copy_after(
        &mut self,
        lead: &[u8],
        input: &Input,
        range: Range<u64>,
        fill: u8,
    ) -> Result<()> {
        let missing = range.end.saturating_sub(input.len.max(range.start));
        self.write_hdu(lead.len() as u64 + range.end - range.start, |out| {
            out.writer().write_all(lead).while_trying(WRITING)?;
            input.for_each_piece(range, |bytes| {
                out.writer().write_all(bytes).while_trying(WRITING)
            })?;
            out.repeat(fill, missing).while_trying(WRITING)?;
            input.check_unchanged()
        })
    }
}

/// The cards that can be set without changing how many bytes the data have, or how they lie.
fn settable(old: &Header, changes: &Header) -> Result<Header> {
    let mut cards = Header::new();
    let mut old_commentary = old.commentary_counts();
    for card in changes.cards() {
        match card.role(old.declared_columns().unwrap_or(0)) {
            Role::Layout | Role::OtherStructure => {}
            Role::Column(keyword, _) if keyword.is("TFORM") || keyword.is(ASCII_START) => {
                if old.get(&card.keyword()).map(|old| old.text()) != Some(card.text()) {
                    return Err(card.refused(CardProblem::Structural));
                }
            }
            // An edited copy of the header repeats its commentary.
            _ if changes.is_whole() && old_commentary.take(&card) => {}
            _ => cards.push(card),
        }
    }
    Ok(cards)
}

fn as_extension(primary: &Hdu) -> Result<Header> {
    if primary.kind() == HduKind::RandomGroups {
        return Err(Error::Conflict {
            reason: "random groups can only be a file's first HDU; copy them first",
        });
    }
    let is_primary_only = |record: &Record| {
        let keywords = ["SIMPLE", "EXTEND", "PCOUNT", "GCOUNT", "BLOCKED"];
        !record.is_hierarch()
            && record.keyword().is_some_and(|keyword| keywords.contains(&&*keyword))
    };
    let mut records = vec![Record::fixed("XTENSION", "'IMAGE'", "image extension")];
    records.extend(primary.header.records.iter().filter(|record| !is_primary_only(record)));
    let end_of_axes = records
        .iter()
        .rposition(|record| record.0.starts_with(b"NAXIS"))
        .map_or(1, |last| last + 1);
    let counts = [
        Record::fixed("PCOUNT", 0, "no bytes after the image"),
        Record::fixed("GCOUNT", 1, "one group"),
    ];
    records.splice(end_of_axes..end_of_axes, counts);
    Ok(Header { records })
}
