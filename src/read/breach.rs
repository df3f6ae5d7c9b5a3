//! Ways in which a file breaks the standard.

use std::fmt;

use super::input::Input;
use crate::error::{Error, Result, place};
use crate::notice::{Notice, NoticeKind};
use crate::read::hdu::Hdu;

/// A rule that a file breaks. It prints, and appears in JSON, as `negative-count` and so on.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Defect {
    /// A descriptor's element count is negative.
    NegativeCount,
    /// The offset of an array that is not empty is negative.
    NegativeOffset,
    /// An array ends past the heap.
    ArrayPastHeap,
    /// The heap goes on past the end that PCOUNT gives it.
    PcountTooSmall,
    /// THEAP is less than the size of the rows.
    TheapInsideRows,
    /// There is a THEAP card although PCOUNT is 0.
    TheapWithoutHeap,
    /// An array is longer than its column's emax.
    EmaxTooSmall,
    /// An array that is not empty has fewer elements than TDIM.
    SmallerThanTdim,
    /// The file ends before the data do.
    CutOff,
    /// A header does not describe its data: a keyword is missing, or the widths do not add up.
    BadHeader,
    /// CHECKSUM does not match the HDU.
    BadChecksum,
    /// DATASUM does not match the data.
    BadDatasum,
}

impl Defect {
    /// Whether it leaves the contents of some cell in doubt.
    pub(crate) fn is_fatal(self) -> bool {
        use Defect::{
            ArrayPastHeap, CutOff, NegativeCount, NegativeOffset, PcountTooSmall, TheapInsideRows,
        };
        matches!(
            self,
            NegativeCount
                | NegativeOffset
                | ArrayPastHeap
                | PcountTooSmall
                | TheapInsideRows
                | CutOff
        )
    }
}

impl fmt::Display for Defect {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::NegativeCount => "negative-count",
            Self::NegativeOffset => "negative-offset",
            Self::ArrayPastHeap => "array-past-heap",
            Self::PcountTooSmall => "pcount-too-small",
            Self::TheapInsideRows => "theap-inside-rows",
            Self::TheapWithoutHeap => "theap-without-heap",
            Self::EmaxTooSmall => "emax-too-small",
            Self::SmallerThanTdim => "smaller-than-tdim",
            Self::CutOff => "cut-off",
            Self::BadHeader => "bad-header",
            Self::BadChecksum => "bad-checksum",
            Self::BadDatasum => "bad-datasum",
        })
    }
}

#[cfg(feature = "serde")]
impl serde::Serialize for Defect {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

/// One defect in one HDU or column. If it recurs down a column, the first row stands for all.
#[derive(Debug, Clone, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub struct Breach {
    /// The rule that is broken.
    pub defect: Defect,
    /// The HDU, from 0.
    pub hdu: usize,
    /// The first row that breaks it, from 1.
    pub row: Option<u64>,
    /// The column's name, or `#` and its number if it has none.
    pub column: Option<String>,
    /// How many times it is broken.
    pub occurrences: u64,
    /// The values at fault.
    pub message: String,
}

impl Breach {
    pub(crate) fn new(defect: Defect, hdu: usize, message: String) -> Self {
        Self { defect, hdu, row: None, column: None, occurrences: 1, message }
    }

    /// `place` says which file it is in, and ends with a space.
    pub(crate) fn notice(&self, place: &str) -> Notice {
        Notice::new(NoticeKind::Standard, format!("{place}{self}"))
    }

    pub(crate) fn to_error(&self) -> Error {
        let reason =
            format!("{} ({}); get an undamaged copy of the file", self.message, self.defect);
        Error::Malformed {
            hdu: self.hdu,
            row: self.row,
            column: self.column.clone(),
            reason,
            remedy: None,
        }
    }
}

impl fmt::Display for Breach {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "{}: {}: {}",
            place(self.hdu, self.row, self.column.as_deref()),
            self.defect,
            self.message
        )?;
        if self.occurrences > 1 {
            write!(f, " ({} rows in all)", self.occurrences)?;
        }
        Ok(())
    }
}

/// Verifies the checksums of an HDU that is not cut off. A blank one claims nothing.
pub(crate) fn checksum_breaches(input: &Input, hdu: &Hdu) -> Result<Vec<Breach>> {
    let claim = |keyword| hdu.header.text(keyword).filter(|text| !text.is_empty());
    let (datasum, checksum, mut breaches) = (claim("DATASUM"), claim("CHECKSUM"), Vec::new());
    if datasum.is_none() && checksum.is_none() {
        return Ok(breaches);
    }
    let data = input.sum(hdu.data_start..hdu.end(), hdu.fill_byte())?;
    if let Some(claimed) = datasum.filter(|claimed| claimed.trim().parse() != Ok(data.value())) {
        let message = format!("DATASUM is {claimed:?} but the data sum to {}", data.value());
        breaches.push(Breach::new(Defect::BadDatasum, hdu.index, message));
    }
    if checksum.is_some()
        && input.sum(hdu.start..hdu.data_start, b' ')?.plus(data, 0).value() != u32::MAX
    {
        let message = "CHECKSUM does not match the header and data".to_owned();
        breaches.push(Breach::new(Defect::BadChecksum, hdu.index, message));
    }
    Ok(breaches)
}
