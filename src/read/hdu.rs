//! One HDU of an existing file: its header, and where its data lie.

use std::fmt;

use crate::error::{Error, Result};
use crate::header::Header;
use crate::syntax::fill_after;
use crate::syntax::record::Record;

pub(crate) const READING: &str = "read the input";
pub(crate) const HEADER_CUT_OFF: &str =
    "the file is cut off: the header has no END; fetch it again";

/// What an HDU holds. It prints as `image`, `binary table` and so on.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
#[allow(missing_docs)]
pub enum HduKind {
    /// Also one with no data, as most primary HDUs are.
    Image,
    BinaryTable,
    AsciiTable,
    CompressedImage,
    CompressedTable,
    RandomGroups,
    Unknown,
}

impl fmt::Display for HduKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Image => "image",
            Self::BinaryTable => "binary table",
            Self::AsciiTable => "ASCII table",
            Self::CompressedImage => "compressed image",
            Self::CompressedTable => "compressed table",
            Self::RandomGroups => "random groups",
            Self::Unknown => "unknown extension",
        })
    }
}

/// One HDU of an existing file, as [`Hdus`](crate::Hdus) finds it.
#[derive(Debug, Clone)]
pub struct Hdu {
    pub(crate) index: usize,
    pub(crate) header: Header,
    pub(crate) start: u64,
    pub(crate) data_start: u64,
    /// As declared, without fill. The file may end sooner.
    pub(crate) data_len: u64,
}

impl Hdu {
    pub(super) fn new(index: usize, header: Header, start: u64) -> Result<Self> {
        let hdu = Self { index, data_start: start + header.byte_len(), header, start, data_len: 0 };
        Ok(Self { data_len: hdu.declared_len()?, ..hdu })
    }

    /// Its number, from 0 for the primary one.
    pub fn index(&self) -> usize {
        self.index
    }

    /// All its cards.
    pub fn header(&self) -> &Header {
        &self.header
    }

    /// What it holds.
    pub fn kind(&self) -> HduKind {
        match self.header.text("XTENSION").filter(|_| self.index > 0).as_deref() {
            Some("BINTABLE") if self.header.is_true("ZTABLE") => HduKind::CompressedTable,
            Some("BINTABLE") if self.header.is_true("ZIMAGE") => HduKind::CompressedImage,
            // A3DTABLE is the name that the format had before it was standard.
            Some("BINTABLE" | "A3DTABLE") => HduKind::BinaryTable,
            Some("TABLE") => HduKind::AsciiTable,
            None if self.header.is_true("GROUPS") => HduKind::RandomGroups,
            None | Some("IMAGE") => HduKind::Image,
            Some(_) => HduKind::Unknown,
        }
    }

    /// Its EXTNAME, unless that is missing or blank.
    pub fn name(&self) -> Option<String> {
        self.header.text("EXTNAME").filter(|name| !name.is_empty())
    }

    /// Its EXTVER, which is 1 if it has none.
    pub fn version(&self) -> i64 {
        self.header.find("EXTVER").and_then(Record::integer).unwrap_or(1)
    }

    /// The rows of a table, or the number of random groups.
    pub fn rows(&self) -> Option<u64> {
        let keyword = match self.kind() {
            HduKind::BinaryTable | HduKind::AsciiTable => "NAXIS2",
            HduKind::CompressedTable => "ZNAXIS2",
            HduKind::RandomGroups => "GCOUNT",
            _ => return None,
        };
        self.header.size(keyword, None).ok()
    }

    /// The axes of an image, the fastest last as in C and NumPy. An empty image has none.
    pub fn shape(&self) -> Option<Vec<u64>> {
        let root = match self.kind() {
            HduKind::Image => "NAXIS",
            HduKind::CompressedImage => "ZNAXIS",
            _ => return None,
        };
        let axes = self.header.size(root, None).ok()?.min(999);
        (1..=axes).rev().map(|axis| self.header.size(&format!("{root}{axis}"), None).ok()).collect()
    }

    pub(crate) fn data_end(&self) -> u64 {
        self.data_start + self.data_len
    }

    pub(crate) fn end(&self) -> u64 {
        self.data_end() + fill_after(self.data_len)
    }

    pub(crate) fn check_whole(&self, file_len: u64) -> Result<()> {
        self.shortfall(file_len).map_or(Ok(()), |reason| Err(self.malformed(reason)))
    }

    /// The byte that completes its last block.
    pub(crate) fn fill_byte(&self) -> u8 {
        let is_text =
            self.data_len == 0 || self.header.text("XTENSION").as_deref() == Some("TABLE");
        if is_text { b' ' } else { 0 }
    }

    pub(crate) fn malformed(&self, reason: impl Into<String>) -> Error {
        Error::malformed(self.index, reason)
    }

    pub(crate) fn changed(&self) -> Error {
        changed(self.index)
    }

    /// Says how the data are cut off, if they are. Fill alone may be missing.
    pub(crate) fn shortfall(&self, file_len: u64) -> Option<String> {
        (self.data_len > 0 && self.data_end() > file_len).then(|| {
            let (missing, total) = ((self.data_end() - file_len).min(self.data_len), self.data_len);
            format!(
                "the file is cut off: {missing} of {total} data bytes are missing; fetch it again"
            )
        })
    }

    fn size(&self, keyword: &str, default: Option<u64>) -> Result<u64> {
        self.header.size(keyword, default).map_err(|reason| self.malformed(reason))
    }

    fn declared_len(&self) -> Result<u64> {
        let bits = self.header.find("BITPIX").and_then(Record::integer);
        let Some(bits @ (8 | 16 | 32 | 64 | -32 | -64)) = bits else {
            return Err(self.malformed("BITPIX is missing or not a FITS pixel size"));
        };
        let axes = match self.size("NAXIS", None)? {
            0 => 0..0,
            axes @ 1..=999 => 1..axes + 1,
            _ => return Err(self.malformed("NAXIS is over 999")),
        };
        let has_groups = self.index == 0 && self.header.is_true("GROUPS");
        let mut elements = u64::from(!axes.is_empty());
        for axis in axes {
            let len = self.size(&format!("NAXIS{axis}"), None)?;
            // Random groups mark themselves with an empty first axis.
            elements =
                elements.saturating_mul(if has_groups && axis == 1 { len.max(1) } else { len });
        }
        if self.index > 0 || has_groups {
            elements = elements
                .saturating_add(self.size("PCOUNT", Some(0))?)
                .saturating_mul(self.size("GCOUNT", Some(1))?);
        }
        let len = elements.saturating_mul(bits.unsigned_abs() / 8);
        if len > 1 << 62 {
            return Err(self.malformed("the header declares more data than a file can hold"));
        }
        Ok(len)
    }
}

pub(crate) fn changed(hdu: usize) -> Error {
    Error::malformed(hdu, "the file changed while it was being read; try again")
}
