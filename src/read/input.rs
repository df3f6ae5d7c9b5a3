//! A file to be read, wherever it came from.

use std::fmt;
use std::fs::File;
use std::io::{self, Read, Seek};
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use crate::disk::signature::{Signature, first_bytes};
use crate::disk::{self, CHUNK, watch};
use crate::error::{Error, IoContext, Result};
use crate::read::hdu::{Hdus, READING};
use crate::syntax::checksum::Checksum;

/// A file to inspect, compare, repack or convert.
///
/// These read more than once, so a pipe is first copied to the system's temporary folder. With
/// the `gzip` feature, a gzipped file is unpacked there. Clones share the open file, and any number
/// of threads may read it at once.
#[derive(Clone)]
pub struct Input {
    pub(crate) file: Arc<File>,
    pub(crate) len: u64,
    progress: Option<Arc<dyn Fn(f64) + Send + Sync>>,
}

/// Says which formats are worth reading to their end. Of any other, a pipe or a gzipped file gives
/// only its first bytes, which are enough to refuse it.
pub(crate) type Wanted = fn(Signature) -> bool;

pub(crate) const FITS: Wanted = |signature| signature == Signature::Fits;
pub(crate) const IMPORTABLE: Wanted =
    |signature| signature.is_importable() || signature == Signature::Blank;
const ANY: Wanted = |signature| FITS(signature) || IMPORTABLE(signature);

impl Input {
    /// Opens a file.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        Self::open_for(path.as_ref(), ANY)
    }

    /// Reads a stream to its end.
    pub fn from_reader(reader: impl Read) -> Result<Self> {
        Self::read_for(reader, ANY)
    }

    pub(crate) fn open_for(path: &Path, wanted: Wanted) -> Result<Self> {
        let mut file = File::open(path).at_path("open", path)?;
        let metadata = file.metadata().at_path("open", path)?;
        if metadata.is_dir() {
            return Err(io::ErrorKind::IsADirectory.into()).at_path("read", path);
        }
        if metadata.is_file() {
            let start = first_bytes(&mut file).at_path("read", path)?;
            if Signature::of(&start) != Signature::Gzip {
                return Ok(Self::of_file(file, metadata.len()));
            }
            file.rewind().at_path("read", path)?;
        }
        Self::read_for(file, wanted)
    }

    pub(crate) fn of_file(file: impl Into<Arc<File>>, len: u64) -> Self {
        Self { file: file.into(), len, progress: None }
    }

    pub(crate) fn read_for(mut reader: impl Read, wanted: Wanted) -> Result<Self> {
        let keep = |start: &[u8], rest: &mut dyn Read, action| {
            let limit = if wanted(Signature::of(start)) { u64::MAX } else { 0 };
            Self::spool(start.chain(rest.take(limit)), action)
        };
        let start = first_bytes(&mut reader).while_trying(READING)?;
        #[cfg(feature = "gzip")]
        if Signature::of(&start) == Signature::Gzip {
            watch::phase("unpacking");
            let action = "unpack the gzipped input";
            let mut unpacker = disk::gzip::Unpacker::new(start.chain(reader));
            return keep(&first_bytes(&mut unpacker).while_trying(action)?, &mut unpacker, action);
        }
        watch::phase("receiving");
        keep(&start, &mut reader, "copy the input to a temporary file")
    }

    pub(crate) fn spool(mut reader: impl Read, action: &str) -> Result<Self> {
        let folder = std::env::temp_dir();
        let file = tempfile::tempfile_in(&folder).at_path("make a temporary file in", &folder)?;
        // A small file can unpack to any size, and must not leave the volume full.
        let room = disk::free_space(&folder).map_or(u64::MAX, |free| free - free / 16);
        let (mut len, mut piece) = (0, Vec::with_capacity(CHUNK));
        while len < room
            && reader.by_ref().take(CHUNK as u64).read_to_end(&mut piece).while_trying(action)? > 0
        {
            disk::write_at(&file, len, &piece).while_trying(action)?;
            len += piece.len() as u64;
            piece.clear();
        }
        if len >= room {
            let cause = io::Error::new(
                io::ErrorKind::StorageFull,
                "too little room; set TMPDIR to a larger folder",
            );
            return Err(Error::Io { action: format!("{action} in {folder:?}"), cause });
        }
        Ok(Self::of_file(file, len))
    }

    /// Calls `report` now and then with how far the current pass has come, from 0 to 1.
    #[must_use]
    pub fn on_progress(self, report: impl Fn(f64) + Send + Sync + 'static) -> Self {
        Self { progress: Some(Arc::new(report)), ..self }
    }

    pub(crate) fn note_progress(&self, position: u64) {
        let share = (position as f64 / self.len.max(1) as f64).min(1.0);
        watch::advance(share);
        if let Some(report) = &self.progress {
            report(share);
        }
    }

    /// Some bytes, unless the file ends before them.
    #[cfg(feature = "convert")]
    pub(crate) fn bytes(&self, position: u64, len: usize) -> io::Result<Vec<u8>> {
        if position.saturating_add(len as u64) > self.len {
            return Err(io::Error::new(
                io::ErrorKind::UnexpectedEof,
                "the file is cut off or damaged",
            ));
        }
        let mut bytes = vec![0; len];
        disk::read_at(&self.file, position, &mut bytes).map(|()| bytes)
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
