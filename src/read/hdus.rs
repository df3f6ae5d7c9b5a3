//! Walks a file from its primary HDU to the last. No size in a header is trusted.

use std::fmt;
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;
use std::sync::Arc;

use super::choice::HduChoice;
use super::hdu::{HEADER_CUT_OFF, Hdu, READING};
use super::input::{Input, Opened};
use crate::disk::{self, CHUNK, watch};
use crate::error::{Error, IoContext, Result};
use crate::header::{Header, MAX_RECORDS};
use crate::syntax::BLOCK;
use crate::syntax::record::{RECORD, Record};

/// The headers of a file, one HDU after another.
///
/// A compressed file or a stream is read only as far as the header that is asked for, and
/// nothing of it is kept.
///
/// ```
/// use fitsheap::{Column, HduKind, Hdus, Schema, TableBuilder};
///
/// # let mut file = Vec::new();
/// # TableBuilder::new(Schema::new([Column::scalar::<i32>("ID")])?).write_to(&mut file)?;
/// let mut hdus = Hdus::from_reader(&file[..])?;
/// while let Some(hdu) = hdus.next_hdu()? {
///     assert_eq!(hdu.kind() == HduKind::BinaryTable, hdu.index() == 1);
/// }
/// # Ok::<(), fitsheap::Error>(())
/// ```
pub struct Hdus<'a> {
    bytes: Bytes<'a>,
    index: usize,
    /// Where the next HDU would start. Past the file's end if the last is incomplete.
    pub(crate) position: u64,
}

enum Bytes<'a> {
    File {
        file: Arc<File>,
        len: u64,
    },
    /// `len` is how far it has been read.
    Stream {
        reader: Box<dyn Read + 'a>,
        len: u64,
    },
}

impl<'a> Hdus<'a> {
    /// Starts on a file, which may be compressed or a pipe.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        match Opened::at(path.as_ref())? {
            Opened::File(input) => Ok(input.hdus()),
            Opened::Stream(reader) => Self::from_reader(reader),
        }
    }

    /// Starts on a stream, which may be compressed.
    pub fn from_reader(reader: impl Read + 'a) -> Result<Self> {
        let reader = super::input::unpacked(reader)?.1;
        Ok(Self { bytes: Bytes::Stream { reader, len: 0 }, index: 0, position: 0 })
    }

    /// Starts at the HDU that has this index and position.
    pub(crate) fn within(input: &Input, index: usize, position: u64) -> Self {
        Self {
            bytes: Bytes::File { file: Arc::clone(&input.file), len: input.len },
            index,
            position,
        }
    }

    /// Goes on to the chosen HDU, whatever its kind.
    pub fn find(&mut self, choice: impl Into<HduChoice>) -> Result<Hdu> {
        choice.into().find_in(self)
    }

    /// The next HDU, or `None` where the file ends or goes on with something else.
    pub fn next_hdu(&mut self) -> Result<Option<Hdu>> {
        let mut block = [0; BLOCK as usize];
        let mut len = self.read(self.position, &mut block)?;
        let signature = &block[..len.min(8)];
        if self.index == 0 && signature != b"SIMPLE  " {
            return Err(Error::NotFits { reason: "it does not begin with SIMPLE" });
        }
        if self.index > 0 && (signature.is_empty() || !b"XTENSION".starts_with(signature)) {
            return Ok(None);
        }
        let mut records = Vec::new();
        'header: loop {
            for record in block[..len].as_chunks::<RECORD>().0 {
                if record.starts_with(b"END     ") {
                    break 'header;
                }
                records.push(Record(*record));
            }
            if len < block.len() {
                return Err(Error::malformed(self.index, HEADER_CUT_OFF));
            }
            if records.len() >= MAX_RECORDS {
                let reason =
                    format!("the header has no END within the limit of {MAX_RECORDS} cards");
                return Err(Error::malformed(self.index, reason));
            }
            len = self.read(self.position + (records.len() * RECORD) as u64, &mut block)?;
        }
        let hdu = Hdu::new(self.index, Header { records }, self.position)?;
        (self.index, self.position) = (self.index + 1, hdu.end());
        Ok(Some(hdu))
    }

    /// Refuses the HDU that was given last if the file ends within its data.
    pub fn check_whole(&mut self, hdu: &Hdu) -> Result<()> {
        self.read(hdu.data_end(), &mut [])?;
        let (Bytes::File { len, .. } | Bytes::Stream { len, .. }) = self.bytes;
        hdu.check_whole(len)
    }

    /// Fills the buffer as far as the file goes.
    fn read(&mut self, position: u64, buffer: &mut [u8]) -> Result<usize> {
        match &mut self.bytes {
            Bytes::File { file, len } => {
                let len = len.saturating_sub(position).min(buffer.len() as u64) as usize;
                disk::read_at(file, position, &mut buffer[..len]).map(|()| len)
            }
            Bytes::Stream { reader, len } => read_on(reader, len, position, buffer),
        }
        .while_trying(READING)
    }
}

fn read_on(
    reader: &mut impl Read,
    done: &mut u64,
    position: u64,
    mut buffer: &mut [u8],
) -> io::Result<usize> {
    while *done < position {
        watch::checkpoint()?;
        match io::copy(&mut reader.take((position - *done).min(CHUNK as u64)), &mut io::sink())? {
            0 => return Ok(0),
            skipped => *done += skipped,
        }
    }
    let len = io::copy(&mut reader.take(buffer.len() as u64), &mut buffer)?;
    *done += len;
    Ok(len as usize)
}

impl fmt::Debug for Hdus<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Hdus").field("index", &self.index).finish_non_exhaustive()
    }
}
