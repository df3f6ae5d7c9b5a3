//! Tells a file's format by its first bytes.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use super::compression::Compression;

/// Enough to get past the blank lines that may open a JSON file.
pub(crate) const SIGNATURE_BYTES: u64 = 4096;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Signature {
    Fits,
    Parquet,
    IpcFile,
    IpcStream,
    Json,
    /// Nothing but white space so far.
    Blank,
    Compressed(Compression),
    Hdf5,
    Xml,
    Other,
}

impl Signature {
    pub fn of(start: &[u8]) -> Self {
        if let Some(compression) = Compression::of_start(start) {
            return Self::Compressed(compression);
        }
        match start {
            [b'S', b'I', b'M', b'P', b'L', b'E', b' ', b' ', ..] => Self::Fits,
            [b'P', b'A', b'R', b'1', ..] => Self::Parquet,
            [b'A', b'R', b'R', b'O', b'W', b'1', ..] => Self::IpcFile,
            [0xff, 0xff, 0xff, 0xff, ..] => Self::IpcStream,

            [0x89, b'H', b'D', b'F', ..] => Self::Hdf5,
            _ if start.len() >= 8 && start.iter().all(|&byte| byte == 0) => Self::Other,
            // Byte-order marks, and the zeros of UTF-16 and UTF-32, are passed over.
            _ => match start.iter().find(|byte| !b" \t\r\n\0\xef\xbb\xbf\xfe\xff".contains(byte)) {
                Some(b'{' | b'[') => Self::Json,
                Some(b'<') => Self::Xml,
                Some(_) => Self::Other,
                None => Self::Blank,
            },
        }
    }

    /// That of an ordinary file, or of what it holds if it is compressed.
    pub fn at(path: &Path) -> Option<Self> {
        let read = |reader| first_bytes(reader).ok().map(|start| Self::of(&start));
        let open = || path.is_file().then(|| File::open(path).ok()).flatten();
        match read(Box::new(open()?) as Box<dyn Read>)? {
            Self::Compressed(compression) if compression.is_built_in() => {
                read(compression.unpacker(open()?).ok()?)
            }
            signature => Some(signature),
        }
    }

    /// Whether it is one of the formats that tables are imported from.
    pub fn is_importable(self) -> bool {
        matches!(self, Self::Parquet | Self::IpcFile | Self::IpcStream | Self::Json)
    }
}

pub(crate) fn first_bytes(reader: impl Read) -> io::Result<Vec<u8>> {
    let mut start = Vec::new();
    reader.take(SIGNATURE_BYTES).read_to_end(&mut start).map(|_| start)
}
