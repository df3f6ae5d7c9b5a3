//! What a table came to.

use std::fmt;

use crate::error::printable;
use crate::notice::{Notice, texts};
use crate::syntax::tform::Descriptor;

/// The header values and byte counts of one table. It prints as a short summary.
///
/// `heap_bytes = payload_bytes - shared_bytes + padding_bytes`, and
/// `pcount = gap_bytes + heap_bytes`.
#[derive(Debug, Clone, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub struct Report {
    /// Bytes in a row.
    pub naxis1: u64,
    /// The number of rows.
    pub naxis2: u64,
    /// The heap's offset from the first row. The card is written only if there is a gap.
    pub theap: u64,
    /// Bytes of gap and heap.
    pub pcount: u64,
    /// The kind of descriptor in the rows.
    pub descriptor: Descriptor,
    /// The emax of each column that has descriptors.
    pub emax: Vec<Emax>,
    /// The header, in whole blocks.
    pub header_bytes: u64,
    /// Between the rows and the heap.
    pub gap_bytes: u64,
    /// The heap.
    pub heap_bytes: u64,
    /// All the arrays, as if none were shared.
    pub payload_bytes: u64,
    /// The part of the payload that needed no room of its own.
    pub shared_bytes: u64,
    /// The part of the heap that is in no array.
    pub padding_bytes: u64,
    /// Zeros that complete the last data block.
    pub fill_bytes: u64,
    /// Header, data and fill together.
    pub hdu_bytes: u64,
    /// Null arrays and strings, which FITS can only store as empty ones.
    pub nulls_made_empty: u64,
    /// Whether the allocator spent its memory budget, and so may have shared less.
    pub budget_exhausted: bool,
    /// What became of the table's cards, such as those that `fitsverify` counts as errors.
    pub notices: Vec<String>,
    /// The same notices, each with its kind and column.
    #[cfg_attr(feature = "serde", serde(skip))]
    pub notice_details: Vec<Notice>,
}

impl Report {
    pub(crate) fn add_notices(&mut self, notices: impl IntoIterator<Item = Notice>) {
        self.notice_details.extend(notices);
        self.notices = texts(&self.notice_details);
    }
}

/// The greatest number of elements in one variable-length column, as its TFORM gives it.
#[derive(Debug, Clone, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub struct Emax {
    /// The column's name.
    pub column: String,
    /// The declared emax, or else the length of the longest array.
    pub emax: u64,
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const SHOWN: usize = 8;
        let Self { naxis1, naxis2, theap, pcount, descriptor, .. } = self;
        writeln!(f, "NAXIS1 {naxis1}, NAXIS2 {naxis2}, THEAP {theap}, PCOUNT {pcount}")?;
        if !self.emax.is_empty() {
            write!(f, "{descriptor} descriptors; emax")?;
            for (index, Emax { column, emax }) in self.emax.iter().take(SHOWN).enumerate() {
                write!(f, "{} {} {emax}", if index == 0 { "" } else { "," }, printable(column))?;
            }
            if self.emax.len() > SHOWN {
                write!(f, " and {} more", self.emax.len() - SHOWN)?;
            }
            writeln!(f)?;
        }
        write!(
            f,
            "heap {} bytes = payload {} - shared {} + padding {}; gap {}, fill {}",
            self.heap_bytes,
            self.payload_bytes,
            self.shared_bytes,
            self.padding_bytes,
            self.gap_bytes,
            self.fill_bytes
        )?;
        if self.nulls_made_empty > 0 {
            write!(f, "\nnull arrays or strings written as empty: {}", self.nulls_made_empty)?;
        }
        if self.budget_exhausted {
            write!(f, "\nthe deduplication budget ran out; a larger one may share more")?;
        }
        self.notices.iter().try_for_each(|notice| write!(f, "\nnotice: {notice}"))
    }
}
