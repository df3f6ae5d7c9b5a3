//! The compressions that whole files come in.

use std::fmt;
use std::io::{self, Read, Write};
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::path::Path;

use crate::error::{Error, Result};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Compression {
    Gzip,
    Bzip2,
    /// One that is refused by this name.
    Other(&'static str),
}

impl Compression {
    pub fn of_start(start: &[u8]) -> Option<Self> {
        Some(match start {
            [0x1f, 0x8b, ..] => Self::Gzip,
            [b'B', b'Z', b'h', b'1'..=b'9', ..] => Self::Bzip2,
            [0xfd, b'7', b'z', b'X', b'Z', 0, ..] => Self::Other("xz"),
            [0x5d, 0, 0, ..] => Self::Other("lzma"),
            [0x28, 0xb5, 0x2f, 0xfd, ..] => Self::Other("zstd"),
            [0x04, 0x22, 0x4d, 0x18, ..] => Self::Other("lz4"),
            [b'P', b'K', 3, 4, ..] => Self::Other("zip"),
            [b'7', b'z', 0xbc, 0xaf, ..] => Self::Other("7-Zip"),
            [0x1f, 0x9d, ..] => Self::Other("Unix compress (.Z)"),
            _ => return None,
        })
    }

    /// The one that an output of this name gets.
    pub fn of_name(path: &Path) -> Option<Self> {
        match path.extension()?.to_ascii_lowercase().to_str()? {
            "gz" => Some(Self::Gzip),
            "bz2" => Some(Self::Bzip2),
            _ => None,
        }
    }

    pub fn is_built_in(self) -> bool {
        match self {
            Self::Gzip => cfg!(feature = "gzip"),
            Self::Bzip2 => cfg!(feature = "bzip2"),
            Self::Other(_) => false,
        }
    }

    pub fn unpacker<'a>(self, packed: impl Read + 'a) -> Result<Box<dyn Read + 'a>> {
        match self {
            #[cfg(feature = "gzip")]
            Self::Gzip => Ok(Box::new(super::gzip::Unpacker::new(packed))),
            #[cfg(feature = "bzip2")]
            Self::Bzip2 => Ok(Box::new(bzip2::read::MultiBzDecoder::new(packed))),
            _ => {
                drop(packed);
                let reason = format!("the input is compressed with {self}; unpack it first");
                Err(Error::unavailable(reason))
            }
        }
    }

    pub fn packer(self, out: impl Sink + 'static) -> Result<Box<dyn Packer>> {
        match self {
            #[cfg(feature = "gzip")]
            Self::Gzip => Ok(Box::new(flate2::write::GzEncoder::new(out, Default::default()))),
            #[cfg(feature = "bzip2")]
            Self::Bzip2 => {
                Ok(Box::new(bzip2::write::BzEncoder::new(out, bzip2::Compression::best())))
            }
            _ => {
                drop(out);
                let reason = format!(
                    "writing this file needs the `{self}` feature; enable it, or choose another name"
                );
                Err(Error::unavailable(reason))
            }
        }
    }
}

impl fmt::Display for Compression {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Gzip => "gzip",
            Self::Bzip2 => "bzip2",
            Self::Other(name) => name,
        })
    }
}

/// A writer that leaves a `FitsWriter` free to cross threads and `catch_unwind`.
pub(crate) trait Sink: Write + Send + Sync + UnwindSafe + RefUnwindSafe {}

impl<W: Write + Send + Sync + UnwindSafe + RefUnwindSafe> Sink for W {}

/// Compresses what is written to it.
pub(crate) trait Packer: Sink {
    /// Writes the end of the stream.
    fn end(&mut self) -> io::Result<()>;
}

impl fmt::Debug for dyn Packer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Packer")
    }
}

#[cfg(feature = "gzip")]
impl<W: Sink> Packer for flate2::write::GzEncoder<W> {
    fn end(&mut self) -> io::Result<()> {
        self.try_finish()
    }
}

#[cfg(feature = "bzip2")]
impl<W: Sink> Packer for bzip2::write::BzEncoder<W> {
    fn end(&mut self) -> io::Result<()> {
        self.try_finish()
    }
}
