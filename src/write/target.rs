//! Where a file's bytes go: a draft, a pipe or device, a caller's sink, or a compressor.

use std::fs::{File, Metadata};
use std::io::{self, Write};
use std::path::Path;
use std::sync::{Arc, Weak};

use crate::disk::atomic::{AtomicFile, ClosedDraft, Existing};
use crate::disk::compression::{Compression, Packer};
use crate::disk::links;
use crate::disk::pipes::{self, Direction, Pipe};
use crate::disk::signature::Signature;
use crate::error::{Error, IoContext, Result};
use crate::store::emit::WRITING;

#[derive(Debug)]
pub(crate) enum Target<W> {
    Sink(W),
    Device(Pipe),
    File(AtomicFile),
    /// Into the draft, or else into a device.
    Packed(Box<dyn Packer>, Option<AtomicFile>),
    /// Complete, but yet without its name.
    Closed(ClosedDraft),
    Finished,
}

/// A draft as its compressor sees it, which must not keep it from being closed.
struct DraftSink(Weak<File>);

impl Write for DraftSink {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        (&*self.0.upgrade().ok_or(io::ErrorKind::NotFound)?).write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl<W> Target<W> {
    /// What stands at the path, with no compression.
    pub fn open(path: &Path, existing: Existing) -> Result<Self> {
        let refuses = matches!(existing, Existing::Refuse);
        let exists = || Err(Error::Exists { path: path.to_owned() });
        // Renaming over a pipe or a device would destroy it. A folder fails to open here.
        if let Ok(metadata) = path.metadata()
            && !metadata.is_file()
        {
            #[cfg(unix)]
            if std::os::unix::fs::FileTypeExt::is_block_device(&metadata.file_type()) && refuses {
                return exists();
            }
            return Ok(Self::Device(Pipe(
                pipes::open(path, Direction::Write).at_path("open", path)?,
            )));
        }
        // Whoever holds the descriptor would not see a new file that took its name.
        if links::descriptor(path).is_some() {
            if refuses && path.metadata().is_ok_and(|metadata| metadata.len() > 0) {
                return exists();
            }
            let file = File::options().write(true).truncate(true).open(path);
            return Ok(Self::Device(Pipe(file.at_path("open", path)?)));
        }
        AtomicFile::create(path, existing).map(Self::File)
    }

    /// A draft that takes the place of the file, while that is as it was, in its compression.
    pub fn updating(path: &Path, old: Metadata) -> Result<Self> {
        let start = File::open(path).and_then(crate::disk::signature::first_bytes);
        let own = Compression::of_start(&start.at_path("read", path)?);
        let draft = AtomicFile::create(path, Existing::Update(Some(old.into())))?;
        Self::File(draft).packed(own)
    }

    pub fn packed(self, compression: Option<Compression>) -> Result<Self> {
        Ok(match (self, compression) {
            (Self::File(draft), Some(compression)) => Self::Packed(
                compression.packer(DraftSink(Arc::downgrade(draft.file())))?,
                Some(draft),
            ),
            (Self::Device(device), Some(compression)) => {
                Self::Packed(compression.packer(device)?, None)
            }
            (plain, _) => plain,
        })
    }

    /// The folder of the file that is being made, if one is.
    pub fn folder(&self) -> Option<&Path> {
        match self {
            Self::File(draft) | Self::Packed(_, Some(draft)) => Some(draft.folder()),
            _ => None,
        }
    }

    /// Ends the bytes, of which a plain file has `len`, and says how many a compressed one has.
    pub fn close(&mut self, len: u64, sync: bool) -> Result<Option<u64>> {
        let (draft, packed_bytes) = match std::mem::replace(self, Self::Finished) {
            Self::File(draft) => {
                draft.file().set_len(len).while_trying(WRITING)?;
                (Some(draft), None)
            }
            Self::Packed(mut packer, draft) => {
                packer.end().while_trying(WRITING)?;
                let metadata = draft.as_ref().and_then(|draft| draft.file().metadata().ok());
                (draft, metadata.map(|metadata| metadata.len()))
            }
            _ => (None, None),
        };
        if let Some(draft) = draft {
            *self = Self::Closed(draft.close(sync)?);
        }
        Ok(packed_bytes)
    }
}

/// A shell's `*.parquet` easily puts an input where the output belongs.
pub(crate) fn check_replaceable(path: &Path) -> Result<()> {
    match Signature::at(path) {
        Some(signature) if signature.is_importable() => {
            Err(Error::ReplacesInput { path: path.to_owned() })
        }
        _ => Ok(()),
    }
}
