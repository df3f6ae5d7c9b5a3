//! Finds the HDUs of an existing file. No size in a header is trusted.

use std::fs::File;

use crate::disk;
use crate::error::{Error, IoContext, Result};
use crate::header::{Header, MAX_RECORDS};
use crate::syntax::record::{RECORD, Record};
use crate::syntax::{BLOCK, fill_after};

pub(crate) const READING: &str = "read the input";
pub(crate) const HEADER_CUT_OFF: &str =
    "the file is cut off: the header has no END; fetch it again";

#[derive(Debug)]
pub(crate) struct Hdu {
    pub index: usize,
    pub header: Header,
    pub start: u64,
    pub data_start: u64,
    /// As declared, without fill. The file may end sooner.
    pub data_len: u64,
}

impl Hdu {
    pub fn data_end(&self) -> u64 {
        self.data_start + self.data_len
    }

    pub fn end(&self) -> u64 {
        self.data_end() + fill_after(self.data_len)
    }

    /// The byte that completes its last block.
    pub fn fill_byte(&self) -> u8 {
        let is_text =
            self.data_len == 0 || self.header.text("XTENSION").as_deref() == Some("TABLE");
        if is_text { b' ' } else { 0 }
    }

    pub fn malformed(&self, reason: impl Into<String>) -> Error {
        Error::malformed(self.index, reason)
    }

    pub fn changed(&self) -> Error {
        changed(self.index)
    }

    /// Says how the data are cut off, if they are. Fill alone may be missing.
    pub fn shortfall(&self, file_len: u64) -> Option<String> {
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

/// Walks a file from its primary HDU to the last.
#[derive(Debug)]
pub(crate) struct Hdus<'a> {
    file: &'a File,
    file_len: u64,
    index: usize,
    /// Where the next HDU would start. Past the file's end if the last is incomplete.
    pub position: u64,
}

impl<'a> Hdus<'a> {
    pub fn new(file: &'a File, file_len: u64) -> Self {
        Self { file, file_len, index: 0, position: 0 }
    }

    fn read<'b>(&self, position: u64, buffer: &'b mut [u8]) -> Result<&'b [u8]> {
        let len = self.file_len.saturating_sub(position).min(buffer.len() as u64) as usize;
        disk::read_at(self.file, position, &mut buffer[..len]).while_trying(READING)?;
        Ok(&buffer[..len])
    }

    /// The next HDU, or `None` where the file ends or goes on with something else.
    pub fn next(&mut self) -> Result<Option<Hdu>> {
        let mut signature = [0; 8];
        let signature = self.read(self.position, &mut signature)?;
        if self.index == 0 && signature != b"SIMPLE  " {
            let is_gzip = signature.starts_with(&[0x1f, 0x8b]);
            let reason = if is_gzip {
                "it is gzipped; unpack it first"
            } else {
                "it does not begin with SIMPLE"
            };
            return Err(Error::NotFits { reason });
        }
        if self.index > 0 && (signature.is_empty() || !b"XTENSION".starts_with(signature)) {
            return Ok(None);
        }
        let header = self.read_header()?;
        let (start, data_start) = (self.position, self.position + header.byte_len());
        let mut hdu = Hdu { index: self.index, header, start, data_start, data_len: 0 };
        hdu.data_len = hdu.declared_len()?;
        (self.index, self.position) = (self.index + 1, hdu.end());
        Ok(Some(hdu))
    }

    fn read_header(&self) -> Result<Header> {
        let mut records = Vec::new();
        let mut block = [0; BLOCK as usize];
        let reason = loop {
            let bytes = self.read(self.position + (records.len() * RECORD) as u64, &mut block)?;
            for record in bytes.as_chunks::<RECORD>().0 {
                if record.starts_with(b"END     ") {
                    return Ok(Header { records });
                }
                records.push(Record(*record));
            }
            if bytes.len() < BLOCK as usize {
                break HEADER_CUT_OFF.to_owned();
            }
            if records.len() >= MAX_RECORDS {
                break format!("the header has no END within the limit of {MAX_RECORDS} cards");
            }
        };
        Err(Error::malformed(self.index, reason))
    }
}
