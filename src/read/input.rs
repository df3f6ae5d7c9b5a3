//! A file to be read, wherever it came from.

use std::fmt;
use std::fs::{File, Metadata};
use std::io::{self, Read, Seek};
use std::ops::Range;
use std::path::Path;
use std::sync::{Arc, Mutex};

use super::choice::Directory;
use super::hdu::READING;
use super::hdus::Hdus;
use crate::disk::atomic::stamp;
use crate::disk::pipes::{self, Direction, Pipe};
use crate::disk::signature::{SIGNATURE_BYTES, Signature, first_bytes};
use crate::disk::{self, CHUNK, watch};
use crate::error::{Error, IoContext, Result};
use crate::syntax::checksum::Checksum;

/// A file to read, inspect, copy from or convert.
///
/// These read more than once, so a pipe is first copied to the system's temporary folder. With
/// the `gzip` and `bzip2` features, a compressed file is unpacked there. Clones share the open
/// file, and any number of threads may read it at once. A file that is written to while it is
/// read gives an error.
#[derive(Clone)]
pub struct Input {
    pub(crate) file: Arc<File>,
    pub(crate) len: u64,
    /// That of the file at its path when it was opened.
    metadata: Option<Arc<Metadata>>,
    /// Whether `file` is that file, and not a copy of ours.
    is_original: bool,
    pub(super) directory: Arc<Mutex<Directory>>,
    progress: Option<Arc<dyn Fn(f64) + Send + Sync>>,
}

/// What stands at a path.
pub(super) enum Opened {
    File(Input),
    /// A pipe or a compressed file, which can be read only from start to end.
    Stream(Pipe),
}

impl Opened {
    pub fn at(path: &Path) -> Result<Self> {
        Self::of(pipes::open(path, Direction::Read).at_path("open", path)?, path)
    }

    fn of(mut file: File, path: &Path) -> Result<Self> {
        let metadata = file.metadata().at_path("open", path)?;
        if metadata.is_dir() {
            return Err(io::ErrorKind::IsADirectory.into()).at_path("read", path);
        }
        if metadata.is_file() {
            let start = first_bytes(&mut file).at_path("read", path)?;
            if !matches!(Signature::of(&start), Signature::Compressed(_)) {
                let input = Input::of_file(file, metadata.len());
                return Ok(Self::File(Input {
                    metadata: Some(metadata.into()),
                    is_original: true,
                    ..input
                }));
            }
            file.rewind().at_path("read", path)?;
        }
        Ok(Self::Stream(Pipe(file)))
    }
}

/// What a stream holds, and its bytes without any compression.
pub(super) fn unpacked<'a>(mut reader: impl Read + 'a) -> Result<(Signature, Box<dyn Read + 'a>)> {
    let start = first_bytes(&mut reader).while_trying(READING)?;
    let signature = Signature::of(&start);
    let whole = io::Cursor::new(start).chain(reader);
    let Signature::Compressed(compression) = signature else {
        watch::phase("receiving");
        return Ok((signature, Box::new(whole)));
    };
    watch::phase("unpacking");
    let mut unpacker = compression.unpacker(whole)?;
    let start =
        first_bytes(&mut unpacker).while_trying(&format!("unpack the {compression} input"))?;
    Ok((Signature::of(&start), Box::new(io::Cursor::new(start).chain(unpacker))))
}

/// Says which formats are worth reading to their end. Of any other, a pipe or a compressed file gives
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

    /// As [`open`](Self::open), but gives up on a pipe or a compressed file that is not FITS
    /// without reading it to its end.
    pub fn open_fits(path: impl AsRef<Path>) -> Result<Self> {
        Self::open_for(path.as_ref(), FITS)
    }

    /// The same for a stream.
    pub fn fits_from_reader(reader: impl Read) -> Result<Self> {
        Self::read_for(reader, FITS)
    }

    /// Whether it was opened from the file that is now at `path`, and that has not changed.
    pub fn is_at(&self, path: impl AsRef<Path>) -> bool {
        let now = path.as_ref().metadata().ok();
        self.metadata.as_ref().zip(now).is_some_and(|(then, now)| stamp(then) == stamp(&now))
    }

    /// Its HDUs, from the primary one on.
    pub fn hdus(&self) -> Hdus<'static> {
        Hdus::within(self, 0, 0)
    }

    pub(crate) fn open_for(path: &Path, wanted: Wanted) -> Result<Self> {
        Self::of_opened(Opened::at(path)?, path, wanted)
    }

    /// Opens a FITS file that is to be replaced, and says how it was.
    pub(crate) fn open_for_update(path: &Path) -> Result<(Self, Metadata)> {
        if path.metadata().is_ok_and(|metadata| !metadata.is_file()) {
            return Err(Error::Conflict {
                reason: "only an ordinary file can be appended to; name one",
            });
        }
        // Opening it for writing honours a read-only file, which a rename alone would not.
        let file = File::options().read(true).write(true).open(path).at_path("open", path)?;
        let metadata = file.metadata().at_path("open", path)?;
        Ok((Self::of_opened(Opened::of(file, path)?, path, FITS)?, metadata))
    }

    fn of_opened(opened: Opened, path: &Path, wanted: Wanted) -> Result<Self> {
        let mut pipe = match opened {
            Opened::File(input) => return Ok(input),
            Opened::Stream(pipe) => pipe,
        };
        let metadata = pipe.0.metadata().at_path("open", path)?;
        let input = Self::read_for(&mut pipe, wanted)?;
        Ok(Self { metadata: metadata.is_file().then(|| metadata.into()), ..input })
    }

    pub(crate) fn of_file(file: impl Into<Arc<File>>, len: u64) -> Self {
        Self {
            file: file.into(),
            len,
            metadata: None,
            is_original: false,
            directory: Arc::default(),
            progress: None,
        }
    }

    pub(crate) fn read_for(reader: impl Read, wanted: Wanted) -> Result<Self> {
        let (signature, reader) = unpacked(reader)?;
        let limit = if wanted(signature) { u64::MAX } else { SIGNATURE_BYTES };
        Self::spool(reader.take(limit), "unpack or copy the input to a temporary file")
    }

    /// Fails if the file has been written to since it was opened. What was read before this
    /// check is then of one version.
    pub(crate) fn check_unchanged(&self) -> Result<()> {
        let Some(then) = self.metadata.as_ref().filter(|_| self.is_original) else { return Ok(()) };
        let now = self.file.metadata().while_trying(READING)?;
        let rewritten = || io::Error::other("the file changed while it was being read; try again");
        (stamp(then) == stamp(&now)).then_some(()).ok_or_else(rewritten).while_trying(READING)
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
