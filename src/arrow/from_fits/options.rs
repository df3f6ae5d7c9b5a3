//! A caller's choices about what is read.

use std::ops::{Bound, Range, RangeBounds};
use std::sync::Arc;

use crate::read::choice::HduChoice;

/// Which table a [`TableReader`](super::TableReader) reads, and how much of it.
#[derive(Debug, Clone, Default)]
#[must_use]
pub struct ReadOptions {
    pub(super) hdu: HduChoice,
    pub(super) columns: Option<Vec<String>>,
    pub(super) rows: Option<Range<u64>>,
    pub(super) row_list: Option<Arc<[u64]>>,
    pub(super) has_column_cards: bool,
    pub(super) verifies_checksums: bool,
    pub(super) as_stored: bool,
}

impl ReadOptions {
    /// The defaults: all of the first binary table.
    pub fn new() -> Self {
        Self::default()
    }

    /// Chooses the table by its HDU number, its EXTNAME, or that and its EXTVER.
    pub fn hdu(self, hdu: impl Into<HduChoice>) -> Self {
        Self { hdu: hdu.into(), ..self }
    }

    /// Reads only these columns, in this order. A name is the original one or the one in the
    /// file; its case counts only where two differ in nothing else.
    pub fn columns(self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { columns: Some(names.into_iter().map(Into::into).collect()), ..self }
    }

    /// Reads only the rows with these indices, from 0, as far as the table has them.
    pub fn rows(self, rows: impl RangeBounds<u64>) -> Self {
        let start = match rows.start_bound() {
            Bound::Included(&start) => start,
            Bound::Excluded(start) => start.saturating_add(1),
            Bound::Unbounded => 0,
        };
        let end = match rows.end_bound() {
            Bound::Included(end) => end.saturating_add(1),
            Bound::Excluded(&end) => end,
            Bound::Unbounded => u64::MAX,
        };
        Self { rows: Some(start..end), row_list: None, ..self }
    }

    /// Reads only the rows with these indices, from 0, in this order. One may come twice, and
    /// one that the table lacks is an error.
    pub fn row_list(self, rows: impl IntoIterator<Item = u64>) -> Self {
        Self { rows: None, row_list: Some(rows.into_iter().collect()), ..self }
    }

    /// Puts each column's cards in its field's metadata too, so that they follow it when it is
    /// renamed or moved to another table. Otherwise a writer finds them by the field's name.
    pub fn column_cards(self, has_column_cards: bool) -> Self {
        Self { has_column_cards, ..self }
    }

    /// Checks CHECKSUM and DATASUM first, which reads the whole HDU. A bad one is a notice.
    pub fn verify_checksums(self, verifies_checksums: bool) -> Self {
        Self { verifies_checksums, ..self }
    }

    /// Gives the columns as any reader sees them, and does not undo what `import` did.
    pub fn as_stored(self, as_stored: bool) -> Self {
        Self { as_stored, ..self }
    }
}
