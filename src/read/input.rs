//! A file to be read, wherever it came from.

use std::fmt;
use std::fs::File;
use std::io::{self, BufWriter, Read, Write};
use std::ops::Range;
use std::path::Path;

use crate::disk::{self, CHUNK};
use crate::error::{Error, IoContext, Result};
use crate::format::checksum::Checksum;
use crate::format::hdu::{Hdus, READING};

const GZIP_MAGIC: [u8; 2] = [0x1f, 0x8b];

/// A file to inspect, compare, repack or convert.
///
/// These read more than once, so a pipe is first copied to the system's temporary folder. With
/// the `gzip` feature, a gzipped file is unpacked there.
pub struct Input {
    pub(crate) file: File,
    pub(crate) len: u64,
    progress: Option<Box<dyn Fn(f64) + Send + Sync>>,
}

impl Input {
    /// Opens a file.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let file = File::open(path).at_path("open", path)?;
        let metadata = file.metadata().at_path("open", path)?;
        if metadata.is_dir() {
            return Err(io::ErrorKind::IsADirectory.into()).at_path("read", path);
        }
        let mut magic = [0; 2];
        if metadata.is_file()
            && (disk::read_at(&file, 0, &mut magic).is_err() || magic != GZIP_MAGIC)
        {
            return Ok(Self { file, len: metadata.len(), progress: None });
        }
        if metadata.is_file() {
            io::Seek::rewind(&mut &file).at_path("read", path)?;
        }
        Self::from_reader(file)
    }

    /// Reads a stream to its end.
    pub fn from_reader(mut reader: impl Read) -> Result<Self> {
        let mut magic = Vec::new();
        reader.by_ref().take(2).read_to_end(&mut magic).while_trying(READING)?;
        let whole = magic.as_slice().chain(reader);
        #[cfg(feature = "gzip")]
        if magic == GZIP_MAGIC {
            return Self::spool(
                flate2::read::MultiGzDecoder::new(whole),
                "unpack the gzipped input",
            );
        }
        Self::spool(whole, "copy the input to a temporary file")
    }

    pub(crate) fn spool(reader: impl Read, action: &str) -> Result<Self> {
        let folder = std::env::temp_dir();
        let file = tempfile::tempfile_in(&folder).at_path("make a temporary file in", &folder)?;
        // A small file can unpack to any size, and must not leave the volume full.
        let room = disk::free_space(&folder).map_or(u64::MAX, |free| free - free / 16);
        let mut out = BufWriter::with_capacity(CHUNK, &file);
        let len = io::copy(&mut reader.take(room), &mut out).while_trying(action)?;
        out.flush().while_trying(action)?;
        drop(out);
        if len == room {
            let cause = io::Error::new(
                io::ErrorKind::StorageFull,
                "too little room; set TMPDIR to a larger folder",
            );
            return Err(Error::Io { action: format!("{action} in {folder:?}"), cause });
        }
        Ok(Self { file, len, progress: None })
    }

    /// Calls `report` now and then with how far the current pass has come, from 0 to 1.
    #[must_use]
    pub fn on_progress(self, report: impl Fn(f64) + Send + Sync + 'static) -> Self {
        Self { progress: Some(Box::new(report)), ..self }
    }

    pub(crate) fn note_progress(&self, position: u64) {
        if let Some(report) = &self.progress {
            report((position as f64 / self.len.max(1) as f64).min(1.0));
        }
    }

    pub(crate) fn hdus(&self) -> Hdus<'_> {
        Hdus::new(&self.file, self.len)
    }

    /// Visits as much of the range as the file has.
    pub(crate) fn for_each_piece(
        &self,
        range: Range<u64>,
        mut visit: impl FnMut(&[u8]) -> Result<()>,
    ) -> Result<()> {
        let mut buffer = Vec::new();
        disk::pieces(range.start..range.end.min(self.len), CHUNK).try_for_each(|(position, len)| {
            self.note_progress(position);
            buffer.resize(len, 0);
            disk::read_at(&self.file, position, &mut buffer).while_trying(READING)?;
            visit(&buffer)
        })
    }

    /// The checksum of a range, with `fill` for any bytes past the file's end.
    pub(crate) fn sum(&self, range: Range<u64>, fill: u8) -> Result<Checksum> {
        let (mut sum, mut position) = (Checksum::default(), range.start);
        self.for_each_piece(range.clone(), |bytes| {
            sum = sum.plus(Checksum::of(bytes), position);
            position += bytes.len() as u64;
            Ok(())
        })?;
        Ok(sum.plus(Checksum::of(&vec![fill; (range.end - position) as usize]), position))
    }
}

impl fmt::Debug for Input {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Input").field("len", &self.len).finish_non_exhaustive()
    }
}
